"""Running one of our methods, or a peer, on a benchmark problem."""

import json
import math
import time
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from optim._api.minimize import build_method, minimize
from optim._core.evaluator import Evaluator
from optim._core.launch import split_tolerance
from optim._core.problem import Problem
from optim._core.result import Result, Status
from optim._methods.registry import METHODS
from optim._support.halting import deferred_interrupt, halting_when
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
    """A run's figures. A journal has None for one that is not finite. The last two need the optimum reached."""

    fun: float | None
    maxcv: float | None
    success: bool
    nfev: int
    seconds: float
    nfev_to_optimum: int | None = None
    seconds_to_optimum: float | None = None

    def is_possible(self) -> bool:
        numbers = all(value is None or math.isfinite(value) for value in astuple(self))
        whole = self.nfev + self.seconds > 0 and (self.fun is not None or not self.success)
        return numbers and whole and (self.nfev_to_optimum is None) == (self.seconds_to_optimum is None)


def check_method(name: str, options: dict[str, Any]) -> None:
    """Raise ValueError unless a job could run this method with these options."""
    if name.lower() in PEERS:
        check_peer(name.lower(), split_tolerance(options)[0])
    elif name.lower() in METHODS:
        build_method(name, split_tolerance(options)[0])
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
    hits = ((point.nfev, point.seconds) for point in result.history if point.maxcv <= tolerance and point.fun <= goal)
    hit = next(hits, ()) if problem.reached(result) else ()
    return BenchOutcome(result.fun, result.maxcv, result.success, result.nfev, result.seconds, *hit)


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
    best, seconds = evaluator.best, time.monotonic() - view.start
    if best is None:
        return BenchOutcome(None, None, False, evaluator.count, seconds)
    return BenchOutcome(best.fun, best.maxcv, best.rank(tolerance)[0] == 0, evaluator.count, seconds, *view.hit)
