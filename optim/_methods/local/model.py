"""A problem's local model: linear rows and a quadratic objective, in the variables that are free to move."""

from dataclasses import dataclass

import numpy as np

from optim._core.problem import Point, row_excess
from optim._methods.sqp.steps import Step, solve_step
from optim._support.types import Floats, Ints


@dataclass
class Model:
    """Linearised rows and a quasi-Newton objective around one point.

    Attributes:
        anchor: The evaluated point at which the slopes were measured.
        free: Which variables may move. The arrays below have an entry or a column for each.
        scales: The size of a long move.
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
        """How much the objective and each row change in a long move."""
        return np.linalg.norm(self.slopes * self.scales, axis=1)

    def excess(self, rows: Floats) -> Floats:
        return row_excess(rows, self.equalities)

    def within(self, rows: Floats, share: float) -> bool:
        """Whether no row is violated by more than this share of its size."""
        return bool((self.excess(rows) <= share * self.sizes()[1:]).all())

    def solve(self, x: Floats, rows: Floats, penalties: Floats, box: Floats | None = None) -> Step | None:
        """The best step from x, where the rows are `rows`, or None if they cannot all hold. Updates `penalties`."""
        lower, upper = (self.lower, self.upper) if box is None else box
        return solve_step(
            x[self.free],
            lower,
            upper,
            self.slopes[0],
            self.slopes[1:],
            rows,
            self.equalities,
            self.whitening,
            penalties,
        )

    def project(self, x: Floats, rows: Floats) -> Floats | None:
        """The shortest move that makes the rows hold, or None."""
        gradient, jacobian = np.zeros(len(self.free)), self.slopes[1:]
        whitening, penalties = np.diag(self.scales), np.zeros(len(rows))
        step = solve_step(
            x[self.free], self.lower, self.upper, gradient, jacobian, rows, self.equalities, whitening, penalties
        )
        return None if step is None else step.move

    def least_violation_move(self, x: Floats, rows: Floats, units: Floats, damping: float) -> Floats | None:
        """A Levenberg-Marquardt move that lowers the sum of the squares of ``excess / units``, or None."""
        size, count = len(self.free), len(rows)
        # Each row has a slack variable of its own.
        slopes = np.zeros((1 + count, size + count))
        slopes[1:, :size], slopes[1:, size:] = self.slopes[1:], -np.diag(units)
        whitening, endless = np.diag([*self.scales, *[damping] * count]), np.full(count, np.inf)
        start = np.concatenate([x[self.free], np.zeros(count)])
        lower, upper = np.concatenate([self.lower, -endless]), np.concatenate([self.upper, endless])
        step = solve_step(start, lower, upper, slopes[0], slopes[1:], rows, self.equalities, whitening, np.zeros(count))
        return None if step is None else step.move[:size]
