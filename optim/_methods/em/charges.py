"""The electromagnetism-like mechanism and its two local searches: section 3 of Rocha and Fernandes.

With n variables: `points` is (population, n), `levels` and `lengths` (population,), `box` (2, n) and `moves`
(n, tries).
"""

import math
from typing import NamedTuple

import numpy as np

from optim._core.oracle import EQUALITIES, HALTED, Oracle, probe
from optim._methods.shared.arrays import copy_into
from optim._support.jit import kernel
from optim._support.types import Floats

_SHRINK = 0.1  # What a Hooke-Jeeves step is multiplied by when it finds nothing.
SHORTEST_STEP = 1e-13  # As a share of a range, near the resolution of a float.


class Subproblem(NamedTuple):
    """Equation 4: ``f + penalty / 2 * sum(max(0, G + multipliers / penalty)^2)``.

    G is each row times its scale, where an equality's row is ``|h| - relaxation``.
    """

    multipliers: Floats
    scales: Floats
    penalty: float
    relaxation: float


@kernel
def level(oracle: Oracle, problem: Subproblem, x: Floats) -> float:
    """The augmented Lagrangian at `x`, which is moved into the box; infinite where it is undefined."""
    finite = probe(oracle, x)
    copy_into(oracle.x, x)
    total = 0.0
    for row in range(len(problem.scales)):
        g = oracle.values[row + 1]
        if row < oracle.ledger[EQUALITIES]:
            g = abs(g) - problem.relaxation
        # Less the constant multiplier^2 / (2 penalty), which would only cost digits.
        g, multiplier = problem.scales[row] * g, problem.multipliers[row]
        g = max(g, -multiplier / problem.penalty)
        total += g * (multiplier + problem.penalty / 2 * g)
    return oracle.values[0] + total if finite else math.inf


@kernel
def assess(oracle: Oracle, problem: Subproblem, points: Floats, levels: Floats, first: int) -> None:
    """Evaluate the points from `first` on, and bring the best of all to the front."""
    best = 0
    for s in range(first, len(points)):
        levels[s] = level(oracle, problem, points[s])
        if levels[s] < levels[best]:
            best = s
    levels[0], levels[best] = levels[best], levels[0]
    for i in range(points.shape[1]):
        points[0, i], points[best, i] = points[best, i], points[0, i]


@kernel
def move(points: Floats, levels: Floats, box: Floats, lengths: Floats) -> None:
    """Move each point but the first, which is the best, along its total force by its fraction in `lengths`."""
    count, n = points.shape
    spread = 1e-300
    for s in range(count):
        spread += levels[s] - levels[0] if levels[s] < math.inf else 0.0
    charges, forces = np.empty(count), np.zeros((count, n))
    for s in range(count):
        charges[s] = math.exp(-n * ((levels[s] - levels[0]) / spread if levels[s] < math.inf else 1.0))
    for s in range(count):
        for r in range(s):
            distance = 0.0
            for i in range(n):
                distance += (points[r, i] - points[s, i]) ** 2
            if distance > 1e-200:
                # The worse point is drawn to the better, which it repels: both go the same way.
                strength = charges[s] * charges[r] / (distance if levels[r] <= levels[s] else -distance)
                for i in range(n):
                    force = strength * (points[r, i] - points[s, i])
                    forces[s, i] += force
                    forces[r, i] += force
    for s in range(1, count):
        norm = 0.0
        for i in range(n):
            norm += forces[s, i] ** 2
        if 0 < norm < math.inf:
            for i in range(n):
                room = box[1, i] - points[s, i] if forces[s, i] > 0 else points[s, i] - box[0, i]
                points[s, i] += lengths[s] * forces[s, i] / math.sqrt(norm) * room


@kernel
def random_search(oracle: Oracle, problem: Subproblem, x: Floats, value: float, moves: Floats) -> float:
    """Section 3.1: along each variable, try its row of `moves` until one improves `x`. Returns the new level."""
    for i in range(len(x)):
        kept = x[i]
        for step in moves[i]:
            x[i] = kept + step
            trial = level(oracle, problem, x)
            if trial < value:
                kept, value = x[i], trial
                break
        x[i] = kept
    return value


@kernel
def hooke_jeeves(
    oracle: Oracle, problem: Subproblem, x: Floats, value: float, step: float, previous: Floats, iterations: int
) -> tuple[float, float]:
    """Section 3.2: improve `x`, and return its level and the next step, as a fraction of each variable's range.

    `previous` is the point before the last success, or `x` itself, so that a later call carries the pattern on.
    """
    trial = np.empty(len(x))
    for _ in range(iterations):
        if step < SHORTEST_STEP or oracle.ledger[HALTED]:
            break
        patterned = False
        for i in range(len(x)):
            patterned |= abs(x[i] - previous[i]) > step * (oracle.box[1, i] - oracle.box[0, i]) / 2
        for i in range(len(x)):
            trial[i] = 2 * x[i] - previous[i] if patterned else x[i]
            previous[i] = x[i]
        found = _explore(oracle, problem, trial, level(oracle, problem, trial) if patterned else value, step)
        if found < value:
            value = found
            copy_into(trial, x)
        elif not patterned:
            step *= _SHRINK
    return value, step


@kernel
def _explore(oracle: Oracle, problem: Subproblem, x: Floats, value: float, step: float) -> float:
    for i in range(len(x)):
        kept, length = x[i], step * (oracle.box[1, i] - oracle.box[0, i])
        for side in (length, -length):
            x[i] = min(max(kept + side, oracle.box[0, i]), oracle.box[1, i])
            trial = level(oracle, problem, x) if x[i] != kept else value
            if trial < value:
                kept, value = x[i], trial
                break
        x[i] = kept
    return value
