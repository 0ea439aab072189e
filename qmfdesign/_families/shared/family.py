"""`FirFamily`: the answers that follow from a bank's filters alone."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.family import Family
from qmfdesign._core.metrics import BankMetrics
from qmfdesign._dsp.spectrum import Spectrum
from qmfdesign._families.shared.residuals import Residuals

if TYPE_CHECKING:
    from qmfdesign._families.cosine.coding import CodingNoise


@dataclass(frozen=True)
class FirFamily(Family):
    def stopband_peak(self, taps: Floats, edge: float, metrics: BankMetrics) -> float:
        if edge == metrics.omega_s:
            return metrics.delta_s
        return math.sqrt(Spectrum(taps / self.passband_gain(taps)).greatest(edge))

    def round_trip(self, length: int) -> Residuals:
        """The errors of the round trip, in terms of all the taps, for a family whose search is a `FirProblem`."""
        raise NotImplementedError

    def passbands(self, length: int) -> list[tuple[Floats, float, float]]:
        """Where a search holds the overshoot: what to multiply the taps by, and two frequencies to look between."""
        return [(np.ones(length), 0.0, math.pi * 1.5 * self.crossover)]

    def coding_noise(self, taps: Floats) -> "CodingNoise":
        """The coding noise and its derivatives, for a family whose metrics have it."""
        raise NotImplementedError


@dataclass(frozen=True)
class Modulated(FirFamily):
    """A bank whose filters are each a prototype times a carrier, so that none is the prototype itself."""

    panels: ClassVar[tuple[str, ...]] = "magnitude", "prototype", "taps", "reconstruction", "aliasing"

    def low_pass(self, taps: Floats, synthesis: Floats | None) -> tuple[Floats, Floats]:
        return taps, taps if synthesis is None else synthesis
