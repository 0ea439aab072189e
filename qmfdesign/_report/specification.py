"""The part of a report that is about a specification."""

import math
from collections.abc import Mapping
from dataclasses import replace

from qmfdesign._core.bounds import is_zero
from qmfdesign._core.design import Design, attenuation_db
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.limits import EXACT_SNR_DB, MOST_RIPPLE_DB
from qmfdesign._core.metrics import ATTENUATION, CODING_NOISE, DC_LEAK, OVERSHOOT, RIPPLE, SNR, decibels
from qmfdesign._core.text import listed
from qmfdesign._report import hardware

ALIGNMENTS = "<>><"


def frequency_unit(design: Design, fs: float | None) -> tuple[str, float]:
    """The unit's name, and Nyquist in it. A design that has a sample rate is shown in Hz."""
    fs = design.fs if fs is None else fs
    return ("of Nyquist", 1.0) if fs is None else ("Hz", fs / 2)


def figure_text(design: Design, name: str) -> str:
    """One of the metrics' `FIGURES`. The attenuation is from the specification's edge, where there is one."""
    value = attenuation_db(design) if name == ATTENUATION else getattr(design.metrics, name)
    if name == ATTENUATION and value == math.inf:
        return "no sidelobe"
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


def rows(design: Design, fs: float | None) -> list[list[str]]:
    """What was asked beside what was reached; nothing for a design with no specification."""
    asked = design.specification
    if asked is None:
        return []
    unit, nyquist = frequency_unit(design, fs)
    design = replace(design, bounds={})  # An improvement's own bounds may be tighter, and have their own table.

    def standing(name: str) -> str:
        return "MISSED" if name in design.missed else "active" if name in design.active else "met"

    def own_row(name: str, limit: float) -> list[str]:
        values = limit, getattr(design.metrics, name)
        return [name, *(metric_text(design, name, value, ".4g") for value in values), standing(name)]

    def row(label: str, name: str, limit: float | str | None) -> list[str]:
        cells = [label, limit if isinstance(limit, str) else "" if limit is None else f"{limit:g}"]
        return [*cells, figure_text(design, name), *([standing(name)] if limit is not None else [])]

    limits = [
        ("ripple (dB, 20 log10 T)", RIPPLE, asked.ripple_db),
        ("round-trip SNR (dB)", SNR, "exact" if asked.perfect else asked.snr_db),
        ("overshoot of a band (dB)", OVERSHOOT, asked.overshoot_db),
        ("vanishing moments", "vanishing_moments", asked.vanishing_moments or None),
    ]
    return [
        ["specification", "limit", "reached"],
        row(f"attenuation from {asked.stopband_edge * nyquist:g} {unit} on (dB)", ATTENUATION, asked.attenuation_db),
        *(row(label, name, limit) for label, name, limit in limits if limit is not None),
        *(own_row(name, limit) for name, limit in asked.limits.items()),
    ]


def conclusion(design: Design) -> list[str]:
    asked, search, taps = design.specification, design.search, len(design.taps)
    if asked is None:
        return []
    if asked.alpha is not None:
        cost = f"This is Johnston's design: the least E_r + {asked.alpha:g} * (stopband energy from the edge on)."
        is_useless = design.metrics.ripple_db > MOST_RIPPLE_DB
        return [
            cost,
            *(["With that weight it hardly reconstructs. Try a lower one, or more taps."] if is_useless else []),
        ]
    options = {} if search is None else search.options
    lines = []
    stated = (*options, *options.get("bounds", ()), "band_alias")
    if defaults := [name for name, limit in asked.limits.items() if search and limit and name not in stated]:
        lines.append(f"The limits on {listed(defaults)} are defaults, which {option('bounds')} changes.")
    if search is not None and "ripple" not in options and asked.ripple_db is not None and not asked.perfect:
        lines.append(f"No {option('ripple')} was given, so the limit is {asked.ripple_db:g} dB.")
    if search is not None and "snr" not in options and asked.snr_db is not None:
        lines.append(f"No {option('snr')} was given, so the limit is {asked.snr_db:g} dB.")
    if design.missed:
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
        return [*lines, f"The specification is not met. This is the closest design: {', and '.join(misses)}."]
    if search is None or search.ending != "finished":
        return [*lines, "The specification is met."]
    length = f"{taps} {design.bank_family.coefficient_name}"
    if search.proof:
        return [*lines, f"The specification is met with {length}."]
    if "taps" not in options and (asked.attenuation_db is not None or {*asked.limits} - {"leak"}):
        length += ", the fewest that were found to meet it"
    return [*lines, f"The specification is met with {length}.", f"At that length, {_aim(design, options)}."]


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
    larger = hardware.larger_budget(design) or "a larger budget, "
    return [f"With real values it would take about {needed} {family.coefficient_name}. Try {larger}or {longer}."]
