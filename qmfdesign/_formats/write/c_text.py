"""The pieces of text that every C header shares."""

import re
import textwrap
import zlib
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from qmfdesign._core.bank import Samples
from qmfdesign._formats.write.notes import commented, indented

_COLUMNS = 100


def integer_type(bits: int) -> str:
    return f"int{next(size for size in (16, 32, 64) if bits <= size)}_t"


def type_holding(values: Iterable[float]) -> str:
    return integer_type(int(max(map(abs, values))).bit_length() + 1)


def literal(value: float, c_type: str) -> str:
    """The shortest text that gives this value of the type."""
    if c_type == "float":
        return f"{np.float32(value)!s}f"
    return repr(float(value)) if c_type == "double" else str(int(value))


def _initialiser(values: Samples, c_type: str) -> str:
    if values.ndim > 1:
        lines = ",\n".join(_initialiser(row, c_type) for row in values).splitlines()
    else:  # A comma after a lone value tells our reader that it is a list.
        items = ", ".join(literal(value, c_type) for value in values) + ("," if len(values) == 1 else "")
        lines = textwrap.wrap(items, _COLUMNS - 4, break_on_hyphens=False)
    return "\n".join(block(lines))


def table(c_type: str, name: str, values: ArrayLike) -> str:
    """The definition of a constant array, of one or more dimensions."""
    array = np.asarray(values)
    sizes = "".join(f"[{size}]" for size in array.shape)
    return f"static const {c_type} {name}{sizes} = {_initialiser(array, c_type)};\n"


def block(lines: list[str], opening: str = "{") -> list[str]:
    return [opening, *indented(lines), "}"]


def loop(counter: str, count: int, body: list[str]) -> list[str]:
    head = f"for (long {counter} = 0; {counter} < {count}; {counter}++)"
    return [head, *indented(body)] if len(body) == 1 else block(body, f"{head} {{")


def cast(value: str, given: str, wanted: str) -> str:
    if given == wanted:
        return value
    is_one_term = re.fullmatch(r"[\w>-]+(\[([^][]|\[\w+\])*\])?|\w+\(.*\)", value)
    return f"({wanted}){value}" if is_one_term else f"({wanted})({value})"


def added(terms: list[str]) -> str:
    """The sum of terms that each start with a sign and a space."""
    text = " ".join(terms) or "+ 0"
    return text[2:] if text[0] == "+" else f"-{text[2:]}"


def wrapped(statement: str) -> list[str]:
    """A long statement as lines that break only before a sign, and never within an index."""
    marked = re.sub(r"\[([^][]|\[\w+\])*\]| (?![+-] )", lambda match: match[0].replace(" ", "\0"), statement)
    lines = textwrap.wrap(marked, _COLUMNS, subsequent_indent="    ", break_long_words=False, break_on_hyphens=False)
    return [line.replace("\0", " ") for line in lines]


def header(name: str, lines: list[str], body: str) -> str:
    """The guard's value is a checksum of the code, so that another design of the same name cannot vanish behind it."""
    guard, checksum = f"{name.upper()}_H", f"0x{zlib.crc32(body.encode()):08x}u"
    return f"""\
/*
{commented(" *", lines)} */
#ifndef {guard}
#define {guard} {checksum}

{body}
#elif {guard} + 0 != {checksum}
#error "Two different headers are named {name}. Export one of them again with --name."
#endif
"""
