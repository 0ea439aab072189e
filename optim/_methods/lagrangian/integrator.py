"""A stiff integrator for the system in flow.py, which also gives the arrays' shapes.

The integrator is the L-stable Rosenbrock method ROS2 (Verwer, Spee, Blom and Hundsdorfer 1999), where the paper
has LSODE. It keeps its order with an approximate Jacobian, so the stiff part, which jumps whenever a constraint
comes into play, is exact at every step, while the costly second derivatives are renewed only now and then.
SciPy's LSODA could not be resumed in another process, nor kept inside the bounds, nor called from compiled code.
"""

import math

import numpy as np

from optim._core.oracle import COUNT, HALTED, TOLERANCE, VIOLATION, Oracle, differentiate, probe
from optim._methods.lagrangian.flow import (
    AGE,
    CONVERGED,
    DIVERGED,
    DURATION,
    ELAPSED,
    ENDING,
    FORCE,
    FUN,
    LAGRANGIAN,
    LONGEST_STEP,
    MAXCV,
    POSITION,
    SCALED_MAXCV,
    STEP,
    STEPS,
    STIFFNESS,
    STUCK,
    Controls,
    Flow,
    at_rest,
    lagrangian_gradient,
    right_hand_side,
    sum_forces,
)
from optim._methods.lagrangian.stage import GAMMA, factorise, revise_active_set, solve_stage
from optim._methods.lagrangian.terms import CONVERTED, ENGAGED, EQUALITY, MAXQ, RELEASED, SLACK
from optim._support.jit import ZERO, kernel
from optim._support.types import Floats

_SHORTEST_STEP = 1e-30  # A flow that needs a shorter one is stuck.
_STEPS_PER_ITERATION = 10  # Bounds an iteration's work where steps are short.
_HESSIAN_STEP = 1e-3  # Wide, because the gradients that it differences may be differences themselves.
_STRAYED = 0.1  # A converted row this far from its boundary, when scaled, is an inequality again.
_NOISE = 1e-8  # About the relative error of a finite difference.
_REVISIONS = 10  # Revising the active set can cycle, so after this many tries the step is shortened.


