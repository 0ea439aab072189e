"""The plot of a Lagrangian descent."""

import numpy as np
from matplotlib.figure import Figure

from optim._core.result import Result
from optim._support.figures import COLOURS, styled_figure
from optim._support.types import Floats

_SMALLEST_VIOLATION = 1e-10


def plot_trajectory(*results: Result, labels: list[str] | None = None) -> Figure:
    """Draw the objective, the largest violation and the weight at each iteration, with a column for each result.

    Args:
        *results: From "lagrangian", "novel" or `minimize_powers`'s "dlm", run with ``options={"trajectory": True}``.
        labels: A title for each column. How the descent ended is added to it.

    Returns:
        A matplotlib figure, to show or save.

    Examples:
        >>> import optim
        >>> result = optim.minimize(sum, [(0, 1)], method="lagrangian", options={"trajectory": True})
        >>> [axes.get_ylabel() for axes in plot_trajectory(result).axes]
        ['objective', 'largest violation', 'weight']
    """
    trajectories = [result.trajectory for result in results if result.trajectory is not None]
    if not results or len(trajectories) < len(results):
        raise ValueError("give results that carry a trajectory: use 'lagrangian' with options={'trajectory': True}")
    if labels is not None and len(labels) != len(results):
        raise ValueError(f"there are {len(labels)} labels for {len(results)} results")
    columns = []
    for path, label in zip(trajectories, labels or [result.method for result in results], strict=True):
        curves = np.array([np.arange(1, len(path.fun) + 1), path.fun, path.maxcv, path.weight])
        columns.append((f"{label}\n{path.ending}", curves))
    return draw_descents(columns)


def draw_descents(columns: list[tuple[str, Floats]]) -> Figure:
    """Each column has a title, and rows of the iterations, the objective, the largest violation and the weight."""
    with styled_figure(max(5.6, 2.5 * len(columns)), 5.2) as figure:
        grid = figure.subplots(3, len(columns), sharex="col", squeeze=False)
        for column, (title, (iterations, fun, maxcv, weight)) in zip(grid.T, columns, strict=True):
            for axes, series in zip(column, (fun, maxcv, weight), strict=True):
                axes.plot(iterations, series, color=COLOURS[0], linewidth=1, marker="." if len(series) < 30 else "")
            # A logarithmic scale that has room for zero.
            column[1].set_yscale("symlog", linthresh=_SMALLEST_VIOLATION)
            column[1].set_ylim(0, 10 * maxcv.max(initial=_SMALLEST_VIOLATION))
            column[1].yaxis.get_major_locator().set_params(numticks=6)
            if len(iterations):
                column[2].set(yscale="log", ylim=(weight.min() / 11, weight.max() * 11))
            column[0].set_title(title, parse_math=False)
            column[2].set_xlabel("iteration")
            column[2].locator_params(axis="x", integer=True, nbins=4)
        for axes, name in zip(grid[:, 0], ("objective", "largest violation", "weight"), strict=True):
            axes.set_ylabel(name)
        figure.align_ylabels()
    return figure
