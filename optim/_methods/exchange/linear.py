"""A problem's linear rows, whether they were given as a matrix or only behave like one."""

from typing import NamedTuple

import numpy as np

from optim._core.evaluator import Evaluator
from optim._core.method import Run
from optim._core.oracle import evaluate_all
from optim._core.problem import Problem
from optim._support.types import Bools, Floats

_TRIALS = 6  # Random points at which a row must match its secants to be called linear.
_MATCH = 1e-10  # How closely, as a share of the sum of its terms' magnitudes.


class LinearRows(NamedTuple):
    """The linear ones of `Point.rows`, as ``matrix @ x + offsets``. The first `equalities` must be zero."""

    matrix: Floats
    offsets: Floats
    equalities: int


def linear_rows(problem: Problem, jacobian: Floats, chosen: Bools) -> LinearRows:
    matrix = jacobian[chosen]
    offsets = problem.first.rows[chosen] - matrix @ problem.first.x
    return LinearRows(matrix, offsets, int(chosen[: problem.equalities].sum()))


class FindLinearRows(Run):
    """Takes a secant along each variable, and keeps the rows that those predict at random points.

    A row that passes by chance can only misguide the moves, since every point is judged by its true values.

    Attributes:
        found: The linear rows. Until it has ended, they are those of each ``LinearConstraint``.
    """

    name = "sampling"

    def __init__(self, problem: Problem) -> None:
        self.found = linear_rows(problem, problem.linear_jacobian(), problem.linear_rows)

    @np.errstate(all="ignore")
    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        problem, first = evaluator.problem, evaluator.problem.first
        jacobian, unknown = problem.linear_jacobian(), ~problem.linear_rows
        for i in np.flatnonzero(problem.movable & ~problem.permuted)[::-1]:
            x = first.x.copy()
            x[i] = max(problem.window[:, i], key=lambda end: abs(end - first.x[i]))
            point = evaluator.evaluate(x, move_inside=False)
            jacobian[unknown, i] = (point.rows - first.rows)[unknown] / (point.x[i] - first.x[i])
        points = problem.sample(rng, _TRIALS)
        errors = evaluate_all(evaluator, points)[:, 1:] - first.rows - (points - first.x) @ jacobian.T
        sizes = np.abs(first.rows) + np.abs(jacobian) @ np.abs(problem.window).max(axis=0)
        matched = (np.abs(errors) <= _MATCH * sizes).all(axis=0) & np.isfinite(sizes)
        self.found = linear_rows(problem, jacobian, ~unknown | matched)
        return False
