"""DLM-General (chapter 4 of Wu, 2000): its options and its restarts. `round_robin.py` has the search itself."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from optim._core.evaluator import Evaluator
from optim._core.method import Method, Run, SearchState
from optim._core.oracle import compile_evaluate_all, consulting, evaluate_all, halted_oracle
from optim._core.problem import Problem
from optim._methods.dlm import round_robin
from optim._methods.dlm.progress import SETTLING, begin_settling
from optim._methods.dlm.round_robin import Strategy, new_memory
from optim._methods.shared.deepening import LEAST_GAIN, growth, next_restarts, starting_point
from optim._methods.shared.options import CheckedOptions, Count, CountOrZero, Positive
from optim._methods.shared.repair.model import new_repair, repair_work
from optim._methods.shared.units import units
from optim._methods.shared.walk import Neighbourhood, idle_walker, new_walker, step_length, worst_equality

# The A and B of section 4.1.6.
_PATIENCE_IF_FEASIBLE, _PATIENCE_OTHERWISE = 3, 6
# That rule alone can go on doubling for hours while the violation creeps down.
_MOST_RESTARTS = 12
# A run settles when it has gained nothing for this share of its length, and at least for so many round robins.
_PATIENCE_SHARE, _LEAST_PATIENCE = 0.002, 20
_EXPLORING = 0.7  # Whatever it gains, it settles after this share of its round robins or its evaluations.
# A band takes up to this many tightenings to close, which must fit into the run. They are at most so far apart.
_TIGHTENINGS, _SLOWEST_TIGHTENING = 200, 50
_SAMPLES = 50  # Random points from which each function's spread is estimated.
_LONGEST_QUEUE = 1000  # Every trial measures its distance to the whole queue.


@dataclass(frozen=True)
class Dlm(CheckedOptions, Method):
    """The options of DLM-General.

    The defaults are the thesis's N1-S2-T2. docs/guide/optim/discrete.md explains the departures from it.

    Attributes:
        neighbourhood: "cauchy", "gaussian" or "uniform".
        spread: A neighbourhood's first range, as a share of its variable's.
        range_factor, widen_at: The 1.001 and the 40 of eq 4.1. A factor of 1 keeps the ranges fixed.
        adaptive, weight: Whether the objective's weight adapts (section 4.1.3), and its first value.
        multiplier_step: The rho of Figure 4.2.
        queue: How many recent points repel the search (section 4.1.4). Zero is no distance penalty.
        relax, tighten: Whether to relax and tighten equalities (section 4.1.5), and the factor, upsilon.
        deepening, iterations: Whether restarts grow longer (section 4.1.6), and the first one's round robins.
        restarts: How many follow the first run. By default, until the budget ends or the thesis's rule stops them.
        scale: Whether every other run divides each function by its spread over some random points.
        refine: Whether every other round robin uses a second range, which adapts at each trial.
        repair: Whether a rejected trial is offered again, with other variables moved to restore the constraints.
        settle: Whether a run that has stopped gaining converges from its best point, and then ends.
    """

    name = "dlm"
    uses_derivatives = False
    least_gain = LEAST_GAIN

    neighbourhood: Neighbourhood = "cauchy"
    spread: Positive = 0.1
    range_factor: Positive = 1.001
    widen_at: Count = 40
    adaptive: bool = True
    weight: Positive = 1e-5
    multiplier_step: Positive = 0.02
    queue: CountOrZero = 6
    relax: bool = True
    tighten: Positive = 1.2
    deepening: bool = True
    iterations: Count = 10_000
    restarts: CountOrZero | None = None
    scale: bool = True
    refine: bool = True
    repair: bool = True
    settle: bool = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.range_factor < 1:
            raise ValueError(f"range_factor must be at least 1; got {self.range_factor!r}")
        if self.tighten <= 1:
            raise ValueError(f"tighten must be above 1; got {self.tighten!r}")
        if self.queue > _LONGEST_QUEUE:
            raise ValueError(f"queue must be at most {_LONGEST_QUEUE}; got {self.queue!r}")

    def strategy(self, length: int) -> Strategy:
        """The loop's settings, for a run of this many round robins."""
        patience = max(int(_PATIENCE_SHARE * length), _LEAST_PATIENCE)
        tighten_every = patience // _LEAST_PATIENCE if self.settle else length // _TIGHTENINGS
        return Strategy(
            range_factor=self.range_factor,
            widen_at=self.widen_at,
            adaptive=self.adaptive,
            multiplier_step=self.multiplier_step,
            tighten=self.tighten,
            refine=self.refine,
            patience=patience if self.settle else 0,
            tighten_every=min(max(tighten_every, 1), _SLOWEST_TIGHTENING),
        )

    def prepare(self, problem: Problem) -> None:
        walker, memory = idle_walker(problem), new_memory(problem.first, 1, 1.0)
        oracle, rng = halted_oracle(problem), np.random.default_rng(0)
        round_robin.search(oracle, walker, new_repair(problem, False), memory, self.strategy(1), rng, 0)
        begin_settling(walker, memory.progress)
        worst_equality(walker)
        compile_evaluate_all(problem)

    def plan(self, state: SearchState) -> list[Run]:
        # Runs that come to rest are short, so the thesis's rules count the full runs that their cost adds up to.
        first_cost = self.iterations * state.problem.size
        costs = np.cumsum([first_cost * self._growth(number) for number in range(3 * _MOST_RESTARTS)])
        full_runs = min(state.runs, int(np.searchsorted(costs, state.evaluations)))
        waited = state.runs_since_gain >= (_PATIENCE_IF_FEASIBLE if state.feasible else _PATIENCE_OTHERWISE)
        tried = state.runs_since_gain * state.evaluations >= state.runs * first_cost / 2
        settled = (waited and tried) or full_runs >= _MOST_RESTARTS or state.problem.has_run_away(state.best.x)
        length = self.iterations * self._growth(full_runs)
        cost = length * state.problem.size
        return next_restarts(state, self.restarts, settled, cost, partial(_Restart, self, length))

    def _growth(self, number: int) -> int:
        return growth(number) if self.deepening else 1


