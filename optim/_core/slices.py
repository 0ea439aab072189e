"""A run as it is handed to a worker and back, one slice of time after another."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from optim._core.cache import PointCache
from optim._core.evaluator import Evaluator
from optim._core.method import Run
from optim._core.problem import Problem
from optim._support.halting import POLL_SECONDS, Halt, halting_when

# The attribute of an exception that holds the task which it cut short.
FAILED_TASK = "_optim_task"


@dataclass
class Task:
    """A run with its generator. Each slice has a new `evaluator`, which holds that slice's counts and points."""

    number: int
    run: Run
    rng: np.random.Generator
    evaluator: Evaluator
    ended: bool = False
    halted: bool = False

    @property
    def is_over(self) -> bool:
        return self.ended or self.halted

    def advance(
        self,
        problem: Problem,
        archive: PointCache | None,
        seconds_left: float,
        stop_asked: Callable[[], bool],
        seconds: float = POLL_SECONDS,
    ) -> "Task":
        """Step the run for `seconds`, and at least once. Returns the task, of which another process has only a copy.

        The time limit comes as a duration, since another machine's clock may differ from ours.
        """
        start, last = time.monotonic(), self.evaluator
        self.evaluator = evaluator = Evaluator(problem, last.tolerance, last.remaining)
        evaluator.cache, evaluator.archive, evaluator.measured = last.cache, archive, last.measured
        try:
            with halting_when(lambda: time.monotonic() >= start + seconds_left or stop_asked()):
                while not self.ended and (not evaluator.steps or time.monotonic() < start + seconds):
                    self.ended = not self.run.step(evaluator, self.rng)
                    evaluator.steps += 1
        except Halt:
            self.halted = True
        except BaseException as error:
            self.halted = True
            vars(error)[FAILED_TASK] = self
            raise
        return self
