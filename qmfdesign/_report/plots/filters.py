"""The panels that show the filters themselves."""

import math

import numpy as np
from matplotlib.axes import Axes

from optim._support.types import Floats
from qmfdesign._core.design import Design
from qmfdesign._report.plots.responses import decibels
from qmfdesign._report.plots.scene import BOUND, Curve, Scene, finish

# More points than this, over all of one bank's bands, only make the file large.
_MOST_POINTS = 300_000
# Past this many taps, stems merge into a block.
_MOST_STEMS = 128
# The opacity of the analysis prototype, and of a synthesis prototype that is another.
_ENDS = (1.0, 0.45)


def magnitude(ax: Axes, scene: Scene) -> None:
    for curve in scene.curves:
        w, bands = _peaks(curve.responses.w, np.abs(curve.responses.bands))
        thinning = min(1.0, max((8 / len(bands)) ** 0.5, 0.3))
        style = curve.style | {"linewidth": curve.style["linewidth"] * thinning}
        for channel, band in enumerate(bands):
            ax.plot(scene.x(w), decibels(band), **style, alpha=0.45 if channel % 2 else 1)
    # The limits are on a prototype, so they are marked in its own panel if it has one.
    if scene.bounded is not None and scene.levels == 1 and "prototype" not in scene.bounded.bank_family.panels:
        _mark_stopband(ax, scene)
    drawn = [(len(curve.responses.bands), curve.responses.band_count) for curve in scene.curves]
    cut, counts = [shown for shown, count in drawn if shown < count], {count for _, count in drawn}
    _show_depth(ax, scene, scene.first_bands(min(cut) - 1) if cut else math.pi)
    which = "The first" if cut else f"All {max(counts)}" if len(counts) == 1 else "All"
    many = f"{which} bands (every second one lighter)"
    finish(ax, "Low band, and high band (lighter)" if counts == {2} else many, scene.frequency_label, "Magnitude (dB)")


