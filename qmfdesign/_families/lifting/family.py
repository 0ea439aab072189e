"""The lifting bank, as a `Family`. Its "taps" are the coefficients of its steps, in order."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.bank import FilterBank
from qmfdesign._core.budget import Budget, round_to
from qmfdesign._core.checks import checked_count, checked_positive
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family, Found, Prototype
from qmfdesign._core.metrics import BankMetrics
from qmfdesign._core.records import Provenance
from qmfdesign._families.lifting.metrics import LiftingMetrics, leak, measure
from qmfdesign._families.lifting.steps import Scheme, factored, mirrored
from qmfdesign._families.shared.family import FirFamily
from qmfdesign._families.shared.wavelets import wavelet_named

MOST_COEFFICIENTS = 128


@dataclass(frozen=True)
class Lifting(FirFamily):
    """`steps.py` defines the bank. Its filters, and its bands in floating point, are scaled to unit gain.

    Attributes:
        steps: The number of coefficients in each step, such as "2-1". Any further coefficient is a step of its own.
    """

    name = "lifting"
    metrics_type = LiftingMetrics
    designer = "designer:LiftingDesigner"
    arithmetic = "arithmetic:LiftingArithmetic"
    modes: ClassVar = {"mirror": "transform:MIRROR", "lossless": "transform:LOSSLESS"}
    copies = 1
    length_step = 1
    coefficient_name = "coefficients"
    factors_pairs = True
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

    def tail(self, taps: Floats) -> int:
        return 2 * max(self.scheme(taps).lags)

    def check_length(self, length: int) -> None:
        checked_count("taps", length, 2, MOST_COEFFICIENTS)

    def check(self, taps: Floats) -> None:
        if not self._leak(taps) < 1e4:
            raise InputError(f"a lifting bank has up to {MOST_COEFFICIENTS} coefficients, which give each band a gain")

    def read(self, values: Floats, gain: float | None) -> Prototype:
        """Integers are taken over the power of two that leaves the least leak."""
        if gain is None and np.array_equal(values, np.rint(values)):
            gain = min((2.0**bits for bits in range(34)), key=lambda trial: self._leak(values / trial))
        used = 1.0 if gain is None else checked_positive("gain", gain)
        if self._leak(values / used) > 0.5 and np.allclose(values, values[::-1]):
            raise InputError(f"this is a filter, and not steps; give its partner too, with {option('synthesis')}")
        self.check(values / used)
        return Prototype(values / used, used, None, values)

    def from_pair(self, analysis: Floats, synthesis: Floats) -> Prototype:
        checked_count("taps", max(len(analysis), len(synthesis)), 1, 4 * MOST_COEFFICIENTS)
        scheme = factored(analysis, synthesis)
        fractions = np.rint(scheme.coefficients * 2**20) / 2**20
        found = fractions if np.abs(scheme.coefficients - fractions).max() < 1e-9 else scheme.coefficients
        return Prototype(found, 1.0, None, found, family=self.shaped(scheme))

    @classmethod
    def from_library(cls, name: str) -> tuple[Floats, Provenance, Family] | None:
        if (wavelet := wavelet_named(name, r"(bior|rbio)\d\.\d")) is None:
            return None
        found = cls().from_pair(np.array(wavelet.dec_lo), np.array(wavelet.rec_lo))
        return found.taps, Provenance(kind="transcribed", source=f"PyWavelets' {wavelet.name}"), found.family or cls()

    def resized(self, taps: Floats, length: int) -> Floats:
        return np.pad(taps, (0, max(length - len(taps), 0)))[:length]

    def rounded(self, taps: Floats, budget: Budget) -> Found:
        """The word holds the largest coefficient's whole part too."""
        scale = 2.0 ** -max(math.frexp(np.abs(taps).max())[1], 0)
        own = replace(budget, adders=budget.adders and max(budget.adders - len(taps), 2))
        return self.from_integers(round_to(taps * scale, own, 1), len(taps), budget.bits, scale)

    def measure(self, taps: Floats, synthesis: Floats | None = None) -> LiftingMetrics:
        return measure(self.scheme(taps), self.stopband_edge)

    def stopband_peak(self, taps: Floats, edge: float, metrics: BankMetrics) -> float:
        return metrics.delta_s if edge == metrics.omega_s else measure(self.scheme(taps), edge).delta_s

    def bank(self, taps: Floats, synthesis: Floats | None = None) -> FilterBank:
        pair, lags = self.scheme(taps).pair, np.array(self.scheme(taps).lags)
        gains, (low, high) = pair.sum(axis=1, keepdims=True), lags - max(lags)
        analysis = np.array([np.roll(pair[0], low), np.roll(mirrored(pair[1]), high)])
        others = np.array([np.roll(pair[1], high), np.roll(mirrored(pair[0]), low)])
        return FilterBank(analysis / gains, others * gains, self.delay_of(taps))

    def wavelet_filters(self, taps: Floats) -> Any:
        """Placed, scaled and signed as PyWavelets' own biorthogonal wavelets are."""
        pair, gain = self.scheme(taps).pair, self.scheme(taps).pair[0].sum() / math.sqrt(2)
        low, other = pair if pair[:, 0].any() else pair[:, 1:-1]
        low, other, signs = np.append(0, low / gain), np.append(other * gain, 0), np.resize([1, -1], len(low) + 1)
        return low, -signs * other, other, signs * low

    @np.errstate(all="ignore")
    def _leak(self, taps: Floats) -> float:
        is_shaped = taps.ndim == 1 and 0 < len(taps) <= MOST_COEFFICIENTS and np.abs(taps).max() < 1e4
        pair = self.scheme(taps).pair if is_shaped else np.array(math.inf)
        return float(np.nan_to_num(leak(pair), nan=math.inf)) if np.abs(pair).max() < 1e9 else math.inf


def scheme_of(design: Design) -> Scheme:
    assert isinstance(design.bank_family, Lifting)
    return design.bank_family.scheme(design.taps)
