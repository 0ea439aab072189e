"""The panels that show what analysis and then synthesis do to a signal."""

import math
import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from qmfdesign._core.metrics import RIPPLE
from qmfdesign._report.plots.responses import EXACT, decibels
from qmfdesign._report.plots.scene import BOUND, Curve, Scene, finish

_BANDS_SHOWN = 4


def _show_bands(ax: Axes, scene: Scene, title: str) -> str:
    """Set the frequency range, and give the title. The errors repeat in every band, so a few bands do."""
    stop = scene.first_bands(_BANDS_SHOWN)
    ax.set_xlim(0, scene.x(stop))
    return f"{title} (alike in every band)" if stop < math.pi else title


def _say_exact(ax: Axes, scene: Scene, exact: list[Curve], statement: str) -> None:
    """Write the `statement` in the panel, in place of the `exact` curves, which would be rounding noise."""
    if len(exact) == len(scene.curves):
        ax.text(0.5, 0.6, statement, transform=ax.transAxes, ha="center", color="0.25")
    elif exact:
        names = ", ".join(curve.label.split(" (")[0] for curve in exact)
        text = textwrap.fill(f"{statement} for {names}", 56, break_on_hyphens=False)
        box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1.5}
        ax.text(0.02, 0.03, text, transform=ax.transAxes, size=7, color="0.25", bbox=box, parse_math=False, zorder=4)


def reconstruction(ax: Axes, scene: Scene) -> None:
    ripple = 0.0
    for curve in scene.curves:
        distortion, _ = curve.responses.round_trip
        gain = decibels(distortion)
        if np.abs(gain).max() < 20 * EXACT:
            gain = np.zeros_like(gain)
        ripple = max(ripple, min(np.abs(gain).max(), 300))
        ax.plot(scene.x(curve.responses.w), gain, **curve.style)
    title, asked = _show_bands(ax, scene, "Reconstruction error"), scene.specification
    if not ripple:
        ax.set(ylim=(-1, 1), yticks=[0])
        _say_exact(ax, scene, scene.curves, "The gain is exactly flat")
    if limit := scene.bound(RIPPLE) if asked is None else asked.ripple_db:
        if limit < 5 * ripple:
            for level in (limit, -limit):
                ax.axhline(level, **BOUND)
            ax.set_ylim(-1.15 * max(limit, ripple), 1.15 * max(limit, ripple))
        elif ripple:  # Its lines would flatten the curves.
            title = f"Reconstruction error (limit \N{PLUS-MINUS SIGN}{limit:.3g} dB)"
    if scene.bounded is not None and asked is not None and asked.snr_db is not None:
        title += f"\nSNR {scene.bounded.metrics.snr_db:.1f} dB, against a limit of {asked.snr_db:g}"
    finish(ax, title, scene.frequency_label, "Gain of the bank (dB)")


def aliasing(ax: Axes, scene: Scene) -> None:
    exact, peaks = [], []
    for curve in scene.curves:
        _, aliases = curve.responses.round_trip
        if (peak := aliases.max()) < EXACT:
            exact.append(curve)
        else:
            peaks.append(20 * math.log10(peak))
            ax.plot(scene.x(curve.responses.w), decibels(aliases), **curve.style)
    _say_exact(ax, scene, exact, "Aliasing cancels exactly")
    if peaks and (limit := scene.bound("alias") or 0) >= EXACT:
        peaks.append(20 * math.log10(limit))
        ax.axhline(peaks[-1], **BOUND)
    if peaks:
        ax.set_ylim(min(peaks) - 30, max(peaks) + 5)
    else:
        ax.set_yticks([])
    finish(ax, _show_bands(ax, scene, "Aliasing"), scene.frequency_label, "All alias terms (dB)")


def under_gains(ax: Axes, scene: Scene, gains: Sequence[float]) -> None:
    """What comes out for a tone at each frequency: the tone itself, and its aliases."""
    top, floor = 20 * math.log10(max(*gains, 1)), -40.0
    for curve in scene.curves:
        response, aliases = (decibels(part) for part in curve.responses.under(gains))
        ax.plot(scene.x(curve.responses.w), response, **curve.style)
        ax.plot(scene.x(curve.responses.w), aliases, **curve.style, alpha=0.45)
        top, floor = max(top, response.max()), min(floor, max(aliases.max(), -120) - 40)
    ax.set(xlim=(0, scene.nyquist), ylim=(floor, top + 5))
    finish(ax, "Response under the gains, and aliasing (lighter)", scene.frequency_label, "Level (dB)")


def group_delay(ax: Axes, scene: Scene) -> None:
    longest = 1.0
    for curve in scene.curves:
        responses = curve.responses
        whole, alone = map(responses.group_delay, (responses.round_trip[0], responses.prototypes[0]))
        # Beyond its passband a filter has zeros, at which its phase jumps.
        passing = responses.w <= math.pi * curve.design.bank_family.crossover
        ax.plot(scene.x(responses.w), whole, **curve.style)
        ax.plot(scene.x(responses.w[passing]), alone[passing], **curve.style, alpha=0.45)
        longest = max(longest, whole.max(), alone[passing].max())
    _show_bands(ax, scene, "")
    ax.set_ylim(0, 1.1 * longest)
    finish(ax, "Group delay (the prototype's is lighter)", scene.frequency_label, "Delay (samples)")
