"""Plain lists of taps, as people type them or as spreadsheets save them."""

import math
import re
from typing import NamedTuple

from qmfdesign._errors import InputError
from qmfdesign._text import quoted

GAIN_COMMENT = "# qmfdesign gain: "

_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[ed][+-]?[0-9]+)?f?", re.IGNORECASE)
_NOT_FINITE = re.compile(r"[+-]?(?:nan|inf|infinity)", re.IGNORECASE)
_MISSING = re.compile(r"n/?a|null|none", re.IGNORECASE)
_COMMA_DECIMAL = re.compile(r"[+-]?[0-9]+,[0-9]+(?:e[+-]?[0-9]+)?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:,[0-9]{3})+")

# A spreadsheet's error values begin like a comment, but stand for a lost tap.
_COMMENT = re.compile(
    r"/\*.*?(?:\*/|\Z)|(?:#(?!N/A|[A-Z/0]+[!?])|%|//|(?<!\S)!|^[ \t]*(?:--[ \t]|;[ \t]*(?=[^\W\d])))[^\n]*",
    re.DOTALL | re.MULTILINE,
)
_ASSIGNMENT = re.compile(r"^\s*[A-Za-z_]\w*\s*=")
_SEPARATORS = re.compile(r"""[\s;|\[\]{}"']+""")
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-")
    | dict.fromkeys("\u2018\u2019\u201c\u201d", '"')
    | {chr(0xFEE0 + code): chr(code) for code in range(0x21, 0x7F)}  # Full-width forms.
    | dict.fromkeys("\u00ad\u200b\u200e\u200f", "")
)


class _Row(NamedTuple):
    line: int
    cells: list[str]


def parse_table(text: str) -> tuple[list[float], list[str]]:
    """The numbers in `text`, and a note for each thing that had to be assumed."""
    notes: list[str] = []
    rows = _without_headings(_rows(text), notes)
    if not rows:
        raise InputError("there are no numbers outside its comments; it should hold the filter's taps")
    rows = _without_index(_split_at_commas(rows, notes), notes)
    values = [_number(cell, row.line) for row in rows for cell in row.cells]
    if len(rows) > 1 and len(values) > len(rows):
        notes.append(f"The {len(rows)} rows were read as one list, row by row.")
    return values, notes


def stated_gain(text: str) -> float | None:
    """The gain in the comment that qmfdesign writes above integer taps. The gain rule would find another."""
    match = re.search(rf"^{GAIN_COMMENT}({_NUMBER.pattern})\s*$", text, re.MULTILINE)
    return _as_float(match[1]) if match else None


def _rows(text: str) -> list[_Row]:
    """The non-empty lines, split at every separator but the comma, which may be a decimal mark."""
    bare = _COMMENT.sub(lambda match: " " + "\n" * match[0].count("\n"), text.translate(_TYPOGRAPHY))
    rows = []
    for line, content in enumerate(bare.split("\n"), start=1):
        content = _ASSIGNMENT.sub("", content).strip()
        if (
            content.rstrip(";,").endswith(")")
            and content.startswith("(")
            and content.count("(") == 1
            and "," in content
        ):
            content = content.rstrip(";,")[1:-1]
        cells = [cell.strip(",") for cell in _SEPARATORS.split(content)]
        if any(cells):
            rows.append(_Row(line, [cell for cell in cells if cell]))
    return rows


def _pieces(row: _Row) -> list[str]:
    return [piece for cell in row.cells for piece in cell.split(",") if piece]


def _is_word(cell: str) -> bool:
    return cell[0].isalpha() and not (_NOT_FINITE.fullmatch(cell) or _MISSING.fullmatch(cell))


def _is_heading(row: _Row) -> bool:
    """Words, or a rule or a row of units; but not a tap with a word in front, which would be lost."""
    pieces = _pieces(row)
    numbers = [piece for piece in pieces if _NUMBER.fullmatch(piece)]
    if not _is_word(pieces[0]):
        return not any(char.isalnum() for char in "".join(pieces))
    return 2 * len(numbers) < len(pieces) or (2 * len(numbers) == len(pieces) and "." not in "".join(numbers))


