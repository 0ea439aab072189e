"""DLM-General and CSA on the CUTE problems: Table 4.8 of Wu (2000)."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint

from optim._core.result import Status
from optim.benchmarks import _cute
from optim.benchmarks._benchmark import Benchmark
from optim.benchmarks._reproduce.experiment import Experiment, Job, Outcome, Outcomes, Report, Setup
from optim.benchmarks._reproduce.report import cell
from optim.benchmarks._reproduce.searches import timed
from optim.benchmarks._reproduce.traced import compile_functions
from optim.benchmarks._suites import get
from optim.benchmarks._thesis import EQUALITY_TOLERANCE

_METHODS = ("dlm", "csa")
_UNCOMPILED = "uncompiled"
_CLOSE = 0.01  # Of max(1, |value|). The table's values have about three digits.
_ROUNDING = 1.001  # A point at the edge of the tolerance may cross it when the sums are taken in another order.


def _plan(setup: Setup) -> Iterator[Job]:
    _cute.check_installed()
    limit = 10_000 if setup.quick else 100_000
    for name in _cute.SUITES["cute"]:
        for method in _METHODS:
            yield from setup.jobs(name, method, max_evaluations=limit)


@lru_cache(maxsize=1)
def _loaded(name: str) -> tuple[Any, Benchmark | None]:
    """S2MPJ's own object, and the problem compiled from it."""
    native = _cute.s2mpj_problem(name)
    try:
        fun, rows = compile_functions(native)
    except (TypeError, ImportError):
        return native, None
    lower, upper = (np.where(np.abs(ends) < 1e20, ends, np.copysign(np.inf, ends)) for ends in _limits(native))
    return native, replace(get(name), fun=fun, constraints=(NonlinearConstraint(rows, lower, upper),))


def _limits(native: Any) -> Any:
    return np.array([native.clower.ravel(), native.cupper.ravel()], dtype=float)


def _search(job: Job) -> Outcome | None:
    """The search runs on the compiled problem, and its point is judged by S2MPJ's own functions."""
    with np.errstate(all="ignore"):
        native, problem = _loaded(job.problem)
        if problem is None:
            return Outcome(None, 0, 0.0, _UNCOMPILED)
        options = {"feasibility_tolerance": EQUALITY_TOLERANCE}
        result, seconds = timed(problem, problem.x0, job.label, rng=job.seed, options=options, **job.settings)
        if result.status is Status.INTERRUPTED:
            return None
        rows, (lower, upper) = native.cx(result.x).ravel(), _limits(native)
        value = float(get(job.problem).fun(result.x))
    feasible = np.maximum(lower - rows, rows - upper).max() <= _ROUNDING * EQUALITY_TOLERANCE and np.isfinite(value)
    return Outcome(value if feasible else None, result.nfev, seconds)


def _is_close(value: float, other: float) -> bool:
    return value <= other + _CLOSE * max(1, abs(other)) and value < np.inf


def _report(outcomes: Outcomes) -> Report:
    skipped = dict.fromkeys(job.problem for job, run in outcomes.items() if run.ending == _UNCOMPILED)
    problems = {name: own.by_label() for name, own in outcomes.by_problem().items() if name not in skipped}
    rows = [["problem", "table's best", "DLM", "thesis's", "", "CSA", "thesis's", ""]]
    notes = []
    rows += [[name, f"{_cute.INDEX[name].get('best', np.nan):.6g}"] for name in problems]
    for method in _METHODS:
        ours = theirs = feasible = short = 0
        for row, (name, own) in zip(rows[1:], problems.items(), strict=True):
            values, facts = own[method].reached(), _cute.INDEX[name]
            found, printed, best = min(values, default=np.inf), facts.get(method, np.inf), facts.get("best", np.inf)
            behind = printed < np.inf and not _is_close(found, printed)
            row += [cell(min, values, ".6g"), f"{printed:.6g}" if method in facts else "-", "SHORT" if behind else ""]
            ours, theirs = ours + _is_close(found, best), theirs + _is_close(printed, best)
            feasible, short = feasible + bool(values), short + behind
        notes.append(
            f"Of {len(problems)} problems, {method.upper()} is feasible on {feasible}, and within 1% of the best "
            f"on {ours}, where the thesis's is on {theirs}. It is short of the thesis's own value on {short}."
        )
    if skipped:
        notes.append(f"Not run, since their functions cannot be compiled: {', '.join(skipped)}.")
    notes.append("These are the problems of at most 20 variables. A value is the best of the runs, from CUTE's start.")
    return Report(rows, notes)


TABLE = Experiment("Wu 2000, Table 4.8", _plan, _search, _report, (1, 1))
