"""The loop of DLM-General, Figure 4.2 of Wu (2000). An iteration tries one neighbour along each variable."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from optim._core.oracle import HALTED, Oracle
from optim._core.problem import Point
from optim._methods.dlm.progress import SETTLING, STALLED, Progress, begin_settling, has_stalled, new_progress
from optim._methods.shared import walk
from optim._methods.shared.arrays import copy_into
from optim._methods.shared.repair.model import Repair
from optim._methods.shared.repair.trial import mend
from optim._methods.shared.walk import Walker, is_defined, penalty_change, violation, worst_equality, worst_violation
from optim._methods.shared.weights import WeightRules, new_monitor, weight_factor
from optim._support.jit import inline_kernel, kernel, lean_kernel
from optim._support.types import Floats, Ints

# Eq 4.1.
_ADAPT_EVERY, _NARROW_AT = 50, 2
# Eq 4.6.
_PSI = 0.018
# Figure 4.3 gives the window. The thesis gives no other constant of its four cases, so these are measured.
_RULES = WeightRules(window=30, alpha0=0.12, alpha1=0.4, beta0=3e-3, beta1=-math.inf, delta=1e-5, epsilon=0)
_LEAST_WEIGHT, _MOST_WEIGHT = 1e-16, 1e5
# The quadratic term holds the walker just outside a relaxed equality, so this share of epsilon is overlooked.
_OVERLOOKED = 0.5
_NO_RELAXATION = 1e-12  # A narrower band is rounding error, and is closed.
# A range that has shrunk to the first share of its variable's can move nothing, and is reopened to the second.
_COLLAPSED, _REOPENED = 1e-12, 0.1
# A feasible point is a saddle point, as far as sampling can tell, after this many iterations without a move.
_AT_REST = 2000
_LARGEST_MULTIPLIER = 1e100
_ITERATIONS, _IDLE = range(2)


class Strategy(NamedTuple):
    """The options of `Dlm` that the loop needs.

    Attributes:
        patience: The iterations without a gain after which a run settles, and then ends. Zero is never.
        tighten_every: The fewest iterations between two tightenings.
    """

    range_factor: float
    widen_at: int
    adaptive: bool
    multiplier_step: float
    tighten: float
    refine: bool
    patience: int
    tighten_every: int


class Memory(NamedTuple):
    """What a restart keeps beside its point. Kernels change the arrays in place.

    Attributes:
        queue: The latest points, one in each row: the Q of section 4.1.4.
        weight, monitor: One number, the weight on the objective; and what its adaptation has seen.
        counts: The iterations in all, and since the last move.
    """

    queue: Floats
    weight: Floats
    monitor: Floats
    counts: Ints
    progress: Progress


def new_memory(start: Point, queue_length: int, weight: float) -> Memory:
    queue = np.tile(start.x, (queue_length, 1))
    return Memory(queue, np.array([weight]), np.array(new_monitor()), np.zeros(2, np.int64), new_progress(start))


@lean_kernel
def search(
    oracle: Oracle, walker: Walker, repair: Repair, memory: Memory, strategy: Strategy, rng: Generator, iterations: int
) -> bool:
    """Make this many iterations. Returns False if the walker has come to rest."""
    counts, progress = memory.counts, memory.progress
    for _ in range(iterations):
        settling = progress.state[SETTLING] > 0
        # Every other iteration is on the fine scale or, while settling, three in four.
        fine = strategy.refine and counts[_ITERATIONS] % (4 if settling else 2) > 0
        moved = _descend(oracle, walker, repair, memory, fine, rng)
        if oracle.ledger[HALTED]:
            break
        counts[_ITERATIONS] += 1
        counts[_IDLE] = 0 if moved else counts[_IDLE] + 1
        if counts[_ITERATIONS] % _ADAPT_EVERY == 0:
            _adapt_ranges(walker, strategy)
        if not is_defined(walker):
            continue
        # Line 9. The distance penalty can keep the walker from ever resting, so a window's end will do too.
        if settling or not moved or counts[_ITERATIONS] % _RULES.window == 0:
            _raise_multipliers(walker, strategy.multiplier_step, settling)
        _reformulate(walker, memory, strategy)
        if not strategy.patience:
            if counts[_IDLE] >= _AT_REST and worst_violation(walker, 0.0) == 0:
                return False
        elif has_stalled(walker, progress, strategy.patience):
            if settling:
                return False
            begin_settling(walker, progress)
    return True


@kernel
def _descend(oracle: Oracle, walker: Walker, repair: Repair, memory: Memory, fine: bool, rng: Generator) -> bool:
    """Line 8, on the Lagrangian of eqs 4.2 and 4.5. Returns whether any variable moved."""
    x, moved, defined = walker.x, False, is_defined(walker)
    weight, distance = memory.weight[0] * walker.scales[0], _distance(walker, memory, x)
    for i in range(len(x)):
        spread = walker.reaches[i] if fine else walker.ranges[i]
        # A greedy walk would be caught at a bound where the functions are flat.
        old, new = x[i], walk.neighbour(walker, i, spread, False, rng)
        if new == old:
            continue
        finite = walk.probe_move(oracle, walker, i, new)
        objective = _repelled(walker.values[0], distance)
        new_distance = distance + _part(walker, memory, i, new) - _part(walker, memory, i, old)
        # Where the functions are undefined there is nothing to descend, so the walk is a random one.
        kept = not defined or (finite and _change(oracle, walker, weight, objective, new_distance) < 0)
        if finite and not kept:
            # The most that the distance penalty could make up for.
            bearable = weight * (objective - _repelled(walker.values[0], math.inf)) if distance > 0 else 0.0
            if mend(oracle, walker, repair, i, weight, bearable, rng):
                new_distance = _distance(walker, memory, oracle.x)
                kept = _change(oracle, walker, weight, objective, new_distance) < 0
        if kept:
            walk.move_to(walker, oracle.x, oracle.values)
            distance, moved, defined = new_distance, True, finite
            walker.accepted[i] += not fine
        if fine:
            walk.adapt_reach(walker, i, kept)
    return moved


@inline_kernel
def _change(oracle: Oracle, walker: Walker, weight: float, objective: float, distance: float) -> float:
    """The Lagrangian's rise on a move to the latest probe, which is at this distance from the queue."""
    return weight * (_repelled(oracle.values[0], distance) - objective) + penalty_change(walker, oracle.values)


