"""The orthogonal two-channel bank, as a `Family`."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from optim._support.types import Floats, Ints
from qmfdesign._core.fixed import Fixed
from qmfdesign._core.form import Form, Found
from qmfdesign._core.limits import MAX_ORTHOGONAL_TAPS
from qmfdesign._families.orthogonal import lattice
from qmfdesign._families.orthogonal.metrics import OrthogonalMetrics, measure
from qmfdesign._families.shared.family import FirFamily

_EXACT = "it reconstructs exactly"
_EACH_ALONE = "each of its lattice's coefficients has its own budget of terms"


class Lattice(Form):
    """The free coefficients, and a design's integers, are those of its lattice."""

    def free(self, taps: Floats) -> Floats:
        return lattice.coefficients_of(taps)

    def expand(self, free: Floats, length: int) -> Floats:
        return lattice.taps_of(free)

    def taps_of(self, fixed: Fixed) -> Floats:
        return lattice.taps_of(fixed.coefficients)

    def integers_in(self, values: Floats, gain: float, bits: int | None) -> None:
        """Whole taps are not a lattice's integers."""

    def from_integers(self, free: ArrayLike, length: int, bits: int, scale: float) -> Found:
        fixed = Fixed(integers=tuple(map(int, np.asarray(free))), bits=bits, scale=scale)
        return Found(self.taps_of(fixed), fixed)

    def scale_for(self, free: Floats) -> float:
        """The scale leaves the largest coefficient a little room to grow."""
        return float(2.0 ** -np.ceil(np.log2(np.clip(1.2 * np.abs(free).max(), 1, 1024))))


@dataclass(frozen=True)
class Orthogonal(FirFamily):
    """h1 is h0 reversed, with alternate signs, and each synthesis filter is twice its analysis filter reversed."""

    name = "orthogonal"
    metrics_type = OrthogonalMetrics
    reader = "reader:OrthogonalReader"
    designer = "designer:OrthogonalDesigner"
    arithmetic = "arithmetic:OrthogonalArithmetic"
    form = Lattice()
    length_step = 2
    longest = MAX_ORTHOGONAL_TAPS
    unsupported: ClassVar = {
        **dict.fromkeys(["ripple", "snr", "alpha"], _EXACT),
        **dict.fromkeys(["total_terms", "fewest_terms", "adders", "fewest_adders"], _EACH_ALONE),
        "q15": "its integers are a lattice's, and a Q15 library takes taps",
        "delay": "its delay is always its length less one. The qmf family can have less",
    }

    def resized(self, taps: Floats, length: int) -> Floats:
        """Stages of the lattice are added or dropped, so that it stays orthogonal."""
        if length >= len(taps):
            return np.pad(taps, (0, length - len(taps)))
        return lattice.taps_of(self.form.free(taps)[: length // 2])

    def measure(self, taps: Floats, synthesis: Floats | None = None) -> OrthogonalMetrics:
        return measure(taps, self.stopband_edge)

    def filters(self, taps: Floats, synthesis: Floats | None, bands: Ints) -> tuple[Floats, Floats]:
        analysis = np.array([taps, taps[::-1] * (-1.0) ** np.arange(1, len(taps) + 1)])
        return analysis[bands], 2 * analysis[bands, ::-1]

    def wavelet_filters(self, taps: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        # PyWavelets' own wavelets are named for their synthesis filter, which is the one of minimum phase.
        low, high = math.sqrt(2) * self.bank(taps).analysis
        return low[::-1], -high[::-1], low, -high
