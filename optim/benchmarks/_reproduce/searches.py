"""Running one of optim's methods on a benchmark problem, as a job's settings say."""

import time
from functools import cache
from typing import Any

import numpy as np

from optim._api.minimize import minimize
from optim._core.result import Result, Status
from optim._support.types import Floats
from optim.benchmarks._benchmark import Benchmark
from optim.benchmarks._reproduce.experiment import Job, Outcome
from optim.benchmarks._suites import get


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


def search(job: Job, start: Floats | None = None, **keywords: Any) -> Outcome | None:
    """Run `minimize` with the job's settings, or with these keywords in their place."""
    result, seconds = timed(get(job.problem), start, rng=job.seed, **job.settings | keywords)
    if result.status is Status.INTERRUPTED:
        return None
    return Outcome(result.fun if result.success else None, result.nfev, seconds)
