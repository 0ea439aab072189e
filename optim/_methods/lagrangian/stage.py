"""The linear system of one ROS2 stage, and the constraints that are active in it. flow.py gives the shapes."""

import math

from optim._core.oracle import Oracle
from optim._methods.lagrangian.flow import COUPLING, DECAY, STIFFNESS, Flow, Step
from optim._methods.lagrangian.terms import ENGAGED, MAXQ, RELEASED, SLACK, term
from optim._support.jit import kernel
from optim._support.types import Floats

# The value that makes ROS2 L-stable.
GAMMA = 1 + math.sqrt(0.5)


@kernel
def revise_active_set(oracle: Oracle, flow: Flow, step: Step, near: float, tau: float, first: Floats) -> bool:
    """Make the step implicit in which constraints are in play, by where it would end. Returns whether any changed.

    A long step would otherwise leap over a boundary and be thrown back, for ever. A slack row is given the smooth
    piece on which the step ends. A MaxQ row that it would enter stands in as a spring, of the stiffness in `springs`.
    """
    pieces, springs, terms, resting = step.pieces, step.springs, step.terms, step.resting
    n, changed = len(resting), False
    for i in range(n):
        gap = oracle.box[1 if first[i] > 0 else 0, i] - flow.y[i]
        if not resting[i] and abs(gap) < min(tau * abs(first[i]), near * flow.reach[i]):
            # It arrives at its bound with the end of the step, and a hair past it so that rounding leaves no gap.
            resting[i], first[i], changed = 1.0, gap * (1 + 1e-12) * GAMMA / tau, True
    for row in range(len(pieces)):
        if flow.kinds[row] not in (SLACK, MAXQ):
            continue
        scale, g = flow.scales[row + 1], flow.values[row + 1]
        for i in range(n):
            g += tau * first[i] * flow.slopes[row + 1, i]
        multiplier = flow.y[n + row] + tau * first[n + row]
        if flow.kinds[row] == SLACK:
            engaged = multiplier + scale * g > 0
            if engaged != (terms[row, STIFFNESS] > 0):
                pieces[row], changed = ENGAGED if engaged else RELEASED, True
        elif g > 0 and terms[row, STIFFNESS] == 0 and springs[row] == 0:
            springs[row], changed = scale * term(flow.kinds[row], scale * g, multiplier)[1] / g + 1e-300, True
        elif g < 0 and springs[row] > 0:
            springs[row], changed = -1.0, True
    return changed


@kernel
def _stiffness(terms: Floats, row: int, tau: float) -> float:
    """A row's stiffness over a step of `tau`, once its multiplier has been eliminated."""
    return float(terms[row, STIFFNESS] + tau * terms[row, COUPLING] ** 2 / (1 + tau * terms[row, DECAY]))


@kernel
def factorise(flow: Flow, step: Step, pull: float, tau: float) -> bool:
    """Cholesky's factor of ``I - tau * Jacobian``, with the multipliers eliminated and the metric divided out.

    It fails where the step is too long to follow a fall along negative curvature. An implicit method would
    otherwise settle on a maximum as readily as on a minimum.
    """
    n, terms, resting, factor = len(flow.reach), step.terms, step.resting, step.factor
    for i in range(n):
        for j in range(i + 1):
            factor[i, j] = flow.hessian[i, j]
        factor[i, i] += (1 / tau + pull) / (flow.metric[i] * step.damping[i])
    for row in range(len(terms)):
        stiffness = _stiffness(terms, row, tau)
        for i in range(n):
            part = stiffness * flow.slopes[row + 1, i]
            if part and not resting[i]:
                for j in range(i + 1):
                    factor[i, j] += part * flow.slopes[row + 1, j]
    for i in range(n):
        for j in range(i + 1):
            if resting[i] or resting[j]:
                factor[i, j] = i == j
                continue
            rest = factor[i, j]
            for k in range(j):
                rest -= factor[i, k] * factor[j, k]
            if j < i:
                factor[i, j] = rest / factor[j, j]
            elif 0 < rest < math.inf:
                factor[i, i] = math.sqrt(rest)
            else:
                return False
    return True


@kernel
def solve_stage(flow: Flow, step: Step, tau: float, right: Floats, k: Floats) -> None:
    """Solve ``(I - tau * Jacobian) k = right``. The entries of `k` for resting variables are given."""
    n, terms, resting, factor = len(flow.reach), step.terms, step.resting, step.factor
    free = step.vectors[-1]
    for i in range(n):
        free[i] = right[i] / (tau * flow.metric[i] * step.damping[i])
    for j in range(n):
        if resting[j] and k[j]:
            for i in range(n):
                free[i] -= flow.hessian[j, i] * k[j]
    for row in range(len(terms)):
        stiffness = _stiffness(terms, row, tau)
        if stiffness:
            part = terms[row, COUPLING] * right[n + row] / (1 + tau * terms[row, DECAY])
            for i in range(n):
                part += stiffness * flow.slopes[row + 1, i] * k[i] if resting[i] else 0.0
            for i in range(n):
                free[i] -= part * flow.slopes[row + 1, i]
    for i in range(n):
        rest = free[i]
        for j in range(i):
            rest -= factor[i, j] * free[j]
        free[i] = 0.0 if resting[i] else rest / factor[i, i]
    for i in range(n - 1, -1, -1):
        if not resting[i]:
            solved = k[i] = free[i] / factor[i, i]
            for j in range(i):
                free[j] -= factor[i, j] * solved
    for row in range(len(terms)):
        change = 0.0
        if terms[row, COUPLING]:
            for i in range(n):
                change += flow.slopes[row + 1, i] * k[i]
        k[n + row] = (right[n + row] + tau * terms[row, COUPLING] * change) / (1 + tau * terms[row, DECAY])
