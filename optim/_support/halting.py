"""The one way to stop a search.

A search says when it must stop with `halting_when`, and catches `Halt`. Its work, however deep, only calls
`checkpoint`. A time limit is one such condition, and Ctrl-C, which `deferred_interrupt` makes an event, is another.
"""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

POLL_SECONDS = 0.05  # How often to look up from waiting or working, so that Ctrl-C seems to act at once.
# `timeout` sends SIGTERM twice, to the command and to its process group. Two this close are one request.
_ECHO_SECONDS = 0.5

_conditions: ContextVar[tuple[Callable[[], bool], ...]] = ContextVar("conditions", default=())
_request: ContextVar[threading.Event | None] = ContextVar("request", default=None)
_terminated_at = -math.inf


class Halt(Exception):
    """Unwinds work that may not go on."""


@contextmanager
def halting_when(due: Callable[[], bool]) -> Iterator[None]:
    """Within the block, and in this thread, `checkpoint` raises Halt once `due()`."""
    token = _conditions.set((*_conditions.get(), due))
    try:
        yield
    finally:
        _conditions.reset(token)


def checkpoint() -> None:
    """Raise Halt if any search that this work is part of must stop."""
    for due in _conditions.get():
        if due():
            raise Halt


def _is_echo(number: int) -> bool:
    global _terminated_at
    if number != signal.SIGTERM:
        return False
    before, _terminated_at = _terminated_at, time.monotonic()
    return _terminated_at - before < _ECHO_SECONDS


def _interrupt(number: int, frame: FrameType | None) -> None:
    if not _is_echo(number):
        raise KeyboardInterrupt


@contextmanager
def terminating_as_interrupt() -> Iterator[None]:
    """Make SIGTERM, which `timeout` and job schedulers send, act as Ctrl-C. It is for commands, not libraries."""
    before = signal.signal(signal.SIGTERM, _interrupt)
    try:
        yield
    finally:
        # An echo that killed the process now would hide its exit status.
        signal.signal(signal.SIGTERM, before if _terminated_at == -math.inf else signal.SIG_IGN)


@contextmanager
def deferred_interrupt() -> Iterator[threading.Event]:
    """Turn the first Ctrl-C into an event; a second raises KeyboardInterrupt as usual.

    An exception at an arbitrary moment could lose a point, and inside numba it becomes a SystemError. SIGTERM is
    treated alike where it would raise KeyboardInterrupt. Nested uses share one event, and an application's own
    handlers are left alone.
    """
    requested = _request.get() or threading.Event()

    def handle(number: int, frame: FrameType | None) -> None:
        if not _is_echo(number) and requested.is_set():
            raise KeyboardInterrupt
        requested.set()

    numbers = (signal.SIGINT, signal.SIGTERM) if threading.current_thread() is threading.main_thread() else ()
    raising = (signal.default_int_handler, _interrupt)
    before = {number: signal.signal(number, handle) for number in numbers if signal.getsignal(number) in raising}
    token = _request.set(requested)
    try:
        yield requested
    finally:
        _request.reset(token)
        for number, handler in before.items():
            signal.signal(number, handler)
