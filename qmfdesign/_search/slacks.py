"""The filter problem's constraints, as slacks that are positive where a bound is met.

There is one slack for each entry of a vector of metrics, two for A(0), and then a block for each band with
a slack for each ripple peak, since the largest peak is not a smooth function. A block counts its peaks
from the transition band outwards, where they are least likely to come and go.
"""

import numpy as np

from optim._jit import kernel
from optim._types import Floats
from qmfdesign._metrics.kernels import (
    DELTA_P,
    DELTA_S,
    METRIC_COUNT,
    add_amplitude_gradient,
    gradients,
    measure,
    passband_count,
)

_FIRST_PEAK = METRIC_COUNT + 2
_UNUSED = 2.0


def slack_count(half_length: int) -> int:
    return _FIRST_PEAK + 2 * (half_length // 2 + 2)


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
    """
    ripple_objective = objective in (DELTA_P, DELTA_S)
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
    block = (len(slacks) - _FIRST_PEAK) // 2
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
        slack = limit - weights[ripple] * side * (extrema[1, max(i, 0)] - target)
        if slacks[row] == _UNUSED or slack < slacks[row]:  # Peaks past the end of a block share its last row.
            slacks[row] = slack
            for k in range(half):
                jacobian[row, k] = 0.0
            add_amplitude_gradient(jacobian[row, :half], extrema[0, max(i, 0)], -weights[ripple] * side)
            if ripple == objective:
                jacobian[row, half] = 1.0

    if ripple_objective:
        gradient[half] = 1.0
        return float(x[half])
    for k in range(half):
        gradient[k] = weights[objective] * slopes[objective, k]
    return float(weights[objective] * metrics[objective])
