"""`Tables`: the tables of one source, and how a user names them."""

import shlex
from collections.abc import Sequence
from dataclasses import replace

from optim._support.shell import as_typed
from qmfdesign._core.errors import InputError
from qmfdesign._core.text import printable, quoted
from qmfdesign._formats.read.table import Table, stacked


class Tables:
    """A source's tables, numbered from 1, as a lone table's parts are too. `file` is as typed, or None for an array."""

    def __init__(self, wholes: list[Table], file: str | None = None) -> None:
        self.wholes, self.file = wholes, file
        self.lists = [part for table in wholes for part in table.parts or [table]]
        self.numbered = [*wholes[0].parts, *wholes] if len(wholes) == 1 else wholes

    def called(self, typed: str) -> list[Table]:
        """The tables that ``FILE:typed`` may mean. Two names with a comma between them are one table."""
        found = [table for number, table in enumerate(self.numbered, start=1) if typed == str(number)]
        if found := found or [table for table in dict.fromkeys([*self.wholes, *self.lists]) if table.name == typed]:
            return found
        if typed.count(",") == 1:
            return [replace(joined([self.called(name.strip())[0] for name in typed.split(",")]), parts=())]
        raise InputError(f"it has no table {quoted(typed)}; it has {self.listing(most=100)}")

    def source(self, table: Table) -> str:
        """What to type for this table."""
        is_clear = [other.name for other in self.numbered].count(table.name) < 2 and not table.name.isdigit()
        name = table.name if (is_clear and ":" not in table.name) or table not in self.numbered else self._number(table)
        return printable(as_typed(shlex.quote(f"{self.file}:{name}" if self.numbered[1:] else str(self.file))))

    def listing(self, first: Sequence[Table] = (), most: int = 12) -> str:
        """`first`, and then the longest of the other tables, up to `most` in all."""
        every = [*dict.fromkeys([*first, *sorted(self.numbered, key=lambda table: -table.values.size)])]
        shown = ", ".join(map(self.described, sorted(every[:most], key=lambda t: (t.line, self._number(t)))))
        return f"{shown} and {len(every) - most} more" if len(every) > most else shown

    def described(self, table: Table) -> str:
        size, line = " x ".join(map(str, table.values.shape)), f", line {table.line}" if table.line else ""
        return f"{self._number(table) or ''} {quoted(table.name)} ({size} values{line})".lstrip()

    def _number(self, table: Table) -> int:
        return self.numbered.index(table) + 1 if table in self.numbered else 0


def joined(pair: Sequence[Table]) -> Table:
    """Two tables as one, such as the paths of an all-pass bank."""
    rows = [replace(table, values=table.values.ravel()) for table in pair]
    return replace(stacked(f"{pair[0].name},{pair[1].name}", rows), parts=tuple(pair))
