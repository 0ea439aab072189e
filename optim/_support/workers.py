"""Where runs execute: in the caller, in a pool of processes, or on the caller's own Executor."""

import copy
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from threadpoolctl import threadpool_limits

from optim._support.checks import whole_number

# Windows can wait on only 63 handles at once, and a pool needs two for itself.
_MOST_ON_WINDOWS = 61

# In a process of our own pool, its `value` turns to 1 once the caller has asked the tasks to stop.
_stopping: Any = None


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def worker_count(workers: int) -> int:
    """The number of workers meant, where -1 is one for each core."""
    return available_cores() if workers == -1 else whole_number("workers, unless -1 for all cores,", workers, 1)


def process_count(workers: int) -> int:
    """`worker_count`, or as many processes as this system allows in a pool."""
    return min(worker_count(workers), _MOST_ON_WINDOWS) if sys.platform == "win32" else worker_count(workers)


class _Worker(multiprocessing.Process):
    def terminate(self) -> None:
        """A broken pool ends its other processes so, but ours ignore SIGTERM."""
        self.kill()


class _Pool(ProcessPoolExecutor):
    """Processes that leave signals to the caller, which passes them on by setting `stopping.value`."""

    def __init__(self, count: int) -> None:
        context: Any = copy.copy(multiprocessing.get_context())
        context.Process = _Worker
        self.stopping = context.RawValue("b", 0)  # It has no lock, which a killed worker might leave held.
        super().__init__(count, context, _start_worker, (self.stopping,))


def ask_to_stop(executor: Executor) -> None:
    """Make `stop_asked` true in the workers, if they are our own processes."""
    if isinstance(executor, _Pool):
        executor.stopping.value = 1


def stop_asked() -> bool:
    return _stopping is not None and bool(_stopping.value)


@contextmanager
def executor_for(workers: int | Executor, payload: object) -> Iterator[Executor | None]:
    """The Executor to send `payload` to, or None to work in the caller. Only our own pool is shut down."""
    if isinstance(workers, Executor):
        if isinstance(workers, ProcessPoolExecutor):
            _check_picklable(payload)
        yield workers
    elif (count := process_count(workers)) == 1:
        yield None
    else:
        _check_picklable(payload)
        others = set(multiprocessing.active_children())
        with _Pool(count) as pool:
            try:
                yield pool
            except KeyboardInterrupt:
                # A second Ctrl-C. The workers ignore it, and shutting down would wait for their tasks.
                for process in set(multiprocessing.active_children()) - others:
                    process.terminate()
                raise
            finally:
                ask_to_stop(pool)


def _start_worker(stopping: Any) -> None:
    global _stopping
    _stopping = stopping
    # These reach the whole process group, and are the caller's to handle.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    threadpool_limits(1)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A pool's processes would otherwise wait for ever for work."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def _check_picklable(payload: object) -> None:
    try:
        pickle.dumps(payload)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise ValueError(
            f"the problem cannot be sent to a worker process ({error}). Define its functions with def at "
            "the top level of a module, or use one worker or, from Python, workers=ThreadPoolExecutor()"
        ) from None
