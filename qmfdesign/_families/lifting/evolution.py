"""The global search: a small population for each shape, of which the worse half is dropped from time to time.

A child moves some of its parent's coefficients and rounds each to a few signed powers of two. The leak depends on only
the sum of each step, so the last two steps are then rounded from the values that leave none.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optim._support.types import Floats, Ints
from qmfdesign._core.budget import Budget
from qmfdesign._families.lifting import steps
from qmfdesign._families.lifting.goal import Bank, Goal
from qmfdesign._families.lifting.metrics import term_counts
from qmfdesign._search.stages import Stages

_MEMBERS, _CHILDREN, _MEASURED = 48, 1500, 200
# A few adders are not spent on terms too small to matter, unless a deep stopband is wanted.
_USEFUL_PLACES = 12


class Island:
    """The best banks so far of one shape, in order. With no budget their coefficients are real.

    Attributes:
        keys: For each member: its violation, its adders if the fewest are wanted, and its objective.
    """

    def __init__(self, goal: Goal, start: Bank, budget: Budget | None, rng: np.random.Generator) -> None:
        self._goal, self._shape, self._budget, self._rng = goal, start.shape, budget, rng
        largest = np.abs(start.coefficients).max() or 2
        whole_bits = max(math.frexp(largest)[1], 0)
        self._places = 40 if budget is None else budget.bits - whole_bits
        if budget is not None and budget.counts_adders:
            depth = -math.log2(goal.bounds.get("delta_s", 1))
            self._places = min(self._places, max(_USEFUL_PLACES, math.ceil(depth) + 5))
        self._largest = 2.0**whole_bits - 2.0**-self._places
        self.members, self.keys = start.coefficients[None], np.array([[math.inf, 0, math.inf]])
        self._is_new = True

    @property
    def best(self) -> Bank:
        return Bank(self._shape, self.members[0])

    def breed(self) -> int:
        """Add a generation, and say how many banks were measured."""
        children = self._children()
        children = children[np.unique(children @ self._rng.random(children.shape[1]), return_index=True)[1]]
        pairs = Bank(self._shape, children).pair
        # A step with a zero in it belongs to another shape, but is better than none.
        quick = self._goal.quick_violation(pairs) + self._rng.random(len(pairs)) * 1e-9
        chosen = np.argsort(quick)[:_MEASURED]
        children, (violation, objective) = children[chosen], self._goal.standing(pairs[chosen]).T
        cost = self._adders(children) if self._budget is not None and self._budget.fewest else np.zeros(len(chosen))
        members = np.vstack([self.members, children])
        keys = np.vstack([self.keys, np.column_stack([violation, cost, objective])])
        if self._is_new:  # The start need not be within the budget.
            members, keys, self._is_new = members[1:], keys[1:], False
        order = np.unique(keys.round(12), axis=0, return_index=True)[1][:_MEMBERS]
        self.members, self.keys = members[order], keys[order]
        return len(chosen)

    def _adders(self, coefficients: Floats) -> Ints:
        return np.sum(self._terms(coefficients) + (coefficients != 0), axis=-1)

    def _terms(self, coefficients: Floats) -> Ints:
        return term_counts(np.rint(coefficients * 2.0**self._places).astype(np.int64))

    def _children(self) -> Floats:
        rng, size = self._rng, (_CHILDREN, self.members.shape[1])
        parents, first, second = self.members[(rng.random((3, _CHILDREN)) ** 2 * len(self.members)).astype(int)]
        moved = rng.random(size) < rng.uniform(1, size[1] + 1, (_CHILDREN, 1)) ** 2 / size[1] ** 2
        spread = 2.0 ** -rng.uniform(0, min(self._places, 16) * rng.random((_CHILDREN, 1)) + 1)
        children = parents + moved * spread * rng.standard_normal(size)
        # The differences between members lie along the valley.
        children += (first - second) * rng.random((_CHILDREN, 1)) * (rng.random((_CHILDREN, 1)) < 0.3)
        if self._is_new and not parents.any():
            children = rng.standard_normal(size) * 2.0 ** -rng.uniform(0, 4, size)
        children[0] = self.members[0]
        terms = self._allowance(parents, moved)
        rounded = self._rounded(children, terms)
        is_mended = (
            rng.random(_CHILDREN) < 0.9 if self._goal.bounds.get("leak", 1) < 0.1 else rng.random(_CHILDREN) < 0.2
        )
        is_mended[0] = False
        for band, places in list(steps.steps_of(self._shape))[-2:]:
            place = places.start
            wanted = rounded[:, place] + _mending(Bank(self._shape, rounded), band, places)
            rounded[is_mended, place] = self._rounded(wanted, terms[:, place])[is_mended]
        return rounded

    def _allowance(self, parents: Floats, moved: Floats) -> Ints:
        """The terms that each coefficient may have: about its parent's, and no more than the budget in all."""
        budget, rng, rows = self._budget, self._rng, np.arange(len(parents))
        if budget is None or not budget.counts_adders:
            return np.full(parents.shape, 0 if budget is None else budget.terms)
        terms = (self._terms(parents) + moved * rng.integers(-1, 2, parents.shape)).clip(1, budget.terms)
        if budget.adders is None:
            return terms
        while (spare := budget.adders - np.sum(terms + 1, axis=1)).min() < 0:
            terms[rows, np.argmax(rng.random(terms.shape) * (terms - 1), axis=1)] -= spare < 0
        return (terms + rng.multinomial(spare, np.full(terms.shape[1], 1 / terms.shape[1]))).clip(max=budget.terms)

    def _rounded(self, values: Floats, terms: Ints) -> Floats:
        """Each value as that many signed powers of two, taken greedily."""
        values = np.nan_to_num(values).clip(-self._largest, self._largest)
        if self._budget is None:
            return values
        rest = values = np.rint(values * 2.0**self._places)
        for term in range(min(terms.max(), self._places // 2 + 2)):
            rest = rest - (term < terms) * np.ldexp(np.sign(rest), np.frexp(rest * 4 / 3)[1] - 1)
        result = (values - rest) / 2.0**self._places
        return np.where(np.abs(result) > self._largest, result / 2, result)


def _mending(bank: Bank, band: int, places: slice) -> Floats:
    """What to add to a step for its band to have no leak after it."""
    sign = 1 if band == steps.HIGH else -1  # At DC, or at Nyquist.
    gains = np.ones((2, len(bank.coefficients)))
    for step in steps.steps_of(bank.shape):
        gains[step.band] += 2 * sign * bank.coefficients[:, step.places].sum(axis=1) * gains[1 - step.band]
        if step.places == places:
            break
    return -gains[band] / (2 * sign * gains[1 - band])


class Evolved(NamedTuple):
    """The best bank of one shape, and its keys as an `Island` has them."""

    key: tuple[float, ...]
    bank: Bank


def evolved(goal: Goal, starts: Sequence[Bank], budget: Budget | None, effort: int, stages: Stages) -> list[Evolved]:
    """The best bank of each start's shape, best first. Each round of the contest has `effort` generations in all."""
    islands = [Island(goal, start, budget, stages.rng) for start in starts]
    rounds = max(len(islands).bit_length() - 1, 1)
    for number in range(rounds):
        left = islands[: -(-len(islands) // 2**number)]
        for generation in range(max(effort // len(left), 1)):
            for island in left:
                if stages.going or (number, generation) == (0, 0):
                    stages.evaluations += island.breed()
            stages.tell((number + generation * len(left) / effort) / rounds, None)
        islands.sort(key=lambda island: tuple(island.keys[0]))
    return [Evolved(tuple(island.keys[0]), island.best) for island in islands]
