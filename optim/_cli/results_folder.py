"""What `optim bench` and `optim reproduce` share: a folder of results, and runs that resume from its journal."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import typer

from optim._cli.arguments import refusals_as_bad_input, write, writing
from optim._support.journal import FORMAT, RunJournal
from optim._support.terminal import INTERRUPTED, BadInput, notice, progress, show

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from matplotlib.figure import Figure

_JOURNAL, _TABLE, _DOCUMENT = "runs.jsonl", "table.txt", "results.json"
_Job = TypeVar("_Job")
_Outcome = TypeVar("_Outcome")


class ResultsFolder(NamedTuple):
    """A folder, and the name of the plot in it."""

    folder: Path
    plot: str

    def complete(
        self,
        jobs: Sequence[_Job],
        read_journal: Callable[[Path], RunJournal[_Job, _Outcome]],
        function: Callable[[Any], _Outcome | None],
        workers: "int | Executor",
        name_of: Callable[[_Job], str],
        argument: Callable[[_Job], Any] = lambda job: job,
    ) -> dict[_Job, _Outcome]:
        """Every job's outcome. Those that the journal lacks go to `run_batch`."""
        from optim._support.batch import run_batch

        journal = self._open(read_journal)
        left = [job for job in jobs if job not in journal.outcomes]
        if len(left) < len(jobs):
            notice(f"Resuming: {len(jobs) - len(left)} of {len(jobs)} runs are in {self.folder / _JOURNAL} already.")
        with progress("Running") as update, refusals_as_bad_input():
            batch = run_batch(function, left, workers, argument=argument)
            for done, (job, outcome) in enumerate(batch, len(jobs) - len(left) + 1):
                with writing(self.folder / _JOURNAL):
                    journal.add(job, outcome)
                if update is not None:
                    update(done / len(jobs), f"{done} of {len(jobs)} runs, now at {name_of(job)}")
        outcomes = {job: journal.outcomes[job] for job in jobs if job in journal.outcomes}
        if len(outcomes) < len(jobs):
            notice(f"Interrupted after {len(outcomes)} of {len(jobs)} runs. The same command carries on from here.")
            raise typer.Exit(INTERRUPTED)
        return outcomes

    def report(
        self, lines: list[str], rows: Sequence[NamedTuple], runs: list[dict[str, Any]], figure: "Figure"
    ) -> None:
        from optim.benchmarks._runner import finite_or_none

        show(lines)
        summary = [
            {key: finite_or_none(value) if isinstance(value, float) else value for key, value in row._asdict().items()}
            for row in rows
        ]
        self.save(lines, {"summary": summary, "runs": runs}, figure)

    def save(self, lines: list[str], document: dict[str, Any], figure: "Figure | None") -> None:
        from optim._support.figures import render

        write(self.folder / _TABLE, "".join(f"{line}\n" for line in lines).encode())
        write(self.folder / _DOCUMENT, json.dumps({"format": FORMAT} | document, indent=1, allow_nan=False).encode())
        if figure is None:
            notice(f"Saved {_TABLE} and {_DOCUMENT} in {self.folder}")
        else:
            write(self.folder / self.plot, render(figure, ".png", dpi=130))
            notice(f"Saved {_TABLE}, {_DOCUMENT} and {self.plot} in {self.folder}")

    def _open(self, read_journal: Callable[[Path], RunJournal[_Job, _Outcome]]) -> RunJournal[_Job, _Outcome]:
        results = [self.folder / name for name in (_TABLE, _DOCUMENT, self.plot)]
        with writing(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
            for path in (self.folder / _JOURNAL, *results):
                write(path, None)
            journal = read_journal(self.folder / _JOURNAL)
        foreign = next((path for path in results if path.exists()), None)
        if foreign is not None and not journal.outcomes:
            raise BadInput(
                f"{foreign} is not from runs in {_JOURNAL}, and would be replaced; choose another folder with -o"
            )
        if journal.damaged:
            notice(f"Skipped {journal.damaged} unreadable lines of {self.folder / _JOURNAL}.")
        return journal
