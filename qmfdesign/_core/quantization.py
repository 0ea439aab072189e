"""Plain rounding of a design's taps, with no search, and the choice of a word for it."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.budget import Budget
from qmfdesign._core.checks import checked_count
from qmfdesign._core.design import Design, made_from
from qmfdesign._core.errors import InputError
from qmfdesign._core.fixed import shared_zeros, shortened, widened
from qmfdesign._core.form import Found
from qmfdesign._core.limits import MAX_BITS
from qmfdesign._core.records import Provenance
from qmfdesign._core.rounding_loss import loss_lines, shortfall

USUAL_BITS = 15
_NEARLY_FULL = 0.85  # Of the word. This costs at most 1.4 dB of rounding noise.
_ROUNDED = ", rounded"


def rounded(design: Design, budget: Budget | None, length: int) -> Design:
    """The design at this length, rounded to the budget and compared with the original. A kept end's integers stay."""
    assert budget is not None
    resized = design
    if length != len(design.taps):
        resized = replace(design, taps=design.bank_family.resized(design.taps, length), fixed=None)
    form = design.bank_family.form
    ends = each_end(resized, lambda end, is_kept: end if is_kept and end.fixed else form.rounded(end.taps, budget))
    return _with_ends(design, ends)


def each_end(design: Design, change: Callable[[Found, bool], Found]) -> Found:
    """The design's prototypes after a change, which is told whether each is a kept one."""
    kept = design.bank_family.kept
    synthesis = design.synthesis and change(design.synthesis, kept == "synthesis")
    return change(Found(design.taps, design.fixed), kept == "analysis")._replace(synthesis=synthesis)


def _with_ends(design: Design, ends: Found) -> Design:
    # The original becomes the baseline, so what was known of its own baseline would be lost.
    notes = (*rounding_notes(design), *unverified(design.baseline))
    provenance = Provenance(kind="designed", source=design.name + _ROUNDED, notes=notes)
    name, family = f"{design.name}-rounded", design.bank_family
    return made_from(design, Design(name=name, provenance=provenance, bank_family=family, **ends._asdict()))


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
        fitted = replace(design, **each_end(design, partial(_in_word, word))._asdict())
        if fitted.fixed is not None and fitted.synthesis_fixed is not None:
            return fitted
        result = self.kept(design) if word is None else self._rounded(design, word, shortens=True)
        notes = (*result.provenance.notes, *loss_lines(design, result))
        bounds = result.bounds if result.specification is None else {}
        return replace(result, provenance=replace(result.provenance, notes=notes), bounds=bounds)

    def kept(self, design: Design, shortens: bool = False) -> Design:
        """The design in the shortest word, from 15 bits up, that keeps its figures; failing that, the closest.

        Integers that it already has stay, unless it `shortens` those that do not fit.
        """
        tried: list[tuple[float, Design]] = []
        for bits in range(USUAL_BITS, MAX_BITS + 1):
            trial = self._rounded(design, bits, shortens)
            tried.append((shortfall(design, trial), trial))
            if tried[-1][0] <= 0:
                break
        for _, trial in sorted(tried, key=lambda item: item[0]):
            with suppress(InputError):
                self.check(trial)
                return trial
        return tried[0][1]

    def _rounded(self, design: Design, bits: int, shortens: bool) -> Design:
        """The design with each end that has no integers rounded to `bits`. `shortens` is as for `kept`."""
        form, budget = design.bank_family.form, Budget(terms=bits // 2 + 1, bits=bits)

        def with_word(end: Found, is_kept: bool) -> Found:
            end = _in_word(bits if shortens else None, end, is_kept)
            if end.fixed is not None:
                return end
            if not self.fills:
                return form.rounded(end.taps, budget)
            scale = _filling_scale(end.taps, budget)
            fixed = form.rounded(end.taps * scale, budget).fixed
            assert fixed is not None
            return Found(fixed.taps / scale, replace(fixed, scale=scale))

        return _with_ends(design, each_end(design, with_word))


def _in_word(bits: int | None, end: Found, is_kept: bool) -> Found:
    """The same integers in a word of `bits`. If they do not fit they are dropped, unless they must be kept."""
    fixed = end.fixed
    if fixed is None or bits is None:
        return end
    if max(map(abs, fixed.integers)).bit_length() - shared_zeros(fixed) > bits:
        return end if is_kept else Found(end.taps)
    return Found(end.taps, (widened if fixed.bits <= bits else shortened)(fixed, bits))


def _filling_scale(taps: Floats, budget: Budget) -> float:
    """The scale at which the largest tap fills the word, or a power of two if that loses little: a shift undoes it."""
    full = float(budget.largest / 2**budget.bits / np.abs(taps).max())
    shift = 2.0 ** math.floor(math.log2(full))
    is_exact = not np.any(taps * shift * 2**budget.bits % 1)
    return shift if is_exact or shift >= _NEARLY_FULL * full else full
