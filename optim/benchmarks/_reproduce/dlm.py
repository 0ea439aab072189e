"""DLM-General and CSA on the problems of chapter 4 in Wu (2000): successes, strategies, and quality against time."""

import csv
import math
from collections import Counter
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from statistics import fmean, geometric_mean, median
from typing import Any

import numpy as np
from scipy.stats import fisher_exact

from optim._support.figures import COLOURS
from optim.benchmarks._reproduce.experiment import Experiment, Job, Outcome, Outcomes, Report, Setup
from optim.benchmarks._reproduce.report import cell, panels
from optim.benchmarks._reproduce.searches import random_start, search
from optim.benchmarks._suites import get, known_optimum
from optim.benchmarks._thesis import EQUALITY_TOLERANCE

_FORMS = ("discrete", "continuous", "mixed")
# The thesis's twelve hard problems, but for 7.4.
_HARD = ("thesis-g1", "thesis-g2", "thesis-g5", "2.1", "2.7(5)", "5.2", "5.4", "6.2", "6.4", "7.2", "7.3")

# The thesis does not say how close its "0%" is, so it is taken to be our own test of success.
_LEVELS = {"0": 1e-4, "1": 0.01, "5": 0.05, "10": 0.1, "15": 0.15, "25": 0.25}
_SHOWN = ("0", "1", "10")
_METHODS: dict[str, dict[str, Any]] = {"dlm": {}, "csa": {"anytime": False}}
# At the thesis's length a run of CSA takes a minute on each of these, so its schedule is fitted to a budget.
_LARGE = ("5.2", "5.4", "7.2", "7.3")
_SHORT_ANNEAL: dict[str, Any] = {"options": _METHODS["csa"] | {"restarts": 0}, "max_evaluations": 2_000_000}
_FIXED_EFFORT = {"iterations": 50_000, "restarts": 1}
_STRATEGIES: dict[str, dict[str, Any]] = {
    "N1-S2-T2, the default": {},
    "N2: Gaussian": {"neighbourhood": "gaussian"},
    "N3: uniform": {"neighbourhood": "uniform"},
    "S1: no distance penalty": {"queue": 0},
    "S3: a queue of 10": {"queue": 10},
    "T1: no relaxation": {"relax": False},
    "T3: tighten by 1.5": {"tighten": 1.5},
    "a static weight": {"adaptive": False},
    "no scaling": {"scale": False},
    "no second range": {"refine": False},
    "no repair": {"repair": False},
}
_GOOD_ENOUGH = 0.25  # Figure 4.4 asks for 1.25 times the optimum.


def _search(job: Job) -> Outcome | None:
    """A search as in the thesis: from a random start, and with its tolerance on equalities."""
    problem, options = get(job.problem), job.settings["options"]
    if any(constraint.lb == constraint.ub for constraint in problem.constraints):
        options["feasibility_tolerance"] = EQUALITY_TOLERANCE
    return search(job, random_start(problem, job.seed), options=options)


def _gaps(runs: Outcomes) -> list[float]:
    """The relative distances above the optimum. A run that failed has an infinite one."""
    optima = [known_optimum(job.problem) or math.nan for job in runs]
    values = [math.inf if run.fun is None else run.fun for run in runs.values()]
    return [(value - optimum) / abs(optimum) for value, optimum in zip(values, optima, strict=True)]


def _limit(setup: Setup) -> dict[str, int]:
    """A search ends by the thesis's own rule, unless it is to be quick."""
    return {"max_evaluations": 100_000} if setup.quick else {}


def _form_jobs(setup: Setup, name: str, form: str, label: str, **settings: Any) -> Iterator[Job]:
    """The runs on one form. The forms are so alike that with the same seeds they would repeat each other's runs."""
    problem = name if form == "continuous" else f"{name}/{form}"
    for seed in range(_FORMS.index(form), setup.runs * len(_FORMS), len(_FORMS)):
        yield Job.of(problem, label, seed, **settings | _limit(setup))


@cache
def _printed() -> dict[str, list[dict[str, str]]]:
    """Each problem's rows in the thesis's tables, one for each form."""
    lines = files(__package__).joinpath("thesis-success.csv").read_text(encoding="utf-8").splitlines()
    rows = list(csv.DictReader(line for line in lines if not line.startswith("#")))
    return {row["problem"]: [other for other in rows if other["problem"] == row["problem"]] for row in rows}


