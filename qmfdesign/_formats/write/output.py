"""From a design and a format to files on the disk."""

import os
import re
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import fields, replace
from functools import partial
from pathlib import Path

from qmfdesign._core.checks import checked_count
from qmfdesign._core.design import Design, designed_end, integer_form
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.limits import MAX_BITS
from qmfdesign._core.quantization import Rounding
from qmfdesign._core.text import file_stem, quoted
from qmfdesign._formats.document import format_document
from qmfdesign._formats.files import atomic_file, check_suffix, make_folder, write_atomically
from qmfdesign._formats.registry import PRECISION, SAVED, ExportOptions, Format, call
from qmfdesign._hardware.arithmetic import arithmetic_of
from qmfdesign._hardware.model import structure_of


def document(design: Design, options: ExportOptions) -> str:
    return format_document(design)


def encode(design: Design, path: Path) -> bytes:
    """What `save` would write."""
    return call(SAVED[check_suffix(path, SAVED, "a design")].writer, design, ExportOptions()).encode()


def save(design: Design, path: str | os.PathLike[str]) -> None:
    write_atomically(Path(path), encode(design, Path(path)))


def file_path(path: str | os.PathLike[str]) -> Path | None:
    """None if `path` ends in a slash, and so is a folder. A Path would drop the slash."""
    return None if os.fspath(path).endswith(("/", os.sep)) else Path(path)


def rounding_for(design: Design, format: Format, options: ExportOptions) -> Rounding:
    """A format with a word of its own also has its own binary point, so there the taps keep their scale."""
    return Rounding(arithmetic_of(design).fills_word and not format.word, partial(_check_word, format, options))


def needs_integers(design: Design, format: Format, options: ExportOptions) -> bool:
    """Where a Q15 table is not the design's own taps, rounding the design first would round twice."""
    is_asked = any(getattr(options, name) is not None for name in ("bits", *PRECISION))
    if "precision" in format.options and options.precision is None and designed_end(design).fixed is not None:
        return True  # Integer taps give integer code, even if a kept end has none yet.
    return is_asked or (format.integers and (not format.word or arithmetic_of(design).is_mirrored))


def _check_word(format: Format, options: ExportOptions, design: Design) -> None:
    """Refuse integer taps that are too long for the format, or for the sums of a bank in it."""
    if format.word and integer_form(design).bits > format.word:
        raise InputError(f"the {format.name} format is Q{format.word}")
    call(format.check, design)
    if "sample_bits" in format.options:
        structure_of(design, options)


def _checked_name(name: object) -> str:
    if not isinstance(name, str) or not re.search("[A-Za-z0-9]", name):
        raise InputError(f"{option('name')} needs a letter from A to Z or a digit, as in my_bank; got {quoted(name)}")
    return name


def render(
    design: Design, format: Format, options: ExportOptions, file: Path | None
) -> tuple[Design, dict[str, bytes]]:
    """The design after any rounding, and the content of each file by its default name."""
    given = [field.name for field in fields(options) if getattr(options, field.name) != field.default]
    if unused := [name for name in given if name not in (*format.options, "bits", "name")]:
        raise InputError(f"{option(unused[0])} does not apply to the {format.name} format; leave it out")
    bits = format.word if options.bits is None else checked_count("bits", options.bits, 2, MAX_BITS)
    if format.word and bits and bits > format.word:
        raise InputError(f"the {format.name} format is Q{format.word}; give {option('bits', format.word)} or fewer")
    if needs_integers(design, format, options):
        design = rounding_for(design, format, options).with_integers(design, bits)
    if options.name is not None:
        design = replace(design, name=_checked_name(options.name))
    call(format.check, design)
    if format.output == "folder":
        main_file = file.name if file is not None and file.suffix.lower() in format.suffixes else None
        files = call(format.writer, design, options, main_file)
    else:
        files = {file_stem(design.name) + format.suffixes[0]: call(format.writer, design, options)}
    return design, {name: data.encode() if isinstance(data, str) else data for name, data in files.items()}


def write(
    files: dict[str, bytes], path: str | os.PathLike[str], check: Callable[[Path], None] = lambda path: None
) -> list[Path]:
    """Write to the main file or the folder `path`, replacing nothing until all have passed `check` and are written."""
    file = file_path(path)
    is_alone = file is not None and len(files) == 1
    folder = file.parent if file is not None and file.name in files else Path(path)
    paths = [Path(path)] if is_alone else [folder / name for name in files]
    for target in paths:
        check(target)
    if not is_alone:
        make_folder(folder, parents=False)
    with ExitStack() as stack:
        for target, data in zip(paths, files.values(), strict=True):
            stream = stack.enter_context(atomic_file(target))
            stream.write(data)
            stream.flush()
    return paths
