"""From runs to a table and a cactus plot."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import median
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from optim._support.figures import COLOURS, styled_figure
from optim._support.terminal import number_cell, printable, table
from optim.sat._bench.running import ANSWERS, WRONG, SatJob, SatOutcome
from optim.sat._program import SATISFIABLE, UNSATISFIABLE

_SHORTEST_PLOTTED = 1e-3


class SatRow(NamedTuple):
    """One solver on one instance.

    `seconds`, `cpu_seconds` and `median_flips` are medians over all the runs, and so finite only if more than half
    were solved. `flips` is all the runs' flips for each success. What was not measured is infinite too.
    """

    instance: str
    solver: str
    answer: str
    runs: int
    solved: int
    seconds: float
    flips: float
    cpu_seconds: float
    median_flips: float


def summarise(outcomes: Mapping[SatJob, SatOutcome]) -> list[SatRow]:
    """A claim that there is no model cannot be checked, but it is wrong if any run found one."""
    has_model = {job.instance for job, outcome in outcomes.items() if outcome.answer == SATISFIABLE}
    groups = defaultdict(list)
    for job, outcome in outcomes.items():
        contradicted = outcome.answer == UNSATISFIABLE and job.instance in has_model
        groups[job.instance, job.label].append(replace(outcome, answer=WRONG) if contradicted else outcome)
    return [_row(instance, solver, runs) for (instance, solver), runs in groups.items()]


def _row(instance: str, solver: str, runs: list[SatOutcome]) -> SatRow:
    answer = min((run.answer for run in runs), key=ANSWERS.index)
    solved = [run for run in runs if run.answer in (SATISFIABLE, UNSATISFIABLE)]

    def median_of(field: str) -> float:
        values = [value for run in solved if (value := getattr(run, field)) is not None]
        return median(values + [math.inf] * (len(runs) - len(values)))

    flips = sum(math.inf if run.flips is None else run.flips for run in runs)
    return SatRow(
        instance, solver, answer, len(runs), len(solved), median_of("seconds"),
        flips / len(solved) if solved else math.inf, median_of("cpu_seconds"), median_of("flips"),
    )  # fmt: skip


def _solving_times(rows: Sequence[SatRow]) -> dict[str, list[float]]:
    times: dict[str, list[float]] = {row.solver: [] for row in rows}
    for row in sorted(rows, key=lambda row: row.seconds):
        if row.seconds < math.inf:
            times[row.solver].append(row.seconds)
    return times


def as_table(rows: Sequence[SatRow]) -> list[str]:
    lines = [["instance", "solver", "answer", "solved", "seconds", "CPU seconds", "median flips", "flips a success"]]
    for row in rows:
        times = [number_cell(seconds, ".3f") for seconds in (row.seconds, row.cpu_seconds)]
        flips = [number_cell(flips, ",.0f") for flips in (row.median_flips, row.flips)]
        names = printable(row.instance), printable(row.solver)
        lines.append([*names, row.answer, f"{row.solved}/{row.runs}", *times, *flips])
    instances = len({row.instance for row in rows})
    totals = [f"{printable(name)} solved {len(times)} of {instances}." for name, times in _solving_times(rows).items()]
    return [*table(lines, "<<<>>>>>"), "", *totals]


def plot_cactus(rows: Sequence[SatRow], time_limit: float) -> Figure:
    instances = len({row.instance for row in rows})
    with styled_figure(6.4, 4) as figure:
        axes = figure.subplots()
        lines, labels = [], []
        for i, (name, times) in enumerate(_solving_times(rows).items()):
            points = np.arange(1, len(times) + 1), np.maximum(times, _SHORTEST_PLOTTED)
            lines += axes.plot(*points, color=COLOURS[i % len(COLOURS)], marker="os^Dv"[i % 5], markersize=3, lw=1)
            labels.append(f"{printable(name)} ({len(times)})")
        axes.axhline(time_limit, color="grey", linestyle=":", linewidth=1)
        axes.set(
            title=f"Instances solved, of {instances}, within {time_limit:g} s each",
            xlabel="instances solved",
            ylabel="seconds for each (median of the runs)",
            yscale="log",
            xlim=(0, instances + 0.5),
            ylim=(min(_SHORTEST_PLOTTED, time_limit) / 1.5, time_limit * 1.5),
        )
        axes.locator_params(axis="x", integer=True)
        for text in figure.legend(lines, labels, loc="outside lower center", ncols=3, frameon=False).get_texts():
            text.set_parse_math(False)
    return figure
