"""A sweep's folder: a design for each point, which is all that resuming needs, and three summaries."""

import csv
import io
import json
import os
from pathlib import Path

from optim._support.files import numbered_names
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError
from qmfdesign._core.text import printable
from qmfdesign._formats.document import parse_document
from qmfdesign._formats.files import check_writable, make_folder, write_atomically
from qmfdesign._studies.sweep.grid import Job
from qmfdesign._studies.sweep.result import Sweep

SUMMARIES = DOCUMENT, TABLE, FIGURE = "sweep.json", "sweep.csv", "sweep.png"
_MARK = "sweep_format"


def open_folder(folder: Path, jobs: list[Job]) -> tuple[dict[Job, Path], dict[Job, Design]]:
    """Each job's file, and the designs of those that an earlier run finished.

    A folder that could not be written, or would lose someone's file, is refused now.
    """
    make_folder(folder)
    for name in SUMMARIES:
        check_writable(folder / name)
    taken = [folder / name for name in SUMMARIES if os.path.lexists(folder / name)]
    if taken and f'"{_MARK}"' not in _text(folder / DOCUMENT):
        raise InputError(
            f"{printable(str(taken[0]))} is not from a sweep, and would be replaced; choose another folder"
        )
    places = {job: _place(folder, job) for job in jobs}
    stored = {job: design for job, (_, design) in places.items() if design is not None}
    return {job: path for job, (path, _) in places.items()}, stored


def _place(folder: Path, job: Job) -> tuple[Path, Design | None]:
    """The job's file, with its design if it is there. A damaged file is replaced, but another search's never is."""
    names = numbered_names(folder / job.file_name)
    while True:
        path = next(names)
        try:
            design = parse_document(_text(path), job.label)
        except InputError:
            return path, None
        if job.made(design):
            return path, design


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError):
        return ""


def format_document(sweep: Sweep) -> str:
    baseline = None if sweep.baseline is None else sweep.baseline.name
    document = {_MARK: 1, "baseline": baseline, "objective": sweep.objective, "cost": sweep.cost}
    return json.dumps(document | {"points": sweep.to_rows()}, indent=1, allow_nan=False) + "\n"


def write_summaries(folder: Path, sweep: Sweep) -> None:
    from optim._support.figures import render

    rows, table = sweep.to_rows(), io.StringIO()
    writer = csv.DictWriter(table, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_atomically(folder / DOCUMENT, format_document(sweep).encode())  # First, since it marks the others as ours.
    write_atomically(folder / TABLE, table.getvalue().encode())
    write_atomically(folder / FIGURE, render(sweep.plot(), ".png", dpi=150))
