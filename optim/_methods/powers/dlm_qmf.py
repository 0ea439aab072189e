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
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np

from optim._core.evaluator import Evaluator
from optim._core.method import Run
from optim._core.result import Trajectory
from optim._methods.powers import iterate
from optim._methods.powers.iterate import Iterate, Space, largest_violation
from optim._methods.shared.options import CheckedOptions, Count, CountOrZero
from optim._methods.shared.weights import WeightRules, new_monitor, weight_factor
from optim._support.checks import positive_number
from optim._support.jit import ZERO, inline_kernel, lean_kernel
from optim._support.types import Floats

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
# The entries of `_Descent.state`: variables visited, those since the last move, and the least c of (5.16).
_VISITED, _IDLE, _ESCAPE = range(3)


def _number_or_range(name: str, value: Any) -> float | tuple[float, float]:
    if isinstance(value, tuple | list) and len(value) == 2:
        return positive_number(name, value[0]), positive_number(name, value[1])
    return positive_number(name, value, or_zero=name == "margin")


def _draw(setting: float | tuple[float, float], rng: np.random.Generator) -> float:
    return setting if isinstance(setting, float) else float(np.exp(rng.uniform(*np.sort(np.log(setting)))))


@dataclass(frozen=True)
class DlmQmf(CheckedOptions):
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

    starts: Count = 64
    rounds: Count = 400
    patience: Count = 30
    weight: Annotated[float | tuple[float, float], _number_or_range] = (1e-3, 1e2)
    adaptive: bool = True
    margin: Annotated[float | tuple[float, float], _number_or_range] = 0.0
    rescales: CountOrZero = 0
    rules: Literal["published", "brisk"] = "brisk"
    zero_terms: bool = True
    prune: bool = True
    trajectory: bool = False

    def run_from(self, space: Space, scale: float) -> "DlmRun":
        return DlmRun(self, space, space.start(scale))


class _Descent(NamedTuple):
    """What the loop keeps beside its point. The first of the `multipliers`, beside the objective, stays zero."""

    multipliers: Floats
    state: Floats
    margin: float
    zero_terms: bool
    prune: bool


class DlmRun(Run):
    def __init__(self, options: DlmQmf, space: Space, point: Iterate) -> None:
        self._options, self._space, self._point = options, space, point
        self._descent: _Descent | None = None
        self._least, self._fruitless = math.inf, 0
        self._path: list[Floats] = []  # For each round robin: the weight, the values, and then the multipliers.
        self._ending = "cut short"

    def trajectory(self) -> Trajectory | None:
        if not self._options.trajectory:
            return None
        width = len(self._point.values)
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

    def _begin(self, rng: np.random.Generator) -> _Descent:
        options, multipliers = self._options, np.zeros(len(self._point.values))
        self._weight, self._monitor = _draw(options.weight, rng), new_monitor()
        self._record, self._last, self._still_rounds = math.inf, math.inf, 0
        state, margin = np.array([0, 0, math.inf]), _draw(options.margin, rng)
        return _Descent(multipliers, state, margin, options.zero_terms, options.prune)

    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        self._descent = self._descent or self._begin(rng)
        if self._descend(evaluator, self._descent):
            return True
        gained = self._least - self._record > _STILL * abs(self._record)
        self._least, self._fruitless = min(self._least, self._record), 0 if gained else self._fruitless + 1
        if self._fruitless >= self._options.rescales:
            self._ending = "max_iterations"
            if self._still_rounds >= self._options.patience:
                self._ending = "stalled" if largest_violation(self._point.values) else "converged"
            return False
        self._point, self._descent = self._space.rescaled(self._point, rng), None
        return True

    def _descend(self, evaluator: Evaluator, descent: _Descent) -> bool:
        """Go on with Figure 5.2, and return False once it has ended."""
        options, point, state = self._options, self._point, descent.state
        size, cost = len(point.terms), point.terms.shape[1] * iterate.neighbour_count(point.bits)
        self._space.advance(evaluator, _round_robin, point, cost, size - state[_VISITED] % size, self._weight, descent)
        if state[_VISITED] % size:
            return True

        objective, violation = float(point.values[0]), largest_violation(point.values)
        if options.trajectory:
            self._path.append(np.concatenate([[self._weight], point.values, descent.multipliers]))
        factor = weight_factor(_RULES[options.rules], self._monitor, objective, violation) if options.adaptive else 1
        if factor != 1:
            self._weight *= factor
            state[[_IDLE, _ESCAPE]] = 0, math.inf
        if violation == 0 and self._record - objective > _STILL * abs(objective):
            self._record, self._still_rounds = objective, 0
        # A feasible start is soon left for the infeasible side, and the way back is slow: only rest counts.
        self._still_rounds += abs(objective - self._last) <= _STILL * abs(objective)
        self._last = objective
        return self._still_rounds < options.patience and state[_VISITED] < options.rounds * size


@inline_kernel
def _lagrangian(values: Floats, weight: float, descent: _Descent) -> float:
    total = weight * values[0]
    for i in range(1, len(values)):
        violation = values[i] + descent.margin
        if not violation <= 0:
            total += (descent.multipliers[i] + violation / 2) * violation
    return total if total == total else math.inf


@lean_kernel
def _round_robin(measure: Any, point: Iterate, count: int, weight: float, descent: _Descent) -> int:
    """Visit the next `count` variables, and return the number of neighbours evaluated."""
    terms, values, trial, state, margin = point.terms, point.values, point.trial, descent.state, descent.margin
    evaluations = 0
    iterate.remember_if_best(point)
    for _ in range(count):
        variable, level = int(state[_VISITED]) % len(terms), _lagrangian(values, weight, descent)
        state[_IDLE] += 1
        for place in range(ZERO, terms.shape[1]):
            too_low, too_high = -math.inf, math.inf
            for choice in range(ZERO if descent.zero_terms else 1, 2 * point.bits + 3):
                change = iterate.neighbour(terms[variable], place, choice, point.bits)
                if not change or not too_low < change < too_high:
                    continue
                evaluations += 1
                # The penalties are never negative, so past this ceiling the objective alone rules a move out.
                if not iterate.try_change(measure, point, variable, change, level / weight + 0.1 * abs(level / weight)):
                    if descent.prune:
                        too_low, too_high = (too_low, float(change)) if change > 0 else (float(change), too_high)
                    continue
                rise = _lagrangian(trial, weight, descent) - level
                if rise < -1e-14 * abs(level) or (level == math.inf and rise == rise):
                    iterate.keep_change(point, variable, place, change)
                    level = _lagrangian(values, weight, descent)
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
                descent.multipliers[i] += speed * (values[i] + margin)
    return evaluations
