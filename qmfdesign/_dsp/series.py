"""Exact extrema and crossings of a cosine series, S(w) = sum over k of c[k] cos((k + offset) w).

Sums use Horner's rule on the unit circle, whose error stays near one rounding of the largest term. The
cheaper Chebyshev recurrence loses digits near 0 and pi, which a 150 dB stopband cannot spare.
"""

import math

import numpy as np

from optim._support.jit import ZERO, kernel
from optim._support.types import Floats

VALUE, SLOPE, CURVATURE = ZERO, ZERO + 1, ZERO + 2

# Grid cells for each term: 16 across an ordinary ripple lobe.
_CELLS_PER_TERM = 16


@kernel
def derivative_table(coefficients: Floats, scale: float, offset: float) -> Floats:
    """The (4, terms) table of `scale` times a series and of its first three derivatives, from (terms,) coefficients.

    Row m holds the coefficients of the m-th derivative: of cosines for even m, and of sines for odd m.
    """
    table = np.empty((4, len(coefficients)))
    for k in range(len(coefficients)):
        frequency = k + offset
        value = scale * coefficients[k]
        slope = -frequency * value
        curvature = frequency * slope
        table[0, k], table[1, k], table[2, k], table[3, k] = value, slope, curvature, -frequency * curvature
    return table


@kernel
def derivative_pair(table: Floats, offset: float, order: int, w: float) -> tuple[float, float]:
    """The derivative of the given order at `w`, and the next one. `table` is (4, terms); `offset` is 0 or 1/2.

    The complex products are written out, so that the interpreter rounds them as compiled code does.
    """
    c, s = math.cos(w / 2), math.sin(w / 2)
    cos, sin = c * c - s * s, 2 * (c * s)
    real = imag = next_real = next_imag = 0.0
    for k in range(table.shape[1] - 1, -1, -1):
        real, imag = real * cos - imag * sin + table[order, k], real * sin + imag * cos
        next_real, next_imag = (
            next_real * cos - next_imag * sin + table[order + 1, k],
            next_real * sin + next_imag * cos,
        )
    if offset:
        real, imag = real * c - imag * s, real * s + imag * c
        next_real, next_imag = next_real * c - next_imag * s, next_real * s + next_imag * c
    return (imag, next_real) if order % 2 else (real, next_imag)


def bracketing_grid(terms: int) -> Floats:
    """The even grid on [0, pi] that `find_extrema` needs for a series of this length.

    Its (4, points) rows are cos(w), sin(w), cos(w / 2) and sin(w / 2).
    """
    w = np.linspace(0, np.pi, _CELLS_PER_TERM * max(terms, 4) + 1)
    c, s = (np.array(list(map(function, w / 2))) for function in (math.cos, math.sin))  # NumPy's vary by processor.
    return np.array([c * c - s * s, 2 * c * s, c, s])


@kernel
def _sample(table: Floats, offset: float, order: int, grid: Floats) -> Floats:
    """The (points,) values of the derivative of the given order, from `table` (4, terms) and `grid` (4, points)."""
    count = grid.shape[1]
    real, imag = np.empty(count), np.empty(count)
    for j in range(count):
        real[j] = imag[j] = 0.0
    for k in range(table.shape[1] - 1, -1, -1):
        term = table[order, k]
        for j in range(count):
            x, y, cos, sin = real[j], imag[j], grid[0, j], grid[1, j]
            real[j], imag[j] = x * cos - y * sin + term, x * sin + y * cos
    if offset:
        for j in range(count):
            x, y, cos, sin = real[j], imag[j], grid[2, j], grid[3, j]
            real[j], imag[j] = x * cos - y * sin, x * sin + y * cos
    return imag if order % 2 else real


@kernel
def find_crossing(
    table: Floats, offset: float, order: int, level: float, sign: float, low: float, high: float, guess: float
) -> float:
    """Where a derivative crosses `level` between `low` and `high`: downwards if `sign` is 1, and upwards if it is -1.

    Newton's method from `guess`, with bisection whenever a step would leave the bracket. `table` is (4, terms).
    """
    w = guess
    for _ in range(80):
        value, slope = derivative_pair(table, offset, order, w)
        if value == level:
            break
        if sign * (value - level) > 0:
            low = w
        else:
            high = w
        step = (level - value) / slope
        if low <= w + step <= high:
            w += step
            if abs(step) * table.shape[1] < 1e-7:  # The error left is of the order of this squared.
                break
        else:
            w = (low + high) / 2
            if high - low < 1e-15:
                break
    return w


@kernel
def find_extrema(table: Floats, offset: float, grid: Floats) -> Floats:
    """Every extremum in [0, pi), in order, as a (count, 3) array: frequency, value, and +1 for a maximum or -1.

    `table` is (4, terms), and `grid` is the result of `bracketing_grid`.
    """
    cells = grid.shape[1] - 1
    width = math.pi / cells
    slopes, curvatures = _sample(table, offset, SLOPE, grid), _sample(table, offset, CURVATURE, grid)
    extrema = np.empty((2 * cells + 1, 3))
    # The slope at 0 is zero by symmetry; what matters is its sign just after.
    slopes[0] = curvatures[0] * width
    _record(extrema, ZERO, table, offset, 0.0, -1.0 if slopes[0] > 0 else 1.0)
    count = ZERO + 1
    for j in range(cells):
        low, high, slope, next_slope, curvature = j * width, (j + 1) * width, slopes[j], slopes[j + 1], curvatures[j]
        sign = 1.0 if slope > 0 else -1.0
        if (slope > 0) != (next_slope > 0):
            guess = low + width * slope / (slope - next_slope)
            w = find_crossing(table, offset, SLOPE, 0.0, sign, low, high, guess)
            _record(extrema, count, table, offset, w, sign)
            count += 1
        elif sign * curvature < 0 < sign * curvatures[j + 1] and abs(slope) < 2 * width * abs(curvature):
            # The slope dips towards zero inside the cell, and may hide a close pair of extrema.
            middle = find_crossing(table, offset, CURVATURE, 0.0, -sign, low, high, low + width / 2)
            if sign * derivative_pair(table, offset, SLOPE, middle)[0] < 0:
                first = find_crossing(table, offset, SLOPE, 0.0, sign, low, middle, (low + middle) / 2)
                second = find_crossing(table, offset, SLOPE, 0.0, -sign, middle, high, (middle + high) / 2)
                _record(extrema, count, table, offset, first, sign)
                _record(extrema, count + 1, table, offset, second, -sign)
                count += 2
    return extrema[:count]


@kernel
def _record(extrema: Floats, row: int, table: Floats, offset: float, w: float, kind: float) -> None:
    extrema[row, 0], extrema[row, 1], extrema[row, 2] = w, derivative_pair(table, offset, VALUE, w)[0], kind
