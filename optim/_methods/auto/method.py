"""The default method's plan: which searches to run next, and when to stop.

A local search from the first point comes first, since it so often is enough. After that each round has several
local searches, from fresh points and from near the best minima, and a turn of differential evolution. On a
combinatorial problem, rounds of the exchange method come between those. A large sparse problem goes to IPOPT.
"""

import math
import warnings
from dataclasses import dataclass, replace

from optim._core.method import Run, SearchState
from optim._core.oracle import compile_evaluate_all
from optim._core.problem import MAX_DENSE, Problem, check_dense
from optim._methods.auto.enumeration import Enumeration, point_count
from optim._methods.auto.restarts import Restarts
from optim._methods.auto.row_scaling import ScaleFlatRows, ScaleLargeRows, ScaleSmallRows, has_small_rows
from optim._methods.auto.shares import EvolutionShare, ExchangeShare
from optim._methods.de.method import Population
from optim._methods.exchange.method import Exchange, is_combinatorial
from optim._methods.ipopt import method as ipopt
from optim._methods.local.search import LocalSearch
from optim._methods.local.starts import usual_step_sizes
from optim._methods.shared.procedure import Procedure, Rounds
from optim._methods.sqp.descent import compile_kernels

_ROUND = 8  # Local searches in a round: enough for several cores, and few enough to use what the last round found.
_SEARCHES_BEFORE_EVOLUTION = 16
# Without a budget, the search ends after this many evaluations with no gain: so many for each variable, and at most.
_PATIENCE_PER_VARIABLE, _MOST_PATIENCE = 1500, 50_000
_ALWAYS_ENUMERATED = 256  # So few points cost less to try than to search.
_ROUNDING_FAILURES = 4  # After so many searches end infeasible by rounding error alone, equalities are scaled down.
# On a combinatorial problem, local searches are few and short: each step costs an evaluation for every variable.
_COMBINATORIAL_ROUND, _COMBINATORIAL_STEPS = 2, 8
_MOST_AFTER_IPOPT = 500  # If IPOPT never converges, the dense searches are tried with up to this many variables.


@dataclass
class Auto(Procedure):
    """The default method. It has no options."""

    name = "sqp"  # `Result.method` if the first point stays the best. Otherwise that is the name of a run.
    takes_permutations = True

    def prepare(self, problem: Problem) -> None:
        if ipopt.is_sparse(problem):
            if ipopt.is_installed() or problem.size > MAX_DENSE:
                ipopt.Ipopt().prepare(problem)
                return
            slow = f"this sparse problem of {problem.size:,} variables will be solved as a dense one, which is slow"
            warnings.warn(f"{slow} and may fail. For IPOPT, {ipopt.INSTALL}", stacklevel=5)
        if is_combinatorial(problem):
            Exchange().prepare(problem)
        else:
            check_dense(problem.size, "method 'auto', with these discrete variables,")
        compile_kernels()
        compile_evaluate_all(problem)

    def plan(self, state: SearchState) -> list[Run]:
        problem = state.problem
        if not state.runs and has_small_rows(problem):
            return [ScaleSmallRows()]
        unbounded = state.feasible and problem.has_run_away(state.best.x)
        if unbounded or any(run.exhaustive for run in state.last_round):
            return []
        if point_count(problem) <= min(max(_ALWAYS_ENUMERATED, 2 * state.evaluations), state.spendable):
            return [Enumeration(problem)]
        return super().plan(state)

    def rounds(self, state: SearchState) -> Rounds:
        if ipopt.is_sparse(state.problem) and ipopt.is_installed():
            is_large = state.problem.size > _MOST_AFTER_IPOPT
            unsolved = yield from ipopt.ipopt_rounds(state, persist=state.budgeted and is_large)
            if unsolved is None or is_large:
                return None
            state = unsolved
        return (yield from _dense_rounds(state))


def _dense_rounds(state: SearchState) -> Rounds:
    """The rounds for any problem that does not go to IPOPT: learn from the last round, and then choose the next."""
    problem, restarts, evolution, exchange = state.problem, Restarts(), EvolutionShare(), ExchangeShare()
    combinatorial = is_combinatorial(problem)
    only_exchanges = bool(problem.permutations) or problem.size > MAX_DENSE
    most_steps = _COMBINATORIAL_STEPS if combinatorial else math.inf
    patience = min(_PATIENCE_PER_VARIABLE * problem.size, _MOST_PATIENCE)
    # Effort counts the evaluations, and also those that the user's derivatives would have cost as differences.
    derivative_cost = effort_at_gain = rounding_failures = 0
    if not only_exchanges:
        step_sizes = usual_step_sizes(problem, problem.first.x)
        state = yield [LocalSearch(problem.first, step_sizes, math.inf, relax=True, most_steps=most_steps)]
    while True:
        for run in state.last_round:
            exchange.learn(run, state)
            if isinstance(run, Population):
                evolution.population = run
            elif isinstance(run, LocalSearch):
                restarts.learn(run)
                derivative_cost += run.steps * problem.size * problem.has_all_derivatives
                rounding_failures += run.rounding_limited
            elif run.row_factors is not None:
                restarts.pool, evolution.population = [], None  # Their constraints were on the old scale.
        if state.feasible:
            restarts.admit(state.best)
        effort, gained = state.evaluations + derivative_cost, not state.runs_since_gain
        if gained:
            effort_at_gain = effort

        runs: list[Run]
        if rounding_failures >= _ROUNDING_FAILURES and not state.feasible:
            rounding_failures, runs = 0, [ScaleLargeRows(state.best)]
        elif gained and _may_have_flat_rows(state):
            runs = [ScaleFlatRows(state.best)]
        elif not state.budgeted and effort - effort_at_gain > max(effort_at_gain, patience):
            return None
        elif only_exchanges or (combinatorial and exchange.is_owed(state)):
            runs = exchange.runs(state)
        else:
            count = _COMBINATORIAL_ROUND if combinatorial else min(restarts.count + 1, _ROUND)
            runs = [restarts.draw(state, most_steps) for _ in range(count)]
            if restarts.count >= _SEARCHES_BEFORE_EVOLUTION:
                runs += evolution.runs(replace(state, evaluations=state.evaluations - exchange.evaluations))
        state = yield runs


def _may_have_flat_rows(state: SearchState) -> bool:
    """Whether the best point is feasible only by the tolerance, and `ScaleFlatRows` has not just looked at it."""
    checked = any(isinstance(run, ScaleFlatRows) for run in state.last_round)
    return state.feasible and state.best.maxcv > 0 and not checked and state.problem.size <= MAX_DENSE
