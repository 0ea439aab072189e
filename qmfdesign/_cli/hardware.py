"""The part of a report that is about integer taps."""

import math
from typing import TYPE_CHECKING

from qmfdesign._cli.terminal import table
from qmfdesign._limits import DEFAULT_BITS, MAX_BITS

if TYPE_CHECKING:
    from qmfdesign._design import Design


def plain_rounding(design: "Design") -> "Design | None":
    """The baseline, rounded to the budget that the search had."""
    from qmfdesign._quantize import quantize

    if design.fixed is None or design.search is None or design.baseline is None or design.fixed.bits > MAX_BITS:
        return None
    options = design.search.options
    total = design.fixed.total_terms if options.get("fewest_terms") else options.get("total_terms")
    return quantize(
        design.baseline, terms=options.get("terms"), bits=design.fixed.bits, total_terms=total, taps=len(design.taps)
    )


def describe(design: "Design", rounded: "Design | None") -> list[str]:
    """Each tap as an integer and in CSD, the scale and the cost; nothing for real taps."""
    from qmfdesign import csd

    fixed = design.fixed
    if fixed is None:
        return []
    count = len(fixed.integers)
    taps = [["taps", "integer", "CSD", "terms"]]
    for n, value in enumerate(fixed.integers[: count // 2]):
        taps.append([f"{n}, {count - 1 - n}", str(value), csd.to_string(value), str(csd.count_terms(value))])

    forms = [fixed] if rounded is None or rounded.fixed is None else [fixed, rounded.fixed]
    costs = [
        ["cost", "this", "plain rounding"][: 1 + len(forms)],
        ["most terms in a tap", *(str(form.terms) for form in forms)],
        [f"terms in all {count} taps", *(str(form.total_terms) for form in forms)],
        ["adders, with no sharing", *(str(form.adders) for form in forms)],
    ]
    remedy = "which a shift undoes" if math.frexp(fixed.bank_gain)[0] == 0.5 else "which you must undo once"
    gain = "is 1" if fixed.bank_gain == 1 else f"is scale^2 = {fixed.bank_gain:.10g}, {remedy}"
    scale = [
        f"tap = integer / 2^{fixed.bits} / scale, with scale = {fixed.scale:.10g}.",
        f"With integer / 2^{fixed.bits} as the taps, the gain of the bank {gain}.",
    ]
    return ["", *table(taps, "<>>>"), "", *scale, "", *table(costs, "<>>")]


def larger_budget(design: "Design") -> str:
    """The opening of a list of things to try, when a search for integer taps has failed."""
    if design.fixed is None or design.search is None:
        return ""
    options, fixed = design.search.options, design.fixed
    ideas = []
    if "terms" in options:
        ideas.append(f"more terms (--terms {fixed.terms + 1})")
    if "total_terms" in options:
        ideas.append(f"more terms in all (--total-terms {fixed.total_terms + len(fixed.integers) // 2})")
    if fixed.bits < DEFAULT_BITS:
        ideas.append(f"more bits (--bits {fixed.bits + 2})")
    return "".join(f"{idea}, " for idea in ideas)
