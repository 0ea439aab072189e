"""A design in words and tables."""

import math
from contextlib import suppress

import numpy as np

from optim._support.terminal import table
from qmfdesign._core.conventions import PLAIN
from qmfdesign._core.design import Design, attenuation_db, designed_end, held_edge, same_prototypes, size_text
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.metrics import ATTENUATION, RIPPLE
from qmfdesign._core.text import listed, printable, ratio_text
from qmfdesign._report import hardware, specification
from qmfdesign._report.specification import attenuation_text, figure_text, frequency_unit, metric_text, standing

FIGURE_ALIGNMENTS = "<>>><>"
_COUNTS = ("no", "one", "two", "three", "four", "five", "six")
_LEAST_LOSS_DB = 0.005  # Less would be printed as none.
_EVERY_FAMILY = {"band_alias_db": ("aliasing under band gains (dB)", ".1f")}
_CUT_SHORT = {
    "time limit": "The time limit ended the search; this is the best design so far.",
    "interrupted": "The search was interrupted; this is the best design so far.",
}


def describe(design: Design, max_depth: int | None = None, csd: bool = False) -> list[str]:
    """Where a design came from, its figures and, against a baseline or a specification, what they add up to."""
    heading, rounded = [origin(design)], hardware.plain_rounding(design)
    if design.baseline is not None:
        before, after = _column_names(design)
        heading = table([[before, origin(design.baseline)], [after, origin(design)]], "<<")
    lines = [
        *heading,
        *caveats(design),
        "",
        *table(figure_rows(design, rounded), FIGURE_ALIGNMENTS),
        *hardware.describe(design, rounded, max_depth, csd),
    ]
    if limits := specification.rows(design):
        lines += ["", *table(limits, specification.ALIGNMENTS)]
    verdict = conclusion(design)
    return [*lines, "", *verdict] if verdict else lines


def is_success(design: Design) -> bool:
    """Whether a search reached what it was asked for."""
    return not design.missed if design.baseline is None else design.improved


def is_unchanged(design: Design) -> bool:
    return design.baseline is not None and same_prototypes(design, design.baseline)


def caveats(design: Design) -> list[str]:
    return [f"Note: {line}" for line in design.caveats]


def origin(design: Design) -> str:
    provenance = design.provenance
    source = {kind: f", {kind} ({provenance.source})" for kind in ("transcribed", "recomputed")}
    source["file"] = f", from {provenance.source}"
    gain = "" if provenance.kind == "designed" and provenance.gain == 1 else f", gain {provenance.gain:.10g}"
    return f"{design.name}: {size_text(design)}{gain}{source.get(provenance.kind, '')}"


def _column_names(design: Design) -> tuple[str, str]:
    if design.search is None:
        return "baseline", "this"
    return "before", "after" if design.improved else "closest"


def figure_rows(design: Design, rounded: Design | None) -> list[list[str]]:
    shown = [design] if design.baseline is None else [design.baseline, design]
    ratios = design.ratios
    rows = [["metric", "value"] if ratios is None else ["metric", *_column_names(design), "ratio", "bound"]]
    for name in design.metrics.COMPARED:
        row = _metric_row(shown, name, _name_width(shown))
        rows.append(row if ratios is None else [*row, ratio_text(ratios[name]), _standing(design, name)])
    if rounded is not None and rounded.ratios is not None:
        for row, cell in zip(rows, ["plain rounding", *map(ratio_text, rounded.ratios.values())], strict=True):
            row.append(cell)
    rows.append([])
    others = _other_rows(shown)
    if _has_own_edges(design):
        edge, (unit, nyquist) = held_edge(design), frequency_unit(design)
        own = (attenuation_text(d.metrics.attenuation_db) for d in shown)
        rows.append(["attenuation from its own edge (dB)", *own])
        label = f"attenuation from {edge / math.pi * nyquist:.5g} {unit} (dB)"
        others[ATTENUATION] = [label, *(attenuation_text(attenuation_db(d, edge)) for d in shown)]
    for name, row in others.items():
        rows.append([*row, "", _standing(design, name)] if name in design.bounds and ratios else row)
    return rows


def _has_own_edges(design: Design) -> bool:
    """Whether a design's metrics and its baseline's are from different edges, which hides a loss between the two."""
    return design.baseline is not None and design.metrics.OWN_EDGES and design.baseline.metrics.delta_s > 0


