"""The papers' searches for real taps: one Lagrangian descent from the baseline, or Novel."""

import numpy as np

import optim
from optim._support.types import Floats
from qmfdesign._core.form import Found
from qmfdesign._core.options import SearchOptions
from qmfdesign._search.problem import BankProblem
from qmfdesign._search.stages import Stages

# In whitened coordinates a step of 1 changes the metrics by about their own size. Any range from 1 to 30 finds
# the better basins of 24c and 24d.
_SEARCH_RANGE = 5.0
_DESCENTS = 300  # As in the paper.
# Below this many free taps the interpreter does most of the work, and threads only get in its way.
_THREADED_FROM = 64


class _Whitened:
    """A filter problem in coordinates z, where ``x = origin + W z``.

    A first-order method crawls along the narrow valley of good filters, and these coordinates make it round.
    """

    def __init__(self, problem: BankProblem, start: Floats) -> None:
        self._problem = problem
        self._origin = problem.variables(start)
        self._whitening = problem.whitening(self._origin)

    def point(self, z: Floats) -> Floats:
        return self._origin + self._whitening @ z

    def objective(self, z: Floats) -> float:
        return self._problem.objective(self.point(z))

    def gradient(self, z: Floats) -> Floats:
        return self._problem.gradient(self.point(z)) @ self._whitening

    def slacks(self, z: Floats) -> Floats:
        return self._problem.slacks(self.point(z))

    def slack_jacobian(self, z: Floats) -> Floats:
        return self._problem.slack_jacobian(self.point(z)) @ self._whitening


def rehearse(name: str, problem: BankProblem, start: Floats) -> None:
    _Whitened(problem, start).objective(np.zeros(problem.size))
    optim.minimize(np.sum, [(0, 1)], method="novel", max_evaluations=1)


def search(problem: BankProblem, start: Floats, options: SearchOptions, stages: Stages) -> Found:
    whitened = _Whitened(problem, start)
    settings = {"feasibility_tolerance": problem.tolerance, "adaptive": options.weights == "adaptive"}
    descents = 0
    if options.method == "novel":
        descents = _DESCENTS if options.restarts is None else options.restarts
        settings |= {"search_range": _SEARCH_RANGE, "descents": descents}

    def describe(result: optim.Result) -> tuple[float, float | None]:
        # About one run in eleven follows the trace.
        return result.nruns / (1.1 * descents + 1), problem.feasible_ratio(result)

    result = stages.run(
        optim.minimize,
        describe,
        parallel=descents > 0,
        threads_help=problem.free_count >= _THREADED_FROM,
        fun=whitened.objective,
        jac=whitened.gradient,
        constraints={"type": "ineq", "fun": whitened.slacks, "jac": whitened.slack_jacobian},
        x0=np.zeros(problem.size),
        method=options.method,
        options=settings,
    )
    return problem.found(whitened.point(result.x))
