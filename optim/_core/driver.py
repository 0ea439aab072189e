"""The one driver: budgets, seeds, callbacks, Ctrl-C, history, workers and the best point so far."""

import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from optim._core.assessment import CHECK_EVALUATIONS, assessed, checks_derivatives, distance
from optim._core.cache import ARCHIVE_BYTES, RUN_CACHE_BYTES, PointCache, RunCache, key_of
from optim._core.evaluator import Evaluator
from optim._core.method import Method, Run, SearchState
from optim._core.point import Point, Slopes
from optim._core.problem import Problem
from optim._core.result import Improvement, Result, Status
from optim._core.slices import FAILED_TASK, Task
from optim._core.verdict import verdict
from optim._support.halting import POLL_SECONDS, Halt, checkpoint, deferred_interrupt, halting_when
from optim._support.workers import ask_to_stop, stop_asked

# A smaller budget cannot spare evaluations for checking the user's derivatives.
_LEAST_CHECKED_BUDGET = 20
# A worker halts itself at the time limit. Its report is awaited for this long, since Dask would cancel it unheard.
_REPORT_SECONDS = 0.5


@dataclass(frozen=True)
class Settings:
    """What the caller asked of the search as a whole, as in `optim.minimize`. An absent limit is infinite.

    `cache` is whether to remember points' values, and `assess` whether to find multipliers and check derivatives.
    `least_gain` overrides `Method.least_gain`.
    """

    rng: np.random.Generator
    max_evaluations: float
    time_limit: float
    tolerance: float
    callback: Callable[[Result], object] | None
    cache: bool = False
    assess: bool = False
    least_gain: float | None = None


def asks_to_stop(callback: Callable[[Result], object], so_far: Result) -> bool:
    """Call a user's callback, and return whether it returned True or raised StopIteration."""
    try:
        answer = callback(so_far)
    except StopIteration:
        return True
    # Not any true value: a callback may end with a call, such as `file.write`, that returns a count.
    return answer is True or answer is np.True_


