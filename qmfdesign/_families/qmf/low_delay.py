"""The two-channel QMF bank with an asymmetric prototype, whose delay is less than its length less one.

Aliasing still cancels, and T(z) = H(z)^2 - H(-z)^2 is close to a delay of D, which is odd (Xu, Lu and Antoniou 1998).
"""

from dataclasses import dataclass
from typing import ClassVar

from optim._support.types import Floats
from qmfdesign._core.errors import InputError
from qmfdesign._core.family import Family
from qmfdesign._core.limits import MAX_LOW_DELAY_TAPS
from qmfdesign._core.metrics import DC_LEAK, OVERSHOOT
from qmfdesign._families.qmf.family import Qmf, QuadratureMirror
from qmfdesign._families.qmf.reader import round_trip
from qmfdesign._families.shared.metrics import (
    DC_LEAK_FIGURE,
    OVERSHOOT_FIGURE,
    FirMetrics,
    measure_fir,
    two_band_leak_db,
)
from qmfdesign._families.shared.residuals import Residuals
from qmfdesign._families.shared.two_ended import TwoEnded

_NO_ADDERS = "shared adders are counted only for a symmetric prototype. Limit the terms instead"


@dataclass(frozen=True)
class LowDelayMetrics(FirMetrics):
    """`FirMetrics`, for a bank whose aliasing is always zero.

    Attributes:
        overshoot_db: The peak gain of either band, which is `peak_db`.
        dc_leak_db: The level of a constant in the high band, over that in the low.
    """

    overshoot_db: float
    dc_leak_db: float

    COMPARED: ClassVar = {name: meaning for name, meaning in FirMetrics.COMPARED.items() if name != "alias"}
    FIGURES: ClassVar = FirMetrics.FIGURES | {OVERSHOOT: OVERSHOOT_FIGURE, DC_LEAK: DC_LEAK_FIGURE}
    SPENT: ClassVar = {OVERSHOOT: (-1, "{:.2f} dB more overshoot")}


@dataclass(frozen=True)
class LowDelayQmf(QuadratureMirror):
    """With no `delay`, it is a symmetric prototype that is measured alike, so that the two can be compared."""

    metrics_type = LowDelayMetrics
    designer = "low_delay_designer:LowDelayDesigner"
    longest = MAX_LOW_DELAY_TAPS
    unsupported: ClassVar = Qmf.unsupported | {
        "alpha": "Johnston's weighted design is symmetric",
        "adders": _NO_ADDERS,
        "fewest_adders": _NO_ADDERS,
    }

    def at_length(self, length: int) -> Family:
        return Qmf(convention=self.convention) if super().at_length(length).delay is None else self

    def compared_with(self, baseline: Family, taps: Floats, synthesis: Floats | None) -> tuple[Family, Family]:
        alike = LowDelayQmf(convention=baseline.convention) if isinstance(baseline, Qmf) else baseline
        return super().compared_with(alike, taps, synthesis)

    def check(self, taps: Floats) -> None:
        if self.delay is None:
            return Qmf().check(taps)
        super().check(taps)
        if len(taps) == self.delay + 1:
            raise InputError(f"a design with a delay of {self.delay} has at least {self.delay + 3} taps")

    def resized(self, taps: Floats, length: int) -> Floats:
        return Qmf().resized(taps, length) if self.delay is None else super().resized(taps, length)

    def round_trip(self, length: int) -> Residuals:
        return round_trip(self.delay_at(length), length)

    def measure(self, taps: Floats, synthesis: Floats | None = None) -> LowDelayMetrics:
        trip = self.round_trip(len(taps))
        metrics = measure_fir(taps, trip.errors(taps), trip.centre, self.crossover, self.stopband_edge)
        return LowDelayMetrics(**vars(metrics), overshoot_db=metrics.peak_db, dc_leak_db=two_band_leak_db(taps))


@dataclass(frozen=True)
class TwoEndedQmf(TwoEnded, LowDelayQmf):  # type: ignore[misc]  # It replaces the metrics and the designer.
    """The synthesis has a prototype of its own. Aliasing no longer cancels by itself, and so counts as error."""
