"""The part of a report that is about a specification."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from qmfdesign._core.bounds import is_zero
from qmfdesign._core.design import Design, attenuation_db
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.limits import EXACT_SNR_DB, MOST_RIPPLE_DB
from qmfdesign._core.metrics import ATTENUATION, CODING_NOISE, DC_LEAK, OVERSHOOT, RIPPLE, SNR, decibels
from qmfdesign._core.specification import Specification
from qmfdesign._core.text import listed
from qmfdesign._report import hardware

ALIGNMENTS = "<>><"


def frequency_unit(design: Design) -> tuple[str, float]:
    """The unit's name, and Nyquist in it. A design that has a sample rate is shown in Hz."""
    return ("of Nyquist", 1.0) if design.fs is None else ("Hz", design.fs / 2)


def standing(design: Design, name: str) -> str:
    """How a design stands against its limit on a metric."""
    return "MISSED" if name in design.missed else "active" if name in design.active else "met"


def attenuation_text(attenuation: float) -> str:
    return "no sidelobe" if attenuation == math.inf else f"{attenuation:.2f}"


def figure_text(design: Design, name: str) -> str:
    """One of the metrics' `FIGURES`. The attenuation is from the specification's edge, where there is one."""
    if name == ATTENUATION:
        return attenuation_text(attenuation_db(design))
    value = getattr(design.metrics, name)
    if name == DC_LEAK and value == -math.inf:
        return "none"
    if name == SNR and value >= EXACT_SNR_DB:
        return "exact"
    return format(value, design.metrics.FIGURES.get(name, ("", "#.4g"))[1])


def metric_text(design: Design, name: str, value: float, form: str) -> str:
    """A value of a compared metric, in this format unless it is shown in dB."""
    if isinstance(value, int):
        return str(value)
    return f"{decibels(value) / 2:.2f} dB" if name in design.metrics.POWERS else format(value, form)


def rows(design: Design) -> list[list[str]]:
    """What was asked beside what was reached; nothing for a design with no specification."""
    asked = design.specification
    if asked is None:
        return []
    unit, nyquist = frequency_unit(design)
    design = replace(design, bounds={})  # An improvement's own bounds may be tighter, and have their own table.
    edge = f"attenuation from {asked.stopband_edge * nyquist:g} {unit} on (dB)"
    cells = [["specification", "limit", "reached"]]
    if asked.attenuation_db is None:
        cells.append([edge, "", figure_text(design, ATTENUATION)])
    for label, name, limit in (
        (edge, ATTENUATION, asked.attenuation_db),
        ("ripple (dB, 20 log10 T)", RIPPLE, asked.ripple_db),
        ("round-trip SNR (dB)", SNR, asked.least_snr_db),
        ("overshoot of a band (dB)", OVERSHOOT, asked.overshoot_db),
        ("vanishing moments", "vanishing_moments", asked.vanishing_moments or None),
    ):
        if limit is not None:
            wanted = "exact" if name == SNR and asked.perfect else f"{limit:g}"
            cells.append([label, wanted, figure_text(design, name), standing(design, name)])
    for name, limit in asked.limits.items():
        figures = (metric_text(design, name, value, ".4g") for value in (limit, getattr(design.metrics, name)))
        cells.append([name, *figures, standing(design, name)])
    return cells


def conclusion(design: Design) -> list[str]:
    asked, search, taps = design.specification, design.search, len(design.taps)
    if asked is None:
        return []
    if asked.alpha is not None:
        cost = f"This is Johnston's design: the least E_r + {asked.alpha:g} * (stopband energy from the edge on)."
        if design.metrics.ripple_db > MOST_RIPPLE_DB:
            return [cost, "With that weight it hardly reconstructs. Try a lower one, or more taps."]
        return [cost]
    lines = [] if search is None else _defaults(asked, search.options)
    if design.missed:
        return [*lines, f"The specification is not met. This is the closest design: {_misses(design, asked)}."]
    if search is None or search.ending != "finished":
        return [*lines, "The specification is met."]
    length = f"{taps} {design.bank_family.coefficient_name}"
    if search.proof:
        return [*lines, f"The specification is met with {length}."]
    if "taps" not in search.options and (asked.attenuation_db is not None or {*asked.limits} - {"leak"}):
        length += ", the fewest that were found to meet it"
    return [*lines, f"The specification is met with {length}.", f"At that length, {_aim(design, search.options)}."]


