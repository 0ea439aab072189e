"""The multiplierless searches of Wu (2000), chapter 5, from the scaled and truncated baseline."""

import math
from typing import Any

import optim
from optim._support.types import Floats
from qmfdesign._core.form import Found
from qmfdesign._core.options import SearchOptions
from qmfdesign._search.problem import BankProblem
from qmfdesign._search.stages import Stages

# (5.10) raises the multipliers at a fixed speed, so a violation's unit decides how fast they move against the
# objective. In these units, with these weights, a run glides along the bounds instead of jamming on them.
_DLM_STIFFNESS = 200.0
_DLM_OPTIONS = {"weight": (7e2, 2e4), "margin": (3e-5 * _DLM_STIFFNESS, 1e-2 * _DLM_STIFFNESS), "patience": 5}
# From this many terms on, a point survives being scaled and truncated again, and one run does the work of many.
_RESCALED_FROM = 5
_RESCALING = {"rescales": 10, "rounds": 100}
_DESCENTS_PER_RESCALING_RUN = 24
# For each method, its runs times the free taps times the terms, for about half a minute on two cores.
_DEFAULT_WORK = {"dlm": 2.8e4, "dsa": 2e3}
_DEFAULT_SECONDS = 60.0


def search(problem: BankProblem, start: Floats, options: SearchOptions, stages: Stages) -> Found:
    """Run "dlm" or "dsa" alone: no real optimum is computed, and nothing is polished."""
    method, budget, restarts = options.method, options.budget, options.restarts
    assert budget is not None
    model, scale_weights = problem.response_model(start, _DLM_STIFFNESS if method == "dlm" else 1.0)
    share = 1 if stages.time_limit == math.inf else stages.time_limit / _DEFAULT_SECONDS
    affordable = share * _DEFAULT_WORK[method] / ((len(start) + len(start) ** 2 / 128) * max(budget.terms, 3))
    rescaling = method == "dlm" and budget.terms >= _RESCALED_FROM
    affordable /= _DESCENTS_PER_RESCALING_RUN if rescaling else 1
    starts = max(2, round(affordable)) if restarts is None else restarts + 1
    settings: dict[str, Any] = {"starts": starts, "feasibility_tolerance": 0.0}
    if method == "dlm":
        settings |= {**_DLM_OPTIONS, "adaptive": options.weights == "adaptive"} | (_RESCALING if rescaling else {})

    def describe(result: optim.Result) -> tuple[float, float | None]:
        return result.nruns / starts, result.fun if result.maxcv == 0 else None

    result = stages.run(
        optim.minimize_powers,
        describe,
        model=model,
        x0=start,
        terms=budget.terms,
        bits=budget.bits,
        method=method,
        scales=None if budget.free_scale else [1.0],
        scale_weights=scale_weights,
        options=settings,
    )
    assert isinstance(result, optim.PowersResult)
    return problem.family.form.from_integers(result.integers, problem.length, budget.bits, result.scale)


def rehearse(name: str, problem: BankProblem, start: Floats) -> None:
    model = problem.response_model(start, 1.0)[0]
    optim.minimize_powers(model, start, 1, 4, method=name, scales=[0.5], max_evaluations=1)
