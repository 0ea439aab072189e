"""Repair by the coarse variables: a swap of two values, or a chain of steps that the linear model chooses."""

import math

import numpy as np

from optim._methods.shared.repair.model import Repair, allowed, shift, stepped
from optim._methods.shared.walk import Walker, violation
from optim._support.jit import ZERO, inline_kernel

_LONGEST_CHAIN = 12


@inline_kernel
def swap(walker: Walker, repair: Repair, moved: int, rng: np.random.Generator) -> bool:
    """Give the old value of variable `moved` to one that has its new value, if there is one."""
    old, found, partner = walker.x[moved], 0, -1
    for i in range(len(repair.x)):
        alike = repair.coarse[i] and i != moved and repair.x[i] == repair.x[moved]
        if alike and allowed(walker, i, old, ZERO) == old:
            found += 1
            partner = i if rng.random() * found < 1 else partner
    if found:
        repair.directions[partner] = old - repair.x[partner]
        shift(repair, partner, old)
    return found > 0


@inline_kernel
def chain(walker: Walker, repair: Repair, rng: np.random.Generator) -> bool:
    """Meet the rows that only coarse variables can, one at a time, and then use up any room that is left.

    No variable turns back. Returns whether those rows are predicted to be met, or nearer to it than at the walker.
    """
    noise = rng.random()
    for _ in range(_LONGEST_CHAIN):
        row = _violated_row(walker, repair, rng)
        best, best_value, best_rank = -1, 0.0, (math.inf, math.inf)
        for i in range(len(repair.x)):
            slope = repair.secants[row + 1, i]
            if not repair.coarse[i] or slope == 0:
                continue
            move = -repair.predicted[row + 1] / slope if row >= 0 else -math.copysign(1e-300, slope)
            if move * math.copysign(1.0, repair.directions[i]) < 0 and repair.directions[i] != 0:
                continue
            old = repair.x[i]
            value = stepped(walker, i, old, move)
            if value == old:
                continue
            rise = _rise(walker, repair, i, value - old, row >= 0)
            cost = repair.secants[0, i] * (value - old) * (1 + noise * (2 * rng.random() - 1)) + 1e-200 * rng.random()
            # The cheapest for what it mends; failing that, the one that breaks least.
            rank = (0.0, cost / -rise) if rise < -1e-9 else (1 + np.rint(1e6 * rise), cost)
            if rank < best_rank and (row >= 0 or rise <= 0):
                best, best_value, best_rank = i, value, rank
        if best < 0:
            break
        repair.directions[best] = best_value - repair.x[best]
        shift(repair, best, best_value)
    before = after = 0.0
    for row in range(len(repair.bands)):
        if _is_coarse(repair, row):
            before += violation(walker, walker.values, row, walker.relaxation[0]) * (1 + walker.multipliers[row])
            after += violation(walker, repair.predicted, row, walker.relaxation[0]) * (1 + walker.multipliers[row])
    return after <= before + 1e-9


@inline_kernel
def _is_coarse(repair: Repair, row: int) -> bool:
    return repair.fine_norms[row] == 0 and repair.coarse_norms[row] > 0


@inline_kernel
def _violated_row(walker: Walker, repair: Repair, rng: np.random.Generator) -> int:
    """A random one of the coarse rows that are predicted to be violated, or -1."""
    found, chosen = 0, -1
    for row in range(len(repair.bands)):
        if _is_coarse(repair, row) and violation(walker, repair.predicted, row, walker.relaxation[0]) > 1e-12:
            found += 1
            chosen = row if rng.random() * found < 1 else chosen
    return chosen


@inline_kernel
def _rise(walker: Walker, repair: Repair, i: int, move: float, coarse_only: bool) -> float:
    """The predicted rise in the rows' violations, each in units of its largest step, if variable i moved."""
    total = 0.0
    for row in range(len(repair.bands)):
        slope, kept = repair.secants[row + 1, i], repair.predicted[row + 1]
        if slope != 0 and repair.coarse_norms[row] > 0 and (_is_coarse(repair, row) or not coarse_only):
            before = violation(walker, repair.predicted, row, walker.relaxation[0])
            repair.predicted[row + 1] += slope * move
            change = violation(walker, repair.predicted, row, walker.relaxation[0]) - before
            repair.predicted[row + 1] = kept
            total += change / (walker.scales[row + 1] * repair.coarse_norms[row])
    return total
