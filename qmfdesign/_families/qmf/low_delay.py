"""The two-channel QMF bank with an asymmetric prototype, whose delay is less than its length less one.

Aliasing still cancels, and T(z) = H(z)^2 - H(-z)^2 is close to a delay of D, which is odd (Xu, Lu and Antoniou 1998).
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.bank import FilterBank
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family, Merger, Prototype, Splitter, Verdict
from qmfdesign._core.limits import MAX_LOW_DELAY_TAPS
from qmfdesign._core.metrics import DC_LEAK, OVERSHOOT
from qmfdesign._families.qmf import prototype
from qmfdesign._families.qmf.family import Qmf
from qmfdesign._families.qmf.prototype import round_trip
from qmfdesign._families.shared.family import FirFamily
from qmfdesign._families.shared.metrics import (
    DC_LEAK_FIGURE,
    OVERSHOOT_FIGURE,
    FirMetrics,
    measure_fir,
    two_band_leak_db,
)
from qmfdesign._families.shared.residuals import Residuals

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
class LowDelayQmf(FirFamily):
    """With no `delay`, it is a symmetric prototype that is measured alike, so that the two can be compared."""

    name = "qmf"
    metrics_type = LowDelayMetrics
    designer = "low_delay_designer:LowDelayDesigner"
    arithmetic = "arithmetic:QmfArithmetic"
    copies = 1
    length_step = 2
    layouts = ("low-band",)
    unsupported: ClassVar = Qmf.unsupported | {
        "alpha": "Johnston's weighted design is symmetric",
        "adders": _NO_ADDERS,
        "fewest_adders": _NO_ADDERS,
    }

    @classmethod
    def delay_within(cls, samples: int) -> int:
        return Qmf.delay_within(samples)

    def at_length(self, length: int) -> Family:
        return Qmf(convention=self.convention) if super().at_length(length).delay is None else self

    def compared_with(self, baseline: Family, taps: Floats, synthesis: Floats | None) -> tuple[Family, Family]:
        alike = LowDelayQmf(convention=baseline.convention) if isinstance(baseline, Qmf) else baseline
        return super().compared_with(alike, taps, synthesis)

    def check_length(self, length: int) -> None:
        Qmf().check_length(length)
        if length > MAX_LOW_DELAY_TAPS:
            raise InputError(f"{option('taps', length)} is past the limit of {MAX_LOW_DELAY_TAPS} for a low delay")

    def check(self, taps: Floats) -> None:
        if self.delay is None:
            return Qmf().check(taps)
        shaped = taps.ndim == 1 and self.delay + 1 < len(taps) <= MAX_LOW_DELAY_TAPS and len(taps) % 2 == 0
        if not (shaped and 0 < np.abs(taps).max() < 100):
            raise InputError(
                f"a design with a delay of {self.delay} has an even number of taps, from {self.delay + 3} to "
                f"{MAX_LOW_DELAY_TAPS}, at unit gain"
            )

    def read(self, values: Floats, gain: float | None) -> Prototype:
        return prototype.read(self, values, gain)

    def judge(self, values: Floats) -> Verdict:
        return prototype.judge(self, values)

    def free(self, taps: Floats) -> Floats:
        return np.array(taps)

    def expand(self, free: Floats, length: int) -> Floats:
        return free

    def resized(self, taps: Floats, length: int) -> Floats:
        if self.delay is None:
            return Qmf().resized(taps, length)
        return np.pad(taps, (0, length))[:length]

    def round_trip(self, length: int) -> Residuals:
        return round_trip(self.delay or length - 1, length)

    def measure(self, taps: Floats, synthesis: Floats | None = None) -> LowDelayMetrics:
        trip = self.round_trip(len(taps))
        metrics = measure_fir(taps, trip.errors(taps), trip.centre, self.crossover, self.stopband_edge)
        return LowDelayMetrics(**vars(metrics), overshoot_db=metrics.peak_db, dc_leak_db=two_band_leak_db(taps))

    def bank(self, taps: Floats, synthesis: Floats | None = None) -> FilterBank:
        filters = Qmf().bank(taps)
        return FilterBank(filters.analysis, filters.synthesis, self.delay or len(taps) - 1)

    def splitter(self, taps: Floats, audio_channels: int) -> Splitter:
        return Qmf().splitter(taps, audio_channels)

    def merger(self, taps: Floats, audio_channels: int) -> Merger:
        return Qmf().merger(taps, audio_channels)
