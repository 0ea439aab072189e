"""`qmfdesign reproduce`."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import typer

from optim._support.cluster import workers_or_cluster
from optim._support.terminal import FAILED, INTERRUPTED, NOT_REACHED, counting, notice, number_cell, show, table
from qmfdesign._cli import flags
from qmfdesign._cli.flags import flag, switch
from qmfdesign._cli.sources import save_plot, watch_compiler
from qmfdesign._core.checks import checked_count, checked_workers
from qmfdesign._core.errors import InputError
from qmfdesign._core.text import printable, quoted
from qmfdesign._families.catalog import find_entry
from qmfdesign._studies.reproduce import comparison
from qmfdesign._studies.reproduce.experiments import EXPERIMENTS, Experiment


@flags.takes(
    flags.argument(
        "names", list[str], "[EXPERIMENT]...", f"{', '.join(EXPERIMENTS)}. By default, all.", None, offers=EXPERIMENTS
    ),
    flag("filters", list[str], "NAME", "Only the cases of this filter. Repeatable.", "--filter"),
    switch("quick", "Make far fewer runs, for poorer results."),
    flag("record_book", Path, "FOLDER", "Instead, run the command in each design here, and compare the result."),
    flags.SEED,
    *flags.PROCESSES,
    flags.output_flag(Path, "FOLDER", "Where figures go. By default, new files here."),
    flags.json_flag("Print the results as JSON, with our taps."),
)
def command(
    names: list[str] | None,
    filters: list[str] | None,
    quick: bool,
    record_book: Path | None,
    seed: int,
    workers: int,
    scheduler: str | None,
    output: Path | None,
    as_json: bool,
) -> None:
    """Run the papers' filter experiments again, and print our results beside theirs.

    Table 7 and Figure 15 are from Wah, Wang, Shang and Wu (2000), and the rest from Wu's thesis (2000). All take
    about 20 minutes of processor time, or 2 with --quick.

    \b
    Examples:
      qmfdesign reproduce table-7
      qmfdesign reproduce table-5.2 --filter 32e
      qmfdesign reproduce --record-book designs/real
    """
    checked_workers(workers)
    watch_compiler()
    if record_book is None:
        experiments = _chosen(names or list(EXPERIMENTS), filters)
        seed = checked_count("seed", seed, 0, 2**63 - 1)
        _check_figure_paths(experiments, output)
        if not (names or filters or quick):
            notice("Note: all of them take about 20 minutes of processor time. To run just one, name it: table-7")
        with workers_or_cluster(workers, scheduler) as pool:
            status = _run_experiments(experiments, pool, seed, quick, output, as_json)
    else:
        if names or filters or quick or seed or output:
            raise InputError("--record-book runs each design's own command; leave out experiments and their options")
        with workers_or_cluster(workers, scheduler) as pool:
            status = _check_book(record_book, pool, as_json)
    if status == INTERRUPTED:
        notice("Interrupted; only the runs that had ended are shown.")
    raise typer.Exit(status)


def _chosen(names: list[str], filters: list[str] | None) -> dict[str, Experiment]:
    wanted = [find_entry(name) for name in filters or ()]
    chosen = {}
    for given in names:
        # A table and a figure may share a number, which alone means the table.
        kind, number = re.findall(r"^(table|figure|fig|)[-_. ]*(.*)", given.strip().lower())[0]
        kinds = ("figure", "table") if kind.startswith("fig") else ("table", "figure")
        name = next((f"{each}-{number}" for each in kinds if f"{each}-{number}" in EXPERIMENTS), None)
        if name is None:
            raise InputError(f"unknown experiment {quoted(given)}; choose from {', '.join(EXPERIMENTS)}")
        experiment = EXPERIMENTS[name]()
        cases = [
            case for case in experiment.cases if not wanted or (case.baseline and find_entry(case.baseline) in wanted)
        ]
        if cases:
            chosen[name] = replace(experiment, cases=tuple(cases))
    if None in wanted or not chosen:
        raise InputError("--filter takes a filter of these experiments, such as 32e; `qmfdesign list` shows the names")
    return chosen


def _check_figure_paths(experiments: dict[str, Experiment], folder: Path | None) -> None:
    from qmfdesign._formats.files import check_writable, make_folder

    for name, experiment in experiments.items():
        if experiment.x_label is not None:
            make_folder(folder or Path())
            check_writable((folder or Path()) / f"{name}.png", new=folder is None)


def _results(label: str, function: Callable[[Any], Any], jobs: Sequence[Any], pool: int | Executor) -> Iterator[Any]:
    """Each job with its result, or with the text of its error. After Ctrl-C, some are left out."""
    from optim._support.batch import run_batch

    batch = run_batch(function, jobs, pool, on_error=lambda error: printable(str(error) or type(error).__name__))
    with counting(label, len(jobs), "searches") as advance:
        for pair in batch:
            yield pair
            advance()


def _run_experiments(
    experiments: dict[str, Experiment], pool: int | Executor, seed: int, quick: bool, folder: Path | None, as_json: bool
) -> int:
    from qmfdesign._studies.reproduce.figures import draw
    from qmfdesign._studies.reproduce.trials import compile_for, run

    if quick:
        notice("Note: --quick cuts every search short, so a result that falls short says little about the method.")
    outcomes: dict[str, Any] = {}
    records, finished = {}, True
    for name, experiment in experiments.items():
        trials = {trial.key: trial for case in experiment.cases for trial in case.trials if trial.key not in outcomes}
        for trial in trials.values() if isinstance(pool, int) else ():
            compile_for(trial)  # Once here, and not in each process.
        results = _results(name, partial(run, seed=seed, quick=quick), list(trials.values()), pool)
        outcomes |= {trial.key: outcome for trial, outcome in results}
        finished = all(key in outcomes for key in trials)
        records[name] = comparison.as_record(experiment, outcomes)
        if not as_json:
            show(comparison.as_text(experiment, outcomes))
        if not finished:
            break
        if experiment.x_label is not None:
            path = (folder or Path()) / f"{name}.png"
            notice(f"Saved {save_plot(draw(experiment, outcomes), path, new=folder is None, dpi=150)}")
    if as_json:
        print(json.dumps(records, indent=1, allow_nan=False))
    failed = any(isinstance(outcome, str) for outcome in outcomes.values())
    return INTERRUPTED if not finished else FAILED if failed else 0


def _check_book(folder: Path, workers: int | Executor, as_json: bool) -> int:
    from qmfdesign._studies.reproduce import record_book as book

    records = book.read_book(folder)
    found = {record.path: result for record, result in _results("Checking", book.run, records, workers)}
    rows = [book.comparison(record, found[record.path]) for record in records if record.path in found]
    repeated = sum(row.verdict in (book.SAME, book.CLOSE, book.BETTER) for row in rows)
    if as_json:
        print(json.dumps([row._asdict() for row in rows], indent=1, allow_nan=False))
    else:
        cells = [[row.file, f"{row.saved:.6g}", number_cell(row.now, ".6g"), row.verdict] for row in rows]
        summary = f"{repeated} of {len(records)} designs were found again, or bettered."
        show([*table([["design", "saved", "now", "verdict"], *cells], "<>><"), "", summary])
    return INTERRUPTED if len(rows) < len(records) else NOT_REACHED if repeated < len(records) else 0
