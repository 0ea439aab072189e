"""Sorting an experiment's outcomes into the cells of a table, and the paper's figures to set beside them."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, TypeVar

from optim.benchmarks._definition import read_facts
from optim.benchmarks._reproduce.experiment import Job, Outcome, Outcomes

_Key = TypeVar("_Key", bound=Hashable)


def published(table: str) -> dict[str, Any]:
    return dict(read_facts("_reproduce/published.toml")[table])


def grouped(outcomes: Outcomes, key: Callable[[Job], _Key]) -> dict[_Key, dict[Job, Outcome]]:
    """The outcomes by `key`, in the order of the plan."""
    groups: dict[_Key, dict[Job, Outcome]] = defaultdict(dict)
    for job, outcome in outcomes.items():
        groups[key(job)][job] = outcome
    return dict(groups)


def labelled(outcomes: Outcomes, label: str) -> list[Outcome]:
    return [outcome for job, outcome in outcomes.items() if job.label == label]


def reached(runs: Iterable[Outcome]) -> list[float]:
    """The objectives of the runs that did not fail."""
    return [run.fun for run in runs if run.fun is not None]


def cell(summary: Callable[[Any], Any], values: Sequence[float], style: str) -> str:
    return format(summary(values), style) if len(values) else "-"
