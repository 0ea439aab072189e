"""Halting a long kernel. Compiled code sees neither the clock nor Ctrl-C, so it runs in a thread that is watched."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import numpy as np

from optim._support.halting import POLL_SECONDS, checkpoint
from optim._support.types import Floats

_Outcome = TypeVar("_Outcome")

# A kernel with fewer multiplications than this ends within about 0.1 s, so it is not worth a thread.
BRIEF = 2e7
_NEVER = np.zeros(1)


def call_haltably(work: float, kernel: Callable[..., _Outcome], *arguments: object) -> _Outcome:
    """Call a kernel of about `work` multiplications, whose last argument (1,) turns non-zero if it must return."""
    if work < BRIEF:
        return kernel(*arguments, _NEVER)
    stop = np.zeros(1)
    return watched(lambda: kernel(*arguments, stop), stop)


def watched(call: Callable[[], _Outcome], stop: Floats) -> _Outcome:
    """Make the `call` in a thread. At a halt, set `stop` (1,) to 1 and wait for it to return."""
    with ThreadPoolExecutor(1) as thread:
        try:
            future = thread.submit(call)
            while not wait([future], POLL_SECONDS).done:
                checkpoint()
        except BaseException:
            stop[0] = 1
            raise
    return future.result()
