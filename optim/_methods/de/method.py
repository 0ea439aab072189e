"""Differential evolution, for what slopes cannot solve: many local minima, plateaus and coarse grids.

It adapts its rates as SHADE does (Tanabe and Fukunaga, 2013), and ranks points by the epsilon-constrained rule
of Takahama and Sakai (2006), with each row divided by its spread over the first population.
"""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from optim._core.evaluator import Evaluator
from optim._core.method import Method, Run, SearchState
from optim._core.oracle import compile_evaluate_all, evaluate_all
from optim._core.problem import Point, Problem
from optim._methods.shared.options import CheckedOptions, CountOrZero, at_least
from optim._methods.shared.units import spreads
from optim._support.types import Bools, Floats, Ints

_MEMORY = 6  # SHADE's H: how many generations' successful rates are kept.
_ELITE = 0.15  # SHADE's p: the best share of the population, which guides mutation.
# Epsilon starts at this quantile of the violations, and shrinks by this factor in each generation.
_TOLERATED, _TIGHTEN = 0.2, 0.93
_STALE_GENERATIONS = 100  # With no member improved, after which the population has converged.
_ROUND = 2
_LARGEST_POPULATION = 1000
_MOST_ENTRIES = 2_000_000  # In a population's points. A generation cannot be stopped while it works on them.


@dataclass(frozen=True)
class Evolution(CheckedOptions, Method):
    """Independent populations, each run until it has converged.

    Attributes:
        population: Its size. By default that is 20 + 4 n at first, and grows with each restart.
        restarts: How many populations follow the first. By default none or, with a budget, until that is spent.
    """

    name = "de"
    takes_permutations = True  # Its members hold random keys, whose ranks are evaluated.
    uses_derivatives = False

    population: Annotated[int, at_least(4)] | None = None
    restarts: CountOrZero | None = None

    def prepare(self, problem: Problem) -> None:
        compile_evaluate_all(problem)

    def plan(self, state: SearchState) -> list[Run]:
        alone = not state.runs and self.restarts is None
        count = 1 if alone else state.round_size(_ROUND, self.restarts, settled=True)
        numbers = range(state.runs, state.runs + count)
        sizes = [self.population or population_size(state.problem, number) for number in numbers]
        return [Population(size, seeded=not state.runs) for size in sizes]


