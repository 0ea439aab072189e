"""Plain lists and columns of numbers, as people type them or as spreadsheets save them."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from qmfdesign._core import csd
from qmfdesign._core.errors import InputError
from qmfdesign._core.text import quoted
from qmfdesign._formats.read.hdl_literals import with_plain_integers
from qmfdesign._formats.read.table import MOST_PARTS, WHOLE, Cell, Table, listed
from qmfdesign._formats.read.text import NUMBER, number, without
from qmfdesign._formats.statement import GAIN_LABEL

# A spreadsheet's error values begin like a comment, but stand for a lost tap.
_COMMENT = r"/\*[\s\S]*?(?:\*/|\Z)|(?:#(?!N/A|[A-Z/0]+[!?])|%|//|(?<!\S)!|^[ \t]*(?:--[ \t]|;[ \t]*(?=[^\W\d]))).*"
# The name in front of an assignment, and the headings of MATLAB's display.
_PREAMBLE = r"^[ \t]*(?:[A-Za-z_]\w*(?:[\[(]\d+[\])])?[ \t]*=|Columns? \d+(?: through \d+)?[ \t]*$)"
_WORD = r"(?!(?i:nan|inf|infinity|n/?a|null|none)\b)[^\W\d]\S*"
_TOTAL = re.compile(r"\W*(?:(?:grand |sub)?total|sum|summe|mean|average|count|min|max)s?\b", re.IGNORECASE)
_CSD = re.compile(r"[-+0]+(?:\.[-+0]*)?|\.[-+0]+")
_ACCOUNTING = re.compile(r"\((\d[\d.eE+-]*)\)|(\d*\.?\d+)-")
_COMMA_DECIMAL = re.compile(r"[+-]?[0-9]+,[0-9]+(?:e[+-]?[0-9]+)?-?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}(?:[,.][0-9]{3})+")
_SPACED = re.compile(r"^(-?[1-9]\d{0,2})[^\S\t](\d{3})$")
# Ways to part a cell at its blanks: a run of words stays whole, or else a remark takes any numbers that follow it.
_BLANKS = (rf"{_WORD}(?:\s+{_WORD})*|\S+", rf"{_WORD}.*|\S+", rf"^{_WORD}(?:\s+{_WORD})*|{_WORD}.*|\S+")


class _Row(NamedTuple):
    line: int
    cells: list[str]


def read_sheet(text: str) -> list[Table]:
    """One table of all the numbers, whose parts are its columns or its rows."""
    notes: list[str] = []
    bare = re.sub(r"[\[\]{}']", " ", with_plain_integers(without(_PREAMBLE, without(_COMMENT, text))))
    bare = re.sub(r"\A([^(]*)\(([^()]*,[^()]*)\)(?=[\s;,]*\Z)", r"\1\2", bare)  # A tuple.
    # A cell in quotes may hold line breaks. They move to the end of its row, so that later lines keep their numbers.
    bare = re.sub(r'(?:[^"\n]+|"[^"]*")+', lambda row: row[0].replace("\n", " ") + "\n" * row[0].count("\n"), bare)
    lines = [(content, line) for line, content in enumerate(bare.split("\n"), start=1) if _pieces(content)]
    while len(lines) > 3 and _TOTAL.match(lines[-1][0]):
        notes.append(f"Line {lines.pop()[1]} was skipped as a total.")
    if not any(re.search(r"[-+\d]", content) for content, _ in lines):
        raise InputError("there are no numbers outside its comments; it should hold the filter's taps")
    start = next((n for n, (content, _) in enumerate(lines) if not _is_heading(content, lines[-1][0])), 0)
    if start and lines[start - 1][0] == '""':  # How a lone column's empty cell is saved.
        start -= 1
    if start and GAIN_LABEL not in text:
        notes.append(f"The text above line {lines[start][1]} was skipped as a heading.")
    rows = _with_minus_signs(_rows(_with_decimal_points(lines[start:], notes)), notes)
    # pandas heads a lone column "0", and some tools put the number of taps first.
    is_headed = len(rows) > 2 and len(rows) % 2 and rows[0].cells in (["0"], [str(len(rows) - 1)])
    # A symmetric filter of odd length may itself begin with a zero.
    if is_headed and GAIN_LABEL not in text and any(a.cells != b.cells for a, b in zip(rows, rows[::-1], strict=True)):
        notes.append(f"Line {rows.pop(0).line} was skipped as a heading.")
    header = lines[start - 1][0] if start else ""
    names = re.split(r"[,;|\t]" if re.search(r"[,;|\t]", header) else r"\s+", header.replace('"', "").strip())
    return [_table(rows, [name.strip() for name in names], notes).noting(*notes)]


def _pieces(content: str) -> list[str]:
    return re.findall(r'[^\s,;|"]+|^""$', content)


def _is_word(cell: str) -> bool:
    return re.match(_WORD, cell) is not None


def _is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell) or (_CSD.fullmatch(cell) and "+" in cell))


def _with_minus_signs(rows: list[_Row], notes: list[str]) -> list[_Row]:
    """The rows with accounting's (3) and 3- written as -3, unless some other number has a minus sign in front."""
    cells = [cell for row in rows for cell in row.cells]
    found = {cell: match for cell in cells if (match := _ACCOUNTING.fullmatch(cell)) and cell.strip("0.-")}
    if not found or any(re.match(r"-\.?\d", cell) for cell in cells):
        return rows
    notes.append(f"Numbers such as {next(iter(found))} were read as negative, as in accounting.")
    negatives = {cell: f"-{match[1] or match[2]}" for cell, match in found.items()}
    return [_Row(line, [negatives.get(cell, cell) for cell in cells]) for line, cells in rows]


