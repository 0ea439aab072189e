"""A sweep's folder: a design for each point, which is all that resuming needs, and three summaries."""

import csv
import io
import json
import os
from pathlib import Path
from typing import Any

from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError
from qmfdesign._core.text import printable
from qmfdesign._formats.document import parse_document
from qmfdesign._formats.files import check_writable, make_folder, write_atomically
from qmfdesign._studies.sweep.grid import Job
from qmfdesign._studies.sweep.result import Sweep
from qmfdesign._version import __version__

SUMMARIES = DOCUMENT, TABLE, FIGURE = "sweep.json", "sweep.csv", "sweep.png"
_MARK = "sweep_format"


def prepare(folder: Path) -> None:
    """Make the folder, and refuse it now if it could not be written or would lose someone's file."""
    make_folder(folder)
    for name in SUMMARIES:
        check_writable(folder / name)
    taken = [folder / name for name in SUMMARIES if os.path.lexists(folder / name)]
    if taken and f'"{_MARK}"' not in _text(folder / DOCUMENT):
        raise InputError(
            f"{printable(str(taken[0]))} is not from a sweep, and would be replaced; choose another folder"
        )


def _text(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeError):
        return ""


def stored(folder: Path, job: Job) -> Design | None:
    """The job's design from an earlier run. A file that is damaged, or is from another search, is made again."""
    try:
        design = parse_document(_text(folder / job.file_name), job.label)
    except InputError:
        return None
    if design.search is None or design.search.version != __version__:  # Defaults change between releases.
        return None
    if (design.baseline is None) != (job.baseline is None):
        return None
    if design.baseline and job.baseline and design.baseline.taps.tolist() != job.baseline.design.taps.tolist():
        return None
    reading = () if job.baseline is None else ("gain", "half", "family", "channels")
    recorded = {name: value for name, value in design.search.options.items() if name not in reading}
    return design if recorded == job.options else None


def to_document(sweep: Sweep) -> dict[str, Any]:
    baseline = None if sweep.baseline is None else sweep.baseline.name
    return {_MARK: 1, "baseline": baseline, "objective": sweep.objective, "cost": sweep.cost, "points": sweep.to_rows()}


def format_document(sweep: Sweep) -> str:
    return json.dumps(to_document(sweep), indent=1, allow_nan=False) + "\n"


def write_summaries(folder: Path, sweep: Sweep) -> None:
    from optim._support.figures import render

    rows, table = sweep.to_rows(), io.StringIO()
    writer = csv.DictWriter(table, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_atomically(folder / DOCUMENT, format_document(sweep).encode())  # First, since it marks the others as ours.
    write_atomically(folder / TABLE, table.getvalue().encode())
    write_atomically(folder / FIGURE, render(sweep.plot(), ".png", dpi=150))
