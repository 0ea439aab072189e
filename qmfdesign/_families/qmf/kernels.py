"""The metrics of docs/reference/metrics.md, the ripple peaks behind them, and the gradients of both.

`b` (half,) is the inner-first half of a prototype, whose amplitude is A(w) = sum of 2 b[k] cos((k + 1/2) w).

`measure` fills a vector of values and its Jacobian, `slopes`. The metrics come first, and then A at a fixed edge. The
largest of several peaks is not a smooth function, so a search holds each peak by itself, and they have the other rows:
two for A(0), a block for each band and, if there is room, a last block for T. A band's block counts its peaks from the
transition band outwards, where they are least likely to come and go. A row that has no peak stays zero.

These kernels also run in the interpreter, and must round alike there: they write no powers and no complex numbers.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from optim._support.jit import ZERO, kernel
from optim._support.linalg import dot
from optim._support.types import Floats
from qmfdesign._dsp.series import (
    SLOPE,
    VALUE,
    bracketing_grid,
    derivative_pair,
    derivative_table,
    find_crossing,
    find_extrema,
)

# The rows of `values` and `slopes`. Adding 1 to a passband's row gives the stopband's.
E_R, E_P, E_S, DELTA_P, DELTA_S, T_T, OMEGA_P, OMEGA_S, RIPPLE_DB, AT_EDGE = (ZERO + row for row in range(10))
FIRST_PEAK = AT_EDGE + 1
DB_PER_NEPER = 20 / math.log(10)
# T is taken to be at least this, so that a search never meets the logarithm of zero.
LEAST_GAIN = 1e-12


class Tables(NamedTuple):
    """What depends on a filter's length alone: the bracketing grid, and a quadrature rule on [0, 1]."""

    grid: Floats
    rule: Floats  # Two rows: the nodes and the weights.


@lru_cache(maxsize=16)
def tables_for(half_length: int) -> Tables:
    """The grid and the quadrature rule for a prototype of ``2 * half_length`` taps."""
    # Enough Gauss-Legendre nodes to integrate A^2 over half the axis to well below rounding error. Its
    # closed form would cancel badly above about 120 dB; a sum of squares cannot.
    nodes, weights = np.polynomial.legendre.leggauss(half_length + 24)
    return Tables(bracketing_grid(half_length), np.array([(nodes + 1) / 2, weights / 2]))


def peak_counts(half_length: int, with_ripple: bool) -> tuple[int, int, int]:
    """The rows for the peaks of the passband with A(0), the stopband and T: all that such a filter usually has."""
    block = half_length // 2 + 2
    return 2 + block, block, half_length + 3 if with_ripple else 0


def row_count(half_length: int, with_ripple: bool) -> int:
    return FIRST_PEAK + sum(peak_counts(half_length, with_ripple))


def interpreter_seconds(half_length: int) -> float:
    """Roughly what `measure` takes uncompiled: it sums every term of A and T at every grid point."""
    return 6e-5 * half_length * (half_length + 4)


@kernel
def distortion_series(b: Floats) -> Floats:
    """The t (half,) in T(w) - 1 = sum of t[k] cos(2 k w): multiples of the even autocorrelation lags."""
    half = len(b)
    taps = np.empty(2 * half)
    for k in range(half):
        taps[half + k] = taps[half - 1 - k] = b[k]
    series = np.empty(half)
    for k in range(half):
        series[k] = 8 * dot(taps[: half - k], taps[2 * k :])  # The other half of the sum mirrors this one.
    series[0] = series[0] / 2 - 1
    return series


@kernel
def measure(b: Floats, grid: Floats, rule: Floats, edge: float, values: Floats, slopes: Floats) -> None:
    """Fill in `values` (rows,) and `slopes` (rows, half), which start as zeros. `slopes` may have no columns.

    There are `row_count` rows, and the ripple is measured only if T's peaks have theirs.
    """
    series, amplitude = distortion_series(b), derivative_table(b, 2.0, 0.5)
    _reconstruction_error(b, series, values, slopes)
    _set_row(values, slopes, AT_EDGE, edge, 1.0, derivative_pair(amplitude, 0.5, VALUE, edge)[0])

    extrema = find_extrema(amplitude, 0.5, grid)
    split = ZERO
    while split < len(extrema) and extrema[split, 0] < math.pi / 2:
        split += 1
    block = len(b) // 2 + 2
    for band in range(2):
        _band_peaks(extrema, split, band, block, values, slopes)
        _band_edge(amplitude, extrema, split, band, values, slopes)
        _band_energy(amplitude, rule, band, values, slopes)
    values[T_T] = values[OMEGA_S] - values[OMEGA_P]
    _add_row(slopes, T_T, OMEGA_S, 1.0)
    _add_row(slopes, T_T, OMEGA_P, -1.0)

    first = FIRST_PEAK + 2 + 2 * block
    if first < len(values):
        _distortion_peaks(amplitude, derivative_table(series, 1.0, 0.0), grid, first, values, slopes)


@kernel
def _reconstruction_error(b: Floats, series: Floats, values: Floats, slopes: Floats) -> None:
    """E_r, by Parseval's theorem on T - 1."""
    total = 2 * (series[0] * series[0])
    for k in range(1, len(b)):
        total += series[k] * series[k]
    values[E_R] = total * math.pi / 2
    for i in range(slopes.shape[1]):
        total = series[0] * b[i]
        for j in range(len(b)):
            # Of the two taps that equal b[j], one is an even number of places from b[i].
            lag = i + j + 1 if (i + j) & 1 else abs(i - j)
            total += series[lag >> 1] * b[j]
        slopes[E_R, i] = 8 * math.pi * total


