"""The power response of any FIR filter, with its exact extrema and band energies.

A few FFTs give the response's Taylor series about every point of a fine grid. The series then gives the response
anywhere, to rounding error, at a cost that does not depend on the filter's length.
"""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from optim._support.types import Floats

Spectra = NDArray[np.complex128]

# Grid points around the unit circle for each tap. A Kaiser window's first sidelobe, the narrowest that is met, still
# spans several cells.
_OVERSAMPLING = 32
# Over one cell, no tap's phase turns by more than 0.1, and 0.1^10 / 10! is below rounding error.
_ORDERS = np.arange(10)
_FACTORS = np.array([(-1j) ** k / math.factorial(k) for k in _ORDERS])
# From the middle of a cell, Newton's method has converged after this many steps.
_NEWTON_STEPS = 4
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(5)


class Spectrum:
    """P(w) = abs(H(w))^2 on [0, pi], for a filter with these `taps`."""

    def __init__(self, taps: Floats) -> None:
        size = 1 << math.ceil(math.log2(_OVERSAMPLING * max(len(taps), 4)))
        self._cell = 2 * math.pi / size
        # Time is counted from the centre, which halves the turn of the phase and leaves the magnitude alone.
        turn = (np.arange(len(taps)) - (len(taps) - 1) / 2) * self._cell
        self._series = np.fft.rfft(taps * np.vander(turn, len(_ORDERS), increasing=True).T, size)
        self._series *= _FACTORS[:, None]

    def power(self, w: Floats | float) -> Floats:
        return np.abs(self._derivatives(np.atleast_1d(w) / self._cell, 1)[0]) ** 2

    def _derivatives(self, position: Floats, count: int) -> list[Spectra]:
        """H and its derivatives, `count` in all, at positions that are counted in cells."""
        nearest = np.rint(position).astype(int).clip(0, self._series.shape[1] - 1)
        terms, powers = [self._series[:, nearest]], np.vander(position - nearest, len(_ORDERS), increasing=True).T
        for _ in range(count - 1):
            terms.append(terms[-1][1:] * _ORDERS[1 : len(terms[-1]), None])
        return [np.einsum("km,km->m", series, powers[: len(series)]) for series in terms]

    def _extrema(self, sign: int) -> Floats:
        slope = sign * (self._series[0].conj() * self._series[1]).real
        cells = np.flatnonzero((slope[:-1] > 0) & (slope[1:] <= 0))
        position = cells + slope[cells] / (slope[cells] - slope[cells + 1])
        for _ in range(_NEWTON_STEPS):
            value, rate, bend = self._derivatives(position, 3)
            first, second = (value.conj() * rate).real, abs(rate) ** 2 + (value.conj() * bend).real
            step = np.divide(first, second, out=np.zeros_like(first), where=sign * second < 0)
            position = np.clip(position - step, cells, cells + 1)
        inside = position[(position > 1e-6) & (position < len(slope) - 1 - 1e-6)]
        return inside * self._cell

    @cached_property
    def maxima(self) -> Floats:
        """The frequency of every local maximum strictly between 0 and pi, in order."""
        return self._extrema(1)

    @cached_property
    def minima(self) -> Floats:
        return self._extrema(-1)

    def greatest(self, low: float = 0.0, high: float = math.pi) -> float:
        """The largest power from `low` to `high`."""
        inside = self.maxima[(self.maxima > low) & (self.maxima < high)]
        return float(self.power(np.append(inside, [low, high])).max())

    def least(self) -> float:
        return float(self.power(np.append(self.minima, [0, math.pi])).min())

    def energy(self, low: float) -> float:
        """The integral of P from `low` to pi. It is a sum of squares, so a deep stopband keeps its digits."""
        ends = np.linspace(low, math.pi, math.ceil((math.pi - low) / self._cell / 2) + 2)
        width = ends[1] - ends[0]
        nodes = ends[:-1, None] + width * (_NODES + 1) / 2
        return float((self.power(nodes.ravel()).reshape(nodes.shape) @ _WEIGHTS).sum() * width / 2)

    def stopband_edge(self, crossover: float) -> float:
        """Where P, falling from the crossover, first reaches the height of its highest later peak."""
        bottom = float(next(iter(self.minima[self.minima > crossover]), math.pi))
        level, low, high = self.greatest(bottom), crossover, bottom
        if bottom == math.pi:
            return bottom
        for _ in range(9):  # Each pass narrows the bracket 64 times.
            trials = np.linspace(low, high, 65)
            above = min(max(int(np.count_nonzero(self.power(trials) > level)), 1), 64)
            low, high = trials[above - 1], trials[above]
        return float(high)