def _is_heading(content: str, last: str) -> bool:
    """Whether a line is a title, a header or a rule. A row with a label like the `last` line's is data."""
    pieces, sample = _pieces(content), _pieces(last)
    numbers = list(filter(NUMBER.fullmatch, pieces))
    if pieces[0].isdigit() and len(pieces) > 3 and all(map(_is_word, pieces[1:])):
        return not _is_word(sample[-1])
    if re.match(r"[,;\t]0(?:[,;\t]|$)", content) and re.match(r"\d", last):  # pandas numbers its columns from 0.
        return all(map(str.isdigit, pieces))
    if not _is_word(pieces[0]):  # Among signed digits, a rule is a tap.
        return bool(re.search("[1-9]", last)) and not re.search(r"[^\W_]", content)
    is_labelled = re.sub(r"\d+", "0", pieces[0]) == re.sub(r"\d+", "0", sample[0])
    if is_labelled or (len(numbers) > 1 and [*map(_is_number, pieces)] == [*map(_is_number, sample)]):
        return False
    is_mostly_words = 2 * len(numbers) < len(pieces) or (2 * len(numbers) == len(pieces) and "." not in content)
    return is_mostly_words or GAIN_LABEL in content


def _with_decimal_points(lines: list[Cell], notes: list[str]) -> list[Cell]:
    """Decide once, for the whole file, whether a comma separates numbers or marks their decimals."""
    is_quoted = any(re.search(r'(?<![^,])"[^",]*\d,\d', content) for content, _ in lines)
    field = r'(?<=")[^"]*(?=")' if is_quoted else r'[^\s;|"]+'
    cells = [(cell.strip(",()"), line) for content, line in lines for cell in re.findall(field, content)]
    commas, points = ([cell for cell in cells if mark in cell[0] and re.search(r"\d", cell[0])] for mark in ",.")
    pairs = [_pieces(content) for content, _ in lines]
    has_index = all(len(pair) < 3 for pair in pairs) and any(_counts_up([p[end] for p in pairs]) for end in (0, -1))
    if len(cells) == 1 or has_index:
        commas = []
    is_signed = any(re.fullmatch(r"-\d+", cell) for cell, _ in cells)
    if (marked := commas or (points if is_signed else [])) and all(_THOUSANDS.fullmatch(cell) for cell, _ in marked):
        cell, line = marked[0]
        raise InputError(f"line {line}: {quoted(cell)} could have a mark of thousands or of decimals; write it without")
    if not commas or not all(_COMMA_DECIMAL.fullmatch(cell) for cell, _ in commas):
        return lines
    if dotted := next((other for other in points if NUMBER.fullmatch(other[0])), None):
        raise InputError(
            f"line {commas[0][1]}: {quoted(commas[0][0])} seems to have a decimal comma, but {quoted(dotted[0])} on "
            f"line {dotted[1]} has a point; use one or the other"
        )
    notes.append("Commas were read as decimal marks.")
    comma = r'(?<=\d),(?=[\deE)+-]+")' if is_quoted else r"(?<=\d),(?=\d)"
    return [(re.sub(comma, ".", content), line) for content, line in lines]


def _rows(lines: list[Cell]) -> list[_Row]:
    """The cells of each line. Empty ones are kept, except at the ends of lines that do not make a grid."""
    # A tab is only a blank, unless every line has as many.
    mark = r"\s*[,;|]\s*|\t" if len({content.count("\t") for content, _ in lines}) == 1 else "[,;|]"
    unquoted = (re.sub(r'"[^"]*"?', lambda cell: re.sub(r'[,;|\t"]', " ", cell[0]), text) for text, _ in lines)
    fields = [re.split(mark, re.sub(r"(?<=[^\W\d]), (?=[^\W\d])", " ", text)) for text in unquoted]
    # A blank within a cell of a sheet parts thousands, as in 3 876.
    fields = [[_SPACED.sub(r"\1\2", field) for field in row] if any(row[1:]) else row for row in fields]
    for blanks in _BLANKS:
        grid = [[cell for field in row for cell in re.findall(blanks, field.strip()) or [""]] for row in fields]
        if len(set(map(len, grid))) == 1:
            break
    else:
        for cells in grid:
            while len(cells) > 1 and not cells[-1]:
                cells.pop()
    return [_Row(line, cells) for (_, line), cells in zip(lines, grid, strict=True)]


