"""What the experiments' tables and figures share."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from matplotlib.figure import Figure

from optim._support.figures import styled_figure
from optim.benchmarks._definition import read_facts

PUBLISHED = read_facts("_reproduce/published.toml")


def cell(summary: Callable[[Any], Any], values: Sequence[float], style: str) -> str:
    return format(summary(values), style) if values else "-"


@contextmanager
def panels(rows: int, columns: int, **sharing: Any) -> Iterator[tuple[Figure, Any]]:
    """A figure and its grid of axes. A legend of the labelled curves is added at the end."""
    with styled_figure(max(5.2, 2.4 * columns), 1 + 1.9 * rows) as figure:
        grid = figure.subplots(rows, columns, squeeze=False, **sharing)
        yield figure, grid
        lines = {line.get_label(): line for axes in grid.flat for line in axes.get_legend_handles_labels()[0]}
        if lines:
            figure.legend(lines.values(), lines, loc="outside upper center", ncols=4, frameon=False)
