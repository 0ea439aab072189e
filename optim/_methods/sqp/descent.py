"""One SQP descent: Powell's method (1978), with damped BFGS and a line search on the l1 merit function.

The inverse Hessian is kept as ``W @ W.T``, and every subproblem is solved in the whitened step z, where
the step in x is ``W @ z``. A caller who knows the problem's shape can then supply W, and conditioning
that would ruin the Hessian itself is harmless. SciPy's SLSQP offers neither that, nor single steps, nor
running on several threads.
"""

import math
from collections.abc import Callable

import numpy as np

from optim._core.evaluator import Evaluator
from optim._core.method import Run
from optim._core.problem import Point, Problem
from optim._methods.sqp.line_search import line_search
from optim._methods.sqp.steps import Step, merit, solve_step, update_whitening
from optim._support.types import Floats

# Each at least halves the step. Beyond this many, a fresh model does more good.
_BACKTRACKS = 12


class Descent(Run):
    """A run from an evaluated point, or from the point that a function draws."""

    def __init__(
        self,
        start: Point | Callable[[np.random.Generator], Floats],
        whitener: Callable[[Floats], Floats] | None,
        tolerance: float,
        limit: int,
    ) -> None:
        self._start = start
        self._whitener = whitener
        self._tolerance = tolerance
        self._limit = limit
        self._steps = 0
        self._restore_to: float | None = None  # While restoring: the violation at which SQP resumes.
        self._damping = 1.0

    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        self._steps += 1
        if self._steps == 1:
            return self._begin(evaluator, rng)
        going = self._descend(evaluator) if self._restore_to is None else self._restore(evaluator)
        return going and self._steps <= self._limit and not evaluator.problem.has_run_away(self._point.x)

    def _begin(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        point = self._start if isinstance(self._start, Point) else evaluator.evaluate(self._start(rng))
        if not point.finite:
            return False
        self._move(evaluator, point)
        self._renew(evaluator.problem)
        return not evaluator.problem.has_run_away(point.x)

    def _move(self, evaluator: Evaluator, point: Point) -> None:
        self._gradient, self._jacobian = evaluator.derivatives(point)
        self._point = point

    def _renew(self, problem: Problem) -> None:
        """Forget the curvature and the penalties learnt so far."""
        x = self._point.x
        if self._whitener is None:
            self._whitening = _diagonal_whitening(problem, self._point, self._gradient)
        else:
            self._whitening = np.array(self._whitener(x.copy()), dtype=np.float64, order="C")
            if self._whitening.shape != (len(x), len(x)):
                raise ValueError(f"whitener must return shape {(len(x),) * 2}; got {self._whitening.shape}")
        self._penalties = np.zeros(len(self._point.rows))
        self._renewed_at = self._point

    def _direction(self, problem: Problem, rows: Floats, penalties: Floats) -> Step | None:
        return solve_step(
            self._point.x, problem.lower, problem.upper, self._gradient, self._jacobian, rows, problem.equalities,
            self._whitening, penalties, allow_overflow=True,
        )  # fmt: skip

    def _descend(self, evaluator: Evaluator) -> bool:
        problem, point, gradient, jacobian = evaluator.problem, self._point, self._gradient, self._jacobian
        step = self._direction(problem, point.rows, self._penalties)
        if step is None or (point.maxcv <= evaluator.tolerance and -step.slope <= self._tolerance * abs(point.fun)):
            return self._stalled(evaluator)

        def point_after(move: Floats) -> Point:
            return evaluator.evaluate(point.x + move)

        def correction(trial: Point) -> Step | None:
            if trial.maxcv <= evaluator.tolerance:
                return None
            return self._direction(problem, trial.rows - jacobian @ step.move, self._penalties.copy())

        found = line_search(point, step, problem.equalities, self._penalties, point_after, correction, _BACKTRACKS)
        if found is None:
            return self._stalled(evaluator)
        self._move(evaluator, found[0])
        update_whitening(
            self._whitening, found[1], step.multipliers, gradient, jacobian, self._gradient, self._jacobian
        )
        return True

    def _stalled(self, evaluator: Evaluator) -> bool:
        """After the model has failed: reset it if the last reset gained, and seek feasibility. False to end."""
        point, last = self._point, self._renewed_at
        feasible = point.maxcv <= evaluator.tolerance
        moved = np.abs(point.x - last.x).max() > 1e-7 * np.abs(point.x).max()
        paid_off = moved and abs(point.fun - last.fun) > 1e3 * self._tolerance * abs(point.fun)
        if feasible and not paid_off:
            self.minimum = point.fun
            return False
        self._renew(evaluator.problem)
        if not feasible:
            self._restore_to = max(point.maxcv / 10, evaluator.tolerance)
        return True

    def _restore(self, evaluator: Evaluator) -> bool:
        """A Levenberg-Marquardt step on the largest violation alone. Where that stalls, the run ends."""
        assert self._restore_to is not None
        point = self._point
        for _ in range(_BACKTRACKS):
            step = self._restoring_step(evaluator.problem)
            if step is not None:
                trial = evaluator.evaluate(point.x + step)
                if trial.finite and trial.maxcv < point.maxcv:
                    break
            self._damping *= 4
        else:
            return False
        self._damping = max(self._damping / 3, 1e-4)
        self._move(evaluator, trial)
        if trial.maxcv <= self._restore_to:
            self._restore_to = None
            self._renew(evaluator.problem)
        return trial.maxcv < (1 - 1e-5) * point.maxcv

    def _restoring_step(self, problem: Problem) -> Floats | None:
        """Minimise ``z.z + t^2`` with every linearised violation at most a multiple of t."""
        point, whitening, equal = self._point, self._whitening, problem.equalities
        jacobian = np.vstack([self._jacobian, -self._jacobian[:equal]])
        rows = np.concatenate([point.rows, -point.rows[:equal]])
        give = self._damping * float(np.linalg.norm(jacobian[rows.argmax()] @ whitening))
        # t is one more variable, which has no bounds.
        jacobian, whitening = np.column_stack([jacobian, np.full(len(rows), -give)]), np.pad(whitening, (0, 1))
        whitening[-1, -1] = 1
        box = np.append(problem.lower, -np.inf), np.append(problem.upper, np.inf)
        step = solve_step(np.append(point.x, 0.0), *box, np.zeros(len(whitening)), jacobian, rows, 0, whitening)
        return None if step is None else step.move[:-1]


def _diagonal_whitening(problem: Problem, point: Point, gradient: Floats) -> Floats:
    """Make the first step a modest part of each variable's range, whatever the objective's units."""
    with np.errstate(over="ignore", invalid="ignore"):
        reach = np.minimum(problem.upper - problem.lower, np.maximum(np.abs(point.x), 1) * 10) / 4
        reach[reach == 0] = 1
        fall = float(np.linalg.norm(reach * gradient))
    return np.diag(reach / math.sqrt(fall if 0 < fall < math.inf else 1))


def compile_kernels() -> None:
    one, row = np.ones(1), np.ones((1, 1))
    solve_step(one, -one, one, one, row, one, 0, row)
    update_whitening(row.copy(), one, one, one, row, one, row)
    merit(0.0, one, 0, one)
