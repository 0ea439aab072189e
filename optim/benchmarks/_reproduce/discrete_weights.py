"""The objective's weight in the discrete Lagrangian method of Wah, Wang, Shang and Wu (2000).

That method is eq 18, which is simpler than the thesis's DLM-General: ``L = w f + lambda.V``, where V holds the
violations. An iteration takes the first neighbour that lowers L, and adds V to lambda. The bounds are constraints on
the integers, so V counts their violations in steps: as shares of a range, they are too weak to bring a walk back.
The paper leaves three things open. Here a neighbour differs by one step in one variable, c1 is 1, and w may fall
whether or not the trajectory oscillates (an epsilon of 0), as in the thesis's section 4.1.3.

The paper's rule can leave a walk stuck outside, where no w helps. Ours ("balanced") adds two things to it, as
lagrangian/balance.py does for real variables. The multipliers fall with w, so that old violations stop blocking the
way out. And a walk that is still outside when w has fallen a millionfold starts again, as if it had diverged.
"""

import time
from collections.abc import Iterator
from functools import partial
from typing import Any

import numba
import numpy as np

from optim._methods.shared.weights import WeightRules, new_monitor, weight_factor
from optim._support.types import Floats, Ints
from optim.benchmarks._reproduce import weight_study as study
from optim.benchmarks._reproduce.experiment import Experiment, Job, Outcome, Setup
from optim.benchmarks._suites import get

_STEPS = 1000  # In each variable's range (section 3.2).
_RULES = WeightRules(window=320, alpha0=0.8, alpha1=0.5, beta0=1e-3, beta1=1e-4, epsilon=0)  # Section 6.3.
# The paper gave up after about thirty times the length of a run with a small weight, as this does.
_ITERATIONS = 60_000
_NEW_MONITOR = tuple(new_monitor())
_HOPELESS = 1e-6  # Our rule restarts when w has fallen to this share of its value at the last start.
_ROUNDING = 1e-12  # A point of the grid that lies on a boundary may seem to be this far outside.


@numba.njit(inline="always")  # type: ignore[untyped-decorator]
def _weighted_violation(rows: Any, levels: Ints, multipliers: Floats, violations: Floats) -> float:
    """lambda.V. It fills `violations` (m + n,): the rows', and then each variable's, in steps."""
    total = 0.0
    for i in range(len(rows)):
        violations[i] = rows[i] if rows[i] > _ROUNDING else 0.0
    for i in range(len(levels)):
        violations[len(rows) + i] = max(-levels[i], levels[i] - _STEPS, 0)
    for i in range(len(violations)):
        total += multipliers[i] * violations[i]
    return total


@numba.njit(nogil=True)  # type: ignore[untyped-decorator]
def _walk(
    fun: Any, rows: Any, lower: Floats, step: Floats, start: Ints, weight: float,
    adaptive: bool, balanced: bool, path: Floats,
) -> tuple[int, int]:  # fmt: skip
    """Follow eq 18 from ``lower + step * start`` (n,), and return the iterations and the evaluations.

    `path` (iterations, 3) gets the objective, the largest violation and the weight. It is full only if the walk never
    came to rest at a feasible point.
    """
    n, levels, x, first_weight = len(start), start.copy(), lower + step * start, weight
    monitor = np.array(_NEW_MONITOR)
    multipliers = np.zeros(len(rows(x)) + n)
    violations, move, evaluations = np.zeros(len(multipliers)), 0, 0
    for iteration in range(len(path)):
        moved = False
        level = weight * fun(x) + _weighted_violation(rows(x), levels, multipliers, violations)
        for _ in range(2 * n):
            move = (move + 1) % (2 * n)
            i, change = move // 2, 2 * (move % 2) - 1
            levels[i] += change
            x[i] = lower[i] + step[i] * levels[i]
            evaluations += 1
            if weight * fun(x) + _weighted_violation(rows(x), levels, multipliers, violations) < level:
                moved = True
                break
            levels[i] -= change
            x[i] = lower[i] + step[i] * levels[i]
        _weighted_violation(rows(x), levels, multipliers, violations)
        worst = 0.0
        for i in range(len(violations)):
            multipliers[i] += violations[i]
            worst = max(worst, violations[i])
        path[iteration, 0], path[iteration, 1], path[iteration, 2] = fun(x), worst, weight
        if worst == 0 and not moved:
            return iteration + 1, evaluations
        factor = weight_factor(_RULES, monitor, path[iteration, 0], worst) if adaptive else 1.0
        weight *= factor
        if balanced and weight < _HOPELESS * first_weight:
            levels, x, first_weight = start.copy(), lower + step * start, weight
            multipliers *= 0.0
        elif balanced and factor < 1:
            multipliers *= factor
    return len(path), evaluations


def _descend(job: Job) -> Outcome:
    problem, settings = get(job.problem), job.settings
    lower, upper = np.array(problem.bounds).T.copy()
    (constraint,) = problem.constraints
    levels = np.random.default_rng(job.seed).integers(_STEPS + 1, size=len(lower))
    walk = partial(_walk, problem.fun, constraint.fun, lower, (upper - lower) / _STEPS, levels, settings["weight"])
    path = np.empty((_ITERATIONS, 3))
    walk(False, False, path[:0])  # Compiles it.
    begun = time.thread_time()
    iterations, evaluations = walk(settings["adaptive"], settings.get("rules") == "balanced", path)
    seconds, at_rest = time.thread_time() - begun, iterations < len(path)
    fun, maxcv, weight = path[:iterations].T
    details = study.path_details(fun, maxcv, weight) if settings.get("path") else {}
    ending = study.CONVERGED if at_rest else study.UNSETTLED
    return Outcome(float(fun[-1]) if at_rest else None, evaluations, seconds, ending, details)


def _plan_starts(setup: Setup) -> Iterator[Job]:
    return study.weight_jobs(setup, ["2.3", "2.6", "3.4"], [10.0**power for power in range(-5, 6)])


def _plan_paths(_: Setup) -> Iterator[Job]:
    for label, weight in ("w = 1e-5", 1e-5), ("w = 1e3", 1e3), ("adaptive from 1e4", 1e4):
        yield Job.of("2.6", label, 0, weight=weight, adaptive="adaptive" in label, path=True)


_READING = (
    f"The search is the paper's eq 18, with steps of 1/{_STEPS} of a range and at most {_ITERATIONS:,} iterations. "
    "It does not give its neighbourhood or c1, so the weights at which runs fail need not be the same."
)
_report_paths = partial(study.path_report, _READING)
_report_starts = partial(study.weight_report, "discrete-weights", [_READING])

_TABLES = "Wah et al. 2000, Tables 2 and 5, and Figure 16; Wu 2000, Table 4.1"
PATHS = Experiment("Wah et al. 2000, Figures 4, 5 and 12", _plan_paths, _descend, _report_paths, (1, 1))
STARTS = Experiment(_TABLES, _plan_starts, _descend, _report_starts, (20, 2))
