"""Adding the gradient, the multipliers and a check of the user's derivatives to a result, if the budget allows."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from optim._core.evaluator import Evaluator
from optim._core.optimality import with_multipliers
from optim._core.point import Point, Slopes
from optim._core.problem import Problem
from optim._core.result import Result
from optim._support.halting import Halt
from optim._support.types import Floats

# Distances from the best point, as shares of the variables' sizes. Derivatives that were measured within the first
# are reused. Those within the second are used only if new ones cannot be afforded.
_SAME, _NEAR = 5e-8, 1e-5
_MOST_DENSE = 2e7  # Entries of a matrix that may be formed for the multipliers alone.
# The step that checks the user's derivatives, as a share of the variables' sizes; and the relative error allowed.
_PROBE, _MISMATCH = 1e-5, 1e-3
CHECK_EVALUATIONS = 2


def checks_derivatives(problem: Problem) -> bool:
    """Whether the user gave a derivative that can be compared with its function."""
    return None in problem.schemes and "cs" not in problem.schemes and not problem.domain.discrete.all()


def distance(problem: Problem, slopes: Slopes, x: Floats) -> float:
    """How far from `x` the slopes were measured."""
    with np.errstate(all="ignore"):
        return float(np.nan_to_num(np.abs(slopes.point.x - x) / problem.sizes(x)).max())


def assessed(result: Result, point: Point, evaluator: Evaluator, nearest: Slopes | None) -> Result:
    """`result` with its gradient, and with advice on a wrong derivative or else its multipliers, where they can be had.

    `nearest` holds the derivatives that the search measured nearest to `point`. `evaluator` has the rest of the budget.
    """
    problem = evaluator.problem
    away = math.inf if nearest is None else distance(problem, nearest, point.x)
    if nearest is not None and away <= _NEAR:
        result = replace(result, jac=nearest.gradient.copy())
    if point.finite and checks_derivatives(problem) and evaluator.remaining >= CHECK_EVALUATIONS:
        with suppress(Halt):
            if advice := _wrong_derivative(evaluator, point.x):
                return replace(result, message=f"{result.message} {advice}")
    if not result.success or problem.is_discrete:
        return result
    has_duals = nearest is not None and nearest.duals is not None
    affordable = problem.size * max(len(point.rows), problem.size) <= _MOST_DENSE
    if away > (_NEAR if has_duals else _SAME) and affordable and evaluator.remaining >= problem.derivative_cost:
        with suppress(Halt):
            result = replace(result, jac=evaluator.derivatives(point)[0])
            nearest, away = evaluator.measured[-1], 0.0
    if nearest is None or away > _NEAR:
        return result
    with np.errstate(all="ignore"):
        return with_multipliers(result, problem, point, nearest, evaluator.tolerance)


def _wrong_derivative(evaluator: Evaluator, x: Floats) -> str | None:
    """Advice, if a derivative that the user gave contradicts its function near `x`. It takes two evaluations."""
    problem = evaluator.problem
    # Irregular weights, so that errors in two entries do not cancel.
    weights = np.random.default_rng(0).uniform(0.5, 1, problem.size) * ~problem.domain.discrete
    step = problem.inward_step(x, _PROBE * weights)
    ends = np.array([problem.inside(x + step), problem.inside(x + 2 * step)])
    values = np.array([evaluator.values(end) for end in ends])
    if not all(problem.point_from(end, known).finite for end, known in zip(ends, values, strict=True)):
        return None
    if problem.has_gradient:
        evaluator.gradients += len(ends)
        gradients = [problem.gradient(end, known)[None] for end, known in zip(ends, values, strict=True)]
        if advice := _advice("jac", ends, values[:, :1], gradients):
            return advice
    for number, constraint in enumerate(problem.constraints):
        if constraint.scheme is None:
            has_limit = np.isfinite(constraint.limits()).any(axis=0)  # The search uses no other values.
            own = np.where(has_limit, values[:, 1:][:, constraint.place], np.nan)
            jacobians = [constraint.jacobian(end, keep_sparse=True) for end in ends]
            if advice := _advice(f"the jac of constraint {number}", ends, own, jacobians):
                return advice
    return None


def _advice(whose: str, ends: Floats, values: Floats, jacobians: list[Any]) -> str | None:
    """What is wrong, if a function's `values` (2, k) at two points do not suit its `jacobians` there.

    The change between the points must lie between what the derivatives at each predict, even across a kink.
    """
    move, magnitudes = ends[1] - ends[0], abs(jacobians[0])
    with np.errstate(all="ignore"):
        predicted, change = np.array([jacobian @ move for jacobian in jacobians]), values[1] - values[0]
        rounding = 1e-12 * (np.abs(values[0]) + magnitudes @ np.abs(ends[0]))
        allowed = 2 * np.ptp(predicted, axis=0) + _MISMATCH * (magnitudes @ np.abs(move)) + rounding
        ratios = (predicted.mean(axis=0) / change)[np.abs(change - predicted.mean(axis=0)) > allowed]
    if not len(ratios):
        return None
    fault = "has the wrong sign" if ratios[0] < 0 else "is wrong"
    return (
        f"Check {whose}: unless its function is noisy, the derivative {fault}, so this point may be no minimum. "
        f"It predicts {ratios[0]:.3g} times the change that a small step makes."
    )
