"""The one loop over a batch of independent jobs, for benchmarks, sweeps and reproductions."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from concurrent.futures.process import BrokenProcessPool
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from optim._support.halting import POLL_SECONDS, checkpoint, deferred_interrupt
from optim._support.workers import ask_to_stop, executor_for, process_count

_Job = TypeVar("_Job")
_Outcome = TypeVar("_Outcome")

# Jobs to keep submitted to a caller's Executor, which does not say how many workers it has.
_AHEAD = 256


def run_batch(
    function: Callable[[Any], _Outcome | None],
    jobs: Sequence[_Job],
    workers: int | Executor,
    *,
    stopping: Callable[[], bool] = bool,
    on_error: Callable[[Exception], _Outcome] | None = None,
    argument: Callable[[_Job], Any] = lambda job: job,
) -> Iterator[tuple[_Job, _Outcome]]:
    """Each job with its outcome, as they end. After Ctrl-C, or once `stopping`, no more begin.

    Args:
        function: Runs one job. It returns None if Ctrl-C cut it short, and the job is then left out.
        jobs: What to run.
        workers: A number of processes, or an Executor. If a process of ours is killed, the jobs that were running
            fail, and the rest get a new pool.
        stopping: Asked between jobs.
        on_error: Makes an outcome of a job's exception, which otherwise ends the batch. Losing the cluster always does.
        argument: What `function` gets for a job. It is called here, just before the job is sent.
    """
    waiting = dict(enumerate(jobs))
    with deferred_interrupt() as interrupt:

        def stopped() -> bool:
            return interrupt.is_set() or stopping()

        while waiting and not stopped():
            arguments = ((number, argument(jobs[number])) for number in list(waiting))
            try:
                for number, fetch in _finished(function, arguments, workers, stopped):
                    job = waiting.pop(number)
                    try:
                        outcome = fetch()
                    except Exception as error:
                        if on_error is None or isinstance(error, CancelledError):
                            raise
                        outcome = on_error(error)
                    if outcome is not None:
                        yield job, outcome
            except BrokenProcessPool:
                if on_error is None or isinstance(workers, Executor):
                    raise


def _finished(
    function: Callable[[Any], _Outcome],
    arguments: Iterator[tuple[int, Any]],
    workers: int | Executor,
    stopped: Callable[[], bool],
) -> Iterator[tuple[int, Callable[[], _Outcome]]]:
    """Each job's number, with a function that returns its outcome or raises its exception."""
    with executor_for(workers, function) as pool:
        if pool is None:
            yield from ((number, partial(function, value)) for number, value in arguments if not stopped())
            return
        ahead = _AHEAD if isinstance(workers, Executor) else process_count(workers)
        running: dict[Future[_Outcome], int] = {}
        try:
            while True:
                checkpoint()
                if stopped():
                    ask_to_stop(pool)  # Only a job that watches `stop_asked` hears it. The others are waited for.
                    running = {future: number for future, number in running.items() if not future.cancel()}
                else:
                    due = islice(arguments, ahead - len(running))
                    running |= {pool.submit(partial(function, value)): number for number, value in due}
                if not running:
                    return
                for future in wait(running, POLL_SECONDS, FIRST_COMPLETED).done:
                    yield running.pop(future), future.result
        finally:
            for future in running:
                future.cancel()
