"""Repair by the fine variables: the shortest move that, by the linear model, restores the constraints.

Its length is weighted at random, and so that variables on their bounds, and rows on their limits, tend to stay
there. A walk then moves along the faces and edges of the feasible region, where optima lie.
"""

import math

import numpy as np

from optim._methods.shared.repair.model import Repair, allowed, shift
from optim._methods.shared.walk import Walker
from optim._support.jit import ZERO, inline_kernel

_FREE = -1.0  # The give of a row that is not held.
_NEAR = 0.1  # A row is held if this share of the first move could take it to its limit.
# A violated inequality is aimed this share of its violation inside, or it would only tend to its limit.
_MARGIN = 1e-3
# A walk leans on the edge of an equality's slack. A repair that gave that up would lose more than a short move gains.
_USABLE = 0.95
_PASSES = 5  # Each takes in the bounds and rows that the last one crossed.
_DEPENDENT = 1e-13  # A pivot that has fallen to this share belongs to a row that the others determine.


@inline_kernel
def choose_weights(walker: Walker, repair: Repair, moved: int, rng: np.random.Generator) -> None:
    """Decide what may move, and what is held where, for a trial that began with variable `moved`."""
    step = max(abs(repair.x[moved] - walker.x[moved]) / walker.widths[moved], 1e-300)
    for i in range(len(walker.x)):
        room = min(walker.x[i] - walker.box[0, i], walker.box[1, i] - walker.x[i]) / walker.widths[i]
        freedom = 0.1 * rng.random() ** 2 if i == moved else min(room / step, 1.0) * (0.1 + rng.random())
        repair.mobility[i] = 0.0 if repair.coarse[i] else (freedom + _looseness(rng)) * walker.widths[i]
    # Rounding to a grid may leave a band whose very edge is aimed at, so a repair aims further in by part of that.
    inset = rng.random()
    for row in range(len(repair.bands)):
        value, norm, half = walker.values[row + 1], repair.fine_norms[row], repair.bands[row]
        repair.give[row] = _FREE
        if norm == 0 or half < 0:
            continue
        if walker.equality_like[row]:
            edge = half + walker.relaxation[0] / walker.scales[row + 1] + _USABLE * walker.slack
            limit = max(edge - inset * _rounding(repair, row), 0.0)
            repair.targets[row], repair.give[row] = min(max(value + half, -limit), limit) - half, 0.0
        elif -value < _NEAR * norm * step:
            repair.targets[row] = min(value, 0.0)
            repair.give[row] = norm * _looseness(rng) - repair.targets[row] / step


@inline_kernel
def _rounding(repair: Repair, row: int) -> float:
    """The most that a row can change when the fine variables are rounded to their grids."""
    total = 0.0
    for i in range(len(repair.x)):
        if not repair.coarse[i]:
            total += abs(repair.secants[row + 1, i]) * repair.spacing[i] / 2
    return total


@inline_kernel
def _looseness(rng: np.random.Generator) -> float:
    """The mobility of what is held. It varies widely, so that at a corner one limit gives way, and not all."""
    return 1e-4 + 0.1 * rng.random() ** 4


@inline_kernel
def correct(walker: Walker, repair: Repair) -> None:
    """Move the trial's fine variables."""
    _hold_violated(walker, repair)
    for _ in range(_PASSES):
        count = _solve(repair)
        crossed = False
        for i in range(len(repair.x)):
            if repair.mobility[i] > 0:
                pull = 0.0
                for k in range(count):
                    pull += repair.secants[repair.held[k] + 1, i] * repair.solution[k]
                value = repair.x[i] + pull * repair.mobility[i] ** 2
                if not walker.box[0, i] <= value <= walker.box[1, i]:
                    repair.mobility[i], crossed = 0.0, True
                if math.isfinite(value):
                    shift(repair, i, allowed(walker, i, value, ZERO))
        for row in range(len(repair.give)):
            if repair.give[row] > 0:
                repair.targets[row] = min(repair.predicted[row + 1], 0.0)
        if not (_hold_violated(walker, repair) or crossed):
            break


@inline_kernel
def _hold_violated(walker: Walker, repair: Repair) -> bool:
    """Hold each violated inequality firmly, just inside its limit. Returns whether any was not so held."""
    more = False
    for row in range(len(repair.give)):
        excess = repair.predicted[row + 1]
        if excess > 0 and repair.give[row] != 0 and repair.fine_norms[row] > 0 and not walker.equality_like[row]:
            repair.targets[row], repair.give[row], more = -_MARGIN * excess, 0.0, True
    return more


@inline_kernel
def _solve(repair: Repair) -> int:
    """Solve ``(J M^2 J' + give^2) y = targets - predicted`` for the held rows, and return how many they are.

    J is the secants and M the mobilities. The move is ``M^2 J' y``. This is Cholesky's method, a row at a time.
    """
    system, y, count = repair.system, repair.solution, 0
    for row in range(len(repair.give)):
        if repair.give[row] < 0:
            continue
        repair.held[count] = row
        for k in range(count + 1):
            system[count, k] = 0.0
        for i in range(len(repair.x)):
            weighted = repair.secants[row + 1, i] * repair.mobility[i] ** 2
            if weighted != 0:
                for k in range(count + 1):
                    system[count, k] += weighted * repair.secants[repair.held[k] + 1, i]
        pivot = diagonal = system[count, count] + repair.give[row] ** 2
        residual = repair.targets[row] - repair.predicted[row + 1]
        for k in range(count):
            entry = system[count, k]
            for j in range(k):
                entry -= system[count, j] * system[k, j]
            system[count, k] = entry = entry / system[k, k]
            pivot -= entry * entry
            residual -= entry * y[k]
        if pivot > _DEPENDENT * diagonal:
            system[count, count] = math.sqrt(pivot)
            y[count] = residual / system[count, count]
            count += 1
    for k in range(count - 1, -1, -1):
        y[k] /= system[k, k]
        for j in range(k):
            y[j] -= system[k, j] * y[k]
    return count


@inline_kernel
def update_secants(walker: Walker, repair: Repair) -> None:
    """Make the model agree with the trial's new values: Broyden's update, on the slopes that are not zero."""
    for row in range(1, len(repair.values)):
        length = 0.0
        for i in range(len(repair.x)):
            if repair.secants[row, i] != 0:
                length += ((repair.x[i] - repair.origin[i]) / walker.widths[i]) ** 2
        if length > 1e-24:  # A shorter move shows only rounding error.
            error = (repair.values[row] - repair.predicted[row]) / length
            for i in range(len(repair.x)):
                if repair.secants[row, i] != 0:
                    repair.secants[row, i] += error * (repair.x[i] - repair.origin[i]) / walker.widths[i] ** 2
