"""Where the continuous variables go when the coarse ones change, as far as the linear rows can tell."""

import numpy as np

from optim._core.problem import Problem
from optim._methods.exchange.linear import LinearRows
from optim._methods.sqp.steps import shortest_step
from optim._support.types import Floats, Ints

_ROUNDING = 1e-9  # As a share of a variable's or a row's size.


class Carrier:
    """Gives a neighbour continuous values that meet the linear rows, at no cost in evaluations.

    A continuous variable is tied to a coarse one if some row has those two alone, as ``w <= z`` has.
    """

    def __init__(self, problem: Problem, linear: LinearRows) -> None:
        movable = problem.movable
        self._fine = fine = np.flatnonzero(movable & ~problem.coarse)
        self._box = np.array([problem.lower[fine], problem.upper[fine]])
        self._scales = np.diff(problem.window, axis=0)[0, fine]
        self._linear = linear
        self._slopes = linear.matrix[:, fine]
        counts = np.count_nonzero(self._slopes, axis=1)
        self._coupling = np.flatnonzero(counts > 1)
        # A row with one continuous variable is only a bound on it.
        self._bounding = np.flatnonzero(counts == 1)
        self._bounded = np.abs(self._slopes[self._bounding]).argmax(axis=1)
        ties: dict[int, set[int]] = {}
        for row, k in zip(self._bounding, self._bounded, strict=True):
            if len(owners := np.flatnonzero((linear.matrix[row] != 0) & movable & problem.coarse)) == 1:
                ties.setdefault(int(owners[0]), set()).add(int(fine[k]))
        self._tied = {owner: sorted(tied) for owner, tied in ties.items()}

    def free(self, x: Floats) -> Ints:
        """The continuous variables that the coarse ones of `x` leave room to move."""
        lower, upper = self._bounds(x)
        return self._fine[upper - lower > _ROUNDING * self._scales]

    def carried(self, old: Floats, new: Floats, rng: np.random.Generator) -> Floats | None:
        """`new`, with continuous values that suit its coarse ones, or None if there are none.

        A coarse variable that has changed takes over the tied values of one that held its new value, as a newly
        chosen asset takes the weight of the one that it replaces.
        """
        x, changed = new.copy(), [i for i in np.flatnonzero(old != new).tolist() if i in self._tied]
        for i in changed:
            for group in (changed, self._tied):
                if donors := [j for j in group if old[j] == new[i] and len(self._tied[j]) == len(self._tied[i])]:
                    x[self._tied[i]] = old[self._tied[donors[rng.integers(len(donors))]]]
                    break
        return self.projected(x)

    def projected(self, x: Floats) -> Floats | None:
        """`x` after the least change in its continuous variables that meets the linear rows, or None."""
        linear, x = self._linear, x.copy()
        lower, upper = self._bounds(x)
        if (lower - upper > _ROUNDING * self._scales).any():
            return None
        x[self._fine] = np.clip(x[self._fine], lower, upper)
        room = upper - lower > _ROUNDING * self._scales
        slopes, equality = self._slopes[self._coupling], self._coupling < linear.equalities
        rows = linear.matrix[self._coupling] @ x + linear.offsets[self._coupling]
        violated = np.where(equality, np.abs(rows), rows) > 1e-3 * _ROUNDING * (np.abs(slopes) @ self._scales)
        if not violated.any():
            return x
        mendable = slopes[:, room].any(axis=1)
        if (violated & ~mendable).any():
            return None
        free, jacobian = self._fine[room], np.ascontiguousarray(slopes[np.ix_(mendable, room)])
        equalities, scales = int(equality[mendable].sum()), self._scales[room]
        step = shortest_step(x[free], lower[room], upper[room], jacobian, rows[mendable], equalities, scales)
        if step is None:
            return None
        x[free] += step.move
        return x

    def _bounds(self, x: Floats) -> Floats:
        linear, rows, bounded = self._linear, self._bounding, self._bounded
        slopes = self._slopes[rows, bounded]
        coarse_part = x.copy()
        coarse_part[self._fine] = 0
        limits = -(linear.matrix[rows] @ coarse_part + linear.offsets[rows]) / slopes
        box, equality = self._box.copy(), rows < linear.equalities
        np.maximum.at(box[0], bounded, np.where(equality | (slopes < 0), limits, -np.inf))
        np.minimum.at(box[1], bounded, np.where(equality | (slopes > 0), limits, np.inf))
        return box
