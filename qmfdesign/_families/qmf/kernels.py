"""The metrics and their gradients, as defined in docs/reference/metrics.md.

`b` is the inner-first half of a prototype, whose amplitude is A(w) = sum of 2 b[k] cos((k + 1/2) w).

Throughout, `b` is (half,), `table` (4, half), `grid` (2, points), `rule` (2, nodes) and `metrics` (METRIC_COUNT,).
`extrema` is (3, count), as `find_extrema` gives it. `measure`, `distortion_range` and what they call also run in the
interpreter, and must round alike there: they write no powers and no complex numbers.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from optim._support.jit import kernel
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
    half_phasors,
    sample,
)

# Positions in a vector of metrics, and rows of their Jacobian.
E_R, E_P, E_S, DELTA_P, DELTA_S, T_T, OMEGA_P, OMEGA_S = range(8)
METRIC_COUNT = 8


class Tables(NamedTuple):
    """What depends on a filter's length alone: the bracketing grid, and a quadrature rule on [0, 1]."""

    grid: Floats
    rule: Floats  # Two rows: the nodes and the weights.


@lru_cache(maxsize=16)
def tables_for(half_length: int) -> Tables:
    # Enough Gauss-Legendre nodes to integrate A^2 over half the axis to well below rounding error. Its
    # closed form would cancel badly above about 120 dB; a sum of squares cannot.
    """The grid and the quadrature rule for a prototype of ``2 * half_length`` taps."""
    nodes, weights = np.polynomial.legendre.leggauss(half_length + 24)
    return Tables(bracketing_grid(half_length), np.array([(nodes + 1) / 2, weights / 2]))


def interpreter_seconds(half_length: int) -> float:
    """Roughly what `measure` or `distortion_range` takes uncompiled: each sums every term at every grid point."""
    return 3e-5 * half_length * (half_length + 4)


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
def reconstruction_residuals(b: Floats, residuals: Floats, jacobian: Floats) -> None:
    """Fill in the r (half,) for which E_r = r.r (Parseval's theorem on T - 1), and its Jacobian (half, half)."""
    half = len(b)
    series = distortion_series(b)
    for k in range(half):
        weight = math.sqrt(math.pi / 2) if k else math.sqrt(math.pi)
        residuals[k] = weight * series[k]
        for i in range(half):
            later = b[i + 2 * k] if i + 2 * k < half else 0.0
            mirrored = i - 2 * k if i >= 2 * k else 2 * k - i - 1
            earlier = b[mirrored] if mirrored < half else 0.0
            jacobian[k, i] = weight * (8 if k else 4) * (later + earlier)


@kernel
def amplitude_table(b: Floats) -> Floats:
    """The (4, half) `derivative_table` of A."""
    doubled = np.empty(len(b))
    for k in range(len(b)):
        doubled[k] = 2 * b[k]
    return derivative_table(doubled, 0.5)


@kernel
def _band_phasors(low: float, high: float, rule: Floats) -> Floats:
    """The (2, nodes) phasors of the quadrature nodes, moved to the band from `low` to `high`."""
    w = np.empty(rule.shape[1])
    for j in range(len(w)):
        w[j] = low + (high - low) * rule[0, j]
    return half_phasors(w)


@kernel
def _band_energy(table: Floats, target: float, low: float, high: float, rule: Floats) -> float:
    """The integral of (A - target)^2 from `low` to `high`."""
    amplitude = sample(table, 0.5, VALUE, _band_phasors(low, high, rule))
    total = 0.0
    for j in range(len(amplitude)):
        error = amplitude[j] - target
        total += rule[1, j] * (error * error)
    return total * (high - low)


@kernel
def _falling_edge(table: Floats, level: float, low: float, top: float, high: float, bottom: float) -> float:
    """Where A, which is `top` at `low` and `bottom` at `high`, falls through `level`."""
    if top <= level + 1e-16:
        return low
    if bottom >= level:
        return high
    # Near either end A is close to a parabola, which gives Newton's method a good start.
    guess = low + (high - low) * math.acos(2 * (level - bottom) / (top - bottom) - 1) / math.pi
    return find_crossing(table, 0.5, VALUE, level, low, high, guess)


@kernel
def passband_count(extrema: Floats) -> int:
    """How many of the extrema lie below pi / 2."""
    count = 0
    while count < extrema.shape[1] and extrema[0, count] < math.pi / 2:
        count += 1
    return count


