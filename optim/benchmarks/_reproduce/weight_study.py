"""What the studies of static and adaptive weights share: their runs, their table and their figure."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from optim._support.figures import COLOURS
from optim.benchmarks._reproduce.experiment import Job, Outcome, Outcomes, Report
from optim.benchmarks._reproduce.figures import panels
from optim.benchmarks._reproduce.tables import cell, grouped, labelled, published, reached

DIVERGED, UNSETTLED, CONVERGED = ENDINGS = "diverged", "unsettled", "converged"
# "adaptive" is the paper's rule as it is printed, and "balanced" is ours.
_KINDS: dict[str, dict[str, Any]] = {
    "static": {"adaptive": False},
    "adaptive": {"adaptive": True, "rules": "published"},
    "balanced": {"adaptive": True, "rules": "balanced"},
}


def weight_jobs(problems: Iterable[str], weights: Sequence[float], runs: int, **settings: Any) -> Iterator[Job]:
    for problem in problems:
        for weight in weights:
            for kind, rule in _KINDS.items():
                for seed in range(runs):
                    yield Job.of(problem, kind, seed, weight=weight, **rule, **settings)


def weight_report(outcomes: Outcomes, notes: Sequence[str], table: str | None = None) -> Report:
    """`table` names the published rows, which are by problem, kind and weight."""
    printed = published(table) if table else {}
    rows = [["problem", "first w", "weights", "d/u/c", "best", "mean", "effort", "paper: d/u/c", "best", "mean"]]
    for (problem, weight), runs in grouped(outcomes, lambda job: (job.problem, job.settings["weight"])).items():
        for kind in _KINDS:
            theirs = printed.get(problem, {}).get(kind, {}).get(f"{weight:.3g}", "").split()
            rows.append([problem, f"{weight:.3g}", kind, *_cells(labelled(runs, kind)), *(theirs or [""] * 3)])
    totals = [
        f"With {kind} weights, {len(reached(runs))} of {len(runs)} runs converged."
        for kind in _KINDS
        for runs in [labelled(outcomes, kind)]
    ]
    key = (
        "Adaptive weights follow the paper's rule, and balanced ones follow ours. d/u/c counts the runs that diverged, "
        "were unsettled at the limit, and converged; the other columns describe those that converged."
    )
    return Report(rows if printed else [row[:-3] for row in rows], [*totals, key, *notes], _draw(outcomes))


def _cells(runs: list[Outcome]) -> list[str]:
    endings, values = Counter(run.ending for run in runs), reached(runs)
    counts = "/".join(str(endings[ending]) for ending in ENDINGS)
    return [counts, cell(min, values, ".4g"), cell(fmean, values, ".4g"), cell(fmean, _efforts(runs), ",.0f")]


def _efforts(runs: list[Outcome]) -> list[float]:
    return [run.effort for run in runs if run.fun is not None]


def _draw(outcomes: Outcomes) -> Figure:
    quantities: dict[str, Callable[[list[Outcome]], Sequence[float]]] = {
        "share converged": lambda runs: [run.fun is not None for run in runs],
        "mean evaluations": _efforts,
        "mean objective": reached,
    }
    problems = grouped(outcomes, lambda job: job.problem)
    with panels(len(quantities), len(problems), sharex=True) as (figure, grid):
        for column, (problem, own) in zip(grid.T, problems.items(), strict=True):
            by_weight = grouped(own, lambda job: float(job.settings["weight"]))
            for axes, first, (name, quantity) in zip(column, grid[:, 0], quantities.items(), strict=True):
                for kind, colour, style in zip(_KINDS, COLOURS, ("o-", "x--", "s-"), strict=False):
                    means = [fmean(quantity(labelled(runs, kind)) or [np.nan]) for runs in by_weight.values()]
                    axes.plot(list(by_weight), np.round(means, 3), style, color=colour, markersize=4, label=kind)
                first.set_ylabel(name)
            column[0].set(title=f"Problem {problem}", ylim=(-0.05, 1.05))
            column[1].set_yscale("log" if reached(own.values()) else "linear")
            column[2].set(xscale="log", xlabel="first weight, w")
        figure.align_ylabels()
    return figure
