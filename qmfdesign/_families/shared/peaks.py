"""The peaks of a response, as constraints: the greatest magnitude in each of some fixed cells of frequency.

Ripples come and go as a filter changes, but a cell's maximum is always there, and is smooth enough to differentiate.
The magnitude of several rows of coefficients is the root of the sum of their powers.
"""

import math
from typing import NamedTuple

import numpy as np

from optim._support.jit import ZERO, kernel
from optim._support.linalg import dot
from optim._support.types import Floats, Ints

# Samples in a cell, which is about half a ripple wide. From the best of them, three Newton steps reach rounding error.
_SAMPLES = 4
_NEWTON_STEPS = 3


class Peaks(NamedTuple):
    """For each cell: where its extremum is, the magnitude there, and the magnitude's second derivative."""

    w: Floats
    magnitude: Floats
    bend: Floats


def even_cells(length: int, high: float = math.pi, low: float = 0.0) -> Floats:
    """The samples of cells from `low` to `high`, for a response of `length` coefficients."""
    return np.linspace(low, high, _SAMPLES * (math.ceil(length * (high - low) / math.pi) + 2) + 1)


def stopband_cells(length: int, edge: float, reach: float) -> Floats:
    """The samples of cells from `edge` to about `reach`. They crowd at the edge, as a Chebyshev window's do."""
    angles = even_cells(math.ceil(length * math.cos(edge / 2) ** 0.5))
    w = 2 * np.arccos(math.cos(edge / 2) * np.cos(angles / 2))
    return w[: _SAMPLES * (np.count_nonzero(w[::_SAMPLES] < reach) or 1) + 1]


def find_peaks(rows: Floats, cells: Floats, sign: float = 1.0) -> Peaks:
    """The maxima, or with a negative `sign` the minima, for `rows` of shape (K, L)."""
    w, sums = np.empty(len(cells) // _SAMPLES), np.empty((3, len(cells) // _SAMPLES))
    _find(np.ascontiguousarray(rows), cells, sign, w, sums)
    magnitude = np.sqrt(sums[0]) + 1e-150
    return Peaks(w, magnitude, sums[2] / (2 * magnitude))


def peak_gradients(rows: Floats, peaks: Peaks, columns: Ints, count: int) -> Floats:
    """The magnitudes' derivatives in `count` variables, where ``rows[k, n]`` is variable ``columns[k, n]``."""
    gradients = np.zeros((len(peaks.w), count))
    _add_gradients(np.ascontiguousarray(rows), peaks.w, peaks.magnitude, columns, gradients)
    return gradients


def compile_kernels() -> None:
    rows = np.ones((1, 2))
    peak_gradients(rows, find_peaks(rows, even_cells(2)), np.array([[0, 1]]), 2)


@kernel
def _powers(rows: Floats, w: Floats, order: int, sums: Floats) -> None:
    """Fill `sums` (3, m) with the power of `rows` (K, L) at `w` (m,) and, unless `order` is 0, two derivatives.

    This is Horner's rule in z = exp(-iw), with the frequencies innermost so that they run side by side.
    """
    count = len(w)
    cos, sin, real, imag = np.empty(count), np.empty(count), np.empty((3, count)), np.empty((3, count))
    for i in range(count):
        cos[i], sin[i] = math.cos(w[i]), math.sin(w[i])
        sums[0, i] = sums[1, i] = sums[2, i] = 0.0
    for row in rows:
        for power in range(order + 1):  # The sum of n^power row[n] z^n.
            re, im = real[power], imag[power]
            for i in range(count):
                re[i] = im[i] = 0.0
            for n in range(len(row) - 1, -1, -1):
                term = row[n] * (1 if power == 0 else n if power == 1 else n * n)
                for i in range(count):
                    re[i], im[i] = re[i] * cos[i] + im[i] * sin[i] + term, im[i] * cos[i] - re[i] * sin[i]
        for i in range(count):
            sums[0, i] += real[0, i] ** 2 + imag[0, i] ** 2
            if order:
                sums[1, i] += 2 * (real[0, i] * imag[1, i] - imag[0, i] * real[1, i])
                sums[2, i] += 2 * (
                    real[1, i] ** 2 + imag[1, i] ** 2 - real[0, i] * real[2, i] - imag[0, i] * imag[2, i]
                )


@kernel
def _find(rows: Floats, cells: Floats, sign: float, w: Floats, sums: Floats) -> None:
    """Fill `w` (m,) and `sums` (3, m), as in `_powers`, for `cells` (m * _SAMPLES + 1,)."""
    sampled, low, high = np.empty((3, len(cells))), np.empty(len(w)), np.empty(len(w))
    _powers(rows, cells, ZERO, sampled)
    for cell in range(len(w)):
        best = first = cell * _SAMPLES
        for i in range(first + 1, first + _SAMPLES + 1):
            if sign * sampled[0, i] > sign * sampled[0, best]:
                best = i
        w[cell], low[cell], high[cell] = (
            cells[best],
            cells[max(best - 1, first)],
            cells[min(best + 1, first + _SAMPLES)],
        )
    for step in range(_NEWTON_STEPS + 1):
        _powers(rows, w, ZERO + 2, sums)
        for cell in range(len(w)):
            if step < _NEWTON_STEPS and sign * sums[2, cell] < 0:
                w[cell] = min(max(w[cell] - sums[1, cell] / sums[2, cell], low[cell]), high[cell])


@kernel
def _add_gradients(rows: Floats, w: Floats, magnitude: Floats, columns: Ints, gradients: Floats) -> None:
    """Shapes: `rows` and `columns` (K, L); `w` and `magnitude` (m,); `gradients` (m, count)."""
    length = rows.shape[1]
    cos, sin = np.empty(length), np.empty(length)
    for i in range(len(w)):
        c, s, turn_cos, turn_sin = 1.0, 0.0, math.cos(w[i]), math.sin(w[i])
        for n in range(length):
            cos[n], sin[n] = c, s
            c, s = c * turn_cos - s * turn_sin, s * turn_cos + c * turn_sin
        for k in range(len(rows)):
            re, im = dot(rows[k], cos) / magnitude[i], dot(rows[k], sin) / magnitude[i]
            for n in range(length):
                gradients[i, columns[k, n]] += re * cos[n] + im * sin[n]
