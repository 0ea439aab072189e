"""What a run is, what comes of it, and the journal from which an interrupted campaign resumes."""

import math
from dataclasses import dataclass

from optim._support.journal import RunJournal

# In the order in which they take precedence, where the runs of a solver differ.
ANSWERS = ("wrong", "failed", "satisfiable", "unsatisfiable", "unknown")
WRONG, FAILED, SATISFIABLE, UNSATISFIABLE, UNKNOWN = ANSWERS
EXTERNAL = "external"
# Our names for them, and python-sat's.
PEERS = {"cadical": "cadical195", "kissat": "kissat404"}


@dataclass(frozen=True)
class SatJob:
    """One run. `digest` is of the file's bytes, so that an edited file is run again.

    `method` is ours, a peer's or EXTERNAL. `options` is JSON, so that a job can be a key: for an external solver,
    its "command".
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


class SatJournal(RunJournal[SatJob, SatOutcome]):
    job_type, outcome_type = SatJob, SatOutcome

    def is_possible(self, outcome: SatOutcome) -> bool:
        numbers = outcome.seconds, outcome.flips or 0, outcome.cpu_seconds or 0
        return all(math.isfinite(number) and number >= 0 for number in numbers) and outcome.answer in ANSWERS
