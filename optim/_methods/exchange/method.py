"""Which problems are combinatorial, and the rounds of exchange searches that they get."""

from dataclasses import dataclass

from optim._core.method import Run, SearchState
from optim._core.problem import Problem, check_dense
from optim._methods.exchange.annealing import Annealing
from optim._methods.exchange.linear import FindLinearRows, LinearRows
from optim._methods.exchange.moves import Moves
from optim._methods.exchange.nested import NestedSearch
from optim._methods.shared.procedure import Procedure, Rounds
from optim._methods.sqp.descent import compile_kernels

# A problem is combinatorial if _LEAST_CHOICES variables have at most _FEW_VALUES values each, or if it has an equality
# and _LEAST_COUNTED coarse variables. With fewer, the default's restarts and evolution suffice.
_LEAST_CHOICES, _FEW_VALUES, _LEAST_COUNTED = 6, 12, 4
_ROUND = 2
# A run's evaluations for each coarse variable: few at first, to suit a small budget, and then growing in each round.
_FIRST_LENGTH, _GROWTH, _LONGEST = 8, 3, 1000
_PATIENCE = 8  # Without a budget: the runs in a row that may gain nothing.


def is_combinatorial(problem: Problem) -> bool:
    coarse = problem.coarse & problem.movable
    choices = problem.upper[coarse] - problem.lower[coarse] < (_FEW_VALUES - 0.5) * problem.spacing[coarse]
    counted = problem.equalities > 0 and coarse.sum() >= _LEAST_COUNTED
    return bool(problem.permutations or choices.sum() >= _LEAST_CHOICES or counted)


@dataclass
class Exchange(Procedure):
    """Rounds of two searches that grow longer: one from the best point, and one from a random one."""

    name = "exchange"
    takes_permutations = True

    def prepare(self, problem: Problem) -> None:
        if not (problem.coarse & problem.movable).any():
            raise ValueError("method 'exchange' needs a Permutation, or a discrete variable of up to 10,000 values")
        if continuous := int((problem.movable & ~problem.coarse).sum()):
            check_dense(continuous, "the search of the continuous variables")
            compile_kernels()
        Moves(problem, FindLinearRows(problem).found, 0).mended(problem.first.x)

    def rounds(self, state: SearchState) -> Rounds:
        problem, finder = state.problem, FindLinearRows(state.problem)
        if not problem.linear_rows.all():
            state = yield [finder]
            assert isinstance(state.last_round[0], FindLinearRows)
            finder = state.last_round[0]
        coarse = int((problem.coarse & problem.movable).sum())
        usual = _FIRST_LENGTH * coarse
        while state.budgeted or state.runs_since_gain < _PATIENCE:
            # If too little budget would be left for a longer round, this one takes it all.
            length = state.spendable / _ROUND if state.spendable < 2 * _ROUND * usual else usual
            state = yield [_search(state, finder.found, length, from_best=not number) for number in range(_ROUND)]
            usual = min(usual * _GROWTH, _LONGEST * coarse)
        return None


def _search(state: SearchState, linear: LinearRows, length: float, *, from_best: bool) -> Run:
    problem = state.problem
    start = state.best.x if from_best else problem.sample(state.rng, 1)[0]
    if (problem.movable & ~problem.coarse).any():
        return NestedSearch(linear, start, length)
    return Annealing(linear, start, length, heat=state.rng.uniform(0.3, 0.7) if from_best else 1.0)
