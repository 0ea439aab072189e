"""An evaluated point, and how points are ranked."""

import math
from typing import NamedTuple

import numpy as np

from optim._support.types import Floats


class Point(NamedTuple):
    """An evaluated point.

    Attributes:
        x: The variables.
        fun: The objective.
        rows: The constraints in standard form: first the equalities (= 0), then the inequalities (<= 0).
        maxcv: The largest violation.

    Examples:
        >>> from optim.extension import Problem
        >>> Problem(sum, x0=[1, 2], constraints={"type": "ineq", "fun": lambda x: x[0] - 3}).first
        Point(x=array([1., 2.]), fun=3.0, rows=array([2.]), maxcv=2.0)
    """

    x: Floats
    fun: float
    rows: Floats
    maxcv: float

    @property
    def finite(self) -> bool:
        """Whether the objective and the violation are both finite."""
        return math.isfinite(self.fun) and math.isfinite(self.maxcv)

    @property
    def values(self) -> Floats:
        """The objective, and then the rows."""
        return np.concatenate([[self.fun], self.rows])

    def rank(self, tolerance: float) -> tuple[int, float]:
        """A sort key: feasible points by objective, then the others by violation, then NaN."""
        if not self.finite:
            return 2, self.maxcv
        return (0, self.fun) if self.maxcv <= tolerance else (1, self.maxcv)


class Slopes(NamedTuple):
    """The objective's gradient and the rows' Jacobian at a point. `factors` are the `Problem.row_factors` of the time.

    A solver that has converged there may add its `duals`: the multipliers of those rows, and of the bounds. The
    Jacobian may then be sparse.
    """

    point: Point
    gradient: Floats
    jacobian: Floats
    factors: Floats
    duals: tuple[Floats, Floats] | None = None


def row_excess(rows: Floats, equalities: int) -> Floats:
    """The violation of each row, for one point or for one in each row of a matrix."""
    return np.where(np.arange(rows.shape[-1]) < equalities, np.abs(rows), np.maximum(rows, 0))
