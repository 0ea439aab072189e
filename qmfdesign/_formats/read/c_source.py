"""The tables in C or C++ source, with the values that its compiler would store."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from qmfdesign._core.errors import InputError
from qmfdesign._formats.read.assignments import read_assignments
from qmfdesign._formats.read.table import Cell, Table, listed, stacked
from qmfdesign._formats.read.text import line_at

if TYPE_CHECKING:
    from qmfdesign._formats.read.c_constants import Constants, CType

C_SUFFIXES = (".c", ".h", ".cc", ".cpp", ".cxx", ".hh", ".hpp", ".ino")
_CAST = r"(?:^|\{)[ \t]*\((?:short|int|\w+_t)\)[ \t]*[-+(.\d]"
# A directive, a cast, or an array declared with a type. A line such as "# define the taps" is only a comment.
C_SIGN = (
    rf"^[ \t]*#(?:define|ifn?def|include)\b|{_CAST}"
    r"|^[^#%\n=]{0,200}\w\s{1,80}\w+\s*(?:\[[^\]\n:]*\]\s*)+[\w \t()]*=\s*\{"
    r"|\barray<[^<>\n]*>|\w\[\][ \t]*\w*[ \t]*=?\s*\{"
)

_COMMENT_OR_STRING = re.compile(r'"(?:\\.|[^"\\\n])*"|\'(?:\\.|[^\'\\\n])\'|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_ATTRIBUTE = re.compile(r"__attribute__\s*\(\(.{0,200}?\)\)+|\b(?:alignas|_Alignas|__declspec)\s*\([^()]*\)+")
_BRACES = re.compile(r"\{([^{};]*)\}")
_NUMBER = re.compile(r"(?<![\w.])\.?\d")
# What only a structure or a list of pointers holds: a bare name, an address, a string or a named field.
_MEMBER = re.compile(r'(?:^|,)\s*(?:[A-Za-z_]\w*\s*(?:,|$)|[&"]|\.\w+\s*=)')
_LONGEST = 1 << 13  # C fills a short initialiser with zeros, and that is followed up to this length.
_DECLARATOR = re.compile(
    r"\b([A-Za-z_]\w*)\s*\)?\s*((?:\[[^\[\]]*\]\s*)*)\)?\s*(?:[A-Z_]+\s*)?(?:=\s*(?:new\s+\w+\s*\[\w*\]\s*)?)?\{"
)


def read_c(text: str) -> list[Table]:
    """Every table, in the file's order. Where the file leaves a condition open, those of each of its branches."""
    code = _ATTRIBUTE.sub(" ", _COMMENT_OR_STRING.sub(_blank, re.sub(r"[^\S\n]", " ", text)))
    if "{" not in code and re.search(_CAST, code, re.MULTILINE):  # The inside of an initialiser.
        code = f"{{{code}\n}}"
    if not re.search(r"^ *#", code, re.MULTILINE):
        return _tables(code.replace("\\\n", "\n"))
    from qmfdesign._formats.read.c_preprocessor import expansions

    passes = [{(t.line, t.name, t.values.tobytes()): t for t in _tables(expanded)} for expanded in expansions(code)]
    found = {key: table for tables in passes for key, table in tables.items()}
    for key, table in found.items():
        if not all(key in tables for tables in passes):
            found[key] = table.noting(f"The table at line {table.line} depends on a macro that the file leaves open.")
    return sorted(found.values(), key=lambda table: table.line)


def _blank(match: re.Match[str]) -> str:
    """A blank for a comment or a string. Its line breaks are continued, to keep line numbers and any directive."""
    return (" " if match[0][0] == "/" else '""') + "\\\n" * match[0].count("\n")


def _tables(code: str) -> list[Table]:
    from qmfdesign._formats.read.c_constants import INCLUDED, Constants

    constants = Constants(code)
    declared: list[tuple[str, list[Table]]] = [("array", [])]  # Each name, with its innermost lists.
    sizes, kind, declaration, is_nested, end = "", None, "", False, 0
    for group in _BRACES.finditer(code):
        before = code[max(end, group.start() - 400) : group.start() + 1]
        statement = before.rpartition(";")[2].replace(f"{INCLUDED},", " ")
        if declarators := list(_DECLARATOR.finditer(statement)):
            name, sizes = declarators[-1].groups()
            opening = re.split(r"[{}]", statement[: declarators[-1].start()])[-1]
            if opening.strip() != ",":  # A second name in one declaration shares its type.
                declaration, kind = opening, constants.type_of(opening)
            is_nested = "{" in statement[declarators[-1].end() :]
            declared.append((name, []))
        elif ";" in before:
            sizes, kind, declaration = "", None, ""
            declared.append(("array", []))
        is_list = len(_NUMBER.findall(group[1])) > 1 or (INCLUDED in group[1] and "=" in statement)
        is_other = re.search(r"\benum\b|\*[\w\s]*$", declaration) or (kind is None and _MEMBER.search(group[1]))
        if (is_list or (kind is not None and sizes and "," in group[1])) and not is_other:
            # An inner list of a one-dimensional array is a structure, whose length is not the array's.
            size = re.findall(r"\[([^\]]*)\]", sizes)[-1:] if sizes.count("[") > 1 or not is_nested else []
            size = size or re.findall(r"array\s*<[^<>,]*,([^<>]+)>", declaration)
            name, rows = declared[-1]
            rows.append(_list(name, group[1], line_at(code, group.start()), kind, "".join(size[:1]), constants))
        end = group.end()

    def assigned(array: str, text: str) -> float:
        words = re.search(rf"(?<![^;{{}}\n])[\w \t]{{1,80}}(?=\b{array}\s*\[\w*\]\s*;)", code)
        return float(constants.value(text, constants.type_of(words[0]) if words else None).number)

    tables = [stacked(name, rows) for name, rows in declared if rows]
    return tables or [table for table in read_assignments(code, assigned) if len(table.values) > 3]


def _list(name: str, body: str, line: int, kind: "CType | None", size: str, constants: "Constants") -> Table:
    def value_of(text: str) -> float:
        if re.match(r"\s*\[[^\]]*\]\s*=", text):
            raise InputError("designated initialisers are not supported; list the values in order")
        return float(constants.value(text, kind).number)

    table = listed(name, list(_items(body, line)), value_of)
    values, length = table.values, len(table.values)
    if kind is not None and kind.is_unsigned and (values >= 2 ** (kind.bits - 1)).any() and re.search("0[xX]|-", body):
        values = np.where(values < 2 ** (kind.bits - 1), values, values - 2.0**kind.bits)
        table = table.noting(f"The unsigned words were read as {kind.bits}-bit two's complement.")
    with suppress(InputError):  # The size may be defined in another file.
        length = int(constants.value(size).number) if size.strip() else length
    if len(values) < length <= _LONGEST:
        table = table.noting(f"It is declared with {length} values and lists {len(values)}, so the rest are zeros.")
        values = np.pad(values, (0, length - len(values)))
    if len(values) > length:
        table = replace(table, problem=f"{name} is declared with {length} values, but has {len(values)}; correct it")
    return replace(table, values=values)


def _items(body: str, line: int) -> Iterator[Cell]:
    """The expressions between the commas, each with the line on which it starts."""
    text = ""
    for piece in body.rstrip().removesuffix(",").split(","):
        text += piece
        if text.count("(") > text.count(")") and len(text) < 2000:
            text += ","
            continue
        yield text, line + text[: len(text) - len(text.lstrip())].count("\n")
        line, text = line + text.count("\n"), ""
    if text:
        yield text.rstrip(","), line + text[: len(text) - len(text.lstrip())].count("\n")
