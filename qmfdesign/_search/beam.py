"""The default multiplierless search: many beam searches, each around a good region of real filters.

A run draws a basin and a size for its region (`region.py`), rounds the region with a beam, and measures the
closest integer filters exactly. The best result so far sets the size of later regions.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from optim._support.halting import checkpoint
from optim._support.types import Floats, Ints
from optim.extension import Beam, Evaluator, Method, Point, Run, SearchState, term_count
from qmfdesign._core.budget import Budget
from qmfdesign._hardware.sharing import bank_graph
from qmfdesign._search.problem import SCORE, UNIT, VIOLATION, BankProblem, Candidates
from qmfdesign._search.region import Basin, distant_region, region
from qmfdesign._search.rounding import Rounding

# Runs in a round, all of which start from the same incumbent and so can share the workers.
ROUND = 16
# When adders are the cost: the closest leaves that are considered, and the adder graphs that a run can afford.
_GROUPED, _GROUPS = 1200, 5
# A region that may lose this many times its optimum has little to do with that optimum.
_ROOMY = 3.0
# About how many floating-point entries a step handles before it returns to the driver.
_WORK_PER_STEP = 4_000_000
# Leaves times free taps squared, in one call of the screening kernel: at most about 0.1 s.
_SCREENED_PER_CALL = 1_000_000


@dataclass(frozen=True)
class IntegerProblem:
    """The search for integers, as `optim` sees it. A point is the free coefficients' integers, followed by the scale.

    Attributes:
        real: The problem that the regions come from.
        capped: The same with the objective bounded too, so that a near miss beats a feasible but useless filter.
        basins: The real optima, best first.
        width: That of each beam.
    """

    real: BankProblem
    capped: BankProblem
    budget: Budget
    basins: list[Basin]
    width: int

    @property
    def worth(self) -> float:
        """What turns the objective's metric into a score: its ratio to the baseline's."""
        return 1 / self.real.scales[self.real.objective_name]

    def free(self, point: Floats) -> Floats:
        return point[:-1] / 2**self.budget.bits / point[-1]

    def ratio(self, point: Floats) -> float:
        return float(self.worth * self.capped.metric(self.real.objective_name, self.free(point)))

    def score(self, point: Floats) -> float:
        """The ratio, plus the cost in terms or adders if the fewest are wanted."""
        if not self.budget.fewest:
            return self.ratio(point)
        return self.ratio(point) + (self.adders(point) if self.budget.counts_adders else _free_terms(point))

    def slacks(self, point: Floats) -> Floats:
        slacks = self.capped.slacks(self.free(point))
        if self.budget.adders is None:
            return slacks
        # A design over its budget is of no use at all, so it ranks below any that only misses the bounds.
        return np.append(slacks, 1e30 * (self.budget.adders - self.adders(point)))

    def adders(self, point: Floats) -> int:
        integers = self.real.family.form.expand(point[:-1], self.real.length)
        return bank_graph([int(value) for value in integers], quick=True).total_adders


def _least_adders(rows: Floats, copies: int) -> Ints:
    """A lower bound on each row's adders: one for each distinct odd part above 1, and one for each non-zero tap."""
    sizes = np.abs(rows).astype(np.int64)
    odd_parts = np.sort(np.maximum(sizes // np.maximum(sizes & -sizes, 1), 1), axis=1)
    return np.count_nonzero(np.diff(odd_parts, axis=1, prepend=1), axis=1) + copies * np.count_nonzero(sizes, axis=1)


def _free_terms(point: Floats) -> int:
    return sum(term_count(int(value)) for value in point[:-1])


@dataclass(frozen=True)
class Rounds(Method):
    """`runs` runs, each made by ``start(best, number)``. They end early at a feasible point with the score `enough`."""

    start: Callable[[Point, int], Run]
    runs: int
    enough: float = -math.inf

    name = "beam"

    def plan(self, state: SearchState) -> list[Run]:
        if state.runs and state.feasible and state.best.fun < self.enough:
            return []
        return [self.start(state.best, number) for number in range(state.runs, min(state.runs + ROUND, self.runs))]


class BeamRun(Run):
    """Draws a region of real filters, rounds it with one beam, and measures the integer filters that result."""

    def __init__(self, problem: IntegerProblem, best: Point, number: int) -> None:
        self._problem, self._number = problem, number
        feasible = best.maxcv <= self._problem.capped.tolerance
        self._best = best.x
        self._best_feasible = best.x if feasible else None
        self._incumbent = np.array([0.0 if feasible else best.maxcv, best.fun, 0.0])
        self._beam: Beam | None = None

    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        evaluator.check_limits()
        if self._beam is None:
            self._rounding, self._beam = self._start(rng)
            return True
        if self._beam.finished:
            self._screen_leaves(evaluator, self._beam)
            return False
        for _ in range(1 + _WORK_PER_STEP // (self._problem.width * (self._problem.real.free_count + 40))):
            if not self._beam.finished:
                self._beam.advance()
        return True

    def _start(self, rng: np.random.Generator) -> tuple[Rounding, Beam]:
        real, budget = self._problem.real, self._problem.budget
        centre, spread = self._choose_region(rng)
        if budget.counts_adders:
            budget, total = self._guess_for_adders(rng)
        elif budget.fewest and self._best_feasible is not None:
            total = max(_free_terms(self._best_feasible) - int(rng.choice([0, 1, 1, 1, 2, 3])), 1)
        else:
            total = budget.free_terms(real.family.form.copies)
        self._spare_bits = self._problem.budget.bits - budget.bits
        rounding = Rounding(centre[: real.free_count], spread[: real.free_count], budget, rng)
        if total is not None:
            price = rounding.price_for(total + rng.uniform(-1, 1.5), rng)
        else:
            price = 10 ** rng.uniform(-2, 1) if budget.is_pooled else 0.0
        return rounding, rounding.beam(self._problem.width, price, total, rng)

    def _choose_region(self, rng: np.random.Generator) -> tuple[Floats, Floats]:
        real, violation = self._problem.real, self._incumbent[VIOLATION]
        basin, loss = self._choose_basin(rng)
        if loss > _ROOMY * basin.objective and self._number % 4 and (roomy := real.roomy_region(basin, loss, rng)):
            return roomy
        if violation > 0.3 and self._number % (2 if self._number >= ROUND else 4) == 1:
            return distant_region(real, basin, 1 + violation, rng)
        # Until something is feasible, caution may only push the centre away from the closest filters.
        caution = rng.uniform(0.0 if self._best_feasible is None else 0.4, 1.2)
        return region(real, basin, loss / basin.shares, caution, rng)

    def _guess_for_adders(self, rng: np.random.Generator) -> tuple[Budget, int | None]:
        """A word length and a total of terms to try. A beam cannot count shared adders, but these two steer them."""
        budget = self._problem.budget
        if self._best_feasible is None and (self._number < ROUND or rng.random() < 0.5):
            return replace(budget, bits=int(rng.integers(min(6, budget.bits), min(20, budget.bits) + 1))), None
        best = self._best[:-1].astype(np.int64)
        used_bits = int(np.abs(best).max() // np.gcd.reduce(best)).bit_length()
        bits = int(np.clip(used_bits + rng.integers(-1, 3), 2, budget.bits))
        return replace(budget, bits=bits), max(_free_terms(self._best) + int(rng.integers(-3, 5)), 1)

    def _choose_basin(self, rng: np.random.Generator) -> tuple[Basin, float]:
        """A real optimum near which a better integer filter could lie, and how far the objective may rise from it."""
        problem, basins, real = self._problem, self._problem.basins, self._problem.real
        if self._best_feasible is None or problem.budget.fewest:
            bar = real.objective_weight * problem.capped.bounds[real.objective_name]
        else:
            bar = real.objective_weight * problem.ratio(self._best_feasible) / problem.worth
        hopeful = [basin for basin in basins if basin.objective < bar] or basins[:1]
        basin = hopeful[0] if rng.random() < 0.5 else hopeful[rng.integers(len(hopeful))]
        room = max(bar - basin.objective, 1e-7 * abs(bar), 1e-15)  # The Haar filter leaves none at all.
        if problem.budget.fewest or self._number >= ROUND:
            return basin, room * 10 ** rng.uniform(-0.9, 0.4 if self._best_feasible is not None else 0.8)
        # The first round does not know how fine the grid is, so it tries every size.
        return basin, room * 10 ** (-4 * (1 - self._number / (ROUND - 1)) ** 1.5)

    def _screen_leaves(self, evaluator: Evaluator, beam: Beam) -> None:
        budget = self._problem.budget
        integers, units, spent = self._rounding.leaves(beam)
        integers, units = integers * 2**self._spare_bits, units * 2**self._spare_bits
        if not budget.counts_adders:
            handicaps = spent.astype(np.float64) if budget.fewest else np.zeros(len(spent))
            self._offer_best(evaluator, integers, units, handicaps, self._incumbent, self._problem.width // 8)
            return
        # An adder graph is too slow to find for every leaf. Group them by its lower bound instead, and find
        # it for the best few of the groups that could win.
        integers, units = integers[:_GROUPED], units[:_GROUPED]
        bounds = _least_adders(integers, self._problem.real.family.form.copies)
        most = math.inf if budget.adders is None else budget.adders
        if budget.fewest and self._best_feasible is not None:
            most = math.floor(self._incumbent[SCORE])
        hopeful = np.flatnonzero(bounds <= most)
        hopeful = hopeful[np.argsort(bounds[hopeful], kind="stable")][: _GROUPED // 2]
        for group in np.array_split(hopeful, _GROUPS):
            incumbent = self._incumbent.copy()
            incumbent[SCORE] = math.inf if budget.fewest else incumbent[SCORE]
            self._offer_best(evaluator, integers[group], units[group], np.zeros(len(group)), incumbent, _GROUPED)

    def _offer_best(
        self, evaluator: Evaluator, integers: Floats, units: Floats, handicaps: Floats, incumbent: Floats, most: int
    ) -> None:
        """Measure about `most` of these filters, and give `optim` the best, if it beats the `incumbent`."""
        problem = self._problem
        scoring = problem.budget.free_scale, problem.real.objective_name, problem.worth
        winner, batch = -1, max(1, _SCREENED_PER_CALL // problem.real.free_count**2)
        for first in range(0, len(integers), batch):
            if most <= 0:
                break
            checkpoint()
            rows = slice(first, first + batch)
            candidates = Candidates(integers[rows], units[rows], handicaps[rows], *scoring)
            better, measured = problem.capped.screen(candidates, most, incumbent)
            evaluator.record(measured)
            winner, most = first + better if better >= 0 else winner, most - measured
        if winner >= 0:
            evaluator.evaluate(np.append(integers[winner], incumbent[UNIT] / 2**problem.budget.bits))
