"""The neighbours of a point in its coarse variables, and the choice among the kinds of move that lead to them."""

from collections.abc import Callable
from random import Random

import numpy as np

from optim._core.problem import Problem
from optim._methods.exchange.chains import mend, rows_in
from optim._methods.exchange.linear import LinearRows
from optim._support.types import Bools, Floats

_LONGEST_CHAIN = 12
_LEAST_SHARE = 0.08  # Of the best kind's weight, so that a kind that is of no use now is still tried.
_FADING = 0.005  # A kind is judged by about its last 200 moves.
_ATTEMPTS = 200  # At meeting the linear rows from a point that does not.


class Moves:
    """Random moves, each followed by a chain that mends the linear rows. Kinds that gain are drawn more often.

    Attributes:
        stepped: The coarse variables that can change alone.
    """

    def __init__(self, problem: Problem, linear: LinearRows, seed: int) -> None:
        stepped = problem.coarse & problem.movable & ~problem.permuted
        self.stepped: list[int] = np.flatnonzero(stepped).tolist()
        self._blocks = [block for block in problem.permutations for _ in range(block.start, block.stop)]
        self._rows, self._domain = rows_in(problem, linear, stepped), problem.domain
        self._box, self._levels = problem.nearest(problem.window), np.empty(self._rows.limits.shape[1])
        self._values = {i: problem.domain.values_of(i, *self._box[:, i]) for i in self.stepped}
        self._random = Random(seed)
        self._kinds: list[Callable[[Moves, Floats], None]] = []
        self._kinds += [Moves._step, Moves._swap] if self.stepped else []
        self._kinds += [Moves._transpose, Moves._reverse, Moves._relocate] if self._blocks else []
        self._gains = [0.1] * len(self._kinds)
        self._kind = 0

    def neighbour(self, x: Floats) -> tuple[Floats, float]:
        """A point near `x`, and its violation of the linear rows."""
        floor = _LEAST_SHARE * max(self._gains) + 1e-9
        (self._kind,) = self._random.choices(range(len(self._kinds)), [gain + floor for gain in self._gains])
        y = x.copy()
        self._kinds[self._kind](self, y)
        return y, self._mend(y, y != x, _LONGEST_CHAIN)

    def reward(self, gained: bool) -> None:
        """Say whether the latest neighbour was an improvement."""
        self._gains[self._kind] += _FADING * (gained - self._gains[self._kind])

    def mended(self, x: Floats) -> tuple[Floats, float]:
        """`x` changed to meet the linear rows, or to violate them as little as was found; and its violation."""
        x = x.copy()
        x[self.stepped] = x.clip(*self._box)[self.stepped]
        y = x.copy()
        best, least = x, self._mend(y, y != x, 0)
        for _ in range(_ATTEMPTS):
            if not least:
                break
            if (violation := self._mend(y, np.zeros(len(y), dtype=bool), len(y))) < least:
                best, least = y.copy(), violation
        return best, least

    def _mend(self, x: Floats, changed: Bools, longest: int) -> float:
        if not len(self._levels):
            return 0.0
        seed = 1 + self._random.getrandbits(30)
        return mend(self._rows, self._domain, self._box, x, changed, self._levels, seed, longest)

    def _step(self, x: Floats) -> None:
        """Move a variable to a value next to its own or, as for a label that has no order, to any other."""
        random, i = self._random, self._random.choice(self.stepped)
        if random.random() < 0.5:  # Few variables are above their least in a selection, and each matters more.
            i = max((i, *random.choices(self.stepped, k=2)), key=lambda j: x[j] > self._box[0, j])
        values = self._values[i]
        place = int(values.searchsorted(x[i]))
        if random.random() < 0.3:
            x[i] = values[(place + random.randrange(1, len(values))) % len(values)]
        else:
            x[i] = values[1 if place == 0 else -2 if place == len(values) - 1 else place + random.choice((-1, 1))]

    def _swap(self, x: Floats) -> None:
        """Move one variable up and another down. That keeps a count which only a penalty or a curved row states."""
        old = x.copy()
        self._step(x)
        i = int((x != old).argmax())
        side = self._box[int(x[i] < old[i])]
        partners = [j for j in np.flatnonzero(x != side).tolist() if j != i and j in self._values]
        if partners:
            j = self._random.choice(partners)
            values, place = self._values[j], int(self._values[j].searchsorted(x[j]))
            swappable = x[j] == x[i] and old[i] in values
            x[j] = old[i] if swappable else values[place + (1 if x[i] < old[i] else -1)]

    def _stretch(self, x: Floats) -> Floats:
        """A view of two or more consecutive entries of a permutation."""
        block = self._random.choice(self._blocks)
        first, last = sorted(self._random.sample(range(block.start, block.stop), 2))
        return x[first : last + 1]

    def _transpose(self, x: Floats) -> None:
        stretch = self._stretch(x)
        stretch[0], stretch[-1] = stretch[-1], stretch[0]

    def _reverse(self, x: Floats) -> None:
        """A tour's 2-opt move."""
        stretch = self._stretch(x)
        stretch[:] = stretch[::-1]

    def _relocate(self, x: Floats) -> None:
        """Take up to three entries elsewhere, as in a schedule."""
        stretch = self._stretch(x)
        cut = min(self._random.choice((1, 1, 2, 3)), len(stretch) - 1) * self._random.choice((-1, 1))
        stretch[:] = np.concatenate([stretch[cut:], stretch[:cut]])
