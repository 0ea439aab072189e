"""A name, a path or an array, as a `Design`."""

import os
import warnings
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from optim._support.types import Floats
from qmfdesign._core.checks import checked_delay, command_line
from qmfdesign._core.design import Design, integer_taps
from qmfdesign._core.errors import InputError, InputWarning, option
from qmfdesign._core.metrics import BankMetrics, plain_spelling
from qmfdesign._core.reader import AVERAGED, Prototype, flaw_in, reader_of
from qmfdesign._core.records import Provenance
from qmfdesign._core.text import listed, printable, quoted
from qmfdesign._families import family_classes, family_named
from qmfdesign._families.catalog import Entry, find_entry, nearest_names
from qmfdesign._formats.files import locate, path_of
from qmfdesign._formats.read.table import COMPLEX, Table
from qmfdesign._reading.choice import choose
from qmfdesign._reading.exported import exported
from qmfdesign._reading.reading import Reading, design_of
from qmfdesign._reading.tables import Tables

Source: TypeAlias = Design | str | os.PathLike[str] | ArrayLike


class Baseline(NamedTuple):
    """A loaded source, with what a command needs to load it again. It is passed on, as a pipe can be read only once.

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
        design, given = load(source, **reading), _given(**reading)
        if "gain" in given:
            given["gain"] = float(given["gain"])
        if not isinstance(other := given.pop("synthesis", ""), str | os.PathLike):
            return cls(design, None, given)
        given |= {"synthesis": os.fspath(other)} if other else {}
        if isinstance(source, str | os.PathLike) and not (isinstance(source, str) and find_entry(source)):
            return cls(design, os.fspath(source), given)
        entry = find_entry(design.name)
        if entry is None or entry.taps != design.taps.tolist():
            return cls(design, None, given)
        if design.convention != entry.convention:
            given["convention"] = design.convention
        return cls(design, entry.name, given)

    def command(self, keywords: dict[str, Any]) -> str | None:
        """The command that improves this source with these keywords."""
        return None if self.reference is None else command_line("improve", self.reading | keywords, self.reference)


class _Request(NamedTuple):
    """`load`'s `gain` and `half`, and those of its keywords that state the kind of bank."""

    gain: float | None
    half: str | None
    kind: dict[str, Any]

    @property
    def reading(self) -> Reading:
        """How to take bare numbers. A saved or published design has its own family, so this is never built for one."""
        settings = {name: value for name, value in self.kind.items() if name != "family"}
        return Reading(family_named(self.kind.get("family"), **settings), bool(self.kind), self.gain, self.half)


def _given(**keywords: Any) -> dict[str, Any]:
    return {name: value for name, value in keywords.items() if value is not None and value is not False}


