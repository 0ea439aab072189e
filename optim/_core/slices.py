"""A run as it is handed to a worker, and what comes back from one turn of it."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optim._core.cache import PointCache, RunCache
from optim._core.evaluator import Evaluator
from optim._core.method import Run
from optim._core.point import Slopes
from optim._core.problem import Problem
from optim._support.halting import POLL_SECONDS, Halt, halting_when

_UNFINISHED = "_optim_slice"


class Task(NamedTuple):
    """A run, with its generator, its remaining evaluations, its cache and the derivatives that it has `measured`."""

    number: int
    run: Run
    rng: np.random.Generator
    allowance: float
    cache: RunCache | None
    measured: tuple[Slopes, ...] = ()


class Slice(NamedTuple):
    """One turn of a task, whose `evaluator` has its counts and points. It goes on unless it `ended` or was `halted`."""

    task: Task
    evaluator: Evaluator
    ended: bool
    halted: bool


def advance(
    task: Task,
    problem: Problem,
    tolerance: float,
    seconds_left: float,
    stop_asked: Callable[[], bool],
    archive: PointCache | None,
    seconds: float = POLL_SECONDS,
) -> Slice:
    """Step a run for `seconds`, and at least once.

    The time limit comes as a duration, since another machine's clock may differ from ours. An exception carries what
    was done before it, for `salvage`.
    """
    start = time.monotonic()
    evaluator = Evaluator(problem, tolerance, task.allowance)
    evaluator.cache, evaluator.archive, evaluator.measured = task.cache, archive, task.measured

    def outcome(ended: bool, halted: bool) -> Slice:
        rest = task._replace(allowance=evaluator.remaining, measured=evaluator.measured)
        return Slice(rest, evaluator, ended, halted)

    going = True
    try:
        with halting_when(lambda: time.monotonic() >= start + seconds_left or stop_asked()):
            while going and (not evaluator.steps or time.monotonic() < start + seconds):
                going = task.run.step(evaluator, task.rng)
                evaluator.steps += 1
    except Halt:
        return outcome(ended=False, halted=True)
    except BaseException as error:
        vars(error)[_UNFINISHED] = outcome(ended=False, halted=True)
        raise
    return outcome(ended=not going, halted=False)


def salvage(error: BaseException) -> Slice | None:
    """Take from an exception the turn that it cut short."""
    turn: Slice | None = vars(error).pop(_UNFINISHED, None)
    return turn
