"""Finite differences. `oracle.differentiate` is a compiled form, for problems that never leave machine code."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from optim._core.point import Point
from optim._support.types import Bools, Floats, Ints

if TYPE_CHECKING:
    from optim._core.problem import Problem

# The step of a one-sided difference, as a share of the variable's size. It balances truncation against rounding.
RELATIVE_STEP = math.sqrt(np.finfo(float).eps)
# The same for a three-point difference.
WIDE_STEP = float(np.cbrt(np.finfo(float).eps))


def three_point_sides(x: Floats, reach: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Two more values of each variable, within its bounds: one to each side or, beside a bound, both to the other."""
    with np.errstate(over="ignore"):
        above, below = upper - x, x - lower
        central = np.minimum(above, below) >= reach
        step = np.where(central, reach, np.minimum(reach, np.maximum(above, below) / 2))
        step = np.where(above >= below, step, -step)
        return np.clip(x + step, lower, upper), np.clip(x + np.where(central, -step, 2 * step), lower, upper)


def _sides(problem: "Problem", x: Floats, free: Ints, scales: Floats, width: float) -> tuple[Floats, Floats, Bools]:
    """Two more allowed values of each `free` variable, the better one first; and for which variables to use both."""
    least = np.maximum(scales / 100, np.minimum(scales, 1))
    reach = np.zeros(problem.size)
    reach[free] = np.maximum(width * scales, RELATIVE_STEP * np.maximum(np.abs(x[free]), least))
    up, down = problem.nearest(x + reach), problem.nearest(x - reach)
    central = np.full(len(free), width > 0)
    if problem.is_discrete:
        up, down = np.maximum(up, problem.nearest(x, 1)), np.minimum(down, problem.nearest(x, -1))
        central |= problem.coarse[free]
    upward = 2 * (up - x) >= x - down
    first, second = np.where(upward, up, down)[free], np.where(upward, down, up)[free]
    if "3-point" in problem.schemes and not width:
        wide = reach[free] * (WIDE_STEP / RELATIVE_STEP)
        sides = three_point_sides(x[free], wide, problem.lower[free], problem.upper[free])
        first, second = np.where(problem.domain.discrete[free], [first, second], sides)
        central[:] = True
    return first, second, central


def finite_differences(
    problem: "Problem", evaluate: Callable[[Floats], Floats], point: Point, free: Ints, scales: Floats, width: float = 0
) -> Floats:
    """The derivatives of `point.values` by the k `free` variables, with shape (1 + rows, k), from allowed points only.

    `evaluate` gives the values at each of several points, and `scales` (k,) are the variables' units of length. With a
    `width`, the differences are central, over that share of `scales`. A coarse variable's are always central. Where
    the functions are not finite on one side it tries the other, and where both fail the derivatives are zero.
    """
    with np.errstate(over="ignore"):
        first, second, central = _sides(problem, point.x, free, scales, width)
    x, own = point.x[free], point.values
    finite = np.isfinite(own)  # An inequality may hold by an infinite margin, and then has no slope.

    def values_at(sides: Floats) -> tuple[Floats, Floats]:
        values, moved = np.tile(own, (len(free), 1)), np.flatnonzero(sides != x)
        if not len(moved):
            return values, sides
        points = np.tile(point.x, (len(moved), 1))
        points[np.arange(len(moved)), free[moved]] = sides[moved]
        values[moved] = evaluate(points)
        failed = (finite & ~np.isfinite(values)).any(axis=1)
        values[failed] = own
        return values, np.where(failed, x, sides)

    ahead, first = values_at(first)
    behind, second = values_at(np.where(central | (first == x), second, x))
    with np.errstate(all="ignore"):
        slopes = (ahead - behind).T / (first - second)
        near, far = first - x, second - x
        if (one_side := near * far > 0).any():  # The slope at x of the parabola through all three.
            slopes = np.where(one_side, (ahead - own).T / near + (behind - own).T / far - slopes, slopes)
        return np.ascontiguousarray(np.where((first != second) & finite[:, None], slopes, 0.0))
