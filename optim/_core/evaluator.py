"""A method's only way to the user's functions: it counts, enforces limits and remembers the best point."""

import math
from typing import Any

import numpy as np

from optim._core.cache import PointCache, RunCache, key_of
from optim._core.differences import RELATIVE_STEP, WIDE_STEP, finite_differences, three_point_sides
from optim._core.point import Point, Slopes
from optim._core.problem import Problem
from optim._core.verdict import DEFAULT_TOLERANCE
from optim._support.halting import Halt, checkpoint
from optim._support.types import Floats


class Evaluator:
    """A run's only way to the problem's functions: it counts, enforces limits and keeps the best point.

    The driver makes one for each `Run.step`. At a limit it halts the run by an exception, which must not be caught.

    Args:
        problem: What to evaluate. It stays available as `problem`.
        tolerance: The largest violation that counts as feasible. It stays available as `tolerance`.
        allowance: The most points to evaluate.

    Attributes:
        count: Points charged to the allowance. Most of those that the search has evaluated before are not.
        best: The best of them, or None.

    Examples:
        >>> evaluator = Evaluator(Problem(sum, [(0, 1)]), allowance=10)
        >>> evaluator.record(3)
        >>> evaluator.evaluate(np.array([7.0])).fun, evaluator.remaining
        (1.0, 6)
    """

    def __init__(self, problem: Problem, tolerance: float = DEFAULT_TOLERANCE, allowance: float = math.inf) -> None:
        self.problem = problem
        self.tolerance = tolerance
        self.count = 0
        self.asked = 0  # Points that the run asked for, repeats included.
        self.calls = 0  # Those at which the functions were in fact called.
        self.gradients = 0  # Points at which the objective's gradient was found.
        self.steps = 0
        self.measured: tuple[Slopes, ...] = ()  # The derivatives at the best point that had any, and the latest.
        self.cache: RunCache | None = None
        self.archive: PointCache | None = None
        self.best: Point | None = None
        # A search may scale constraints up, and then meet none. This is the lowest point that meets them unscaled.
        self.fallback: Point | None = None
        self._allowance = allowance

    def __getstate__(self) -> dict[str, Any]:
        """A worker sends its evaluator back for the counts and the points. The driver has the problem already."""
        return vars(self) | {"problem": None}

    def evaluate(self, x: Floats, *, move_inside: bool = True) -> Point:
        """Evaluate a point, count it, and keep it if it is the best.

        Args:
            x: It is first moved to the nearest allowed point.
            move_inside: Whether to move it inside any ``keep_feasible`` constraints too. Outside, the objective is NaN.

        Returns:
            That point, with its values.
        """
        x, kept = self.problem.nearest(x), self.problem.kept
        point = self._point_at(kept.inside(x) if move_inside and kept is not None else x)
        self.consider(point)
        return point

    def consider(self, point: Point) -> None:
        """Keep an evaluated point if it is the best so far."""
        if self.best is None or point.rank(self.tolerance) < self.best.rank(self.tolerance):
            self.best = point
        if self.problem.is_rescaled and self.best.maxcv > self.tolerance:
            lower = point.finite and (self.fallback is None or point.fun < self.fallback.fun)
            if lower and (as_given := self.problem.unscaled(point)).maxcv <= self.tolerance:
                self.fallback = as_given

    def derivatives(self, point: Point) -> tuple[Floats, Floats]:
        """Differentiate the functions, by counted finite differences where the caller gave no derivative.

        Args:
            point: Where.

        Returns:
            The objective's gradient (n,) and the Jacobian of the rows (m, n).
        """
        estimates = None if self.problem.has_all_derivatives else self._differences(self.with_room(point))
        return self.given_derivatives(point, estimates)

    def given_derivatives(self, point: Point, estimates: tuple[Floats, Floats] | None) -> tuple[Floats, Floats]:
        """As `derivatives`, for a method that takes its own finite differences.

        Args:
            point: Where.
            estimates: The gradient and the Jacobian to use where the caller gave none. They may be overwritten.

        Returns:
            The gradient and the Jacobian.
        """
        if "cs" in self.problem.schemes:
            self.charge(self.problem.size)
        self.gradients += 1
        gradient, jacobian = self.problem.derivatives(point.x, estimates, self._values_with_gradient(point.x))
        latest = Slopes(point, gradient, jacobian, self.problem.row_factors)
        self.measured = min([*self.measured[:1], latest], key=lambda one: one.point.rank(self.tolerance)), latest
        return gradient, jacobian

    def gradient(self, x: Floats) -> Floats:
        """The caller's own gradient of the objective. With ``jac=True`` it takes a counted call, unless it is known.

        Args:
            x: An allowed point.

        Returns:
            The gradient (n,).
        """
        if self.problem.returns_gradient and self.cache is None:
            self.charge()
        checkpoint()
        self.gradients += 1
        return self.problem.gradient(x, self._values_with_gradient(x))

    def values(self, x: Floats) -> Floats:
        """What the functions return at a point, in the caller's units. It takes a counted call, unless they are known.

        Args:
            x: An allowed point.

        Returns:
            The objective, the constraints' values and, with ``jac=True``, the gradient.
        """
        if self.cache is None:
            self.charge()
            return self.problem.values(x)
        known = self.cache.get(key_of(x))
        return self._values_at(x, self.cache) if known is None else np.frombuffer(known)

    def _values_with_gradient(self, x: Floats) -> Floats | None:
        return self.values(x) if self.problem.returns_gradient and self.cache is not None else None

    def with_room(self, point: Point) -> Point:
        """Find where to take finite differences without leaving the ``keep_feasible`` constraints.

        Args:
            point: Where the derivatives are wanted.

        Returns:
            That point or, if it is on their edge, one that is a little inside.
        """
        if self.problem.kept is None:
            return point
        x = self.problem.kept.inside(point.x, 2 * (WIDE_STEP if "3-point" in self.problem.schemes else RELATIVE_STEP))
        return point if x is point.x else self.evaluate(x)

    @property
    def remaining(self) -> float:
        """How many more points the run may evaluate."""
        return self._allowance - self.count

    def charge(self, count: int = 1) -> None:
        """Count points that are about to be evaluated, or halt the run if it may not evaluate so many.

        Args:
            count: How many.
        """
        self.check_limits()
        if count > self.remaining:
            raise Halt
        self.record(count)

    def check_limits(self) -> None:
        """Halt the run if its evaluations or its time are spent, or after Ctrl-C. Call it before long work."""
        checkpoint()
        if self.remaining < 1:
            raise Halt

    def record(self, count: int) -> None:
        """Count evaluations that a method has made by its own means, such as a compiled loop.

        It never halts the run, so the method must keep within `remaining`. Only a point that then goes through
        `evaluate` can become the result.

        Args:
            count: How many.
        """
        self.count += count
        self.asked += count
        self.calls += count

    def _point_at(self, x: Floats) -> Point:
        if self.cache is None:
            self.charge()
            return self.problem.evaluate(x)
        self.asked += 1
        return self.problem.point_from(x, self._values_at(x, self.cache))

    def _values_at(self, x: Floats, cache: RunCache) -> Floats:
        """`Problem.values`, from memory if they are there."""
        self.check_limits()
        key = key_of(x)
        values = cache.get(key)
        self.count += cache.charge(known=values is not None)
        if values is None:
            values = self.archive.get(key) if self.archive else None
            if values is None:
                self.calls += 1
                values = self.problem.values(x).tobytes()
                if self.archive:
                    self.archive.put(key, values)
            cache.own.put(key, values)
        return np.frombuffer(values)

    def _differences(self, point: Point) -> tuple[Floats, Floats]:
        """Differences that stay in the box, and try the other side where one gives NaN."""
        problem, x = self.problem, point.x

        def evaluate(points: Floats) -> Floats:
            values = np.empty((len(points), 1 + len(point.rows)))
            for row, y in zip(values, points, strict=True):
                neighbour = self._point_at(y)
                row[0], row[1:] = neighbour.fun if neighbour.finite else math.nan, neighbour.rows
            return values

        with np.errstate(over="ignore"):
            sizes = problem.sizes(x)
            reach = RELATIVE_STEP * sizes
            up, down = np.minimum(x + reach, problem.upper), np.maximum(x - reach, problem.lower)
            downward = problem.upper - x < np.minimum(reach, x - problem.lower)
        first, second = np.where(downward, down, up), np.where(downward, up, down)
        if three_point := "3-point" in problem.schemes:
            first, second = three_point_sides(x, WIDE_STEP * sizes, problem.lower, problem.upper)
        slopes = finite_differences(evaluate, point, np.arange(len(x)), first, second, central=three_point)
        return slopes[0], slopes[1:]
