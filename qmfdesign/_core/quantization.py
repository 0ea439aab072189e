"""Plain rounding of a design's taps, with no search, and the choice of a word for it."""

from collections.abc import Callable
from dataclasses import replace

from qmfdesign._core.budget import Budget, checked_budget
from qmfdesign._core.checks import checked_count
from qmfdesign._core.design import Design, made_from
from qmfdesign._core.errors import InputError
from qmfdesign._core.family import Found
from qmfdesign._core.fixed import shared_zeros, shortened, widened
from qmfdesign._core.limits import MAX_BITS
from qmfdesign._core.records import Provenance
from qmfdesign._core.rounding_loss import loss_lines, shortfall

USUAL_BITS = 15
_ROUNDED = ", rounded"


def rounded(design: Design, budget: Budget | None, length: int) -> Design:
    """The design at this length, with each tap rounded to the budget, and compared with the original."""
    assert budget is not None
    family = design.bank_family
    ends = rounded_ends(replace(design, taps=family.resized(design.taps, length), fixed=None), budget)
    # The original becomes the baseline, so what was known of its own baseline would be lost.
    notes = (*rounding_notes(design), *unverified(design.baseline))
    provenance = Provenance(kind="designed", source=design.name + _ROUNDED, notes=notes)
    result = Design(name=f"{design.name}-rounded", provenance=provenance, bank_family=family, **ends._asdict())
    return made_from(design, result)


def rounded_ends(design: Design, budget: Budget) -> Found:
    """Each of the design's prototypes, rounded to the budget."""
    family = design.bank_family
    synthesis = design.synthesis and family.rounded(design.synthesis.taps, budget)
    return family.rounded(design.taps, budget)._replace(synthesis=synthesis)


def unverified(design: Design | None) -> list[str]:
    """A sentence for a filter that is not a verified copy of a published one."""
    if design is None or design.provenance.kind not in ("recalled", "reconstructed"):
        return []
    return [f"Filter {design.name} is {design.provenance.kind}, and is not a verified copy."]


def rounding_notes(design: Design) -> tuple[str, ...]:
    """What a rounded design has to say of its original, and of what it lost."""
    origin = design.provenance
    return origin.notes if origin.kind == "designed" and origin.source.endswith(_ROUNDED) else ()


def with_integers(design: Design, bits: int | None, check: Callable[[Design], object] = lambda design: None) -> Design:
    """The same taps in a word of `bits`, if they are integers that fit; otherwise rounded, with notes of the loss.

    Without `bits`, integers stay as they are, and real taps get the word of `kept_rounding`.
    """
    if bits is None:
        if design.fixed is not None:
            return design
        result = kept_rounding(design, check)
    else:
        if design.fixed is not None:
            needed = max(map(abs, design.fixed.integers)).bit_length() - shared_zeros(design.fixed)
            word = checked_count("bits", bits, 2, MAX_BITS)
            if needed <= word:
                return replace(design, fixed=(widened if design.fixed.bits <= word else shortened)(design.fixed, word))
        result = rounded(design, checked_budget(bits=bits), len(design.taps))
    notes = (*result.provenance.notes, *loss_lines(design, result))
    return replace(result, provenance=replace(result.provenance, notes=notes))


def kept_rounding(design: Design, check: Callable[[Design], object] = lambda design: None) -> Design:
    """The design in the shortest word, from 15 bits up, that keeps its figures; failing that, the closest.

    `check` raises `InputError` for a word that is too long for its use, which ends the search.
    """
    tried: list[tuple[float, Design]] = []
    for bits in range(USUAL_BITS, MAX_BITS + 1):
        trial = rounded(design, checked_budget(bits=bits), len(design.taps))
        if tried:
            try:
                check(trial)
            except InputError:
                break
        tried.append((shortfall(design, trial), trial))
        if tried[-1][0] <= 0:
            break
    return min(tried, key=lambda item: item[0])[1]
