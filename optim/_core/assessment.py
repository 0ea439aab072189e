"""Adding the gradient, the multipliers and a check of the user's derivatives to a result, if the budget allows."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from optim._core.evaluator import Evaluator
from optim._core.optimality import CHECK_EVALUATIONS, first_order, from_duals, wrong_derivative
from optim._core.point import Point, Slopes
from optim._core.problem import Problem
from optim._core.result import Result
from optim._support.halting import Halt
from optim._support.types import Floats

# Distances from the best point, as shares of the variables' sizes. Derivatives that were measured within the first
# are reused. Those within the second are used only if new ones cannot be afforded.
_SAME, _NEAR = 5e-8, 1e-5
_MOST_DENSE = 2e7  # Entries of a matrix that may be formed for the multipliers alone.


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
            if advice := wrong_derivative(evaluator, point):
                return replace(result, message=f"{result.message} {advice}")
    if not result.success or problem.is_discrete:
        return result
    if nearest is not None and nearest.duals is not None:
        if away <= _NEAR:
            return replace(result, **from_duals(problem, nearest)._asdict())
        nearest, away = None, math.inf
    affordable = problem.size * max(len(point.rows), problem.size) <= _MOST_DENSE
    if away > _SAME and affordable and evaluator.remaining >= problem.derivative_cost:
        with suppress(Halt):
            result = replace(result, jac=evaluator.derivatives(point)[0])
            nearest, away = evaluator.measured[-1], 0.0
    if nearest is None or away > _NEAR:
        return result
    with np.errstate(all="ignore"):
        found = first_order(problem, problem.unscaled(point), nearest.as_given(), evaluator.tolerance)
    return result if found is None else replace(result, **found._asdict())
