"""Another solver, in a process of its own and with the SAT competition's output: a rival, or one to compare with."""

import math
import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, suppress
from importlib.util import find_spec
from tempfile import TemporaryFile
from typing import IO, NamedTuple

import numpy as np

from optim.sat import _peer
from optim.sat._formula import Formula, Values, terminated

CADICAL = "cadical"
# Our names for them, and python-sat's.
PEERS = {CADICAL: "cadical195", "kissat": "kissat404"}
SATISFIABLE, UNSATISFIABLE, UNKNOWN = "satisfiable", "unsatisfiable", "unknown"


class Ending(NamedTuple):
    """How a program ended. `cpu_seconds` includes the programs that it waited for, and is None on Windows."""

    status: int
    output: str
    errors: str
    seconds: float
    cpu_seconds: float | None

    def claim(self) -> str | None:
        """SATISFIABLE, UNSATISFIABLE or UNKNOWN, as its s line says; None if it has none."""
        line = re.search(r"^s (SATISFIABLE|UNSATISFIABLE|UNKNOWN)\b", self.output, re.MULTILINE)
        return line[1].lower() if line else None

    def model(self, variables: int) -> Values:
        """A value for each variable from 0, as its v lines say. It has not been checked."""
        literals = np.array(" ".join(re.findall(r"^v\s(.*)", self.output, re.MULTILINE)).split(), np.int64)
        values = np.zeros(variables + 1, np.bool_)
        values[literals[(literals > 0) & (literals <= variables)]] = True
        return values


def require_peers(user: str) -> None:
    if not find_spec("pysat"):
        raise ModuleNotFoundError(f"{user} needs python-sat; install it with: pip install python-sat", name="pysat")


def running_peer(name: str, formula: Formula, seconds: float = math.inf) -> AbstractContextManager[Future[Ending]]:
    """One of the PEERS, `running` on a formula. It keeps to its time limit by itself."""
    command = [sys.executable, "-P", _peer.__file__, PEERS[name], str(seconds), str(os.getpid())]
    return running(command, terminated(formula).tobytes())


@contextmanager
def running(command: list[str], standard_input: bytes = b"") -> Iterator[Future[Ending]]:
    """Start a program, and kill it on leaving. The future is done once it has ended, in either way."""
    with TemporaryFile() as source, TemporaryFile() as output, TemporaryFile() as errors:
        source.write(standard_input)
        source.seek(0)
        # In a session of its own, it does not hear Ctrl-C, which would look like a crash.
        process = subprocess.Popen(command, stdin=source, stdout=output, stderr=errors, start_new_session=True)
        with ThreadPoolExecutor(1) as waiter:  # Popen.wait with a timeout polls, which would blur a short time.
            try:
                yield waiter.submit(_wait_for, process, time.perf_counter(), output, errors)
            finally:
                # The program may be a script that started the real solver.
                with suppress(OSError):
                    os.killpg(process.pid, signal.SIGKILL) if hasattr(os, "killpg") else process.kill()


def _wait_for(process: "subprocess.Popen[bytes]", began: float, output: IO[bytes], errors: IO[bytes]) -> Ending:
    cpu_seconds = None
    if hasattr(os, "wait4"):
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode, cpu_seconds = os.waitstatus_to_exitcode(status), usage.ru_utime + usage.ru_stime
    status, seconds = process.wait(), time.perf_counter() - began
    return Ending(status, _text(output), _text(errors), seconds, cpu_seconds)


def _text(file: IO[bytes]) -> str:
    file.seek(0)
    return file.read().decode(errors="replace")
