"""What rounding costs a design in dB, and whether that still keeps it. Figures that every family has decide."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qmfdesign._core.design import Design, attenuation_db, same_prototypes, specification_excesses
from qmfdesign._core.limits import EXACT_SNR_DB
from qmfdesign._core.metrics import decibels
from qmfdesign._core.specification import Specification

# How a note begins on taps that were moved to make room for rounding.
REFITTED = "The taps were first refitted to clear the specification"
# A result of `improve` sits exactly on its bounds, so any rounding passes them. This much is allowed.
BOUND_SLACK_DB = 0.1
# A figure that nobody set a limit on may fall further.
_FIGURE_SLACK_DB = 0.5
# No word keeps an exact zero or an exact round trip. An error this far down is below the last bit of a 24-bit sample.
_INAUDIBLE_DB = 140.0


class _Figure(NamedTuple):
    """A figure in dB, where higher is better, before and after rounding; and the least that counts as keeping it."""

    before: float
    after: float
    least: float


def _figures(original: Design, rounded: Design) -> dict[str, _Figure]:
    asked = original.specification or Specification(stopband_edge=0.75)
    alike = rounded
    if original.specification is not None:
        alike = replace(rounded, baseline=None, bounds={}, specification=asked, bank_family=original.bank_family)

    def figure(before: float, after: float, limit: float | None) -> _Figure:
        if limit is not None:
            return _Figure(before, after, limit if before >= limit else before - BOUND_SLACK_DB)
        slack = BOUND_SLACK_DB if original.bounds else _FIGURE_SLACK_DB
        return _Figure(before, after, min(before, _INAUDIBLE_DB) - slack)

    old, new = original.metrics, alike.metrics
    figures = {
        "attenuation": figure(attenuation_db(original), attenuation_db(alike), asked.attenuation_db),
        "round-trip SNR": figure(old.snr_db, new.snr_db, asked.snr_db),
    }
    if asked.ripple_db is not None:  # The ripple's size is an error, which is compared in dB like the others.
        figures["ripple"] = figure(-decibels(old.ripple_db), -decibels(new.ripple_db), -decibels(asked.ripple_db))
    return figures


def shortfall(original: Design, rounded: Design) -> float:
    """By how many dB the worst figure fails to be kept. Zero or less is kept."""
    before, after = specification_excesses(original), specification_excesses(rounded)
    missed = [decibels(1 + over) for name, over in after.items() if before[name] <= 0 < over]
    return max(*missed, *(figure.least - figure.after for figure in _figures(original, rounded).values()))


def rounded_bits(original: Design, rounded: Design) -> int:
    """The word of the end that rounding changed."""
    fixed = rounded.synthesis_fixed if np.array_equal(original.taps, rounded.taps) else rounded.fixed
    assert fixed is not None
    return fixed.bits


def loss_lines(original: Design, rounded: Design) -> list[str]:
    """The loss in sentences, with no mark that could end a comment or part a row."""
    if same_prototypes(original, rounded):
        return []
    lines = [f"The taps were rounded to {rounded_bits(original, rounded)} bits."]
    lines += [note for note in original.provenance.notes if note.startswith(REFITTED)]
    for name, (before, after, _) in _figures(original, rounded).items():
        if name == "ripple":
            lines.append(f"The ripple went from {10 ** (-before / 20):.4g} to {10 ** (-after / 20):.4g} dB.")
        elif name == "round-trip SNR" and after >= EXACT_SNR_DB:
            lines.append("The round trip is still exact.")
        elif math.isfinite(before):
            change = f"a loss of {before - after:.2f} dB" if after < before else "no loss"
            lines.append(f"The {name} went from {before:.2f} to {after:.2f} dB ({change}).")
        elif math.isfinite(after):
            lines.append(f"The {name} was unlimited and is now {after:.2f} dB.")
    if "leak" in rounded.metrics.COMPARED:
        lines.append(f"The leak at DC went from {original.metrics.leak:.2g} to {rounded.metrics.leak:.2g}.")
    return lines