@kernel
def measure(b: Floats, grid: Floats, rule: Floats, metrics: Floats) -> Floats:
    """Fill in `metrics`, and return the extrema of A."""
    series = distortion_series(b)
    total = 2 * (series[0] * series[0])
    for k in range(1, len(b)):
        total += series[k] * series[k]
    metrics[E_R] = total * math.pi / 2

    table = amplitude_table(b)
    extrema = find_extrema(table, 0.5, grid)
    split = passband_count(extrema)
    delta_p, delta_s = 0.0, 0.0
    for i in range(split):
        delta_p = max(delta_p, abs(extrema[1, i] - 1))
    for i in range(split, extrema.shape[1]):
        delta_s = max(delta_s, abs(extrema[1, i]))
    low, top = extrema[0, split - 1], extrema[1, split - 1]
    # With no stopband extremum, A falls all the way to its zero at pi.
    high, bottom = (extrema[0, split], extrema[1, split]) if split < extrema.shape[1] else (math.pi, 0.0)
    omega_p = _falling_edge(table, 1 - delta_p, low, top, high, bottom)
    omega_s = _falling_edge(table, delta_s, low, top, high, bottom)

    metrics[E_P] = _band_energy(table, 1.0, 0.0, omega_p, rule)
    metrics[E_S] = _band_energy(table, 0.0, omega_s, math.pi, rule)
    metrics[DELTA_P], metrics[DELTA_S] = delta_p, delta_s
    metrics[OMEGA_P], metrics[OMEGA_S], metrics[T_T] = omega_p, omega_s, omega_s - omega_p
    return extrema


@kernel
def add_amplitude_gradient(row: Floats, w: float, weight: float) -> None:
    """Add `weight` times the gradient of A(w) to `row` (half,). At an extremum, that is the peak's gradient too."""
    real, imag = math.cos(w / 2), math.sin(w / 2)
    cos, sin = real * real - imag * imag, 2 * (real * imag)
    for k in range(len(row)):
        row[k] += 2 * weight * real
        real, imag = real * cos - imag * sin, real * sin + imag * cos


@kernel
def _add_energy_gradient(row: Floats, table: Floats, target: float, low: float, high: float, rule: Floats) -> None:
    """Add to `row` (half,) the gradient of a band's energy with its edges held still."""
    phasors = _band_phasors(low, high, rule)
    amplitude = sample(table, 0.5, VALUE, phasors)
    count = len(amplitude)
    cos, sin, real, imag = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    for j in range(count):
        weight = 4 * (high - low) * (amplitude[j] - target)
        c, s = phasors[0, j], phasors[1, j]
        cos[j], sin[j], real[j], imag[j] = c * c - s * s, 2 * c * s, weight * c, weight * s
    for k in range(len(row)):
        row[k] += dot(real, rule[1])
        for j in range(count):
            real[j], imag[j] = real[j] * cos[j] - imag[j] * sin[j], real[j] * sin[j] + imag[j] * cos[j]


@kernel
def gradients(b: Floats, rule: Floats, metrics: Floats, extrema: Floats) -> Floats:
    """The (METRIC_COUNT, half) Jacobian of the `metrics` from `measure`. A ripple's row is its highest peak's."""
    half = len(b)
    jacobian = np.zeros((METRIC_COUNT, half))
    residuals, slopes = np.empty(half), np.empty((half, half))
    reconstruction_residuals(b, residuals, slopes)
    for k in range(half):
        for i in range(half):
            jacobian[E_R, i] += 2 * residuals[k] * slopes[k, i]

    table = amplitude_table(b)
    split = passband_count(extrema)
    for band in range(2):
        ripple, edge, energy = (DELTA_S, OMEGA_S, E_S) if band else (DELTA_P, OMEGA_P, E_P)
        first, last = (split, extrema.shape[1]) if band else (0, split)
        target, side = (0.0, 1.0) if band else (1.0, -1.0)
        for i in range(first, last):
            deviation = extrema[1, i] - target
            if abs(deviation) == metrics[ripple]:
                add_amplitude_gradient(jacobian[ripple], extrema[0, i], 1.0 if deviation > 0 else -1.0)
                break
        low, high = (metrics[edge], math.pi) if band else (0.0, metrics[edge])
        _add_energy_gradient(jacobian[energy], table, target, low, high, rule)
        # The edge solves A(edge) = target + side * ripple; differentiate that implicitly.
        slope = derivative_pair(table, 0.5, SLOPE, metrics[edge])[0]
        if slope < -1e-12:
            add_amplitude_gradient(jacobian[edge], metrics[edge], -1 / slope)
            for k in range(half):
                jacobian[edge, k] += side * jacobian[ripple, k] / slope
                jacobian[energy, k] -= side * metrics[ripple] ** 2 * jacobian[edge, k]
    for k in range(half):
        jacobian[T_T, k] = jacobian[OMEGA_S, k] - jacobian[OMEGA_P, k]
    return jacobian


@kernel
def distortion_range(b: Floats, grid: Floats) -> tuple[float, float]:
    """The least and the greatest value of T(w) - 1."""
    table = derivative_table(distortion_series(b), 0.0)
    extrema = find_extrema(table, 0.0, grid)
    least = greatest = derivative_pair(table, 0.0, VALUE, math.pi)[0]
    for i in range(extrema.shape[1]):
        least, greatest = min(least, extrema[1, i]), max(greatest, extrema[1, i])
    return least, greatest
