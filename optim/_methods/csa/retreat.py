"""What CSA does when its walk falls down a cliff of the objective, outside the feasible region.

Trials of the multipliers lift the walk out of a shallow hole. Beside a pole they would freeze first, and if the
violation is level there, no multiplier shows the way back. So the walk is put back at an earlier point.
"""

import numpy as np

from optim._core.problem import Problem
from optim._methods.shared.walk import Walker
from optim._support.types import Floats

_CLIFF = 30.0  # A fall of this many times the objective's spread and the temperature, at one temperature.
_LIFT = 2.0  # The foot of the cliff is raised by this many times the fall.


class Footholds:
    """The places to which a walk may be put back: where it was a temperature ago, and the least violated so far.

    The second is for a walk that was already outside, where the violation is level, before it fell.
    """

    def __init__(self, problem: Problem, walker: Walker, points: Floats, values: Floats) -> None:
        """`points` are a random sample, and `values` has the objective and the rows of each."""
        self._latest = walker.x.copy(), walker.values.copy()
        self._safest = _least_violated(problem, walker, [self._latest, *zip(points, values, strict=True)])

    def catch(self, problem: Problem, walker: Walker, usual_fall: float) -> None:
        """After each temperature, put the walker back if it has fallen, and note where it is."""
        fell = walker.values[0] < self._latest[1][0] - _CLIFF * usual_fall
        if fell and not _retreat(problem, walker, *self._latest):
            _retreat(problem, walker, *self._safest)
        self._latest = walker.x.copy(), walker.values.copy()
        self._safest = _least_violated(problem, walker, [self._latest, self._safest])


def _least_violated(problem: Problem, walker: Walker, places: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    values = np.array([values for _, values in places])
    with np.errstate(all="ignore"):
        totals = np.maximum(problem.excess(values[:, 1:]), 0) @ walker.scales[1:]
    return places[np.where(np.isfinite(values[:, 0]) & np.isfinite(totals), totals, np.inf).argmin()]


def _retreat(problem: Problem, walker: Walker, x: Floats, values: Floats) -> bool:
    """If higher multipliers can make x, with these values, the lower point, raise them and return the walker there."""
    with np.errstate(all="ignore"):
        fall = values[0] - walker.values[0]
        before, after = (np.maximum(problem.excess(rows[1:]), 0) for rows in (values, walker.values))
        worsened = np.where(after > before + 2 * walker.slack, (after - before) * walker.scales[1:], 0.0)
        lift = _LIFT * fall * worsened / (worsened @ worsened)
    if not (fall > 0 and worsened.any() and np.isfinite(lift).all()):
        return False
    np.maximum(walker.multipliers, lift, out=walker.multipliers)
    walker.x[:], walker.values[:] = x, values
    return True
