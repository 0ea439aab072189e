"""The default's SQP descent, which is indifferent to units and spends as few evaluations as it can.

It shares its step and line search with method "sqp", and differs in these ways. The first step is long, and the
quasi-Newton model rescales itself. A descent that cannot beat the best point gives up early. Differences may be wide,
for rough functions. A discrete variable is treated as continuous, but is never evaluated between its values.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from optim._core.evaluator import Evaluator
from optim._core.problem import Point
from optim._methods.local.model import Model, slopes_at
from optim._methods.sqp.line_search import line_search
from optim._methods.sqp.steps import Step, update_whitening
from optim._support.types import Floats, Ints

# The trials in a line search, each at most half as long as the last. Past this many, a new model does more good.
_BACKTRACKS = 10
# A descent has converged when it expects to gain less than this share of the objective.
_TOLERANCE = 1e-10
# A descent gives up when it expects to gain less than this share of its distance from the best point.
_HOPELESS = 1e-3
# A violation this small, as a share of the row's change over `StepSizes.scales`, is left for `repair.py` to remove.
_NEARLY_FEASIBLE = 1e-8
# The longest unconstrained step, in `scales`. With a longer one, the subproblem loses its constraints in rounding.
_LONGEST_FREE_STEP = 1e4
# A failed line search is a sign of a kink or of noise if its step was predicted to gain this share of the objective.
_ROUGH = 1e-5
# A line search that cuts its step to this share of its length is such a sign too.
_SHORT_STEP = 0.005
# On a grid, a descent ends once it has returned this often to points that it had visited.
_MOST_REVISITS = 4
# Wide differences narrow by _REFINEMENT at a time, down to a width of _FINEST.
_REFINEMENT, _FINEST = 5, 1e-7
# The most by which one update may scale up the inverse Hessian.
_GROWTH = 10
# With more free variables than this, a pseudo-inverse would keep Ctrl-C waiting.
_MANY = 400


class StepSizes(NamedTuple):
    """The step sizes of a descent.

    Attributes:
        scales: Each variable's unit of length, such as its range.
        first_step: The length of the first step, in those units.
        resolution: The width of the differences, in those units, or zero for narrow ones. It narrows at each stall.
    """

    scales: Floats
    first_step: float
    resolution: float


def _whitened(whitening: Floats, move: Floats) -> Floats:
    """The z for which ``whitening @ z`` is `move`."""
    if len(move) > _MANY:
        with suppress(np.linalg.LinAlgError):
            return np.linalg.solve(whitening, move).astype(np.float64)
    return np.linalg.pinv(whitening) @ move


class ScaledDescent:
    """An SQP descent over the `free` variables. It gives up if it seems unable to get the objective below `to_beat`.

    Attributes:
        model: The current local model.
        point: Where the descent is. Between a grid's values, it is extrapolated from the nearest.
    """

    def __init__(self, evaluator: Evaluator, start: Point, free: Ints, step_sizes: StepSizes, to_beat: float) -> None:
        problem = evaluator.problem
        slopes = slopes_at(evaluator, start, free, step_sizes.scales[free], step_sizes.resolution)
        box = problem.lower[free], problem.upper[free]
        self.model = Model(start, problem.equalities, free, *box, step_sizes.scales[free], slopes, np.eye(len(free)))
        self.point = start
        self._poor_predictions = 0
        self._visited: set[bytes] = set()
        self._revisits = 0
        self._step_sizes = step_sizes
        self._to_beat = to_beat
        self.steps_left = 100 + 10 * len(free)
        self._first_size = self.model.sizes()[0]
        self._damping = 1e-2
        self._units = np.zeros(len(start.rows))
        self._idle_refinements = 0
        self._renew(step_sizes.first_step)

    @property
    def nearly_feasible(self) -> bool:
        return self.model.within(self.point.rows, _NEARLY_FEASIBLE + self._step_sizes.resolution / 100)

    @property
    def rough(self) -> bool:
        """Whether steps have repeatedly fallen far short of the linear prediction, as at a kink or in noise."""
        return self._poor_predictions > 1

    def step(self, evaluator: Evaluator) -> bool:
        """Take one step, and return whether there is more to do."""
        self.steps_left -= 1
        point = self.point
        if self.steps_left < 0 or evaluator.problem.has_run_away(point.x):
            return False
        step = self.model.solve(point.x, point.rows, self._penalties)
        if step is None:
            return self._stalled(evaluator)
        if -step.slope <= _TOLERANCE * max(abs(point.fun), 1e-6 * self._first_size) and self.nearly_feasible:
            return self._refine(evaluator)
        hopeless = -step.slope <= _HOPELESS * (point.fun - self._to_beat)
        if hopeless and self._updates > 1 and self.model.within(point.rows, 1e-4):
            return False
        found = self._line_search(evaluator, step)
        self._poor_predictions += found is None and -step.slope > _ROUGH * abs(point.fun)
        if found is None:
            return self._stalled(evaluator)
        self._poor_predictions += np.abs(found[2]).max() < _SHORT_STEP * np.abs(step.z).max()
        anchor, reached, z = found
        old_anchor, old = self.model.anchor, self.model.slopes
        self._move(evaluator, anchor, reached)
        if reached is not anchor:  # The slopes were measured at the anchors.
            self._revisits += anchor is old_anchor or anchor.x.tobytes() in self._visited
            self._visited.add(anchor.x.tobytes())
            move = (anchor.x - old_anchor.x)[self.model.free]
            z = _whitened(self.model.whitening, move)
        if z.any():
            self._learn(old, z, step)
        return self._revisits < _MOST_REVISITS

    def _renew(self, length: float) -> None:
        """Forget the curvature and the penalties learnt so far. The next step is about `length`, in `scales`."""
        fall = self.model.sizes()[0]
        self.model.whitening = np.diag(self.model.scales * math.sqrt(length / (fall if 0 < fall < math.inf else 1)))
        self._penalties = np.zeros(len(self.point.rows))
        self._renewed_at = self.point
        self._updates = 0  # BFGS updates since then.

    def _try(self, evaluator: Evaluator, move: Floats) -> tuple[Point, Point]:
        """Evaluate the allowed point nearest to the end of `move`. Returns it, and the end as extrapolated from it."""
        x = self.model.moved(self.point.x, move)
        if not evaluator.problem.is_discrete:
            return (evaluator.evaluate(x),) * 2
        known = np.array_equal(evaluator.problem.nearest(x), self.model.anchor.x)
        anchor = self.model.anchor if known else evaluator.evaluate(x)
        return anchor, self._extrapolated(evaluator, anchor, x)

    def _extrapolated(self, evaluator: Evaluator, anchor: Point, x: Floats) -> Point:
        values = anchor.values + self.model.slopes @ (x - anchor.x)[self.model.free]
        return evaluator.problem.point(x, float(values[0]), values[1:])

    def _move(self, evaluator: Evaluator, anchor: Point, reached: Point) -> None:
        if anchor is not self.model.anchor:
            self._measure(evaluator, anchor)
        self.point = reached if reached is anchor else self._extrapolated(evaluator, anchor, reached.x)

    def _measure(self, evaluator: Evaluator, anchor: Point) -> None:
        self.model.slopes = slopes_at(
            evaluator, anchor, self.model.free, self.model.scales, self._step_sizes.resolution
        )
        self.model.anchor = anchor

    def _line_search(self, evaluator: Evaluator, step: Step) -> tuple[Point, Point, Floats] | None:
        """A move that lowers the l1 merit function: the two points from `_try`, and the whitened move; or None."""
        model, point, anchor = self.model, self.point, self.model.anchor

        def point_after(move: Floats) -> Point:
            nonlocal anchor
            anchor, trial = self._try(evaluator, move)
            return trial

        def correction(trial: Point) -> Step | None:
            if trial.maxcv <= 0:
                return None
            return model.solve(point.x, trial.rows - model.slopes[1:] @ step.move, self._penalties.copy())

        def too_short(length: float) -> bool:
            return length * np.abs(step.move / model.scales).max() < self._step_sizes.resolution / 10

        found = line_search(
            point, step, model.equalities, self._penalties, point_after, correction, _BACKTRACKS, too_short
        )
        return None if found is None else (anchor, *found)

    def _learn(self, old: Floats, z: Floats, step: Step) -> None:
        """A BFGS update after the whitened step `z`. A model that is new, or far too curved, is first rescaled."""
        model, new = self.model, self.model.slopes
        change = (new[0] - old[0] + step.multipliers @ (new[1:] - old[1:])) @ model.whitening
        curvature = float(change @ z / (z @ z))
        factor = 1 / max(curvature, 1 / _GROWTH) if math.isfinite(curvature) else 1.0
        reach = np.maximum(model.scales, np.abs(self.point.x[model.free]))
        free_step = np.abs(model.whitening @ (new[0] @ model.whitening) / reach).max()
        if self._updates:
            factor = factor if curvature < 0.2 else 1.0
        factor = max(min(factor, max(1.0, _LONGEST_FREE_STEP / free_step)), 1e-3)
        model.whitening *= math.sqrt(factor)
        update_whitening(model.whitening, z / math.sqrt(factor), step.multipliers, old[0], old[1:], new[0], new[1:])
        self._updates += 1

    def _stalled(self, evaluator: Evaluator) -> bool:
        """After a failed step: restore feasibility, narrow the differences or reset the model. False means the end."""
        if not self.nearly_feasible:
            return self._restore(evaluator)
        if self._step_sizes.resolution:
            return self._refine(evaluator)
        paid_off = self._renewed_at.fun - self.point.fun > 1e-7 * abs(self.point.fun)
        if not paid_off and (self._renewed_at.maxcv <= evaluator.tolerance or not self._updates):
            return False
        self._renew(1e-2)
        return True

    def _refine(self, evaluator: Evaluator) -> bool:
        """Narrow the differences. Returns False if they are narrow already, or the last few widths gained nothing."""
        resolution = self._step_sizes.resolution / _REFINEMENT
        self._idle_refinements = 0 if self._updates else self._idle_refinements + 1
        if resolution < _FINEST or self._idle_refinements > 2:
            return False
        self._step_sizes = self._step_sizes._replace(resolution=resolution)
        self._measure(evaluator, self.model.anchor)
        self._renew(_REFINEMENT**2 * resolution)
        return True

    def _restore(self, evaluator: Evaluator) -> bool:
        """A Levenberg-Marquardt step on the violations alone. Returns whether the descent should go on."""
        model, point = self.model, self.point
        # Units that never shrink keep the measure of violation from changing at every step.
        self._units = np.maximum(model.sizes()[1:], self._units)
        units = np.where(self._units > 0, self._units, np.maximum(np.abs(point.rows), 1e-300))
        before = float(np.linalg.norm(model.excess(point.rows) / units))
        for _ in range(_BACKTRACKS):
            move = model.least_violation_move(point.x, point.rows, units, self._damping)
            if move is not None:
                anchor, trial = self._try(evaluator, move)
                after = float(np.linalg.norm(model.excess(trial.rows) / units))
                if trial.finite and after < before:
                    break
            self._damping *= 5
        else:
            self._damping = 1e-2
            self._poor_predictions += 2
            return self._refine(evaluator)
        self._damping = max(self._damping / 5, 1e-6)
        self._move(evaluator, anchor, trial)
        self._renew(self._step_sizes.first_step / 10)
        return after < 0.99 * before or self._refine(evaluator)
