"""DLM-QMF, the discrete Lagrangian search of Wu (2000), section 5.3.

With V the constraints' violations, it descends ``L = w f + lambda.V + V.V / 2`` (5.9) one term at a time,
in a round robin, taking the first neighbour that lowers L. After every third variable lambda rises by
(5.10); at a local minimum it rises by (5.16), just enough to move on.

A descent comes to rest within a few dozen rounds, well short of the optimum: what is left to gain lies along a valley,
and no change of one term is fine enough to follow it. Hence these departures, each with the option that undoes it:

- There are many short runs, from successive scales, in place of one long one (``starts=1``).
- A run may scale its point anew when it rests, and descend again (``rescales=0``). That gives it other neighbours.
- V may count from inside each bound, since the multipliers can rise for ever as a run steps back and forth between
  two points that each just miss a different bound (``margin=0``).
- The adaptation of w acts faster, and counts no progress at all as slow progress, so that it lifts a feasible run
  out of its rest (``rules="published"``).
- A term may become zero (``zero_terms=False``).
- Once the objective alone rules out a change to a term, larger ones in that direction are skipped (``prune=False``).
"""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from optim._core.evaluator import Evaluator
from optim._core.method import Run
from optim._core.result import Trajectory
from optim._methods.powers.iterate import (
    Iterate,
    Space,
    copy_into,
    largest_violation,
    moved_response,
    neighbour,
    neighbour_count,
    remember_if_best,
)
from optim._methods.shared.weights import WeightController, WeightRules
from optim._support.checks import flag, one_of, positive_number, whole_number
from optim._support.jit import ZERO, kernel
from optim._support.types import Floats, Ints

_THETA_SPEED = 0.6818  # The thesis's theta_speed: how fast the multipliers grow, over the largest violation.
_VARIABLES_PER_UPDATE = 3  # Visited between updates of the multipliers.
# A smaller relative change in the objective is no movement.
_STILL = 2e-4
# With an epsilon of 0, w falls whether a run oscillates or only creeps towards the bounds: the second and fourth
# cases of the thesis's section 4.1.3.
_RULES = {
    # Sections 6.3 and 6.4 of Wah, Wang, Shang and Wu (2000), which give no epsilon.
    "published": WeightRules(window=10, alpha0=0.8, alpha1=0.5, epsilon=0, beta0=1e-3, beta1=1e-4),
    "brisk": WeightRules(window=5, alpha0=0.25, alpha1=0.5, epsilon=0, beta0=1e-3, beta1=-math.inf),
}

# The places in a run's `state`: variables visited, those since the last move, and the least c of (5.16).
_VISITED, _IDLE, _ESCAPE = range(3)


@dataclass(frozen=True)
class DlmQmf:
    """The options of DLM-QMF. Given a (low, high) pair, each run draws a value, evenly on a log scale.

    Attributes:
        starts: How many of the best scales to run from.
        rounds: i_max, the most round robins in a run.
        patience: A run ends when it has been at rest for this many rounds since its last feasible gain.
        weight: w, or its first value if it adapts.
        adaptive: Whether w adapts.
        margin: How far inside each bound the violation begins.
        rescales: A run goes on scaling its point anew until this many descents in a row have gained nothing. With
            few terms, truncating again loses more than a descent gains.
        rules: The constants by which w adapts: "brisk" or "published".
        zero_terms: Whether a term may become zero.
        prune: Whether to skip the changes beyond one that is too large. If the objective has one minimum along
            each variable, this only saves time.
        trajectory: Whether the result keeps the state of its best run after each round robin.
    """

    name = "dlm"

    starts: int = 64
    rounds: int = 400
    patience: int = 30
    weight: float | tuple[float, float] = (1e-3, 1e2)
    adaptive: bool = True
    margin: float | tuple[float, float] = 0.0
    rescales: int = 0
    rules: str = "brisk"
    zero_terms: bool = True
    prune: bool = True
    trajectory: bool = False

    def __post_init__(self) -> None:
        for name in ("starts", "rounds", "patience"):
            whole_number(name, getattr(self, name), 1)
        whole_number("rescales", self.rescales, 0)
        one_of("rules", self.rules, _RULES)
        for name in ("adaptive", "zero_terms", "prune", "trajectory"):
            flag(name, getattr(self, name))
        for name in ("weight", "margin"):
            value = getattr(self, name)
            if isinstance(value, tuple | list) and len(value) == 2:
                for end in value:
                    positive_number(name, end)
            else:
                positive_number(name, value, or_zero=name == "margin")

    def run_from(self, space: Space, scale: float) -> "DlmRun":
        return DlmRun(self, Iterate(space, scale))


def _draw(setting: Any, rng: np.random.Generator) -> float:
    return float(setting if isinstance(setting, Real) else np.exp(rng.uniform(*np.sort(np.log(setting)))))


