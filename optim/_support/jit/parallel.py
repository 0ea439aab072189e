"""Compiling two sets of kernels at once. numba compiles in one thread only, so the second needs a process."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from optim._support.jit import on_cache_miss
from optim._support.workers import available_cores


@contextmanager
def compiling_alongside(rehearse: Callable[[], object]) -> Iterator[None]:
    """If the block has to compile a kernel, call `rehearse` meanwhile in another process, and then wait for it.

    `rehearse` is a module's function that calls other kernels. They reach this process through the disk cache, so if
    the other process fails, they are merely compiled here when they are needed.
    """
    started: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        # The process is short-lived, and collecting its garbage, now or at exit, would take half a second.
        load = f"from {rehearse.__module__} import {rehearse.__name__} as rehearse"
        code = f"import gc, os; gc.disable(); {load}; rehearse(); os._exit(0)"
        # BLAS's threads would spin as they start, on the core that this process needs.
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
        nowhere = subprocess.DEVNULL
        with suppress(OSError):
            command = [sys.executable, "-P", "-c", code]
            started.append(subprocess.Popen(command, env=environment, stdin=nowhere, stdout=nowhere, stderr=nowhere))

    # In a frozen or embedding program, `sys.executable` is that program.
    if available_cores() > 1 and Path(sys.executable or "").name.lower().startswith("python"):
        on_cache_miss.append(start)
    try:
        yield
        for process in started:
            process.wait()
    finally:
        with suppress(ValueError):
            on_cache_miss.remove(start)
        for process in started:
            process.kill()
            process.wait()
