"""The lifting bank, as a `Family`. Its "taps" are the coefficients of its steps, in order."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from optim._support.types import Floats, Ints
from qmfdesign._core.budget import Budget
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError
from qmfdesign._core.family import Family
from qmfdesign._core.form import Form, Found
from qmfdesign._families.lifting.metrics import LiftingMetrics, leak, measure
from qmfdesign._families.lifting.steps import Scheme, mirrored

MOST_COEFFICIENTS = 128


class Steps(Form):
    def scale_for(self, free: Floats) -> float:
        """The word holds the largest coefficient's whole part too."""
        return 2.0 ** -max(math.frexp(np.abs(free).max())[1], 0)

    def rounded(self, taps: Floats, budget: Budget) -> Found:
        """Each coefficient takes one adder besides those for its terms."""
        return super().rounded(taps, replace(budget, adders=budget.adders and max(budget.adders - len(taps), 2)))


@dataclass(frozen=True)
class Lifting(Family):
    """`steps.py` defines the bank. Its filters, and its bands in floating point, are scaled to unit gain.

    Attributes:
        steps: The number of coefficients in each step, such as "2-1". Any further coefficient is a step of its own.
    """

    name = "lifting"
    metrics_type = LiftingMetrics
    designer = "designer:LiftingDesigner"
    arithmetic = "arithmetic:LiftingArithmetic"
    reader = "reader:LiftingReader"
    streams = "streams:LiftingStreams"
    form = Steps()
    longest = MOST_COEFFICIENTS
    coefficient_name = "coefficients"
    can_overshoot = True
    unsupported: ClassVar = {
        **dict.fromkeys(["ripple", "snr", "alpha"], "it reconstructs exactly"),
        **dict.fromkeys(["total_terms", "fewest_terms", "q15"], "its integers are steps, whose cost is their adders"),
        "delay": "its delay follows from its steps",
    }

    steps: str = ""

    @classmethod
    def configured(cls, channels: int | None, delay: int | None, steps: object = "") -> "Lifting":
        super().configured(channels, delay)
        if not re.fullmatch(r"((0-)?[1-9]\d{0,2}(-[1-9]\d{0,2})*)?", str(steps)):
            raise InputError("the steps of a lifting bank are counts of coefficients, such as 2-1")
        return cls(steps=str(steps))

    def shaped(self, scheme: Scheme) -> "Lifting":
        return replace(self, steps="-".join(map(str, scheme.shape)))

    def scheme(self, taps: Floats) -> Scheme:
        ends = np.cumsum([*map(int, re.findall(r"\d+", self.steps)), *[1] * len(taps)])
        return Scheme(tuple(np.diff([0, *ends[ends < len(taps)], len(taps)]).tolist()), taps)

    def delay_of(self, taps: Floats) -> int:
        return sum(self.scheme(taps).lags)

    def check(self, taps: Floats) -> None:
        if not self.leak(taps) < 1e4:
            raise InputError(f"a lifting bank has up to {MOST_COEFFICIENTS} coefficients, which give each band a gain")

    def measure(self, taps: Floats, synthesis: Floats | None = None) -> LiftingMetrics:
        return measure(self.scheme(taps), self.stopband_edge)

    def filters(self, taps: Floats, synthesis: Floats | None, bands: Ints) -> tuple[Floats, Floats]:
        pair, lags = self.scheme(taps).pair, np.array(self.scheme(taps).lags)
        gains, (low, high) = pair.sum(axis=1, keepdims=True), lags - max(lags)
        analysis = np.array([np.roll(pair[0], low), np.roll(mirrored(pair[1]), high)])
        others = np.array([np.roll(pair[1], high), np.roll(mirrored(pair[0]), low)])
        return (analysis / gains)[bands], (others * gains)[bands]

    def wavelet_filters(self, taps: Floats) -> Any:
        """The four filters, placed, scaled and signed as PyWavelets' own biorthogonal wavelets are."""
        pair, gain = self.scheme(taps).pair, self.scheme(taps).pair[0].sum() / math.sqrt(2)
        low, other = pair if pair[:, 0].any() else pair[:, 1:-1]
        low, other, signs = np.append(0, low / gain), np.append(other * gain, 0), np.resize([1, -1], len(low) + 1)
        return low, -signs * other, other, signs * low

    @np.errstate(all="ignore")
    def leak(self, taps: Floats) -> float:
        """The leak at DC; infinite for coefficients that make no bank."""
        is_shaped = taps.ndim == 1 and 0 < len(taps) <= MOST_COEFFICIENTS and np.abs(taps).max() < 1e4
        pair = self.scheme(taps).pair if is_shaped else np.array(math.inf)
        return float(np.nan_to_num(leak(pair), nan=math.inf)) if np.abs(pair).max() < 1e9 else math.inf


def scheme_of(design: Design) -> Scheme:
    assert isinstance(design.bank_family, Lifting)
    return design.bank_family.scheme(design.taps)
