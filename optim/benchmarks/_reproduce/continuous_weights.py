"""The objective's weight in the continuous Lagrangian method: Wah and Wang (1999) and Wah et al. (2000)."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint

from optim._core.result import Status
from optim.benchmarks._benchmark import Benchmark
from optim.benchmarks._reproduce import weight_study as study
from optim.benchmarks._reproduce.experiment import Experiment, Job, Outcome, Setup
from optim.benchmarks._reproduce.searches import random_start, timed
from optim.benchmarks._suites import get

# The papers' equations, with an iteration for each unit of time.
_AS_IN_THE_PAPERS = {"scale": False, "interval": 1, "accuracy": 1e-3, "trajectory": True}
# The papers stop at 100,000 iterations. An oscillating run would need 100 million evaluations to get there.
_EVALUATIONS, _QUICK_EVALUATIONS = 1_000_000, 200_000
_LIMIT = "A run has at most 100,000 iterations and a million evaluations, or a fifth of those evaluations with --quick."
_FEASIBLE = 1e-5

_PATHS: dict[str, dict[str, Any]] = {
    "slack, w = 1": {"weight": 1, "adaptive": False},
    "slack, w = 1/5": {"weight": 1 / 5, "adaptive": False, "max_iterations": 300, "accuracy": 1e-4},
    "slack, w = 1/10": {"weight": 1 / 10, "adaptive": False, "max_iterations": 1000, "accuracy": 1e-4},
    "slack, w = 1/15": {"weight": 1 / 15, "adaptive": False, "accuracy": 1e-4},
    "slack, adaptive from 1/5": {"weight": 1 / 5, "rules": "published"},
    "MaxQ, w = 1/10": {"inequalities": "maxq", "weight": 0.1, "adaptive": False, "max_iterations": 10**6},
    "MaxQ, adaptive from 1/10": {"inequalities": "maxq", "weight": 0.1, "rules": "published"},
}


@cache
def _with_bounds_as_constraints(name: str) -> Benchmark:
    problem = get(name)
    lower, upper = np.transpose(problem.bounds)
    constraints = (*problem.constraints, LinearConstraint(np.eye(len(lower)), lower, upper))
    return replace(problem, bounds=(), constraints=constraints, x0=tuple((lower + upper) / 2))


def _descend(job: Job) -> Outcome | None:
    """One descent, judged where it ends. It starts at a random point or, with "path", in the middle of the box."""
    problem, options = _with_bounds_as_constraints(job.problem), _AS_IN_THE_PAPERS | job.settings
    keep, limit = options.pop("path", False), options.pop("max_evaluations")
    start = problem.x0 if keep else random_start(get(job.problem), job.seed)
    result, seconds = timed(problem, start, "lagrangian", max_evaluations=limit, options=options)
    path = result.trajectory
    if result.status is Status.INTERRUPTED or path is None:
        return None
    at_rest = path.ending in ("converged", "stalled") and len(path.fun) > 0 and path.maxcv[-1] <= _FEASIBLE
    ending = study.CONVERGED if at_rest else study.DIVERGED if path.ending == "diverged" else study.UNSETTLED
    details = study.path_details(path.fun, path.maxcv, path.weight) if keep else {}
    return Outcome(float(path.fun[-1]) if at_rest else None, result.nfev, seconds, ending, details)


def _limit(setup: Setup) -> int:
    return _QUICK_EVALUATIONS if setup.quick else _EVALUATIONS


def _plan_paths(setup: Setup) -> Iterator[Job]:
    limit = _QUICK_EVALUATIONS if setup.quick else None
    return (Job.of("2.3", label, 0, path=True, max_evaluations=limit, **options) for label, options in _PATHS.items())


def _plan_starts(setup: Setup) -> Iterator[Job]:
    weights = [1 / n for n in (1, 3, 5, 7, 9, 11, 15, 30, 60, 150, 500, 1000, 10_000, 100_000)]
    return study.weight_jobs(setup, ["2.3"], weights, max_evaluations=_limit(setup))


def _plan_problems(setup: Setup) -> Iterator[Job]:
    weights = [10.0**power for power in range(-6, 3)]
    return study.weight_jobs(setup, ["2.6", "3.4", "4.6", "5.4", "6.4"], weights, max_evaluations=_limit(setup))


_FIGURE_14 = (
    "The paper's curves are not tabulated. It says that on 2.6 static weights fail from 0.01 up and are fastest at "
    "0.0001, that adaptive ones always converge, and that on 5.4 and 6.4 the weight never changes."
)
_RIDGE = "The start lies on a ridge of the objective, so rounding decides where a run ends, from -11.25 to -15."
_report_starts = partial(study.weight_report, "continuous-weights", [_LIMIT])
_report_problems = partial(study.weight_report, None, [_LIMIT, _FIGURE_14])

_FIGURES = "Wah and Wang 1999, Figures 1, 2, 4 and 6; Wah et al. 2000, Figures 2, 3 and 7"
PATHS = Experiment(_FIGURES, _plan_paths, _descend, partial(study.path_report, _RIDGE), (1, 1))
STARTS = Experiment("Wah et al. 2000, Tables 1 and 4", _plan_starts, _descend, _report_starts, (20, 2))
PROBLEMS = Experiment("Wah et al. 2000, Figure 14", _plan_problems, _descend, _report_problems, (20, 1))
