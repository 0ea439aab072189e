"""The default method's derivatives: differences of a chosen width, which never leave a discrete variable's values."""

import numpy as np

from optim._core.differences import RELATIVE_STEP, WIDE_STEP, finite_differences, three_point_sides
from optim._core.evaluator import Evaluator
from optim._core.oracle import evaluate_all
from optim._core.problem import Point
from optim._support.types import Floats, Ints


def slopes_at(evaluator: Evaluator, point: Point, free: Ints, scales: Floats, resolution: float) -> Floats:
    """The derivatives of `Point.values`, with a column for each `free` variable. `scales` has an entry for each.

    With no `resolution` they are the user's, or else narrow differences. With one they are central differences
    over that fraction of `scales`, which step over noise, stairs and kinks. A coarse variable's are always central.
    """
    problem = evaluator.problem
    slopes = np.zeros((1 + len(point.rows), problem.size))
    if resolution or not problem.has_all_derivatives:
        slopes[:, free] = _differences(evaluator, evaluator.with_room(point), free, scales, resolution)
    if not resolution:
        slopes[0], slopes[1:] = evaluator.given_derivatives(point, (slopes[0], slopes[1:]))
    return np.ascontiguousarray(np.where(np.isfinite(slopes), slopes, 0.0)[:, free])


def _differences(evaluator: Evaluator, point: Point, free: Ints, scales: Floats, resolution: float) -> Floats:
    problem, x = evaluator.problem, point.x
    least = np.maximum(scales / 100, np.minimum(scales, 1))
    reach = np.zeros(problem.size)
    reach[free] = np.maximum(resolution * scales, RELATIVE_STEP * np.maximum(np.abs(x[free]), least))
    up, down = problem.nearest(x + reach), problem.nearest(x - reach)
    central = np.full(len(free), resolution > 0)
    if problem.is_discrete:
        up, down = np.maximum(up, problem.nearest(x, 1)), np.minimum(down, problem.nearest(x, -1))
        central |= problem.coarse[free]
    upward = 2 * (up - x) >= x - down
    first, second = np.where(upward, up, down)[free], np.where(upward, down, up)[free]
    if "3-point" in problem.schemes and not resolution:
        wide = reach[free] * (WIDE_STEP / RELATIVE_STEP)
        sides = three_point_sides(x[free], wide, problem.lower[free], problem.upper[free])
        first, second = np.where(problem.domain.discrete[free], [first, second], sides)
        central[:] = True

    def evaluate(points: Floats) -> Floats:
        values = evaluate_all(evaluator, points)
        values[~np.isfinite(values).all(axis=1), 0] = np.nan
        return values

    return finite_differences(evaluate, point, free, first, second, central)