@inline_kernel
def _raise_multipliers(walker: Walker, step: float, settling: bool) -> None:
    for row in range(len(walker.multipliers)):
        excess, multiplier = violation(walker, walker.values, row, walker.relaxation[0]), walker.multipliers[row]
        if excess > 0:
            rise = multiplier + excess if settling else step * excess
            walker.multipliers[row] = min(multiplier + rise, _LARGEST_MULTIPLIER)


@inline_kernel
def _distance(walker: Walker, memory: Memory, x: Floats) -> float:
    """The mean distance to the queue, in eq 4.6."""
    total = 0.0
    for i in range(len(x)):
        total += _part(walker, memory, i, x[i])
    return total


@inline_kernel
def _part(walker: Walker, memory: Memory, i: int, value: float) -> float:
    """Variable i's part of that distance. A walker that is settling is not repelled."""
    if memory.progress.state[SETTLING]:
        return 0.0
    total = 0.0
    for place in range(len(memory.queue)):
        total += abs(value - memory.queue[place, i])
    return total / (walker.widths[i] * max(memory.queue.size, 1))


@inline_kernel
def _repelled(objective: float, distance: float) -> float:
    return objective - abs(objective) * _PSI * math.atan(100 * distance)


@inline_kernel
def _adapt_ranges(walker: Walker, strategy: Strategy) -> None:
    """Widen or narrow each variable's neighbourhood by its share of accepted moves: eq 4.1."""
    widths = walker.widths
    for i in range(len(walker.x)):
        accepted = walker.accepted[i] * (2 if strategy.refine else 1)  # Only half of the trials used this range.
        if accepted >= strategy.widen_at:
            walker.ranges[i] = min(walker.ranges[i] * strategy.range_factor, max(widths[i], abs(walker.x[i])))
        elif accepted <= _NARROW_AT:
            walker.ranges[i] /= strategy.range_factor
            if walker.ranges[i] < _COLLAPSED * widths[i]:
                walker.ranges[i] = _REOPENED * widths[i]
        walker.accepted[i] = 0


@inline_kernel
def _reformulate(walker: Walker, memory: Memory, strategy: Strategy) -> None:
    """Adapt the weight, queue the point and tighten the relaxation: lines 5 to 7."""
    relaxation, iterations = walker.relaxation[0], memory.counts[_ITERATIONS]
    worst, overlooked = worst_violation(walker, relaxation), _OVERLOOKED * relaxation
    if strategy.adaptive:
        # What is overlooked is what the weight's rules must count as feasible.
        strictness = _RULES.delta / overlooked if overlooked > 0 else 1.0
        factor = weight_factor(_RULES, memory.monitor, walker.values[0], worst * strictness)
        memory.weight[0] = min(max(memory.weight[0] * factor, _LEAST_WEIGHT), _MOST_WEIGHT)
    if len(memory.queue):
        copy_into(walker.x, memory.queue[iterations % len(memory.queue)])
    if relaxation > 0 and worst <= overlooked and iterations % strategy.tighten_every == 0:
        # V_max is near zero whenever the walker happens to be crossing the band, so it is trusted only so far.
        reached = max(worst_equality(walker), relaxation / strategy.tighten)
        walker.relaxation[0] = min(reached, relaxation) / strategy.tighten if reached > _NO_RELAXATION else 0.0
        memory.progress.state[STALLED] *= worst_equality(walker) == 0  # That is progress, until the equalities are met.
        for row in range(len(walker.multipliers)):  # The tighter problem is a new one.
            walker.multipliers[row] = 0.0
