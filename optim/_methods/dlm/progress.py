"""When a run of DLM-General has stopped gaining, and how it then settles.

In the thesis a run goes on to its full length, and its distance penalty keeps it from converging. Here a run that
has stopped gaining goes back to its best point and settles: it drops the distance penalty and the relaxation, and
doubles the multipliers of violated constraints. When it stops gaining again it is at rest, and ends.
"""

import math
from typing import NamedTuple

import numpy as np

from optim._core.problem import Point
from optim._methods.shared.arrays import copy_into
from optim._methods.shared.walk import Walker, move_to, worst_violation
from optim._support.jit import inline_kernel, lean_kernel
from optim._support.types import Floats

# Entries of `Progress.state`. The violation and the objective are those of the last clear gain.
SETTLING, STALLED, _VIOLATION, _OBJECTIVE, _BEST_VIOLATION = range(5)
# Until it settles, the quadratic term holds a walker about this far outside the limits that it presses on.
_NEARLY = 1e-4
# A clear gain, as a share of the violation; and of the objective, before settling and while settling.
_LESS_VIOLATION, _EXPLORING_GAIN, _SETTLING_GAIN = 0.1, 1e-3, 1e-6
# An infeasible walker that is settling waits this many times as long, since its multipliers are still changing.
_INFEASIBLE_PATIENCE = 5


class Progress(NamedTuple):
    """The best point of a run, with its objective and rows, and the entries named above."""

    x: Floats
    values: Floats
    state: Floats


def new_progress(start: Point) -> Progress:
    return Progress(start.x.copy(), start.values, np.array([0, 0, math.inf, math.inf, math.inf]))


@inline_kernel
def has_stalled(walker: Walker, progress: Progress, patience: int) -> bool:
    """Record a round robin, and return whether `patience` of them have brought no clear gain."""
    state, objective = progress.state, walker.values[0]
    worst = worst_violation(walker, 0.0)
    worst = worst if worst > (0.0 if state[SETTLING] else _NEARLY) and not _is_feasible(walker) else 0.0
    if (worst, objective) < (state[_BEST_VIOLATION], progress.values[0]):
        state[_BEST_VIOLATION] = worst
        copy_into(walker.x, progress.x)
        copy_into(walker.values, progress.values)
    least = (_SETTLING_GAIN if state[SETTLING] else _EXPLORING_GAIN) * _size(walker)
    state[STALLED] += 1
    if worst < (1 - _LESS_VIOLATION) * state[_VIOLATION] or (worst == 0 and objective < state[_OBJECTIVE] - least):
        state[STALLED], state[_VIOLATION], state[_OBJECTIVE] = 0, worst, objective
    return state[STALLED] >= patience * (_INFEASIBLE_PATIENCE if state[SETTLING] and state[_VIOLATION] > 0 else 1)


@lean_kernel
def begin_settling(walker: Walker, progress: Progress) -> None:
    state = progress.state
    if state[_BEST_VIOLATION] < math.inf:
        move_to(walker, progress.x, progress.values)
    state[SETTLING], state[STALLED], state[_VIOLATION], state[_OBJECTIVE] = 1, 0, math.inf, math.inf
    walker.relaxation[0] = 0.0


@inline_kernel
def _size(walker: Walker) -> float:
    """The objective's magnitude, with a floor so that an objective that tends to zero does not gain for ever."""
    return max(abs(walker.values[0]), 1e-6 * min(1 / walker.scales[0], 1.0))


@inline_kernel
def _is_feasible(walker: Walker) -> bool:
    worst = 0.0
    for row in range(1, len(walker.values)):
        worst = max(worst, abs(walker.values[row]) if row <= walker.equalities else walker.values[row])
    return worst <= 2 * walker.slack