def _without_headings(rows: list[_Row], notes: list[str]) -> list[_Row]:
    """Drop a title and a header above the numbers, or a label in front of a single row of them."""
    count = next((i for i, row in enumerate(rows) if not _is_heading(row)), 0)
    if count:
        notes.append(f"The text above line {rows[count].line} was skipped as a heading.")
    rows = rows[count:]
    if len(rows) == 1:
        label, *rest = _pieces(rows[0])
        if _is_word(label) and len(rest) > 1 and all(map(_NUMBER.fullmatch, rest)):
            notes.append(f"{quoted(label)} was skipped as a label.")
            cells = [rows[0].cells[0].partition(",")[2], *rows[0].cells[1:]]
            return [_Row(rows[0].line, [cell for cell in cells if cell])]
    return rows


def _counts_up(cells: list[str]) -> bool:
    if len(cells) < 3 or not all(_NUMBER.fullmatch(cell) for cell in cells):
        return False
    numbers = [_as_float(cell) for cell in cells]
    return numbers[0] in (0, 1) and all(number == numbers[0] + i for i, number in enumerate(numbers))


def _index_column(rows: list[_Row]) -> int | None:
    """0 or -1, if the first or the last column counts the rows."""
    return next((end for end in (0, -1) if _counts_up([row.cells[end] for row in rows])), None)


def _split_at_commas(rows: list[_Row], notes: list[str]) -> list[_Row]:
    """Decide once, for the whole file, whether a comma separates numbers or marks their decimals."""
    separated = [_Row(row.line, _pieces(row)) for row in rows]
    cells = [(row.line, cell) for row in rows for cell in row.cells]
    with_comma = [(line, cell) for line, cell in cells if "," in cell]
    has_index = all(len(row.cells) == 2 for row in separated) and _index_column(separated) is not None
    if not with_comma or len(cells) == 1 or has_index:
        return separated
    if all(_THOUSANDS.fullmatch(cell) for _, cell in with_comma):
        line, cell = with_comma[0]
        raise InputError(
            f"line {line}: the comma in {quoted(cell)} could mark thousands or decimals, or part two numbers; "
            "write the numbers without it"
        )
    if not all(_COMMA_DECIMAL.fullmatch(cell) for _, cell in with_comma):
        return separated
    dotted = next(((line, cell) for line, cell in cells if "." in cell and _NUMBER.fullmatch(cell)), None)
    if dotted is not None:
        raise InputError(
            f"line {with_comma[0][0]}: {quoted(with_comma[0][1])} seems to have a decimal comma, but "
            f"{quoted(dotted[1])} on line {dotted[0]} has a point; use one or the other"
        )
    notes.append("Commas were read as decimal marks.")
    return [_Row(row.line, [cell.replace(",", ".") for cell in row.cells]) for row in rows]


def _without_index(rows: list[_Row], notes: list[str]) -> list[_Row]:
    index = _index_column(rows)
    if index is not None:
        odd = next((row for row in rows if len(row.cells) != 2), None)
        if odd is not None:
            raise InputError(
                f"line {odd.line} has {len(odd.cells) - 1} values beside its index; keep just one column of taps"
            )
        notes.append(f"The {'last' if index else 'first'} column was skipped as an index.")
        return [_Row(row.line, [row.cells[index + 1]]) for row in rows]
    # pandas heads its columns 0, 1, 2 and so on.
    if len(rows) == 2 and len(rows[0].cells) <= len(rows[1].cells) and _counts_up(rows[0].cells):
        notes.append("The first row was skipped as an index.")
        return rows[1:]
    return rows


def _as_float(cell: str) -> float:
    return float(cell.lower().rstrip("f").replace("d", "e"))


def _number(cell: str, line: int) -> float:
    if _NUMBER.fullmatch(cell):
        if math.isfinite(value := _as_float(cell)):
            return value
    elif not _NOT_FINITE.fullmatch(cell):
        raise InputError(f"line {line}: {quoted(cell)} is not a number; correct it, or start a comment with #")
    raise InputError(f"line {line}: {quoted(cell)} cannot be a tap; every tap must be a finite number, not NaN or inf")