def _defaults(asked: Specification, options: Mapping[str, Any]) -> list[str]:
    """A sentence for each limit that the user did not set."""
    stated, lines = (*options, *options.get("bounds", ()), "band_alias"), []
    if defaults := [name for name, limit in asked.limits.items() if limit and name not in stated]:
        lines.append(f"The limits on {listed(defaults)} are defaults, which {option('bounds')} changes.")
    for name, limit in (("ripple", None if asked.perfect else asked.ripple_db), ("snr", asked.snr_db)):
        if name not in options and limit is not None:
            lines.append(f"No {option(name)} was given, so the limit is {limit:g} dB.")
    return lines


def _misses(design: Design, asked: Specification) -> str:
    misses = []
    if asked.attenuation_db is not None and ATTENUATION in design.missed:
        misses.append(f"its attenuation is {asked.attenuation_db - attenuation_db(design):.3g} dB short")
    if RIPPLE in design.missed:
        misses.append(f"its ripple is {100 * design.missed[RIPPLE]:.3g}% over")
    if SNR in design.missed:
        short = (asked.snr_db or 0) - design.metrics.snr_db
        misses.append("it does not reconstruct exactly" if asked.perfect else f"its SNR is {short:.3g} dB short")
    if OVERSHOOT in design.missed:
        misses.append(f"a band overshoots by {design.metrics.overshoot_db:.2f} dB")
    if "vanishing_moments" in design.missed:
        misses.append("it has too few vanishing moments")
    misses += [f"its {name} is over the limit" for name in asked.limits if name in design.missed]
    return ", and ".join(misses)


def _aim(design: Design, options: Mapping[str, object]) -> str:
    if {"fewest_terms", "fewest_adders"} & set(options):
        return "the cost was minimised"
    if design.objective == CODING_NOISE:
        return "the coding gain was maximised"
    if design.objective in ("E_r", RIPPLE) and is_zero(design.metrics, "E_r"):
        return "the error is zero, and what was left went to the stopband"
    names = design.metrics.COMPARED | {RIPPLE: "ripple", "delta_s": "stopband's peak"}
    return f"the {names[design.objective]} was minimised"


def advice(design: Design) -> list[str]:
    if design.search is None or not design.missed:
        return []
    options, family, needed = design.search.options, design.bank_family, design.search.taps_needed
    if needed is None:
        if design.search.ending != "finished":
            return ["Give the search more time."]
        ideas = ["fewer dB", "a later edge"] if ATTENUATION in design.missed else ["more taps"]
        ideas += family.easings
        if OVERSHOOT in (*design.missed, *design.active):
            ideas.append(f"more {option('overshoot')}")
        return [f"Try {', or '.join(ideas)}."]
    about = f"{'It takes' if design.search.proof else 'It would take about'} {needed} {family.coefficient_name}"
    try:
        family.check_length(needed)
    except InputError:
        return [f"{about}, which is past the limit. Try a later edge or fewer dB."]
    # A search that was cut short only guesses the length, but more time cannot make up for a tenth more taps.
    if design.search.ending != "finished" and not ("taps" in options and needed > 1.1 * len(design.taps)):
        return [f"Give the search more time. It should take about {needed} {family.coefficient_name}."]
    if design.fixed is None:
        is_loose = design.specification and design.specification.ripple_db and not {"ripple", "snr"} & {*options}
        other = f", or leave out {option('taps')} for a flatter bank" if is_loose else ""
        return [f"{about}: try {option('taps', needed)}{other}."]
    if needed > len(design.taps):
        return [f"{about}, or more on this budget. Leave out {option('taps')} to find out."]
    longer = f"leave out {option('taps')}" if "taps" in options else "relax the specification"
    larger = hardware.larger_budget(design) or "a larger budget"
    return [f"With real values it would take about {needed} {family.coefficient_name}. Try {larger}, or {longer}."]
