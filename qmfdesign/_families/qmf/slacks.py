"""The filter problem's constraints, as slacks that are positive where a bound is met.

There is one slack for each entry of a vector of metrics, two for A(0), and then a block for each band with
a slack for each ripple peak, since the largest peak is not a smooth function. A block counts its peaks
from the transition band outwards, where they are least likely to come and go. If the reconstruction
ripple is bounded or minimised, a last block does the same for the peaks of T.
"""

import math

import numpy as np

from optim._support.jit import kernel
from optim._support.types import Floats
from qmfdesign._dsp.series import VALUE, derivative_pair, derivative_table, find_extrema
from qmfdesign._families.qmf.kernels import (
    DELTA_P,
    DELTA_S,
    METRIC_COUNT,
    add_amplitude_gradient,
    amplitude_table,
    distortion_series,
    gradients,
    measure,
    passband_count,
)

# The search's vectors of metrics, limits and weights have one more entry, the reconstruction ripple in dB.
# The limits then end with a fixed stopband edge, and the most that A may be there. If that is infinite, A is held
# there as a stopband peak is.
RIPPLE_DB, FIXED_EDGE, EDGE_AMPLITUDE = METRIC_COUNT, METRIC_COUNT + 1, METRIC_COUNT + 2
DB_PER_NEPER = 20 / math.log(10)

_FIRST_PEAK = METRIC_COUNT + 2
_UNUSED = 2.0  # The slack of a row that holds nothing: positive, so that it is never active.


def slack_count(half_length: int, with_ripple: bool) -> int:
    """How many slacks `fill_slacks` fills. Each block has room for every peak that such a filter usually has."""
    return _FIRST_PEAK + 2 * (half_length // 2 + 2) + (half_length + 3 if with_ripple else 0)


@kernel
def _fill_ripple_slacks(
    b: Floats, grid: Floats, limit: float, weight: float, slacks: Floats, jacobian: Floats
) -> float:
    """Return the reconstruction ripple, and hold each peak of ``weight * 20 log10 T`` within `limit`.

    `b` is (half,), `slacks` is the last block (half + 3,), and `jacobian` is that block's rows.
    """
    amplitude, distortion = amplitude_table(b), derivative_table(distortion_series(b), 0.0)
    extrema = find_extrema(distortion, 0.0, grid)  # In terms of 2 w, since T is symmetric about pi / 2.
    ripple, count = 0.0, extrema.shape[1]
    for row in range(min(count + 3, len(slacks))):
        if row < 4:  # Each end may be a maximum or a minimum, and is held both ways.
            angle, side = math.pi if row < 2 else 0.0, 1.0 if row % 2 else -1.0
        else:
            angle, side = extrema[0, count + 3 - row], extrema[2, count + 3 - row]
        gain = max(1 + derivative_pair(distortion, 0.0, VALUE, angle)[0], 1e-12)
        deviation = side * DB_PER_NEPER * math.log(gain)
        ripple, slacks[row] = max(ripple, deviation), limit - weight * deviation
        for w in (angle / 2, math.pi - angle / 2):
            slope = 2 * derivative_pair(amplitude, 0.5, VALUE, w)[0] * DB_PER_NEPER / gain
            add_amplitude_gradient(jacobian[row, : len(b)], w, -weight * side * slope)
    return ripple


@kernel
def fill_slacks(
    x: Floats,
    grid: Floats,
    rule: Floats,
    limits: Floats,
    weights: Floats,
    objective: int,
    metrics: Floats,
    gradient: Floats,
    slacks: Floats,
    jacobian: Floats,
) -> float:
    """Return the weighted objective at `x`, and fill in the metrics, its gradient, the slacks and their Jacobian.

    A metric's slack is ``weight * (limit - value)``, and a zero weight means that it is free. When the
    objective is a ripple, `x` has one more entry after the taps: that ripple's weighted limit.
    `gradient` and `jacobian` must start as zeros.

    Shapes: `x` and `gradient` (n,), where n is half or half + 1; `grid` (2, points); `rule` (2, nodes); `limits`
    (METRIC_COUNT + 3,); `weights` and `metrics` (METRIC_COUNT + 1,); `slacks` (slack_count,); `jacobian`
    (slack_count, n).
    """
    ripple_objective = objective in (DELTA_P, DELTA_S, RIPPLE_DB)
    half = len(x) - ripple_objective
    b = x[:half]
    extrema = measure(b, grid, rule, metrics)
    slopes = gradients(b, rule, metrics, extrema)

    for row in range(len(slacks)):
        slacks[row] = _UNUSED
    for row in range(METRIC_COUNT):
        if weights[row] != 0 and limits[row] < np.inf and row not in (DELTA_P, DELTA_S):
            slacks[row] = weights[row] * (limits[row] - metrics[row])
            for k in range(half):
                jacobian[row, k] = -weights[row] * slopes[row, k]

    split = passband_count(extrema)
    block = half // 2 + 2
    for i in range(-1, extrema.shape[1]):
        # A maximum is held from above and a minimum from below; A(0) may be either, and is held both ways.
        if i <= 0:
            row, side = _FIRST_PEAK - 1 + i, 1.0 if i else -1.0
        elif i < split:
            row, side = _FIRST_PEAK + min(split - 1 - i, block - 1), extrema[2, i]
        else:
            row, side = _FIRST_PEAK + block + min(i - split, block - 1), extrema[2, i]
        ripple, target = (DELTA_P, 1.0) if i < split else (DELTA_S, 0.0)
        limit = x[half] if ripple == objective else weights[ripple] * limits[ripple]
        if limit == np.inf:
            continue
        slack = limit - weights[ripple] * side * (extrema[1, max(i, 0)] - target)
        if slacks[row] == _UNUSED or slack < slacks[row]:  # Peaks past the end of a block share its last row.
            slacks[row] = slack
            for k in range(half):
                jacobian[row, k] = 0.0
            add_amplitude_gradient(jacobian[row, :half], extrema[0, max(i, 0)], -weights[ripple] * side)
            if ripple == objective:
                jacobian[row, half] = 1.0

    edge = limits[FIXED_EDGE]
    if limits[EDGE_AMPLITUDE] < np.inf:
        slacks[DELTA_S] = 1 - derivative_pair(amplitude_table(b), 0.5, VALUE, edge)[0] / limits[EDGE_AMPLITUDE]
        add_amplitude_gradient(jacobian[DELTA_S, :half], edge, -1 / limits[EDGE_AMPLITUDE])
    elif edge < np.inf:
        limit = x[half] if objective == DELTA_S else weights[DELTA_S] * limits[DELTA_S]
        slacks[DELTA_S] = limit - weights[DELTA_S] * derivative_pair(amplitude_table(b), 0.5, VALUE, edge)[0]
        add_amplitude_gradient(jacobian[DELTA_S, :half], edge, -weights[DELTA_S])
        if objective == DELTA_S:
            jacobian[DELTA_S, half] = 1.0

    first = _FIRST_PEAK + 2 * block
    if first < len(slacks):
        weight = weights[RIPPLE_DB]
        limit = x[half] if objective == RIPPLE_DB else weight * limits[RIPPLE_DB]
        metrics[RIPPLE_DB] = _fill_ripple_slacks(b, grid, limit, weight, slacks[first:], jacobian[first:])
        for row in range(first, len(slacks)):
            if objective == RIPPLE_DB and slacks[row] != _UNUSED:
                jacobian[row, half] = 1.0

    if ripple_objective:
        gradient[half] = 1.0
        return float(x[half])
    for k in range(half):
        gradient[k] = weights[objective] * slopes[objective, k]
    return float(weights[objective] * metrics[objective])
