"""The orthogonal two-channel bank, as a `Family`."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from optim._support.types import Floats
from qmfdesign._core.bank import FilterBank
from qmfdesign._core.budget import Budget, round_to
from qmfdesign._core.checks import checked_count
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family, Found, Prototype, Verdict
from qmfdesign._core.fixed import Fixed
from qmfdesign._core.limits import MAX_ORTHOGONAL_TAPS
from qmfdesign._core.records import Provenance
from qmfdesign._families.orthogonal import lattice, prototype
from qmfdesign._families.orthogonal.metrics import OrthogonalMetrics, measure
from qmfdesign._families.shared.family import FirFamily
from qmfdesign._families.shared.wavelets import wavelet_named

_EXACT = "it reconstructs exactly"
_EACH_ALONE = "each of its lattice's coefficients has its own budget of terms"


@dataclass(frozen=True)
class Orthogonal(FirFamily):
    """h1 is h0 reversed, with alternate signs, and each synthesis filter is twice its analysis filter reversed.

    A design's integers are the coefficients of its lattice, and not its taps.
    """

    name = "orthogonal"
    metrics_type = OrthogonalMetrics
    designer = "designer:OrthogonalDesigner"
    arithmetic = "arithmetic:OrthogonalArithmetic"
    copies = 1
    length_step = 2
    layouts = ("padding", "polyphase", "low-band")
    unsupported: ClassVar = {
        **dict.fromkeys(["ripple", "snr", "alpha"], _EXACT),
        **dict.fromkeys(["total_terms", "fewest_terms", "adders", "fewest_adders"], _EACH_ALONE),
        "q15": "its integers are a lattice's, and a Q15 library takes taps",
        "delay": "its delay is always its length less one. The qmf family can have less",
    }

    def check_length(self, length: int) -> None:
        if checked_count("taps", length, 2, MAX_ORTHOGONAL_TAPS) % 2:
            raise InputError(
                f"{option('taps', length)} is odd, and an orthogonal bank has an even length; "
                f"try {length - 1} or {length + 1}"
            )

    def check(self, taps: Floats) -> None:
        shaped = taps.ndim == 1 and 0 < len(taps) <= MAX_ORTHOGONAL_TAPS and len(taps) % 2 == 0
        if not (shaped and 0 < np.abs(taps).max() < 100):
            raise InputError(
                f"a design's taps are an even number of values, at most {MAX_ORTHOGONAL_TAPS}, at unit gain"
            )

    def read(self, values: Floats, gain: float | None) -> Prototype:
        return prototype.read(values, gain)

    def judge(self, values: Floats) -> Verdict:
        return prototype.judge(values)

    @classmethod
    def suggested(cls, values: Floats) -> list[Family]:
        # A symmetric QMF with a slip in it is nearly orthogonal too, but most of its values occur twice.
        return [cls()] if 4 * len(np.unique(values)) > 3 * np.count_nonzero(values) else []

    @classmethod
    def from_library(cls, name: str) -> tuple[Floats, Provenance, Family] | None:
        if (wavelet := wavelet_named(name, r"haar|dmey|(db|sym|coif)\d+")) is None:
            return None
        return np.array(wavelet.rec_lo), Provenance(kind="transcribed", source=f"PyWavelets' {wavelet.name}"), cls()

    def free(self, taps: Floats) -> Floats:
        return lattice.coefficients_of(taps)

    def expand(self, free: Floats, length: int) -> Floats:
        return lattice.taps_of(free)

    def resized(self, taps: Floats, length: int) -> Floats:
        """Stages of the lattice are added or dropped, so that it stays orthogonal."""
        if length >= len(taps):
            return np.pad(taps, (0, length - len(taps)))
        return lattice.taps_of(self.free(taps)[: length // 2])

    def taps_of(self, fixed: Fixed) -> Floats:
        return lattice.taps_of(fixed.coefficients)

    def integers_in(self, prototype: Prototype, bits: int | None) -> None:
        """Whole taps are not a lattice's integers."""

    def from_integers(self, free: ArrayLike, length: int, bits: int, scale: float) -> Found:
        fixed = Fixed(integers=tuple(map(int, np.asarray(free))), bits=bits, scale=scale)
        return Found(self.taps_of(fixed), fixed)

    def rounded(self, taps: Floats, budget: Budget) -> Found:
        coefficients = self.free(taps)
        scale = lattice.scale_for(coefficients)
        return self.from_integers(round_to(coefficients * scale, budget, 1), len(taps), budget.bits, scale)

    def measure(self, taps: Floats, synthesis: Floats | None = None) -> OrthogonalMetrics:
        return measure(taps, self.stopband_edge)

    def bank(self, taps: Floats, synthesis: Floats | None = None) -> FilterBank:
        analysis = np.array([taps, taps[::-1] * (-1.0) ** np.arange(1, len(taps) + 1)])
        return FilterBank(analysis, 2 * analysis[:, ::-1], len(taps) - 1)

    def wavelet_filters(self, taps: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        # PyWavelets' own wavelets are named for their synthesis filter, which is the one of minimum phase.
        low, high = math.sqrt(2) * self.bank(taps).analysis
        return low[::-1], -high[::-1], low, -high
