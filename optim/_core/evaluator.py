"""A method's only way to the user's functions: it counts, enforces limits and remembers the best point."""

import math
from typing import Any

import numpy as np

from optim._core.cache import PointCache, RunCache, key_of
from optim._core.differences import RELATIVE_STEP, WIDE_STEP, finite_differences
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
        self.asked = 0  # Points that the run asked for, repeats included. Methods plan by this count.
        self.calls = 0  # Points at which the functions were in fact called. This is the user's `nfev`.
        self.gradients = 0  # Points at which the objective's gradient was found.
        self.steps = 0
        self.measured: tuple[Slopes, ...] = ()  # The derivatives at the best differentiated point, and at the latest.
        self.cache: RunCache | None = None
        self.archive: PointCache | None = None
        self.best: Point | None = None
        # While no point meets the constraints as `Run.row_factors` has scaled them: the lowest that meets the caller's.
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
        point = self._point_at(self.problem.inside(x) if move_inside else self.problem.nearest(x))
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
        """The objective's gradient (n,) and the rows' Jacobian (m, n) at `point`.

        Where the caller gave no derivative, they come from finite differences, which are counted.
        """
        problem = self.problem
        if problem.has_all_derivatives:
            return self.given_derivatives(point, None)

        def evaluate(points: Floats) -> Floats:
            values = np.empty((len(points), 1 + len(point.rows)))
            for row, x in zip(values, points, strict=True):
                _, row[0], row[1:], _ = self._point_at(x)
            return values

        scales = problem.sizes(np.zeros(problem.size))
        slopes = finite_differences(problem, evaluate, self.with_room(point), np.arange(problem.size), scales)
        return self.given_derivatives(point, (slopes[0], slopes[1:]))

    def given_derivatives(self, point: Point, estimates: tuple[Floats, Floats] | None) -> tuple[Floats, Floats]:
        """As `derivatives`, for a method that takes its own finite differences.

        `estimates` are the gradient and the Jacobian to use where the caller gave none. They may be overwritten.
        """
        if "cs" in self.problem.schemes:
            self.charge(self.problem.size)
        self.gradients += 1
        values = self.values(point.x) if self.problem.returns_gradient and self.cache is not None else None
        gradient, jacobian = self.problem.derivatives(point.x, estimates, values)
        latest = Slopes(point, gradient, jacobian, self.problem.row_factors)
        self.measured = min([*self.measured[:1], latest], key=lambda one: one.point.rank(self.tolerance)), latest
        return gradient, jacobian

    def gradient(self, x: Floats) -> Floats:
        """The caller's own gradient at the allowed point `x`. With ``jac=True`` it comes from `values`."""
        checkpoint()
        self.gradients += 1
        return self.problem.gradient(x, self.values(x) if self.problem.returns_gradient else None)

    def values(self, x: Floats) -> Floats:
        """`Problem.values` at the allowed point `x`. It takes a counted call, unless the run's cache has them."""
        if self.cache is None:
            self.charge()
            return self.problem.values(x)
        known = self.cache.get(key_of(x))
        return self._values_at(x, self.cache) if known is None else np.frombuffer(known)

    def with_room(self, point: Point) -> Point:
        """`point` or, on the edge of the ``keep_feasible`` region, one far enough inside for finite differences."""
        if self.problem.kept is None:
            return point
        x = self.problem.kept.inside(point.x, 2 * (WIDE_STEP if "3-point" in self.problem.schemes else RELATIVE_STEP))
        return point if x is point.x else self.evaluate(x)

    @property
    def remaining(self) -> float:
        """How many more points the run may evaluate."""
        return self._allowance - self.count

    def charge(self, count: int = 1) -> None:
        """Count `count` points that are about to be evaluated, or halt the run if it may not evaluate so many."""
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
        """Count `count` evaluations that a method has made by its own means, such as a compiled loop.

        It never halts the run, so the method must keep within `remaining`. Only a point that then goes through
        `evaluate` can become the result.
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
        """`Problem.values`, from the run's cache or the archive if either has them."""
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