def _plan_success(setup: Setup) -> Iterator[Job]:
    for name, rows in _printed().items():
        for row in rows:
            for method, options in _METHODS.items():
                settings = _SHORT_ANNEAL if method == "csa" and name in _LARGE else {"options": options}
                yield from _form_jobs(setup, name, row["form"], method, method=method, **settings)


def standing(ours: int, runs: int, theirs: int, their_runs: int) -> str:
    """Whether our rate of success is ahead of theirs, level or behind, by Fisher's exact test at 1%."""
    if fisher_exact([[ours, runs - ours], [theirs, their_runs - theirs]]).pvalue >= 0.01:
        return "level"
    return "ahead" if ours * their_runs > theirs * runs else "behind"


def _dlm_cells(gaps: list[float], printed: list[dict[str, str]]) -> list[str]:
    feasible = int(np.isfinite(gaps).sum())
    ours = {level: sum(value <= most for value in gaps) for level, most in _LEVELS.items()}
    theirs = {level: sum(int(row[level]) for row in printed) for level in _LEVELS}
    # The thesis counts only feasible runs. With none of ours, all count.
    standings = {standing(ours[level], feasible or len(gaps), theirs[level], 100 * len(printed)) for level in _LEVELS}
    counts = (f"{ours[level]} ({theirs[level] / len(printed):.0f}%)" for level in _SHOWN)
    verdict = next(word for word in ("behind", "ahead", "level") if word in standings)
    return [f"{feasible}/{len(gaps)}", *counts, verdict]


def _csa_cells(gaps: list[float], printed: list[dict[str, str]]) -> list[str]:
    theirs = [int(row["csa"]) for row in printed if row["csa"]]
    exact, close = (sum(value <= _LEVELS[level] for value in gaps) for level in ("0", "1"))
    verdict = standing(exact, len(gaps), sum(theirs), 100 * len(theirs))
    return [f"{exact}/{len(gaps)} ({fmean(theirs):.0f}%)", str(close), verdict]


def _report_success(outcomes: Outcomes) -> Report:
    within = [f"within {level}%" for level in _SHOWN]
    rows = [["problem", "DLM feasible", *within, "DLM is", "CSA", "within 1%", "CSA is"]]
    for name, own in outcomes.by_problem().items():
        dlm, csa = map(_gaps, own.by_label().values())
        rows.append([name, *_dlm_cells(dlm, _printed()[name]), *_csa_cells(csa, _printed()[name])])
    notes = []
    for method in ("DLM", "CSA"):
        counts = Counter(row[rows[0].index(f"{method} is")] for row in rows[1:])
        notes.append(f"{method} is " + "ahead on {ahead}, level on {level} and behind on {behind}.".format_map(counts))
    notes.append(
        "The three forms are pooled. A cell counts our runs that came that close to the optimum; in brackets is the "
        "thesis's share. Ahead and behind are by Fisher's test at 1%, so a few runs show only large differences."
    )
    notes.append(f"On {', '.join(_LARGE)}, CSA's schedule is cut to {_SHORT_ANNEAL['max_evaluations']:,} evaluations.")
    return Report(rows, notes)


def _plan_strategies(setup: Setup) -> Iterator[Job]:
    for label, change in _STRATEGIES.items():
        options = change | _FIXED_EFFORT
        for name in _HARD:
            yield from setup.jobs(f"{name}/mixed", label, method="dlm", options=options, **_limit(setup))


def _report_strategies(outcomes: Outcomes) -> Report:
    rows = [["strategy", "feasible", "within 1%", "within 10%", "r_f", "evaluations"]]
    strategies = outcomes.by_label()
    reference = np.array(_gaps(next(iter(strategies.values()))))
    for label, runs in strategies.items():
        own = np.array(_gaps(runs))
        both = np.isfinite(own + reference)
        counts = runs.tally(), str((own <= 0.01).sum()), str((own <= 0.1).sum())
        effort = geometric_mean(run.effort for run in runs.values())
        rows.append([label, *counts, cell(fmean, (own[both] - reference[both]).tolist(), "+.3f"), f"{effort:,.0f}"])
    notes = [
        "One change at a time, on the mixed forms. r_f is the mean change in the objective, relative to the optimum, "
        "over runs that are feasible both ways; lower is better.",
        "The thesis tried all 27 combinations, and found Cauchy, a queue of 6 and tightening by 1.2 the best.",
    ]
    return Report(rows, notes)


