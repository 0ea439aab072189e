"""Making one run, with one of our methods or with another program."""

import io
import json
import math
import re
import tempfile
import time
from concurrent.futures import Future, wait
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path

from optim._support.halting import POLL_SECONDS, Halt, checkpoint, deferred_interrupt, halting_when
from optim._support.workers import stop_asked
from optim.sat._dimacs import dimacs_lines, read
from optim.sat._formula import Formula, count_unsatisfied
from optim.sat._program import PEERS, SATISFIABLE, UNKNOWN, UNSATISFIABLE, Ending, running, running_peer
from optim.sat._solve import carry_out, checked_plan, load_kernels

WRONG, FAILED = "wrong", "failed"
# In the order in which they take precedence, where the runs of a solver differ.
ANSWERS = WRONG, FAILED, SATISFIABLE, UNSATISFIABLE, UNKNOWN
EXTERNAL = "external"


@dataclass(frozen=True)
class SatJob:
    """One run. `digest` is of the file's bytes, so that an edited file is run again.

    `method` is ours, a peer's or EXTERNAL. An external solver's `options` hold its "command".
    """

    instance: str
    digest: str
    label: str
    method: str
    options: str
    seed: int
    max_flips: int | None
    time_limit: float


@dataclass(frozen=True)
class SatOutcome:
    """SATISFIABLE means that the model passed the check, and WRONG that it failed. Only our methods count flips.

    `seconds` is by the clock. `cpu_seconds` is None where it could not be measured.
    """

    answer: str
    seconds: float
    flips: int | None = None
    cpu_seconds: float | None = None

    def is_possible(self) -> bool:
        numbers = self.seconds, self.flips or 0, self.cpu_seconds or 0
        return all(0 <= number < math.inf for number in numbers) and self.answer in ANSWERS


def run(task: tuple[SatJob, bytes]) -> SatOutcome | None:
    """The outcome of a job on a file's bytes, which a cluster's worker may have no other way to get.

    None if Ctrl-C cut it short.
    """
    job, data = task
    make_run = _run_external if job.method == EXTERNAL else _run_peer if job.method in PEERS else _run_ours
    # A run could take minutes, so unlike other jobs it also stops when its pool's caller gets Ctrl-C.
    with deferred_interrupt() as interrupt, halting_when(lambda: interrupt.is_set() or stop_asked()):
        try:
            outcome = make_run(job, read(io.BytesIO(data), lambda _: None))
            checkpoint()
        except Halt:
            return None
    if outcome.answer in (SATISFIABLE, UNSATISFIABLE) and outcome.seconds > job.time_limit:
        return replace(outcome, answer=UNKNOWN)
    return outcome


def _run_ours(job: SatJob, formula: Formula) -> SatOutcome:
    plan = checked_plan(job.method, json.loads(job.options), job.seed, job.max_flips, job.time_limit, workers=1)
    load_kernels()
    cpu_before = time.process_time()
    result = carry_out(plan, formula, lambda _: checkpoint())
    answer = {True: SATISFIABLE, False: UNSATISFIABLE, None: UNKNOWN}[result.satisfiable]
    return SatOutcome(answer, result.seconds, result.flips, time.process_time() - cpu_before)


def _run_peer(job: SatJob, formula: Formula) -> SatOutcome:
    ending = _ending_of(running_peer(job.method, formula, job.time_limit), math.inf)
    solved = re.search(r"^c solved in (\S+) (\S+)", ending.output, re.MULTILINE)
    unsolved = min(ending.seconds, job.time_limit)
    seconds, cpu_seconds = (float(solved[1]), float(solved[2])) if solved else (unsolved, None)
    return SatOutcome(_answer(ending, formula, job.time_limit), seconds, None, cpu_seconds)


def _run_external(job: SatJob, formula: Formula) -> SatOutcome:
    with tempfile.TemporaryDirectory() as folder:
        # A clean copy, since many solvers take neither archives nor SATLIB's quirks.
        path = Path(folder, "formula.cnf")
        with path.open("w") as file:
            file.writelines(dimacs_lines(formula))
        words = json.loads(job.options)["command"]
        command = [word.replace("{seed}", str(job.seed)).replace("{file}", str(path)) for word in words]
        try:
            ending = _ending_of(running(command), job.time_limit)
        except OSError:
            return SatOutcome(FAILED, 0.0)
    return SatOutcome(_answer(ending, formula, job.time_limit), ending.seconds, None, ending.cpu_seconds)


def _ending_of(program: AbstractContextManager[Future[Ending]], seconds: float) -> Ending:
    """Let a program run for at most so many seconds."""
    with program as ending:
        deadline = time.perf_counter() + seconds
        while not wait([ending], POLL_SECONDS).done and time.perf_counter() < deadline:
            checkpoint()
    return ending.result()


def _answer(ending: Ending, formula: Formula, time_limit: float) -> str:
    """What a solver's output amounts to."""
    claim = ending.claim() or (UNKNOWN if ending.seconds >= time_limit else FAILED)
    try:
        is_wrong = claim == SATISFIABLE and count_unsatisfied(formula, ending.model(formula.variables)) > 0
    except (ValueError, OverflowError):
        return WRONG
    return WRONG if is_wrong else claim
