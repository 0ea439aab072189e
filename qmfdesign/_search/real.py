"""The search for real taps: a local solve from the baseline, then restarts."""

from functools import partial
from typing import Any

import numpy as np

import optim
from optim._support.jit.parallel import compiling_alongside
from optim._support.types import Floats
from qmfdesign._core.form import Found
from qmfdesign._core.options import SearchOptions
from qmfdesign._search.problem import BankProblem
from qmfdesign._search.stages import Stages

# An ordinary descent takes 10 to 60 evaluations. The cap is for the slow crawl towards perfect
# reconstruction that a filter much longer than its baseline allows.
_EVALUATIONS_PER_RESTART = 80
_MAX_ITERATIONS = 400
# Below this many free taps the interpreter does most of the work, and threads only get in its way.
_THREADED_FROM = 40


def rehearse(name: str, problem: BankProblem, start: Floats) -> None:
    """Compile the search's kernels, by running them on a small problem."""
    with compiling_alongside(compile_sqp):
        problem.objective(start)
        problem.whitening(start)
    compile_sqp()


def compile_sqp() -> None:
    """Compile the kernels that every family's descent shares."""
    optim.minimize(np.sum, x0=[0.0], method="sqp", max_evaluations=1)


def local_options(problem: BankProblem) -> dict[str, Any]:
    """The options of one SQP descent."""
    return {
        "restarts": 0,
        "whitener": problem.whitening,
        "tolerance": 1e-8,
        "max_iterations": _MAX_ITERATIONS,
        "feasibility_tolerance": problem.tolerance,
    }


def solve(problem: BankProblem, start: Floats, restarts: int, stages: Stages, trial: int | None = None) -> optim.Result:
    """Descend from the free coefficients `start` and from `restarts` other points, or only `trial` if none gains."""
    budget = 4 * _MAX_ITERATIONS + _EVALUATIONS_PER_RESTART * restarts
    own = problem.local_method(start, restarts)
    options = local_options(problem) | {"restarts": restarts, "sampler": partial(problem.draw_start, start)}
    options["trial_restarts"] = trial

    def describe(result: optim.Result) -> tuple[float, float | None]:
        return max(result.nruns / (restarts + 1), result.nfev / budget), problem.feasible_ratio(result)

    return stages.run(
        optim.minimize,
        describe,
        parallel=restarts > 0,
        threads_help=own is None and problem.free_count >= _THREADED_FROM,
        fun=problem.objective,
        jac=problem.gradient,
        constraints={"type": "ineq", "fun": problem.slacks, "jac": problem.slack_jacobian},
        x0=problem.variables(start),
        method=own or "sqp",
        max_evaluations=None if own else budget,
        options={"feasibility_tolerance": problem.tolerance} if own else options,
    )


def best_free(problem: BankProblem, start: Floats, restarts: int, stages: Stages, trial: int | None = None) -> Floats:
    """The best free coefficients found or, if none meet the bounds, the closest."""
    result = solve(problem, start, restarts, stages, trial)
    if not result.success and stages.going:
        # The least violation alone would give up the objective altogether, so bound that too.
        result = solve(problem.capped(problem.scales[problem.objective_name]), start, restarts // 4, stages)
    return result.x[: problem.free_count]


def search(problem: BankProblem, start: Floats, options: SearchOptions, stages: Stages) -> Found:
    """The best real filter found from the free coefficients `start`."""
    if options.restarts is not None:
        return problem.found(best_free(problem, start, options.restarts, stages))
    return problem.found(best_free(problem, start, problem.default_restarts, stages, problem.trial_restarts))


def descend(problem: BankProblem, taps: Floats, restarts: int, stages: Stages) -> Floats:
    """The taps that `solve` reaches from these taps. It prepares for another search, so no ratio is reported."""
    with stages.preliminary():
        return problem.found(solve(problem, problem.family.form.free(taps), restarts, stages).x).taps
