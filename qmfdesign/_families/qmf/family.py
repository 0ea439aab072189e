"""The symmetric two-channel QMF bank, as a `Family`."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.bank import FilterBank
from qmfdesign._core.checks import checked_count
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family, Merger, Prototype, Splitter, Verdict
from qmfdesign._core.limits import MAX_TAPS
from qmfdesign._core.metrics import BankMetrics
from qmfdesign._families.qmf import prototype, response
from qmfdesign._families.qmf.metrics import Metrics

# The high band's filter is the low band's with its odd taps negated.
_BUTTERFLY = np.array([[1.0, 1.0], [1.0, -1.0]])


@dataclass(frozen=True)
class Qmf(Family):
    """H0(z) = H(z), H1(z) = H(-z), F0 = 2 H0 and F1 = -2 H1, for a symmetric H of even length."""

    name = "qmf"
    metrics_type = Metrics
    designer = "designer:QmfDesigner"
    arithmetic = "arithmetic:QmfArithmetic"
    copies = 2
    length_step = 2
    layouts = ("padding", "polyphase", "inner-first", "outer-first", "even-taps", "odd-taps", "low-band")
    unsupported: ClassVar = {
        "perfect": "it can only come near. The orthogonal family reconstructs exactly",
        "vanishing_moments": "they are for the orthogonal family",
    }

    @classmethod
    def configured(
        cls, channels: int | None, delay: int | None, kept: Any = None, analysis_delay: Any = None
    ) -> Family:
        family = super().configured(channels, None)
        if delay is not None and delay % 2 == 0:
            raise InputError(
                f"a two-channel QMF bank has an odd delay; try {option('delay', delay - 1)} or {delay + 1}"
            )
        if kept is not None:
            from qmfdesign._families.qmf.two_ended import TwoEndedQmf

            return TwoEndedQmf.of(2, delay, kept, analysis_delay)
        return family if delay is None else _low_delay(delay)

    @classmethod
    def delay_within(cls, samples: int) -> int:
        return samples if samples % 2 else samples - 1

    def compared_with(self, baseline: Family, taps: Floats, synthesis: Floats | None) -> tuple[Family, Family]:
        if baseline.name == self.name and baseline.delay is not None:
            return _low_delay(None).following(self.convention).compared_with(baseline, taps, synthesis)
        return super().compared_with(self if baseline.name == self.name else baseline, taps, synthesis)

    def size_text(self, length: int) -> str:
        return f"{length} taps"

    def measuring_from(self, edge: float | None) -> Family:
        """Each of these filters has its own band edges."""
        return self

    def check_length(self, length: int) -> None:
        if checked_count("taps", length, 2, MAX_TAPS) % 2:
            raise InputError(
                f"{option('taps', length)} is odd, and a linear-phase QMF bank needs an even length; "
                f"try {length - 1} or {length + 1}"
            )

    def check(self, taps: Floats) -> None:
        shaped = taps.ndim == 1 and 0 < len(taps) <= MAX_TAPS and len(taps) % 2 == 0
        if not (shaped and np.array_equal(taps, taps[::-1]) and 0 < np.abs(taps).max() < 100):
            raise InputError(
                f"a design's taps are an even number of values, at most {MAX_TAPS}, symmetric and at unit gain"
            )

    def read(self, values: Floats, gain: float | None) -> Prototype:
        return prototype.read(self, values, gain)

    def judge(self, values: Floats) -> Verdict:
        return prototype.judge(self, values)

    @classmethod
    def suggested(cls, values: Floats) -> list[Family]:
        return [cls()]

    def free(self, taps: Floats) -> Floats:
        return response.inner_half(taps)

    def expand(self, free: Floats, length: int) -> Floats:
        return response.mirrored(free)

    def resized(self, taps: Floats, length: int) -> Floats:
        return response.mirrored(np.pad(self.free(taps), (0, length))[: length // 2])

    def measure(self, taps: Floats, synthesis: Floats | None = None) -> Metrics:
        return response.measure(taps)

    def stopband_peak(self, taps: Floats, edge: float, metrics: BankMetrics) -> float:
        # It is at the edge itself or at an extremum, so no grid is needed.
        return max(metrics.delta_s, abs(float(response.amplitude(taps, np.array([edge]))[0])))

    def bank(self, taps: Floats, synthesis: Floats | None = None) -> FilterBank:
        high = taps * (-1.0) ** np.arange(len(taps))
        return FilterBank(np.array([taps, high]), np.array([2 * taps, -2 * high]), len(taps) - 1)

    def splitter(self, taps: Floats, audio_channels: int) -> Splitter:
        from qmfdesign._dsp.streams import Factored, FirSplitter

        return FirSplitter(Factored(taps, np.arange(len(taps)) % 2, _BUTTERFLY), audio_channels)

    def merger(self, taps: Floats, audio_channels: int) -> Merger:
        from qmfdesign._dsp.streams import Factored, FirMerger

        return FirMerger(Factored(taps, np.arange(len(taps)) % 2, _BUTTERFLY * [[2], [-2]]), audio_channels)

    def wavelet_filters(self, taps: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        # PyWavelets shares the gain of 2 evenly between the sides, and keeps the odd samples.
        low, high = self.bank(taps * np.sqrt(2)).analysis
        return low, -high, low, high


def _low_delay(delay: int | None) -> Family:
    from qmfdesign._families.qmf.low_delay import LowDelayQmf

    return LowDelayQmf(delay=delay)
