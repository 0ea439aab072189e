"""The arithmetic of an SQP step. W is `whitening`, and z the step in whitened coordinates.

With n variables and m rows: `jacobian` is (m, n) and W (n, n); `rows`, `penalties` and `multipliers` are (m,); every
other array is (n,).
"""

import math
from typing import NamedTuple

import numpy as np

from optim._methods.sqp.qp import dual_active_set
from optim._support.jit import kernel, lean_kernel
from optim._support.jit.watching import call_haltably
from optim._support.linalg import add_scaled, dot
from optim._support.types import Floats


class Step(NamedTuple):
    """The quadratic model's solution. `z` is the whitened `move`, and `slope` the merit function's along it."""

    move: Floats
    z: Floats
    multipliers: Floats
    slope: float


def solve_step(
    x: Floats, lower: Floats, upper: Floats, gradient: Floats, jacobian: Floats, rows: Floats,
    equalities: int, whitening: Floats, penalties: Floats | None = None, *, allow_overflow: bool = False,
) -> Step | None:  # fmt: skip
    """The SQP step from `x`, or None if the linearised rows cannot all hold. It updates any `penalties` to suit."""
    penalties = np.zeros(len(rows)) if penalties is None else penalties
    z, move, multipliers = np.empty(len(x)), np.empty(len(x)), np.empty(len(rows))
    slope = call_haltably(
        (len(rows) + 2 * len(x)) * len(x) ** 2, _newton_step,
        x, lower, upper, gradient, jacobian, rows, equalities, whitening, penalties, z, move, multipliers,
    )  # fmt: skip
    return Step(move, z, multipliers, slope) if math.isfinite(slope) or (allow_overflow and math.isinf(slope)) else None


def shortest_step(
    x: Floats, lower: Floats, upper: Floats, jacobian: Floats, rows: Floats, equalities: int, scales: Floats
) -> Step | None:
    """The step that meets the linearised rows and is shortest in units of `scales`, or None."""
    return solve_step(x, lower, upper, np.zeros(len(x)), jacobian, rows, equalities, np.diag(scales))


@lean_kernel
def merit(objective: float, rows: Floats, equalities: int, penalties: Floats) -> float:
    """The objective plus each row's violation times its penalty."""
    for i in range(len(rows)):
        if i < equalities or rows[i] > 0:
            objective += penalties[i] * abs(rows[i])
    return objective


@kernel
def _combine(total: Floats, weights: Floats, matrix: Floats) -> None:
    """Set `total` to ``weights @ matrix``, skipping the zero weights."""
    for k in range(len(total)):
        total[k] = 0.0
    for i in range(len(weights)):
        if weights[i] != 0:
            add_scaled(total, weights[i], matrix[i])


@kernel
def _newton_step(
    x: Floats,
    lower: Floats,
    upper: Floats,
    gradient: Floats,
    jacobian: Floats,
    rows: Floats,
    equalities: int,
    whitening: Floats,
    penalties: Floats,
    z: Floats,
    step: Floats,
    multipliers: Floats,
    stop: Floats,
) -> float:
    """Solve the quadratic model into `z`, `step` and `multipliers`, and update `penalties` to suit.

    Returns the merit function's slope along the step, or NaN if the linearised rows cannot all hold.
    """
    count, size = jacobian.shape
    normals = np.empty((count + 2 * size, size))
    offsets = np.empty(count + 2 * size)
    for i in range(count):
        if stop[0]:
            return math.nan
        _combine(normals[i], jacobian[i], whitening)
        offsets[i] = rows[i]
    used = count
    for i in range(size):
        for sign, offset in ((1.0, x[i] - upper[i]), (-1.0, lower[i] - x[i])):
            if offset > -math.inf:
                for k in range(size):
                    normals[used, k] = sign * whitening[i, k]
                offsets[used] = offset
                used += 1
    q = np.empty(size)
    _combine(q, gradient, whitening)
    duals = np.empty(used)
    if not dual_active_set(q, normals[:used], offsets[:used], equalities, z, duals, stop):
        return math.nan

    for i in range(count):
        multipliers[i] = duals[i]
        needed = 1.2 * abs(duals[i])
        penalties[i] = needed if needed > penalties[i] else (penalties[i] + needed) / 2
    slope = -merit(0.0, rows, equalities, penalties)
    for i in range(size):
        step[i] = dot(whitening[i], z)
        slope += q[i] * z[i]
    return slope


@kernel
def update_whitening(
    whitening: Floats,
    s: Floats,
    multipliers: Floats,
    old_gradient: Floats,
    old_jacobian: Floats,
    gradient: Floats,
    jacobian: Floats,
) -> None:
    """The damped BFGS update in product form, ``W += (W s) u'``, after the whitened step `s`."""
    size = len(s)
    change = np.empty(size)  # In the gradient of the Lagrangian.
    for k in range(size):
        change[k] = gradient[k] - old_gradient[k]
    for i in range(len(multipliers)):
        if multipliers[i] != 0:
            for k in range(size):
                change[k] += multipliers[i] * (jacobian[i, k] - old_jacobian[i, k])
    y = np.empty(size)
    _combine(y, change, whitening)
    ss, sy = dot(s, s), dot(s, y)
    if not (ss > 1e-300 and math.isfinite(sy)):
        return
    # Powell's damping keeps the model convex where the Lagrangian is not.
    share = 1.0 if sy >= 0.2 * ss else 0.8 * ss / (ss - sy)
    sy = share * sy + (1 - share) * ss
    u = y
    for k in range(size):
        u[k] = s[k] / (math.sqrt(sy) * math.sqrt(ss)) - (share * y[k] + (1 - share) * s[k]) / sy
    for i in range(size):
        row = whitening[i]
        add_scaled(row, dot(row, s), u)
