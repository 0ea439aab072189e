"""A comparison's figure."""

from itertools import cycle

from matplotlib.figure import Figure

from optim._support.figures import COLOURS, styled_figure
from qmfdesign._api.plot import plot
from qmfdesign._core.errors import InputError
from qmfdesign._report.design import delay_range
from qmfdesign._studies.compare.result import Comparison


def plot_comparison(comparison: Comparison) -> Figure:
    shown = [item for item in comparison.alternatives if item.designs]
    single = {item.label: item.designs[0] for item in shown if len(item.designs) == 1}
    if not single:
        raise InputError("there is no design to plot")
    with styled_figure(9.0, 3.8) as figure:
        responses, costs = figure.subplots(1, 2, width_ratios=(3, 2))
        plot(list(single.values()), labels=list(single), panel="prototype", ax=responses)
        unit = 1 if comparison.fs is None else 1000 / comparison.fs
        for item, colour, marker in zip(shown, cycle(COLOURS), cycle("osD^vP")):
            delay, (least, greatest) = item.delay * unit, delay_range(item.designs[0])
            costs.hlines(item.multiplies, delay, delay + (greatest - least) * unit, color=colour, linewidth=1)
            fill = "full" if item.met else "none"
            label = item.label if item.met else f"{item.label} (misses)"
            costs.plot(delay, item.multiplies, marker, color=colour, fillstyle=fill, label=label)
        costs.legend()
        costs.margins(0.2)
        costs.set(xlim=(0, None), ylim=(0, None), title="Cost against delay")
        costs.set(xlabel=f"Delay ({'samples' if unit == 1 else 'ms'})", ylabel="Multiplies for each sample")
        costs.grid(color="0.92", linewidth=0.6)
    return figure
