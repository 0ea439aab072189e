"""`Reading`: how one table's numbers are to be taken, and the design that comes of them."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.form import Found
from qmfdesign._core.reader import Prototype, Reader, Verdict, flaw_in, reader_of
from qmfdesign._core.records import Provenance
from qmfdesign._formats.read.table import Table
from qmfdesign._reading.layouts import HALVES, Layout, layouts

# A shorter table can work by chance in some layout. Twice this is needed where the verdict is not `is_telling`.
_SHORTEST_REARRANGED = 8


class Attempt(NamedTuple):
    """A table in its best layout, with the family's verdict. If no layout is a prototype, `refusal` says why."""

    reading: "Reading"
    table: Table
    layout: Layout
    verdict: Verdict = Verdict(works=False, merit_db=-np.inf)
    refusal: str = ""
    advice: str = ""

    def can_be_measured(self) -> bool:
        """Whether a design can hold the values, whatever the verdict."""
        with suppress(InputError):
            return len(self.layout.values) > 0 and bool(self.reading.reader.read(self.layout.values, None))
        return False

    def design(self, name: str, origin: Provenance, bits: int | None = None, synthesis: Found | None = None) -> Design:
        """The design that has these taps, with notes of what was assumed."""
        reader, gain, scale = self.reading.reader, self.reading.gain, self.table.scale
        if scale != 1:  # It joins the gain, so that integers stay exact.
            gain = reader.read(self.layout.values * scale, gain).gain / scale
        prototype = reader.read(self.layout.values, gain)
        remark = f"It is measured as you asked, but {self.refusal}." if self.refusal else self.verdict.remark
        origin = replace(origin, gain=scale, notes=(*self.table.notes, *self.layout.notes))
        prototype = prototype._replace(notes=(*prototype.notes, remark, self.advice))
        return design_of(name, reader.family, prototype, origin, bits, synthesis)


@dataclass(frozen=True)
class Reading:
    """The family that the numbers are for, whether the user has said so, and `load`'s `gain` and `half`."""

    family: Family
    is_stated: bool = False
    gain: float | None = None
    half: str | None = None

    def __post_init__(self) -> None:
        halves = [half for half in HALVES if half in self.reader.layouts]
        if self.half not in (None, *halves):
            remedy = f"give one of {', '.join(halves)}" if halves else "leave it out"
            raise InputError(f"{option('half', self.half)} does not apply to the {self.family.name} family; {remedy}")

    @property
    def reader(self) -> Reader[Family]:
        return reader_of(self.family)

    @property
    def bank(self) -> str:
        return f"{self.family.channels}-channel {self.family.name} bank"

    def attempt(self, table: Table, *, is_named: bool = False, is_alone: bool = False) -> Attempt:
        """The table's best layout. A rearranged one must work, unless the user has said what kind of bank it is."""
        with np.errstate(over="ignore"):
            if problem := table.problem or flaw_in(table.values.ravel() * table.scale):
                return Attempt(self, table, Layout(np.empty(0)), refusal=problem)
        tried = []
        for layout in layouts(table.values, self.reader, self.half):
            try:
                one = Attempt(self, table, layout, self.reader.judge(layout.values))
            except InputError as error:
                one = Attempt(self, table, layout, refusal=str(error))
            if one.verdict.works and not layout.notes:
                return one
            is_meant = one.verdict.works or (self.is_stated and one.verdict.is_telling and not one.refusal)
            shortest = _SHORTEST_REARRANGED if one.verdict.is_telling else 0 if is_alone else 2 * _SHORTEST_REARRANGED
            is_likely = is_meant and len(layout.values) >= shortest
            if is_likely or is_named or self.half or not layout.is_rearranged:
                tried.append(one)
        return max(tried, key=lambda one: (one.verdict.works, np.round(one.verdict.merit_db)))


def design_of(
    name: str,
    family: Family,
    prototype: Prototype,
    origin: Provenance,
    bits: int | None = None,
    synthesis: Found | None = None,
) -> Design:
    """The design that has these taps, with their integers if they are any."""
    family, notes = prototype.family or family, (*origin.notes, *filter(None, prototype.notes))
    if synthesis is None:
        family, synthesis = reader_of(family).paired(prototype.taps, None)
    return Design(
        name=name,
        taps=prototype.taps,
        provenance=replace(origin, gain=origin.gain * prototype.gain, notes=notes),
        fixed=family.form.integers_in(prototype.values, prototype.gain, bits),
        objective=family.metrics_type.OBJECTIVE,
        synthesis=synthesis,
        bank_family=family,
    )
