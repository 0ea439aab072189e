"""The search for binary fractions: a population for each shape, of which the worse half is dropped from time to time.

A child moves some of its parent's coefficients, and rounds each to a few signed powers of two. The leak depends only on
the sum of each step, so the last two steps are then rounded from the values that leave none.
"""

import math

import numpy as np

from optim._support.types import Floats, Ints
from qmfdesign._core.budget import Budget
from qmfdesign._families.lifting.goal import QUICK, Goal
from qmfdesign._families.lifting.steps import HIGH, Scheme
from qmfdesign._search.stages import Stages

_MEMBERS, _CHILDREN, _MEASURED = 48, 1000, 150


class Island:
    """The best banks of one shape, in order of their `keys`: violation, any adders to be minimised, and objective."""

    def __init__(self, goal: Goal, start: Scheme, budget: Budget, rng: np.random.Generator) -> None:
        self._goal, self._shape, self._budget, self._rng = goal, start.shape, budget, rng
        whole_bits = max(math.frexp(np.abs(start.coefficients).max() or 1)[1], 0)
        self._places = budget.bits - whole_bits
        if budget.counts_adders:  # Adders are not spent on terms that are too small to matter.
            self._places = min(self._places, max(12, 5 - math.frexp(goal.bounds.get("delta_s", 1))[1]))
        self._largest = 2.0**whole_bits - 2.0**-self._places
        self.members, self.keys = start.coefficients[None], np.full((1, 3), math.inf)

    def breed(self) -> int:
        """Add a generation, and say how many banks were measured."""
        goal, children = self._goal, self._children()
        children = children[np.unique(children @ self._rng.random(children.shape[1]), return_index=True)[1]]
        pairs = Scheme(self._shape, children).pair
        chosen = np.lexsort([self._rng.random(len(pairs)), goal.violation(pairs, QUICK)])[:_MEASURED]
        children, pairs = children[chosen], pairs[chosen]
        adders = np.sum(self._terms(children) + (children != 0), axis=1) if self._budget.fewest else 0 * chosen
        keys = np.column_stack([goal.violation(pairs), adders, goal.peaks(pairs, goal.objective).max(axis=1)])
        is_kept = self.keys[:, 0] < math.inf  # The start itself need not be within the budget.
        self.keys, order = np.unique(np.vstack([self.keys[is_kept], keys]).round(12), axis=0, return_index=True)
        self.members, self.keys = np.vstack([self.members[is_kept], children])[order[:_MEMBERS]], self.keys[:_MEMBERS]
        return len(chosen)

    def _children(self) -> Floats:
        rng, size, each = self._rng, (_CHILDREN, self.members.shape[1]), (_CHILDREN, 1)
        parents, first, second = self.members[(rng.random((3, _CHILDREN)) ** 2 * len(self.members)).astype(int)]
        moved = rng.random(size) < (rng.uniform(1, size[1] + 1, each) / size[1]) ** 2
        spread = moved * 2.0 ** -rng.uniform(0, 1 + min(self._places, 16) * rng.random(each))
        children = parents + (spread if parents.any() else 2.0 ** -rng.uniform(0, 4, size)) * rng.standard_normal(size)
        children += (first - second) * rng.random(each) * (rng.random(each) < 0.3)  # That is along the valley.
        is_mended = rng.random(_CHILDREN) < (0.9 if self._goal.bounds.get("leak", 1) < 0.1 else 0.2)
        children[0], moved[0], is_mended[0] = self.members[0], False, False
        terms = self._allowance(parents, moved)
        children = self._rounded(children, terms)
        steps, allowed = Scheme(self._shape, children).steps, Scheme(self._shape, terms).steps
        for last in range(max(len(steps) - 2, 0), len(steps)):
            (band, values), gains = steps[last], np.ones((2, _CHILDREN))
            twice = 2 if band == HIGH else -2  # The gain of a sum of neighbours, at DC or at Nyquist.
            for target, earlier in steps[: last + 1]:
                gains[target] += twice * earlier.sum(axis=1) * gains[1 - target]
            mended = self._rounded(values[:, 0] - gains[band] / twice / gains[1 - band], allowed[last][1][:, 0])
            values[is_mended, 0] = mended[is_mended]
        return children

    def _terms(self, coefficients: Floats) -> Ints:
        integers = np.rint(np.abs(coefficients) * 2.0**self._places).astype(np.int64)
        return np.bitwise_count(integers ^ 3 * integers).astype(np.int64)

    def _allowance(self, parents: Floats, moved: Floats) -> Floats:
        """The terms that each coefficient may have: about its parent's, and no more than the budget in all."""
        budget, rng, count = self._budget, self._rng, parents.shape[1]
        terms = (self._terms(parents) + moved * rng.integers(-1, 2, parents.shape)).clip(1, budget.terms)
        if budget.adders is None:
            return terms if budget.fewest else np.full(parents.shape, budget.terms)
        while (spare := budget.adders - count - terms.sum(axis=1).astype(int)).min() < 0:
            terms[np.arange(len(terms)), np.argmax(rng.random(terms.shape) * (terms - 1), axis=1)] -= spare < 0
        return (terms + rng.multinomial(spare, np.full(count, 1 / count))).clip(max=budget.terms)

    def _rounded(self, values: Floats, terms: Floats) -> Floats:
        """Each value as that many signed powers of two, taken greedily."""
        rest = values = np.rint(np.nan_to_num(values).clip(-self._largest, self._largest) * 2.0**self._places)
        for term in range(int(terms.max())):
            rest = rest - (term < terms) * np.ldexp(np.sign(rest), np.frexp(rest * 4 / 3)[1] - 1)
        result = (values - rest) / 2.0**self._places
        return np.where(np.abs(result) > self._largest, result / 2, result)


def evolved(goal: Goal, starts: list[Scheme], budget: Budget, generations: int, stages: Stages) -> list[Scheme]:
    """The best bank of each start's shape, best first. Each round of the contest has about so many `generations`."""
    entrants = [(Island(goal, start, budget, stages.rng), start.shape) for start in starts]
    rounds = max(len(starts).bit_length() - 1, 1)
    for number in range(rounds):
        left = -(-len(starts) // 2**number)
        for turn in range(max(generations, left)):
            if stages.going or number == turn == 0:
                stages.evaluations += entrants[turn % left][0].breed()
                stages.tell((number + turn / max(generations, left)) / rounds, None)
        entrants.sort(key=lambda entrant: tuple(entrant[0].keys[0]))
    return [Scheme(shape, island.members[0]) for island, shape in entrants]
