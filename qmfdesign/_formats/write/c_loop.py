"""A loop in C over turns that do the same with different numbers. A single turn is written out with no loop."""

from collections.abc import Callable, Sequence
from itertools import groupby, pairwise
from math import gcd

from qmfdesign._formats.write import c_text

Column = tuple[float, ...]  # A number for each turn.
# Defines a table, given a hint for its name, its values and whether they are indices; returns its type and name.
Define = Callable[[str, list[float], bool], tuple[str, str]]


class Loop:
    """Collects the numbers that differ between its `count` turns into tables, which have a row for each turn."""

    def __init__(self, count: int, define: Define) -> None:
        self.count, self._define = count, define
        self._tables: dict[str, list[Column]] = {}
        self._indices: dict[tuple[int, ...], tuple[int, int]] = {}

    def index(self, values: Sequence[int], offset: int = 0) -> str:
        """The expression for these indices, plus `offset`. Columns that differ only by a constant are stored once."""
        steps = {later - earlier for earlier, later in pairwise(values)}
        if len(steps) <= 1:
            return _linear(values[0] + offset, steps.pop() if steps else 0, "i")
        shape = tuple(value - values[0] for value in values)
        if shape not in self._indices:
            self._indices[shape] = self.columns("at", [tuple(values)]), values[0]
        place, stored = self._indices[shape]
        return _linear(values[0] + offset - stored, 1, f"at[{place}]")

    def columns(self, table: str, columns: list[Column]) -> int:
        """Where these are, side by side, in a row of the table."""
        stored = self._tables.setdefault(table, [])
        if len(columns) == 1 and columns[0] in stored:
            return stored.index(columns[0])
        stored += columns
        return len(stored) - len(columns)

    def around(self, body: list[str]) -> list[str]:
        """The whole loop, once all its numbers have been asked for."""
        pointers = []
        for table, columns in self._tables.items():
            rows = list(zip(*columns, strict=True))
            repeats = gcd(*(len(list(run)) for _, run in groupby(rows)))
            c_type, name = self._define(table, [value for row in rows[::repeats] for value in row], table == "at")
            turn = _linear(0, len(columns), "i" if repeats == 1 else f"(i / {repeats})")
            start = name if repeats == self.count else f"{name} + {turn}"
            pointers.append(f"const {c_type} *const {table} = {start};")
        return pointers + body if self.count == 1 else c_text.loop("i", self.count, pointers + body)


def _linear(constant: int, slope: int, variable: str) -> str:
    if not slope:
        return str(constant)
    term = variable if abs(slope) == 1 else f"{abs(slope)} * {variable}"
    if slope < 0:
        return f"{constant} - {term}"
    return f"{term} {'+' if constant > 0 else '-'} {abs(constant)}" if constant else term
