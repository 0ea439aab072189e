"""Saving a design in the format that its path's suffix asks for."""

import os
from collections.abc import Callable
from pathlib import Path

from qmfdesign._design import Design
from qmfdesign._formats.document import format_document
from qmfdesign._formats.files import check_suffix, write_atomically
from qmfdesign._text import printable


def _csv(design: Design) -> str:
    return "".join(f"{tap!r}\n" for tap in design.taps.tolist())


def _commented(design: Design) -> str:
    heading = [f"{design.name}: all {len(design.taps)} taps, at unit gain", *design.caveats]
    return "".join(f"# {printable(line)}\n" for line in heading) + _csv(design)


WRITERS: dict[str, Callable[[Design], str]] = {".json": format_document, ".txt": _commented, ".csv": _csv}


def encode(design: Design, path: Path) -> bytes:
    return WRITERS[check_suffix(path, WRITERS, "a design")](design).encode()


def save(design: Design, path: str | os.PathLike[str]) -> None:
    write_atomically(Path(path), encode(design, Path(path)))
