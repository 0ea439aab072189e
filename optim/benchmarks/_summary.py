"""From runs to a table and to the performance profiles of Dolan and Moré (2002)."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean, median
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from optim._support.figures import COLOURS, styled_figure
from optim._support.terminal import number_cell, table
from optim._support.types import Floats
from optim.benchmarks._runner import BenchJob, BenchOutcome
from optim.benchmarks._suites import known_optimum

# Objectives that agree this closely are a tie.
_TIE = 1e-6


class BenchRow(NamedTuple):
    """One method on one problem. A figure that the runs do not give is infinite.

    `best` and `mean` are over the feasible runs. The last two are medians over all the runs of what it took to
    reach the optimum, so they are finite only if more than half did.
    """

    problem: str
    method: str
    runs: int
    feasible: int
    reached: int
    best: float
    mean: float
    nfev_to_optimum: float
    seconds_to_optimum: float
    attempted: bool = True


def summarise(outcomes: Mapping[BenchJob, BenchOutcome]) -> list[BenchRow]:
    groups = defaultdict(list)
    for job, outcome in outcomes.items():
        groups[job.problem, job.label].append(outcome)
    return [_row(problem, label, runs) for (problem, label), runs in groups.items()]


def _row(problem: str, label: str, runs: list[BenchOutcome]) -> BenchRow:
    values = [run.fun for run in runs if run.success and run.fun is not None]
    evaluations = [math.inf if run.nfev_to_optimum is None else run.nfev_to_optimum for run in runs]
    seconds = [math.inf if run.seconds_to_optimum is None else run.seconds_to_optimum for run in runs]
    reached = sum(map(math.isfinite, evaluations))
    best, mean = min(values, default=math.inf), fmean(values or [math.inf])
    costs, attempted = (median(evaluations), median(seconds)), any(run.nfev for run in runs)
    return BenchRow(problem, label, len(runs), len(values), reached, best, mean, *costs, attempted)


def as_table(rows: Sequence[BenchRow]) -> list[str]:
    lines = [["problem", "method", "optimum", "best", "mean", "feasible", "reached", "evaluations", "seconds"]]
    for row in rows:
        values = [number_cell(value, ".8g") for value in (known_optimum(row.problem), row.best, row.mean)]
        costs = [number_cell(row.nfev_to_optimum, ",.0f"), number_cell(row.seconds_to_optimum, ".3f")]
        counts = [f"{count}/{row.runs}" if row.attempted else "not run" for count in (row.feasible, row.reached)]
        lines.append([row.problem, row.method, *values, *counts, *costs])
    totals = []
    for method in dict.fromkeys(row.method for row in rows):
        own = [row for row in rows if row.method == method and known_optimum(row.problem) is not None]
        always, ever = sum(row.reached == row.runs for row in own), sum(row.reached > 0 for row in own)
        totals.append(f"{method} reached {always} of {len(own)} optima in every run, and {ever} in at least one.")
        if skipped := sum(not row.attempted for row in own):
            totals[-1] += f" It was not run on {skipped}."
    return [*table(lines, "<<>>>>>>>"), "", *totals]


def ratios(rows: Sequence[BenchRow], measure: str) -> dict[str, Floats]:
    """Each method's performance ratio on each problem, which is infinite for a failure.

    A cost's is its ratio to the lowest. An objective may have any sign, so its ratio is
    ``1 + (f - lowest) / |lowest|``, over the feasible runs.
    """
    problems = list(dict.fromkeys(row.problem for row in rows))
    methods = list(dict.fromkeys(row.method for row in rows))
    figures = np.full((len(methods), len(problems)), np.inf)
    for row in rows:
        figures[methods.index(row.method), problems.index(row.problem)] = getattr(row, measure)
    lowest = figures.min(axis=0)
    lowest[np.isinf(lowest)] = 1
    excess = (figures - lowest) / np.maximum(np.abs(lowest), 1e-9)
    return dict(zip(methods, 1 + np.where(excess < _TIE, 0, excess), strict=True))


def plot_profiles(rows: Sequence[BenchRow]) -> Figure:
    titles = {
        "nfev_to_optimum": "Evaluations to reach the optimum",
        "seconds_to_optimum": "Seconds to reach the optimum",
        "mean": "Mean objective",
        "best": "Best objective",
    }
    with styled_figure(7.4, 5.6) as figure:
        for axes, (measure, title) in zip(figure.subplots(2, 2, sharey=True).flat, titles.items(), strict=True):
            # An objective's ratios lie close to 1, so their scale is of the excess.
            shift, start = (1, _TIE) if measure in ("mean", "best") else (0, 1)
            curves = {method: np.maximum(tau - shift, start) for method, tau in ratios(rows, measure).items()}
            end = 2 * max(tau[np.isfinite(tau)].max(initial=5 * start) for tau in curves.values())
            for i, (method, tau) in enumerate(curves.items()):
                corners = np.unique([start, *tau[np.isfinite(tau)], end])
                shares = (tau <= corners[:, None]).mean(axis=1)
                style = ("-", "--", "-.", ":")[i % 4]
                axes.step(corners, shares, style, where="post", color=COLOURS[i % len(COLOURS)], label=method)
            label = (
                r"$\tau - 1$, relative distance from the best method" if shift else r"$\tau$, ratio to the best method"
            )
            axes.set(title=title, xscale="log", xlim=(start, end), ylim=(0, 1.03), xlabel=label)
            axes.tick_params(which="minor", labelbottom=False)
        figure.supylabel(r"share of problems within $\tau$", fontsize="medium")
        legend = figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
        for text in legend.get_texts():
            text.set_parse_math(False)
    return figure
