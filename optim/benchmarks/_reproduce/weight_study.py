"""What the studies of static and adaptive weights share: their runs, their tables and their figures."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from statistics import fmean
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from optim._api.plots import draw_descents
from optim._support.figures import COLOURS
from optim._support.terminal import number_cell
from optim._support.types import Floats
from optim.benchmarks._reproduce.experiment import Job, Outcomes, Report, Setup
from optim.benchmarks._reproduce.report import PUBLISHED, cell, panels

DIVERGED, UNSETTLED, CONVERGED = ENDINGS = "diverged", "unsettled", "converged"
# "adaptive" is the paper's rule as it is printed, and "balanced" is ours.
_KINDS: dict[str, dict[str, Any]] = {
    "static": {"adaptive": False},
    "adaptive": {"adaptive": True, "rules": "published"},
    "balanced": {"adaptive": True, "rules": "balanced"},
}
_MOST_POINTS = 1000
_SERIES = "iteration", "objective", "largest violation", "weight"


def path_details(fun: Floats, maxcv: Floats, weight: Floats) -> dict[str, Sequence[float]]:
    """A trajectory, thinned so that a journal can hold it."""
    kept = np.flatnonzero(np.isfinite(fun + maxcv))
    kept = kept[np.unique(np.linspace(0, len(kept) - 1, min(len(kept), _MOST_POINTS)).astype(int))]
    series = kept + 1, fun[kept], maxcv[kept], weight[kept]
    return {name: values.tolist() for name, values in zip(_SERIES, series, strict=True)}


def path_report(note: str, outcomes: Outcomes) -> Report:
    """A row, and a column of curves, for each run. Each has `path_details`."""
    rows, columns = [["run", "ending", "iterations", "objective", "in the papers"]], []
    for job, run in outcomes.items():
        ours = run.ending, f"{run.details['iteration'][-1]:,}", number_cell(run.fun, ".4g")
        rows.append([job.label, *ours, PUBLISHED["paths"][job.label]])
        columns.append((f"{job.label}\n{run.ending}", np.array([run.details[name] for name in _SERIES])))
    return Report(rows, [note], draw_descents(columns))


def weight_jobs(setup: Setup, problems: Iterable[str], weights: Iterable[float], **settings: Any) -> Iterator[Job]:
    for problem, weight, (kind, rule) in product(problems, weights, _KINDS.items()):
        yield from setup.jobs(problem, kind, weight=weight, **rule, **settings)


def weight_report(table: str | None, notes: Sequence[str], outcomes: Outcomes) -> Report:
    """`table` names the published rows, which are by problem, kind and weight."""
    printed = PUBLISHED[table] if table else {}
    rows = [["problem", "first w", "weights", "d/u/c", "best", "mean", "effort", "paper: d/u/c", "best", "mean"]]
    cases = outcomes.by(lambda job: (job.problem, f"{job.settings['weight']:.3g}", job.label))
    for (problem, weight, kind), runs in cases.items():
        theirs = printed.get(problem, {}).get(kind, {}).get(weight, "").split()
        rows.append([problem, weight, kind, *_cells(runs), *(theirs or [""] * 3)])
    totals = [
        f"With {kind} weights, {len(runs.reached())} of {len(runs)} runs converged."
        for kind, runs in outcomes.by_label().items()
    ]
    key = (
        "Adaptive weights follow the paper's rule, and balanced ones follow ours. d/u/c counts the runs that diverged, "
        "were unsettled at the limit, and converged; the other columns describe those that converged."
    )
    return Report(rows if printed else [row[:-3] for row in rows], [*totals, key, *notes], _draw(outcomes))


def _cells(runs: Outcomes) -> list[str]:
    endings, values = Counter(run.ending for run in runs.values()), runs.reached()
    counts = "/".join(str(endings[ending]) for ending in ENDINGS)
    return [counts, cell(min, values, ".4g"), cell(fmean, values, ".4g"), cell(fmean, runs.reached("effort"), ",.0f")]


def _means(runs: Outcomes) -> list[float]:
    """The share of the runs that converged, and their mean evaluations and objective."""
    return [len(runs.reached()) / len(runs), *(fmean(runs.reached(name) or [np.nan]) for name in ("effort", "fun"))]


def _draw(outcomes: Outcomes) -> Figure:
    problems = outcomes.by_problem()
    with panels(3, len(problems), sharex=True) as (figure, grid):
        for column, (problem, own) in zip(grid.T, problems.items(), strict=True):
            for (kind, runs), colour, style in zip(own.by_label().items(), COLOURS, ("o-", "x--", "s-"), strict=False):
                by_weight = runs.by(lambda job: job.settings["weight"])
                means = np.round([_means(each) for each in by_weight.values()], 3)
                for axes, curve in zip(column, means.T, strict=True):
                    axes.plot(list(by_weight), curve, style, color=colour, markersize=4, label=kind)
            column[0].set(title=f"Problem {problem}", ylim=(-0.05, 1.05))
            column[1].set_yscale("log" if own.reached() else "linear")
            column[2].set(xscale="log", xlabel="first weight, w")
        for axes, name in zip(grid[:, 0], ("share converged", "mean evaluations", "mean objective"), strict=True):
            axes.set_ylabel(name)
        figure.align_ylabels()
    return figure
