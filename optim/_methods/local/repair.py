"""Removing the last violation from a nearly feasible point, so that it meets the tolerance in any units."""

import numpy as np

from optim._core.evaluator import Evaluator
from optim._core.problem import Point
from optim._methods.local.model import Model, slopes_at
from optim._methods.local.rounding import round_on_model
from optim._support.types import Floats

_ULP = float(np.finfo(float).eps)
# Newton's method needs few steps. Once the violation is only rounding error, nearby points are tried at random until
# one happens to round to zero, which takes many more.
_ATTEMPTS, _RANDOM_ATTEMPTS = 12, 400


class FeasibilityRepair:
    """Newton steps on the constraints, with the descent's derivatives. They aim a little inside each inequality.

    Attributes:
        point: The latest point evaluated.
        rounding_limited: Whether it has given up on a violation that is only rounding error.
    """

    def __init__(self, model: Model, start: Point) -> None:
        self.point = model.anchor
        self.rounding_limited = False
        self._model = model
        self._start = start
        self._attempts = 0
        self._only_rounding = False

    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        """Try one more point, and return whether it is worth trying another."""
        problem, model, point = evaluator.problem, self._model, self._start
        if self.point.maxcv <= evaluator.tolerance / 2 and self.point.fun <= point.fun + 1e-7 * abs(point.fun):
            return False
        self._attempts += 1
        if self._attempts == _ATTEMPTS // 2:
            model.slopes = slopes_at(evaluator, self.point, model.free, model.scales)
        # What rounding alone can do to each row: that of floating point, and that of the grids.
        rounding_error = np.abs(model.slopes[1:]) @ (_ULP * np.abs(point.x[model.free]))
        spacing = problem.spacing[model.free]
        margins = rounding_error * rng.uniform(1, 4) + np.abs(model.slopes[1:]) @ spacing / 2
        # A step that failed to mend a row shows how wrong the slopes are, as they are beside a kink.
        x = self._aim(evaluator, point, margins + (self._attempts - 1) * point.rows.clip(0) * ~problem.equality_like)
        self._only_rounding |= bool((model.excess(point.rows) <= 100 * rounding_error).all())
        if self._only_rounding and self._attempts % 3 == 0:
            # An equality in large units holds only where rounding happens to give zero, so look elsewhere.
            x = model.moved(x, rng.standard_normal(len(spacing)) * _ULP * self._attempts * np.abs(x[model.free]))
        trial = evaluator.evaluate(x)
        if not trial.finite:
            return False
        self.point = self._start = trial
        limit = _RANDOM_ATTEMPTS if self._only_rounding else _ATTEMPTS
        self.rounding_limited = self._attempts >= _RANDOM_ATTEMPTS
        return trial.maxcv > evaluator.tolerance / 2 and self._attempts < limit

    def _aim(self, evaluator: Evaluator, point: Point, margins: Floats) -> Floats:
        """The Newton step's end: inside the inequalities by their `margins` or, if that cannot be, on their limits."""
        problem, model = evaluator.problem, self._model
        margins[: model.equalities] = 0
        move = model.project(point.x, point.rows + margins)
        if move is None and problem.domain.discrete[model.free].any():
            # A band is too narrow for plain rounding.
            return round_on_model(evaluator, model, point, problem.domain.discrete, first_will_do=True)
        move = model.project(point.x, point.rows) if move is None else move
        return point.x if move is None else model.moved(point.x, move)
