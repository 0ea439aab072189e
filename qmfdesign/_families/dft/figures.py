"""The seven metrics of a pair of prototypes, with their first and second derivatives.

Each but E_r is a ratio of two sums of squares, a top over a bottom. Here "smear" is the square of that metric, so that
it is such a ratio too. p is h * g.
"""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from optim._support.types import Floats
from qmfdesign._families.dft.bands import folded
from qmfdesign._families.dft.shape import Shape

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Spectra = NDArray[np.complex128]
# The end, 0 for h and 1 for g, whose stopband each of these metrics measures.
OF_ONE_END = {"leakage": 0, "crosstalk": 0, "imaging": 1}
_OF_BOTH = ("band_alias", "spill", "smear")
# Keeps the logarithm of a metric that is exactly zero finite.
TINY = 1e-300


class Figures:
    """One pair, measured.

    Attributes:
        errors: The round trip's errors r, flattened.
        values: The seven metrics.
        tops, bottoms: The two parts of each but E_r.
    """

    def __init__(self, shape: Shape, taps: Floats) -> None:
        self.shape, self.taps, self.ends = shape, taps, shape.ends(taps)
        self._span = len(taps) - 1
        self._size = 2 * shape.hop * fft.next_fast_len(math.ceil(self._span / (2 * shape.hop)), real=True)
        self._distances = np.square(np.arange(self._span) - float(shape.delay))
        self._spectra = [fft.rfft(end, self._size) for end in self.ends]
        self._product = p = fft.irfft(self._spectra[0] * self._spectra[1], self._size)[: self._span]
        powers = [np.square(np.abs(spectrum)) for spectrum in self._spectra]
        self._aliases = [folded(power, shape.hop) for power in powers]
        aliased = powers[0] * self._aliases[1]
        self.errors = shape.residuals.errors(taps).ravel()
        tops = {name: shape.stopbands[name].energy(self.ends[end]) for name, end in OF_ONE_END.items()}
        tops["band_alias"] = (2 * aliased.sum() - aliased[0] - aliased[-1]) / self._size
        tops["spill"] = shape.stopbands["spill"].energy(p)
        tops["smear"] = self._distances @ np.square(p)
        self.tops = {name: max(float(top), TINY) for name, top in tops.items()}
        self.bottoms = {name: float(self.ends[end] @ self.ends[end]) for name, end in OF_ONE_END.items()}
        self.bottoms |= dict.fromkeys(_OF_BOTH, float(p @ p))
        self.values = {name: top / self.bottoms[name] for name, top in self.tops.items()}
        self.values["E_r"] = max(math.pi / shape.hop * float(self.errors @ self.errors), TINY)

    @cached_property
    def jacobian(self) -> "csr_array":
        """The derivatives of `errors`."""
        return self.shape.residuals.sparse_jacobian(self.taps)

    def through_errors(self, slope: Floats) -> Floats:
        """`slope` times the `jacobian`, without building that."""
        trip, count = self.shape.residuals, len(self.taps)
        pulls = slope[trip.places] * trip.weights
        of_h = np.bincount(trip.first, pulls * self.taps[trip.second], count)
        return np.add(of_h, np.bincount(trip.second, pulls * self.taps[trip.first], count), dtype=np.float64)

    def _joined(self, first: Spectra, second: Spectra) -> Floats:
        """Pairs, from the spectra of their two ends."""
        ends = zip((first, second), self.shape.lengths, strict=True)
        return np.concatenate([fft.irfft(end, self._size)[..., :length] for end, length in ends], axis=-1)

    def _through_product(self, slope: Floats) -> Floats:
        """A derivative with respect to the pair, from one with respect to p."""
        spectrum = fft.rfft(slope, self._size)
        return self._joined(spectrum * self._spectra[1].conj(), spectrum * self._spectra[0].conj())

    def _at_end(self, slope: Floats, end: int) -> Floats:
        other = np.zeros(self.shape.lengths[1 - end])
        return np.append(other, slope) if end else np.append(slope, other)

    @cached_property
    def bottom_slopes(self) -> dict[str, Floats]:
        """The gradient of each bottom's logarithm."""
        slopes = {name: self._at_end(self.ends[end], end) for name, end in OF_ONE_END.items()}
        slopes |= dict.fromkeys(_OF_BOTH, self._through_product(self._product))
        return {name: 2 * slope / self.bottoms[name] for name, slope in slopes.items()}

    @cached_property
    def slopes(self) -> dict[str, Floats]:
        """The gradient of the logarithm of each metric but E_r."""
        bands, p = self.shape.stopbands, self._product
        halves = {name: self._at_end(bands[name].times(self.ends[end]), end) for name, end in OF_ONE_END.items()}
        halves["band_alias"] = self._joined(self._spectra[0] * self._aliases[1], self._spectra[1] * self._aliases[0])
        halves["spill"] = self._through_product(bands["spill"].times(p))
        halves["smear"] = self._through_product(self._distances * p)
        return {name: 2 * half / self.tops[name] - self.bottom_slopes[name] for name, half in halves.items()}

    def curvature(self, weights: Mapping[str, float], rows: Floats) -> Floats:
        """`rows` times the sum, over the metrics but E_r, of each one's Hessian times its weight over its value."""
        top, bottom = (
            {name: weights.get(name, 0.0) / parts[name] for name in parts} for parts in (self.tops, self.bottoms)
        )
        # The quotient rule's cross terms.
        slopes = np.array([weights.get(name, 0.0) * slope for name, slope in self.slopes.items()])
        bottoms = np.array([self.bottom_slopes[name] for name in self.slopes])
        return self.form_curvature(top, bottom, rows) - rows @ slopes.T @ bottoms - rows @ bottoms.T @ slopes

    def form_curvature(self, top: Mapping[str, float], bottom: Mapping[str, float], rows: Floats) -> Floats:
        """`rows` times the Hessian of the tops' sum, with the weights `top`, less the bottoms' with theirs."""
        shape, (H, G) = self.shape, self._spectra

        def of_product(p: Floats) -> Spectra:
            diagonal = top["smear"] * self._distances - sum(bottom[name] for name in _OF_BOTH)
            return fft.rfft(top["spill"] * shape.stopbands["spill"].times(p) + diagonal * p, self._size)

        steps = shape.ends(rows)
        dH, dG = (fft.rfft(step, self._size) for step in steps)
        here, change = of_product(self._product), of_product(fft.irfft(dH * G + H * dG, self._size)[:, : self._span])
        folds = [folded(2 * (spectrum.conj() * step).real, shape.hop) for spectrum, step in ((H, dH), (G, dG))]
        result = self._joined(
            change * G.conj() + here * dG.conj() + top["band_alias"] * (dH * self._aliases[1] + H * folds[1]),
            change * H.conj() + here * dH.conj() + top["band_alias"] * (dG * self._aliases[0] + G * folds[0]),
        )
        for name, end in OF_ONE_END.items():
            if top[name]:
                part = shape.ends(result)[end]
                part += top[name] * shape.stopbands[name].times(steps[end]) - bottom[name] * steps[end]
        return 2 * result

    def periodic_curvature(self, weights: Mapping[str, float]) -> Floats:
        """The part of `curvature` above the passband: its entries 0, R, 2R... off the diagonal, for h and then g."""
        shape, parts = self.shape, []
        for end, length in enumerate(shape.lengths):
            correlation = fft.irfft(np.square(np.abs(self._spectra[1 - end])))[: length : shape.hop]
            correlation[math.ceil(shape.lengths[1 - end] / shape.hop) :] = 0
            part = 2 * shape.hop * weights.get("band_alias", 0.0) / self.tops["band_alias"] * correlation
            for name in (name for name, measured in OF_ONE_END.items() if measured == end):
                part[0] += 2 * weights.get(name, 0.0) * (1 / self.tops[name] - 1 / self.bottoms[name])
            parts.append(part)
        return np.concatenate(parts)
