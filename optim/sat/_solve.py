"""The entry point, and the order of its stages."""

import functools
import io
import math
import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future
from contextlib import nullcontext
from itertools import count
from typing import Any

import numpy as np

from optim._support.checks import flag, one_of, option_dict, positive_number, whole_number
from optim._support.halting import deferred_interrupt
from optim._support.workers import worker_count
from optim.sat._dimacs import read_dimacs
from optim.sat._formula import Formula, Layout, from_clauses
from optim.sat._lookahead import strengthen
from optim.sat._portfolio import OPENING_ROUNDS, portfolio
from optim.sat._program import CADICAL, require_peers, running_peer
from optim.sat._race import SatRun, advance, random_start
from optim.sat._result import SatResult
from optim.sat._rules import METHODS, Rules, rules_for
from optim.sat._simplify import propagate_units, simplify, unreduced
from optim.sat._supervisor import Plan, SatProgress, Supervisor
from optim.sat._walk import Walk

# After this long without an answer, the caller is told that a complete search exists.
LONG_SECONDS = 5.0
_MAX_THREADS = 256


def solve(
    formula: Iterable[Iterable[int]] | str | os.PathLike[str],
    *,
    method: str = "auto",
    options: Mapping[str, Any] | None = None,
    rng: int | np.random.Generator | None = None,
    max_flips: int | None = None,
    time_limit: float | None = None,
    workers: int = -1,
    complete: bool = False,
) -> SatResult:
    """Look for an assignment that satisfies every clause.

    This is a local search: on most unsatisfiable formulas it runs until a limit or Ctrl-C, so give it a limit, or
    set `complete`.

    Args:
        formula: Clauses as lists of signed integers, a PySAT CNF, what `read_dimacs` returns, or a DIMACS file's path.
        method: "auto", a portfolio that needs no tuning; or one run of "basic", "trap" or "distance" (Wu 2000).
        options: For those three, a "preset" and any parameters, such as ``{"preset": "par16", "tabu": 5}``.
        rng: A seed or a Generator. With a seed the result is the same for any `workers`, unless time runs out.
        max_flips: The most flips, over all the runs.
        time_limit: The most seconds, not counting those spent to read a file or to compile.
        workers: How many threads the portfolio uses; -1 is one for each core.
        complete: Race CaDiCaL, which can prove that there is no model, and take the first answer. It needs the
            python-sat extra, and takes one of the workers. `max_flips` does not stop it. Who answers, and so which
            model is returned, can then depend on timing.

    Returns:
        A checked model or, failing that, the closest assignment and why the search ended.

    Raises:
        ModuleNotFoundError: For `complete` without python-sat.
        ChildProcessError: If CaDiCaL ends without an answer, as for lack of memory.

    Warns:
        UserWarning: If a search that has no limit, and is not complete, goes on for long.

    Examples:
        >>> result = solve([[1, -2], [2, 3], [-1, -3], [-3]], time_limit=10)
        >>> result.satisfiable, result.model
        (True, [1, 2, -3])
    """
    plan = checked_plan(method, options, rng, max_flips, time_limit, workers, complete)
    if isinstance(formula, str | os.PathLike):
        formula = read_dimacs(formula)
    elif not isinstance(formula, Formula):
        formula = from_clauses(formula)
    load_kernels()

    def hint() -> None:
        if max_flips is None and time_limit is None:
            warnings.warn("no model yet; if there is none, only complete=True is sure to end", stacklevel=1)

    return carry_out(plan, formula, hint=hint)


def checked_plan(
    method: str,
    options: Mapping[str, Any] | None,
    rng: int | np.random.Generator | None,
    max_flips: int | None,
    time_limit: float | None,
    workers: int,
    complete: bool = False,
) -> Plan:
    name = one_of("method", method.lower() if isinstance(method, str) else method, ["auto", *METHODS])
    own = option_dict(options)
    if name == "auto" and own:
        raise ValueError(f"method 'auto' has no options or presets; they are for {', '.join(METHODS)}")
    if complete := flag("complete", complete):
        require_peers("a complete search, which runs CaDiCaL,")
    # CaDiCaL takes one of the workers, unless there is no other.
    threads = max(1, worker_count(workers) - complete)
    return Plan(
        method=name,
        rules=None if name == "auto" else rules_for(name, own),
        seed=int(np.random.default_rng(rng).integers(1 << 63)),
        max_flips=math.inf if max_flips is None else whole_number("max_flips", max_flips, 1),
        time_limit=math.inf if time_limit is None else positive_number("time_limit", time_limit),
        threads=min(threads, _MAX_THREADS if name == "auto" else 1),
        complete=complete,
    )


@functools.cache
def load_kernels() -> None:
    """Compile every kernel, or fetch it from the cache, so that this is not charged to a time limit."""
    formula = read_dimacs(io.BytesIO(b"p cnf 3 4\n1 2 0\n-1 -2 0\n1 2 3 0\n-1 -2 -3 0\n"))
    simplify(unreduced(formula), lambda: False)
    state = random_start(Layout.of(formula), np.random.default_rng(0))
    for rules in (Rules(), Walk.for_clauses_of(3)):
        advance(state, rules, 0)


def carry_out(
    plan: Plan,
    formula: Formula,
    watch: Callable[[SatProgress], object] = lambda _: None,
    hint: Callable[[], object] = lambda: None,
) -> SatResult:
    """Simplify and search.

    `watch` is called every few hundredths of a second, and `hint` once, if a search that is not complete takes long.
    """
    hint_is_owed = not plan.complete

    def interrupted(now: SatProgress) -> bool:
        nonlocal hint_is_owed
        if hint_is_owed and now.seconds >= LONG_SECONDS:
            hint_is_owed = False
            hint()
        watch(now)
        return interrupt.is_set()

    with deferred_interrupt() as interrupt, running_peer(CADICAL, formula) if plan.complete else nullcontext() as rival:
        supervisor = Supervisor(plan, formula, interrupted, rival)
        if plan.rules is None:
            _run_portfolio(supervisor, formula)
        else:
            only_run = SatRun(plan.method, plan.rules, math.inf, Future())
            supervisor.search(propagate_units(unreduced(formula)), [only_run])
        supervisor.hear_rival()
        return supervisor.result()


def _run_portfolio(supervisor: Supervisor, formula: Formula) -> None:
    reduction = simplify(unreduced(formula), supervisor.stopping)
    supervisor.search(reduction, portfolio(reduction.formula, range(OPENING_ROUNDS)))
    if supervisor.is_open():
        reduction = strengthen(reduction, supervisor.stopping)
        # The members are judged afresh, since the formula may have changed much.
        supervisor.search(reduction, portfolio(reduction.formula, count(OPENING_ROUNDS)))
