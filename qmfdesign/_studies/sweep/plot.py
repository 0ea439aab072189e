"""Quality against cost, for a sweep."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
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
        return ax.figure.figure
    with styled_figure(6.8, 4.0) as figure:
        _draw(figure.subplots(), sweep, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        add_caveats(figure, () if sweep.baseline is None else sweep.baseline.caveats, 135)
    return figure


def _draw(ax: Axes, sweep: Sweep, **legend_placement: Any) -> None:
    names = list(sweep.points[0].settings)
    richest = max(names, key=lambda name: len({point.settings[name] for point in sweep.points}))
    # As a cost, "terms" counts those of all the taps, so it is not the option of that name.
    cost_is_swept = sweep.cost in names and sweep.cost != "terms"
    along = sweep.cost if cost_is_swept else richest
    # Where each search chose its own length, the lengths are the result.
    shows_lengths = sweep.cost == "taps" and sweep.baseline is None and not cost_is_swept

    def position(point: SweepPoint) -> tuple[Any, Any]:
        return (point.settings[along], point.cost) if shows_lengths else (point.cost, point.quality)

    for label, points, style in _series(sweep, along):
        if points:
            ax.plot(*zip(*map(position, points), strict=True), label=label, **style)
    if sweep.baseline is not None:
        ax.axhline(1, color="#A6A6A6", linewidth=1.5, zorder=1, label="baseline")
    drawn = [point for point in sweep.points if point.design is not None]
    if len(names) == 1 and not (cost_is_swept or shows_lengths) and len(drawn) <= _MOST_SERIES:
        for point in drawn:
            text = setting_text(along, point.settings[along])
            ax.annotate(text, position(point), (6, 5), textcoords="offset points", fontsize=7)
    _scale_heights(ax, [position(point)[1] for point in drawn])
    ax.margins(0.07)
    if shows_lengths:
        finish(ax, "", setting_name(along) + (" (dB)" if along in ("attenuation", "ripple") else ""), "taps")
    else:
        finish(ax, "", cost_title(sweep), quality_title(sweep))
        places = sorted({position(point)[0] for point in drawn})
        if sweep.cost == "taps" and 0 < len(places) <= 12:
            ax.set_xticks(places)
        elif sweep.cost in HARDWARE_COSTS:
            ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    title = "Designs to a specification" if sweep.baseline is None else f"Against {printable(sweep.baseline.name)[:60]}"
    ax.set_title(title, parse_math=False)
    if ax.lines:  # There are none if every point failed.
        ax.legend(**legend_placement)


def _series(sweep: Sweep, along: str) -> Iterator[tuple[str, Sequence[SweepPoint], dict[str, Any]]]:
    """Each label, with its points and style. A line joins those that meet their bounds and differ only in `along`."""
    met = [point for point in sweep.points if point.status == "met"]
    lines = defaultdict(list)
    for point in met:
        others = (setting_text(name, value) for name, value in point.settings.items() if name != along)
        lines[", ".join(others) or "designs"].append(point)
    if len(lines) > _MOST_SERIES:
        yield "designs", met, {"color": COLOURS[0], "marker": ".", "linestyle": "none"}
    else:
        for (label, points), (marker, colour) in zip(lines.items(), product(_MARKERS, COLOURS), strict=False):
            yield label, points, {"color": colour, "marker": marker, "ms": 4, "linewidth": 0.9}
    yield "Pareto front", sweep.front, {"color": "k", "marker": "o", "ms": 9, "fillstyle": "none", "linestyle": "none"}
    missed = [point for point in sweep.points if point.status == "missed"]
    yield "misses a bound", missed, {"color": "0.55", "marker": "x", "ms": 5, "linestyle": "none"}


def _scale_heights(ax: Axes, heights: list[float]) -> None:
    if heights and 0 < 10 * min(heights) < max(heights):
        ax.set_yscale("log")
        if max(heights) < 300 * min(heights):  # Too few decades to read values from.
            ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            ax.yaxis.set_major_formatter("{x:g}")
            ax.yaxis.set_minor_formatter("")