def side_by_side(designs: list[Design]) -> list[str]:
    """One table of any designs, with a blank where a design's family has no such figure."""
    width = _name_width(designs)
    groups = (
        [[["family", d.family], ["channels", str(d.channels)], ["length", str(len(d.taps))]] for d in designs],
        [[_metric_row([d], name, width) for name in d.metrics.COMPARED] for d in designs],
        [list(_other_rows([d]).values()) for d in designs],
    )
    cells: list[list[str]] = []
    for group in groups:
        columns = [{row[0]: row[1] for row in rows} for rows in group]
        labels = dict.fromkeys(label for column in columns for label in column)
        cells += [*([label, *(column.get(label, "") for column in columns)] for label in labels), []]
    notes = dict.fromkeys(line for design in designs for line in caveats(design))
    return [*table([["", *(printable(d.name) for d in designs)], *cells], "<" + ">" * len(designs)), *notes]


def _name_width(designs: list[Design]) -> int:
    return max(8, *(len(name) for design in designs for name in design.metrics.COMPARED))


def _metric_row(shown: list[Design], name: str, width: int) -> list[str]:
    metrics = shown[-1].metrics
    factor: float = 1  # A count stays whole.
    label = f"{name:{width}} {metrics.COMPARED[name]}"
    if name in metrics.WIDTHS:
        unit, nyquist = frequency_unit(shown[-1])
        label, factor = (f"{label} (Hz)", nyquist / math.pi) if unit == "Hz" else (f"{label} (rad)", 1.0)
    return [label, *(metric_text(d, name, getattr(d.metrics, name) * factor, ".4e") for d in shown)]


def _other_rows(shown: list[Design]) -> dict[str, list[str]]:
    """The figures in dB, the band edges and the delay, by name."""
    metrics, (unit, nyquist) = shown[-1].metrics, frequency_unit(shown[-1])
    rows = {
        name: [label, *(figure_text(design, name) for design in shown)]
        for name, (label, _) in (metrics.FIGURES | _EVERY_FAMILY).items()
        if hasattr(shown[0].metrics, name)  # A baseline with one end kept has fewer figures.
    }
    for name, band in metrics.EDGES.items():
        edges = (getattr(design.metrics, name) / math.pi * nyquist for design in shown)
        rows[name] = [f"{band} edge ({unit})", *(f"{edge:.5g}" for edge in edges)]
    title = "delay" if len(set(delay_range(shown[-1]))) == 1 else "group delay"
    rows["delay"] = [f"{title} (samples)", *map(delay_text, shown)]
    if unit == "Hz":
        rows["delay_ms"] = [f"{title} (ms)", *(delay_text(design, 500 / nyquist) for design in shown)]
    if any(design.convention != PLAIN for design in shown):
        rows["convention"] = ["bands' convention", *(design.convention for design in shown)]
    return rows


def delay_range(design: Design) -> tuple[float, float]:
    """The round trip's delay in samples at 0 Hz, where it is least, and at the crossover, where it is greatest."""
    family = design.bank_family
    least, greatest = family.group_delay(design.taps, np.array([0, math.pi * family.crossover])).tolist()
    return least, greatest


def delay_text(design: Design, unit: float = 1) -> str:
    """The round trip's delay times `unit` or, where the phase is not linear, the range of its group delay."""
    least, greatest = delay_range(design)
    if least == greatest:
        return f"{least * unit:.{6 if unit == 1 else 4}g}"
    return f"{least * unit:.3g} to {greatest * unit:.4g}"


def _percent(fraction: float) -> str:
    return f"{100 * fraction:.3g}%"


def _margin(fraction: float) -> str:
    """How far a value is past its bound, after the word "by"."""
    if fraction == math.inf:
        return "being above zero"
    return _percent(fraction) if fraction < 1 else f"a factor of {float(f'{1 + fraction:.3g}'):,g}"


def _changed_bounds(design: Design) -> dict[str, float]:
    """The bounds that are not the baseline's own values, as multiples of them."""
    own = {name: getattr(design.baseline.metrics, name) for name in design.bounds} if design.baseline else {}
    ratios = design.ratios or {}
    factors = {name: design.bounds[name] / own[name] for name in own if ratios.get(name, name == RIPPLE) and own[name]}
    return {name: factor for name, factor in factors.items() if abs(factor - 1) > 1e-9}


def _standing(design: Design, name: str) -> str:
    if name == design.objective:
        return "" if design.search is None else "minimised"
    if name not in design.bounds:
        return ""
    factor = _changed_bounds(design).get(name)
    return standing(design, name) if factor is None else f"{standing(design, name)} ({factor:.5g})"


def conclusion(design: Design) -> list[str]:
    """What was gained or missed, and what has been proved, in plain words."""
    lines = specification.conclusion(design) if design.baseline is None else _comparison(design, design.baseline)
    if (search := design.search) is None:
        return lines
    cut_short = [_CUT_SHORT[search.ending]] if search.ending in _CUT_SHORT else []
    remarks = design.provenance.notes if design.baseline is None else ()
    return [*cut_short, *lines, *remarks, *search.proof]


