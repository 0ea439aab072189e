"""The lifting bank, as a `Family`. Its "taps" are the coefficients of its steps, in order."""

import math
import re
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.bank import FilterBank
from qmfdesign._core.budget import Budget, round_to
from qmfdesign._core.checks import checked_count, checked_positive
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family, Found, Prototype
from qmfdesign._core.metrics import BankMetrics
from qmfdesign._core.records import Provenance
from qmfdesign._core.text import quoted
from qmfdesign._families.lifting import metrics
from qmfdesign._families.lifting.steps import Shape, at_unit_gain, factored, filters_of, lags_of, low_passes, mirrored
from qmfdesign._families.shared.family import FirFamily

MOST_COEFFICIENTS = 128
_LARGEST = 1e4  # Of a coefficient, and of a tap at unit gain.


@dataclass(frozen=True)
class Lifting(FirFamily):
    """`steps.py` defines the bank. Its filters and its bands in floating point are scaled to unit gain.

    Attributes:
        steps: The number of coefficients in each step, such as "2-1". Any further coefficient is a step of its own.
    """

    name = "lifting"
    metrics_type = metrics.LiftingMetrics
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
        **dict.fromkeys(["total_terms", "fewest_terms"], "its cost is counted in adders"),
        "q15": "its integers are those of its steps, and a Q15 library takes taps",
        "delay": "its delay follows from its steps",
    }

    steps: str = ""

    @classmethod
    def configured(cls, channels: int | None, delay: int | None, steps: object = "") -> "Lifting":
        super().configured(channels, delay)
        if not re.fullmatch(r"((0-)?[1-9]\d{0,2}(-[1-9]\d{0,2})*)?", str(steps)):
            raise InputError(f"the steps of a lifting bank are counts such as 2-1; got {quoted(steps)}")
        return cls(steps=str(steps))

    def shaped(self, shape: Shape) -> "Lifting":
        return replace(self, steps="-".join(map(str, shape)))

    def shape(self, length: int) -> Shape:
        """That of the steps which this many coefficients make."""
        ends = np.cumsum([*map(int, re.findall(r"\d+", self.steps)), *[1] * length])
        return tuple(np.diff([0, *ends[ends < length], length]).tolist())

    def delay_of(self, taps: Floats) -> int:
        return sum(lags_of(self.shape(len(taps))))

    def tail(self, taps: Floats) -> int:
        return 2 * max(lags_of(self.shape(len(taps))))

    def check_length(self, length: int) -> None:
        checked_count("taps", length, 2, MOST_COEFFICIENTS)

    def check(self, taps: Floats) -> None:
        if not (taps.ndim == 1 and 0 < len(taps) <= MOST_COEFFICIENTS and 0 < np.abs(taps).max() < _LARGEST):
            raise InputError(f"a lifting bank has 1 to {MOST_COEFFICIENTS} coefficients, each below {_LARGEST:g}")
        pair = self._low_passes(taps)
        if not (np.abs(pair).max(axis=1) < _LARGEST * np.abs(pair.sum(axis=1))).all():
            raise InputError("these steps leave the low band no gain at DC, or the high band none at Nyquist")

    def read(self, values: Floats, gain: float | None) -> Prototype:
        """Integers are taken over the power of two that leaves the least leak."""
        if gain is None and np.array_equal(values, np.rint(values)) and len(values) <= MOST_COEFFICIENTS:
            gain = min(2.0 ** np.arange(34), key=lambda trial: self._leak(values / trial))
        used = 1.0 if gain is None else checked_positive("gain", gain)
        self.check(values / used)
        if (leak := self._leak(values / used)) > 0.5 and len(values) % 2 and np.allclose(values, values[::-1]):
            raise InputError(
                f"as lifting steps these numbers leak by {leak:.2g}. If they are the analysis low-pass filter, give "
                f"that of synthesis with {option('synthesis')}"
            )
        return Prototype(values / used, used, None, values)

    def from_pair(self, analysis: Floats, synthesis: Floats) -> Prototype:
        if max(len(analysis), len(synthesis)) > 8 * MOST_COEFFICIENTS:
            raise InputError(f"a lifting bank's filters have at most {8 * MOST_COEFFICIENTS} taps")
        shape, found = factored(analysis, synthesis)
        fractions = np.rint(found * 2**20) / 2**20
        found = fractions if np.abs(found - fractions).max() < 1e-9 else found
        return Prototype(found, 1.0, None, found, family=self.shaped(shape))

    @classmethod
    def from_library(cls, name: str) -> tuple[Floats, Provenance, Family] | None:
        if not re.fullmatch(r"(bior|rbio)\d\.\d", name := name.lower()):
            return None
        try:
            import pywt
        except ImportError:
            raise InputError(f"{name} is one of PyWavelets' wavelets; run `pip install PyWavelets` for it") from None
        if name not in pywt.wavelist(kind="discrete"):
            return None
        wavelet = pywt.Wavelet(name)
        if len(np.trim_zeros(wavelet.dec_lo)) % 2 == 0:
            raise InputError(
                f"{name}'s filters have even lengths, and lifting takes odd ones, as in bior2.2 or bior4.4"
            )
        found = cls().from_pair(np.array(wavelet.dec_lo), np.array(wavelet.rec_lo))
        return found.taps, Provenance(kind="transcribed", source=f"PyWavelets' {name}"), found.family or cls()

    def free(self, taps: Floats) -> Floats:
        return np.array(taps)

    def expand(self, free: Floats, length: int) -> Floats:
        return free

    def resized(self, taps: Floats, length: int) -> Floats:
        return np.pad(taps, (0, max(length - len(taps), 0)))[:length]

    def rounded(self, taps: Floats, budget: Budget) -> Found:
        """The word holds the largest coefficient's whole part too."""
        scale = 2.0 ** -max(math.frexp(np.abs(taps).max())[1], 0)
        own = replace(budget, adders=budget.adders and max(budget.adders - len(taps), 2))
        return self.from_integers(round_to(taps * scale, own, 1), len(taps), budget.bits, scale)

    def measure(self, taps: Floats, synthesis: Floats | None = None) -> metrics.LiftingMetrics:
        return metrics.measure(self.shape(len(taps)), taps, self.stopband_edge)

    def stopband_peak(self, taps: Floats, edge: float, metrics: BankMetrics) -> float:
        return metrics.delta_s if edge == metrics.omega_s else self.measuring_from(edge).measure(taps).delta_s

    def bank(self, taps: Floats, synthesis: Floats | None = None) -> FilterBank:
        lags, pair = lags_of(self.shape(len(taps))), self._low_passes(taps)
        gains, half = pair.sum(axis=1), max(lags)
        analysis = [np.roll(row, lag - half) for row, lag in zip([pair[0], mirrored(pair[1])], lags, strict=True)]
        others = [np.roll(row, lag - half) for row, lag in zip([pair[1], mirrored(pair[0])], lags[::-1], strict=True)]
        return FilterBank(analysis / gains[:, None], others * gains[:, None], sum(lags))

    def wavelet_filters(self, taps: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Placed, scaled and signed as PyWavelets' own biorthogonal wavelets are."""
        low, other = self._low_passes(taps)
        scale = math.sqrt(2) / low.sum()
        low, other = low * scale, other / scale
        late, early = (1, 0), (0, 1)
        return np.pad(low, late), np.pad(-mirrored(other), early), np.pad(other, early), np.pad(-mirrored(low), late)

    def _low_passes(self, taps: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return low_passes(filters_of(self.shape(len(taps)), taps))

    def _leak(self, taps: Floats) -> float:
        with np.errstate(all="ignore"):
            return float(np.nan_to_num(np.abs(metrics.moments(at_unit_gain(self._low_passes(taps)), 1)).max(), nan=1e9))
