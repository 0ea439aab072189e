"""A name, a path or an array, as a `Design`."""

import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from optim._support.types import Floats
from qmfdesign._core.checks import command_line
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, InputWarning, option
from qmfdesign._core.family import AVERAGED, Prototype
from qmfdesign._core.metrics import BankMetrics, plain_spelling
from qmfdesign._core.records import Provenance
from qmfdesign._core.text import printable, quoted
from qmfdesign._families import family_classes, family_named
from qmfdesign._families.catalog import Entry, find_entry, nearest_names
from qmfdesign._formats.files import locate, path_of
from qmfdesign._formats.read.file import read_file
from qmfdesign._formats.read.table import COMPLEX, Table
from qmfdesign._reading.choice import choose
from qmfdesign._reading.exported import exported
from qmfdesign._reading.reading import Reading, design_of
from qmfdesign._reading.tables import Tables

Source: TypeAlias = Design | str | os.PathLike[str] | ArrayLike


class Baseline(NamedTuple):
    """A source that has been loaded, which a pipe can be only once, and what repeats that in a command.

    Attributes:
        reference: What to type for the source, if anything can be.
        reading: The keywords of `load` that were given.
    """

    design: Design
    reference: str | None
    reading: dict[str, Any]

    @classmethod
    def of(cls, source: "Source | Baseline", **reading: Any) -> "Baseline":
        if isinstance(source, Baseline):
            return source
        design = load(source, **reading)
        given = {name: float(v) if name == "gain" else v for name, v in reading.items() if v is not None}
        if isinstance(source, str | os.PathLike) and not (isinstance(source, str) and find_entry(source)):
            return cls(design, os.fspath(source), given)
        entry = find_entry(design.name)
        return cls(design, entry.name if entry and entry.taps == design.taps.tolist() else None, given)

    def command(self, keywords: dict[str, Any]) -> str | None:
        """The command that improves this source with these keywords."""
        return None if self.reference is None else command_line("improve", self.reading | keywords, self.reference)


def load(
    source: Source,
    *,
    gain: float | None = None,
    half: str | None = None,
    family: str | None = None,
    channels: int | None = None,
    convention: str | None = None,
) -> Design:
    """Read a filter, check that it is a prototype of its family, and bring it to unit gain.

    Args:
        source: A catalogue name in any letter case ("johnston-32e", or just "32e"), a PyWavelets
            name such as "db4", an array of taps, a
            `Design`, or the path of a file in any format of docs/reference/files.md. "FILE:NAME" picks one of several
            tables in a file, "FILE:A,B" joins two, and "-" is standard input.
        gain: What to divide the taps by. By default it is worked out, and `provenance.gain` reports it.
        half: Says that the source holds half of the taps: "inner-first" or "outer-first", or for a polyphase
            branch "even-taps" or "odd-taps". A half that makes a working bank is found without it.
        family: The kind of bank that the numbers are for: "qmf", "cosine", "orthogonal" or "allpass". A saved design
            and a catalogue filter know their own.
        channels: The number of bands. More than two implies "cosine".
        convention: Whose signs and framing the bands have: "sbc", "mpeg", "dts", or another of
            docs/guide/codecs.md. By default it is a saved design's or a catalogue filter's own, and otherwise "plain".

    Returns:
        The filter, with where it came from.

    Raises:
        InputError: With the cause and the remedy, if the source cannot be used.

    Examples:
        >>> load([-3, 67, 67, -3], gain=128).taps
        array([-0.0234375,  0.5234375,  0.5234375, -0.0234375])
    """
    if convention is not None:
        design = load(source, gain=gain, half=half, family=family, channels=channels)
        return replace(design, bank_family=design.bank_family.following(convention))
    if isinstance(source, str) and (entry := find_entry(source)) is not None:
        source = _published(entry, source)
    if isinstance(source, Design):
        return _whole_design(source, gain, half, family, channels)
    if isinstance(source, str | os.PathLike):
        return _load_file(os.fspath(source), gain, half, family, channels)
    attempt = choose(Tables([Table("taps", _as_values(source))]), _reading(gain, half, family, channels))
    return _warned(attempt.design("filter", Provenance(kind="array", source="an array")), depth=3)


