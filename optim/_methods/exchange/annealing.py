"""Simulated annealing over exchange moves, for problems whose variables are all coarse."""

import math

import numpy as np

from optim._core.evaluator import Evaluator
from optim._core.method import Run
from optim._core.problem import Point
from optim._methods.exchange.linear import LinearRows
from optim._methods.exchange.moves import Moves
from optim._support.types import Floats

_BATCH = 50  # Moves in a step.
# A run also ends after this many moves for each evaluation that it may make: most are then to points that it knows.
_MOVES_PER_EVALUATION = 4
# The temperature is steered so that this share of the uphill moves is taken. It falls from the first to the second.
_HOT, _COLD = 0.25, 0.004
_SAMPLED_RISES = 64  # The latest uphill moves, by which it is steered.
_PENALTY_GROWTH = 1.02  # For each move made from an infeasible point. It shrinks as fast at a feasible one.


class Annealing(Run):
    """One cooling of `length` evaluations, which needs no scale for the objective or the rows.

    Attributes:
        end: The best point that it has met, or None before the first.
        evaluations: How many evaluations it has made.
    """

    name = "exchange"

    def __init__(self, linear: LinearRows, start: Floats, length: float, heat: float) -> None:
        """`heat` is where it joins the cooling: 1 at its start, and near 0 to stay near `start`."""
        self.length = length
        self.evaluations = 0
        self.end: Point | None = None
        self._linear, self._x, self._heat = linear, start, heat
        self._known: dict[float, tuple[float, float]] = {}
        self._rises: list[float] = []
        self._temperature = 0.0
        self._penalty = 0.0
        self._tried = 0

    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        if self.end is None:
            self._begin(evaluator, rng)
        for threshold in rng.standard_exponential(_BATCH).tolist():
            self._try(evaluator, threshold * self._temperature)
        self._tried += _BATCH
        progress = max(self.evaluations, self._tried / _MOVES_PER_EVALUATION) / self.length
        self._cool(_COLD * (_HOT / _COLD) ** (self._heat * (1 - progress)))
        if progress >= 1:
            self._known.clear()
            self.minimum = self.end.fun if self.end and self.end.maxcv <= evaluator.tolerance else math.inf
        return progress < 1

    def _begin(self, evaluator: Evaluator, rng: np.random.Generator) -> None:
        problem = evaluator.problem
        self.length = max(min(self.length, evaluator.remaining), 1)
        self._moves = Moves(problem, self._linear, int(rng.integers(2**62)))
        # A point is remembered by a random sum of its entries, which is far smaller to keep and to send to a worker.
        self._hash = rng.uniform(1, 2, problem.size) / np.maximum(problem.spacing, 1e-100) * problem.coarse
        self._x, self._linear_violation = self._moves.mended(self._x)
        self._fun, self._violation = self._values(evaluator, self._x)

    def _values(self, evaluator: Evaluator, x: Floats) -> tuple[float, float]:
        """The objective and the total violation, which are infinite where they are undefined."""
        key = float((self._hash * x).sum())
        if (values := self._known.get(key)) is None:
            point = evaluator.evaluate(x)
            self.evaluations += 1
            if self.end is None or point.rank(evaluator.tolerance) < self.end.rank(evaluator.tolerance):
                self.end = point
            violation = float(evaluator.problem.excess(point.rows).sum()) if point.maxcv > evaluator.tolerance else 0.0
            self._known[key] = values = (point.fun, violation) if point.finite else (math.inf, math.inf)
        return values

    def _try(self, evaluator: Evaluator, threshold: float) -> None:
        x, linear_violation = self._moves.neighbour(self._x)
        if linear_violation > self._linear_violation:
            self._moves.reward(False)
            return
        fun, violation = self._values(evaluator, x)
        rise = self._rise(fun, violation)
        self._moves.reward(rise < 0)
        if 0 < rise < math.inf:
            self._rises.append(rise)
        if rise <= threshold:
            self._x, self._fun, self._violation, self._linear_violation = x, fun, violation, linear_violation
        if self._violation:
            self._penalty = min(self._penalty * _PENALTY_GROWTH, 1e100)
        elif violation:
            self._penalty /= _PENALTY_GROWTH

    def _rise(self, fun: float, violation: float) -> float:
        """The rise in the penalised objective on a move from the present point to one with these values."""
        if math.inf in (fun, self._fun):
            return 0.0 if fun == self._fun else fun - self._fun
        if not self._penalty and violation != self._violation:
            self._penalty = (abs(fun - self._fun) or 1.0) / abs(violation - self._violation)
        return fun - self._fun + self._penalty * (violation - self._violation)

    def _cool(self, share: float) -> None:
        """Move towards the temperature at which this share of the latest uphill moves would have been taken."""
        del self._rises[:-_SAMPLED_RISES]
        if not self._rises:
            return
        rises = np.array(self._rises)
        temperature = self._temperature or float(np.quantile(rises, share))
        with np.errstate(all="ignore"):
            taken = float(np.exp(-rises / temperature).mean())
        self._temperature = temperature * min(max(share / (taken + 1e-300), 0.2), 2.0) ** 0.15
