"""The Lagrangian dynamic system: its state and its right-hand side.

    dx/dt = -metric * grad_x L(x, m) - pull * (x - lead(t)),    dm/dt = grad_m L(x, m)

These are equations 27 to 29 of Wah and Wang (1999) and, with a pull, Novel's 31 to 33. A variable that reaches
a bound rests there until the flow turns inwards.

With n variables and m rows, `y`, `rate` and a step are (n + m,), and `slopes` is (1 + m, n).
"""

import math
from typing import NamedTuple

import numpy as np

from optim._methods.lagrangian.terms import term
from optim._support.jit import kernel
from optim._support.types import Floats, Ints

# `Flow.clock`: the next step's length, time and steps into this iteration, and steps since the Hessian was renewed.
STEP, ELAPSED, STEPS, AGE, ENDING = range(5)
GOING, CONVERGED, STUCK, DIVERGED = range(4)
# A sample: these figures, and then y.
FUN, MAXCV, SCALED_MAXCV, LAGRANGIAN, DURATION, POSITION = range(6)
# The columns of `terms`: the five derivatives that `term` gives.
FORCE, RATE, STIFFNESS, COUPLING, DECAY = range(5)

# An implicit step this long is a Newton step already.
LONGEST_STEP = 1e6


class Flow(NamedTuple):
    """The state of a trajectory, which `advance` changes in place.

    Attributes:
        y: x, and then a multiplier for each row.
        kinds: How each row enters the Lagrangian.
        unconverted: A converted row's multiplier under MaxQ, to which it returns if the row leaves its boundary.
        scales: The objective's weight, and then each row's.
        reach: The size of a long move along each variable.
        metric: Each variable's speed for a unit gradient.
        hessian: Second derivatives of the objective and the rows, weighted as they were when last renewed.
        values, slopes: The oracle's, at x; `values` ends with the largest violation.
        noise: The relative error of a derivative.
    """

    y: Floats
    kinds: Ints
    unconverted: Floats
    scales: Floats
    reach: Floats
    metric: Floats
    hessian: Floats
    values: Floats
    slopes: Floats
    noise: float
    clock: Floats


class Controls(NamedTuple):
    """The integrator's settings.

    Attributes:
        interval: The time of an iteration. With 0, it is a unit of time or ten steps, and a step may run over.
        accuracy: The error allowed in a step, relative to `reach`.
        rest: The flow has converged when the gradient of L is below this fraction of the objective's part in it.
        floor: What `rest` allows beyond that.
        divergence: A larger violation ends the flow.
        pull: Novel's mu_t. Its variable scaling holds each variable's speed down the gradient to as many reaches.
    """

    interval: float
    accuracy: float
    rest: float = 0.0
    floor: float = 0.0
    divergence: float = math.inf
    pull: float = 0.0


class Step(NamedTuple):
    """The integrator's work arrays for one step.

    Attributes:
        pieces, springs: (m,) The kind that each row has during the step, and the stiffness of any spring that stands
            in for it. See `revise_active_set`.
        terms, trial_terms: (m, 5) The derivatives of each row's term, by the unscaled row, at the step's two ends.
        gradient: (n,) Of L in x.
        damping, resting: (n,) Novel's factor on each variable's speed, and whether a bound holds the variable.
        factor: (n, n) The Cholesky factor of the stages' linear system.
        vectors: (5, n + m) dy/dt, the step's end, its two stages, and room for any kernel's own use.
    """

    pieces: Ints
    springs: Floats
    terms: Floats
    trial_terms: Floats
    gradient: Floats
    damping: Floats
    resting: Floats
    factor: Floats
    vectors: Floats


def new_step(n: int, m: int) -> Step:
    by_row = np.empty(m, np.int64), np.empty(m), np.empty((m, 5)), np.empty((m, 5))
    return Step(*by_row, np.empty(n), np.ones(n), np.empty(n), np.empty((n, n)), np.empty((5, n + m)))


def new_clock(first_step: float) -> Floats:
    return np.array([first_step, 0.0, 0.0, math.inf, GOING])


@kernel
def lagrangian_gradient(flow: Flow, step: Step, y: Floats, values: Floats, slopes: Floats, terms: Floats) -> float:
    """Return L on the step's pieces, and fill in `terms` and the step's gradient."""
    level, n = flow.scales[0] * values[0], len(flow.reach)
    for row in range(len(terms)):
        scale, spring = flow.scales[row + 1], step.springs[row]
        value, force, rate, stiffness, coupling, decay = term(step.pieces[row], scale * values[row + 1], y[n + row])
        level += value
        terms[row, FORCE], terms[row, RATE], terms[row, STIFFNESS] = scale * force, rate, scale * scale * stiffness
        terms[row, COUPLING], terms[row, DECAY] = scale * coupling, decay
        if spring > 0:
            terms[row, FORCE], terms[row, STIFFNESS] = spring * values[row + 1], spring
    sum_forces(flow.scales[0], terms, slopes, step.gradient)
    return float(level)


@kernel
def sum_forces(weight: float, terms: Floats, slopes: Floats, gradient: Floats) -> None:
    for i in range(len(gradient)):
        gradient[i] = weight * slopes[0, i]
    for row in range(len(terms)):
        force = terms[row, FORCE]
        if force:
            for i in range(len(gradient)):
                gradient[i] += force * slopes[row + 1, i]


@kernel
def right_hand_side(
    flow: Flow, controls: Controls, step: Step, y: Floats, terms: Floats, lead: Floats, elapsed: float, rate: Floats
) -> None:
    """Fill `rate` with dy/dt, at `elapsed` into an iteration that takes the leading point from lead[0] to lead[1]."""
    n = len(flow.reach)
    for i in range(n):
        rate[i] = -flow.metric[i] * step.damping[i] * step.gradient[i]
        if controls.pull:
            share = elapsed / controls.interval
            rate[i] -= controls.pull * (y[i] - (1 - share) * lead[0, i] - share * lead[1, i])
    for row in range(len(terms)):
        rate[n + row] = terms[row, RATE]


@kernel
def at_rest(flow: Flow, controls: Controls, rate: Floats, resting: Floats, tolerance: float) -> bool:
    if flow.values[-1] > 0.5 * tolerance:
        return False
    drive = residual = 0.0
    for i in range(len(resting)):
        span = max(flow.reach[i], abs(flow.y[i]))
        drive = max(drive, abs(flow.slopes[0, i]) * span)
        if not resting[i]:
            residual = max(residual, abs(rate[i]) * span / flow.metric[i])
    for i in range(len(resting), len(rate)):
        residual = max(residual, abs(rate[i]))
    allowed = controls.rest * drive + controls.floor + flow.noise * abs(flow.values[0])
    return bool(residual <= flow.scales[0] * allowed + 1e-14)
