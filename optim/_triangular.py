"""Triangular factors, as kernels: `numpy.linalg` holds the GIL, so threads would gain nothing on it."""

import math

import numpy as np

from optim._jit import kernel
from optim._types import Floats


@kernel
def dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for k in range(len(first)):
        total += first[k] * second[k]
    return total


def triangular_factor(matrix: Floats) -> Floats:
    """The upper triangular R of a QR factorisation, for which R'R = M'M."""
    factor = np.zeros((matrix.shape[1],) * 2)
    _gram_schmidt(np.array(matrix.T, dtype=np.float64, order="C"), factor)
    return factor


def triangular_inverse(factor: Floats) -> Floats:
    """The inverse of an upper triangular matrix."""
    inverse = np.eye(len(factor))
    _back_substitute(np.ascontiguousarray(factor), inverse)
    return inverse


@kernel
def _gram_schmidt(columns: Floats, factor: Floats) -> None:
    """The modified form, whose R is as accurate as Householder's (Bjorck 1967)."""
    for j in range(len(columns)):
        column = columns[j]
        for i in range(j):
            earlier = columns[i]
            part = dot(earlier, column)
            factor[i, j] = part
            for k in range(len(column)):
                column[k] -= part * earlier[k]
        factor[j, j] = math.sqrt(dot(column, column))
        shrink = 1 / max(factor[j, j], 1e-300)
        for k in range(len(column)):
            column[k] *= shrink


@kernel
def _back_substitute(factor: Floats, right: Floats) -> None:
    for i in range(len(factor) - 1, -1, -1):
        row = right[i]
        for j in range(i + 1, len(factor)):
            weight, solved = factor[i, j], right[j]
            for k in range(len(row)):
                row[k] -= weight * solved[k]
        shrink = 1 / factor[i, i]
        for k in range(len(row)):
            row[k] *= shrink
