"""`sweep`: run the grid's searches on any workers, saving each as it ends."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import Any

from optim._support.batch import run_batch
from optim._support.halting import deferred_interrupt
from qmfdesign._api.load import Baseline, Source
from qmfdesign._core.checks import checked_workers
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.text import printable
from qmfdesign._search.designer import designer_of
from qmfdesign._studies.sweep import folder as storage
from qmfdesign._studies.sweep.costs import checked_cost, cost_of, default_cost, front_flags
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
    return SweepRunner(source, {"gain": gain, "half": half}, options, cost, folder).run(workers, callback)


def _describe(error: Exception) -> Design | str:
    return printable(f"{type(error).__name__}: {error}")


class SweepRunner:
    """A checked sweep. `reading` is the keywords with which to load the source.

    Attributes:
        resumed: How many points were found in the folder.
    """

    def __init__(
        self,
        source: Source | Baseline | None,
        reading: dict[str, Any],
        options: dict[str, Any],
        cost: str | None,
        folder: str | os.PathLike[str] | None,
    ) -> None:
        if source is None and any(value is not None for value in reading.values()):
            raise InputError(f"{option('gain')} and {option('half')} are for reading a SOURCE; leave them out")
        baseline = None
        if source is not None:
            options = dict(options)
            settings = ("family", "channels", "hop", "odd", "analysis_only", "synthesis")
            baseline = Baseline.of(source, **reading, **{key: options.pop(key, None) for key in settings})
        self.jobs = jobs_for(baseline, options)
        self._baseline = None if baseline is None else baseline.design
        self._cost = default_cost(self.jobs[0]) if cost is None else checked_cost(cost, self.jobs[0])
        self._folder = None if folder is None else Path(folder)
        self.resumed = 0

    def run(self, workers: int | Executor, callback: Callable[[SweepPoint], object] | None) -> Sweep:
        workers = checked_workers(workers)
        if self._folder is not None:
            storage.prepare(self._folder)
        points = {job.file_name: SweepPoint(settings=job.settings) for job in self.jobs}
        with deferred_interrupt() as interrupt:
            stopped = False

            def stopping() -> bool:
                return stopped or interrupt.is_set()

            for job, point in self._outcomes(workers, stopping):
                points[job.file_name] = point
                try:
                    if callback is not None:
                        callback(point)
                except StopIteration:
                    stopped = True
        return self._summarised(list(points.values()))

    def _outcomes(self, workers: int | Executor, stopping: Callable[[], bool]) -> Iterator[tuple[Job, SweepPoint]]:
        waiting = []
        for job in self.jobs:
            if self._folder is not None and (design := storage.stored(self._folder, job)) is not None:
                self.resumed += 1
                yield job, self._point(job, design)
            else:
                waiting.append(job)
        if waiting and not isinstance(workers, Executor):
            designer_of(self.jobs[0].family).compile(self.jobs[0].method)  # Once here, and not in each process.
            workers = min(workers, len(waiting))
        for job, outcome in run_batch(run, waiting, workers, stopping=stopping, on_error=_describe):
            failed = SweepPoint(settings=job.settings, error=str(outcome))
            yield job, failed if isinstance(outcome, str) else self._saved(job, outcome)

    def _saved(self, job: Job, design: Design) -> SweepPoint:
        assert design.search is not None
        if design.search.ending == "interrupted":
            return SweepPoint(settings=job.settings)
        if self._folder is not None:
            try:
                design.save(self._folder / job.file_name)
            except (InputError, OSError) as error:
                return SweepPoint(settings=job.settings, error=str(error))
        return self._point(job, design)

    def _point(self, job: Job, design: Design) -> SweepPoint:
        path = None if self._folder is None else self._folder / job.file_name
        point = SweepPoint(settings=job.settings, design=design, path=path)
        own = 0.0 if design.baseline is None else getattr(design.baseline.metrics, job.objective)
        quality = getattr(design.metrics, job.objective) / (own or 1.0)
        return replace(point, cost=cost_of(self._cost, point, self._baseline), quality=quality)

    def _summarised(self, points: list[SweepPoint]) -> Sweep:
        flags = front_flags(points, self._cost, self._baseline)
        result = Sweep(
            points=tuple(replace(point, on_front=flag) for point, flag in zip(points, flags, strict=True)),
            baseline=self._baseline,
            objective=self.jobs[0].objective,
            cost=self._cost,
        )
        if self._folder is not None:
            storage.write_summaries(self._folder, result)
        return result
