"""Running a trial. It is given its baseline and settings, and never the published result."""

import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import optim
from optim._support.types import Floats
from qmfdesign._api.improve import improve
from qmfdesign._api.load import load
from qmfdesign._core.bounds import resolve_bounds
from qmfdesign._core.design import Design
from qmfdesign._core.form import Found
from qmfdesign._core.limits import DEFAULT_BITS
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.records import Provenance
from qmfdesign._families.qmf.family import Qmf
from qmfdesign._families.qmf.problem import QmfProblem
from qmfdesign._families.qmf.response import measure
from qmfdesign._families.qmf.sampled import EDGE_STIFFNESS, sampled_model
from qmfdesign._search.designer import designer_of
from qmfdesign._search.methods import method_for
from qmfdesign._studies.reproduce.experiments import ERROR, INTERVAL, VIOLATION, Trial

_QUICK_RESTARTS = {"sqp": 16, "novel": 10, "beam": 15, "dlm": 3, "dsa": 1}
_QUICK_TUNING = {"dlm": {"rounds": 100}, "dsa": {"anneals": 1}, "lagrangian": {"max_iterations": 500}}
_PAPERS_FLOW = {"scale": False, "interval": INTERVAL, "max_iterations": 5000, "accuracy": 1e-4, "tolerance": 1e-4}


class Trace(NamedTuple):
    """A run's trajectory: its `curves` by name, along `x`, and a sentence on how it ended."""

    x: Floats
    curves: dict[str, Floats]
    ending: str


_Tuned = tuple[optim.Result, Found, Trace | None]


class Outcome(NamedTuple):
    """A trial's result. A tuned one may have a `trace` and, with integer taps, has `evaluations_to_best`."""

    design: Design
    seconds: float
    evaluations_to_best: int | None = None
    trace: Trace | None = None


def compile_for(trial: Trial) -> str:
    """Compile the trial's method, and return its name."""
    method = method_for(designer_of(Qmf()), SearchOptions.among(trial.options))
    designer_of(Qmf()).compile(method)
    return method.name


def run(trial: Trial, *, seed: int, quick: bool) -> Outcome | None:
    """The outcome, with the processor time that it took; None if Ctrl-C cut it short."""
    method = compile_for(trial)
    begun = time.thread_time()
    if trial.tuning is None:
        restarts = _QUICK_RESTARTS.get(method) if quick else None
        design = improve(trial.baseline, **trial.options, paper_bounds=True, restarts=restarts, seed=seed, workers=1)
        interrupted = design.search is not None and design.search.ending == "interrupted"
        return None if interrupted else Outcome(design, time.thread_time() - begun)
    baseline, integer = load(trial.baseline), "terms" in trial.options
    problem = QmfProblem(Qmf(), measure(baseline.taps), "E_r", resolve_bounds(baseline.metrics), len(baseline.taps))
    start, tuning = problem.family.form.free(baseline.taps), trial.tuning | (_QUICK_TUNING[method] if quick else {})
    result, (taps, fixed, _), trace = (_integer_run if integer else _real_run)(trial, problem, start, tuning, seed)
    if result.status is optim.Status.INTERRUPTED:
        return None
    provenance = Provenance(kind="designed", source=f"qmfdesign reproduce, against {baseline.name}")
    design = replace(baseline, name=f"{baseline.name}-{method}", taps=taps, fixed=fixed, provenance=provenance)
    to_best = result.history[-1].nfev if integer else None
    return Outcome(design.against(baseline), time.thread_time() - begun, to_best, trace)


def _real_run(trial: Trial, problem: QmfProblem, start: Floats, tuning: dict[str, Any], seed: int) -> _Tuned:
    result = optim.minimize(
        problem.objective,
        jac=problem.gradient,
        constraints={"type": "ineq", "fun": problem.slacks, "jac": problem.slack_jacobian},
        x0=start,
        method=trial.options["method"],
        rng=seed,
        options=_PAPERS_FLOW | tuning | {"trajectory": True, "feasibility_tolerance": problem.tolerance},
    )
    return result, problem.found(result.x), _trace(result, INTERVAL, "t =", {})


def _trace(result: optim.Result, interval: float, unit: str, gains: dict[str, float]) -> Trace | None:
    """A result's trajectory as named curves. `gains` has the factor on each constraint in the model, by name."""
    if (path := result.trajectory) is None:
        return None
    curves = {ERROR: path.fun, VIOLATION: path.maxcv, "weight": path.weight}
    if path.violations is not None and path.multipliers is not None:
        for column, (name, gain) in enumerate(gains.items()):
            curves[f"violation of {name}"] = path.violations[:, column] / gain
            curves[f"multiplier of {name}"] = path.multipliers[:, column] * gain
        curves[VIOLATION] = (path.violations / list(gains.values())).max(axis=1)
    ending = f"{path.ending} at {unit} {interval * len(path.fun):.4g}, after {result.nfev:,} evaluations"
    return Trace(interval * np.arange(1.0, len(path.fun) + 1, dtype=np.float64), curves, ending)


def _integer_run(trial: Trial, problem: QmfProblem, start: Floats, tuning: dict[str, Any], seed: int) -> _Tuned:
    model, names = sampled_model(problem, start, 1.0)
    options: dict[str, Any] = tuning | {"starts": 1, "feasibility_tolerance": 0.0}
    gains = {name: EDGE_STIFFNESS if name == "T_t" else 1.0 for name in names}
    if "weights" in options:
        options["weights"] = tuple(tuning["weights"][name] / gain for name, gain in gains.items())
    scale, limit = options.pop("scale"), options.pop("max_evaluations", None)
    result = optim.minimize_powers(
        model, start, trial.options["terms"], DEFAULT_BITS, method=trial.options["method"],
        scales=[scale], max_evaluations=limit, rng=seed, options=options,
        callback=lambda _: None,  # With a callback, the history is as fine as the method's steps.
    )  # fmt: skip
    found = problem.family.form.from_integers(result.integers, problem.length, DEFAULT_BITS, result.scale)
    return result, found, _trace(result, 1, "round robin", gains)