def _plan_lengths(setup: Setup) -> Iterator[Job]:
    for length in (round(32 * 2 ** (power / 2)) for power in range(15)):
        options = {"iterations": length, "restarts": 0, "settle": False}
        yield from setup.jobs("thesis-g5", str(length), method="dlm", options=options)


def _report_lengths(outcomes: Outcomes) -> Report:
    rows, costs = [["round robins, N", "successes", "N / P"]], {}
    for length, runs in outcomes.by(lambda job: int(job.label)).items():
        hits = sum(gap <= _GOOD_ENOUGH for gap in _gaps(runs))
        if hits:
            costs[length] = length * len(runs) / hits
        rows.append([f"{length:,}", f"{hits}/{len(runs)}", f"{costs[length]:,.0f}" if hits else "-"])
    with panels(1, 1) as (figure, grid):
        grid[0, 0].plot(list(costs), list(costs.values()), "o-", color=COLOURS[0], markersize=4)
        grid[0, 0].set(title="G5, to within 25% of the optimum", xlabel="round robins in a run, N", ylabel="N / P")
        if costs:
            grid[0, 0].set(xscale="log", yscale="log")
    note = (
        "P is the share of single runs that end within 25% of the optimum, so N / P is the mean cost of a success "
        "(eq 4.7). The thesis's curve is not tabulated; it says that the cost is convex in log N."
    )
    return Report(rows, [note], figure)


def _plan_quality(setup: Setup) -> Iterator[Job]:
    for name in _HARD:
        for form in _FORMS:
            yield from _form_jobs(setup, name, form, form, method="dlm", options={})


def _report_quality(outcomes: Outcomes) -> Report:
    problems = outcomes.by_problem()
    rows = [["problem", "form", "feasible", "least gap", "median gap", "median seconds"]]
    columns = min(len(problems), 4)
    with panels(math.ceil(len(problems) / columns), columns) as (figure, grid):
        for axes, (name, own) in zip(grid.flat, problems.items(), strict=False):
            for (form, runs), marker, colour in zip(own.by_label().items(), "ox+", COLOURS, strict=False):
                gaps, seconds = [max(gap, 0.0) for gap in _gaps(runs) if gap < math.inf], runs.reached("seconds")
                figures = cell(min, gaps, ".2%"), cell(median, gaps, ".2%"), cell(median, seconds, ".2f")
                rows.append([name, form, runs.tally(), *figures])
                axes.plot(seconds, gaps, marker, color=colour, fillstyle="none", label=form)
            longest, exact = max(run.seconds for run in own.values()), _LEVELS["0"]
            axes.set_yscale("symlog", linthresh=exact)
            axes.set(xlim=(0, 1.1 * longest), ylim=(-exact / 4, 10))
            axes.set_title(f"{name}: {len(own.reached())} of {len(own)} feasible")
        for axes in grid.flat[len(problems) :]:
            axes.remove()
        figure.supxlabel("processor seconds", fontsize="medium")
        figure.supylabel("distance above the optimum, as a share of it", fontsize="medium")
    note = "Each point is a feasible run. The thesis's points are not tabulated, and 7.4 is missing."
    return Report(rows, [note], figure)


SUCCESS = Experiment("Wu 2000, Tables 4.2 to 4.7", _plan_success, _search, _report_success, (7, 1))
STRATEGIES = Experiment("Wu 2000, Figures 4.5 to 4.7", _plan_strategies, _search, _report_strategies, (5, 1))
RUN_LENGTH = Experiment("Wu 2000, Figure 4.4", _plan_lengths, _search, _report_lengths, (100, 5))
TIME_QUALITY = Experiment("Wu 2000, Figures 4.8 to 4.10", _plan_quality, _search, _report_quality, (20, 2))