def population_size(problem: Problem, restarts: int) -> int:
    largest = min(_LARGEST_POPULATION, max(_MOST_ENTRIES // problem.size, 20))
    return min(int((20 + 4 * problem.size) * 1.5 ** min(restarts, 6)), largest)


class Population(Run):
    """One population; a step is a generation. It pauses after `quota` evaluations, and a later round may add more.

    Attributes:
        converged: Whether its members have gathered or stopped improving, so that more generations would gain nothing.
    """

    name = "de"

    def __init__(self, size: int, seeded: bool = False) -> None:
        """If `seeded`, the problem's first point is a member."""
        self._seeded = seeded
        self.quota = math.inf
        self.evaluations = 0
        self.converged = False
        self._size = size
        self._rates = np.full((_MEMORY, 2), 0.5)  # The means of the mutation's scale and of the crossover's rate.
        self._generation = 0
        self._stale = 0

    @property
    def feasible(self) -> bool:
        return self.evaluations > 0 and bool((self._violations == 0).any())

    def leader(self, problem: Problem) -> Point | None:
        """The best member, or None before the first generation."""
        if not self.evaluations:
            return None
        first = self._order()[0]
        values = self._values[first]
        return problem.point(problem.nearest(self._points[first]), float(values[0]), values[1:].copy())

    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        with np.errstate(all="ignore"):
            (self._evolve if self.evaluations else self._begin)(evaluator, rng)
        self.evaluations += self._size
        return not self.converged and self.evaluations < self.quota

    def _begin(self, evaluator: Evaluator, rng: np.random.Generator) -> None:
        problem = evaluator.problem
        # Members lie between a grid's values, and the margin gives the end values their fair share.
        self._box = np.array([problem.lower - problem.spacing / 2, problem.upper + problem.spacing / 2])
        self._points = problem.sample(rng, self._size)
        if self._seeded:
            self._points[0] = problem.first.x
        self._archive = self._points.copy()
        self._first_spread = np.ptp(self._points, axis=0)
        self._values = evaluate_all(evaluator, self._points)
        self._units = spreads(self._values)[1:]
        self._violations = self._violation(evaluator, self._values)
        tolerated = np.sort(self._violations)[int(_TOLERATED * self._size)]
        self._epsilon = float(tolerated) if tolerated < math.inf else 0.0

    def _violation(self, evaluator: Evaluator, values: Floats) -> Floats:
        excess = evaluator.problem.excess(values[:, 1:])
        total = np.linalg.norm((excess - evaluator.tolerance / 2).clip(0) / self._units, axis=1)
        return np.where(np.isfinite(values[:, 0]) & np.isfinite(total), total, math.inf)

    def _order(self) -> Ints:
        return np.lexsort((self._values[:, 0], np.maximum(self._violations, self._epsilon)))

    def _evolve(self, evaluator: Evaluator, rng: np.random.Generator) -> None:
        means = self._rates[rng.integers(_MEMORY, size=self._size)]
        scales = np.minimum(np.abs(means[:, 0] + 0.1 * rng.standard_cauchy(self._size)), 1)
        crossovers = np.clip(rng.normal(means[:, 1], 0.1), 0, 1)
        trials = self._trials(rng, scales, crossovers)
        values = evaluate_all(evaluator, trials)
        violations = self._violation(evaluator, values)

        old, new = np.maximum(self._violations, self._epsilon), np.maximum(violations, self._epsilon)
        better = (new < old) | ((new == old) & (values[:, 0] < self._values[:, 0]))
        kept = better | ((new == old) & ~(values[:, 0] > self._values[:, 0]))
        self._remember(rng, better, scales, crossovers)
        self._points[kept], self._values[kept], self._violations[kept] = trials[kept], values[kept], violations[kept]
        self._generation += 1
        self._epsilon *= _TIGHTEN if self._epsilon > 1e-12 else 0.0
        self._stale = 0 if better.any() else self._stale + 1
        self.converged = self._has_converged() or evaluator.problem.has_run_away(self._points)
        if self.converged and self.feasible:
            self.minimum = float(self._values[self._violations == 0, 0].min())

    def _trials(self, rng: np.random.Generator, scales: Floats, crossovers: Floats) -> Floats:
        """The mutation "current to p-best, with an archive", and a binomial crossover."""
        points, count = self._points, self._size
        guides = points[self._order()[rng.integers(max(2, int(_ELITE * count)), size=count)]]
        others = np.vstack([points, self._archive])[rng.integers(2 * count, size=count)]
        mutants = points + scales[:, None] * (guides - points + points[rng.permutation(count)] - others)
        inside = np.clip(mutants, *self._box)
        mutants = np.where(inside == mutants, mutants, inside / 2 + points / 2)
        crossed = rng.random(points.shape) < crossovers[:, None]
        crossed[np.arange(count), rng.integers(points.shape[1], size=count)] = True
        return np.where(crossed, mutants, points)

    def _remember(self, rng: np.random.Generator, better: Bools, scales: Floats, crossovers: Floats) -> None:
        if better.any():
            self._archive[rng.integers(self._size, size=better.sum())] = self._points[better]
            good = scales[better]
            self._rates[self._generation % _MEMORY] = good @ good / good.sum(), crossovers[better].mean()

    def _has_converged(self) -> bool:
        def level(figures: Floats) -> bool:
            low, high = np.sort(figures)[[0, 3 * self._size // 4]].tolist()
            return high - low <= 1e-9 * abs(low)

        agreed = level(self._violations) and (level(self._values[:, 0]) or self._violations.min() > 0)
        gathered = bool((np.ptp(self._points, axis=0) <= 1e-9 * self._first_spread).all())
        return agreed or gathered or self._stale > _STALE_GENERATIONS
