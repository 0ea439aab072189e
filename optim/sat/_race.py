"""Making a sequence of independent runs, on several threads, until one finds a model.

The earliest run in the sequence that succeeds wins, not the first to finish, so the number of threads does not change
the answer.
"""

import math
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np

from optim.sat._dlm import descend
from optim.sat._formula import Formula, Layout, Values
from optim.sat._moves import score_start
from optim.sat._rules import Rules
from optim.sat._state import State, blank_state
from optim.sat._walk import Walk, wander

# Compiled code sees neither Ctrl-C nor the clock, so it returns about this often.
_SLICE_SECONDS = 0.02

# Entry k is the fewest false clauses that a run had in fewer than 2**k flips, for as far as it went.
Trace = list[int]


class SatRun(NamedTuple):
    """One search from a random point, for up to `flips` flips. Its `trace` is set when it ends, however it ends."""

    name: str
    rules: Rules | Walk
    flips: float
    trace: Future[Trace]


class RunBest(NamedTuple):
    """A run's best point, which has `fewest` false clauses. The lowest RunBest is the best."""

    fewest: int
    number: int
    name: str
    values: Values


class Race:
    """The runs on one formula. No clause may be empty or repeat a variable.

    Attributes:
        fewest: The fewest false clauses that any run has had so far.
    """

    def __init__(self, formula: Formula, runs: Iterable[SatRun], seed: list[int]) -> None:
        self.fewest = len(formula)
        self._layout, self._waiting, self._seed = Layout.of(formula), iter(runs), seed
        # Drawing a run may wait for others to end, and so has a lock of its own.
        self._lock, self._drawing = threading.Lock(), threading.Lock()
        self._steps = 100  # How many steps take about _SLICE_SECONDS. Each run starts from the last one's estimate.
        self._flips: list[int] = []
        self._finishes: list[RunBest] = []
        self._winner = math.inf
        self._stopped = False

    @property
    def runs(self) -> int:
        """How many have begun. Those after the winner count neither here nor in `flips`."""
        return int(min(len(self._flips), self._winner + 1))

    @property
    def flips(self) -> int:
        return sum(self._flips[: self.runs])

    def decide(self, threads: int, stopping: Callable[[], bool]) -> RunBest:
        """Search until a run wins, the runs are used up, or `stopping`, which is called in this thread."""
        with ThreadPoolExecutor(threads) as pool:
            try:
                working = {pool.submit(self._work) for _ in range(threads)}
                while working:
                    self._stopped = self._stopped or stopping()
                    ended, working = wait(working, _SLICE_SECONDS, FIRST_EXCEPTION)
                    for thread in ended:
                        thread.result()
            finally:
                self._stopped = True
        return min(self._finishes)

    def _is_wanted(self, number: int) -> bool:
        return not self._stopped and number < self._winner

    def _work(self) -> None:
        while True:
            with self._drawing:
                number = len(self._flips)
                run = next(self._waiting, None) if self._may_begin(number) else None
                if run is None or not self._may_begin(number):
                    return
                self._flips.append(0)
            trace: Trace = []
            try:
                state = self._search(number, run)
                trace = trace_of(state)
                self._finish(RunBest(int(state.tally[0]["fewest"]), number, run.name, state.best))
            finally:
                run.trace.set_result(trace)

    def _may_begin(self, number: int) -> bool:
        """The first run begins whatever happens, so that there is a best point."""
        return not number or self._is_wanted(number)

    def _finish(self, finish: RunBest) -> None:
        with self._lock:
            self._finishes = [min([*self._finishes, finish])]
            if finish.fewest == 0:
                self._winner = min(self._winner, finish.number)

    def _search(self, number: int, run: SatRun) -> State:
        state = random_start(self._layout, np.random.default_rng([*self._seed, number]))
        tally, steps = state.tally[0], self._steps
        while tally["unsatisfied"] and self._flips[number] < run.flips and self._is_wanted(number):
            began = time.perf_counter()
            taken = int(min(steps, run.flips - self._flips[number]))
            advance(state, run.rules, taken)
            if time.perf_counter() - began > _SLICE_SECONDS / 2:
                steps = max(1, 3 * steps // 4)
            elif taken == steps:
                steps *= 2
            with self._lock:
                self._flips[number] = int(tally["flips"])
                self.fewest = min(self.fewest, int(tally["fewest"]))
        self._steps = steps
        return state


def trace_of(state: State) -> Trace:
    return np.minimum.accumulate(state.fewest_by[: int(state.tally[0]["flips"]).bit_length()]).tolist()


def random_start(layout: Layout, rng: np.random.Generator) -> State:
    state = blank_state(layout, rng)
    score_start(state)
    return state


def advance(state: State, rules: Rules | Walk, steps: int) -> None:
    if isinstance(rules, Walk):
        wander(state, rules, steps)
    else:
        descend(state, rules, steps)
