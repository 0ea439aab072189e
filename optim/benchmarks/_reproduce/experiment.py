"""What an experiment is: the runs to make, a function that makes one, and a report of them beside the paper's."""

import json
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure


@dataclass(frozen=True)
class Job:
    """One run. `label` names its column or curve, and `options` is JSON, so that a job can be a key."""

    problem: str
    label: str
    options: str
    seed: int

    @classmethod
    def of(cls, problem: str, label: str, seed: int, **settings: Any) -> "Job":
        return cls(problem, label, json.dumps(settings, sort_keys=True), seed)

    @property
    def settings(self) -> dict[str, Any]:
        return json.loads(self.options)

    @property
    def base(self) -> str:
        """The problem's name, without a form such as "/mixed"."""
        return self.problem.partition("/")[0]


@dataclass(frozen=True)
class Outcome:
    """How a run ended.

    Attributes:
        fun: The objective that it reached, or None if it failed. For SAT, 0 is a model.
        effort: Its evaluations, or its flips.
        seconds: Its processor time, without compiling.
        ending: Why it stopped, where the experiment asks.
        details: Other figures and curves, by name.
    """

    fun: float | None
    effort: int
    seconds: float
    ending: str = ""
    details: dict[str, Any] = field(default_factory=dict)

    def is_possible(self) -> bool:
        numbers = self.effort, self.seconds, 0 if self.fun is None else self.fun
        return all(map(math.isfinite, numbers)) and isinstance(self.details, dict)


class Outcomes(dict[Job, Outcome]):
    """Some runs, in the order of the plan."""

    def by(self, key: Callable[[Job], Any]) -> dict[Any, "Outcomes"]:
        groups: dict[Any, Outcomes] = {}
        for job, outcome in self.items():
            groups.setdefault(key(job), Outcomes())[job] = outcome
        return groups

    def by_problem(self) -> dict[str, "Outcomes"]:
        return self.by(lambda job: job.base)

    def by_label(self) -> dict[str, "Outcomes"]:
        return self.by(lambda job: job.label)

    def reached(self, figure: str = "fun") -> list[float]:
        """The objectives, or another figure, of the runs that did not fail."""
        return [getattr(run, figure) for run in self.values() if run.fun is not None]

    def tally(self) -> str:
        return f"{len(self.reached())}/{len(self)}"


class Setup(NamedTuple):
    """What the user chose: the runs of each case, whether to cut them short, the CNF files, and any problems named."""

    runs: int
    quick: bool
    formulas: Mapping[str, Path]
    problems: Sequence[str]

    def jobs(self, problem: str, label: str, **settings: Any) -> Iterator[Job]:
        """The runs of one case."""
        return (Job.of(problem, label, seed, **settings) for seed in range(self.runs))


class Report(NamedTuple):
    """A table whose first row is its heading, the remarks below it, and perhaps a figure."""

    rows: Sequence[Sequence[str]]
    notes: Sequence[str]
    figure: Figure | None = None


class Experiment(NamedTuple):
    """One experiment.

    Attributes:
        source: The paper, and the tables and figures that it repeats.
        plan: Lists the runs.
        run: Makes one, in any process, and returns None if Ctrl-C cut it short.
        report: Sets the outcomes beside the paper's.
        runs: Of each case, by default and with --quick.
        needs_formulas: Whether it reads CNF files.
    """

    source: str
    plan: Callable[[Setup], Iterable[Job]]
    run: Callable[[Job], Outcome | None]
    report: Callable[[Outcomes], Report]
    runs: tuple[int, int]
    needs_formulas: bool = False
