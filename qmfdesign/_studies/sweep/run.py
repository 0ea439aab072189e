"""`sweep`: run the grid's searches on any workers, saving each as it ends."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from optim._support.batch import run_batch
from optim._support.halting import deferred_interrupt
from qmfdesign._api.load import Source
from qmfdesign._core.checks import checked_workers
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError
from qmfdesign._core.text import printable
from qmfdesign._search.designer import designer_of
from qmfdesign._studies.sweep import folder as storage
from qmfdesign._studies.sweep.costs import chosen_cost, cost_of, front_of
from qmfdesign._studies.sweep.grid import Job, jobs_for, run
from qmfdesign._studies.sweep.result import Sweep, SweepPoint


def sweep(
    source: Source | None = None,
    *,
    folder: str | os.PathLike[str] | None = None,
    cost: str | None = None,
    workers: int | Executor = 1,
    callback: Callable[[SweepPoint], object] | None = None,
    gain: float | None = None,
    half: str | None = None,
    **options: Any,
) -> Sweep:
    """Run `improve`, or with no source `design`, for every combination of some options' values.

    Args:
        source: The baseline: anything that `load` takes.
        gain: As for `load`.
        half: As for `load`.
        **options: Keywords of `improve` or `design`. These may each be a list or a range: taps, terms, bits,
            total_terms, adders, a value in bounds, stopband_edge, attenuation, ripple, alpha, snr, alias and delay.
        folder: Where to save each design as it is found, and then sweep.csv, sweep.json and sweep.png. A point
            that is there already is not searched again.
        cost: "taps", "terms" (in all), "bits" or "adders" (shared). By default, what suits the options swept.
        workers: A number of processes, -1 for one on each core, or any `concurrent.futures.Executor`. They do
            not change the designs.
        callback: Called with each point as it is read or found. Raise StopIteration in it to stop.

    Returns:
        Every point, even after Ctrl-C. One that failed, or was not reached, has no design.

    Raises:
        InputError: For a source, an option or a folder that cannot be used, before any search.

    Examples:
        >>> longer = sweep("johnston-16c", taps=range(16, 25, 4), restarts=0)
        >>> [(point.cost, point.design.improved) for point in longer.front]
        [(16, True), (20, True), (24, True)]
    """
    jobs = jobs_for(source, options | {"gain": gain, "half": half})
    return run_sweep(jobs, cost, None if folder is None else Path(folder), workers, callback)


def run_sweep(
    jobs: list[Job],
    cost: str | None,
    folder: Path | None,
    workers: int | Executor,
    callback: Callable[[SweepPoint], object] | None,
) -> Sweep:
    first = jobs[0]
    cost, workers = chosen_cost(cost, first), checked_workers(workers)
    points = {job: SweepPoint(settings=job.settings) for job in jobs}
    stopped = threading.Event()
    with deferred_interrupt():
        paths, stored = ({}, {}) if folder is None else storage.open_folder(folder, jobs)
        waiting = [job for job in jobs if job not in stored]
        if waiting and not isinstance(workers, Executor):
            designer_of(first.family).compile(first.method)  # Once here, and not in each process.
            workers = min(workers, len(waiting))
        batch = run_batch(run, waiting, workers, stopping=stopped.is_set, on_error=_describe)
        found = ((job, _saved(outcome, paths.get(job))) for job, outcome in batch)
        for job, outcome in chain(stored.items(), found):
            points[job] = _point(job, outcome, cost, paths.get(job))
            try:
                if callback is not None:
                    callback(points[job])
            except StopIteration:
                stopped.set()
    front = front_of(points, cost)
    flagged = tuple(replace(point, on_front=job in front) for job, point in points.items())
    result = Sweep(points=flagged, baseline=first.source, objective=first.objective, cost=cost, resumed=len(stored))
    if folder is not None:
        storage.write_summaries(folder, result)
    return result


def _describe(error: Exception) -> Design | str:
    return printable(f"{type(error).__name__}: {error}")


def _saved(outcome: Design | str, path: Path | None) -> Design | str:
    """The search's design, once it is saved; or why either step failed."""
    if isinstance(outcome, Design) and path is not None:
        try:
            outcome.save(path)
        except (InputError, OSError) as error:
            return str(error)
    return outcome


def _point(job: Job, outcome: Design | str, cost: str, path: Path | None) -> SweepPoint:
    if isinstance(outcome, str):
        return SweepPoint(settings=job.settings, error=outcome)
    own = 0.0 if outcome.baseline is None else getattr(outcome.baseline.metrics, job.objective)
    quality = getattr(outcome.metrics, job.objective) / (own or 1.0)
    price = cost_of(cost, job, outcome)
    return SweepPoint(settings=job.settings, design=outcome, path=path, cost=price, quality=quality)
