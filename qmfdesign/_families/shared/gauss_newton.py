"""SQP with a damped Gauss-Newton Hessian, for a `FirProblem`.

A quasi-Newton model takes about as many steps as there are variables, which is too many for hundreds of taps.
Here each step minimises a model of the objective, as a ratio to its present value, plus a penalty on the worst
violation and a damping term. The valley of good filters is curved, so a long step leaves it. Up to a few corrections
follow, which bring it back, before the step is judged.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, cast

import numpy as np
from scipy.linalg.lapack import dtrtri

from optim._support.types import Floats
from optim.extension import Evaluator, Method, Point, Run, SearchState
from qmfdesign._search.interior import solve_elastic, upper_factor

if TYPE_CHECKING:
    from qmfdesign._families.shared.problem import FirProblem

_ROUND = 4
# The most corrections to a step, and how much harder they are damped.
_CORRECTIONS, _CORRECTING = 3, 3.0
# Subproblems in a descent from each start, and in the last one, which goes on from the best of those.
_TRIAL_STEPS, _FINAL_STEPS = 50, 150
# A row with more slack than this is left out of a step, and comes in with a correction if it must.
_FAR = 0.9
_LEAST_PENALTY, _MOST_PENALTY = 4.0, 1e4
_LEAST_DAMPING, _MOST_DAMPING = 1e-9, 1e5
# Steps at the end of a descent, which only remove what violation is left.
_LANDING_STEPS = 8


@dataclass(frozen=True)
class GaussNewton(Method):
    """A short descent from the first point and from `restarts` that the problem draws, and then a long one."""

    problem: "FirProblem"
    restarts: int

    name = "sqp"
    continuous_only = True

    def plan(self, state: SearchState) -> list[Run]:
        best = state.best
        if state.runs > self.restarts + 1 or (state.feasible and best.fun <= self.problem.negligible):
            return []
        if not state.runs:
            return [_Descent(self.problem, best.x, _TRIAL_STEPS)]
        if count := state.round_size(_ROUND, self.restarts, settled=False):
            return [_Descent(self.problem, best.x, _TRIAL_STEPS, is_drawn=True) for _ in range(count)]
        is_converged = not self.restarts and cast(_Descent, state.last_round[0]).converged
        return [] if is_converged else [_Descent(self.problem, best.x, _FINAL_STEPS)]


class _Descent(Run):
    """One descent, from the point `best` or, if it `is_drawn`, from a random start of the problem's own.

    The anchor is the latest point that was accepted. A trial step that is not yet good enough gets corrections, each
    modelled at the latest trial, before it is accepted or the descent returns to the anchor.
    """

    def __init__(self, problem: "FirProblem", best: Floats, most_steps: int, *, is_drawn: bool = False) -> None:
        self._problem, self._best, self._most_steps, self._is_drawn = problem, best, most_steps, is_drawn
        self.converged = False
        self._steps = self._corrections = self._landing = self._slow = 0
        self._damping, self._penalty = 0.03, 10.0
        self._multipliers = np.zeros(len(problem.is_bound))

    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        evaluator.check_limits()
        self._steps += 1
        if self._steps == 1:
            start = self._problem.draw_start(self._best, rng, self._best) if self._is_drawn else self._best
            self._anchor_at(evaluator.evaluate(self._problem.settled(start)))
            return self._anchor.finite and self._anchor.maxcv < 1e6
        anchor = self._anchor
        is_feasible = anchor.maxcv <= evaluator.tolerance
        if is_feasible and (self._landing or anchor.fun <= self._problem.negligible):
            return False
        trial = evaluator.evaluate(self._problem.settled(self._next_point()))
        if self._landing:
            self._landing += 1
            if trial.finite and trial.maxcv < anchor.maxcv:
                self._anchor_at(trial)
            else:
                self._damping *= 10
                self._retreat()
            return self._landing <= _LANDING_STEPS
        self.converged = self._judge(trial)
        if self.converged or self._steps > self._most_steps:
            self._landing, self._penalty, self._damping = 1, _MOST_PENALTY, max(100 * self._damping, 1.0)
            self._retreat()
        return True

    def _anchor_at(self, point: Point) -> None:
        self._anchor, self._level = point, max(point.fun, self._problem.negligible)
        self._metric, self._least_gain = self._problem.damping(point.x), self._problem.least_gain(point.x)
        self._retreat()

    def _retreat(self) -> None:
        self._point, self._corrections = self._anchor, 0

    def _merit(self, point: Point) -> float:
        return point.fun / self._level + self._penalty * point.maxcv if point.finite else np.inf

    def _next_point(self) -> Floats:
        """Solve the model at the latest point, in coordinates where its Hessian is the identity."""
        problem, x = self._problem, self._point.x
        scales = np.where(problem.is_bound, 1, 1 / self._level)
        slacks = problem.slacks(x) * scales
        near = (slacks < _FAR) | (self._multipliers > 1e-4 * scales)
        hessian, balls = problem.curvature(x, self._level, self._multipliers)
        near[list(balls)] = True
        hessian += self._damping * self._metric * (_CORRECTING if self._corrections else 1)
        whitening = dtrtri(upper_factor(hessian))[0]
        axes = problem.directions(x) @ whitening
        normals, slacks = problem.slack_jacobian(x)[near] @ axes * scales[near, None], slacks[near]
        bends = {}
        for row, bend in balls.items():
            # The slack is 2 (1 - norm), which is 1 - norm^2 over this divisor.
            place = int(np.count_nonzero(near[:row]))
            norm = 1 - slacks[place] / 2
            normals[place] *= 2 * norm / (1 + norm)
            bends[place] = whitening.T @ bend @ whitening * (2 / (1 + norm))
        z, multipliers, value = solve_elastic(
            problem.gradient(x) @ axes / self._level, normals, slacks, problem.is_bound[near], self._penalty, bends
        )
        # A peak that is inactive for one step is likely to come back, so its curvature fades slowly.
        self._multipliers *= 0.3
        self._multipliers[near] = np.maximum(self._multipliers[near], multipliers * scales[near])
        self._price = float(multipliers @ problem.is_bound[near])
        if not self._corrections:
            self._promise = self._penalty * self._anchor.maxcv - value
        return x + axes @ z

    def _judge(self, trial: Point) -> bool:
        """Accept the trial point, correct it or give it up. Returns whether the descent has converged."""
        gain, tolerance = self._merit(self._anchor) - self._merit(trial), self._least_gain
        is_pressed = self._price > 0.9 * self._penalty and self._penalty < _MOST_PENALTY
        if gain > 0.1 * abs(self._promise) or (gain > 0 and self._corrections):
            if gain > 0.5 * self._promise and self._corrections < _CORRECTIONS - 1:
                self._damping = max(self._damping / (2 if self._corrections else 5), _LEAST_DAMPING)
            self._penalty = float(np.clip(max(2 * self._price, self._penalty / 2), _LEAST_PENALTY, _MOST_PENALTY))
            self._penalty = min(self._penalty * (2 if is_pressed else 1), _MOST_PENALTY)
            self._anchor_at(trial)
            self._slow = self._slow + 1 if gain < tolerance * self._merit(trial) and not is_pressed else 0
            return self._slow >= 2
        if abs(self._promise) < tolerance / 10:
            if is_pressed:
                self._penalty = min(4 * self._penalty, _MOST_PENALTY)
                self._retreat()
            return not is_pressed
        is_closing = not self._corrections or -gain < 0.5 * (self._merit(self._point) - self._merit(self._anchor))
        if self._corrections < _CORRECTIONS and is_closing and trial.finite and trial.maxcv < 1e6:
            self._point, self._corrections = trial, self._corrections + 1
            return False
        self._damping *= 6
        self._retreat()
        return self._damping > _MOST_DAMPING
