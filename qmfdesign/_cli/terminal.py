"""Results go to standard output; notices, and progress on a terminal, go to standard error."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from qmfdesign._text import printable

if TYPE_CHECKING:
    from qmfdesign._records import Progress

NOT_REACHED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def show(lines: Iterable[str]) -> None:
    for line in lines:
        print(printable(line).rstrip())
    sys.stdout.flush()


def notice(*lines: str) -> None:
    for line in lines:
        print(printable(line), file=sys.stderr)


def table(rows: Sequence[Sequence[str]], alignments: str) -> list[str]:
    """Rows as columns of text, each aligned by its "<" or ">". An empty row is a blank line."""
    widths = [max(len(row[i]) for row in rows if len(row) > i) for i in range(max(map(len, rows)))]
    return [
        "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, alignments, widths, strict=False))
        for row in rows
    ]


@contextmanager
def progress_bar(objective: str) -> Iterator[Callable[["Progress"], None] | None]:
    """A callback that draws a bar with the best result so far, or None when nobody is watching."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("Searching"),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
    )
    best = bars.TextColumn("{task.description}", markup=False)
    with bars.Progress(*columns, best, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=1)
        next_draw = 0.0

        def draw(progress: "Progress") -> None:
            nonlocal next_draw
            if time.monotonic() >= next_draw:
                next_draw = time.monotonic() + 0.05
                found = "no design within the bounds yet"
                if progress.ratio is not None:
                    found = f"best {objective} ratio {progress.ratio:.4g}"
                bar.update(task, completed=progress.fraction, description=found)

        yield draw
