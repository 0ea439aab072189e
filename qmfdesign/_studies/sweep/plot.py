"""Quality against cost, for a sweep."""

from collections.abc import Sequence
from itertools import product
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from optim._support.figures import COLOURS, styled_figure
from qmfdesign._core.text import printable
from qmfdesign._report.plots import add_caveats, finish
from qmfdesign._studies.sweep.costs import HARDWARE_COSTS
from qmfdesign._studies.sweep.report import cost_title, quality_title, setting_name, setting_text
from qmfdesign._studies.sweep.result import Sweep, SweepPoint

_MARKERS = "osD"
_MOST_SERIES = 18


def plot_sweep(sweep: Sweep, ax: Axes | None) -> Figure:
    if ax is not None:
        _draw(ax, sweep)
        _add_legend(ax)
        return ax.figure.figure
    with styled_figure(6.8, 4.0) as figure:
        axes = figure.subplots()
        _draw(axes, sweep)
        _add_legend(axes, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        add_caveats(figure, () if sweep.baseline is None else sweep.baseline.caveats, 135)
    return figure


def _add_legend(ax: Axes, **placement: Any) -> None:
    if ax.lines:  # There are none if every point failed.
        ax.legend(**placement)


class _Layout:
    """What goes on each axis, and which points share a line."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        self.names = list(sweep.points[0].settings)
        richest = max(self.names, key=lambda name: len({point.settings[name] for point in sweep.points}))
        # As a cost, "terms" counts those of all the taps, so it is not the option of that name.
        cost_is_swept = sweep.cost in self.names and sweep.cost != "terms"
        self.along = sweep.cost if cost_is_swept else richest
        # Where each search chose its own length, the lengths are the result.
        self.shows_lengths = sweep.cost == "taps" and sweep.baseline is None and not cost_is_swept
        self.needs_labels = len(self.names) == 1 and not (cost_is_swept or self.shows_lengths)

    def position(self, point: SweepPoint) -> tuple[float, float]:
        assert point.cost is not None and point.quality is not None
        return (point.settings[self.along], point.cost) if self.shows_lengths else (point.cost, point.quality)

    def series(self) -> dict[str, list[SweepPoint]]:
        """The points that meet their bounds, by the values of every option but the one along the line."""
        series: dict[str, list[SweepPoint]] = {}
        for point in self._sweep.points:
            if point.status == "met":
                others = (setting_text(name, point.settings[name]) for name in self.names if name != self.along)
                series.setdefault(", ".join(others) or "designs", []).append(point)
        return series

    def mark(self, ax: Axes, points: Sequence[SweepPoint], label: str, **style: Any) -> None:
        if points:
            style.setdefault("linestyle", "none")
            ax.plot(*zip(*map(self.position, points), strict=True), label=label, **style)


def _draw(ax: Axes, sweep: Sweep) -> None:
    layout = _Layout(sweep)
    series = layout.series()
    if len(series) > _MOST_SERIES:
        layout.mark(ax, [point for line in series.values() for point in line], "designs", color=COLOURS[0], marker=".")
    else:
        for (label, points), (marker, colour) in zip(series.items(), product(_MARKERS, COLOURS), strict=False):
            layout.mark(ax, points, label, color=colour, marker=marker, markersize=4, linewidth=0.9, linestyle="-")
    layout.mark(ax, sweep.front, "Pareto front", color="k", marker="o", markersize=9, fillstyle="none")
    missed = [point for point in sweep.points if point.status == "missed"]
    layout.mark(ax, missed, "misses a bound", color="0.55", marker="x", markersize=5)
    if sweep.baseline is not None:
        ax.axhline(1, color="#A6A6A6", linewidth=1.5, zorder=1, label="baseline")

    drawn = [point for point in sweep.points if point.design is not None]
    if layout.needs_labels and len(drawn) <= _MOST_SERIES:
        for point in drawn:
            text = setting_text(layout.along, point.settings[layout.along])
            ax.annotate(text, layout.position(point), (6, 5), textcoords="offset points", fontsize=7)
    heights = [layout.position(point)[1] for point in drawn]
    if heights and 0 < 10 * min(heights) < max(heights):
        ax.set_yscale("log")
        if max(heights) < 300 * min(heights):  # Too few decades to read values from.
            ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            ax.yaxis.set_major_formatter("{x:g}")
            ax.yaxis.set_minor_formatter("")
    ax.margins(0.07)
    if layout.shows_lengths:
        finish(
            ax, "", setting_name(layout.along) + (" (dB)" if layout.along in ("attenuation", "ripple") else ""), "taps"
        )
    else:
        finish(ax, "", cost_title(sweep), quality_title(sweep))
        places = sorted({layout.position(point)[0] for point in drawn})
        if sweep.cost == "taps" and 0 < len(places) <= 12:
            ax.set_xticks(places)
        elif sweep.cost in HARDWARE_COSTS:
            ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    title = "Designs to a specification" if sweep.baseline is None else f"Against {printable(sweep.baseline.name)[:60]}"
    ax.set_title(title, parse_math=False)
