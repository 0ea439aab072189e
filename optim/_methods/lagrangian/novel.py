"""Novel, the trace-based global search of Wah and Wang (1999), section 4.2."""

from copy import copy
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from optim._core.method import Run, SearchState
from optim._core.problem import Problem
from optim._methods.lagrangian.method import Lagrangian, SaddleSearch, default_reach
from optim._methods.lagrangian.trace import Exploration
from optim._methods.shared.options import Count, CountOrZero, Positive
from optim._support.types import Floats


@dataclass(frozen=True)
class Novel(Lagrangian):
    """A descent from the first point, and then descents from the best points of three cascaded trajectories.

    Attributes:
        search_range: How far the trace swings to each side of the first point, for all variables or for each.
            By default it covers the box.
        pull: The paper's mu_t, the trace's hold on a trajectory. Its mu_g is 1.
        descents: How many descents follow the first. By default they go on until the budget is spent or, with
            no budget, until many in a row have gained nothing.

    Departures from the paper, beyond those of `Lagrangian`:

    - The trace is followed in stretches, with the descents from each running beside the next, so that a search
      that is stopped early has an answer. The paper has one stretch and 300 descents.
    - The seed decides which variable follows which component of the trace, anew after each ten stretches.
    - The weight is static in the three stages: they never settle, so Table 3 would only ever lower it.
    - Variable scaling, which the paper describes only in words, slows each variable's descent to a speed
      that the trace can overcome.
    """

    name = "novel"

    max_iterations: Count | None = 300
    search_range: ArrayLike | None = None
    pull: Positive = 20.0
    descents: CountOrZero | None = None

    def prepare(self, problem: Problem) -> None:
        self._region(problem)
        super().prepare(problem)

    def _region(self, problem: Problem) -> tuple[Floats, Floats, Floats]:
        """The corners of the box that the trace fills, and each variable's reach."""
        if self.search_range is None:
            if not np.isfinite([problem.lower, problem.upper]).all():
                raise ValueError("method 'novel' needs finite bounds on every variable, or the option search_range")
            return problem.lower, problem.upper, default_reach(problem)
        try:
            swing = np.broadcast_to(np.asarray(self.search_range, dtype=np.float64), problem.size)
        except (TypeError, ValueError):
            swing = np.zeros(1)
        if not ((swing > 0) & np.isfinite(swing)).all():
            raise ValueError(
                f"search_range must be a number above zero, or {problem.size} of them; got {self.search_range!r}"
            )
        x = problem.first.x
        low, high = np.maximum(x - swing, problem.lower), np.minimum(x + swing, problem.upper)
        return low, high, np.where(high > low, high - low, 1.0)

    def plan(self, state: SearchState) -> list[Run]:
        low, high, reach = self._region(state.problem)
        if not state.runs:
            return [SaddleSearch(self, reach)]
        explorer = next((copy(run) for run in state.last_round if isinstance(run, Exploration)), None)
        # A tight budget leaves out the last runs of a round, so the exploration may have to begin again.
        if explorer is None and (state.runs == 1 or (state.budgeted and self.descents is None)):
            explorer = Exploration(self, low, high, reach, self.pull)
        if explorer is None or explorer.lost:
            return []
        starts, explorer.starts = explorer.starts, []
        if self.descents is None:
            going = state.budgeted or state.runs_since_gain < min(20 * state.problem.size, 600)
        else:
            starts = starts[: self.descents - explorer.used]
            going = explorer.used + len(starts) < self.descents
        explorer.used += len(starts)
        descents: list[Run] = [SaddleSearch(self, reach, start) for start in starts]
        return [*descents, explorer] if going else descents