class DlmRun(Run):
    def __init__(self, options: DlmQmf, iterate: Iterate) -> None:
        self._options = options
        self._least, self._fruitless = math.inf, 0
        self._path: list[Floats] = []  # For each round robin: the weight, the values, and then the multipliers.
        self._ending = "cut short"
        self._begin(iterate)

    def trajectory(self) -> Trajectory | None:
        if not self._options.trajectory:
            return None
        width = len(self._multipliers)
        path = np.reshape(self._path, (-1, 1 + 2 * width))
        violations = np.maximum(path[:, 2 : 1 + width], 0)
        return Trajectory(
            fun=path[:, 1],
            maxcv=violations.max(axis=1, initial=0),
            weight=path[:, 0],
            ending=self._ending,
            violations=violations,
            multipliers=path[:, 2 + width :],
        )

    def _begin(self, iterate: Iterate) -> None:
        self._iterate = iterate
        self._weights: WeightController | None = None
        self._multipliers = np.zeros(len(iterate.values))  # The first, beside the objective, stays zero.
        self._state = np.array([0, 0, math.inf])
        self._record, self._last, self._still_rounds = math.inf, math.inf, 0

    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        if self._descend(evaluator, rng):
            return True
        gained = self._least - self._record > _STILL * abs(self._record)
        self._least, self._fruitless = min(self._least, self._record), 0 if gained else self._fruitless + 1
        if self._fruitless >= self._options.rescales:
            self._ending = "max_iterations"
            if self._still_rounds >= self._options.patience:
                self._ending = "stalled" if largest_violation(self._iterate.values) else "converged"
            return False
        self._begin(self._iterate.rescaled(rng))
        return True

    def _descend(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        """Go on with Figure 5.2, and return False once it has ended."""
        options, point = self._options, self._iterate
        if self._weights is None:
            rules = _RULES[options.rules] if options.adaptive else None
            self._weights = WeightController(_draw(options.weight, rng), rules)
            self._margin = _draw(options.margin, rng)
        weight = self._weights.weight
        size, terms = point.terms.shape
        moves_each = terms * neighbour_count(point.space.bits)
        point.advance(
            evaluator,
            _round_robin,
            moves_each,
            size - point.position,
            weight,
            self._multipliers,
            self._margin,
            self._state,
            bool(options.zero_terms),
            bool(options.prune),
        )
        if point.position:
            return True

        objective, violation = point.values[0], largest_violation(point.values)
        if options.trajectory:
            self._path.append(np.concatenate([[weight], point.values, self._multipliers]))
        self._weights.observe(objective, violation)
        if self._weights.weight != weight:
            self._state[[_IDLE, _ESCAPE]] = 0, math.inf
        if violation == 0 and self._record - objective > _STILL * abs(objective):
            self._record, self._still_rounds = objective, 0
        # A feasible start is soon left for the infeasible side, and the way back is slow: only rest counts.
        self._still_rounds += abs(objective - self._last) <= _STILL * abs(objective)
        self._last = objective
        return self._still_rounds < options.patience and self._state[_VISITED] < options.rounds * size


@kernel
def _lagrangian(values: Floats, weight: float, multipliers: Floats, margin: float) -> float:
    total = weight * values[0]
    for i in range(1, len(values)):
        violation = values[i] + margin
        if not violation <= 0:
            total += (multipliers[i] + violation / 2) * violation
    return total if total == total else math.inf


@kernel
def _round_robin(
    measure: Any,
    data: Floats,
    columns: Floats,
    unit: float,
    bits: int,
    terms: Ints,
    response: Floats,
    values: Floats,
    best: Ints,
    best_rank: Floats,
    first: int,
    count: int,
    weight: float,
    multipliers: Floats,
    margin: float,
    state: Floats,
    zero_terms: bool,
    prune: bool,
) -> int:
    """Visit `count` variables, and return the number of neighbours evaluated."""
    moved, trial = np.empty(len(response)), np.zeros(len(values))
    evaluations = 0
    remember_if_best(terms, values, best, best_rank)
    for variable in range(first, first + count):
        level = _lagrangian(values, weight, multipliers, margin)
        state[_IDLE] += 1
        for place in range(ZERO, terms.shape[1]):
            too_low, too_high = -math.inf, math.inf
            for choice in range(ZERO if zero_terms else 1, 2 * bits + 3):
                change = neighbour(terms[variable], place, choice, bits)
                if not change or not too_low < change < too_high:
                    continue
                moved_response(response, columns[variable], change * unit, moved)
                # The penalties are never negative, so past this the objective alone rules a move out.
                ceiling = level / weight + 0.1 * abs(level / weight)
                measure(moved, data, ceiling, trial)
                evaluations += 1
                if not trial[0] <= ceiling:
                    if prune:
                        too_low, too_high = (too_low, float(change)) if change > 0 else (float(change), too_high)
                    continue
                rise = _lagrangian(trial, weight, multipliers, margin) - level
                if rise < -1e-14 * abs(level) or (level == math.inf and rise == rise):
                    terms[variable, place] += change
                    copy_into(moved, response)
                    copy_into(trial, values)
                    remember_if_best(terms, values, best, best_rank)
                    level = _lagrangian(values, weight, multipliers, margin)
                    state[_IDLE], state[_ESCAPE] = 0, math.inf
                    break
                relief = 0.0  # The denominator of (5.16).
                for i in range(1, len(values)):
                    violation = max(values[i] + margin, 0.0)
                    relief += violation * (violation - max(trial[i] + margin, 0.0))
                if relief > 0:
                    state[_ESCAPE] = min(state[_ESCAPE], rise / relief)

        state[_VISITED] += 1
        worst, speed = 0.0, 0.0
        for i in range(1, len(values)):
            worst = max(worst, values[i] + margin)
        if state[_IDLE] >= len(terms) and state[_ESCAPE] < math.inf:
            speed = state[_ESCAPE] * (1 + 1e-6)
            state[_IDLE], state[_ESCAPE] = 0, math.inf
        elif state[_VISITED] % _VARIABLES_PER_UPDATE == 0 and 0 < worst < math.inf:
            speed = _THETA_SPEED / worst
        for i in range(1, len(values)):
            if values[i] + margin > 0 and speed > 0:
                multipliers[i] += speed * (values[i] + margin)
    return evaluations
