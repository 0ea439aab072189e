"""Other libraries' solvers, run under this library's budget and test of success.

Each is restarted until the budget ends. It sees a discrete variable as a continuous one that is rounded before
the point is evaluated, and an infinite bound as the end of the window that our own methods sample. Asking for
the objective and then for the constraints at a point costs one evaluation.
"""

import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from itertools import count
from typing import Any

import numpy as np

from optim._core.differences import RELATIVE_STEP
from optim._core.evaluator import Evaluator
from optim._core.problem import Problem
from optim._support.halting import Halt
from optim._support.types import Floats
from optim.benchmarks._definition import require

DEFAULT_BUDGET = 100_000
# Stands in for NaN, which some peers cannot rank.
_BAD = 1e30
# shgo's triangulation grows exponentially, in code that cannot be stopped.
_SHGO_VARIABLES = 10
_IDLE_ATTEMPTS = 5


class PeerProblem:
    """A peer's view of a problem. It notes when the goal is first reached, and may halt the peer then."""

    def __init__(self, evaluator: Evaluator, goal: float, stop_at_goal: bool) -> None:
        self.problem = evaluator.problem
        self.hit: tuple[int, float] | tuple[()] = ()  # The evaluations and the seconds that it took.
        self.start = time.monotonic()
        self.evaluator = evaluator
        self._goal = goal
        self._stop_at_goal = stop_at_goal
        self._recent = lru_cache(maxsize=4096)(self._evaluate)

    def fun(self, x: Floats) -> float:
        return self.values(x)[0]

    def equalities(self, x: Floats) -> Floats:
        return self.values(x)[1 : 1 + self.problem.equalities]

    def inequalities(self, x: Floats) -> Floats:
        return self.values(x)[1 + self.problem.equalities :]

    def excesses(self, x: Floats) -> Floats:
        """Every row as an inequality, in which an equality has the tolerance."""
        return np.concatenate([np.abs(self.equalities(x)) - self.evaluator.tolerance, self.inequalities(x)])

    def values(self, x: Floats) -> Floats:
        self.evaluator.check_limits()
        return self._recent(np.asarray(x, dtype=np.float64).tobytes())

    def _evaluate(self, key: bytes) -> Floats:
        point = self.evaluator.evaluate(np.frombuffer(key))
        if not self.hit and point.rank(self.evaluator.tolerance) <= (0, self._goal):
            self.hit = self.evaluator.count, time.monotonic() - self.start
            if self._stop_at_goal:
                raise Halt
        values = point.values
        return values if point.finite else np.where(np.isfinite(values), values, _BAD)


def _scipy_constraints(view: PeerProblem) -> list[dict[str, Any]]:
    equalities, rows = view.problem.equalities, len(view.problem.first.rows)
    equal = [{"type": "eq", "fun": view.equalities}] if equalities else []
    return equal + ([{"type": "ineq", "fun": lambda x: -view.inequalities(x)}] if rows > equalities else [])


def _slsqp_options(problem: Problem) -> dict[str, Any]:
    """A difference must span a step of the grid, or every slope would be zero."""
    return {"maxiter": 200, "ftol": 1e-9, "eps": np.maximum(problem.spacing, RELATIVE_STEP)}


def _slsqp(view: PeerProblem, rng: np.random.Generator, attempt: int) -> None:
    from scipy.optimize import Bounds, minimize

    problem = view.problem
    unboxed = not np.isfinite([problem.lower, problem.upper]).all()
    start = problem.first.x if unboxed and not attempt else problem.sample(rng, 1)[0]
    minimize(
        view.fun, start, method="SLSQP", bounds=Bounds(problem.lower, problem.upper),
        constraints=_scipy_constraints(view), options=_slsqp_options(problem),
    )  # fmt: skip


def _differential_evolution(view: PeerProblem, rng: np.random.Generator, _attempt: int) -> None:
    from scipy.optimize import NonlinearConstraint, differential_evolution

    problem = view.problem
    constraints = [NonlinearConstraint(view.excesses, -np.inf, 0)] if len(problem.first.rows) else []
    differential_evolution(view.fun, problem.window.T, constraints=constraints, tol=1e-6, polish=False, seed=rng)


def _shgo(view: PeerProblem, _rng: np.random.Generator, attempt: int) -> None:
    """It is not random, so each attempt samples four times as many points."""
    from scipy.optimize import shgo

    problem = view.problem
    if problem.size > _SHGO_VARIABLES:
        raise Halt
    constraints = _scipy_constraints(view) or None
    local = {"method": "SLSQP", "constraints": constraints or (), "options": _slsqp_options(problem)}
    shgo(view.fun, problem.window.T, constraints=constraints, iters=4**attempt, minimizer_kwargs=local)


def _isres(view: PeerProblem, rng: np.random.Generator, _attempt: int) -> None:
    import nlopt

    problem, errors = view.problem, []
    search = nlopt.opt(nlopt.GN_ISRES, problem.size)

    def guarded(function: Callable[[Floats], Any], x: Floats) -> Any:
        try:
            return function(x)
        except BaseException as error:  # NLopt does not pass every exception on.
            errors.append(error)
            search.force_stop()
            return _BAD

    def fill(out: Floats, x: Floats, _gradient: Floats) -> None:
        out[:] = guarded(view.excesses, x)

    nlopt.srand(int(rng.integers(2**31)))
    search.set_lower_bounds(problem.window[0])
    search.set_upper_bounds(problem.window[1])
    search.set_min_objective(lambda x, _gradient: guarded(view.fun, x))
    if len(problem.first.rows):
        search.add_inequality_mconstraint(fill, np.zeros(len(problem.first.rows)))
    search.set_xtol_rel(1e-10)
    with suppress(nlopt.ForcedStop, nlopt.RoundoffLimited):
        search.optimize(problem.sample(rng, 1)[0])
    if errors:
        raise errors[0]


def _pymoo(view: PeerProblem, rng: np.random.Generator, _attempt: int) -> None:
    """Its genetic algorithm, which ranks feasible points first."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem as PymooProblem
    from pymoo.optimize import minimize

    class Population(PymooProblem):  # type: ignore[misc]
        def _evaluate(self, points: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = np.array([view.fun(x) for x in points])
            out["G"] = np.array([view.excesses(x) for x in points])

    problem = view.problem
    low, high = problem.window
    population = Population(n_var=problem.size, n_ieq_constr=len(problem.first.rows), xl=low, xu=high)
    minimize(population, GA(), seed=int(rng.integers(2**31)))


PEERS = {
    "scipy-slsqp": _slsqp,
    "scipy-de": _differential_evolution,
    "scipy-shgo": _shgo,
    "nlopt-isres": _isres,
    "pymoo-ga": _pymoo,
}


def check_peer(name: str, options: dict[str, Any]) -> None:
    require(name.partition("-")[0], f"the peer {name}", "peers")
    if options:
        raise ValueError(f"the peer {name} has no option but feasibility_tolerance")


def run_peer(name: str, view: PeerProblem, rng: np.random.Generator) -> None:
    """Restart the peer until it is halted, or has nothing new to evaluate."""
    attempts, idle = count(), 0
    with suppress(Halt), warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        while idle <= _IDLE_ATTEMPTS:
            before = view.evaluator.count
            PEERS[name](view, rng, next(attempts))
            idle = idle + 1 if view.evaluator.count == before else 0
