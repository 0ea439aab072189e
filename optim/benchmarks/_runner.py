"""Running methods on problems with several seeds, with a journal from which an interrupted campaign resumes."""

import json
import math
import time
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from optim._api.minimize import build_method, minimize
from optim._core.evaluator import Evaluator
from optim._core.launch import split_tolerance
from optim._core.problem import Problem
from optim._core.result import Result, Status
from optim._methods.registry import METHODS
from optim._support.halting import deferred_interrupt, halting_when
from optim._support.journal import RunJournal
from optim.benchmarks._benchmark import Benchmark, target
from optim.benchmarks._peers import DEFAULT_BUDGET, PEERS, PeerProblem, check_peer, run_peer
from optim.benchmarks._suites import get


@dataclass(frozen=True)
class BenchJob:
    """One run. `label` is the method as the user gave it, and `options` is JSON, so that a job can be a key."""

    problem: str
    label: str
    method: str
    options: str
    seed: int
    max_evaluations: int | None
    time_limit: float | None
    stop_at_optimum: bool
    compiled: bool


@dataclass(frozen=True)
class BenchOutcome:
    """A run's figures. `fun` and `maxcv` are None where not finite, and the last two if the optimum was not reached."""

    fun: float | None
    maxcv: float | None
    success: bool
    nfev: int
    seconds: float
    nfev_to_optimum: int | None
    seconds_to_optimum: float | None


def finite_or_none(value: float) -> float | None:
    return value if math.isfinite(value) else None


def check_method(name: str, options: dict[str, Any]) -> None:
    """Raise ValueError unless a job could run this method with these options."""
    if name.lower() in PEERS:
        check_peer(name.lower(), split_tolerance(options)[0])
    elif name.lower() in METHODS:
        build_method(name, options)
    else:
        raise ValueError(f"unknown method {name!r}; choose from {', '.join([*METHODS, *PEERS])}")


def run(job: BenchJob) -> BenchOutcome | None:
    """The job's outcome, or None if Ctrl-C cut it short."""
    problem, options = get(job.problem, compiled=job.compiled), json.loads(job.options)
    goal, tolerance = target(problem), split_tolerance(options)[1]
    if job.method.lower() in PEERS:
        return _run_peer(job, problem, tolerance)

    # Having a callback also makes the history as fine as the method's steps.
    def watch(result: Result) -> None:
        if job.stop_at_optimum and result.maxcv <= tolerance and result.fun <= goal:
            raise StopIteration

    result = minimize(
        problem.fun, problem.bounds, problem.constraints, problem.x0, method=job.method, rng=job.seed,
        max_evaluations=job.max_evaluations, time_limit=job.time_limit, callback=watch,
        options={"multipliers": False} | options,
    )  # fmt: skip
    if result.status is Status.INTERRUPTED:
        return None
    hits = (moment for moment in result.history if moment.maxcv <= tolerance and moment.fun <= goal)
    hit = next(hits, None) if problem.reached(result) else None
    return BenchOutcome(
        fun=finite_or_none(result.fun),
        maxcv=finite_or_none(result.maxcv),
        success=result.success,
        nfev=result.nfev,
        seconds=result.seconds,
        nfev_to_optimum=None if hit is None else hit.nfev,
        seconds_to_optimum=None if hit is None else hit.seconds,
    )


def _run_peer(job: BenchJob, benchmark: Benchmark, tolerance: float) -> BenchOutcome | None:
    problem = Problem(benchmark.fun, benchmark.bounds, benchmark.constraints, benchmark.x0, None)
    budget = job.max_evaluations or (math.inf if job.time_limit else DEFAULT_BUDGET)
    evaluator = Evaluator(problem, tolerance, budget)
    view = PeerProblem(evaluator, target(benchmark), job.stop_at_optimum)
    deadline = view.start + (job.time_limit or math.inf)
    with deferred_interrupt() as interrupt, halting_when(lambda: interrupt.is_set() or time.monotonic() >= deadline):
        run_peer(job.method.lower(), view, np.random.default_rng(job.seed))
    if interrupt.is_set():
        return None
    best = evaluator.best
    return BenchOutcome(
        fun=None if best is None else finite_or_none(best.fun),
        maxcv=None if best is None else finite_or_none(best.maxcv),
        success=best is not None and best.rank(tolerance)[0] == 0,
        nfev=evaluator.count,
        seconds=time.monotonic() - view.start,
        nfev_to_optimum=None if view.hit is None else view.hit[0],
        seconds_to_optimum=None if view.hit is None else view.hit[1],
    )


class Journal(RunJournal[BenchJob, BenchOutcome]):
    job_type, outcome_type = BenchJob, BenchOutcome

    def is_possible(self, outcome: BenchOutcome) -> bool:
        numbers = all(value is None or math.isfinite(value) for value in asdict(outcome).values())
        whole = outcome.nfev + outcome.seconds > 0 and (outcome.fun is not None or not outcome.success)
        return numbers and whole and (outcome.nfev_to_optimum is None) == (outcome.seconds_to_optimum is None)