def _counts_up(cells: list[str]) -> bool:
    is_numeric = len(cells) > 2 and all(re.fullmatch(r"\d{1,9}(?:\.0*)?", cell) for cell in cells)
    return is_numeric and float(cells[0]) < 2 and all(float(c) == float(cells[0]) + n for n, c in enumerate(cells))


def _is_text(column: list[str], place: int, rows: int) -> bool:
    """Whether a column holds labels or remarks. One or two rows may have only a label in front."""
    filled = list(filter(None, column))
    if rows < 3:
        return (rows > 1 and not filled) or (place == 0 and all(map(_is_word, filled)))
    return all(map(_is_word, filled)) or 2 * sum(map(_is_number, filled)) < len(filled) > rows / 2


def _table(rows: list[_Row], header: list[str], notes: list[str]) -> Table:
    width = max(len(row.cells) for row in rows)
    columns = [[row.cells[n] if n < len(row.cells) else "" for row in rows] for n in range(min(width, MOST_PARTS))]
    texts = [n for n, column in enumerate(columns) if _is_text(column, n, len(rows))]
    indices = [n for n, column in enumerate(columns) if _counts_up(column)]
    if len(texts) + len(indices) == width:  # The last column is then meant for the taps, and its first cell is blamed.
        texts = texts[:-1]
    if any(any(columns[n]) for n in texts):
        notes.append("The words beside the numbers were skipped.")
    if indices:
        notes.append("A column that counts the rows was skipped.")
    kept = [n for n in range(width) if n not in texts and n not in indices]
    grid = [[(row.cells[n], row.line) for n in kept[: len(row.cells)] if n < len(row.cells)] for row in rows]
    labels = columns[0] if 0 in texts and all(columns[0]) else [f"row {n + 1}" for n in range(len(rows))]
    if len(grid) > 1 and len(grid[0]) <= len(grid[1]) and _counts_up([cell for cell, _ in grid[0]]):
        notes.append("The first row was skipped as an index.")  # pandas heads its columns 0, 1, 2 and so on.
        grid, labels = grid[1:], labels[1:]
    cells = [cell for row in grid for cell in row]
    if not cells or (len(cells) > 4 and _counts_up([cell for cell, _ in cells])):
        raise InputError("it holds only an index, counting up by one; the taps are missing")
    value_of = _reader([cell for cell, _ in cells], notes)
    names = header[-width:] if len(header) >= width > 1 else [""] * width

    def column(n: int) -> Table:
        own = list(zip(columns[n], (row.line for row in rows), strict=True))
        # One empty cell at the end is a lost value, and more are a shorter list.
        is_shorter = not any(columns[n][-2:])
        return listed(names[n] or f"column {n + 1}", _trimmed(own) if is_shorter else own, value_of)

    if len(kept) == 1:
        return replace(column(kept[0]), name="taps")
    if len(grid) == 1:
        return listed("taps", _trimmed(_trimmed(cells)[::-1])[::-1], value_of)
    whole, is_grid = listed(WHOLE, _trimmed(cells), value_of), len(set(map(len, grid))) == 1
    if is_grid and whole.values.size == len(cells):
        whole = replace(whole, values=whole.values.reshape(len(grid), -1))
    if len(grid) > len(kept) and width <= MOST_PARTS and (is_grid or indices or any(names)):
        parts = [column(n) for n in kept]
    else:
        parts = [listed(label, _trimmed(row), value_of) for label, row in zip(labels[:MOST_PARTS], grid, strict=False)]
    return replace(whole, parts=tuple(parts))


def _trimmed(cells: list[Cell]) -> list[Cell]:
    """Without the empty cells at the end."""
    return cells[: max((n + 1 for n, (cell, _) in enumerate(cells) if cell), default=0)]


def _reader(cells: list[str], notes: list[str]) -> Callable[[str], float]:
    """How the cells are to be read: as decimal numbers or, if most can be nothing else, as signed digits."""
    only_digits = [cell for cell in cells if _CSD.fullmatch(cell) and cell.strip("0.")]
    if not only_digits or 2 * len(only_digits) < sum(bool(cell.strip("0.")) for cell in cells):
        return number
    notes.append("The taps were read as CSD.")
    return _signed_digits


def _signed_digits(cell: str) -> float:
    if not _CSD.fullmatch(cell) or len(cell) > 200:
        raise InputError(f"{quoted(cell)} is not a string of up to 200 signed digits (+, 0 and -); correct it")
    return float(csd.from_string(cell))
