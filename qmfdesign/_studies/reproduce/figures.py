"""The papers' figures, drawn from our trials."""

import math
from collections.abc import Callable

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from optim._support.figures import COLOURS, styled_figure
from qmfdesign._api.load import load
from qmfdesign._report.plots import add_caveats, finish
from qmfdesign._studies.reproduce.comparison import Outcomes, ratios_of, succeeded
from qmfdesign._studies.reproduce.experiments import ERROR, Case, Experiment
from qmfdesign._studies.reproduce.trials import Outcome

_MISSED = "does not dominate"
_DASHES = {"static": "--", "paper's rule": ":"}


def _error_ratio(outcome: Outcome) -> float:
    return ratios_of(outcome.design)["E_r"]


def draw(experiment: Experiment, outcomes: Outcomes) -> Figure:
    """A column for each baseline, and a row for each of the experiment's curves, or else for each result."""
    baselines = list(dict.fromkeys(case.baseline for case in experiment.cases if case.baseline))
    results: dict[str, Callable[[Outcome], float]] = {ERROR: _error_ratio}
    by_weight = experiment.cases[0].trials[0].tuning is not None
    if by_weight:
        results["evaluations to its best point"] = lambda outcome: outcome.evaluations_to_best or 1
    titles = experiment.curves or tuple(results)
    with styled_figure(7.4, 1.6 + 2 * len(titles)) as figure:
        grid = figure.subplots(len(titles), len(baselines), squeeze=False, sharex="col")
        for row, title in zip(grid, titles, strict=True):
            for ax, baseline in zip(row, baselines, strict=True):
                cases = [case for case in experiment.cases if case.baseline == baseline]
                if experiment.curves:
                    _draw_curves(ax, cases, outcomes, title)
                else:
                    _draw_cases(ax, cases, outcomes, results[title])
                if by_weight:
                    ax.set_xscale("log")
                else:
                    ax.set_xticks([case.x for case in cases])
                heading = f"Against {baseline}" if title == titles[0] else ""
                finish(ax, heading, (experiment.x_label or "") if title == titles[-1] else "", title)
        entries = {line.get_label(): line for ax in grid[0] for line in ax.lines if str(line.get_label())[0] != "_"}
        if not experiment.curves:
            entries[_MISSED] = Line2D([], [], color="0.4", marker="o", markerfacecolor="w", linestyle="none")
        if len(entries) > 1:
            figure.legend(entries.values(), map(str, entries), loc="outside right center", frameon=False)
        figure.suptitle(experiment.title)
        add_caveats(figure, (line for baseline in baselines for line in load(baseline).caveats), 140)
    return figure


def _draw_curves(ax: Axes, cases: list[Case], outcomes: Outcomes, name: str) -> None:
    """One curve of each trial's trajectory, with a dot where it ends."""
    for case, colour in zip(cases, COLOURS, strict=False):
        for _, trial, found in succeeded([case], outcomes):
            if found.trace is not None:
                x, y = found.trace.x, found.trace.curves[name]
                label, dashes = f"{case.label.partition(', ')[2]}, {trial.label}", _DASHES.get(trial.label, "-")
                ax.plot(x, y, color=colour, linestyle=dashes, marker="o", markevery=[-1], markersize=4, label=label)
    if name == "weight":
        ax.set_yscale("log")
    elif name != ERROR and ax.dataLim.y1 > 0:  # A logarithmic scale that has room for zero.
        ax.set_yscale("symlog", linthresh=10 ** math.floor(math.log10(ax.dataLim.minposy)))
        ax.set_ylim(0, 2 * ax.dataLim.y1)


def _draw_cases(ax: Axes, cases: list[Case], outcomes: Outcomes, quantity: Callable[[Outcome], float]) -> None:
    for trial, colour in zip(cases[0].trials, COLOURS, strict=False):
        own = {case.x: found for case, each, found in succeeded(cases, outcomes) if each.label == trial.label}
        ax.plot(list(own), list(map(quantity, own.values())), "o-", color=colour, markersize=4, label=trial.label)
        for x, found in own.items():
            if not found.design.improved:
                ax.plot(x, quantity(found), "o", color=colour, markerfacecolor="w", markersize=6)
    if printed := [(case.x, float(case.published[0])) for case in cases if case.published]:
        ax.plot(*zip(*printed, strict=True), "k*", markersize=9, label="the thesis")
    if quantity is _error_ratio:
        ax.axhline(1, color="#A6A6A6", linewidth=1.5, zorder=1)
    low, high = ax.dataLim.intervaly
    if high > 10 * low > 0:
        ax.set_yscale("log")
