"""A proximal bundle descent, which carries on along a kink at which SQP has stalled.

The objective and each inequality are modelled by the highest of several tangents, called cuts, and so a corner
of a maximum or of an absolute value is in the model. See Kiwiel (1985).
"""

import math

import numpy as np

from optim._core.evaluator import Evaluator
from optim._core.problem import Point
from optim._methods.local.model import Model, slopes_at
from optim._methods.sqp.steps import Step, merit, solve_step
from optim._support.types import Floats

_TOLERANCE = 1e-9  # A smaller expected gain, relative to the objective, is convergence.
_HOPELESS = 1e-3  # A descent gives up if it expects less than this share of its gap to the best objective.
# Steps aim this far inside each inequality, in `Model.scales`, so as to be feasible on either side of its kink.
_INSIDE = 3e-8
_CUTS_PER_VARIABLE = 4  # A kink needs up to n + 1 cuts, and each one more slows the subproblem.
_MOST_NULL_STEPS = 12  # Trials in a row that may only add cuts, besides one for each variable.


class Bundle:
    """A proximal bundle descent. It has the attributes of a `ScaledDescent`, whose model it takes over."""

    def __init__(self, model: Model, to_beat: float) -> None:
        self.model = model
        self._to_beat = to_beat
        self._radius = 0.1
        self.steps_left = 50 + 15 * len(model.free)
        self._null_steps = 0
        self._penalties = np.zeros(len(model.anchor.rows))
        # For each cut from a point other than the anchor: its function, then its point, slopes and value there.
        self._functions = np.empty(0, dtype=np.int64)
        self._cuts = np.empty((0, 2 * len(model.free) + 1))

    @property
    def point(self) -> Point:
        return self.model.anchor

    @property
    def nearly_feasible(self) -> bool:
        return self.model.within(self.point.rows, 1e-7)

    def step(self, evaluator: Evaluator) -> bool:
        """Try one point, and return whether there is more to do."""
        model, point = self.model, self.point
        self.steps_left -= 1
        self._null_steps += 1
        step = self._solve(evaluator)
        if step is None or self.steps_left < 0 or self._null_steps > _MOST_NULL_STEPS + len(model.free):
            return False
        level = merit(point.fun, point.rows, model.equalities, self._penalties)
        expected = level - point.fun - step.move[-1]
        enough = max(_TOLERANCE * abs(point.fun), _HOPELESS * (point.fun - self._to_beat))
        if expected <= enough and self.nearly_feasible:
            return False
        trial = evaluator.evaluate(model.moved(point.x, step.move[:-1]))
        if not trial.finite or expected <= 0:
            self._radius /= 4
            return True
        ratio = (level - merit(trial.fun, trial.rows, model.equalities, self._penalties)) / expected
        slopes = slopes_at(evaluator, trial, model.free, model.scales)
        if ratio > 0.05:
            self._keep(point, model.slopes, step)
            model.anchor, model.slopes, self._null_steps = trial, slopes, 0
        else:
            self._keep(trial, slopes, step)
        self._radius = min(self._radius * (3 if ratio > 0.6 else 0.6 if ratio < -0.5 else 1), 1e3)
        return True

    def _solve(self, evaluator: Evaluator) -> Step | None:
        """Minimise the objective's change, which is one more variable, plus a charge for distance."""
        model, size = self.model, len(self.model.free)
        x, values, sizes = self.point.x[model.free], self.point.values, model.sizes()
        places, tangents, heights = np.split(self._cuts, [size, 2 * size], axis=1)
        errors = np.abs(values[self._functions] - heights[:, 0] - (tangents * (x - places)).sum(axis=1))
        # Where a function is not convex, a distant cut may pass through the point by chance.
        errors = np.maximum(errors, 1e-2 * sizes[self._functions] * (((x - places) / model.scales) ** 2).sum(axis=1))

        own = np.roll(np.arange(len(values)), -1)  # The anchor's own tangents, with the equalities first.
        functions = np.concatenate([own, self._functions])
        levels = np.concatenate([[0.0], values[1:] + _INSIDE * sizes[1:] * ~evaluator.problem.equality_like])
        levels[1 : 1 + model.equalities] = values[1 : 1 + model.equalities]
        slopes = np.zeros((1 + len(functions), size + 1))
        slopes[0, -1], slopes[1:, :-1] = 1, np.vstack([model.slopes[own], tangents])
        slopes[1:, -1] = np.where(functions == 0, -1, 0)
        fall = sizes[0] if 0 < sizes[0] < math.inf else 1.0
        whitening = math.sqrt(self._radius / fall) * np.diag([*model.scales, 10 * fall])
        box = np.append(model.lower, -np.inf), np.append(model.upper, np.inf)
        violated = (levels > 0) | (np.arange(len(levels)) <= model.equalities)
        for share in (1.0, 0.3, 0.03):  # If the rows cannot all hold, ask for a part of the way.
            rows = np.where(violated, share * levels, levels)[functions] - np.concatenate([0.0 * own, errors])
            step = solve_step(np.append(x, 0.0), *box, slopes[0], slopes[1:], rows, model.equalities, whitening)
            if step is not None:
                needed = 1.5 * np.bincount(functions, np.abs(step.multipliers))[1:]
                self._penalties = np.maximum(needed, 0.8 * self._penalties)
                return step
        return None

    def _keep(self, point: Point, slopes: Floats, step: Step) -> None:
        """Add the point's cutting planes that are new, and drop the oldest that were inactive in `step`."""
        model, values = self.model, point.values
        smooth = np.linalg.norm((slopes - model.slopes) * model.scales, axis=1) <= 1e-6 * model.sizes()
        rested = np.roll(step.multipliers[: len(values)] != 0, 1)
        wanted = rested | (values > 0) | (np.arange(len(values)) == 0)
        wanted[1 : 1 + model.equalities] = False
        functions = np.flatnonzero(wanted & ~(smooth & (point is not model.anchor)))
        cuts = np.column_stack([np.tile(point.x[model.free], (len(values), 1)), slopes, values])[functions]
        order = np.argsort(step.multipliers[len(values) :] != 0, kind="stable")[-_CUTS_PER_VARIABLE * len(model.free) :]
        self._functions = np.concatenate([self._functions[order], functions])
        self._cuts = np.vstack([self._cuts[order], cuts])