class Driver:
    """Runs one method on one problem, once."""

    def __init__(self, problem: Problem, method: Method, settings: Settings, executor: Executor | None) -> None:
        self._problem = problem
        self._method = method
        self._settings = settings
        self._executor = executor
        self._entropy = settings.rng.integers(2**63, size=2).tolist()
        self._start = time.monotonic()
        self._deadline = self._start + settings.time_limit
        self._status = Status.RUNNING
        self._best = problem.first
        self._best_task = -1  # The number of the task that found it.
        self._fallback: Point | None = None  # As in `_keep_fallback`.
        self._round: dict[int, Task] = {}  # The tasks that have reported in this round, by number.
        self._best_run: Run | None = None
        # The sums of the evaluators' counts. Only the calls depend on where the runs execute.
        self._asked = self._charged = self._calls = 1
        self._gradients = self._steps = self._runs = 0
        self._minimum = math.inf  # The lowest objective at which a run has converged.
        checked = settings.assess and checks_derivatives(problem) and settings.max_evaluations >= _LEAST_CHECKED_BUDGET
        self._reserved = 1 + CHECK_EVALUATIONS if checked else 1  # Evaluations for the final checks.
        self._nearest: Slopes | None = None  # The derivatives that were measured nearest to the best point.
        self._earlier, self._archive = PointCache(RUN_CACHE_BYTES), PointCache(ARCHIVE_BYTES)
        for memory in (self._earlier, self._archive):
            memory.put(key_of(problem.first.x), problem.first_values.tobytes())
        self._exhaustive = False
        self._history = [Improvement(1, 0.0, self._best.fun, self._best.maxcv)]

    def solve(self) -> Result:
        try:
            with deferred_interrupt() as self._interrupt:
                try:
                    self._search()
                except KeyboardInterrupt:
                    self._status = Status.INTERRUPTED
            return self._checked_result()
        except Halt:
            raise
        except Exception as error:
            # The exception goes on as itself, and takes the best point with it.
            message = f"The search ended with {type(error).__name__}. This is its best point so far, not checked again."
            result = replace(self._result(self._best, Status.ERROR, False, message), history=tuple(self._history))
            vars(error)["optim_result"] = result
            note = f"optim's best point so far, with fun = {result.fun:.10g}, is in this error's optim_result."
            with suppress(AttributeError):  # A frozen exception takes no notes.
                error.add_note(note)
            raise

    def _search(self) -> None:
        budgeted = min(self._settings.max_evaluations, self._settings.time_limit) < math.inf
        runs_at_gain = 0
        planning_rng = np.random.default_rng(self._entropy[::-1])
        while self._going():
            halted = any(task.halted for task in self._round.values())
            last_round = self._close_round()
            before = self._best
            state = SearchState(
                problem=self._problem,
                best=before,
                runs=self._runs,
                runs_since_gain=self._runs - runs_at_gain,
                budgeted=budgeted,
                feasible=before.rank(self._settings.tolerance)[0] == 0,
                evaluations=self._asked,
                spendable=self._spendable(),
                rng=planning_rng,
                last_round=last_round,
            )
            runs = self._method.plan(state)
            if self._spendable() < 1 and (runs or halted):
                self._status = Status.MAX_EVALUATIONS
            elif not runs:
                self._status = Status.FINISHED
                self._exhaustive = any(run.exhaustive for run in last_round)
            elif self._executor is None:
                self._run_here(self._tasks(runs))
            else:
                self._run_on(self._executor, self._tasks(runs))
            if self._is_clear_gain(before.rank(self._settings.tolerance)):
                runs_at_gain = self._runs

    def _close_round(self) -> tuple[Run, ...]:
        """Keep what the round's runs have cached and measured, apply their `Run.row_factors`, and return them."""
        self._keep_nearest()
        tasks = [task for _, task in sorted(self._round.items())]
        runs, self._round = tuple(task.run for task in tasks), {}
        self._earlier.add(task.evaluator.cache.own for task in tasks if task.evaluator.cache is not None)
        for run in runs:
            if (factors := run.row_factors) is not None:
                self._keep_fallback(self._problem.unscaled(self._best))
                self._problem = self._problem.rescaled(factors)
                self._best = self._problem.point(self._best.x, self._best.fun, self._best.rows * factors)
        return runs

    def _keep_nearest(self) -> None:
        """Remember the derivatives that this round, or an earlier one, measured nearest to the best point."""
        if self._settings.assess and not self._problem.is_discrete:
            measured = [one for _, task in sorted(self._round.items()) for one in task.evaluator.measured]
            measured += [self._nearest] if self._nearest else []
            self._nearest = min(measured, key=lambda one: distance(self._problem, one, self._best.x), default=None)

    def _evaluator(self, allowance: float) -> Evaluator:
        evaluator = Evaluator(self._problem, self._settings.tolerance, allowance)
        evaluator.cache = RunCache(self._earlier) if self._settings.cache else None
        return evaluator

    def _keep_fallback(self, point: Point | None) -> None:
        """Remember the lowest point that meets the caller's constraints, in case none meets the rescaled ones."""
        if point is not None and point.rank(self._settings.tolerance)[0] == 0:
            rivals = [point] if self._fallback is None else [point, self._fallback]
            self._fallback = min(rivals, key=lambda rival: (rival.fun, rival.x.tolist()))

    def _spendable(self) -> float:
        """How many evaluations are left, once those for the final checks are kept back."""
        return self._settings.max_evaluations - self._charged - self._reserved

    def _tasks(self, runs: list[Run]) -> list[Task]:
        """Seed each run by its number and share out the budget in advance, so that timing cannot matter."""
        allowance = self._spendable()
        if allowance < math.inf:
            ample = 3 * self._charged / max(self._runs, 1)  # Three times what a run has cost on average.
            runs = runs[: max(1, int(allowance / ample))]
            allowance //= len(runs)
        return [
            Task(number, run, np.random.default_rng([*self._entropy, number]), self._evaluator(allowance))
            for number, run in enumerate(runs, start=self._runs)
        ]

    def _run_here(self, tasks: list[Task]) -> None:
        """Run a round in this thread."""
        # A callback hears of every step; without one there is no need to come back so often.
        seconds = 0.0 if self._settings.callback else POLL_SECONDS
        for task in tasks:
            while not task.is_over and self._going():
                seconds_left = self._deadline - time.monotonic()
                try:
                    task.advance(self._problem, self._archive, seconds_left, self._interrupt.is_set, seconds)
                except BaseException as error:
                    self._absorb_failure(error)
                    raise
                self._absorb(task)

    def _run_on(self, executor: Executor, tasks: list[Task]) -> None:
        """Run a round on workers, a slice at a time."""
        stopped = threading.Event()
        on_threads = isinstance(executor, ThreadPoolExecutor)
        archive, stopping = (self._archive, stopped.is_set) if on_threads else (None, stop_asked)

        def submit(task: Task) -> Future[Task]:
            return executor.submit(task.advance, self._problem, archive, self._deadline - time.monotonic(), stopping)

        pending = {submit(task) for task in tasks}
        errors: list[BaseException] = []
        try:
            while pending:
                done, pending = wait(pending, POLL_SECONDS, FIRST_COMPLETED)
                for future in done:
                    if (error := future.exception()) is not None:
                        # The other workers are still heard out, since one of them may hold the best point.
                        errors.append(error)
                        self._absorb_failure(error)
                        continue
                    task = future.result()
                    self._absorb(task)
                    if not task.is_over and self._going():
                        pending.add(submit(task))
                if not self._going():
                    stopped.set()
                    ask_to_stop(executor)
                    if not 0 <= time.monotonic() - self._deadline < _REPORT_SECONDS:
                        pending = {future for future in pending if not future.cancel()}
        finally:
            stopped.set()
            for future in pending:
                future.cancel()
        if errors:
            raise errors[0]

    def _absorb_failure(self, error: BaseException) -> None:
        """End the search, and keep what the task that raised `error` had found by then."""
        self._status = Status.ERROR
        if isinstance(error, KeyboardInterrupt):
            self._interrupt.set()
        if (task := vars(error).pop(FAILED_TASK, None)) is not None:
            self._absorb(task)

    def _going(self) -> bool:
        """Whether the search may go on. Ctrl-C and the time limit set its status here."""
        checkpoint()  # This search may be part of a step of another.
        if self._status is Status.RUNNING:
            if self._interrupt.is_set():
                self._status = Status.INTERRUPTED
            elif time.monotonic() >= self._deadline:
                self._status = Status.TIME_LIMIT
        return self._status is Status.RUNNING

    def _absorb(self, task: Task) -> None:
        """Take in the counts and the points of a task's latest slice, and tell the callback."""
        evaluator, tolerance = task.evaluator, self._settings.tolerance
        self._charged += evaluator.count
        self._asked += evaluator.asked
        self._calls += evaluator.calls
        self._gradients += evaluator.gradients
        self._steps += evaluator.steps
        self._runs += task.is_over
        self._minimum = min(self._minimum, task.run.minimum)
        # Ties go to the earlier task, whichever reports first.
        holder = self._best.rank(tolerance), self._best_task
        if evaluator.best is not None and (evaluator.best.rank(tolerance), task.number) < holder:
            self._best, self._best_task = evaluator.best, task.number
            self._record(self._best)
        self._keep_fallback(evaluator.fallback)
        self._round[task.number] = task
        if task.number == max(self._best_task, 0):
            self._best_run = task.run
        if self._settings.callback is not None and self._status is Status.RUNNING:
            so_far = self._result(self._best, Status.RUNNING, False, "The search is running.")
            if asks_to_stop(self._settings.callback, so_far):
                self._status = Status.CALLBACK

    def _record(self, point: Point) -> None:
        seconds = time.monotonic() - self._start
        self._history.append(Improvement(self._calls, seconds, point.fun, self._problem.unscaled(point).maxcv))

    def _is_clear_gain(self, old_rank: tuple[int, float]) -> bool:
        """Whether the best point is clearly better than one of this `Point.rank`."""
        old_class, old = old_rank
        new_class, new = self._best.rank(self._settings.tolerance)
        # The gain is measured against the first objective too, or one that tends to zero would gain for ever.
        first = self._problem.first
        least_gain = self._settings.least_gain or self._method.least_gain
        floor = least_gain * abs(first.fun) if first.finite and new_class == 0 else 0.0
        return new_class < old_class or old - new > least_gain * max(abs(new), floor)

    def _checked_result(self) -> Result:
        point = self._best
        if self._fallback is not None and point.rank(self._settings.tolerance)[0]:
            self._keep_fallback(self._problem.unscaled(point))
            point = self._problem.scaled(self._fallback)
            self._record(point)
        if self._charged < self._settings.max_evaluations:
            # The one point that is evaluated twice: success must not rest on luck in a noisy function.
            self._charged += 1
            self._calls += 1
            try:
                point = self._problem.evaluate(point.x)
            except KeyboardInterrupt:
                unchecked = "Interrupted before the best point could be checked."
                return self._result(point, Status.INTERRUPTED, False, unchecked)
        judged = verdict(self._problem, point, self._status, self._settings.tolerance, self._exhaustive)
        result = self._result(point, *judged)
        if self._settings.assess:
            result = self._assessed(result, point)
        trajectory = self._best_run.trajectory() if self._best_run else None
        converged = result.success and (self._exhaustive or not self._is_clear_gain((0, self._minimum)))
        return replace(result, history=tuple(self._history), trajectory=trajectory, converged=converged)

    def _assessed(self, result: Result, point: Point) -> Result:
        """`result`, with its gradient and multipliers. After a request to stop, nothing is evaluated for them."""
        self._keep_nearest()
        may_spend = self._status in (Status.FINISHED, Status.MAX_EVALUATIONS)
        evaluator = self._evaluator(self._settings.max_evaluations - self._charged if may_spend else 0)
        evaluator.archive = self._archive
        try:
            with halting_when(lambda: time.monotonic() >= self._deadline):
                result = assessed(result, point, evaluator, self._nearest)
        except KeyboardInterrupt:
            result = replace(result, status=Status.INTERRUPTED)
        finally:
            self._calls += evaluator.calls
        return replace(result, nfev=self._calls, njev=self._gradients + evaluator.gradients)

    def _result(self, point: Point, status: Status, success: bool, message: str) -> Result:
        return Result(
            x=point.x.copy(),
            fun=point.fun,
            success=success,
            status=status,
            message=message,
            maxcv=self._problem.unscaled(point).maxcv,
            nfev=self._calls,
            njev=self._gradients,
            nit=self._steps,
            nruns=self._runs,
            method=(self._best_run.name if self._best_run else None) or self._method.name,
            seconds=time.monotonic() - self._start,
            history=(self._history[-1],),
        )
