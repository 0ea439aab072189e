"""The augmented Lagrangian with an electromagnetism-like search, of Rocha and Fernandes."""

from collections.abc import Iterator
from decimal import Decimal
from statistics import fmean

import numpy as np

from optim.benchmarks._reproduce.experiment import Experiment, Job, Outcomes, Report, Setup
from optim.benchmarks._reproduce.report import PUBLISHED, cell, panels
from optim.benchmarks._reproduce.searches import search
from optim.benchmarks._suites import known_optimum, names
from optim.benchmarks._summary import BenchRow, ratios

_LOCAL_SEARCHES = ("hooke-jeeves", "random")


def _budget(setup: Setup) -> int:
    return 10_000 if setup.quick else 100_000


def _plan_table(setup: Setup) -> Iterator[Job]:
    for name in PUBLISHED["em"]:
        yield from setup.jobs(name, "em", method="em", max_evaluations=_budget(setup))


def _matches(ours: float, printed: str, optimum: float) -> bool:
    """Whether our objective is as low as a printed one, to its last digit, or as the optimum if that is higher."""
    theirs = Decimal(printed)
    return ours <= max(float(theirs), optimum) + 10.0 ** int(theirs.as_tuple().exponent) / 2


def _report_table(outcomes: Outcomes) -> Report:
    rows = [["problem", "feasible", "best", "paper's best", "mean", "paper's mean", "verdict"]]
    for name, runs in outcomes.by_problem().items():
        values, (best, mean), optimum = runs.reached(), PUBLISHED["em"][name].split(), known_optimum(name) or 0.0
        always = len(values) == len(runs)
        level = always and _matches(min(values), best, optimum) and _matches(fmean(values), mean, optimum)
        ours = cell(min, values, ".7g"), best, cell(fmean, values, ".7g"), mean
        rows.append([name, runs.tally(), *ours, "matches or beats" if level else "FALLS SHORT"])
    notes = [
        "The paper's g04 is below the optimum, -30665.539. Equalities have CEC 2006's band of 1e-4.",
        "The paper used a population of 100 for this table; ours is the default.",
    ]
    return Report(rows, notes)


def _plan_profiles(setup: Setup) -> Iterator[Job]:
    for name in names("cec2006"):
        for kind in _LOCAL_SEARCHES:
            options = {"local_search": kind, "heats": 1}
            yield from setup.jobs(name, kind, method="em", options=options, max_evaluations=_budget(setup))


def _report_profiles(outcomes: Outcomes) -> Report:
    summary = []
    for name, own in outcomes.by_problem().items():
        for kind, runs in own.by_label().items():
            values = runs.reached() or [np.inf]
            summary.append(BenchRow(name, kind, 0, 0, 0, min(values), fmean(values), np.inf, np.inf))
    profiles = {measure: ratios(summary, measure) for measure in ("mean", "best")}
    rows = [["local search", "has the lowest mean", "has the lowest best", "paper: has the lowest best"]]
    for kind in _LOCAL_SEARCHES:
        shares = (f"{np.mean(profile[kind] == 1):.0%}" for profile in profiles.values())
        rows.append([kind, *shares, PUBLISHED["em-profiles"][kind]])
    with panels(1, 2, sharey=True) as (figure, grid):
        # The ranges of the paper's two plots.
        for axes, (measure, profile), end in zip(grid[0], profiles.items(), (2, 1.01), strict=True):
            for kind, tau in profile.items():
                corners = np.unique([1, *tau[tau < end], end])
                axes.step(corners, (tau <= corners[:, None]).mean(axis=1), where="post", label=kind)
            axes.set(title=f"{measure.capitalize()} objective", xlabel=r"$\tau$, ratio to the better", ylim=(0, 1.03))
        grid[0, 0].set_ylabel(r"share of problems within $\tau$")
    notes = ["Shares are of the problems, and count ties. The paper's runs had at most 1,500 iterations."]
    if never := [row.problem for row in summary if row.best == np.inf]:
        notes.append(f"One search or both found no feasible point of {', '.join(dict.fromkeys(never))}.")
    return Report(rows, notes, figure)


TABLE = Experiment("Rocha and Fernandes, Table 1", _plan_table, search, _report_table, (25, 2))
PROFILES = Experiment("Rocha and Fernandes, Figure 1", _plan_profiles, search, _report_profiles, (30, 1))