def evaluate(
    source: Source,
    *,
    gain: float | None = None,
    half: str | None = None,
    family: str | None = None,
    channels: int | None = None,
) -> BankMetrics:
    """Measure a filter at unit gain.

    Args:
        source: As for `load`.
        gain: As for `load`.
        half: As for `load`.
        family: As for `load`.
        channels: As for `load`.

    Returns:
        Its `Metrics` or, for any bank but the symmetric QMF, that family's own.

    Examples:
        >>> round(evaluate("g722").attenuation_db, 2)
        64.23
    """
    return load(source, gain=gain, half=half, family=family, channels=channels).metrics


def _reading(gain: float | None, half: str | None, family: Any, channels: Any) -> Reading:
    return Reading(family_named(family, channels), (family, channels) != (None, None), gain, half)


def _published(entry: Entry, typed: str) -> Design:
    shadowed = (f"{typed} is the catalogue's; for your file, write ./{typed}",) if _is_file(typed) else ()
    origin = Provenance(kind=entry.provenance, source=entry.source, notes=(*filter(None, [entry.note]), *shadowed))
    taps = np.array(entry.taps)
    family = family_named(entry.family, entry.channels, entry.delay, convention=entry.convention)
    return design_of(entry.name, family, Prototype(taps, 1.0, None, taps), origin)


def _is_file(path: str) -> bool:
    return os.path.isfile(path)  # noqa: PTH113 - Path.is_file raises on a name that is too long.


def _whole_design(design: Design, gain: float | None, half: str | None, family: Any, channels: Any) -> Design:
    if half is not None:
        raise InputError(f"{quoted(design.name)} holds all of its taps; leave out {option('half')}")
    if plain_spelling(family or design.family) != design.family or channels not in (None, design.channels):
        raise InputError(
            f"{quoted(design.name)} is a {design.channels}-channel {design.family} bank; leave out {option('family')} "
            f"and {option('channels')}"
        )
    if gain is None:
        return design
    rescaled = design_of(design.name, design.bank_family, design.bank_family.read(design.taps, gain), design.provenance)
    if design.fixed is None or not design.bank_family.integers_are_taps:
        return rescaled
    fixed = replace(design.fixed, scale=design.fixed.scale * gain)
    return replace(rescaled, taps=fixed.taps, fixed=fixed)


def _load_file(given: str, gain: float | None, half: str | None, family: Any, channels: Any) -> Design:
    located = locate(given)
    if located is None:
        for kind in family_classes():
            if (found := kind.from_library(given)) is not None:
                taps, origin, count = found
                own = kind.configured(count, None)
                design = design_of(given.lower(), own, own.read(taps, None), origin)
                return _whole_design(design, gain, half, family, channels)
        near = nearest_names(Path(given).stem)
        hint = f"Did you mean {' or '.join(near)}? " if near else ""
        raise InputError(
            f"{quoted(given, 200)} is not a file, nor a name in the catalogue. {hint}`qmfdesign list` shows the names"
        )
    (file, choice), path = located, path_of(located[0])
    try:
        contents, origin = read_file(file), Provenance(kind="file", source=path.name)
        if isinstance(contents, Design):
            if choice is not None:
                raise InputError(f"a design document holds one filter; leave out {quoted(f':{choice}')}")
            return _whole_design(contents, gain, half, family, channels)
        reading = _reading(gain, half, family, channels)
        tables, stated = Tables(contents.tables, file), contents.statement
        if stated is not None and (choice is None or (stated.gain and not reading.is_stated)):
            return exported(path.stem, tables.called(choice) if choice else tables.wholes, stated, reading, origin)
        return _warned(choose(tables, reading, choice, is_code=contents.is_code).design(path.stem, origin), depth=4)
    except InputError as error:
        raise InputError(f"{printable(given)}: {error}") from None


def _warned(design: Design, depth: int) -> Design:
    """`design`, after a warning of any repair, at the caller of `load`, which is `depth` frames up."""
    for note in design.provenance.notes:
        if note.endswith(AVERAGED):
            warnings.warn(note, InputWarning, stacklevel=depth)
    return design


def _as_values(source: ArrayLike) -> Floats:
    try:
        values = np.asarray(source)
        if values.dtype.kind == "c":
            raise InputError(COMPLEX)
        values = values.astype(np.float64)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        values = np.array(0.0)
    if values.ndim == 0:
        raise InputError(f"expected a catalogue name, a path or a list of real taps; got {quoted(repr(source))}")
    if values.size and values.size != max(values.shape):
        raise InputError(f"the taps must be one row or one column; got shape {values.shape}")
    return values.ravel()
