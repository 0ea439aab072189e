"""A file's text, and the numbers and words in it."""

import json
import math
import re
from bisect import bisect_left
from functools import lru_cache

from qmfdesign._core.errors import InputError
from qmfdesign._core.text import quoted
from qmfdesign._formats.read.table import COMPLEX, Cell

FLAGS = re.IGNORECASE | re.MULTILINE
NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[ed][+-]?[0-9]+)?f?", re.IGNORECASE)

# A byte that is no UTF-8 arrives as a surrogate, and is given the meaning that Windows gives it.
_WINDOWS = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}
# Byte-order marks, a terminal's colours, Markdown's fences, and DOS's end of file.
_DECORATION = re.compile(r"\ufeff|\x1b\[[\d;]*m|^```\w*|\x1a\Z", re.MULTILINE)
# A word processor's dashes and quotes, as ASCII.
TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\u2018\u2019\u201c\u201d", '"')
    | {chr(0xFEE0 + code): chr(code) for code in range(0x21, 0x7F)}  # Full-width forms.
    | dict.fromkeys("\u00ad\u200b\u200e\u200f", "")
)


def decoded(data: bytes) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32, with newline for every line ending."""
    binary = InputError("this is a binary file; save the taps as plain text, in one row or one column")
    try:
        text = data.decode(json.detect_encoding(data), "surrogateescape").translate(_WINDOWS)
    except UnicodeError:
        raise binary from None
    text = _DECORATION.sub("", re.sub(r"\r\n?", "\n", text))
    if re.search(r"[\x00-\x08\x0e-\x1f]", text):
        raise binary
    if not text.strip():
        raise InputError("the file is empty; it should hold the filter's taps, in one row or one column")
    return text


def without(comments: str, text: str) -> str:
    """`text` with a blank for each match of the pattern `comments`, and every line where it was."""
    return re.sub(comments, lambda match: " " + "\n" * match[0].count("\n"), text, flags=re.MULTILINE)


def line_at(text: str, index: int) -> int:
    return bisect_left(_line_breaks(text), index) + 1


@lru_cache(maxsize=1)
def _line_breaks(text: str) -> list[int]:
    return [match.start() for match in re.finditer("\n", text)]


def words_of(text: str, first_line: int = 1) -> list[Cell]:
    lines = enumerate(text.split("\n"), start=first_line)
    return [(word, line) for line, content in lines for word in re.findall(r"[^\s,]+", content)]


def number(cell: str) -> float:
    """A decimal number, which may have C's suffix f or Fortran's exponent D."""
    if NUMBER.fullmatch(cell) and math.isfinite(value := float(cell.lower().rstrip("f").replace("d", "e"))):
        return value
    raise not_a_number(cell)


def not_a_number(cell: str) -> InputError:
    if not cell:
        return InputError("a cell is empty; fill in its value")
    if re.fullmatch(r"[-+\d.eE()]*\d[ij]\)?", cell):
        return InputError(COMPLEX)
    if NUMBER.fullmatch(cell) or re.fullmatch(r"[+-]?(?:nan|inf|infinity)", cell, re.IGNORECASE):
        return InputError(f"{quoted(cell)} cannot be a tap; every tap must be a finite number, not NaN or inf")
    return InputError(f"{quoted(cell)} is not a number; correct it")
