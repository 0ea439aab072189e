"""Choosing the panels, and laying them out with a legend."""

import textwrap
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from optim._support.figures import styled_figure
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.text import printable, quoted
from qmfdesign._report.plots import filters, round_trip
from qmfdesign._report.plots.scene import BOUND, Scene

_LETTERS_IN_AN_INCH = 15
PANELS: dict[str, Callable[[Axes, Scene], None]] = {
    "magnitude": filters.magnitude,
    "prototype": filters.prototype,
    "passband": filters.passband,
    "reconstruction": round_trip.reconstruction,
    "aliasing": round_trip.aliasing,
    "group-delay": round_trip.group_delay,
    "taps": filters.taps,
}


def draw(scene: Scene, panel: str | Sequence[str] | None, ax: Axes | None, gains: Sequence[float] | None) -> Figure:
    """Draw the panels. With `gains`, factors for the bands, theirs comes first, and alone unless others are named."""
    panels, names = dict(PANELS), [] if panel is None else _named_panels(panel)
    if gains is not None:
        panels["gains"], names = partial(round_trip.under_gains, gains=gains), ["gains", *names]
    names = names or _usual_panels(scene)
    if ax is not None:
        if panel is not None and len(names) > 1:
            raise InputError(f"{option('ax')} holds one panel; got {len(names)}")
        panels[names[0]](ax, scene)
        _add_legend(ax, scene)
        return ax.figure.figure
    places = names[: len(names) % 2] + names  # Of an odd number, the first takes a whole row.
    rows: list[Any] = [places[start : start + 2] for start in range(0, len(places), 2)]
    size = (5.6, 3.8) if len(names) == 1 else (7.4, 1.0 + 2.4 * len(rows))
    with styled_figure(*size) as figure:
        for name, axes in figure.subplot_mosaic(rows).items():
            panels[name](axes, scene)
        longest = max(len(curve.label) for curve in scene.curves)
        columns = max(1, min(3, int(_LETTERS_IN_AN_INCH * figure.get_figwidth() / (longest + 6))))
        _add_legend(figure, scene, loc="outside upper center", ncols=columns, frameon=False)
        caveats = (line for curve in scene.curves for line in curve.design.caveats)
        add_caveats(figure, caveats, 95 if len(names) == 1 else 130)
    return figure


def _usual_panels(scene: Scene) -> list[str]:
    """The panels that have something to show for these banks."""
    if scene.levels > 1:
        return ["magnitude", "reconstruction", "aliasing"]
    names = max([list(curve.design.bank_family.panels) for curve in scene.curves], key=len)
    is_symmetric = all(np.allclose(taps, taps[::-1]) for curve in scene.curves for taps in curve.responses.low_pass)
    if "reconstruction" in names and not is_symmetric:  # A channelizer has no round trip to delay.
        names.insert(names.index("taps"), "group-delay")
    return names


def _named_panels(panel: str | Sequence[str]) -> list[str]:
    given = panel if isinstance(panel, list | tuple) and panel else str(panel).split(",")
    names = [str(name).strip().lower().replace("_", "-").replace(" ", "-") for name in given]
    if unknown := [name for name in names if name not in (*PANELS, "all")]:
        raise InputError(f"unknown panel {quoted(unknown[0])}; choose from {', '.join(PANELS)}, or all")
    return list(PANELS if "all" in names else dict.fromkeys(names))


def add_caveats(figure: Figure, caveats: Iterable[str], width: int) -> None:
    if lines := [textwrap.fill(printable(line), width) for line in dict.fromkeys(caveats)]:
        figure.supxlabel("\n".join(lines), fontsize=6.5, color="0.35", parse_math=False)


def _add_legend(owner: Figure | Axes, scene: Scene, **placement: Any) -> None:
    entries = [(Line2D([], [], **curve.style), curve.label) for curve in scene.curves]
    lines = [line for ax in ([owner] if isinstance(owner, Axes) else owner.axes) for line in ax.lines]
    if any(line.get_color() == BOUND["color"] for line in lines):
        entries.append((Line2D([], [], **BOUND), "bounds" if scene.specification is None else "specification"))
    width = int(_LETTERS_IN_AN_INCH * owner.figure.figure.get_figwidth()) - 10
    # Names go in afterwards: matplotlib would hide one that starts with "_", and typeset one with "$".
    legend = owner.legend([line for line, _ in entries], ["name"] * len(entries), **placement)
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=textwrap.fill(label, width, break_on_hyphens=False), parse_math=False)
