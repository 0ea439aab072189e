"""What both commands share. Results go to standard output; notices, and progress on a terminal, to standard error."""

import sys
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager

from optim._support.halting import terminating_as_interrupt
from optim._support.streams import OutputLost, guarded_streams

NOT_REACHED, BAD_INPUT, FAILED, INTERRUPTED = 1, 2, 3, 130


class Refusal(Exception):
    """Ends either command as bad input does. The message names the cause and the remedy."""


class WriteFailed(OSError):
    """A file could not be written, because its disk is full or faulty."""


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


def table(rows: Sequence[Sequence[str]], alignments: str) -> list[str]:
    """Rows as columns of text, each aligned by its "<" or ">". An empty row is a blank line."""
    widths = [max(len(row[i]) for row in rows if len(row) > i) for i in range(max(map(len, rows)))]
    return [
        "  ".join(f"{cell:{side}{width}}" for cell, side, width in zip(row, alignments, widths, strict=False))
        for row in rows
    ]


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
        next_draw = 0.0

        def draw(fraction: float, remark: str) -> None:
            nonlocal next_draw
            if time.monotonic() >= next_draw:
                next_draw = time.monotonic() + 0.05
                bar.update(task, completed=fraction, description=remark)

        yield draw


def run_command(app: Callable[..., object], name: str, bad_input: type[Exception]) -> None:
    """Run a Typer application, with no traceback for `bad_input`, Ctrl-C, SIGTERM or a failure of the machine."""
    with guarded_streams(), terminating_as_interrupt():
        _run(app, name, bad_input)


def _run(app: Callable[..., object], name: str, bad_input: type[Exception]) -> None:
    try:
        try:
            app(prog_name=name)
        finally:
            sys.stdout.flush()
    except (bad_input, Refusal) as error:
        notice(f"Error: {error}.")
        sys.exit(BAD_INPUT)
    except WriteFailed as error:
        notice(f"Error: {error}.")
        sys.exit(FAILED)
    except OutputLost as error:
        notice(f"Error: cannot write to standard output ({error}).")
        sys.exit(FAILED)
    except BrokenExecutor:
        notice("Error: a worker process was killed, perhaps for lack of memory. Try again, or with fewer --workers.")
        sys.exit(FAILED)
    except MemoryError:
        notice("Error: the machine ran out of memory. Try a smaller problem, or fewer --workers.")
        sys.exit(FAILED)
    except (KeyboardInterrupt, Exception) as error:
        # numba turns a Ctrl-C that lands inside a kernel into a SystemError.
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if isinstance(cause, KeyboardInterrupt):
            sys.exit(INTERRUPTED)
        traceback.print_exc()
        notice(f"Error: this is a fault in {name}. Please report it, with the command and the lines above.")
        sys.exit(FAILED)  # Python's own status, 1, would say that a search fell short.
