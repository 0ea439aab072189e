"""Triangular factors. Small ones are kernels: `numpy.linalg` holds the GIL, so threads would gain nothing on it."""

import math

import numpy as np

from optim._support.halting import checkpoint
from optim._support.jit import kernel, lean_kernel
from optim._support.types import Floats

# Past this many columns a matrix outgrows the cache, and LAPACK's blocked routines are several times as fast.
_LARGE = 260


@kernel
def dot(first: Floats, second: Floats) -> float:
    """The dot product of two (n,) vectors. Four running sums keep each addition from waiting for the last."""
    a = b = c = d = 0.0
    fours = len(first) // 4
    for k in range(fours):
        a += first[4 * k] * second[4 * k]
        b += first[4 * k + 1] * second[4 * k + 1]
        c += first[4 * k + 2] * second[4 * k + 2]
        d += first[4 * k + 3] * second[4 * k + 3]
    for k in range(4 * fours, len(first)):
        a += first[k] * second[k]
    return (a + b) + (c + d)


@kernel
def add_scaled(total: Floats, weight: float, vector: Floats) -> None:
    """``total += weight * vector``, over the length of `total`. In a kernel, that expression is slow to compile."""
    for k in range(len(total)):
        total[k] += weight * vector[k]


def triangular_factor(matrix: Floats) -> Floats:
    """The upper triangular R (n, n) of the QR factorisation of M (m, n), for which R'R = M'M."""
    checkpoint()
    if _LARGE < matrix.shape[1] <= len(matrix):
        factor = np.asarray(np.linalg.qr(matrix, mode="r"))
        return factor * np.where(np.diag(factor) < 0, -1.0, 1.0)[:, None]
    factor = np.zeros((matrix.shape[1],) * 2)
    _gram_schmidt(np.array(matrix.T, dtype=np.float64, order="C"), factor)
    return factor


def triangular_inverse(factor: Floats) -> Floats:
    """The inverse of an upper triangular (n, n) matrix."""
    inverse = np.eye(len(factor))
    _back_substitute(np.ascontiguousarray(factor), inverse)
    return inverse


@lean_kernel
def _gram_schmidt(columns: Floats, factor: Floats) -> None:
    """Orthonormalise the rows of `columns` (n, m) in place, and fill the upper triangle of `factor` (n, n) with R.

    This is modified Gram-Schmidt, whose R is as accurate as Householder's (Bjorck 1967).
    """
    for j in range(len(columns)):
        column = columns[j]
        for i in range(j):
            earlier = columns[i]
            factor[i, j] = part = dot(earlier, column)
            add_scaled(column, -part, earlier)
        factor[j, j] = math.sqrt(dot(column, column))
        shrink = 1 / (factor[j, j] + 1e-300)
        for k in range(len(column)):
            column[k] *= shrink


@lean_kernel
def _back_substitute(factor: Floats, right: Floats) -> None:
    """Overwrite `right` (n, m) with the X for which ``factor @ X = right``; `factor` (n, n) is upper triangular."""
    for i in range(len(factor) - 1, -1, -1):
        row = right[i]
        for j in range(i + 1, len(factor)):
            add_scaled(row, -factor[i, j], right[j])
        shrink = 1 / factor[i, i]
        for k in range(len(row)):
            row[k] *= shrink
