"""The three DLM procedures for SAT: chapter 6 of Wu (2000)."""

import time
from collections.abc import Iterator
from functools import lru_cache
from statistics import geometric_mean, median

import numpy as np

from optim._core.result import Status
from optim._support.figures import COLOURS
from optim.benchmarks._definition import read_facts
from optim.benchmarks._reproduce.experiment import Experiment, Job, Outcome, Outcomes, Report, Setup
from optim.benchmarks._reproduce.report import panels
from optim.sat import read_dimacs, solve
from optim.sat._formula import Layout
from optim.sat._race import advance, random_start
from optim.sat._rules import rules_for
from optim.sat._simplify import propagate_units, unreduced

# A run gives up at this many times the thesis's mean, or with --quick at this many flips.
_PATIENCE, _QUICK_FLIPS = 20, 1_000_000
# These take hours, so they are run only when named.
_SLOW = ("hanoi4", "par32")
_READINGS: dict[str, tuple[str, dict[str, bool]]] = {
    "never (basic)": ("basic", {}),
    "at each decay, S = all": ("trap", {"among_unsatisfied": False}),
    "at each decay, S = false": ("trap", {"among_unsatisfied": True}),
    "at each rise, S = all": ("trap", {"among_unsatisfied": False, "special_at_every_update": True}),
    "at each rise, S = false": ("trap", {"among_unsatisfied": True, "special_at_every_update": True}),
}

_read = lru_cache(maxsize=1)(read_dimacs)


def _printed() -> Iterator[tuple[str, str, str, int]]:
    """Each method, preset, instance and mean number of flips."""
    for method, presets in read_facts("_reproduce/sat-flips.toml").items():
        for preset, instances in presets.items():
            yield from ((method, preset, name, flips) for name, flips in instances.items())


def _plan_tables(setup: Setup) -> Iterator[Job]:
    for method, preset, name, flips in _printed():
        if name in setup.formulas and (name in setup.problems or not name.startswith(_SLOW)):
            limit = min(_PATIENCE * flips, _QUICK_FLIPS) if setup.quick else _PATIENCE * flips
            file = str(setup.formulas[name])
            yield from setup.jobs(name, method, file=file, options={"preset": preset}, max_flips=limit)


def _solve(job: Job) -> Outcome | None:
    settings = job.settings
    formula, begun = _read(settings.pop("file")), time.thread_time()
    result = solve(formula, method=job.label, rng=job.seed, workers=1, **settings)
    if result.status is Status.INTERRUPTED:
        return None
    return Outcome(0.0 if result.satisfiable else None, result.flips, time.thread_time() - begun)


def _flips_for_a_success(runs: Outcomes) -> float:
    solved = len(runs.reached())
    return sum(run.effort for run in runs.values()) / solved if solved else np.inf


def _cells(runs: Outcomes) -> list[str]:
    flips = _flips_for_a_success(runs)
    return [runs.tally(), f"{flips:,.0f}" if flips < np.inf else "-"]


def _report_tables(outcomes: Outcomes) -> Report:
    printed = {(method, name): flips for method, _, name, flips in _printed()}
    rows = [["method", "instance", "solved", "flips a success", "thesis", "ratio"]]
    notes = []
    for method, own in outcomes.by_label().items():
        ratios = []
        for name, runs in own.by_problem().items():
            ratios.append(_flips_for_a_success(runs) / printed[method, name])
            rows.append([method, name, *_cells(runs), f"{printed[method, name]:,}", f"{ratios[-1]:.2f}"])
        solved = [max(ratio, 1e-9) for ratio in ratios if ratio < np.inf]
        mean = f", in a geometric mean of {geometric_mean(solved):.2g} times the thesis's flips" if solved else ""
        notes.append(f"{method} solved {len(solved)} of {len(ratios)} instances{mean}.")
    notes.append(f"A run gives up at {_PATIENCE} times the thesis's mean. The presets were tuned on these same files.")
    return Report(rows, notes)


def _plan_spread(setup: Setup) -> Iterator[Job]:
    return (job for job in _plan_tables(setup) if job.problem == "bw_large.d")


def _report_spread(outcomes: Outcomes) -> Report:
    methods = outcomes.by_label()
    rows = [["method", "solved", "flips a success", "median", "most"]]
    with panels(1, len(methods), sharex=True, sharey=True) as (figure, grid):
        for axes, (method, runs) in zip(grid[0], methods.items(), strict=True):
            flips = [run.effort for run in runs.values()]
            rows.append([method, *_cells(runs), f"{median(flips):,.0f}", f"{max(flips):,}"])
            axes.hist(np.divide(flips, 1e6), color=COLOURS[0])
            axes.set(title=f"bw_large.d, {method}", xlabel="millions of flips", ylabel="runs")
    return Report(rows, ["For trap, the thesis has a mean of 1.3 million flips, and at most 6 million."], figure)


def _plan_traps(setup: Setup) -> Iterator[Job]:
    limit = _QUICK_FLIPS // 10 if setup.quick else _QUICK_FLIPS
    for label in _READINGS if "f1000" in setup.formulas else ():
        yield from setup.jobs("f1000", label, file=str(setup.formulas["f1000"]), max_flips=limit)


def _watch_multipliers(job: Job) -> Outcome:
    settings, (method, options) = job.settings, _READINGS[job.label]
    layout = Layout.of(propagate_units(unreduced(_read(settings["file"]))).formula)
    rules, state = rules_for(method, {"preset": "f", **options}), random_start(layout, np.random.default_rng(job.seed))
    tally, begun = state.tally[0], time.thread_time()
    while tally["unsatisfied"] and tally["flips"] < settings["max_flips"]:
        advance(state, rules, int(settings["max_flips"] - tally["flips"]))
    details = {"largest": int(state.clauses["weight"].max()) - 1}
    return Outcome(None if tally["unsatisfied"] else 0.0, int(tally["flips"]), time.thread_time() - begun, "", details)


def _report_traps(outcomes: Outcomes) -> Report:
    rows = [["SPECIAL-INCREASE runs", "solved", "flips a success", "largest multiplier at the end"]]
    for label, runs in outcomes.by_label().items():
        rows.append([label, *_cells(runs), f"{median(run.details['largest'] for run in runs.values()):,.0f}"])
    return Report(rows, ["On f1000, where the thesis has 217,062 flips. Its text leaves open when that step runs."])


TABLES = Experiment("Wu 2000, Tables 6.1 to 6.3", _plan_tables, _solve, _report_tables, (10, 1), True)
SPREAD = Experiment("Wu 2000, Figures 6.5 and 6.7", _plan_spread, _solve, _report_spread, (100, 3), True)
TRAPS = Experiment("Wu 2000, readings of Figure 6.3", _plan_traps, _watch_multipliers, _report_traps, (60, 3), True)