def load(
    source: Source,
    *,
    gain: float | None = None,
    half: str | None = None,
    family: str | None = None,
    channels: int | None = None,
    hop: int | None = None,
    odd: bool = False,
    analysis_only: bool = False,
    synthesis: Source | None = None,
    delay: int | None = None,
    convention: str | None = None,
) -> Design:
    """Read a filter, check that it is a prototype of its family, and bring it to unit gain.

    Args:
        source: A catalogue name in any letter case ("johnston-32e", or just "32e"), a PyWavelets name such as "db4",
            an array of taps, a `Design`, or the path of a file in any format of docs/reference/files.md. "FILE:NAME"
            picks one of several tables in a file, "FILE:A,B" joins two, and "-" is standard input.
        gain: What to divide the taps by. By default it is worked out, and `provenance.gain` reports it.
        half: Says that the source holds half of the taps: "inner-first" or "outer-first", or for a polyphase
            branch "even-taps" or "odd-taps". A half that makes a working bank is found without it.
        family: The kind of bank that the numbers are for: "qmf", "cosine", "orthogonal", "allpass", "dft" or
            "lifting". A saved design and a catalogue filter know their own.
        channels: The number of bands. More than two implies "cosine". For a DFT bank it is the size of the FFT.
        hop: The samples from one frame to the next, which implies "dft". `source` may then name a SciPy window,
            as in "hann", "sqrt-hann-400" or "kaiser:8".
        odd: Whether a DFT bank's bands are centred half a band up, with none at 0 Hz.
        analysis_only: Whether the DFT bank is a channelizer, with no synthesis.
        synthesis: A DFT bank's synthesis prototype, as another source; or "dual" for the one that suits the
            analysis window. By default a window has its dual, and any other prototype serves both ends.
            With "lifting", it and `source` are a symmetric pair of low-pass filters, which is factored into steps.
        delay: A DFT bank's delay. By default it is the one at which the prototypes reconstruct best.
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
    kind = _given(family=family, channels=channels, hop=hop, odd=odd, analysis_only=analysis_only)
    asked = _Request(gain, half, kind)
    if synthesis is not None and (reader := asked.reading.reader).from_pair is not None:
        reader.family.refuse_unsupported({"delay": delay})
        (name, first), (other, second) = _plain_filter(source), _plain_filter(synthesis)
        origin = Provenance(kind="file", source=f"{name} and {other}")
        design = design_of(Path(name).stem, reader.family, reader.from_pair(first, second), origin)
    elif synthesis is not None or delay is not None:
        design = _paired(_load(source, asked), synthesis, delay)
    else:
        design = _load(source, asked)
    return design if convention is None else replace(design, bank_family=design.bank_family.following(convention))


def evaluate(
    source: Source,
    *,
    gain: float | None = None,
    half: str | None = None,
    family: str | None = None,
    channels: int | None = None,
    hop: int | None = None,
    odd: bool = False,
    analysis_only: bool = False,
    synthesis: Source | None = None,
    delay: int | None = None,
) -> BankMetrics:
    """Measure a filter at unit gain.

    Args:
        source, gain, half, family, channels, hop, odd, analysis_only, synthesis, delay: As for `load`.

    Returns:
        Its `Metrics` or, for any bank but the symmetric QMF, that family's own.

    Examples:
        >>> round(evaluate("g722").attenuation_db, 2)
        64.23
    """
    return load(**locals()).metrics


def _plain_filter(source: Any) -> tuple[str, Floats]:
    """The name and the numbers of an array, or of a file's only or named table, with no family to judge them."""
    from qmfdesign._formats.read.file import read_file

    name, tables = "filter", []
    if not isinstance(source, str | os.PathLike):
        tables = [Table(name, _as_values(source))]
    elif (located := locate(os.fspath(source))) and not isinstance(contents := read_file(located[0]), Design):
        name, found = path_of(located[0]).name, Tables(contents.tables, located[0])
        tables = found.wholes if located[1] is None else found.called(located[1])
    if len(tables) != 1:
        raise InputError(f"{quoted(source, 200)} is not a file of one filter; FILE:NAME picks one table of several")
    if problem := tables[0].problem or flaw_in(tables[0].values.ravel()):
        raise InputError(f"{printable(name)}: {problem}")
    return name, _as_values(tables[0].values)


def _paired(design: Design, synthesis: Source | None, delay: Any) -> Design:
    """The design's analysis prototype with another synthesis prototype, or at another delay."""
    family, other = design.bank_family, design.synthesis_taps
    reader = reader_of(family).for_pair(checked_delay(delay, design.fs, family.delay_within))
    is_dual = isinstance(synthesis, str) and synthesis == "dual"
    if synthesis is not None and not is_dual:
        other = load(synthesis, family=design.family, channels=design.channels, hop=design.hop).taps
    family, found = reader.paired(design.taps, "dual" if is_dual else other)
    return Design(
        name=design.name,
        taps=design.taps,
        fixed=design.fixed,
        provenance=design.provenance,
        fs=design.fs,
        synthesis=found,
        bank_family=family,
    )


def _load(source: Source, asked: _Request) -> Design:
    if isinstance(source, str) and (entry := find_entry(source)) is not None:
        source = _published(entry, source)
    if isinstance(source, Design):
        return _whole_design(source, asked)
    if not isinstance(source, str | os.PathLike):
        attempt = choose(Tables([Table("taps", _as_values(source))]), asked.reading)
        return _warned(attempt.design("filter", Provenance(kind="array", source="an array")), depth=4)
    if (located := locate(given := os.fspath(source))) is None:
        return _from_library(given, asked)
    try:
        return _from_file(*located, asked)
    except InputError as error:
        raise InputError(f"{printable(given)}: {error}") from None


def _published(entry: Entry, typed: str) -> Design:
    is_file = os.path.isfile(typed)  # noqa: PTH113 - Path.is_file raises on a name that is too long.
    shadowed = (f"{typed} is the catalogue's; for your file, write ./{typed}",) if is_file else ()
    origin = Provenance(kind=entry.provenance, source=entry.source, notes=(*filter(None, [entry.note]), *shadowed))
    taps = np.array(entry.taps)
    family = family_named(entry.family, entry.channels, entry.delay, convention=entry.convention, **entry.settings)
    family, synthesis = reader_of(family).paired(taps, np.array(entry.synthesis or entry.taps))
    return design_of(entry.name, family, Prototype(taps), origin, synthesis=synthesis)


