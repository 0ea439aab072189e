"""The first-order Lagrangian method of Wah and Wang (1999), with the adaptive weight of Wah et al. (2000)."""

from dataclasses import dataclass

import numpy as np

from optim._core.method import Method, Run, SearchState
from optim._core.oracle import halted_oracle
from optim._core.problem import Problem, check_dense
from optim._methods.lagrangian.flow import Controls
from optim._methods.lagrangian.integrator import advance
from optim._methods.lagrangian.saddle import DescentOptions, SaddleSearch, default_reach, new_flow


@dataclass(frozen=True)
class Lagrangian(DescentOptions, Method):
    """One descent in x and ascent in the multipliers, from the first point: a local search.

    Departures from the papers:

    - The trajectory is projected on the box, where the papers make each bound a constraint, because the user's
      functions may be undefined outside. Bounds that are passed as constraints behave as in the papers.
    - By default variables are scaled by their ranges and rows by their slopes, and an iteration may be a step
      much longer than a unit of time, so that one set of defaults suits problems in any units.
      ``scale=False, interval=1`` gives the papers' equations and their iterations.
    - The initial weight is the first step of the rule in section 5.2 of the later paper. Its second step makes
      the objective fall at a unit rate, which suits only an objective near 1, so it runs only with a `trial_time`.
    - Convergence is relative to the objective's slope. Finite differences cannot reach the papers' 1e-25.
    - Divergence is a violation a million times the problem's scale, since finite differences are noise long
      before the papers' 1e20.
    - By default the weight follows our own rule (see balance.py). ``rules="published"`` gives the papers'.
    - The integrator is ROS2 (see integrator.py), and MaxQ can undo a conversion (see saddle.py).
    """

    name = "lagrangian"
    continuous_only = True
    can_keep_feasible = False  # Its multipliers grow only outside the constraints.

    def prepare(self, problem: Problem) -> None:
        check_dense(problem.size, f"method {self.name!r}")
        slopes = np.ones((1 + len(problem.first.rows), problem.size))
        flow = new_flow(problem, problem.first, slopes, np.ones(problem.size), self)
        advance(halted_oracle(problem), flow, Controls(0.0, 1.0), np.empty((0, 0)), np.empty((0, 0)), 0.0)

    def plan(self, state: SearchState) -> list[Run]:
        return [] if state.runs else [SaddleSearch(self, default_reach(state.problem))]
