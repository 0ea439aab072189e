"""The limits of a call, its best assignment, and the one check of that against the original clauses."""

import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from typing import NamedTuple

import numpy as np

from optim._core.result import Status
from optim._support.halting import POLL_SECONDS
from optim.sat._formula import Formula, Values, count_unsatisfied
from optim.sat._program import CADICAL, SATISFIABLE, Ending
from optim.sat._race import Race, SatRun
from optim.sat._result import SatResult
from optim.sat._rules import Rules
from optim.sat._simplify import Reduction


class Plan(NamedTuple):
    """Checked settings. `rules` is None for the portfolio."""

    method: str
    rules: Rules | None
    seed: int
    max_flips: float
    time_limit: float
    threads: int
    complete: bool


class SatProgress(NamedTuple):
    """During a search, `fewest` counts the false clauses of the simplified formula."""

    seconds: float
    flips: int
    fewest: int


class Supervisor:
    """Runs the searches of one call within its limits. They end when `watch` returns True or the `rival` ends."""

    def __init__(
        self, plan: Plan, formula: Formula, watch: Callable[[SatProgress], bool], rival: Future[Ending] | None
    ) -> None:
        self._plan, self._formula, self._watch, self._rival = plan, formula, watch, rival
        self._began = time.perf_counter()
        self._stopped_by: Status | None = None
        self._flips = self._runs = 0
        self._simplified = formula.variables, len(formula)
        # These four are as in SatResult.
        self._satisfiable: bool | None = None
        self._closest: Values | None = None
        self._unsatisfied = len(formula)
        self._method = ""

    def stopping(self, race: Race | None = None) -> bool:
        seconds = time.perf_counter() - self._began
        flips, fewest = (race.flips, race.fewest) if race else (0, self._unsatisfied)
        if self._watch(SatProgress(seconds, self._flips + flips, min(fewest, self._unsatisfied))):
            self._stopped_by = Status.INTERRUPTED
        elif seconds >= self._plan.time_limit:
            self._stopped_by = self._stopped_by or Status.TIME_LIMIT
        return self._stopped_by is not None or (self._rival is not None and self._rival.done())

    def is_open(self) -> bool:
        """Whether there is neither an answer nor a reason to give up."""
        return self._satisfiable is None and self._flips < self._plan.max_flips and not self.stopping()

    def hear_rival(self) -> None:
        """Take the rival's answer if the search has none. It makes no flips, so it may go on past their limit."""
        if self._rival is None or self._satisfiable is not None:
            return
        while not self.stopping():
            wait([self._rival], POLL_SECONDS)
        if not self._rival.done():
            return
        ending = self._rival.result()
        if ending.status or ending.claim() is None:
            cause = ending.errors.strip().rpartition("\n")[2] or "it may have run out of memory"
            raise ChildProcessError(f"CaDiCaL ended with status {ending.status} and no answer ({cause})")
        if ending.claim() == SATISFIABLE:
            self._consider(ending.model(self._formula.variables), CADICAL, is_model=True)
        else:
            self._refute(CADICAL)

    def search(self, reduction: Reduction, runs: Iterable[SatRun]) -> None:
        formula = reduction.formula
        self._simplified = formula.variables, len(formula)
        if reduction.refuted:
            self._refute("simplification")
        elif not len(formula):
            self._consider(reduction.restore(np.zeros(1, np.bool_)), "simplification", is_model=True)
        else:
            allowed = _within(self._plan.max_flips - self._flips, runs)
            race = Race(formula, allowed, [self._plan.seed, self._runs])
            finish = race.decide(self._plan.threads, lambda: self.stopping(race))
            self._flips += race.flips
            self._runs += race.runs
            self._consider(reduction.restore(finish.values), finish.name, is_model=finish.fewest == 0)

    def _refute(self, method: str) -> None:
        self._satisfiable, self._closest, self._method = False, None, method

    def _consider(self, values: Values, method: str, *, is_model: bool) -> None:
        unsatisfied = count_unsatisfied(self._formula, values)
        if is_model and unsatisfied:
            raise RuntimeError("a model failed the check against the original clauses; please report this as a bug")
        if self._closest is None or unsatisfied < self._unsatisfied:
            self._closest, self._unsatisfied, self._method = values, unsatisfied, method
        if not unsatisfied:
            self._satisfiable = True

    def result(self) -> SatResult:
        closest = None if self._closest is None else _signed(self._closest)
        return SatResult(
            satisfiable=self._satisfiable,
            model=closest if self._satisfiable else None,
            closest=closest,
            unsatisfied=None if closest is None else self._unsatisfied,
            status=(self._stopped_by or Status.MAX_EVALUATIONS) if self._satisfiable is None else Status.FINISHED,
            method=self._method,
            flips=self._flips,
            nruns=self._runs,
            seconds=time.perf_counter() - self._began,
            simplified=self._simplified,
        )


def _within(flips: float, runs: Iterable[SatRun]) -> Iterator[SatRun]:
    """The first runs, with the last cut short, that make at most so many flips together."""
    for run in runs:
        yield run._replace(flips=min(run.flips, flips))
        if flips <= run.flips:
            return
        flips -= run.flips


def _signed(values: Values) -> list[int]:
    variables = np.arange(1, len(values))
    return np.where(values[1:], variables, -variables).tolist()
