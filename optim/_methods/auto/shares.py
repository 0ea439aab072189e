"""The shares of the default's evaluations that go to differential evolution and to the exchange method."""

from dataclasses import dataclass, field, replace

from optim._core.method import Run, SearchState
from optim._methods.auto.restarts import value_to_beat
from optim._methods.de.method import Population, population_size
from optim._methods.exchange.annealing import Annealing
from optim._methods.exchange.method import Exchange
from optim._methods.exchange.nested import NestedSearch
from optim._methods.local import starts
from optim._methods.local.search import LocalSearch

_EVOLUTION_SHARE, _FEASIBLE_EVOLUTION_SHARE = 0.1, 0.4  # The second applies while the population has a feasible member.
_EXCHANGE_SHARE, _LEADING_EXCHANGE_SHARE = 0.5, 0.9  # The second applies while its searches hold the best point.
# A local search starts from the population's best member each time that its evaluations have grown by this factor.
_POLISH_GROWTH = 1.3


@dataclass
class EvolutionShare:
    """One population at a time, which evolves for a part of each round. A converged one is replaced by a larger."""

    population: Population | None = None
    _restarts: int = 0
    _spent_before: int = 0  # The evaluations of earlier populations.
    _polished_at: int = 0
    _share: float = _EVOLUTION_SHARE

    def runs(self, state: SearchState) -> list[Run]:
        """A local search from the best member, if one is due; and the population, if it is below its share."""
        population, runs = self.population, self._polish(state)
        if population is None or population.converged:
            self._spent_before += 0 if population is None else population.evaluations
            self.population = population = Population(population_size(state.problem, self._restarts))
            self._restarts, self._polished_at = self._restarts + 1, 0
        owed = self._share * state.evaluations - self._spent_before
        # Its turn is kept short, so that its leader is soon polished and other workers do not wait for it.
        population.quota = min(owed, population.evaluations + state.evaluations / 10)
        return [*runs, population] if population.quota > population.evaluations else runs

    def _polish(self, state: SearchState) -> list[Run]:
        population = self.population
        if population is None or (leader := population.leader(state.problem)) is None:
            return []
        self._share = _FEASIBLE_EVOLUTION_SHARE if population.feasible else _EVOLUTION_SHARE
        if not population.converged and population.evaluations <= _POLISH_GROWTH * self._polished_at:
            return []
        self._polished_at = population.evaluations
        step_sizes = starts.usual_step_sizes(state.problem, leader.x, first_step=0.01)
        search = LocalSearch(leader, step_sizes, value_to_beat(state), relax=False)
        search.name = "de+sqp"
        return [search]


@dataclass
class ExchangeShare:
    """Whole rounds of the exchange method, whenever it has had less than its share of the evaluations.

    Attributes:
        evaluations: How many evaluations its searches have made.
    """

    evaluations: int = 0
    _method: Exchange = field(default_factory=Exchange)
    _granted: float = 0.0  # The evaluations that its runs were allowed: one that finds no new point still pays.
    _lowest: tuple[int, float] = (3, 0.0)  # The `Point.rank` of its best point.

    def learn(self, run: Run, state: SearchState) -> None:
        """Count a run that has ended, if it is an exchange search."""
        if isinstance(run, Annealing | NestedSearch) and run.end is not None:
            self.evaluations += run.evaluations
            self._granted += max(run.evaluations, run.length)
            self._lowest = min(self._lowest, run.end.rank(max(state.best.maxcv, 1e-8) if state.feasible else 0.0))

    def is_owed(self, state: SearchState) -> bool:
        best = state.best
        leading = self._lowest <= ((0, best.fun + 1e-6 * abs(best.fun)) if state.feasible else (1, best.maxcv))
        share = _LEADING_EXCHANGE_SHARE if leading else _EXCHANGE_SHARE
        return self._granted * (1 - share) <= (state.evaluations - self.evaluations) * share

    def runs(self, state: SearchState) -> list[Run]:
        return self._method.plan(replace(state, budgeted=True))  # So that it never stops by itself.
