"""Exchange moves on the coarse variables, with a descent on the continuous ones after the most promising.

A descent costs tens of evaluations, and a neighbour costs one. So the search evaluates a sample of neighbours, and
descends from the best that it has not yet been to.
"""

import math

import numpy as np

from optim._core.evaluator import Evaluator
from optim._core.method import Run
from optim._core.problem import Point
from optim._methods.exchange.carrying import Carrier
from optim._methods.exchange.linear import LinearRows
from optim._methods.exchange.moves import Moves
from optim._methods.local import starts
from optim._methods.local.search import LocalSearch
from optim._support.types import Floats

_LEAST_SAMPLE = 10
_FIRST_STEP = 0.1  # A descent's `StepSizes.first_step`, which is short since it starts near its minimum.
_PATIENCE = 6  # Descents in a row that may fail before the search moves on to the best of them.


class NestedSearch(Run):
    """A walk of `length` evaluations among minima over the continuous variables.

    Attributes:
        end: The best of those minima, or None before the first.
        evaluations: How many evaluations it has made.
    """

    name = "exchange+sqp"

    def __init__(self, linear: LinearRows, start: Floats, length: float) -> None:
        self.length = length
        self.evaluations = 0
        self.end: Point | None = None
        self._linear, self._start = linear, start
        self._here: Point | None = None
        self._multipliers: Floats | None = None  # The rows' multipliers at `_here`.
        self._descent: LocalSearch | None = None
        self._failures: list[tuple[Point, Floats | None]] = []
        self._visited: set[bytes] = set()
        self._sampled: dict[bytes, Point] = {}  # Neighbours of `_here`.
        self._balance = 0  # Evaluations spent on descents, less the moves tried.
        self._idle = 0

    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        asked = evaluator.asked
        with np.errstate(all="ignore"):
            if not self._visited:
                self._begin(evaluator, rng)
            elif self._descent is not None:
                if not self._descent.step(evaluator, rng):
                    self._arrive(evaluator, self._descent)
                self._balance += evaluator.asked - asked
            elif self._balance > 0:
                self._balance -= 1
                self._sample_neighbour(evaluator, rng)
            else:
                self._choose(evaluator, rng)
        self.evaluations += evaluator.asked - asked
        return self._idle < _PATIENCE and (self.evaluations < self.length or self._descent is not None)

    def _begin(self, evaluator: Evaluator, rng: np.random.Generator) -> None:
        self._moves = Moves(evaluator.problem, self._linear, int(rng.integers(2**62)))
        self._carrier = Carrier(evaluator.problem, self._linear)
        x, _ = self._moves.mended(self._start)
        projected = self._carrier.projected(x)
        self._descend(evaluator, evaluator.evaluate(x if projected is None else projected))

    def _sample_neighbour(self, evaluator: Evaluator, rng: np.random.Generator) -> None:
        assert self._here is not None
        x, violation = self._moves.neighbour(self._here.x)
        key, infeasible = _key(evaluator, x), self._here.maxcv > evaluator.tolerance
        if key in self._visited or key in self._sampled or (violation and not infeasible):
            return
        carried = self._carrier.carried(self._here.x, x, rng)
        if carried is not None or infeasible:
            self._sampled[key] = point = evaluator.evaluate(x if carried is None else carried)
            self._moves.reward(point.rank(evaluator.tolerance) < self._here.rank(evaluator.tolerance))

    def _choose(self, evaluator: Evaluator, rng: np.random.Generator) -> None:
        """Descend from the best neighbour. Half the time they are ranked by the Lagrangian, which predicts its end."""
        self._balance = _LEAST_SAMPLE
        self._idle = 0 if self._sampled else self._idle + 1
        if not self._sampled:
            return
        multipliers = self._multipliers if rng.random() < 0.5 else None

        def outlook(key: bytes) -> tuple[int, float]:
            point = self._sampled[key]
            if multipliers is None or not point.finite:
                return point.rank(evaluator.tolerance)
            inactive = evaluator.problem.excess(point.rows)[multipliers == 0].max(initial=0.0)
            return (1, inactive) if inactive > evaluator.tolerance else (0, point.fun + float(multipliers @ point.rows))

        self._descend(evaluator, self._sampled.pop(min(self._sampled, key=outlook)))

    def _descend(self, evaluator: Evaluator, start: Point) -> None:
        self._visited.add(_key(evaluator, start.x))
        step_sizes = starts.usual_step_sizes(evaluator.problem, start.x, first_step=_FIRST_STEP)
        feasible = self._here is not None and self._here.maxcv <= evaluator.tolerance
        to_beat = self._here.fun if self._here is not None and feasible else math.inf
        self._descent = LocalSearch(start, step_sizes, to_beat, relax=False, free=self._carrier.free(start.x))

    def _arrive(self, evaluator: Evaluator, descent: LocalSearch) -> None:
        assert descent.end is not None
        tolerance, self._descent = evaluator.tolerance, None
        if self.end is None or descent.end.rank(tolerance) < self.end.rank(tolerance):
            self.end = descent.end
        self.minimum = min(self.minimum, descent.minimum)
        self._failures.append((descent.end, descent.multipliers()))
        gained = self._here is None or descent.end.rank(tolerance) < self._here.rank(tolerance)
        if gained or len(self._failures) >= _PATIENCE:
            self._here, self._multipliers = min(self._failures, key=lambda one: one[0].rank(tolerance))
            self._failures, self._sampled = [], {}


def _key(evaluator: Evaluator, x: Floats) -> bytes:
    return x[evaluator.problem.coarse].tobytes()
