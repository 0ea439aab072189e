"""Making one run, with one of our methods or with another program."""

import io
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from optim._core.result import Status
from optim._support.halting import POLL_SECONDS, deferred_interrupt
from optim._support.workers import stop_asked
from optim.sat._bench import peer
from optim.sat._bench.jobs import (
    EXTERNAL,
    FAILED,
    PEERS,
    SATISFIABLE,
    UNKNOWN,
    UNSATISFIABLE,
    WRONG,
    SatJob,
    SatOutcome,
)
from optim.sat._dimacs import dimacs_lines, read
from optim.sat._formula import Formula, count_unsatisfied
from optim.sat._options import checked_plan
from optim.sat._solve import carry_out, load_kernels

_ANSWERS = {True: SATISFIABLE, False: UNSATISFIABLE, None: UNKNOWN}
# A peer keeps its own time. This is for starting Python and reading the file, with more for each clause.
_PEER_GRACE_SECONDS, _PEER_GRACE_A_CLAUSE = 30.0, 1e-4


def run(task: tuple[SatJob, bytes]) -> SatOutcome | None:
    """The outcome of a job on a file's bytes, which a cluster's worker may have no other way to get.

    None if Ctrl-C cut it short.
    """
    job, data = task
    make_run = _run_program if job.method in (EXTERNAL, *PEERS) else _run_ours
    with deferred_interrupt() as interrupt:
        # A run could take minutes, so unlike other jobs it also stops when its pool's caller gets Ctrl-C.
        outcome = make_run(job, read(io.BytesIO(data), lambda _: None), lambda: interrupt.is_set() or stop_asked())
    if outcome is not None and outcome.answer in (SATISFIABLE, UNSATISFIABLE) and outcome.seconds > job.time_limit:
        return replace(outcome, answer=UNKNOWN)
    return outcome


def _run_ours(job: SatJob, formula: Formula, stopping: Callable[[], bool]) -> SatOutcome | None:
    plan = checked_plan(job.method, json.loads(job.options), job.seed, job.max_flips, job.time_limit, workers=1)
    load_kernels()
    cpu_before = time.process_time()
    result = carry_out(plan, formula, lambda _: stopping())
    if result.status is Status.INTERRUPTED:
        return None
    return SatOutcome(_ANSWERS[result.satisfiable], result.seconds, result.flips, time.process_time() - cpu_before)


def _run_program(job: SatJob, formula: Formula, stopping: Callable[[], bool]) -> SatOutcome | None:
    with tempfile.TemporaryDirectory() as folder:
        # A clean copy, since many solvers take neither archives nor SATLIB's quirks.
        path, log = Path(folder, "formula.cnf"), Path(folder, "output")
        with path.open("w") as file:
            file.writelines(dimacs_lines(formula))
        if job.method in PEERS:
            command = [sys.executable, "-P", peer.__file__, PEERS[job.method], str(job.time_limit), str(path)]
            limit = job.time_limit + _PEER_GRACE_SECONDS + _PEER_GRACE_A_CLAUSE * len(formula)
        else:
            words = json.loads(job.options)["command"]
            command = [word.replace("{seed}", str(job.seed)).replace("{file}", str(path)) for word in words]
            limit = job.time_limit
        try:
            seconds, cpu_seconds = _execute(command, log, limit, stopping)
        except OSError:
            return SatOutcome(FAILED, 0.0)
        if stopping():
            return None
        output = log.read_text(errors="replace")
    answer = _answer(output, formula)
    if job.method in PEERS and "c loaded" in output:
        solved = re.search(r"^c solved in (\S+) (\S+)", output, re.MULTILINE)
        seconds, cpu_seconds = (float(solved[1]), float(solved[2])) if solved else (min(seconds, job.time_limit), None)
    return SatOutcome(answer or (UNKNOWN if seconds >= job.time_limit else FAILED), seconds, None, cpu_seconds)


def _execute(command: list[str], log: Path, limit: float, stopping: Callable[[], bool]) -> tuple[float, float | None]:
    """Run a program for at most `limit` seconds, and return how many it took, by the clock and of the processor."""
    with (
        log.open("wb") as output,
        subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.DEVNULL, start_new_session=True
        ) as process,
    ):
        began = time.perf_counter()
        cpu_seconds: list[float | None] = []
        # Popen.wait with a timeout polls, which would blur a short time.
        waiter = threading.Thread(target=lambda: cpu_seconds.append(_wait_for(process)))
        waiter.start()
        try:
            while waiter.is_alive() and not stopping() and time.perf_counter() - began < limit:
                waiter.join(POLL_SECONDS)
            seconds = time.perf_counter() - began
        finally:
            # The program may be a script that started the real solver.
            with suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL) if hasattr(os, "killpg") else process.kill()
            waiter.join()
    return seconds, cpu_seconds[0]


def _wait_for(process: "subprocess.Popen[bytes]") -> float | None:
    """Its CPU seconds, with those of the programs that it waited for. Windows does not give them."""
    if not hasattr(os, "wait4"):
        process.wait()
        return None
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    return usage.ru_utime + usage.ru_stime


def _answer(output: str, formula: Formula) -> str | None:
    """What a solver's output amounts to, or None if it has no s line."""
    claim = re.search(r"^s (SATISFIABLE|UNSATISFIABLE|UNKNOWN)\b", output, re.MULTILINE)
    if claim is None or claim[1] != "SATISFIABLE":
        return claim[1].lower() if claim else None
    tokens = " ".join(re.findall(r"^v\s(.*)", output, re.MULTILINE)).split()
    try:
        literals = np.array(tokens, np.int64)
    except (ValueError, OverflowError):
        return WRONG
    values = np.zeros(formula.variables + 1, np.bool_)
    values[literals[(literals > 0) & (literals <= formula.variables)]] = True
    return WRONG if count_unsatisfied(formula, values) else SATISFIABLE
