"""From a file to its tables, or to the design that it saves: the format is known by its content."""

import re
import sys
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError
from qmfdesign._core.limits import MAX_FILE_BYTES
from qmfdesign._formats.document import is_document, parse_document
from qmfdesign._formats.files import STANDARD_INPUT, path_of
from qmfdesign._formats.read import memory, vendor
from qmfdesign._formats.read.binary import ARCHIVES, read_binary
from qmfdesign._formats.read.c_source import C_SIGN, C_SUFFIXES, read_c
from qmfdesign._formats.read.sheet import read_sheet
from qmfdesign._formats.read.source_code import read_arrays
from qmfdesign._formats.read.table import Table
from qmfdesign._formats.read.text import FLAGS, TYPOGRAPHY, decoded
from qmfdesign._formats.statement import Statement, statement_in

# Larger limits, so that the largest bank can be read: from an archive or a design document, and from a plain column.
_MOST_SAVED_BYTES, _MOST_LIST_BYTES = 60_000_000, 8_000_000


class Contents(NamedTuple):
    """A file's tables, what it states if it is an export, and whether it is a program, whose tables may be anything."""

    tables: list[Table]
    statement: Statement | None = None
    is_code: bool = False


class _TextFormat(NamedTuple):
    """A reader, for text that matches the pattern `sign` or for a file with one of the `suffixes`."""

    read: Callable[[str], list[Table]]
    sign: str = ""
    suffixes: tuple[str, ...] = ()
    is_code: bool = False


# The first to find a table has the file. Any other text is a sheet.
_TEXT_FORMATS = (
    _TextFormat(memory.read_coe, memory.COE_SIGN),
    _TextFormat(memory.read_mif, memory.MIF_SIGN),
    _TextFormat(vendor.read_fcf, r"^[ \t]*(?:Numerator|SOS Matrix):\s*$"),
    _TextFormat(vendor.read_gnuradio, "^restype,"),
    _TextFormat(memory.read_memory, memory.MEMORY_SIGN, memory.MEMORY_SUFFIXES),
    _TextFormat(memory.read_bare_words),
    _TextFormat(read_c, C_SIGN, C_SUFFIXES, is_code=True),
    _TextFormat(read_arrays, is_code=True),
)


def read_file(file: str) -> Contents | Design:
    data, suffix = _read_bytes(file), path_of(file).suffix.lower()
    if found := read_binary(data, suffix):
        return Contents(*found)
    text = decoded(data)
    if is_document(text):
        return parse_document(text, path_of(file).stem)
    if re.search(r'"metrics"\s*:\s*\{', text) and '"provenance"' in text:
        raise InputError('this is a design document whose "format" key is missing, or is no number; restore that key')
    if file.endswith("_vectors.txt") and re.fullmatch(r"(?:[01]+(?: [01]+){7,}\n)+", text):
        raise InputError(
            "these are the test vectors of qmfdesign's HDL export, which hold samples and no taps; give the saved "
            "design, or an export as txt"
        )
    text, statement = text.translate(TYPOGRAPHY), statement_in(text)
    if statement is not None and re.search(r"^\s*(?:module \w+ ?[#(;]|entity \w+ is)", text, FLAGS):
        return Contents([], statement)  # A circuit's constants are not its taps.
    for kind in _TEXT_FORMATS:
        if (suffix in kind.suffixes or re.search(kind.sign, text, FLAGS)) and (tables := kind.read(text)):
            return Contents(tables, statement, kind.is_code)
    if suffix in C_SUFFIXES and re.search(r"\)\s*\{", text):
        raise InputError("this program holds no table of numbers; give the file in which the filter's table is defined")
    return Contents(read_sheet(text), statement)


def _read_bytes(file: str) -> bytes:
    try:
        with nullcontext(sys.stdin.buffer) if file == STANDARD_INPUT else Path(file).open("rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
            is_list = re.fullmatch(rb"[-+.\de\r\n]+", data[-1000:]) and b"\n" in data[-50:]
            limit = _MOST_LIST_BYTES if is_list else MAX_FILE_BYTES
            if data.startswith(ARCHIVES) or re.match(rb'\{\s*"format"', data):
                limit = _MOST_SAVED_BYTES
            data += stream.read(limit + 1 - len(data))
    except OSError as error:
        cause = "it is a folder" if Path(file).is_dir() else error.strerror
        raise InputError(f"cannot be read ({cause}); give a file of taps that you may read") from None
    if len(data) > limit and not data.startswith(b"MATLAB 7.3"):
        raise InputError(f"the file is past the limit of {limit // 10**6} MB; give the filter's taps alone")
    return data
