"""`Table`: numbers as a file holds them, and the ways of building one that the readers share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.errors import InputError

IIR = "this is an IIR filter, with a denominator. A prototype here is FIR: give a file with its taps alone"
COMPLEX = "the taps are complex; a prototype has real taps"

# The name of a sheet or a memory that is read as one list.
WHOLE = "all"
MOST_PARTS = 256
_MOST_COLUMNS = 8  # A matrix that is wider than this has no filter in a column.
_MOST_UNREAD = 16  # After so many bad cells, the rest of a table is not looked at.

Cell = tuple[str, int]  # The text, and its line.


@dataclass(frozen=True, eq=False)
class Table:
    """A list or a matrix of numbers.

    Attributes:
        values: In the table's shape, with NaN for a cell that could not be read.
        line: Where it begins, or 0 in a binary file.
        notes: What was assumed in reading it.
        scale: What the file multiplies the values by.
        problem: Why it cannot be used, such as its first bad cell.
        parts: Its rows, columns or sets, each of which may be meant alone.
    """

    name: str
    values: Floats
    line: int = 0
    notes: tuple[str, ...] = ()
    scale: float = 1.0
    problem: str | None = None
    parts: tuple["Table", ...] = ()

    def noting(self, *notes: str) -> "Table":
        parts = tuple(part.noting(*notes) for part in self.parts)
        return replace(self, notes=(*self.notes, *notes), parts=parts)


def listed(name: str, cells: Sequence[Cell], value_of: Callable[[str], float]) -> Table:
    """The table with these cells. `value_of` raises `InputError` for a bad one."""
    values, problems = np.full(len(cells), np.nan), []
    for index, (text, line) in enumerate(cells):
        try:
            values[index] = value_of(text)
        except InputError as error:
            problems.append(f"line {line}: {error}")
        if len(problems) > _MOST_UNREAD:
            break
    return Table(name, values, cells[0][1] if cells else 0, problem=problems[0] if problems else None)


def stacked(name: str, rows: Sequence[Table]) -> Table:
    """The matrix with these rows. If they differ in length, its values are one list."""
    if len(rows) == 1:
        return replace(rows[0], name=name)
    values, problem = np.concatenate([row.values for row in rows]), next(filter(None, (r.problem for r in rows)), None)
    whole = replace(rows[0], name=name, values=values, problem=problem)
    parts = [replace(row, name=f"{name}[{n}]") for n, row in enumerate(rows[:MOST_PARTS])]
    if all(len(row.values) == len(rows[0].values) for row in rows):
        matrix = values.reshape(len(rows), -1)
        whole, width = replace(whole, values=matrix), matrix.shape[1]
        if width < len(rows) and width <= _MOST_COLUMNS:
            columns = [replace(whole, name=f"{name}.T[{n}]", values=matrix[:, n]) for n in range(width)]
            parts = [*parts, *columns] if width > 3 else columns
    return replace(whole, parts=tuple(parts))


def check_declared(name: str, declared: int, found: int) -> None:
    if declared != found:
        raise InputError(f"{name} is declared with {declared} values, but has {found}; check for a lost line or value")


def twos_complement(word: int, width: int) -> int:
    if word >> width:
        raise InputError(f"the word {word:x} (hex) does not fit the stated width of {width} bits; correct one of them")
    return word - (word >> width - 1 << width)
