"""One local search: descend, round the discrete variables, descend on the rest, and remove the last violation."""

import math

import numpy as np

from optim._core.evaluator import Evaluator
from optim._core.method import Run
from optim._core.problem import Point
from optim._methods.local.bundle import Bundle
from optim._methods.local.descent import ScaledDescent, StepSizes
from optim._methods.local.repair import FeasibilityRepair
from optim._methods.local.rounding import round_on_model
from optim._support.types import Floats, Ints

# A descent is dropped if in _STRETCH steps its objective closes less than _LAG of its gap to the best one known.
_STRETCH, _LAG = 6, 0.1
# The same for a bundle descent, many of whose steps only add cuts.
_BUNDLE_STRETCH = 18
# If the linear model fails within this many steps, the cause is taken to be noise, where a bundle descent is no help.
_AT_ONCE = 4


class LocalSearch(Run):
    """One local search. An SQP descent that meets a kink is carried on by a bundle method.

    Attributes:
        end: The last point reached, which is an allowed one, or None before the first.
        nearly_feasible: Whether `end` is feasible, or as near to it as a descent takes a point.
        roughness: 1 if the linear model failed from the first steps, as in noise, and less if later, as at a kink.
        rounding_limited: Whether it gave up on a violation that is only rounding error.
        steps: How many steps its descents have taken.
    """

    name = "sqp"

    def __init__(
        self,
        start: Point | Floats,
        step_sizes: StepSizes,
        to_beat: float,
        *,
        relax: bool,
        free: Ints | None = None,
        most_steps: float = math.inf,
    ) -> None:
        """`to_beat` is the best feasible objective so far.

        With `relax`, a first descent treats the coarse variables as continuous, and they are rounded after at most
        `most_steps`. Otherwise they stay as they start, as does any that is not `free`, if that is given. The search
        ends after twice `most_steps`.
        """
        self._most_steps = most_steps
        self._free = free
        self.end: Point | None = None
        self.nearly_feasible = self.rounding_limited = False
        self.roughness = 0.0
        self.steps = 0
        self.step_sizes = step_sizes
        self._start = start
        self._to_beat = to_beat
        self._relaxing = relax
        self._checkpoint: Point | None = None
        self._descent: ScaledDescent | Bundle | None = None
        self._repair: FeasibilityRepair | None = None

    @np.errstate(all="ignore")
    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        if self._descent is None:
            return self._begin(evaluator)
        if self._repair is None:
            return self._descend(evaluator, self._descent)
        going = self._repair.step(evaluator, rng)
        self.end, self.rounding_limited = self._repair.point, self._repair.rounding_limited
        return going

    def multipliers(self) -> Floats | None:
        """The rows' Lagrange multipliers at `end`, by the last descent's model; or None."""
        if self._descent is None or self.end is None:
            return None
        step = self._descent.model.solve(self.end.x, self.end.rows)
        return None if step is None else step.multipliers

    def _begin(self, evaluator: Evaluator) -> bool:
        problem = evaluator.problem
        self.end = self._start if isinstance(self._start, Point) else evaluator.evaluate(self._start)
        self.nearly_feasible = self.end.maxcv <= evaluator.tolerance
        movable, coarse = problem.movable, problem.coarse
        self._relaxing = self._relaxing and bool((coarse & movable).any())
        free = np.flatnonzero(movable if self._relaxing else movable & ~coarse)
        free = free if self._free is None else self._free
        if not (len(free) and self.end.finite):
            return False
        self._descent, self._checkpoint = ScaledDescent(evaluator, self.end, free, self.step_sizes, self._to_beat), None
        return True

    def _descend(self, evaluator: Evaluator, descent: ScaledDescent | Bundle) -> bool:
        """Take a step. After the last, go on to the next stage: the bundle descent, the rounding or the repair."""
        self.steps += 1
        going = descent.step(evaluator)
        if isinstance(descent, ScaledDescent) and descent.rough and not (self.step_sizes.resolution or self._relaxing):
            self.roughness = 1.0 if self.steps <= _AT_ONCE else 0.25
            self._descent, self._checkpoint = Bundle(descent.model, self._to_beat), None
            return self.steps > _AT_ONCE
        if going and self.steps < self._most_steps * (1 if self._relaxing else 2) and not self._is_lagging(descent):
            return True
        problem, model = evaluator.problem, descent.model
        if self._relaxing:
            self._start = round_on_model(evaluator, model, model.anchor, problem.coarse, first_will_do=False)
            self._relaxing, self._descent = False, None
            return True
        self.end, self.nearly_feasible = model.anchor, descent.nearly_feasible
        if self.nearly_feasible and not going and descent.steps_left >= 0:
            self.minimum = self.end.fun
        if self.nearly_feasible and descent.point.fun < self._to_beat - 1e-9 * abs(descent.point.fun):
            self._repair = FeasibilityRepair(model, descent.point)
        return self._repair is not None

    def _is_lagging(self, descent: ScaledDescent | Bundle) -> bool:
        """Whether the last few steps did too little to become feasible, or to close the gap to the best objective."""
        stretch = _BUNDLE_STRETCH if isinstance(descent, Bundle) else _STRETCH
        if self.steps % stretch or self._to_beat == math.inf:
            return False
        before, point = self._checkpoint, descent.point
        self._checkpoint = point
        if before is None:
            return False
        if not descent.model.within(point.rows, 1e-4) and (point.maxcv < before.maxcv / 2 or point.fun < self._to_beat):
            return point.maxcv > 0.9 * before.maxcv and point.fun >= before.fun
        return abs(before.fun - point.fun) < _LAG * (point.fun - self._to_beat)
