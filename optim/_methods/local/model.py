"""A problem's local model: linear rows and a quadratic objective, in the variables that are free to move."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from optim._core.differences import finite_differences
from optim._core.evaluator import Evaluator
from optim._core.oracle import evaluate_all
from optim._core.problem import Point, row_excess
from optim._methods.sqp.steps import Step, shortest_step, solve_step
from optim._support.types import Floats, Ints


def slopes_at(evaluator: Evaluator, point: Point, free: Ints, scales: Floats, resolution: float = 0.0) -> Floats:
    """The derivatives of `Point.values`, with a column for each `free` variable. `scales` has an entry for each.

    With no `resolution` they are the user's, or else narrow differences. With one they are central differences
    over that fraction of `scales`, which step over noise, stairs and kinks.
    """
    problem, evaluate = evaluator.problem, partial(evaluate_all, evaluator)
    slopes = np.zeros((1 + len(point.rows), problem.size))
    if resolution or not problem.has_all_derivatives:
        slopes[:, free] = finite_differences(problem, evaluate, evaluator.with_room(point), free, scales, resolution)
    if not resolution:
        slopes[0], slopes[1:] = evaluator.given_derivatives(point, (slopes[0], slopes[1:]))
    return np.ascontiguousarray(np.where(np.isfinite(slopes), slopes, 0.0)[:, free])


@dataclass
class Model:
    """Linearised rows and a quasi-Newton objective around one point.

    Attributes:
        anchor: The evaluated point at which the slopes were measured.
        free: Which variables may move. The arrays below have an entry or a column for each.
        scales: Each variable's unit of length, as in `StepSizes`.
        slopes: The derivatives of the objective, and then of the rows.
        whitening: The W for which ``W @ W.T`` stands for the inverse Hessian of the Lagrangian.
    """

    anchor: Point
    equalities: int
    free: Ints
    lower: Floats
    upper: Floats
    scales: Floats
    slopes: Floats
    whitening: Floats

    def moved(self, x: Floats, move: Floats) -> Floats:
        result = x.copy()
        result[self.free] = np.fmin(np.fmax(x[self.free] + move, self.lower), self.upper)
        return result

    def sizes(self) -> Floats:
        """How much the objective and each row change when the variables move by their `scales`."""
        return np.linalg.norm(self.slopes * self.scales, axis=1)

    def excess(self, rows: Floats) -> Floats:
        return row_excess(rows, self.equalities)

    def within(self, rows: Floats, share: float) -> bool:
        """Whether no row is violated by more than this share of its size."""
        return bool((self.excess(rows) <= share * self.sizes()[1:]).all())

    def solve(self, x: Floats, rows: Floats, penalties: Floats | None = None, box: Floats | None = None) -> Step | None:
        """The best step from x, where the rows are `rows`, or None if they cannot all hold. Updates `penalties`."""
        lower, upper = (self.lower, self.upper) if box is None else box
        gradient, jacobian, equal = self.slopes[0], self.slopes[1:], self.equalities
        return solve_step(x[self.free], lower, upper, gradient, jacobian, rows, equal, self.whitening, penalties)

    def project(self, x: Floats, rows: Floats) -> Floats | None:
        """The shortest move that makes the rows hold, or None."""
        step = shortest_step(x[self.free], self.lower, self.upper, self.slopes[1:], rows, self.equalities, self.scales)
        return None if step is None else step.move

    def least_violation_move(self, x: Floats, rows: Floats, units: Floats, damping: float) -> Floats | None:
        """A Levenberg-Marquardt move that lowers the sum of the squares of ``excess / units``, or None."""
        # Each row has a slack variable of its own.
        jacobian, endless = np.hstack([self.slopes[1:], -np.diag(units)]), np.full(len(rows), np.inf)
        start, scales = np.append(x[self.free], np.zeros(len(rows))), np.append(self.scales, [damping] * len(rows))
        box = np.append(self.lower, -endless), np.append(self.upper, endless)
        step = shortest_step(start, *box, jacobian, rows, self.equalities, scales)
        return None if step is None else step.move[: len(self.free)]