def _whole_design(design: Design, asked: _Request) -> Design:
    """A design that knows its own family, which must be any that was asked for, at the gain that was asked for."""
    gain, half, kind = asked
    if half is not None:
        raise InputError(f"{quoted(design.name)} holds all of its taps; leave out {option('half')}")
    own = asdict(design.bank_family) | {"family": design.family, "hop": design.hop}
    stated = kind | {"family": plain_spelling(kind.get("family", design.family))}
    if any(value != own.get(name) for name, value in stated.items()):
        given = listed([option(name) for name in dict.fromkeys(["family", "channels", *kind])])
        hop = "" if design.hop == design.channels else f" with a hop of {design.hop}"
        raise InputError(
            f"{quoted(design.name)} is a {design.channels}-channel {design.family} bank{hop}; leave out {given}"
        )
    if gain is None:
        return design
    reader = reader_of(design.bank_family)
    prototype = reader.read(design.taps, gain)
    # A second prototype stays, at the gain that its family gives it beside the new taps.
    synthesis = design.synthesis and (reader.paired(prototype.taps, design.synthesis_taps)[1] or design.synthesis)
    rescaled = design_of(design.name, design.bank_family, prototype, design.provenance, synthesis=synthesis)
    rescaled = replace(rescaled, fs=design.fs)
    if (integers := integer_taps(design)) is None:
        return rescaled
    fixed = replace(integers, scale=integers.scale * gain)
    return replace(rescaled, taps=fixed.taps, fixed=fixed)


def _from_library(name: str, asked: _Request) -> Design:
    """The window, the wavelet or the formula of this name."""
    if "hop" in asked.kind and (window := (reader := asked.reading.reader).from_window(name)) is not None:
        prototype, origin = reader.read(window, asked.gain), Provenance(kind="recomputed", source="SciPy's window")
        family, dual = reader.paired(prototype.taps, "dual")
        return design_of(name.lower(), family, prototype, origin, synthesis=dual)
    for library in family_classes():
        if (found := reader_of(library()).from_library(name)) is not None:
            taps, origin, family = found
            return _whole_design(design_of(name.lower(), family, reader_of(family).read(taps, None), origin), asked)
    near = nearest_names(Path(name).stem)
    hint = f"Did you mean {' or '.join(near)}? " if near else ""
    raise InputError(
        f"{quoted(name, 200)} is not a file, nor a name in the catalogue. {hint}`qmfdesign list` shows the names"
    )


def _from_file(file: str, choice: str | None, asked: _Request) -> Design:
    from qmfdesign._formats.read.file import read_file  # A catalogue name needs none of the readers.

    contents, path = read_file(file), path_of(file)
    if isinstance(contents, Design):
        if choice is not None:
            raise InputError(f"a design document holds one filter; leave out {quoted(f':{choice}')}")
        return _whole_design(contents, asked)
    tables, stated = Tables(contents.tables, file), contents.statement
    reading, origin = asked.reading, Provenance(kind="file", source=path.name)
    if stated is not None and (choice is None or (stated.gain and not reading.is_stated)):
        return exported(path.stem, tables.called(choice) if choice else tables.wholes, stated, reading, origin)
    return _warned(choose(tables, reading, choice, is_code=contents.is_code).design(path.stem, origin), depth=5)


def _warned(design: Design, depth: int) -> Design:
    """`design`, after a warning of any repair, at the caller of `load`, which is `depth` frames up."""
    for note in design.provenance.notes:
        if note.endswith(AVERAGED):
            warnings.warn(note, InputWarning, stacklevel=depth)
    return design


def _as_values(source: ArrayLike) -> Floats:
    values = np.array(0.0)
    with suppress(TypeError, ValueError, OverflowError):
        given = np.asarray(source)
        values = given if given.dtype.kind == "c" else given.astype(np.float64)
    if values.dtype.kind == "c":
        raise InputError(COMPLEX)
    if values.ndim == 0:
        raise InputError(f"expected a catalogue name, a path or a list of real taps; got {quoted(repr(source))}")
    if values.size and values.size != max(values.shape):
        raise InputError(f"the taps must be one row or one column; got shape {values.shape}")
    return values.ravel()
