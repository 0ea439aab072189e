"""DSA, the discrete simulated annealing of Wu (2000), section 5.4.3.

It anneals ``F = f + weights.V`` (5.17) with Metropolis's rule (5.18), over the neighbours of DLM-QMF, and
cools when the largest violation has not fallen for ten round robins.

The thesis set the weights and the first temperature by trial and error. Here that is automatic: a run is a
series of anneals, each with static weights and a first temperature drawn from the range that worked there.
Between anneals, the weight of each constraint that ended violated rises, and the others fall a little.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from optim._core.evaluator import Evaluator
from optim._core.method import Run
from optim._methods.powers import iterate
from optim._methods.powers.iterate import Iterate, Space
from optim._methods.shared.options import CheckedOptions, Count, Fraction, Positive
from optim._support.jit import ZERO, inline_kernel, lean_kernel
from optim._support.types import Floats, Ints

_ROUNDS_PER_CHECK = 10
# An anneal ends at this fraction of its first temperature.
_FROZEN = 1e-3


@dataclass(frozen=True)
class Dsa(CheckedOptions):
    """The options of DSA.

    Attributes:
        starts: How many of the best scales to run from.
        anneals: The anneals in each run.
        temperature: T_0. By default each anneal draws its own, from 0.001 to 0.1 of the starting objective.
        cooling: scale_T.
        weights: Fixed weights for the constraints, the objective's being 1. By default they are learnt.
    """

    name = "dsa"

    starts: Count = 16
    anneals: Count = 24
    temperature: Positive | None = None
    cooling: Fraction = 0.95
    weights: tuple[float, ...] | None = None

    def run_from(self, space: Space, scale: float) -> "DsaRun":
        return DsaRun(self, space, space.start(scale))


class DsaRun(Run):
    def __init__(self, options: Dsa, space: Space, point: Iterate) -> None:
        self._options, self._space, self._point = options, space, point
        objective, *constraints = point.values
        self._size = abs(objective) if 0 < abs(objective) < math.inf else 1.0
        weights = [self._size] * len(constraints) if options.weights is None else options.weights
        if len(weights) != len(constraints):
            raise ValueError(f"weights must have one value for each of the {len(constraints)} constraints")
        self._weights = np.array([1, *weights], dtype=np.float64)
        self._anneals = 0
        self._temperature = self._coldest = 0.0
        self._least_violation = math.inf
        self._visits = 0

    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        if self._temperature <= self._coldest:
            if self._anneals == self._options.anneals:
                return False
            self._reheat(rng)
        point = self._point
        size, terms = point.terms.shape
        visits = _ROUNDS_PER_CHECK * size - self._visits
        choices = rng.integers(iterate.neighbour_count(point.bits), size=(visits, terms))
        # Accepting a rise with probability exp(-rise / T) is accepting any rise below these.
        tolerances = self._temperature * rng.standard_exponential((visits, terms))
        arguments = self._visits, self._weights, choices, tolerances
        self._visits += self._space.advance(evaluator, _anneal, point, terms, visits, *arguments)
        if self._visits == _ROUNDS_PER_CHECK * size:
            violation = iterate.largest_violation(point.values)
            if violation >= self._least_violation:
                self._temperature *= self._options.cooling
            self._visits, self._least_violation = 0, violation
        return True

    def _reheat(self, rng: np.random.Generator) -> None:
        if self._anneals and self._options.weights is None:
            self._weights[1:] *= np.where(self._point.values[1:] > 0, 1.6, 0.9)
        self._anneals += 1
        self._temperature = self._options.temperature or self._size * 10 ** rng.uniform(-3, -1)
        self._coldest = _FROZEN * self._temperature


@inline_kernel
def _weighted_sum(values: Floats, weights: Floats) -> float:
    total = values[0]
    for i in range(1, len(values)):
        if not values[i] <= 0:
            total += weights[i] * values[i]
    return float(total) if total == total else math.inf


@lean_kernel
def _anneal(
    measure: Any, point: Iterate, count: int, first: int, weights: Floats, choices: Ints, tolerances: Floats
) -> int:
    """Try one neighbour for each term of `count` variables from the `first`, and return the number evaluated."""
    evaluations = 0
    iterate.remember_if_best(point)
    for visit in range(count):
        variable = (first + visit) % len(point.terms)
        for place in range(ZERO, point.terms.shape[1]):
            change = iterate.neighbour(point.terms[variable], place, choices[visit, place], point.bits)
            if change:
                evaluations += 1
                ceiling = _weighted_sum(point.values, weights) + tolerances[visit, place]
                measured = iterate.try_change(measure, point, variable, change, ceiling)
                if measured and _weighted_sum(point.trial, weights) <= ceiling:
                    iterate.keep_change(point, variable, place, change)
    return evaluations
