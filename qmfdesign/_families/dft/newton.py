"""The Hessian of a DFT bank's Lagrangian, factored at a cost that grows only in proportion to the taps.

Above the passband the Hessian couples only taps that lie a whole number of hops apart, or that share an error of the
round trip, so it is a sparse matrix S. What it adds to S lies almost wholly in the few directions that the passband
spans. So the Hessian is taken exactly in those directions, and as S in the rest. Negative curvature is reversed.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from scipy import linalg, sparse
from scipy.linalg.lapack import dgemqrt, dgeqrt, dtbtrs

from optim._support.halting import checkpoint
from optim._support.types import Floats, Ints
from qmfdesign._search.interior import upper_factor

# The entries of an array that stays in the cache, and is a small part of memory.
_BATCH = 2**16


def passband_basis(length: int, edge: float) -> Floats:
    """Orthonormal rows that span the filters of `length` taps with nothing above `edge`, in radians."""
    count = math.ceil(length * edge / 4) + 10
    angles = np.outer(np.arange(length) - (length - 1) / 2, edge * np.cos(np.pi / 2 * (np.arange(count) + 0.5) / count))
    return linalg.orth(np.hstack([np.cos(angles), np.sin(angles)]), rcond=1e-5).T


def in_batches(product: Callable[[Floats], Floats], rows: Floats) -> Floats:
    parts = []
    for part in np.array_split(rows, min(1 + rows.size // _BATCH, len(rows))):
        checkpoint()
        parts.append(product(part))
    return np.vstack(parts)


class DenseFactor:
    """The upper triangle `root`, for which root' root is `matrix` with any negative eigenvalue made positive."""

    def __init__(self, matrix: Floats) -> None:
        self.root = upper_factor(matrix, ridge=0.0)

    def whitened(self, slopes: Floats) -> Floats:
        """Gradients, as columns, in coordinates where the Hessian is the identity."""
        return linalg.solve_triangular(self.root, slopes, trans="T", check_finite=False)

    def step(self, whitened: Floats) -> Floats:
        """The change in the coefficients, for one in those coordinates."""
        return linalg.solve_triangular(self.root, whitened, check_finite=False)


def _banded_root(choices: Sequence[sparse.csr_array], order: Ints) -> Floats:
    """The Cholesky factor of the first choice that is positive definite, or else of the last with a larger diagonal."""
    rank = np.argsort(order)
    for choice in choices:
        entries = sparse.coo_array(choice)
        rows, columns = rank[entries.row], rank[entries.col]
        below = rows >= columns
        band = np.zeros(((rows - columns).max() + 1, len(order)), order="F")
        band[(rows - columns)[below], columns[below]] = entries.data[below]
        with suppress(linalg.LinAlgError):
            return linalg.cholesky_banded(band, lower=True, check_finite=False)
    band[0] += 1e-13 * band[0].max()
    return linalg.cholesky_banded(band, lower=True, check_finite=False)


class StructuredFactor:
    """As `DenseFactor`, for a Hessian that is sparse but for a matrix that `rest` multiplies rows by.

    Args:
        cores: The sparse part, and then forms of it that are more surely positive definite.
        basis: Orthonormal rows, away from which `rest` is negligible.
        order: An order of the coefficients that brings the sparse part close to its diagonal.
    """

    def __init__(
        self, cores: Sequence[sparse.csr_array], rest: Callable[[Floats], Floats], basis: Floats, order: Ints
    ) -> None:
        self._order, self._band = order, _banded_root(cores, order)
        images = in_batches(rest, basis)
        images -= images @ basis.T @ basis / 2
        # The Hessian is now the sparse part + basis' images + images' basis.
        both = dtbtrs(self._band, np.vstack([basis, images])[:, order].T, uplo="L", overwrite_b=True)[0]
        self._rank = both.shape[1]
        self._reflectors, self._blocks, _ = dgeqrt(min(32, self._rank), both, overwrite_a=True)
        parts = np.triu(self._reflectors[: self._rank])
        half = parts[:, : len(basis)] @ parts[:, len(basis) :].T
        self._passband = DenseFactor(np.eye(self._rank) + half + half.T)

    def whitened(self, slopes: Floats) -> Floats:
        columns = dtbtrs(self._band, slopes[self._order], uplo="L")[0]
        columns = dgemqrt(self._reflectors, self._blocks, columns, trans="T")[0]
        columns[: self._rank] = self._passband.whitened(columns[: self._rank])
        return columns

    def step(self, whitened: Floats) -> Floats:
        columns = np.vstack([self._passband.step(whitened[: self._rank]), whitened[self._rank :]])
        columns = dgemqrt(self._reflectors, self._blocks, columns)[0]
        return dtbtrs(self._band, columns, uplo="L", trans="T")[0][np.argsort(self._order)]


Factor = DenseFactor | StructuredFactor
