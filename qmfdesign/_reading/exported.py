"""Reading one of qmfdesign's own exports back as the bank that it states."""

import inspect
import re
from dataclasses import replace

import numpy as np

from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.fixed import recognise
from qmfdesign._core.form import Found
from qmfdesign._core.reader import flaw_in, reader_of
from qmfdesign._core.records import Provenance
from qmfdesign._families import family_classes, family_named
from qmfdesign._formats.read.table import Table
from qmfdesign._formats.statement import Statement
from qmfdesign._reading.choice import choose
from qmfdesign._reading.layouts import Layout
from qmfdesign._reading.reading import Attempt, Reading
from qmfdesign._reading.tables import Tables

# What the exports call the prototype, the most exact form first; and the low band's filter, which may be that too.
_PROTOTYPE = r"integers|(?:.*_)?(?<!synthesis_)(?:prototype|taps)|coefficients"
_LOW_BAND = r"h0|analysis\[0\]|.*analysis_low"


def exported(name: str, tables: list[Table], stated: Statement, reading: Reading, origin: Provenance) -> Design:
    """The design in an export, with its stated family and gain unless the user gives others or has rescaled it."""
    own, second = _called(_PROTOTYPE, tables), next(iter(_called(".*synthesis_prototype", tables)), None)
    length = stated.length or sum(table.values.size for table in (own or tables)[:1])
    family = _family(stated, length) or reading.family
    if not reading.is_stated or reading.bank == Reading(family).bank:
        reading = replace(reading, family=family)
    has_two = reading.family.kept or (stated.settings.get("prototypes") == 2 and not reading.is_stated)
    if has_two and not (second and stated.gain):
        raise InputError(
            f"this is qmfdesign's export of a {reading.bank} with two prototypes, in a form that cannot give both "
            "back; give the saved design, or an export as npz"
        )
    if not own and "low-band" in reader_of(family).layouts:
        own = _called(_LOW_BAND, tables)
    own = [_as_prototype(table, stated) for table in own[:1] or tables]
    if stated.gain and len(own) == 1 and reading.family is family and not reading.half and _is_whole(own[0], stated):
        attempt = Attempt(reading, own[0], Layout(own[0].values))
    else:
        attempt, second = _in_a_layout(own, stated, reading), None
    values, bits = attempt.layout.values, None
    natural = (stated.gain or 1) if second else reading.reader.read(values, None).gain
    # A gain that is measured triples with the values. One that does not is a guess, and the stated gain overrules it.
    is_guessed = not second and natural != 1 and abs(reading.reader.read(3 * values, None).gain / natural - 3) > 0.1
    is_kept = (stated.gain and is_guessed) or abs((stated.gain or 1) / natural - 1) < 0.05
    if reading.gain is None and is_kept:
        attempt, bits = attempt._replace(reading=replace(reading, gain=stated.gain or 1.0)), stated.bits
    return attempt.design(name, origin, bits, None if second is None else _synthesis(second, tables, bits))


def _synthesis(taps: Table, tables: list[Table], bits: int | None) -> Found:
    """The second prototype, which is at unit gain, with its integers if the export has them too."""
    for integers in _called("synthesis_integers", tables):
        if fixed := recognise(integers.values, integers.values.sum() / taps.values.sum(), bits):
            return Found(fixed.taps, fixed)
    return Found(taps.values)


def _called(pattern: str, tables: list[Table]) -> list[Table]:
    found = [one for table in tables for one in (table, *table.parts) if re.fullmatch(pattern, one.name, re.IGNORECASE)]
    return sorted(found, key=lambda table: table.name != "integers")


def _as_prototype(table: Table, stated: Statement) -> Table:
    if stated.is_one_end:
        table = table.noting(f"The file holds only one of two prototypes; give the other with {option('synthesis')}.")
    if table.name.endswith("analysis_low"):  # CMSIS-DSP stores the last tap first.
        return replace(table, values=table.values[::-1])
    if stated.high_pass:
        signed = replace(table, values=table.values.ravel() * (-1) ** np.arange(table.values.size) + 0.0)
        return signed.noting("The file holds H(-z); every second tap was negated, to give the prototype.")
    return table


def _is_whole(table: Table, stated: Statement) -> bool:
    """Whether this is still the list that was written, and no high band's filter, whose taps sum to nearly zero."""
    values = table.values
    is_list = not table.problem and values.ndim == 1 and stated.length in (None, len(values)) and not flaw_in(values)
    return is_list and abs(values.sum()) > 0.05 * np.abs(values).max()


def _in_a_layout(tables: list[Table], stated: Statement, reading: Reading) -> Attempt:
    """The prototype in an export for another program, if one of the stated length can be found there."""
    try:
        attempt = choose(Tables(tables), reading) if tables else None
        if attempt and (stated.gain or stated.length == len(attempt.layout.values)):
            return attempt
    except InputError:
        if stated.gain or reading.half or reading.family.name != stated.family:
            raise
    raise InputError(
        f"this is qmfdesign's export of a {reading.bank}, in a form for other tools that does not list its "
        f"{reading.family.coefficient_name}; give the saved design, or an export as txt"
    )


def _family(stated: Statement, length: int) -> Family | None:
    """The stated family, with its stated settings. Unless one end was kept, a delay of ``length - 1`` is none."""
    for kind in family_classes():
        if kind.name == stated.family:
            names = {*inspect.signature(kind.configured).parameters, "convention"} - {*kind.unsupported}
            settings = {name: value for name, value in stated.settings.items() if name in names}
            if settings.get("delay") == length - 1 and "kept" not in settings:
                return family_named(kind.name, **settings | {"delay": None}).at_length(length)
            return family_named(kind.name, **settings)
    return None
