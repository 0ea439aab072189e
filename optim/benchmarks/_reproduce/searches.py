"""Running one of optim's methods on a benchmark problem, as a job's settings say."""

import time
from functools import cache
from typing import Any

import numpy as np

from optim._api.minimize import minimize
from optim._core.result import Result, Status
from optim._core.verdict import DEFAULT_TOLERANCE
from optim._support.types import Floats
from optim.benchmarks._benchmark import Benchmark, target
from optim.benchmarks._reproduce.experiment import Job, Outcome
from optim.benchmarks._suites import get, known_optimum
from optim.benchmarks._thesis import EQUALITY_TOLERANCE


def random_start(problem: Benchmark, seed: int) -> Floats:
    return np.random.default_rng(seed).uniform(*zip(*problem.bounds, strict=True))


def timed(problem: Benchmark, start: Any, method: str, **keywords: Any) -> tuple[Result, float]:
    """A search's result, and its processor time."""
    _compile(problem, method)
    begun = time.thread_time()
    result = minimize(problem.fun, problem.bounds or None, problem.constraints, start, method=method, **keywords)
    return result, time.thread_time() - begun


@cache
def _compile(problem: Benchmark, method: str) -> None:
    minimize(problem.fun, problem.bounds or None, problem.constraints, problem.x0, method=method, max_evaluations=1)


def as_outcome(result: Result, seconds: float) -> Outcome | None:
    if result.status is Status.INTERRUPTED:
        return None
    return Outcome(result.fun if result.success else None, result.nfev, seconds)


def search(job: Job) -> Outcome | None:
    """A search from the method's own start. With "until_optimum", it is stopped once it has done all it can."""
    problem, settings = get(job.problem), job.settings

    def stop_at_optimum(result: Result) -> None:
        # A search that is still running has no success yet.
        if result.maxcv <= DEFAULT_TOLERANCE and result.fun <= target(problem):
            raise StopIteration

    callback = stop_at_optimum if settings.pop("until_optimum", False) else None
    return as_outcome(*timed(problem, None, rng=job.seed, callback=callback, **settings))


def thesis_search(job: Job) -> Outcome | None:
    """A search as in chapter 4 of Wu (2000): from a random start, and with its tolerance on equalities."""
    problem, settings = get(job.problem), job.settings
    if any(constraint.lb == constraint.ub for constraint in problem.constraints):
        settings["options"] |= {"feasibility_tolerance": EQUALITY_TOLERANCE}
    return as_outcome(*timed(problem, random_start(problem, job.seed), rng=job.seed, **settings))


def gap(job: Job, outcome: Outcome) -> float:
    """The relative distance above the optimum, which is infinite for a run that failed."""
    optimum = known_optimum(job.problem)
    assert optimum
    return np.inf if outcome.fun is None else (outcome.fun - optimum) / abs(optimum)