def _peaks(w: Floats, bands: Floats) -> tuple[Floats, Floats]:
    """Fewer points, if there are too many: the highest of each group, so that no peak is lost."""
    starts = np.arange(0, len(w), -(-bands.size // _MOST_POINTS))
    return w[starts], np.maximum.reduceat(bands, starts, axis=1)


def prototype(ax: Axes, scene: Scene) -> None:
    stop = scene.first_bands(8)
    for curve in scene.curves:
        for response, alpha in zip(curve.responses.prototypes, _ENDS, strict=False):
            ax.plot(scene.x(curve.responses.w), decibels(response), **curve.style, alpha=alpha)
    _mark_stopband(ax, scene)
    _show_depth(ax, scene, stop)
    title = "Prototype, over 8 bands" if stop < math.pi else "Prototype"
    finish(ax, _naming_ends(title, scene), scene.frequency_label, "Magnitude (dB)")


def _naming_ends(title: str, scene: Scene) -> str:
    return f"{title} (synthesis lighter)" if any(curve.design.synthesis for curve in scene.curves) else title


def _held_edge(design: Design, edge: str) -> float:
    """The bound on a band edge if it has one, and otherwise the design's own edge."""
    return float(design.bounds.get(edge, getattr(design.metrics, edge)))


def _mark_stopband(ax: Axes, scene: Scene) -> None:
    if scene.bounded is not None and (peak := scene.bound("delta_s")):
        edge, level = scene.x(_held_edge(scene.bounded, "omega_s")), 20 * math.log10(peak)
        ax.plot([edge, edge, scene.nyquist], [0, level, level], **BOUND)
    elif (asked := scene.specification) is not None:
        edge, level = asked.stopband_edge * scene.nyquist, -(asked.attenuation_db or 400)  # It may have only an edge.
        ax.plot([edge, edge, scene.nyquist], [0, level, level], **BOUND)
    elif held := scene.bound("omega_s"):
        ax.plot([scene.x(held)] * 2, [0, -400], **BOUND)


def _show_depth(ax: Axes, scene: Scene, stop: float) -> None:
    figures = [curve.design.metrics for curve in scene.curves]
    deepest = max(min(metrics.attenuation_db, 280) if metrics.delta_s else 30 for metrics in figures)
    if (asked := scene.specification) is not None:
        deepest = max(deepest, (asked.attenuation_db or 0) - 20)
    highest = ax.dataLim.ymax  # A low-delay bank's first and last bands can bulge.
    floor = -10 * math.ceil(deepest / 10 + 3.5)
    ax.set(xlim=(0, scene.x(stop)), ylim=(floor, max(-floor / 20, highest + 1)))


def _passband_of(curve: Curve) -> tuple[float, float]:
    """The passband's edge and ripple. Where a family measures neither, the edge mirrors that of the stopband."""
    metrics, crossover = curve.design.metrics, math.pi * curve.design.bank_family.crossover
    if "omega_p" in metrics.EDGES:
        return metrics.omega_p, metrics.delta_p
    edge = max(2 * crossover - metrics.omega_s, crossover / 2)
    return edge, float(np.abs(np.abs(curve.responses.prototypes[0, curve.responses.w <= edge]) - 1).max())


def passband(ax: Axes, scene: Scene) -> None:
    edges, ripples = zip(*map(_passband_of, scene.curves), strict=True)
    stop, ripple = min(max(max(edges) * 1.06, scene.first_bands(1) / 8), math.pi), max(ripples)
    for curve in scene.curves:
        shown = slice(np.searchsorted(curve.responses.w, stop) + 1)
        ax.plot(scene.x(curve.responses.w[shown]), decibels(curve.responses.prototypes[0, shown]), **curve.style)
    if scene.bounded is not None and 0 < (bound := scene.bound("delta_p") or 0) < 1:
        top, bottom = decibels(np.array([1 + bound, 1 - bound]))
        edge = scene.x(_held_edge(scene.bounded, "omega_p"))
        ax.plot([0, edge, edge, 0], [top, top, bottom, bottom], **BOUND)
        ripple = max(ripple, bound)
    reach = 1.5 * 20 * math.log10(1 + max(ripple or 1e-2, 1e-12))
    ax.set(xlim=(0, scene.x(stop)), ylim=(-reach, reach))
    finish(ax, "Passband", scene.frequency_label, "Magnitude (dB)")


def _ends(design: Design) -> list[Floats]:
    """The analysis prototype's taps and, if it is another, the synthesis prototype's at the same gain."""
    if design.synthesis is None:
        return [design.taps]
    return [design.taps, design.synthesis_taps * design.taps.sum() / design.synthesis_taps.sum()]


def taps(ax: Axes, scene: Scene) -> None:
    ax.axhline(0, color="0.6", linewidth=0.6)
    shown = [(curve, *end) for curve in scene.curves for end in zip(_ends(curve.design), _ENDS, strict=False)]
    is_centred = all(np.array_equal(values, values[::-1]) for _, values, _ in shown)
    longest = max(len(values) for _, values, _ in shown)
    for (_, _, style, marker, _), values, alpha in shown:
        count, ink = len(values), {"color": style["color"], "alpha": alpha}
        position = np.arange(count) - is_centred * (count - 1) / 2
        if longest > _MOST_STEMS:
            ax.plot(position, values, **style, alpha=alpha)
            continue
        size = (1.6 + 1.6 * style["linewidth"]) * min(1.0, (48 / count) ** 0.5)
        ax.vlines(position, 0, values, **ink, linewidth=0.6)
        ax.plot(position, values, marker, **ink, zorder=1 + style.get("zorder", 2), ms=size, mew=0)
    names = sorted({curve.design.bank_family.coefficient_name for curve in scene.curves}, reverse=True)
    if not is_centred:
        ax.locator_params(axis="x", integer=True)
    ylabel = "Value at unit gain" if names == ["taps"] else "Value"
    title = _naming_ends(" and ".join(names).capitalize(), scene)
    finish(ax, title, "Samples from the centre" if is_centred else "Index", ylabel)
