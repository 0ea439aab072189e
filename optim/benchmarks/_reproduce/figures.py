"""The layouts that several experiments' figures share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from optim._api.plots import draw_descents
from optim._support.figures import styled_figure
from optim._support.types import Floats
from optim.benchmarks._reproduce.experiment import Outcomes

_MOST_POINTS = 1000
_SERIES = "iteration", "objective", "largest violation", "weight"


@contextmanager
def panels(rows: int, columns: int, **sharing: Any) -> Iterator[tuple[Figure, Any]]:
    """A figure and its grid of axes. A legend of the labelled curves is added at the end."""
    with styled_figure(max(5.2, 2.4 * columns), 1 + 1.9 * rows) as figure:
        grid = figure.subplots(rows, columns, squeeze=False, **sharing)
        yield figure, grid
        entries = {
            label: line for axes in grid.flat for line, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        if entries:
            figure.legend(entries.values(), entries, loc="outside upper center", ncols=4, frameon=False)


def path_details(fun: Floats, maxcv: Floats, weight: Floats) -> dict[str, Sequence[float]]:
    """A trajectory, thinned so that a journal can hold it."""
    kept = np.flatnonzero(np.isfinite(fun + maxcv))
    kept = kept[np.unique(np.linspace(0, len(kept) - 1, min(len(kept), _MOST_POINTS)).astype(int))]
    series = kept + 1, fun[kept], maxcv[kept], weight[kept]
    return {name: values.tolist() for name, values in zip(_SERIES, series, strict=True)}


def draw_paths(outcomes: Outcomes) -> Figure:
    """A column for each run that has `path_details`."""
    columns = [(f"{job.label}\n{run.ending}", [run.details[name] for name in _SERIES]) for job, run in outcomes.items()]
    return draw_descents([(title, np.array(curves)) for title, curves in columns])
