"""What both commands share. Results go to standard output; notices, and progress on a terminal, to standard error."""

import json
import math
import sys
import textwrap
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from itertools import count
from typing import NoReturn

from optim._support.halting import terminating_as_interrupt
from optim._support.streams import OutputLost, guarded_streams

NOT_REACHED, BAD_INPUT, FAILED, INTERRUPTED = 1, 2, 3, 130


class BadInput(Exception):
    """An argument of either command that cannot be used. The message names the cause and the remedy."""


class WriteFailed(OSError):
    """A file could not be written, because its disk is full or faulty."""


@contextmanager
def refusals_as_bad_input() -> Iterator[None]:
    """The library refuses a setting, or names an extra that is missing, by one of these errors."""
    try:
        yield
    except (ValueError, TypeError, ModuleNotFoundError) as error:
        raise BadInput(str(error)) from None


def printable(text: str) -> str:
    """`text` on one line, with control characters spelt out, so that it cannot steer a terminal."""
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def show(lines: Iterable[str]) -> None:
    for line in lines:
        print(printable(line).rstrip())
    sys.stdout.flush()


def notice(*lines: str) -> None:
    for line in lines:
        print(printable(line), file=sys.stderr)


def strict_json(document: object, indent: int | None = None) -> str:
    """JSON with null for each number that is not finite, since the standard has no other way to write one."""
    return json.dumps(json.loads(json.dumps(document), parse_constant=lambda _: None), indent=indent)


def number_cell(value: float | None, style: str) -> str:
    """A table's entry for a figure, with a dash for one that is missing or infinite."""
    return "-" if value is None or math.isinf(value) else format(value, style)


def table(rows: Sequence[Sequence[str]], alignments: str) -> list[str]:
    """Rows as columns of text, each aligned by its "<" or ">". An empty row is a blank line."""
    widths = [max(len(row[i]) for row in rows if len(row) > i) for i in range(max(map(len, rows)))]
    return [
        "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, alignments, widths, strict=False)).rstrip()
        for row in rows
    ]


def titled_table(title: str, rows: Sequence[Sequence[str]], alignments: str, notes: Iterable[str]) -> list[str]:
    """A `table` with a title above it, and wrapped notes below."""
    remarks = [line for note in notes for line in textwrap.wrap(note, 110, subsequent_indent="  ")]
    return [title, "", *table(rows, alignments), "", *remarks, ""]


@contextmanager
def progress(label: str) -> Iterator[Callable[[float, str], None] | None]:
    """A function that draws a bar from the fraction done and a remark, or None when nobody is watching."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress as bars
    from rich.console import Console

    columns = bars.TextColumn(label), bars.BarColumn(), bars.TaskProgressColumn(), bars.TimeElapsedColumn()
    last = bars.TextColumn("{task.description}", markup=False)
    with bars.Progress(*columns, last, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=1)
        yield lambda fraction, remark: bar.update(task, completed=fraction, description=remark)


@contextmanager
def counting(label: str, total: int, noun: str) -> Iterator[Callable[..., None]]:
    """A `progress` bar for `total` things, as a function to call when each is done. It ignores its arguments."""
    finished = count(1)
    with progress(label) as draw:

        def advance(*_: object) -> None:
            done = next(finished)
            if draw is not None:
                draw(done / total, f"{done} of {total} {noun}")

        yield advance


def run_command(app: Callable[..., object], name: str, bad_input: type[Exception] = BadInput) -> None:
    """Run a Typer application, with no traceback for `bad_input`, Ctrl-C, SIGTERM or a failure of the machine."""
    with guarded_streams(), terminating_as_interrupt():
        try:
            try:
                app(prog_name=name)
            finally:
                sys.stdout.flush()
        except (bad_input, BadInput) as error:
            _fail(str(error), BAD_INPUT)
        except WriteFailed as error:
            _fail(str(error))
        except OutputLost as error:
            _fail(f"cannot write to standard output ({error})")
        except BrokenExecutor:
            _fail("a worker process was killed, perhaps for lack of memory. Try again, or with fewer --workers")
        except MemoryError:
            _fail("the machine ran out of memory. Try a smaller problem, or fewer --workers")
        except (KeyboardInterrupt, Exception) as error:
            if is_interrupt(error):
                sys.exit(INTERRUPTED)
            traceback.print_exc()
            # Python's own status, 1, would say that a search fell short.
            _fail(f"this is a fault in {name}. Please report it, with the command and the lines above")


def is_interrupt(error: BaseException | None) -> bool:
    """Whether Ctrl-C caused the error. numba turns one that lands inside a kernel into a SystemError."""
    return is_interrupt(error.__cause__) if isinstance(error, SystemError) else isinstance(error, KeyboardInterrupt)


def _fail(message: str, status: int = FAILED) -> NoReturn:
    notice(f"Error: {message}.")
    sys.exit(status)
