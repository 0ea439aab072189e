"""A stiff integrator for the system in flow.py, which also gives the arrays' shapes.

The integrator is the L-stable Rosenbrock method ROS2 (Verwer, Spee, Blom and Hundsdorfer 1999), where the paper
has LSODE. It keeps its order with an approximate Jacobian, so the stiff part, which jumps whenever a constraint
comes into play, is exact at every step, while the costly second derivatives are renewed only now and then.
SciPy's LSODA could not be resumed in another process, nor kept inside the bounds, nor called from compiled code.
"""

import math

from optim._core.oracle import COUNT, HALTED, TOLERANCE, VIOLATION, Oracle, differentiate, haltably, probe
from optim._methods.lagrangian import flow as flows
from optim._methods.lagrangian.flow import AGE, ELAPSED, ENDING, STEP, STEPS, Controls, Flow, Step
from optim._methods.lagrangian.stage import GAMMA, factorise, revise_active_set, solve_stage
from optim._methods.lagrangian.terms import CONVERTED, ENGAGED, EQUALITY, MAXQ, RELEASED, SLACK
from optim._methods.shared.arrays import copy_into
from optim._support.jit import ZERO, kernel, lean_kernel
from optim._support.types import Floats

_SHORTEST_STEP = 1e-30  # A flow that needs a shorter one is stuck.
_STEPS_PER_ITERATION = 10  # Bounds an iteration's work where steps are short.
_HESSIAN_STEP = 1e-3  # Wide, because the gradients that it differences may be differences themselves.
_STRAYED = 0.1  # A converted row this far from its boundary, when scaled, is an inequality again.
_NOISE = 1e-8  # About the relative error of a finite difference.
_REVISIONS = 10  # Revising the active set can cycle, so after this many tries the step is shortened.


def advance(oracle: Oracle, flow: Flow, controls: Controls, lead: Floats, samples: Floats, quota: float) -> int:
    """Fill a row of `samples` for each iteration, and return how many, stopping early after `quota` evaluations.

    With a pull, `lead` holds the leading point at the start of each iteration and at the end of the last.
    """
    step = flows.new_step(len(flow.reach), len(flow.kinds))
    return haltably(_advance, oracle, flow, controls, step, lead, samples, quota)


