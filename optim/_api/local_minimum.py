"""Discrete constrained local minima and their saddle points: section 3.3 of Wu (2000), as a tool."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optim._core.problem import Point, Problem
from optim._core.verdict import DEFAULT_TOLERANCE
from optim._support.checks import positive_number
from optim._support.types import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class LocalCheck:
    """What `check_local_minimum` found.

    Attributes:
        is_minimum: Whether the point is feasible, and no feasible neighbour has a lower objective.
        feasible: Whether the point is.
        better: The best feasible neighbour that is lower than the point, or any if the point is infeasible; or None.
        multipliers: If it is a minimum, one for each value that the constraints return, in their order; otherwise
            None. With these or any larger ones it is a saddle point of ``f + multipliers @ v + v @ v / 2``, where
            v is each value's distance from its limits, or zero within the tolerance.
        neighbours: How many were evaluated.

    Examples:
        >>> check_local_minimum(sum, [2], [(0, 9)], integrality=1).better
        array([1.])
    """

    is_minimum: bool
    feasible: bool
    better: Floats | None
    multipliers: Floats | None
    neighbours: int


def check_local_minimum(
    fun: Callable[..., Any],
    x: ArrayLike,
    bounds: Any = None,
    constraints: Any = (),
    *,
    integrality: ArrayLike | None = None,
    neighbours: Callable[[Floats], Iterable[ArrayLike]] | None = None,
    feasibility_tolerance: float = DEFAULT_TOLERANCE,
) -> LocalCheck:
    """Check whether `x` is a constrained local minimum over a discrete neighbourhood, and find its multipliers.

    Args:
        fun: The objective.
        x: The point. Each variable must have an allowed value.
        bounds, constraints, integrality: As for `minimize`.
        neighbours: ``neighbours(x)`` gives the points to compare with; those that are not allowed are left out.
            By default they are those with one variable at its next value up or down, or with two entries of a
            `Permutation` swapped, and so every variable must be discrete.
        feasibility_tolerance: The largest violation that counts as feasible.

    Returns:
        Whether it is one, with its multipliers or a better neighbour.

    Examples:
        >>> at_most_2 = {"type": "ineq", "fun": lambda x: 4 - 2 * x[0]}
        >>> check = check_local_minimum(lambda x: -3 * x[0], [2], [(0, 9)], at_most_2, integrality=1)
        >>> check.is_minimum, check.multipliers
        (True, array([1.5]))
    """
    tolerance = positive_number("feasibility_tolerance", feasibility_tolerance, or_zero=True)
    problem = Problem(fun, bounds, constraints, x, None, integrality)
    given = np.array(x, dtype=np.float64, ndmin=1)
    if not _is_allowed(problem, given):
        raise ValueError(f"x is not an allowed point; the nearest is {problem.nearest(given).tolist()}")
    # With keep_feasible, the problem's first point may have been moved away from x.
    point = problem.first if problem.kept is None else problem.evaluate(problem.nearest(given))
    if not (neighbours is None or callable(neighbours)):
        raise TypeError(f"neighbours must be a function that gives the points around x; got {neighbours!r}")
    candidates = list(_adjacent(problem, point.x) if neighbours is None else neighbours(point.x.copy()))
    around = [problem.evaluate(problem.nearest(np.asarray(y, float))) for y in candidates if _is_allowed(problem, y)]
    if candidates and not around:
        raise ValueError("none of the neighbours is an allowed point, so there is nothing to compare x with")
    feasible = point.rank(tolerance)[0] == 0
    best = min([point, *around], key=lambda other: other.rank(tolerance))
    better = best.x if best is not point and best.rank(tolerance)[0] == 0 else None
    is_minimum = feasible and better is None
    return LocalCheck(
        is_minimum=is_minimum,
        feasible=feasible,
        better=better,
        multipliers=_multipliers(problem, point, around, tolerance) if is_minimum else None,
        neighbours=len(around),
    )


def _is_allowed(problem: Problem, point: ArrayLike) -> bool:
    x = np.atleast_1d(np.asarray(point, dtype=np.float64))
    if x.shape != (problem.size,):
        raise ValueError(f"a point must have {problem.size} values; got {point!r}")
    # A neighbour worked out as 0.2 + 0.1 is the grid's 0.3.
    nearest = problem.nearest(x)
    gaps = np.abs([problem.nearest(x, 1) - nearest, problem.nearest(x, -1) - nearest])
    least_gaps = np.where(gaps.min(axis=0) > 0, gaps.min(axis=0), gaps.max(axis=0))
    return bool((np.abs(nearest - x) <= 1e-6 * least_gaps).all())


def _adjacent(problem: Problem, x: Floats) -> list[Floats]:
    continuous = np.flatnonzero(~problem.domain.discrete & problem.movable)
    if len(continuous):
        raise ValueError(
            f"variable {continuous[0]} is continuous, and so has no next value; give it a Grid, or give neighbours"
        )
    sides = [problem.nearest(x, places) for places in (-1, 1)]
    points = [np.where(np.arange(len(x)) == i, side, x) for side in sides for i in np.flatnonzero(side != x)]
    for block in problem.permutations:
        for i, j in combinations(range(block.start, block.stop), 2):
            points.append(x.copy())
            points[-1][[i, j]] = x[j], x[i]
    return points


def _multipliers(problem: Problem, point: Point, around: list[Point], tolerance: float) -> Floats:
    """The least multipliers at which no neighbour has a lower Lagrangian: eq 3.26."""
    multipliers = np.zeros(problem.value_count)
    for other in around:
        if other.finite:
            excess = problem.excess(other.rows)
            violated = excess > tolerance
            sources = problem.layout[0, violated].astype(np.int64)
            np.maximum.at(multipliers, sources, (point.fun - other.fun) / excess[violated])
    return multipliers
