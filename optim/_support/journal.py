"""A file with a line of JSON for each finished run, from which an interrupted campaign resumes."""

import json
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, Generic, TypeVar

FORMAT = 1
Job = TypeVar("Job")
Outcome = TypeVar("Outcome")


def record(job: Any, outcome: Any) -> dict[str, Any]:
    return asdict(job) | {"options": json.loads(job.options)} | asdict(outcome)


class RunJournal(Generic[Job, Outcome]):
    """An append-only file of runs. Jobs and outcomes are dataclasses, and a job has its `options` as JSON.

    Attributes:
        outcomes: What the file held, and what has been added since.
        damaged: How many of its lines could not be read. Their runs are simply made again.
    """

    job_type: Any
    outcome_type: Any

    def __init__(self, path: Path) -> None:
        self.outcomes: dict[Job, Outcome] = {}
        self.damaged = 0
        self._path = path
        data = path.read_bytes() if path.exists() else b""
        for line in filter(bytes.strip, data.splitlines()):
            try:
                self._take(json.loads(line))
            except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
                self.damaged += 1
        # A line that was cut off must not swallow the next.
        self._break = b"\n" if data and not data.endswith(b"\n") else b""

    def add(self, job: Job, outcome: Outcome) -> None:
        self.outcomes[job] = outcome
        line = json.dumps({"format": FORMAT} | record(job, outcome))
        with self._path.open("ab") as file:
            file.write(self._break + line.encode() + b"\n")
        self._break = b""

    def is_possible(self, outcome: Outcome) -> bool:
        """Whether a run could have had this outcome."""
        raise NotImplementedError

    def _take(self, values: dict[str, Any]) -> None:
        values["options"] = json.dumps(values["options"], sort_keys=True)
        kinds = self.job_type, self.outcome_type
        job, outcome = (kind(*(values[field.name] for field in fields(kind))) for kind in kinds)
        if values["format"] != FORMAT or not self.is_possible(outcome):
            raise ValueError("not a run's record")
        self.outcomes[job] = outcome
