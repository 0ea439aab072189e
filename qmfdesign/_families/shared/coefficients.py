"""`Coefficients`: the linear maps from a prototype's free coefficients to its taps and stopband, and fits by them."""

import math
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import matmul_toeplitz, toeplitz

from optim._support.types import Floats
from qmfdesign._families.shared.family import FirFamily
from qmfdesign._families.shared.residuals import Residuals

# Past this many free coefficients, a search moves only in this many of their smoothest combinations.
_MOST_DIRECTIONS = 272
# Those must still reach this many times the stopband edge. Beyond it, there is next to nothing to gain.
_LEAST_REACH = 6
# Past this many free coefficients a bank is large. It is searched as a small bank that has been interpolated would be:
# in this few smooth combinations, with no matrix whose size is the square of its length.
_LARGE, _FEW_DIRECTIONS = 600, 48
# A 32-point Gauss rule integrates this many radians of a cosine to 1e-26, which a deep stopband needs.
_PANEL = 40.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)
# The error that a fit may have in the transition band. Its stopband is weighted by this over the height wanted.
_FIT_ERROR = 0.03
# Past this weight, the stopband's Gram matrix has too few digits.
_HEAVIEST = 1e13


class Coefficients:
    """For a prototype of `length` taps, whose stopband begins at `edge`.

    Attributes:
        owners: For each tap, the free coefficient that it copies.
        reach: The frequency past which the `directions` hardly change the response.
    """

    def __init__(self, family: FirFamily, length: int, edge: float) -> None:
        self.family, self.count = family, len(family.form.free(np.zeros(length)))
        self.owners = family.form.expand(np.arange(self.count, dtype=np.float64), length).astype(np.int64)
        self.is_symmetric = self.count < length
        self.edge, self._times = edge, np.arange(length) - (length - 1) / 2
        self.is_large = self.count > _LARGE
        needed = math.ceil(_LEAST_REACH * self.count * edge / math.pi)
        few = min(max(_FEW_DIRECTIONS, needed), _LARGE)
        self._direction_count = few if self.is_large else max(_MOST_DIRECTIONS, needed)
        self.reach = min(edge + 3 * math.pi * few / self.count, math.pi) if self.is_large else math.pi

    @cached_property
    def residuals(self) -> Residuals:
        """The round trip's errors, in terms of the free coefficients."""
        return self.family.round_trip(len(self.owners)).in_terms_of(self.owners)

    def moving_in(self, directions: Floats) -> "Coefficients":
        """The same coefficients, for a search in other directions."""
        other = copy(self)
        vars(other).update(directions=directions, tap_directions=directions[self.owners])
        vars(other).pop("stopband_gram", None)
        return other

    @cached_property
    def directions(self) -> Floats:
        """Orthonormal columns, in which a search moves the free coefficients."""
        wanted = self._direction_count
        if wanted >= self.count:
            return np.eye(self.count)
        orders = np.arange(wanted - 1) * (2 if self.is_symmetric else 1)
        waves = np.cos(np.pi * np.outer(np.arange(len(self.owners)) + 0.5, orders) / len(self.owners))
        # An equiripple stopband comes with a spike in the last tap.
        spike = np.eye(0 if self.is_large else 1, len(self.owners), len(self.owners) - 1)
        return np.linalg.qr(self.folded(np.vstack([waves.T, spike])).T)[0]

    @cached_property
    def tap_directions(self) -> Floats:
        return self.directions[self.owners]

    def along(self, slopes: Any) -> Floats:
        """Derivatives in the free coefficients, which may be sparse, as derivatives in the `directions`."""
        return slopes if self.directions.shape[1] == self.count else slopes @ self.directions

    def folded(self, rows: Floats) -> Floats:
        """A row or rows that act on the taps, as ones that act on the free coefficients."""
        folded = np.zeros((*rows.shape[:-1], self.count))
        half = len(self.owners) // 2
        for side in (slice(half), slice(half, None)):
            folded[..., self.owners[side]] += rows[..., side]
        return folded

    @cached_property
    def _stopband_kernel(self) -> Floats:
        """The first row of the Toeplitz matrix G for which E_s is ``taps @ G @ taps``."""
        lags = np.arange(len(self.owners))
        return math.pi * (lags == 0) - self.edge * np.sinc(lags * self.edge / math.pi)

    def gram(self, kernel: Floats) -> Floats:
        """A symmetric Toeplitz matrix on the taps, given by its first row, as a matrix on the `directions`."""
        span = self.tap_directions
        return span.T @ (matmul_toeplitz(kernel, span) if self.is_large else toeplitz(kernel) @ span)

    def stopband_energy(self, free: Floats) -> tuple[float, Floats]:
        """E_s and its gradient. For a large bank, its rounding error is 1e-15 of the whole prototype's energy."""
        if self.is_large:
            slope = self.folded(matmul_toeplitz(self._stopband_kernel, free[self.owners]))
            return max(float(free @ slope), 1e-30), 2 * slope
        samples = self.stopband_samples @ free
        return float(samples @ samples), 2 * (samples @ self.stopband_samples)

    @cached_property
    def stopband_gram(self) -> Floats:
        """Half the Hessian of E_s, in the `directions`. It has too few digits to give E_s itself."""
        return self.gram(self._stopband_kernel)

    @cached_property
    def full_stopband_gram(self) -> Floats:
        """The same, in the free coefficients."""
        return self.folded(self.folded(toeplitz(self._stopband_kernel)).T)

    @cached_property
    def stopband_samples(self) -> Floats:
        """B for which E_s is the squared length of ``B @ free``."""
        panels = math.ceil((math.pi - self.edge) * len(self.owners) / _PANEL) + 1
        width = (math.pi - self.edge) / panels
        weights = np.sqrt(_WEIGHTS * width / 2)[:, None]
        return np.vstack([
            self.folded(weights * wave(np.outer(self.edge + width * (panel + (_NODES + 1) / 2), self._times)))
            for panel in range(panels)
            for wave in ((np.cos,) if self.is_symmetric else (np.cos, np.sin))
        ])  # fmt: skip

    def fitted(self, edge: float, height: float, smoothness: float = 0.5) -> Floats:
        """The free coefficients nearest to an ideal low-pass whose stopband is about `height`, at their best gain.

        The ideal has the family's delay and would reconstruct exactly. Its magnitude is the cosine of an angle that
        rises through pi / 4 at the crossover to pi / 2 at the `edge`, in radians. With a `smoothness` of 0 the rise is
        a line, which gives the root raised cosine; with 1 it is a sine.
        """
        length, crossover = len(self.owners), math.pi * self.family.crossover
        size = 16 << math.ceil(math.log2(max(length, 2 * math.pi / crossover)))
        w = np.linspace(0, math.pi, size // 2 + 1)
        across = np.clip((w - crossover) / min(edge - crossover, crossover), -1, 1)
        angle = math.pi / 4 * (1 + (1 - smoothness) * across + smoothness * np.sin(math.pi / 2 * across))
        ideal = np.fft.irfft(np.cos(angle) * np.exp(-0.5j * self.family.delay_at(length) * w))[:length]

        span, weight = self.tap_directions, min((_FIT_ERROR / height) ** 2, _HEAVIEST)
        normal = span.T @ span + weight / math.pi * self.stopband_gram
        free = self.directions @ np.linalg.solve(normal, ideal @ span)
        return free / (self.residuals.best_gain(free) or 1.0)
