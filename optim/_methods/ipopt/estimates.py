"""First and second derivatives, by differences of only those functions that come without a ``jac``."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, hstack

from optim._core.differences import three_point_sides
from optim._core.evaluator import Evaluator
from optim._core.problem import Point
from optim._methods.ipopt.hessian import find_pattern
from optim._support.types import Floats, Ints

_STEP = 5e-5  # As a share of the variables' sizes: wide enough for a second difference, and fine enough for a first.
_ROUNDING = 4 * np.finfo(float).eps  # Of a function's value.
_NOISE = 1e-13  # A second difference below this share of the functions' sizes is no sign of curvature.
_BATCH = 256  # Variables whose differences are held densely at one time.


class Stencil(NamedTuple):
    """The functions along each axis through `x`, as sparse arrays with a row for each and a column for each variable.

    `changes` has those at the two `sides` (2, n), less the `values` at `x`.
    """

    x: Floats
    values: Floats
    sides: Floats
    changes: tuple[Any, Any]
    slopes: Any
    curvatures: Any


class Estimates:
    """Counted differences of the functions that have no ``jac``.

    Attributes:
        functions: Which these are: 0 is the objective, and the constraints' values follow.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._problem = evaluator.problem
        self._constraints = [constraint for constraint in self._problem.constraints if constraint.jac is None]
        lacking = [one.jac is None for one in self._problem.constraints for _ in range(one.count)]
        self.functions = np.flatnonzero([not self._problem.has_gradient, *lacking])

    def stencil(self, point: Point) -> Stencil:
        """Parabolas through `point`, for two evaluations a variable."""
        problem, x = self._problem, point.x
        # Not from the point's rows, which have been shifted and scaled, and so have lost their last digits.
        values = self._evaluator.values(x)[self.functions] if self._constraints else np.array([point.fun])
        sides = np.array(three_point_sides(x, _STEP * problem.sizes(x), problem.lower, problem.upper))
        near, far = np.where(sides == x, [[1.0], [-1.0]], sides - x)
        parts = []
        for batch in np.split(np.arange(len(x)), range(_BATCH, len(x), _BATCH)):
            first, second = (self._changes(x, values, side, batch[:, None]).T for side in sides)
            a, b = near[batch], far[batch]
            bend = first / a - second / b
            bend[np.abs(bend) <= _ROUNDING * np.abs(values)[:, None] * (1 / np.abs(a) + 1 / np.abs(b))] = 0
            curvatures = 2 * bend / (a - b)
            slopes = (second * a / b - first * b / a) / (a - b)
            parts.append([csr_array(part) for part in (first, second, slopes, curvatures)])
        first, second, slopes, curvatures = (hstack(part, format="csr") for part in zip(*parts, strict=True))
        return Stencil(x, values, sides, (first, second), slopes, curvatures)

    def cross_terms(self, stencil: Stencil, weights: Floats, pairs: Ints) -> Floats:
        """The weighted functions' second derivative by each of `pairs` (k, 2) of variables, for two evaluations."""
        terms = np.zeros(len(pairs))
        for side, changes in zip(stencil.sides, stencil.changes, strict=True):
            together = self._weighted_changes(stencil.x, stencil.values, side, pairs, weights)
            terms += (together - (weights @ changes)[pairs].sum(axis=1)) / (side - stencil.x)[pairs].prod(axis=1)
        return terms / 2

    def find_pairs(self, x: Floats, values: Floats, steps: Floats, rng: np.random.Generator) -> Ints | None:
        """The pairs (k, 2) of variables that have a cross term in any function, or None if most do."""
        free = np.flatnonzero(steps)
        whole = self._values(x + steps) - values
        sizes = np.abs(values) + np.abs(whole)
        weights = rng.uniform(1, 2, len(values)) / np.where(sizes > 0, sizes, 1)
        noise = _NOISE * (weights @ sizes)
        alone = self._weighted_changes(x, values, x + steps, free[:, None], weights)
        if abs(weights @ whole - alone.sum()) <= noise * np.sqrt(len(free)):  # A sum of terms in one variable each.
            return np.empty((0, 2), dtype=np.int64)

        def change(move: Floats) -> Floats:
            moved, changes = x + move, np.zeros(len(x))
            changes[free] = self._weighted_changes(moved, self._values(moved), moved + steps, free[:, None], weights)
            changes[free] -= alone
            return changes * (np.abs(changes) > noise)

        if (pattern := find_pattern(change, steps)) is None:
            return None
        pairs = np.column_stack([pattern.rows, pattern.columns])
        return pairs[(pattern.rows != pattern.columns) & steps[pairs].all(axis=1)]

    def _weighted_changes(self, x: Floats, values: Floats, side: Floats, groups: Ints, weights: Floats) -> Floats:
        batches = np.split(groups, range(_BATCH, len(groups), _BATCH))
        return np.concatenate([self._changes(x, values, side, batch) @ weights for batch in batches])

    def _changes(self, x: Floats, values: Floats, side: Floats, groups: Ints) -> Floats:
        """A row for each of `groups` of variables: what moving it to `side` does to the functions."""
        changes = np.tile(values, (len(groups), 1))
        side, moved = np.clip(side, self._problem.lower, self._problem.upper), x.copy()
        for row in np.flatnonzero((side != x)[groups].any(axis=1)):
            group = groups[row]
            moved[group] = side[group]
            changes[row] = self._values(moved)
            moved[group] = x[group]
        return changes - values

    def _values(self, x: Floats) -> Any:
        self._evaluator.charge()
        if not self._constraints:
            return self._problem.objective(x)[0]
        objective = [] if self._problem.has_gradient else [self._problem.objective(x)[0]]
        return np.concatenate([objective, *(constraint.values(x) for constraint in self._constraints)])
