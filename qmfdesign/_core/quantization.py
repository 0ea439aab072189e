"""Plain rounding of a design's taps, with no search, and the choice of a word for it."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.budget import Budget, checked_budget
from qmfdesign._core.checks import checked_count
from qmfdesign._core.design import Design, made_from
from qmfdesign._core.errors import InputError
from qmfdesign._core.family import Found
from qmfdesign._core.fixed import Fixed, shared_zeros, shortened, widened
from qmfdesign._core.limits import MAX_BITS
from qmfdesign._core.records import Provenance
from qmfdesign._core.rounding_loss import loss_lines, shortfall

USUAL_BITS = 15
_NEARLY_FULL = 0.85  # Of the word. This costs at most 1.4 dB of rounding noise.
_ROUNDED = ", rounded"


def rounded(design: Design, budget: Budget | None, length: int, fills: bool = False) -> Design:
    """The design at this length, with each tap rounded to the budget, and compared with the original."""
    assert budget is not None
    family = design.bank_family
    ends = rounded_ends(replace(design, taps=family.resized(design.taps, length), fixed=None), budget, fills)
    # The original becomes the baseline, so what was known of its own baseline would be lost.
    notes = (*rounding_notes(design), *unverified(design.baseline))
    provenance = Provenance(kind="designed", source=design.name + _ROUNDED, notes=notes)
    result = Design(name=f"{design.name}-rounded", provenance=provenance, bank_family=family, **ends._asdict())
    return made_from(design, result)


def rounded_ends(design: Design, budget: Budget, fills: bool = False) -> Found:
    """Each of the design's prototypes, rounded to the budget: at a scale of 1, unless it `fills` the word."""

    def end(taps: Floats) -> Found:
        if not fills:
            return design.bank_family.rounded(taps, budget)
        scale = _filling_scale(taps, budget)
        fixed = design.bank_family.rounded(taps * scale, budget).fixed
        assert fixed is not None
        fixed = replace(fixed, scale=scale)
        return Found(fixed.taps, fixed)

    return end(design.taps)._replace(synthesis=design.synthesis and end(design.synthesis.taps))


def _filling_scale(taps: Floats, budget: Budget) -> float:
    """The scale at which the largest tap fills the word, or a power of two if that loses little: a shift undoes it."""
    full = float(budget.largest / 2**budget.bits / np.abs(taps).max())
    shift = 2.0 ** math.floor(math.log2(full))
    is_exact = not np.any(taps * shift * 2**budget.bits % 1)
    return shift if is_exact or shift >= _NEARLY_FULL * full else full


def unverified(design: Design | None) -> list[str]:
    """A sentence for a filter that is not a verified copy of a published one."""
    if design is None or design.provenance.kind not in ("recalled", "reconstructed"):
        return []
    return [f"Filter {design.name} is {design.provenance.kind}, and is not a verified copy."]


def rounding_notes(design: Design) -> tuple[str, ...]:
    """What a rounded design has to say of its original, and of what it lost."""
    origin = design.provenance
    return origin.notes if origin.kind == "designed" and origin.source.endswith(_ROUNDED) else ()


@dataclass(frozen=True)
class Rounding:
    """How one use of a design gets its integers.

    Attributes:
        fills: Whether the taps are scaled to fill their word.
        check: Raises `InputError` for a design whose word is too long for this use.
    """

    fills: bool = False
    check: Callable[[Design], object] = lambda design: None

    def with_integers(self, design: Design, bits: int | None) -> Design:
        """The same taps in a word of `bits`, if they are integers that fit; otherwise rounded, with notes of the loss.

        Without `bits`, integers stay as they are, and real taps get the word of `kept`.
        """
        word = None if bits is None else checked_count("bits", bits, 2, MAX_BITS)
        own = [_in_word(fixed, word) for fixed in (design.fixed, design.synthesis_fixed)]
        if None not in own:
            return replace(design, fixed=own[0], synthesis=design.synthesis and design.synthesis._replace(fixed=own[1]))
        result = self.kept(design) if word is None else self._rounded(design, word)
        notes = (*result.provenance.notes, *loss_lines(design, result))
        bounds = result.bounds if result.specification is None else {}
        return replace(result, provenance=replace(result.provenance, notes=notes), bounds=bounds)

    def kept(self, design: Design) -> Design:
        """The design in the shortest word, from 15 bits up, that keeps its figures; failing that, the closest."""
        tried: list[tuple[float, Design]] = []
        for bits in range(USUAL_BITS, MAX_BITS + 1):
            trial = self._rounded(design, bits)
            tried.append((shortfall(design, trial), trial))
            if tried[-1][0] <= 0:
                break
        for _, trial in sorted(tried, key=lambda item: item[0]):
            with suppress(InputError):
                self.check(trial)
                return trial
        return tried[0][1]

    def _rounded(self, design: Design, bits: int) -> Design:
        return rounded(design, checked_budget(bits=bits), len(design.taps), self.fills)


def _in_word(fixed: Fixed | None, bits: int | None) -> Fixed | None:
    """The same taps in a word of `bits`; None if they do not fit."""
    if fixed is None or bits is None:
        return fixed
    if max(map(abs, fixed.integers)).bit_length() - shared_zeros(fixed) > bits:
        return None
    return (widened if fixed.bits <= bits else shortened)(fixed, bits)
