"""Which problems suit IPOPT, and which solves to make. CasADi is optional and slow to load, so it is imported late."""

import math
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import numpy as np

from optim._core.method import SearchState
from optim._core.problem import MAX_DENSE, Problem
from optim._core.scipy_forms import LEAST_SPARSE
from optim._methods.local.starts import fresh_start
from optim._methods.shared.procedure import Procedure, Rounds

INSTALL = 'install the sparse extra: pip install ".[sparse]" in a clone, or pip install casadi'
# Each way to solve from the first point gets the first number of iterations, before any gets the second.
# With differences, the second would take minutes.
_FIRST_ITERATIONS, _MOST_ITERATIONS = 100, 1000
# Once a solve has converged, a restart gets this multiple of its iterations, and no fewer than these.
_RESTART_FACTOR, _LEAST_ITERATIONS = 1.5, 30
# Without a budget: the restarts that may gain nothing, for the square of the different minima seen, and at most.
_PATIENCE, _MOST_PATIENCE = 2, 32
_DISTINCT = 1e-4  # The least relative difference between two minima.
_HOP = 0.1  # A restart's greatest distance from the best point, as a share of the variables' sizes.
# Jacobians in dense arrays count as sparse from so many variables and rows, with at most this share of them filled.
_LEAST_SIZE, _LEAST_ROWS, _MOST_FILL = 500, 100, 0.05


def is_sparse(problem: Problem) -> bool:
    """Whether it is large and continuous, with no `kept` region, and either looks sparse or is past `MAX_DENSE`."""
    if problem.size < LEAST_SPARSE or problem.is_discrete or problem.kept is not None:
        return False
    if problem.size > MAX_DENSE:
        return True
    rows = entries = 0
    for constraint in problem.constraints:
        if constraint.has_pattern:
            return True
        if constraint.scheme in (None, "linear"):
            block = constraint.jacobian(problem.first.x, keep_sparse=True)
            if hasattr(block, "tocsr"):
                return True
            rows, entries = rows + len(block), entries + int(np.count_nonzero(block))
    return problem.size >= _LEAST_SIZE and rows >= _LEAST_ROWS and entries <= _MOST_FILL * rows * problem.size


def is_installed() -> bool:
    return find_spec("casadi") is not None


@dataclass
class Ipopt(Procedure):
    """Solves from the first point until one converges, and then restarts: near the best point, and from fresh ones."""

    name = "ipopt"
    continuous_only = True
    can_keep_feasible = False

    def prepare(self, problem: Problem) -> None:
        if not is_installed():
            raise ValueError(f"IPOPT is needed, by method 'ipopt' and past {MAX_DENSE:,} variables; {INSTALL}")
        from optim._methods.ipopt import descent  # noqa: F401  Loading it is no part of the time limit.

    def rounds(self, state: SearchState) -> Rounds:
        return ipopt_rounds(state, persist=state.budgeted)


def ipopt_rounds(state: SearchState, *, persist: bool) -> Rounds:
    """The rounds of `Ipopt`. If no solve converges they return the state, or with `persist` go on trying new starts."""
    from optim._methods.ipopt.descent import DetectStructure, SparseDescent

    state = yield [DetectStructure()]
    latest: Any = state.last_round[0]
    if latest.structure is None:
        return state
    problem, sides = state.problem, _sides(state.problem)
    solves: list[SparseDescent] = []
    long_solve = _FIRST_ITERATIONS if problem.derivative_cost else _MOST_ITERATIONS
    while not solves or latest.end is None:
        later, structure = len(solves) - len(sides), latest.structure
        if later < 0:
            solve = SparseDescent(problem.first.x, _FIRST_ITERATIONS, structure, sides[len(solves)])
        elif later == 0:  # Carry on with the plain solve from the first point.
            solve = SparseDescent(solves[sides.index(0)].x, long_solve, structure)
        elif later == 1:  # The Hessian may be at fault, so do without it.
            solve = SparseDescent(state.best.x, long_solve, structure._replace(curvature=None))
        elif later == 2 or persist:
            solve = SparseDescent(fresh_start(problem, state.rng), _FIRST_ITERATIONS, structure)
        else:
            return state
        state = yield [solve]
        latest = state.last_round[0]
        solves = [*solves[: len(sides) + 2], latest]

    iterations = max(int(_RESTART_FACTOR * latest.iterations), _LEAST_ITERATIONS)
    floor = _DISTINCT * abs(problem.first.fun) if problem.first.finite else 0.0
    minima, idle = [latest.end.fun], 0
    # By differences, a restart would cost some hundred evaluations for each variable.
    most_idle = 0 if problem.derivative_cost else _MOST_PATIENCE
    while state.budgeted or idle < min(_PATIENCE * len(minima) ** 2, most_idle):
        best = state.best.x
        near = best + _HOP ** state.rng.uniform(1, 2) * problem.sizes(best) * state.rng.standard_normal(problem.size)
        state = yield [SparseDescent(x, iterations, latest.structure) for x in (near, fresh_start(problem, state.rng))]
        for latest in state.last_round:
            idle += 1
            fun = math.nan if latest.end is None else latest.end.fun
            if all(abs(fun - other) > _DISTINCT * max(abs(other), floor, _DISTINCT) for other in minima):
                idle = 0 if fun < min(minima) else idle
                minima.append(fun)
    return None


def _sides(problem: Problem) -> list[int]:
    """The `side` of each solve from the first point, in the order in which to try them."""
    curved = problem.first.rows[: problem.equalities][~problem.linear_rows[: problem.equalities]]
    if not len(curved):
        return [0]
    side = 1 if np.count_nonzero(curved > 0) > np.count_nonzero(curved < 0) else -1
    return [side, 0, -side] if len(curved) > 1 and (side * curved > 0).all() else [0, side, -side]
