"""Results go to standard output; notices, and progress on a terminal, go to standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from optim._support.terminal import BAD_INPUT, FAILED, INTERRUPTED, NOT_REACHED, notice, progress, show, table

if TYPE_CHECKING:
    from qmfdesign._core.records import Progress

__all__ = ["BAD_INPUT", "FAILED", "INTERRUPTED", "NOT_REACHED", "notice", "progress", "progress_bar", "show", "table"]


def _remark(state: "Progress") -> str:
    if state.taps is not None:
        return f"at {state.taps} taps"
    return "no design within the bounds yet" if state.ratio is None else f"best ratio {state.ratio:.4g}"


@contextmanager
def progress_bar() -> Iterator[Callable[["Progress"], None] | None]:
    """A callback that draws a bar with the best result so far, or None when nobody is watching."""
    with progress("Searching") as update:

        def draw(state: "Progress") -> None:
            if update is not None:
                update(state.fraction, _remark(state))

        yield None if update is None else draw