@lean_kernel
def _advance(
    oracle: Oracle, flow: Flow, controls: Controls, step: Step, lead: Floats, samples: Floats, quota: float
) -> int:
    y, clock, n = flow.y, flow.clock, len(flow.reach)
    resting, rate, trial = step.resting, step.vectors[0], step.vectors[1]
    done = rejections = ZERO
    while done < len(samples) and oracle.ledger[COUNT] < quota and not oracle.ledger[HALTED]:
        # The right-hand side at y, and the variables that it holds against a bound.
        _begin_step(flow, step)
        if controls.pull:
            for i in range(n):
                speed = abs(flow.metric[i] * step.gradient[i]) / flow.reach[i]
                step.damping[i] = controls.pull / speed if speed > controls.pull else 1.0
        flows.right_hand_side(flow, controls, step, y, step.terms, lead[done:], clock[ELAPSED], rate)
        for i in range(n):
            resting[i] = (y[i] <= oracle.box[0, i] and rate[i] <= 0) or (y[i] >= oracle.box[1, i] and rate[i] >= 0)
        if not controls.pull and flows.at_rest(flow, controls, rate, resting, oracle.ledger[TOLERANCE]):
            clock[ENDING] = flows.CONVERGED
        elif flow.values[-1] > controls.divergence:
            clock[ENDING] = flows.DIVERGED
        elif clock[STEP] < (controls.interval * 1e-3 if controls.pull else _SHORTEST_STEP):
            clock[ENDING] = flows.STUCK
        else:
            if clock[AGE] >= max(n, 8) or (rejections >= 2 and clock[AGE] >= 1 + n // 8):
                if not _renew_hessian(oracle, flow, step, trial):
                    break
                clock[AGE] = 0
            h = clock[STEP]
            if controls.interval:
                left = controls.interval - clock[ELAPSED]
                h = left / math.ceil(left / h)
            error = _try_step(oracle, flow, controls, step, lead[done:], h)
            if not (error <= 1 and _visit(oracle, trial)):
                if not oracle.ledger[HALTED]:
                    clock[STEP] = h * (max(0.2, 0.8 / math.sqrt(error)) if 1 < error < math.inf else 0.3)
                    rejections += 1
                continue

            _accept(oracle, flow, trial)
            clock[STEP] = min(h * min(1.0 if rejections else 5.0, 0.8 / math.sqrt(error + 1e-9)), flows.LONGEST_STEP)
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

        _write_sample(flow, _begin_step(flow, step), samples[done])
        clock[ELAPSED] = clock[STEPS] = 0.0
        done += 1
        if clock[ENDING]:
            break
    return done


@kernel
def _begin_step(flow: Flow, step: Step) -> float:
    """Return L at the flow's point, with every row as its own kind, and fill in the step's terms and gradient."""
    for row in range(len(flow.kinds)):
        step.pieces[row], step.springs[row] = flow.kinds[row], 0.0
    return flows.lagrangian_gradient(flow, step, flow.y, flow.values, flow.slopes, step.terms)


@kernel
def _try_step(oracle: Oracle, flow: Flow, controls: Controls, step: Step, lead: Floats, h: float) -> float:
    """Take a step of length h, given dy/dt at its start, and return its error over its limit."""
    y, terms, trial_terms, tau, elapsed = flow.y, step.terms, step.trial_terms, GAMMA * h, flow.clock[ELAPSED]
    rate, trial, first, second = step.vectors[0], step.vectors[1], step.vectors[2], step.vectors[3]
    for i in range(len(y)):
        first[i] = 0.0
    # ROS2's first stage, revised until it agrees with the constraints in play at its end.
    for _ in range(_REVISIONS):
        if not factorise(flow, step, controls.pull, tau):
            return math.inf
        solve_stage(flow, step, tau, rate, first)
        if not revise_active_set(oracle, flow, step, 3 * controls.accuracy, tau, first):
            break
        flows.lagrangian_gradient(flow, step, y, flow.values, flow.slopes, terms)
        flows.right_hand_side(flow, controls, step, y, terms, lead, elapsed, rate)
    else:
        return math.inf
    # The second stage, on the same pieces.
    for row in range(len(terms)):
        if step.pieces[row] == SLACK:
            step.pieces[row] = ENGAGED if terms[row, flows.STIFFNESS] else RELEASED
    for i in range(len(y)):
        trial[i] = y[i] + h * first[i]
    if not _visit(oracle, trial):
        return math.inf
    flows.lagrangian_gradient(flow, step, trial, oracle.values, oracle.slopes, trial_terms)
    flows.right_hand_side(flow, controls, step, trial, trial_terms, lead, elapsed + h, rate)
    for i in range(len(y)):
        rate[i], second[i] = rate[i] - 2 * first[i], -first[i]
    solve_stage(flow, step, tau, rate, second)
    return _combine(oracle, flow, controls, h, first, second, trial)


@kernel
def _write_sample(flow: Flow, level: float, sample: Floats) -> None:
    worst = 0.0
    for row in range(len(flow.kinds)):
        excess = flow.scales[row + 1] * flow.values[row + 1]
        worst = max(worst, abs(excess) if flow.kinds[row] == EQUALITY else excess)
    sample[flows.FUN], sample[flows.MAXCV], sample[flows.SCALED_MAXCV] = flow.values[0], flow.values[-1], worst
    sample[flows.LAGRANGIAN], sample[flows.DURATION] = level, flow.clock[ELAPSED]
    copy_into(flow.y, sample[flows.POSITION :])


@kernel
def _visit(oracle: Oracle, y: Floats) -> bool:
    """Move `y` into the box, and find the values and slopes there."""
    if not (probe(oracle, y) and differentiate(oracle)):
        return False
    copy_into(oracle.x, y)
    return True


@kernel
def _accept(oracle: Oracle, flow: Flow, y: Floats) -> None:
    copy_into(y, flow.y)
    copy_into(oracle.values, flow.values)
    for row in range(len(oracle.values)):
        copy_into(oracle.slopes[row], flow.slopes[row])
    flow.values[-1] = oracle.ledger[VIOLATION]
    for row in range(len(flow.kinds)):
        if flow.kinds[row] == CONVERTED and abs(flow.scales[row + 1] * flow.values[row + 1]) > _STRAYED:
            flow.kinds[row], flow.y[len(oracle.x) + row] = MAXQ, flow.unconverted[row]


@kernel
def _renew_hessian(oracle: Oracle, flow: Flow, step: Step, x: Floats) -> bool:
    """Differences of the gradient, with the rows' forces held still. False means halted."""
    n, hessian, terms, gradient = len(flow.reach), flow.hessian, step.terms, step.gradient
    moved = step.vectors[-1, :n]
    # Rounding in finite differences would pass for curvature, which the size of the summands tells apart.
    size = 0.0
    for row in range(len(terms) + 1):
        summands = abs(flow.values[row])
        for i in range(n):
            summands += abs(flow.slopes[row, i] * flow.y[i])
        size += summands * abs(terms[row - 1, flows.FORCE] if row else flow.scales[0])
    for i in range(n):
        copy_into(flow.y, x)
        move = _HESSIAN_STEP * min(max(flow.reach[i], abs(x[i])), oracle.box[1, i] - oracle.box[0, i])
        x[i] += move if x[i] + move <= oracle.box[1, i] else -move
        usable = _visit(oracle, x) and x[i] != flow.y[i]
        if oracle.ledger[HALTED]:
            return False
        flows.sum_forces(flow.scales[0], terms, oracle.slopes, moved)
        for j in range(n):
            change = (moved[j] - gradient[j]) / (x[i] - flow.y[i])
            span = max(abs(x[j]), min(1.0, oracle.box[1, j] - oracle.box[0, j]))
            clear = abs(moved[j] - gradient[j]) * span > flow.noise * size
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
