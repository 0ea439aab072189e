"""The symmetric two-channel QMF bank, as a `Family`."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from optim._support.types import Floats, Ints
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.form import Symmetric
from qmfdesign._core.metrics import BankMetrics
from qmfdesign._families.qmf import response
from qmfdesign._families.qmf.metrics import Metrics
from qmfdesign._families.shared.family import FirFamily


@dataclass(frozen=True)
class QuadratureMirror(FirFamily):
    """H0(z) = H(z), H1(z) = H(-z), F0(z) = 2 G(z) and F1(z) = -2 G(-z), where G is H unless one end was kept."""

    name = "qmf"
    reader: ClassVar[str | None] = "reader:QmfReader"
    streams = "streams:QmfStreams"
    arithmetic = "arithmetic:QmfArithmetic"
    length_step = 2
    unsupported: ClassVar = {
        "perfect": "it can only come near. The orthogonal family reconstructs exactly",
        "vanishing_moments": "they are for the orthogonal family",
    }

    @classmethod
    def delay_within(cls, samples: int) -> int:
        return samples if samples % 2 else samples - 1

    def filters(self, taps: Floats, synthesis: Floats | None, bands: Ints) -> tuple[Floats, Floats]:
        ends = taps, taps if synthesis is None else synthesis
        h, g = (np.array([end, end * (-1.0) ** np.arange(len(end))]) for end in ends)
        return h[bands], (g * [[2], [-2]])[bands]


@dataclass(frozen=True)
class Qmf(QuadratureMirror):
    """The bank of a symmetric H, of even length."""

    metrics_type = Metrics
    designer = "designer:QmfDesigner"
    form = Symmetric()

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
            from qmfdesign._families.qmf.low_delay import TwoEndedQmf

            return TwoEndedQmf.of(2, delay, kept, analysis_delay)
        return family if delay is None else _low_delay(delay)

    def compared_with(self, baseline: Family, taps: Floats, synthesis: Floats | None) -> tuple[Family, Family]:
        if baseline.name == self.name and baseline.delay is not None:
            return _low_delay(None).following(self.convention).compared_with(baseline, taps, synthesis)
        return super().compared_with(self if baseline.name == self.name else baseline, taps, synthesis)

    def size_text(self, length: int) -> str:
        return f"{length} taps"

    def measuring_from(self, edge: float | None) -> Self:
        """Each of these filters has its own band edges."""
        return self

    def resized(self, taps: Floats, length: int) -> Floats:
        return self.form.expand(np.pad(self.form.free(taps), (0, length))[: length // 2], length)

    def measure(self, taps: Floats, synthesis: Floats | None = None) -> Metrics:
        return response.measure(taps)

    def stopband_peak(self, taps: Floats, edge: float, metrics: BankMetrics) -> float:
        # It is at the edge itself or at an extremum, so no grid is needed.
        return max(metrics.delta_s, abs(float(response.amplitude(taps, np.array([edge]))[0])))

    def wavelet_filters(self, taps: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        # PyWavelets shares the gain of 2 evenly between the sides, and keeps the odd samples.
        low, high = self.bank(taps * np.sqrt(2)).analysis
        return low, -high, low, high


def _low_delay(delay: int | None) -> Family:
    from qmfdesign._families.qmf.low_delay import LowDelayQmf

    return LowDelayQmf(delay=delay)
