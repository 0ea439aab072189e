"""The steps by which one trial is repaired, and when they stop."""

import numpy as np

from optim._core.oracle import Oracle, probe
from optim._methods.shared.arrays import copy_into
from optim._methods.shared.repair.correction import choose_weights, correct, update_secants
from optim._methods.shared.repair.exchange import chain, swap
from optim._methods.shared.repair.model import Repair, measure_slopes
from optim._methods.shared.walk import Walker, penalty, violation
from optim._support.jit import inline_kernel, lean_kernel
from optim._support.types import Floats

_MOST_STEPS = 10  # Secant steps gain about a digit each.
_SWAPS = 0.3  # The share of a coarse variable's repairs that begin with a swap.


@lean_kernel
def mend(
    oracle: Oracle, walker: Walker, repair: Repair, moved: int, weight: float, bearable: float, rng: np.random.Generator
) -> bool:
    """Repair the latest probe, which differs from the walker's point in variable `moved`.

    It gives up once the objective, times `weight`, must raise the Lagrangian by more than is `bearable`.
    Returns whether the latest probe is now another point, which is worth judging.
    """
    if not repair.enabled or not (repair.coarse[moved] or _disturbs(walker, oracle.values)):
        return False
    _take_probe(oracle, repair)
    if repair.credit[0] <= 0:
        measure_slopes(oracle, walker, repair)
    repair.credit[0] -= 1
    for i in range(len(repair.x)):
        repair.directions[i] = repair.x[i] - walker.x[i]
        for row in range(len(repair.values)):
            repair.secants[row, i] = repair.slopes[row, i]
    fine = len(repair.system) > 0
    if fine:
        choose_weights(walker, repair, moved, rng)
    allowed, excess = bearable + penalty(walker), _excess(walker, repair.values)
    for step in range(_MOST_STEPS):
        if not _advance(walker, repair, moved, step == 0, rng):
            return step > 0
        if not probe(oracle, repair.x):
            return False
        last_excess, excess = excess, _excess(walker, oracle.values)
        if excess == 0 or (step > 0 and excess >= last_excess):
            break
        # The objective's last change, in proportion to the violation that is left, bounds its further changes.
        doubt = abs(oracle.values[0] - repair.values[0]) * 2 * excess / max(last_excess, excess)
        if weight * (oracle.values[0] - walker.values[0] - doubt) > allowed:
            return False
        copy_into(oracle.values, repair.values)
        if fine:
            update_secants(walker, repair)
        _take_probe(oracle, repair)
    return True


@inline_kernel
def _advance(walker: Walker, repair: Repair, moved: int, first: bool, rng: np.random.Generator) -> bool:
    """Change the trial by the model, and return whether there is a new point to evaluate."""
    if repair.coarse[moved]:
        swapped = first and rng.random() < _SWAPS and swap(walker, repair, moved, rng)
        if not swapped and not chain(walker, repair, rng):
            return False
    if len(repair.system):
        correct(walker, repair)
    changed = False
    for i in range(len(repair.x)):
        changed |= repair.x[i] != repair.origin[i]
    return changed


@inline_kernel
def _disturbs(walker: Walker, values: Floats) -> bool:
    """Whether some row has changed by more than its distance from its limit."""
    for row in range(1, len(values)):
        if abs(values[row] - walker.values[row]) > max(-walker.values[row] * (row > walker.equalities), 0.0):
            return True
    return False


@inline_kernel
def _excess(walker: Walker, values: Floats) -> float:
    """The sum of the violations that are not within the tolerance."""
    total = 0.0
    for row in range(len(walker.multipliers)):
        if walker.equality_like[row] or values[row + 1] > walker.slack:
            total += violation(walker, values, row, walker.relaxation[0])
    return total


@inline_kernel
def _take_probe(oracle: Oracle, repair: Repair) -> None:
    for i in range(len(repair.x)):
        repair.x[i] = repair.origin[i] = oracle.x[i]
    for row in range(len(repair.values)):
        repair.values[row] = repair.predicted[row] = oracle.values[row]