@kernel
def _band_peaks(extrema: Floats, split: int, band: int, block: int, values: Floats, slopes: Floats) -> None:
    """The peaks and the ripple of the passband (0) or the stopband (1). `split` of the `extrema` are the passband's."""
    for place in range(len(extrema) - split if band else split):
        i = split + place if band else split - 1 - place
        w, deviation, side = extrema[i, 0], extrema[i, 1] - (1 - band), extrema[i, 2]
        if abs(deviation) > values[DELTA_P + band]:
            _set_row(values, slopes, DELTA_P + band, w, math.copysign(1.0, deviation), deviation)
        # A maximum is held from above and a minimum from below; A(0) may be either, and is held both ways.
        row = FIRST_PEAK + 2 + band * block + (place if place < block else block - 1)
        if i == 0:
            _set_row(values, slopes, FIRST_PEAK, w, -1.0, deviation)
            _set_row(values, slopes, FIRST_PEAK + 1, w, 1.0, deviation)
        elif place < block or side * deviation > values[row]:  # Peaks past the end of a block share its last row.
            _set_row(values, slopes, row, w, side, deviation)


@kernel
def _band_edge(amplitude: Floats, extrema: Floats, split: int, band: int, values: Floats, slopes: Floats) -> None:
    """Where A falls through 1 - delta_p, or through delta_s, between the extrema on either side of pi / 2."""
    low, top = extrema[split - 1, 0], extrema[split - 1, 1]
    high, bottom = math.pi, 0.0  # With no stopband extremum, A falls all the way to its zero at pi.
    if split < len(extrema):
        high, bottom = extrema[split, 0], extrema[split, 1]
    side = 2.0 * band - 1
    level = 1 - band + side * values[DELTA_P + band]
    if top <= level + 1e-16:
        edge = low
    elif bottom >= level:
        edge = high
    else:
        # Near either end A is close to a parabola, which gives Newton's method a good start.
        guess = low + (high - low) * math.acos(2 * (level - bottom) / (top - bottom) - 1) / math.pi
        edge = find_crossing(amplitude, 0.5, VALUE, level, 1.0, low, high, guess)
    values[OMEGA_P + band] = edge
    slope = derivative_pair(amplitude, 0.5, SLOPE, edge)[0]
    if slope < -1e-12:  # Differentiate A(edge) = level implicitly.
        _add_amplitude_gradient(slopes, OMEGA_P + band, edge, -1 / slope)
        _add_row(slopes, OMEGA_P + band, DELTA_P + band, side / slope)


@kernel
def _band_energy(amplitude: Floats, rule: Floats, band: int, values: Floats, slopes: Floats) -> None:
    """The integral of (A - 1)^2 up to the passband's edge, or of A^2 from the stopband's."""
    edge, ripple = values[OMEGA_P + band], values[DELTA_P + band]
    low, width = (edge, math.pi - edge) if band else (0.0, edge)
    total = 0.0
    for j in range(rule.shape[1]):
        w, weight = low + width * rule[0, j], rule[1, j]
        error = derivative_pair(amplitude, 0.5, VALUE, w)[0] - (1 - band)
        total += weight * (error * error)
        _add_amplitude_gradient(slopes, E_P + band, w, 2 * width * weight * error)
    values[E_P + band] = total * width
    _add_row(slopes, E_P + band, OMEGA_P + band, (1 - 2 * band) * ripple * ripple)  # The edge moves too.


@kernel
def _distortion_peaks(
    amplitude: Floats, distortion: Floats, grid: Floats, first: int, values: Floats, slopes: Floats
) -> None:
    """The peaks of 20 log10 T, in the rows from `first` on, and the reconstruction ripple, which gets no gradient."""
    extrema = find_extrema(distortion, 0.0, grid)  # In terms of 2 w, since T is symmetric about pi / 2.
    for place in range(len(extrema) + 3):
        if place < 4:  # Each end may be a maximum or a minimum, and is held both ways.
            angle, side = math.pi if place < 2 else 0.0, 1.0 if place & 1 else -1.0
        else:
            angle, side = extrema[3 - place, 0], extrema[3 - place, 2]
        gain = 1 + derivative_pair(distortion, 0.0, VALUE, angle)[0]
        if gain < LEAST_GAIN:
            gain = LEAST_GAIN
        deviation = side * 20 * math.log10(gain)
        if abs(deviation) > values[RIPPLE_DB]:
            values[RIPPLE_DB] = abs(deviation)
        if first + place < len(values):
            values[first + place] = deviation
            for w in (angle / 2, math.pi - angle / 2):
                weight = 2 * side * DB_PER_NEPER / gain * derivative_pair(amplitude, 0.5, VALUE, w)[0]
                _add_amplitude_gradient(slopes, first + place, w, weight)


@kernel
def _set_row(values: Floats, slopes: Floats, row: int, w: float, side: float, deviation: float) -> None:
    """Make `row` hold `side` times a `deviation` of A at `w`. At an extremum, the peak has A's own gradient."""
    values[row] = side * deviation
    for k in range(slopes.shape[1]):
        slopes[row, k] = 0.0
    _add_amplitude_gradient(slopes, row, w, side)


@kernel
def _add_amplitude_gradient(slopes: Floats, row: int, w: float, weight: float) -> None:
    """Add `weight` times the gradient of A(w) to a row."""
    real, imag = math.cos(w / 2), math.sin(w / 2)
    cos, sin = real * real - imag * imag, 2 * (real * imag)
    for k in range(slopes.shape[1]):
        slopes[row, k] += 2 * weight * real
        real, imag = real * cos - imag * sin, real * sin + imag * cos


@kernel
def _add_row(slopes: Floats, row: int, other: int, weight: float) -> None:
    for k in range(slopes.shape[1]):
        slopes[row, k] += weight * slopes[other, k]
