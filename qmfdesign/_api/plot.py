"""`plot`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qmfdesign._api.levels import Tree, is_uniform, load_each
from qmfdesign._api.load import Source
from qmfdesign._core.checks import checked_count, checked_number
from qmfdesign._core.errors import InputError, option
from qmfdesign._report.plots import draw, scene_of

_MOST_LEVELS = 8
_MOST_GAIN_DB = 200


def plot(
    *sources: Source | Sequence[Source],
    panel: str | Sequence[str] | None = None,
    ax: Axes | None = None,
    fs: float | None = None,
    labels: Sequence[str] | None = None,
    gains: Sequence[float] | None = None,
    levels: int = 1,
    tree: str = "octave",
) -> Figure:
    """Overlay the responses and taps of some filters, with the bounds or specification of the last that has any.

    Args:
        *sources: Anything that `load` takes, or a list of such. A design given alone is drawn over its baseline.
        panel: One of "magnitude", "prototype", "passband", "reconstruction", "aliasing", "group-delay" and "taps"; a
            list of them; or "all". By default, those that suit these banks.
        ax: Draw one panel, by default "magnitude", into these axes.
        fs: The sample rate, to label frequencies in Hz. By default it is the one that the designs were saved with.
        labels: The legend's text for each source, in place of its name and size.
        gains: Draw the response and the aliasing when the bands have these gains, in dB, lowest first. If there
            are fewer gains than bands, each is for an equal share of them.
        levels: Draw a tree of two-channel banks, of up to 8 levels.
        tree: "octave" splits only the low band again, and "uniform" splits both.

    Returns:
        The matplotlib Figure. Save it with ``figure.savefig("name.pdf")``.

    Examples:
        >>> len(plot("johnston-32d", "johnston-32e").axes)
        4
        >>> plot(["melgan-4", "sbc-4"], labels=["vocoder", "Bluetooth"], panel="aliasing").axes[0].get_ylabel()
        'All alias terms (dB)'
    """
    designs = [design for source in sources for design in load_each(source)]
    levels = checked_count("levels", levels, 1, _MOST_LEVELS)
    for design in designs:
        Tree.of([design], levels, tree)  # It refuses a bank that makes no tree.
    scene = scene_of(designs, [labels] if isinstance(labels, str) else labels, fs, levels, is_uniform(tree))
    return draw(scene, panel, ax, None if gains is None else _factors(gains))


def _factors(gains: Any) -> list[float]:
    decibels = [checked_number("gains", gain) for gain in np.ravel(np.array(gains, dtype=object))]
    if not decibels or max(map(abs, decibels)) > _MOST_GAIN_DB:
        raise InputError(f"{option('gains')} takes numbers of dB, from {-_MOST_GAIN_DB} to {_MOST_GAIN_DB}")
    return [10 ** (gain / 20) for gain in decibels]
