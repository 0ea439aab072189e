"""Names and comments for generated code, in which a design's name can only ever be text."""

import re
import textwrap
from collections.abc import Iterable

from qmfdesign._core.conventions import PLAIN
from qmfdesign._core.design import Design, delay_text
from qmfdesign._core.quantization import rounding_notes, unverified
from qmfdesign._formats.statement import further_settings
from qmfdesign._hardware.structure import Structure
from qmfdesign._version import __version__

_OPENINGS = ("Filter ", "The ")


def identifier(name: str) -> str:
    """A prefix that is legal in C, Verilog and VHDL. With a suffix added, it can be no keyword."""
    word = re.sub(r"[^a-z0-9]+", "_", name.lower())[:48].strip("_")
    return word if word[:1].isalpha() else f"qmf_{word}".rstrip("_")


def plain(text: str, limit: int = 80) -> str:
    """`text` with nothing that could end a comment, continue a line, or part the cells of a row."""
    return re.sub(r"[^A-Za-z0-9 ._()+-]", "_", text)[:limit]


def title(design: Design) -> list[str]:
    """Opening lines for any export. They start with our own words, so that a name cannot become a directive."""
    family = design.bank_family
    size = f"{len(design.taps)} {family.coefficient_name}, {design.family} family, {design.channels} channels"
    delay = delay_text(design, "delay {delay}", "no fixed delay") + further_settings(design)
    bands = [] if design.convention == PLAIN else [f"The bands have the signs and framing of {family.bands.owner}."]
    opening = f"Prototype {plain(design.name)}: {size}, {delay}. Written by qmfdesign {__version__}."
    return [opening, *bands, *remarks(design)]


def remarks(design: Design) -> list[str]:
    """Whether the taps come from an unverified copy, and what rounding cost them."""
    lines = [*unverified(design), *unverified(design.baseline), *rounding_notes(design)]
    # A saved design's notes are a user's text, so each must open with our own words too.
    return [", ".join(plain(part, 200) for part in line.split(", ")) for line in lines if line.startswith(_OPENINGS)]


def latency_notes(design: Design) -> list[str]:
    """A sentence on how late the signal returns, if that is the same at every frequency."""
    return delay_text(design, "The signal returns {latency} samples late.").splitlines()


def arithmetic_notes(design: Design, structure: Structure) -> list[str]:
    words = structure.words
    return [
        f"Samples have {words.sample_bits} bits and bands {words.band_bits}, both signed. Results are "
        f"{'rounded, halves upwards,' if words.rounds else 'truncated downwards'} and saturate.",
        f"A band's passband gain is {structure.band_gain:.9g}.",
        f"The gain of analysis and synthesis together is {structure.gain:.9g}.",
        *latency_notes(design),
        *structure.notes,
    ]


def wrapped(sentences: list[str]) -> list[str]:
    """Our own sentences, as lines that fit a comment."""
    return [line for text in sentences for line in textwrap.wrap(text, 114, break_on_hyphens=False) or [""]]


def indented(lines: Iterable[str], depth: int = 1) -> list[str]:
    return ["    " * depth + line if line else "" for line in lines]


def commented(mark: str, lines: list[str]) -> str:
    return "".join(f"{mark} {line}".rstrip() + "\n" for line in lines)
