"""What the stages of one filter search share: the clock, the workers, the seed and the progress report."""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

import optim
from optim._support.halting import Halt, deferred_interrupt, halting_when
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.records import Progress, Search
from qmfdesign._version import __version__

_ENDINGS = {
    optim.Status.TIME_LIMIT: "time limit",
    optim.Status.INTERRUPTED: "interrupted",
    optim.Status.CALLBACK: "callback",
}
# After a stop, a short filter still gets its rough design, without which there would be little to show.
_GRACE_SECONDS = 0.2
# Options of `optim.minimize`. A filter's problem remembers its own latest point, and its design is judged elsewhere.
BARE = {"cache": False, "multipliers": False}


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()


class Stages:
    """Runs several `optim` searches one after another, under one time limit, seed and progress report.

    Attributes:
        evaluations: The total over all the searches so far.
        ending: "finished", until the time limit, Ctrl-C or the callback stops a search.
        taps: The length that is being tried, where the search chooses the length.
    """

    def __init__(self, options: SearchOptions) -> None:
        self.options = options
        self.rng = np.random.default_rng(options.seed)
        self.evaluations = 0
        self.ending = "finished"
        self.time_limit = math.inf if options.time_limit is None else options.time_limit
        self.taps: int | None = None
        self._workers = options.workers
        self._threads: Executor | None = None
        self._callback = options.callback
        self._fraction = 0.0
        self._grace_ends = math.inf
        self._preliminary = False

    @contextmanager
    def running(self) -> Iterator[None]:
        """Start the clock and the worker threads. Compile before this, so that compiling is not timed."""
        with ExitStack() as stack:
            # BLAS threads slow small matrices down, and would make results depend on the core count.
            stack.enter_context(_blas().limit(limits=1, user_api="blas"))
            self._interrupt = stack.enter_context(deferred_interrupt())
            if not isinstance(self._workers, Executor) and self._workers > 1:
                # The kernels release the GIL, and threads need no start-up and no __main__ guard.
                self._threads = stack.enter_context(ThreadPoolExecutor(self._workers))
            self._start = time.monotonic()
            yield

    @contextmanager
    def preliminary(self) -> Iterator[None]:
        """Inside this block the callback is given no best ratio, since the searches only prepare for the real one."""
        before, self._preliminary = self._preliminary, True
        try:
            yield
        finally:
            self._preliminary = before

    @contextmanager
    def unless_stopped(self) -> Iterator[None]:
        """Abandon the block soon after the time limit or Ctrl-C. It is for long work outside any `optim` search."""

        def is_overdue() -> bool:
            if not self.going:
                self._grace_ends = min(self._grace_ends, time.monotonic() + _GRACE_SECONDS)
            return time.monotonic() > self._grace_ends

        with suppress(Halt), halting_when(is_overdue):
            yield

    @property
    def going(self) -> bool:
        """Whether the search may go on: neither the time limit, Ctrl-C nor the callback has stopped it."""
        if self.ending == "finished":
            if self._interrupt.is_set():
                self.ending = "interrupted"
            elif self._seconds_left() <= 0:
                self.ending = "time limit"
        return self.ending == "finished"

    def _seconds_left(self) -> float:
        return self._start + self.time_limit - time.monotonic()

    def tell(self, fraction: float, ratio: float | None) -> None:
        """Report the progress of a search that runs outside `optim`. The callback may stop it."""
        try:
            self._report(fraction, ratio)
        except StopIteration:
            self.ending = "callback" if self.ending == "finished" else self.ending

    def _report(self, fraction: float, ratio: float | None) -> object:
        elapsed = (time.monotonic() - self._start) / self.time_limit
        self._fraction = min(max(self._fraction, fraction, elapsed), 1.0)
        return self._callback and self._callback(Progress(fraction=self._fraction, ratio=ratio, taps=self.taps))

    def run(
        self,
        search: Callable[..., optim.Result],
        describe: Callable[[optim.Result], tuple[float, float | None]],
        *,
        parallel: bool = True,
        threads_help: bool = True,
        **arguments: Any,
    ) -> optim.Result:
        """Call an `optim` search. `describe` gives the fraction done and the best ratio, from a result so far.

        If it has `parallel` runs they go to the caller's Executor, or else to our threads if `threads_help`.
        """
        pool = self._workers if isinstance(self._workers, Executor) else self._threads if threads_help else None

        def report(result: optim.Result) -> object:
            return self._report(*((0.0, None) if self._preliminary else describe(result)))

        # Once stopped, for whatever reason, a search only checks its first point.
        left = self._seconds_left() if self.going else 0.0
        if search is optim.minimize:
            arguments["options"] = BARE | arguments.get("options", {})
        result = search(
            rng=self.rng,
            time_limit=None if left == math.inf else max(left, 1e-9),
            workers=pool if parallel and pool is not None else 1,
            callback=None if self._callback is None else report,
            **arguments,
        )
        self.evaluations += result.nfev
        if self.ending == "finished":
            self.ending = _ENDINGS.get(result.status, self.ending)
        return result

    def record(self, method: str, keywords: dict[str, Any], command: str | None) -> Search:
        """The record of this search that is saved with its design."""
        return Search(
            command=command,
            options=keywords,
            method=method,
            evaluations=self.evaluations,
            ending=self.ending,
            version=__version__,
        )
