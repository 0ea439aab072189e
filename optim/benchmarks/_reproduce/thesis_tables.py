"""DLM-General and CSA beside Tables 4.2 to 4.7 of Wu (2000), and its comparison of strategies."""

import csv
from collections import Counter
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from statistics import fmean, geometric_mean
from typing import Any

import numpy as np
from scipy.stats import fisher_exact

from optim.benchmarks._reproduce.experiment import Experiment, Job, Outcomes, Report, Setup
from optim.benchmarks._reproduce.searches import gap, thesis_search
from optim.benchmarks._reproduce.tables import cell, grouped

FORMS = ("discrete", "continuous", "mixed")
# The thesis's twelve hard problems, but for 7.4.
HARD = ("thesis-g1", "thesis-g2", "thesis-g5", "2.1", "2.7(5)", "5.2", "5.4", "6.2", "6.4", "7.2", "7.3")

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


def form_of(name: str, form: str) -> str:
    return name if form == "continuous" else f"{name}/{form}"


def seeds_of(form: str, setup: Setup) -> range:
    """The forms are so alike that with one seed they would repeat each other's run."""
    return range(FORMS.index(form), setup.runs * len(FORMS), len(FORMS))


def thesis_limit(setup: Setup) -> dict[str, int]:
    """A search ends by the thesis's own rule, unless it is to be quick."""
    return {"max_evaluations": 100_000} if setup.quick else {}


@cache
def _printed() -> list[dict[str, str]]:
    lines = files(__package__).joinpath("thesis-success.csv").read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def _plan_success(setup: Setup) -> Iterator[Job]:
    for row in sorted(_printed(), key=lambda row: [other["problem"] for other in _printed()].index(row["problem"])):
        for method, options in _METHODS.items():
            settings = _SHORT_ANNEAL if method == "csa" and row["problem"] in _LARGE else {"options": options}
            for seed in seeds_of(row["form"], setup):
                problem = form_of(row["problem"], row["form"])
                yield Job.of(problem, method, seed, method=method, **settings | thesis_limit(setup))


def standing(ours: int, runs: int, theirs: int, their_runs: int) -> str:
    """By Fisher's exact test at 1%."""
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
    return [
        f"{feasible}/{len(gaps)}",
        *counts,
        next(word for word in ("behind", "ahead", "level") if word in standings),
    ]


def _csa_cells(gaps: list[float], printed: list[dict[str, str]]) -> list[str]:
    theirs = [int(row["csa"]) for row in printed if row["csa"]]
    exact, close = (sum(value <= _LEVELS[level] for value in gaps) for level in ("0", "1"))
    verdict = standing(exact, len(gaps), sum(theirs), 100 * len(theirs))
    return [f"{exact}/{len(gaps)} ({fmean(theirs):.0f}%)", str(close), verdict]


def _report_success(outcomes: Outcomes) -> Report:
    rows = [
        ["problem", "DLM feasible", *(f"within {level}%" for level in _SHOWN), "DLM is", "CSA", "within 1%", "CSA is"]
    ]
    for name, own in grouped(outcomes, lambda job: job.problem.partition("/")[0]).items():
        printed = [row for row in _printed() if row["problem"] == name]
        dlm, csa = ([gap(job, run) for job, run in own.items() if job.label == method] for method in _METHODS)
        rows.append([name, *_dlm_cells(dlm, printed), *_csa_cells(csa, printed)])
    notes = []
    for method in ("DLM", "CSA"):
        counts = Counter(row[rows[0].index(f"{method} is")] for row in rows[1:])
        notes.append(
            f"{method} is ahead on {counts['ahead']}, level on {counts['level']} and behind on {counts['behind']}."
        )
    notes.append(
        "The three forms are pooled. A cell counts our runs that came that close to the optimum; in brackets is the "
        "thesis's share. Ahead and behind are by Fisher's test at 1%, so a few runs show only large differences."
    )
    notes.append(f"On {', '.join(_LARGE)}, CSA's schedule is cut to {_SHORT_ANNEAL['max_evaluations']:,} evaluations.")
    return Report(rows, notes)


def _plan_strategies(setup: Setup) -> Iterator[Job]:
    for label, options in _STRATEGIES.items():
        settings = {"method": "dlm", "options": options | _FIXED_EFFORT, **thesis_limit(setup)}
        yield from (Job.of(f"{name}/mixed", label, seed, **settings) for name in HARD for seed in range(setup.runs))


def _report_strategies(outcomes: Outcomes) -> Report:
    rows = [["strategy", "feasible", "within 1%", "within 10%", "r_f", "evaluations"]]
    strategies = grouped(outcomes, lambda job: job.label)
    gaps = {label: np.array([gap(*pair) for pair in runs.items()]) for label, runs in strategies.items()}
    reference = next(iter(gaps.values()))
    for label, own in gaps.items():
        both = np.isfinite(own + reference)
        counts = f"{np.isfinite(own).sum()}/{len(own)}", str((own <= 0.01).sum()), str((own <= 0.1).sum())
        effort = geometric_mean(run.effort for run in strategies[label].values())
        rows.append([label, *counts, cell(fmean, (own[both] - reference[both]).tolist(), "+.3f"), f"{effort:,.0f}"])
    notes = [
        "One change at a time, on the mixed forms. r_f is the mean change in the objective, relative to the optimum, "
        "over runs that are feasible both ways; lower is better.",
        "The thesis tried all 27 combinations, and found Cauchy, a queue of 6 and tightening by 1.2 the best.",
    ]
    return Report(rows, notes)


SUCCESS = Experiment("Wu 2000, Tables 4.2 to 4.7", _plan_success, thesis_search, _report_success, (7, 1))
STRATEGIES = Experiment("Wu 2000, Figures 4.5 to 4.7", _plan_strategies, thesis_search, _report_strategies, (5, 1))
