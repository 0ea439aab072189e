"""Saving a design in the format that its path's suffix asks for."""

import os
from collections.abc import Callable
from pathlib import Path

from qmfdesign._design import Design
from qmfdesign._formats.document import format_document
from qmfdesign._formats.files import check_suffix, write_atomically
from qmfdesign._formats.table import GAIN_COMMENT
from qmfdesign._text import printable


def _csv(design: Design) -> str:
    return "".join(f"{tap!r}\n" for tap in design.taps.tolist())


def _commented(design: Design) -> str:
    fixed = design.fixed
    form = "at unit gain" if fixed is None else f"as integers of {fixed.bits} bits; divide by the gain below"
    heading = [f"{design.name}: all {len(design.taps)} taps, {form}", *design.caveats]
    comments = "".join(f"# {printable(line)}\n" for line in heading)
    if fixed is None:
        return comments + _csv(design)
    return f"{comments}{GAIN_COMMENT}{fixed.scale * 2**fixed.bits!r}\n" + "".join(f"{n}\n" for n in fixed.integers)


WRITERS: dict[str, Callable[[Design], str]] = {".json": format_document, ".txt": _commented, ".csv": _csv}


def encode(design: Design, path: Path) -> bytes:
    return WRITERS[check_suffix(path, WRITERS, "a design")](design).encode()


def save(design: Design, path: str | os.PathLike[str]) -> None:
    write_atomically(Path(path), encode(design, Path(path)))
