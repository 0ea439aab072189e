"""Orthogonality and vanishing moments: the linear algebra that measures them and restores them."""

from functools import lru_cache

import numpy as np

from optim._support.types import Floats

# A moment must be this small to count as zero. Published wavelets meet it, and a stopband of 130 dB alone does not.
_VANISHED = 2e-10


def residuals(taps: Floats) -> Floats:
    """The r (N/2,) that is zero for an orthogonal filter: twice its even autocorrelation lags, less an impulse."""
    lags = 2 * np.correlate(taps, taps, "full")[len(taps) - 1 :: 2]
    lags[0] -= 1
    return lags


def jacobian(taps: Floats) -> Floats:
    """The Jacobian of `residuals`, of shape (N/2, N)."""
    length = len(taps)
    padded, n, lag = np.pad(taps, length), length + np.arange(length), np.arange(0, length, 2)[:, None]
    return 2 * (padded[n + lag] + padded[n - lag])


@lru_cache(maxsize=8)
def moment_basis(length: int) -> Floats:
    """Orthonormal columns, where column k is a polynomial of degree k in n, with alternating signs.

    A filter has K vanishing moments when it is orthogonal to the first K. Plain powers of n would be nearly parallel.
    """
    position = np.linspace(-1, 1, length)
    basis = np.zeros((length, length))
    column = (-1.0) ** np.arange(length)
    for k in range(length):
        for _ in range(2):  # Once is not enough to stay orthogonal to rounding error.
            column = column - basis @ (column @ basis)
        basis[:, k] = column / np.linalg.norm(column)
        column = position * basis[:, k]
    return basis


def vanishing_moments(taps: Floats) -> int:
    """The number of zeros at Nyquist. An orthogonal filter has at most N/2.

    A long filter's first true moment can be tiny too, so the count ends where the moments rise most above rounding.
    """
    sizes = np.maximum.accumulate(np.abs(taps @ moment_basis(len(taps))).clip(1e-16))
    most = min(int(np.count_nonzero(sizes < _VANISHED)), len(taps) // 2)
    return int(np.argmax(sizes[1 : most + 1] / sizes[:most])) + 1 if most else 0


def made_orthogonal(taps: Floats, directions: Floats | None = None) -> Floats:
    """A nearby orthogonal filter, by Newton steps ``directions @ z`` with the shortest z."""
    best, least = taps, np.abs(residuals(taps)).max()
    for _ in range(30):
        if least < 3e-16:
            break
        slopes = jacobian(taps) if directions is None else jacobian(taps) @ directions
        step = np.linalg.lstsq(slopes, residuals(taps), rcond=1e-15)[0]
        taps = taps - (step if directions is None else directions @ step)
        if (error := np.abs(residuals(taps)).max()) < least:
            best, least = taps, error
        elif least < 1e-14:
            break
    return best
