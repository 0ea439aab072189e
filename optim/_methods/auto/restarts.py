"""Where the default's local searches start, given what the earlier ones found."""

import math

from optim._core.method import SearchState
from optim._core.problem import Point
from optim._methods.local import starts
from optim._methods.local.search import LocalSearch

_POOL = 8  # How many of the lowest minima are kept, for restarts near them.
_FRESH_SHARE = 0.5  # The share of the starts that are random points, to find other basins.
# The share of searches that use wide differences, as the roughness goes from 0 to 1. It is never zero, because a
# staircase looks smooth to narrow differences.
_LEAST_SMOOTHING, _MOST_SMOOTHING = 0.08, 0.85


def value_to_beat(state: SearchState) -> float:
    """The best feasible objective so far."""
    return state.best.fun if state.feasible else math.inf


class Restarts:
    """Draws local searches: from fresh points, and from near the lowest minima.

    Attributes:
        count: How many local searches there have been, including the one from the first point.
        pool: The lowest minima, in order.
    """

    def __init__(self) -> None:
        self.count = 1
        self.pool: list[Point] = []
        self._roughness = 0.0  # A running mean of `LocalSearch.roughness`.

    def learn(self, search: LocalSearch) -> None:
        """Update the roughness and the pool from a search that has ended."""
        if search.steps and not search.step_sizes.resolution:
            self._roughness += (search.roughness - self._roughness) / min(self.count, 10)
        if search.nearly_feasible and search.end is not None and search.end.finite:
            self.admit(search.end)

    def admit(self, point: Point) -> None:
        """Add a minimum to the pool, which keeps only the lower of two that are all but equal."""
        pool: list[Point] = []
        for member in sorted([point, *self.pool], key=lambda member: member.fun):
            if not pool or member.fun - pool[-1].fun > 1e-4 * abs(member.fun):
                pool.append(member)
        self.pool = pool[:_POOL]

    def draw(self, state: SearchState, most_steps: float) -> LocalSearch:
        """The next search, from a random point or from near a minimum. A lower minimum is likelier to be chosen."""
        problem, rng = state.problem, state.rng
        self.count += 1
        pool = self.pool or [state.best]
        centre, relax = pool[(rng.geometric(0.5) - 1) % len(pool)], True
        smoothing = rng.random() < _LEAST_SMOOTHING + (_MOST_SMOOTHING - _LEAST_SMOOTHING) * self._roughness
        if smoothing and rng.random() < 0.5:
            x = centre.x
        elif problem.coarse.any() and rng.random() < 0.4:
            x, relax = starts.discrete_hop(problem, centre, rng), False
        elif rng.random() < _FRESH_SHARE:
            x = starts.fresh_start(problem, rng)
        else:
            x = starts.hop(problem, centre, pool[rng.integers(len(pool))], rng)
        step_sizes = starts.random_step_sizes(problem, problem.nearest(x), rng, smoothing=smoothing)
        return LocalSearch(x, step_sizes, value_to_beat(state), relax=relax, most_steps=most_steps)
