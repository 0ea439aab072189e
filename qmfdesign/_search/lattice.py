"""The default multiplierless search: many beam searches, each around a good region of real filters.

A run draws a basin and a size for its region (`region.py`), rounds the region with a beam, and measures the
closest integer filters exactly. The best result so far sets the size of later regions.
"""

from dataclasses import dataclass

import numpy as np

from optim._discrete.beam import Beam
from optim._discrete.digits import term_count
from optim._evaluator import Evaluator
from optim._method import Progress, Run
from optim._problem import Point, Problem
from optim._types import Floats
from qmfdesign._budget import Budget
from qmfdesign._search.judge import UNIT, VIOLATION, judge
from qmfdesign._search.problem import FilterProblem
from qmfdesign._search.region import Basin, distant_region, region
from qmfdesign._search.rounding import Rounding
from qmfdesign._search.slacks import slack_count

ROUND = 16
# A score within this factor of the real optimum leaves nothing to search for.
_AS_REAL = 1 + 1e-5
# About how many floating-point entries a step handles before it returns to the driver.
_WORK_PER_STEP = 4_000_000


@dataclass(frozen=True)
class IntegerProblem:
    """The problem as the driver sees it. A point is the inner half's integers, followed by the scale.

    Attributes:
        real: The problem that the regions come from.
        capped: The same with the objective bounded too, so that a near miss beats a feasible but useless filter.
    """

    real: FilterProblem
    capped: FilterProblem
    budget: Budget

    @property
    def worth(self) -> float:
        """What turns the objective's metric into a score: its ratio to the baseline's."""
        return 1 / self.real.scales[self.real.objective_name]

    def taps(self, point: Floats) -> Floats:
        return point[:-1] / 2**self.budget.bits / point[-1]

    def ratio(self, point: Floats) -> float:
        return float(self.worth * self.capped.metrics(self.taps(point))[self.real.objective_index])

    def score(self, point: Floats) -> float:
        """The ratio, plus the terms in half of the taps if the fewest are wanted."""
        return self.ratio(point) + (half_terms(point) if self.budget.fewest else 0)

    def slacks(self, point: Floats) -> Floats:
        return self.capped.slacks(self.taps(point))


def half_terms(point: Floats) -> int:
    return sum(term_count(int(value)) for value in point[:-1])


@dataclass(frozen=True)
class LatticeSearch:
    """`runs` beam searches, each `width` wide."""

    problem: IntegerProblem
    basins: list[Basin]
    runs: int
    width: int

    def prepare(self, problem: Problem) -> None:
        pass

    def plan(self, progress: Progress) -> list[Run]:
        problem, optimum = self.problem, self.problem.real.ratio(self.basins[0].objective)
        if progress.runs and progress.best.maxcv <= problem.capped.tolerance and progress.best.fun < optimum * _AS_REAL:
            return []
        numbers = range(progress.runs, min(progress.runs + ROUND, self.runs))
        return [_Attempt(self, progress.best, number) for number in numbers]


class _Attempt:
    """One region, one beam and the verdict on its leaves."""

    def __init__(self, search: LatticeSearch, best: Point, number: int) -> None:
        self._search, self._number = search, number
        self._problem = search.problem
        feasible = best.maxcv <= self._problem.capped.tolerance
        self._holder = best.x if feasible else None
        self._verdict = np.array([0.0 if feasible else best.maxcv, best.fun, 0.0])
        self._beam: Beam | None = None

    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        evaluator.charge(0)
        if self._beam is None:
            self._rounding, self._beam = self._start(rng)
            return True
        if self._beam.finished:
            self._judge(evaluator, self._beam)
            return False
        for _ in range(1 + _WORK_PER_STEP // (self._search.width * (self._problem.real.half_length + 40))):
            if not self._beam.finished:
                self._beam.advance()
        return True

    def _start(self, rng: np.random.Generator) -> tuple[Rounding, Beam]:
        real, budget = self._problem.real, self._problem.budget
        basin, loss = self._choose_basin(rng)
        violation = self._verdict[VIOLATION]
        if violation > 0.3 and self._number % (2 if self._number >= ROUND else 4) == 1:
            centre, spread = distant_region(real, basin, 1 + violation, rng)
        else:
            # Until something is feasible, caution may only push the centre away from the closest filters.
            caution = rng.uniform(0.0 if self._holder is None else 0.4, 1.2)
            centre, spread = region(real, basin, loss / basin.shares, caution, rng)
        rounding = Rounding(centre[: real.half_length], spread[: real.half_length], budget, rng)
        total = budget.half_terms
        if budget.fewest and self._holder is not None:
            total = max(half_terms(self._holder) - int(rng.choice([0, 1, 1, 1, 2, 3])), 1)
        if total is not None:
            price = rounding.price_for(total + rng.uniform(-1, 1.5), rng)
        else:
            price = 10 ** rng.uniform(-2, 1) if budget.fewest else 0.0
        return rounding, rounding.beam(self._search.width, price, total, rng)

    def _choose_basin(self, rng: np.random.Generator) -> tuple[Basin, float]:
        """A basin that could hold a better filter, and how much above its optimum to look."""
        problem, basins = self._problem, self._search.basins
        real = problem.real
        weight = real.weights[real.objective_index]
        if self._holder is None or problem.budget.fewest:
            bar = weight * problem.capped.bounds[real.objective_name]
        else:
            bar = weight * problem.ratio(self._holder) / problem.worth
        hopeful = [basin for basin in basins if basin.objective < bar] or basins[:1]
        basin = hopeful[0] if rng.random() < 0.5 else hopeful[rng.integers(len(hopeful))]
        room = max(bar - basin.objective, 1e-7 * abs(bar))
        if problem.budget.fewest or self._number >= ROUND:
            return basin, room * 10 ** rng.uniform(-0.9, 0.4 if self._holder is not None else 0.8)
        # The first round does not know how fine the grid is, so it tries every size.
        return basin, room * 10 ** (-4 * (1 - self._number / (ROUND - 1)) ** 1.5)

    def _judge(self, evaluator: Evaluator, beam: Beam) -> None:
        problem, capped = self._problem, self._problem.capped
        integers, units, spent = self._rounding.leaves(beam)
        handicaps = spent.astype(np.float64) * problem.budget.fewest
        winner, measured = judge(
            integers, units, handicaps, problem.budget.free_scale, *capped.tables,
            capped.limits, capped.weights, problem.real.objective_index, problem.worth,
            slack_count(capped.half_length), capped.tolerance / 2, self._search.width // 8, self._verdict,
        )  # fmt: skip
        evaluator.count += measured
        if winner >= 0:
            evaluator.evaluate(np.append(integers[winner], self._verdict[UNIT] / 2**problem.budget.bits))
