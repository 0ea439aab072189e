"""A batch of runs in a folder of results, with a journal from which it resumes after an interruption.

Jobs and outcomes are frozen dataclasses. A job's `options` are JSON, so that it can be a key. An outcome's
`is_possible()` says whether a run could have ended so.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import typer

from optim._support.batch import run_batch
from optim._support.files import WRITER
from optim._support.terminal import INTERRUPTED, BadInput, counting, notice, refusals_as_bad_input, strict_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_JOURNAL, _TABLE, _DOCUMENT = "runs.jsonl", "table.txt", "results.json"
_FORMAT = 1
_Job = TypeVar("_Job")
_Outcome = TypeVar("_Outcome")


class ResultsFolder(NamedTuple):
    """A folder, and the name of the plot in it."""

    folder: Path
    plot: str

    def complete(
        self,
        run: Callable[[Any], _Outcome | None],
        jobs: Sequence[_Job],
        outcome_type: type[_Outcome],
        workers: int | Executor,
        argument: Callable[[_Job], Any] = lambda job: job,
    ) -> dict[_Job, _Outcome]:
        """Every job's outcome. Those that the journal lacks go to `run_batch`, and are added to it as they end."""
        journal, known = self.folder / _JOURNAL, self._open(type(jobs[0]), outcome_type)
        left = [job for job in jobs if job not in known]
        if len(left) < len(jobs):
            notice(f"Resuming: {len(jobs) - len(left)} of {len(jobs)} runs are in {journal} already.")
        with counting("Running", len(left), "runs") as advance, refusals_as_bad_input():
            for job, outcome in run_batch(run, left, workers, argument=argument):
                WRITER.append_line(journal, strict_json({"format": _FORMAT} | _record(job, outcome)))
                known[job] = outcome
                advance()
        if (done := sum(job in known for job in jobs)) < len(jobs):
            notice(f"Interrupted after {done} of {len(jobs)} runs. The same command carries on from here.")
            raise typer.Exit(INTERRUPTED)
        return {job: known[job] for job in jobs}

    def save(
        self, lines: list[str], summary: dict[str, Any], outcomes: Mapping[Any, Any], figure: "Figure | None"
    ) -> dict[str, Any]:
        """Write the table, the figure, and the summary with every run, which is returned too."""
        from optim._support.figures import render

        document = summary | {"runs": [_record(*pair) for pair in outcomes.items()]}
        WRITER.write(self.folder / _TABLE, "".join(f"{line}\n" for line in lines).encode())
        WRITER.write(self.folder / _DOCUMENT, strict_json({"format": _FORMAT} | document, indent=1).encode())
        if figure is None:
            notice(f"Saved {_TABLE} and {_DOCUMENT} in {self.folder}")
        else:
            WRITER.write(self.folder / self.plot, render(figure, ".png", dpi=130))
            notice(f"Saved {_TABLE}, {_DOCUMENT} and {self.plot} in {self.folder}")
        return document

    def _open(self, job_type: type[_Job], outcome_type: type[_Outcome]) -> dict[_Job, _Outcome]:
        """The journal's runs. A folder that could not be written, or would lose someone's file, is refused now."""
        journal, *results = (self.folder / name for name in (_JOURNAL, _TABLE, _DOCUMENT, self.plot))
        with WRITER.explaining(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
            for path in (journal, *results):
                WRITER.check(path)
            lines = journal.read_bytes().splitlines() if journal.exists() else []
        runs = [_parsed(line, job_type, outcome_type) for line in lines if line.strip()]
        if not any(runs) and (taken := [path for path in results if path.exists()]):
            raise BadInput(
                f"{taken[0]} is not from runs in {_JOURNAL}, and would be replaced; choose another folder with -o"
            )
        if None in runs:
            notice(f"Skipped {runs.count(None)} unreadable lines of {journal}.")
        return dict(filter(None, runs))


def _record(job: Any, outcome: Any) -> dict[str, Any]:
    return asdict(job) | {"options": json.loads(job.options)} | asdict(outcome)


def _parsed(line: bytes, *kinds: Any) -> tuple[Any, Any] | None:
    """The job and the outcome in a journal's line, or None if it is damaged. Its run is then simply made again."""
    try:
        values = json.loads(line)
        values["options"] = json.dumps(values["options"], sort_keys=True)
        job, outcome = (kind(*(values[field.name] for field in fields(kind))) for kind in kinds)
        hash(job)  # It is to be a key.
        return (job, outcome) if values["format"] == _FORMAT and outcome.is_possible() else None
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        return None
