"""What every panel shares: the designs, their styles and labels, whose limits are marked, and the frequency axis."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from optim._support.figures import COLOURS
from qmfdesign._core.checks import checked_positive
from qmfdesign._core.design import Design, same_prototypes, size_text
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.specification import Specification
from qmfdesign._core.text import printable
from qmfdesign._report.plots.responses import Responses

BOUND: dict[str, Any] = {"color": "#D55E00", "linewidth": 0.9, "linestyle": (0, (4, 2)), "zorder": 3}
_BASELINE: dict[str, Any] = {"color": "#A6A6A6", "linewidth": 2.0}
# The pale blue goes last, as it is close to the first. Dashes tell curves apart where they overlap, and in grey.
_COLOURS = (*COLOURS[:4], COLOURS[5], COLOURS[4])
_DASHES = ("solid", "solid", (0, (6, 1.2)), (0, (4, 1, 1, 1)), (0, (1, 1)))
_MARKERS = "osD^v"


class Curve(NamedTuple):
    """One design, as it is drawn."""

    design: Design
    label: str
    style: dict[str, Any]
    marker: str
    responses: Responses


class Scene(NamedTuple):
    """All that a panel draws."""

    curves: list[Curve]
    bounded: Design | None  # The design whose bounds are marked.
    nyquist: float
    frequency_label: str
    levels: int

    @property
    def specification(self) -> Specification | None:
        return None if self.bounded is None else self.bounded.specification

    def bound(self, metric: str) -> float | None:
        return None if self.bounded is None else self.bounded.bounds.get(metric)

    def first_bands(self, count: int) -> float:
        """Where the first `count` bands of the bank with the widest ones end, in radians."""
        return math.pi * min(1, 2 * count * max(curve.design.bank_family.crossover for curve in self.curves))

    def x(self, w: Any) -> Any:
        return w * (self.nyquist / math.pi)


def scene_of(
    designs: Sequence[Design], labels: Sequence[str] | None, fs: float | None, levels: int, uniform: bool
) -> Scene:
    if not designs:
        raise InputError("there is nothing to plot; give at least one filter")
    if labels is not None and len(labels) != len(designs):
        raise InputError(f"{option('labels')} needs one label for each filter: {len(designs)}, not {len(labels)}")
    texts = [*map(_label, designs)] if labels is None else [_shortened(str(label), 60) for label in labels]
    if len(designs) == 1 and (baseline := designs[0].baseline) is not None:
        designs, texts = [baseline, *designs], [_label(baseline), *texts]
    bounded = next((design for design in reversed(designs) if design.bounds or design.specification), None)
    baseline = bounded.baseline if bounded else None
    curves, inks = [], zip(cycle(_COLOURS), cycle(_DASHES), cycle(_MARKERS))
    for design, text in zip(designs, texts, strict=True):
        if baseline is not None and same_prototypes(design, baseline):
            style, marker, baseline = _BASELINE, "o", None
        else:
            colour, dashes, marker = next(inks)
            style = {"color": colour, "linestyle": dashes, "linewidth": 1.0, "zorder": 2.5}
        curves.append(Curve(design, text, style, marker, Responses(design, levels, uniform)))
    saved_rates = {design.fs for design in designs} - {None}
    if fs is None and len(saved_rates) == 1:
        fs = saved_rates.pop()
    if fs is None:
        return Scene(curves, bounded, 1.0, "Frequency (fraction of Nyquist)", levels)
    return Scene(curves, bounded, checked_positive("fs", fs) / 2, "Frequency (Hz)", levels)


def _shortened(text: str, limit: int) -> str:
    text = printable(text)
    return text if len(text) <= limit else text[: limit - 3] + "..."


def _label(design: Design) -> str:
    delay = f", delay {design.delay}" if design.bank_family.delay else ""
    return f"{_shortened(design.name, 36)} ({size_text(design)}{delay})"


def finish(ax: Axes, title: str, xlabel: str, ylabel: str) -> None:
    ax.set(title=title, xlabel=xlabel, ylabel=ylabel)
    ax.grid(color="0.92", linewidth=0.6)
    ax.set_axisbelow(True)