@kernel
def advance(oracle: Oracle, flow: Flow, controls: Controls, lead: Floats, samples: Floats, quota: float) -> int:
    """Fill a row of `samples` for each iteration, and return how many, stopping early after `quota` evaluations.

    With a pull, `lead` holds the leading point at the start of each iteration and at the end of the last.
    """
    y, clock, n, total = flow.y, flow.clock, len(flow.reach), len(flow.y)
    terms, trial_terms = np.empty((total - n, 5)), np.empty((total - n, 5))
    gradient, rate, trial = np.empty(n), np.empty(total), np.empty(total)
    first, second = np.empty(total), np.empty(total)
    factor, resting, damping = np.empty((n, n)), np.empty(n), np.ones(n)
    pieces, springs = np.empty(total - n, np.int64), np.empty(total - n)
    done = rejections = ZERO
    while done < len(samples) and oracle.ledger[COUNT] < quota and not oracle.ledger[HALTED]:
        # The right-hand side at y, and the variables that it holds against a bound.
        for row in range(total - n):
            pieces[row], springs[row] = flow.kinds[row], 0.0
        lagrangian_gradient(flow, pieces, springs, y, flow.values, flow.slopes, terms, gradient)
        if controls.pull:
            for i in range(n):
                speed = abs(flow.metric[i] * gradient[i]) / flow.reach[i]
                damping[i] = controls.steepest / speed if speed > controls.steepest else 1.0
        right_hand_side(flow, controls, y, terms, gradient, damping, lead, done, clock[ELAPSED], rate)
        for i in range(n):
            resting[i] = (y[i] <= oracle.box[0, i] and rate[i] <= 0) or (y[i] >= oracle.box[1, i] and rate[i] >= 0)
            first[i] = 0.0
        if not controls.pull and at_rest(flow, controls, rate, resting, oracle.ledger[TOLERANCE]):
            clock[ENDING] = CONVERGED
        elif flow.values[-1] > controls.divergence:
            clock[ENDING] = DIVERGED
        elif clock[STEP] < (controls.interval * 1e-3 if controls.pull else _SHORTEST_STEP):
            clock[ENDING] = STUCK
        else:
            if clock[AGE] >= max(n, 8) or (rejections >= 2 and clock[AGE] >= 1 + n // 8):
                if not _renew_hessian(oracle, flow, controls.noise, terms, gradient, trial):
                    break
                clock[AGE] = 0
            h = clock[STEP]
            if controls.interval:
                left = controls.interval - clock[ELAPSED]
                h = left / math.ceil(left / h)

            # ROS2's first stage, revised until it agrees with the constraints in play at its end.
            error = math.inf
            solved = False
            for _ in range(_REVISIONS):
                if not factorise(flow, controls.pull, terms, damping, GAMMA * h, resting, factor):
                    break
                solve_stage(flow, terms, damping, GAMMA * h, resting, factor, rate, first)
                solved = not revise_active_set(
                    oracle, flow, 3 * controls.accuracy, GAMMA * h, first, terms, pieces, springs, resting
                )
                if solved:
                    break
                lagrangian_gradient(flow, pieces, springs, y, flow.values, flow.slopes, terms, gradient)
                right_hand_side(flow, controls, y, terms, gradient, damping, lead, done, clock[ELAPSED], rate)
            if solved:  # The second stage, on the same pieces.
                for row in range(total - n):
                    if pieces[row] == SLACK:
                        pieces[row] = ENGAGED if terms[row, STIFFNESS] else RELEASED
                for i in range(total):
                    trial[i] = y[i] + h * first[i]
                if _visit(oracle, trial):
                    lagrangian_gradient(
                        flow, pieces, springs, trial, oracle.values, oracle.slopes, trial_terms, gradient
                    )
                    right_hand_side(
                        flow, controls, trial, trial_terms, gradient, damping, lead, done, clock[ELAPSED] + h, rate
                    )
                    for i in range(total):
                        rate[i], second[i] = rate[i] - 2 * first[i], -first[i]
                    solve_stage(flow, terms, damping, GAMMA * h, resting, factor, rate, second)
                    error = _combine(oracle, flow, controls, h, first, second, trial)
            if not (error <= 1 and _visit(oracle, trial)):
                if not oracle.ledger[HALTED]:
                    clock[STEP] = h * (max(0.2, 0.8 / math.sqrt(error)) if 1 < error < math.inf else 0.3)
                    rejections += 1
                continue

            _accept(oracle, flow, trial)
            clock[STEP] = min(h * min(1.0 if rejections else 5.0, 0.8 / math.sqrt(error + 1e-9)), LONGEST_STEP)
            rejections = ZERO
            clock[AGE] += 1
            clock[STEPS] += 1
            clock[ELAPSED] += h
            if controls.interval:
                # Where a function jumps, steps can stay tiny for ever.
                if clock[ELAPSED] < controls.interval * (1 - 1e-9) and clock[STEPS] < 100 / controls.accuracy**0.5:
                    continue
            elif clock[ELAPSED] < 1 and clock[STEPS] < _STEPS_PER_ITERATION:
                continue

        level = lagrangian_gradient(flow, flow.kinds, springs[:0], y, flow.values, flow.slopes, terms, gradient)
        _write_sample(flow, level, samples[done])
        clock[ELAPSED] = clock[STEPS] = 0.0
        done += 1
        if clock[ENDING]:
            break
    return done


@kernel
def _write_sample(flow: Flow, level: float, sample: Floats) -> None:
    worst = 0.0
    for row in range(len(flow.kinds)):
        excess = flow.scales[row + 1] * flow.values[row + 1]
        worst = max(worst, abs(excess) if flow.kinds[row] == EQUALITY else excess)
    sample[FUN], sample[MAXCV], sample[SCALED_MAXCV] = flow.values[0], flow.values[-1], worst
    sample[LAGRANGIAN], sample[DURATION] = level, flow.clock[ELAPSED]
    for i in range(len(sample) - POSITION):
        sample[POSITION + i] = flow.y[i]


@kernel
def _visit(oracle: Oracle, y: Floats) -> bool:
    """Move `y` into the box, and find the values and slopes there."""
    if not (probe(oracle, y) and differentiate(oracle)):
        return False
    for i in range(len(oracle.x)):
        y[i] = oracle.x[i]
    return True


@kernel
def _accept(oracle: Oracle, flow: Flow, y: Floats) -> None:
    for i in range(len(y)):
        flow.y[i] = y[i]
    for row in range(len(oracle.values)):
        flow.values[row] = oracle.values[row]
        for i in range(len(oracle.x)):
            flow.slopes[row, i] = oracle.slopes[row, i]
    flow.values[-1] = oracle.ledger[VIOLATION]
    for row in range(len(flow.kinds)):
        if flow.kinds[row] == CONVERTED and abs(flow.scales[row + 1] * flow.values[row + 1]) > _STRAYED:
            flow.kinds[row], flow.y[len(oracle.x) + row] = MAXQ, flow.unconverted[row]


@kernel
def _renew_hessian(oracle: Oracle, flow: Flow, noise: float, terms: Floats, gradient: Floats, x: Floats) -> bool:
    """Differences of the gradient, with the rows' forces held still. False means halted."""
    n, hessian = len(gradient), flow.hessian
    moved = np.empty(n)
    # Rounding in finite differences would pass for curvature, which the size of the summands tells apart.
    size = 0.0
    for row in range(len(terms) + 1):
        summands = abs(flow.values[row])
        for i in range(n):
            summands += abs(flow.slopes[row, i] * flow.y[i])
        size += summands * abs(terms[row - 1, FORCE] if row else flow.scales[0])
    for i in range(n):
        for j in range(n):
            x[j] = flow.y[j]
        step = _HESSIAN_STEP * min(max(flow.reach[i], abs(x[i])), oracle.box[1, i] - oracle.box[0, i])
        x[i] += step if x[i] + step <= oracle.box[1, i] else -step
        usable = _visit(oracle, x) and x[i] != flow.y[i]
        if oracle.ledger[HALTED]:
            return False
        sum_forces(flow.scales[0], terms, oracle.slopes, moved)
        for j in range(n):
            change = (moved[j] - gradient[j]) / (x[i] - flow.y[i])
            span = max(abs(x[j]), min(1.0, oracle.box[1, j] - oracle.box[0, j]))
            clear = abs(moved[j] - gradient[j]) * span > noise * size
            hessian[i, j] = change if usable and clear and math.isfinite(change) else 0.0
    for i in range(n):
        for j in range(i):
            hessian[i, j] = hessian[j, i] = (hessian[i, j] + hessian[j, i]) / 2
    return True


@kernel
def _combine(
    oracle: Oracle, flow: Flow, controls: Controls, h: float, first: Floats, second: Floats, trial: Floats
) -> float:
    """Replace the first-order step in `trial` by the second-order one, and return their difference over its limit."""
    n = len(flow.reach)
    # Far from home, finite differences are too noisy to hold the small variables to their own scale.
    growth = 1.0
    for i in range(n):
        if oracle.box[1, i] - oracle.box[0, i] > 1e3 * flow.reach[i]:
            growth = max(growth, abs(flow.y[i]) / flow.reach[i])
    error = movement = 0.0
    for i in range(len(trial)):
        better = flow.y[i] + h * (1.5 * first[i] + 0.5 * second[i])
        if not math.isfinite(better):
            return math.inf
        size = growth + abs(flow.y[i])
        if i < n:
            inside, size = min(max(better, oracle.box[0, i]), oracle.box[1, i]), growth * flow.reach[i]
            # Two steps that both end far past a bound would otherwise seem to agree.
            error, better = max(error, 0.1 * abs(better - inside) / size), inside
        error = max(error, abs(better - trial[i]) / size)
        movement = max(movement, abs(trial[i] - flow.y[i]) / size)
        trial[i] = better
    # An error as large as the step itself means a leap over the point where a constraint comes into play.
    # However small, such leaps would go on for ever, and look to the weight's controller like an oscillation.
    return error / (controls.accuracy if controls.pull else min(controls.accuracy, 2 * movement + _NOISE))