def _comparison(design: Design, baseline: Design) -> list[str]:
    meaning = design.metrics.COMPARED[design.objective]
    ratio = (design.ratios or {}).get(design.objective)
    if ratio is None:
        return [f"The {meaning} of {baseline.name} is zero already, so there is nothing to improve."]
    if design.improved:
        return _gain(design, baseline, meaning, ratio)
    opening = "Nothing better was found." if design.search else f"It does not dominate {baseline.name}."
    if is_unchanged(design) and not design.missed:
        return [f"{opening} These are the baseline's own taps."]
    subject = "The closest design" if design.search else "It"
    change = f"{_percent(1 - ratio)} lower" if ratio < 1 else f"higher by {_margin(ratio - 1)}"
    if not design.missed:
        return [f"{opening} {subject} meets every bound, but its {meaning} is {change}."]
    margins = {name: f" by {_margin(over)}" for name, over in design.missed.items() if name != "vanishing_moments"}
    misses = listed([name + margins.get(name, "") for name in design.missed])
    return [f"{opening} {subject} has a {meaning} that is {change},", f"and misses {misses}."]


def _gain(design: Design, baseline: Design, meaning: str, ratio: float) -> list[str]:
    tiny = f"down to {ratio:.2g} of the baseline's" if ratio else "down to zero"
    amount = f"{_percent(1 - ratio)} lower" if ratio > 0.01 else tiny
    count = len(design.metrics.COMPARED.keys() & design.bounds.keys())
    is_plain = count > 1 and not _changed_bounds(design)
    others = f"the other {_COUNTS[count]} metrics are no worse" if is_plain else "every bound is met"
    lines = [f"The {meaning} is {amount}, and {others}."]
    if losses := _losses(design, baseline):
        lines.append(f"Given up for that: {listed(losses)}.")
    if kept := design.bank_family.kept:
        snr = baseline.metrics.snr_db
        lines += [
            f"The {kept} is unchanged. The bank's error was already {snr:.0f} dB down, so the gain will not be heard",
            f"behind a codec of under about {snr / 6.02:.0f} bits a band, or a network whose own error is larger.",
        ]
    if design.search is not None and designed_end(design).fixed is None:
        lines.append(f"Active bounds: {listed(list(design.active))}." if design.active else "No bound is active.")
    return lines


def _losses(design: Design, baseline: Design) -> list[str]:
    """Whatever is worse than in the baseline, whether or not it was bounded."""
    new, old, losses = design.metrics, baseline.metrics, []
    if _has_own_edges(design):
        edge = held_edge(design)
        if (lost := attenuation_db(baseline, edge) - attenuation_db(design, edge)) > _LEAST_LOSS_DB:
            losses.append(f"{lost:.2f} dB of attenuation from the baseline's stopband edge")
        if new.ripple_db > old.ripple_db > 0:
            losses.append(f"a peak ripple that is higher by {_margin(new.ripple_db / old.ripple_db - 1)}")
    for name, ratio in (design.ratios or {}).items():
        if ratio is not None and ratio > 1 and name in design.bounds:
            losses.append(f"a {new.COMPARED[name]} that is higher by {_margin(ratio - 1)}")
    for name, (sign, wording) in new.SPENT.items():
        if hasattr(old, name) and (lost := sign * (getattr(old, name) - getattr(new, name))) > _LEAST_LOSS_DB:
            losses.append(wording.format(lost))
    return losses


def advice(design: Design) -> list[str]:
    """What to try after a search that found nothing better, or missed its specification."""
    if design.baseline is None:
        return specification.advice(design)
    if design.improved or design.search is None or (design.ratios or {}).get(design.objective) is None:
        return []
    if design.search.ending != "finished":
        return ["Give the search more time."]
    if design.bounds.get("leak") == 0 and design.specification is None:
        return [f"Try more {option('taps')} or {option('adders')}, or allow some leak ({option('leak', 0.005)})."]
    if design.fixed is not None and "vanishing_moments" in design.missed:
        no_moments = option("bounds", {"vanishing_moments": 0})
        return [f"Integers cannot keep vanishing moments. Give them up with {no_moments}."]
    ideas = [hardware.larger_budget(design)]
    with suppress(InputError):
        longer = len(design.taps) + 2 * max(design.channels, 2)
        design.bank_family.check_length(longer)
        ideas.append(f"a longer filter ({option('taps', longer)})")
    # A specification holds the stopband, whatever the bounds on it.
    loosened = [name for name in design.metrics.TRADED if name != design.objective and design.specification is None]
    ideas += [f"a looser bound ({option('bounds', {name: '+2%'})})" for name in loosened[:1]]
    return [f"Try {', or '.join(filter(None, ideas))}."] if any(ideas) else []
