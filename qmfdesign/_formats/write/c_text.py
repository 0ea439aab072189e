"""The pieces of text that every C header shares."""

import re
import textwrap
import zlib
from collections.abc import Iterable

import numpy as np

from qmfdesign._formats.write.notes import commented, indented

_COLUMNS = 100


def integer_type(bits: int) -> str:
    return f"int{next(size for size in (16, 32, 64) if bits <= size)}_t"


def literal(value: float, c_type: str) -> str:
    """The shortest text that gives this value of the type."""
    if c_type == "float":
        return f"{np.float32(value)!s}f"
    return repr(float(value)) if c_type == "double" else str(int(value))


def initialiser(values: Iterable[float], c_type: str) -> str:
    items = [literal(value, c_type) for value in values]
    # A comma after a lone value tells our reader that it is a list.
    lines = textwrap.wrap(", ".join(items) + ("," if len(items) == 1 else ""), _COLUMNS - 4, break_on_hyphens=False)
    return "{\n" + "".join(f"    {line}\n" for line in lines) + "}"


def table(c_type: str, name: str, values: Iterable[float]) -> str:
    listed = list(values)
    return f"static const {c_type} {name}[{len(listed)}] = {initialiser(listed, c_type)};\n"


def loop(counter: str, count: int, body: list[str]) -> list[str]:
    head = f"for (long {counter} = 0; {counter} < {count}; {counter}++)"
    return [head, *indented(body)] if len(body) == 1 else [f"{head} {{", *indented(body), "}"]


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
