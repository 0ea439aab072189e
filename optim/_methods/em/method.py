"""The augmented Lagrangian method of Rocha and Fernandes, with an electromagnetism-like search inside."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from optim._core.evaluator import Evaluator
from optim._core.method import Method, Run, SearchState
from optim._core.oracle import Oracle, consulting, halted_oracle
from optim._core.problem import Point, Problem
from optim._methods.em import charges
from optim._methods.em.charges import Subproblem
from optim._methods.shared.options import CheckedOptions, Count, CountOrZero, at_least
from optim._methods.shared.units import spreads
from optim._support.types import Floats

# The constants of section 4.
_LARGEST, _SMALLEST = 1e12, 1e-12
_FINAL_TOLERANCE = 1e-6
_ALPHA, _GAMMA, _SIGMA = 0.5, 2.0, 2.0
_FIRST_RELAXATION = 1e-3
_FIRST_PENALTY = 10.0  # Section 2: at most, and at a feasible start.
_ROUND = 4
# The random local search: its tries for each variable, and its longest move as a share of the widest range.
_RANDOM_TRIES, _RANDOM_LENGTH = 10, 1e-3
# Hooke and Jeeves: iterations in each inner iteration, and the longest step as a fraction of the range.
_PATTERN_ITERATIONS = 30
_FIRST_STEP = 0.1
_LONGEST_LEAP = 0.5  # From any point, a longer step leaves the box on one side or both.
# A subproblem is solved once the pattern's step is this fraction of the last outer iteration's move.
_SETTLED = 1e-2
_SCALED_PENALTY = 3.0
# A heat's inner iterations, by the end of which its basin is chosen, and the share of a budget that heats may take.
_HEAT_ITERATIONS, _HEATS_SHARE = 4, 0.3


@dataclass(frozen=True)
class Electromagnetism(CheckedOptions, Method):
    """Rounds of independent runs of Algorithm 2.1. It uses no derivatives.

    Attributes:
        local_search: "hooke-jeeves" or "random".
        population: By default ``min(200, 10 n)``.
        scale: Whether to divide each row by its spread over a random population, and to set the first penalty
            from the objective's. The paper does not, and its one penalty cannot then suit rows of unlike sizes.
            A row that no sample violates is penalised at least as much as in the paper.
        outer_iterations, inner_iterations: The paper's k_max and l_max.
        restarts: How many runs follow the first. By default none or, with a budget, until that is spent.
        leaps: Exploratory moves with a long random step, before each Hooke-Jeeves search. Five cost about as much
            as the default population. The paper has none, but begins each search with a long step.
        heats: The most populations that race on the first subproblem, for a few iterations each. The run goes on
            from the winner, since it seldom leaves its first basin. The paper has one.

    Departures from the paper, beyond `scale`, `leaps` and `heats`:

    - The first run starts at the problem's first point, and only later ones at random.
    - A run does not stop while its point is infeasible, since the paper's tolerance is looser than ours, nor
      before the inner tolerance has reached its last value.
    - The Hooke-Jeeves step is relative to each variable's range, and it and the pattern carry over between
      inner iterations. The paper starts each search from a step of 1, and does not say when it ends.
    - An inner loop also ends once that step is small. The population seldom gathers as the paper's test
      requires, and the evaluations do more good after the multipliers have been updated.
    """

    name = "em"
    uses_derivatives = False
    continuous_only = True

    local_search: Literal["hooke-jeeves", "random"] = "hooke-jeeves"
    population: Annotated[int, at_least(2)] | None = None
    scale: bool = True
    outer_iterations: Count = 50
    inner_iterations: Count = 30
    restarts: CountOrZero | None = None
    leaps: CountOrZero = 5
    heats: Count = 4

    def prepare(self, problem: Problem) -> None:
        with np.errstate(over="ignore"):
            if not np.isfinite(problem.upper - problem.lower).all():
                raise ValueError("method 'em' needs finite bounds on every variable")
        oracle, x, points = halted_oracle(problem), problem.first.x.copy(), problem.first.x[None].copy()
        subproblem = Subproblem(np.zeros(0), np.zeros(0), 1.0, 0.0)
        charges.assess(oracle, subproblem, points, np.zeros(1), 1)
        charges.move(points, np.zeros(1), oracle.box, np.zeros(1))
        if self.local_search == "random":
            charges.random_search(oracle, subproblem, x, 0.0, np.zeros((len(x), 0)))
        else:
            charges.hooke_jeeves(oracle, subproblem, x, 0.0, 0.0, x, 0)

    def plan(self, state: SearchState) -> list[Run]:
        if not state.runs:
            return [_EmRun(self, state.problem.first)]
        count = state.round_size(_ROUND, self.restarts, settled=True)
        return [_EmRun(self, None) for _ in range(count)]


class _EmRun(Run):
    """Algorithm 2.1. A step is one inner iteration. The first of `_points` is the best."""

    def __init__(self, options: Electromagnetism, start: Point | None) -> None:
        self._options = options
        self._start = start
        self._outer = self._inner = 0
        self._residual = math.inf
        self._outer_move = 1.0
        self._step = _FIRST_STEP

    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        if not self._outer:
            self._begin(evaluator, rng)
        with consulting(evaluator) as oracle:
            self._iterate(oracle, rng)
        self._inner += 1
        if self._heats_left:
            return self._inner < _HEAT_ITERATIONS or self._end_heat(evaluator.problem, rng)
        tolerance = max(_FINAL_TOLERANCE, 10.0**-self._outer)
        with np.errstate(invalid="ignore", over="ignore"):
            gathered = self._levels.mean() - self._levels[0] <= tolerance
        settled = self._step < max(charges.SHORTEST_STEP, _SETTLED * self._outer_move)
        if self._inner < self._options.inner_iterations and not (gathered or settled):
            return True
        return self._update(evaluator, tolerance)

    def _begin(self, evaluator: Evaluator, rng: np.random.Generator) -> None:
        problem = evaluator.problem
        start = self._start or evaluator.evaluate(rng.uniform(problem.lower, problem.upper))
        count = self._options.population or min(200, 10 * problem.size)
        self._points, self._levels = np.tile(start.x, (count, 1)), np.zeros(count)
        self._outer_x, self._previous = start.x, start.x.copy()
        if self._options.scale:
            sample = [evaluator.evaluate(rng.uniform(problem.lower, problem.upper)) for _ in range(count)]
            values = np.array([point.values for point in sample])
            sizes = spreads(values)
            scales, penalty = 1 / sizes[1:], _SCALED_PENALTY * sizes[0]
            # The spread of a row that no sample violates says little about it near its limit.
            unseen = ~(problem.excess(values[:, 1:]) > 0).any(axis=0)
            scales[unseen] = np.maximum(scales[unseen], math.sqrt(_FIRST_PENALTY / penalty))
        else:
            scales = np.ones(len(start.rows))
            excess = float(np.linalg.norm(np.maximum(_relaxed(problem, start, _FIRST_RELAXATION), 0)))
            penalty = 2 * abs(start.fun) / excess / excess if start.finite and excess else math.inf
            penalty = min(max(penalty, 1e-6), _FIRST_PENALTY)
        self._subproblem = Subproblem(np.zeros(len(scales)), scales, float(penalty), _FIRST_RELAXATION)
        self._units = float(penalty) / _SCALED_PENALTY if self._options.scale else 1.0
        self._outer, self._winner = 1, (math.inf, start.x)
        cost = _HEAT_ITERATIONS * (count + 2 * problem.size * (_PATTERN_ITERATIONS + self._options.leaps))
        heats = int(min(self._options.heats, _HEATS_SHARE * evaluator.remaining / cost))
        self._heats_left = heats if heats > 1 else 0

    def _end_heat(self, problem: Problem, rng: np.random.Generator) -> bool:
        """Go on from a random point or, after the last heat, from the winner."""
        if self._levels[0] < self._winner[0]:
            self._winner = self._levels[0], self._points[0].copy()
        self._heats_left -= 1
        self._points[0] = rng.uniform(problem.lower, problem.upper) if self._heats_left else self._winner[1]
        self._inner, self._step, self._previous = 0, _FIRST_STEP, self._points[0].copy()
        return True

    def _iterate(self, oracle: Oracle, rng: np.random.Generator) -> None:
        """Algorithm 3.1, on a fresh population if this is an outer iteration's first."""
        points, levels, subproblem, (lower, upper) = self._points, self._levels, self._subproblem, oracle.box
        best, last_best = points[0], points[0].copy()
        if self._inner:
            charges.move(points, levels, oracle.box, rng.random(len(points)))
        else:
            points[1:] = rng.uniform(lower, upper, points[1:].shape)
        charges.assess(oracle, subproblem, points, levels, min(self._inner, 1))
        if self._options.local_search == "random":
            moves = rng.uniform(-1, 1, (len(lower), _RANDOM_TRIES)) * (_RANDOM_LENGTH * (upper - lower).max())
            levels[0] = charges.random_search(oracle, subproblem, best, levels[0], moves)
            return
        for step in rng.uniform(0, _LONGEST_LEAP, self._options.leaps):
            levels[0], _ = charges.hooke_jeeves(oracle, subproblem, best, levels[0], step, best.copy(), 1)
        if not np.array_equal(best, last_best):
            self._step, self._previous = _FIRST_STEP, best.copy()
        levels[0], self._step = charges.hooke_jeeves(
            oracle, subproblem, best, levels[0], self._step, self._previous, _PATTERN_ITERATIONS
        )

    def _update(self, evaluator: Evaluator, tolerance: float) -> bool:
        """Update the multipliers and the penalty, and return whether to go on: lines 10 to 22 of Algorithm 2.1."""
        problem, point = evaluator.problem, evaluator.evaluate(self._points[0])
        if not point.finite:
            return False
        multipliers, scales, penalty, relaxation = self._subproblem
        rows = scales * _relaxed(problem, point, relaxation)
        residual = math.hypot(*np.maximum(rows, -multipliers / penalty))
        multipliers = np.clip(multipliers + penalty * rows, 0, _LARGEST * self._units)
        if residual > _ALPHA * self._residual:
            feasible = point.maxcv <= max(tolerance, evaluator.tolerance)
            penalty = penalty / _GAMMA if residual <= tolerance and feasible else penalty * _GAMMA
            penalty = min(max(penalty, _SMALLEST * self._units), _LARGEST * self._units)
        self._subproblem = Subproblem(multipliers, scales, penalty, max(_SMALLEST, relaxation / _SIGMA))
        self._residual, self._outer, self._inner = residual, self._outer + 1, 0

        if self._options.local_search != "random":
            widths = np.maximum(problem.upper - problem.lower, 1e-300)
            self._outer_move = float((np.abs(point.x - self._outer_x) / widths).max())
            self._step = min(_FIRST_STEP, max(self._outer_move / 10, self._step * 10, 1e-11))
            self._outer_x, self._previous = point.x, point.x.copy()
        # Without rows the residual is always zero, so the inner tolerance must have run its course as well.
        done = residual <= _FINAL_TOLERANCE and point.maxcv <= evaluator.tolerance and tolerance == _FINAL_TOLERANCE
        return not done and self._outer <= self._options.outer_iterations


def _relaxed(problem: Problem, point: Point, relaxation: float) -> Floats:
    """The paper's G: the rows at a point, where an equality's is ``|h| - relaxation``."""
    return np.concatenate([np.abs(point.rows[: problem.equalities]) - relaxation, point.rows[problem.equalities :]])