class _Restart(Run):
    """Figure 4.2, from one starting point."""

    def __init__(self, options: Dlm, length: int, number: int, share: float) -> None:
        self._options = options
        self._number = number
        self._length = max(math.ceil(length * share), 1)
        self._strategy = options.strategy(self._length)
        self._done = 0

    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        problem = evaluator.problem
        if not self._done:
            self._begin(evaluator, rng)
        late = self._done > _EXPLORING * self._length or evaluator.remaining < self._reserve
        if late and self._options.settle and not self._memory.progress.state[SETTLING]:
            begin_settling(self._walker, self._memory.progress)
        trials = step_length(problem, self._done * problem.size, repair_work(problem, self._options.repair))
        count = min(trials // problem.size + 1, self._length - self._done)
        with consulting(evaluator) as oracle:
            going = round_robin.search(oracle, self._walker, self._repair, self._memory, self._strategy, rng, count)
        self._done += count
        return going and self._done < self._length and not problem.has_run_away(self._walker.x)

    def _begin(self, evaluator: Evaluator, rng: np.random.Generator) -> None:
        problem, options = evaluator.problem, self._options
        self._reserve = (1 - _EXPLORING) * evaluator.remaining
        start = starting_point(self._number, evaluator, rng)
        scales = np.ones(1 + len(start.rows))
        # A sample can mislead, and the problem's own units may be the better ones, so the runs take turns.
        if options.scale and self._number % 2 == 0:
            scales /= units(problem, evaluate_all(evaluator, problem.sample(rng, _SAMPLES)))
        self._walker = new_walker(problem, start, options.neighbourhood, options.spread, scales, evaluator.tolerance)
        self._memory = new_memory(start, options.queue, options.weight)
        self._repair = new_repair(problem, options.repair)
        if options.relax and problem.equality_like.any():
            # A start may meet the equalities by luck, and would then be held to them from the first.
            violation = worst_equality(self._walker) if start.finite else 0.0
            self._walker.relaxation[0] = (violation or 1.0) / options.tighten
