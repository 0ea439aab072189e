"""What DLM-General and CSA share: a walk that changes one variable at a time, on the Lagrangian of eq 3.19.

Equations and sections are those of Wu (2000).
"""

import math
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.random import Generator

from optim._core.domain import Domain, shifted
from optim._core.oracle import Oracle, entry_points, probe
from optim._core.problem import Point, Problem
from optim._methods.shared.arrays import copy_into
from optim._support.jit import ZERO, inline_kernel, lean_kernel
from optim._support.types import Bools, Floats

Neighbourhood = Literal["cauchy", "gaussian", "uniform"]
_CAUCHY, _GAUSSIAN = 0, 1
# Evaluations in a step. Early steps are short, which keeps the history fine.
_SHORTEST_STEP, _LONGEST_PLAIN_STEP, _LONGEST_COMPILED_STEP = 20, 1000, 50_000
_WORK_IN_A_STEP = 2e7  # Multiplications in about 50 ms.
# A reach changes by these factors when its move is kept and when it is not, so that about a third are kept.
_LENGTHEN, _SHORTEN = 2.5, 0.6
_SHORTEST_REACH = 1e-12  # As a share of the variable's width.


class Walker(NamedTuple):
    """A point in the joint space of variables and multipliers. Kernels change the arrays in place.

    Attributes:
        values: The objective at x, and then the rows.
        ranges: The spread of each variable's neighbourhood, the thesis's sigma.
        reaches: A second spread for each variable, which adapts at every trial that uses it.
        widths: The length of each variable's window.
        tried, accepted: For each variable, the moves tried and taken since its range was last adapted.
        relaxation: One number, the epsilon of section 4.1.5, which applies to the `equality_like` rows.
        equalities: How many of the rows are equalities.
        scales: What the objective and each row are multiplied by.
        slack: The part of an equality-like row's violation that is never penalised.
        domain, box: Each variable's allowed values, and the lower and upper bounds (2, n).
        distribution: That of a move, as its place in `Neighbourhood`.
    """

    x: Floats
    values: Floats
    multipliers: Floats
    ranges: Floats
    reaches: Floats
    widths: Floats
    tried: Floats
    accepted: Floats
    relaxation: Floats
    equality_like: Bools
    equalities: int
    scales: Floats
    slack: float
    domain: Domain
    box: Floats
    distribution: int


def new_walker(problem: Problem, start: Point, moves: str, spread: float, scales: Floats, tolerance: float) -> Walker:
    """`moves` is a `Neighbourhood`, and `spread` is the first range of each variable, as a share of its window."""
    widths = np.maximum(problem.window[1] - problem.window[0], 1e-300)
    return Walker(
        x=start.x.copy(),
        values=start.values,
        multipliers=np.zeros(len(start.rows)),
        ranges=spread * widths,
        reaches=spread * widths,
        widths=widths,
        tried=np.zeros(problem.size),
        accepted=np.zeros(problem.size),
        relaxation=np.zeros(1),
        equality_like=problem.equality_like,
        equalities=problem.equalities,
        scales=scales,
        slack=tolerance / 2,
        domain=problem.domain,
        box=np.array([problem.lower, problem.upper]),
        distribution=get_args(Neighbourhood).index(moves),
    )


def idle_walker(problem: Problem) -> Walker:
    """A walker with which to compile kernels."""
    return new_walker(problem, problem.first, "uniform", 1.0, np.ones(1 + len(problem.first.rows)), 0.0)


def step_length(problem: Problem, spent: int, work: float) -> int:
    """How many trials a run that has made `spent` should make before it returns to the driver.

    `work` is the arithmetic of a trial, beyond its evaluation.
    """
    longest = _LONGEST_PLAIN_STEP if entry_points(problem) is None else _LONGEST_COMPILED_STEP
    longest = min(longest, int(_WORK_IN_A_STEP / (work + 1)) + 1)
    return min(max(spent // 8, _SHORTEST_STEP), longest)


@inline_kernel
def violation(walker: Walker, values: Floats, row: int, relaxation: float) -> float:
    """H(h), which is the absolute value, after eq 3.36 for an inequality."""
    excess = abs(values[row + 1]) if row < walker.equalities else values[row + 1]
    if walker.equality_like[row]:
        return max((excess - walker.slack) * walker.scales[row + 1] - relaxation, 0.0)
    return max(excess * walker.scales[row + 1], 0.0)


@lean_kernel
def worst_violation(walker: Walker, relaxation: float) -> float:
    worst = 0.0
    for row in range(len(walker.multipliers)):
        worst = max(worst, violation(walker, walker.values, row, relaxation))
    return worst


@lean_kernel
def worst_equality(walker: Walker) -> float:
    """The thesis's V_max: the largest violation of an equality, without relaxation."""
    worst = 0.0
    for row in range(len(walker.multipliers)):
        if walker.equality_like[row]:
            worst = max(worst, violation(walker, walker.values, row, 0.0))
    return worst


@inline_kernel
def penalty(walker: Walker) -> float:
    """The constraints' terms of the Lagrangian."""
    total = 0.0
    for row in range(len(walker.multipliers)):
        excess = violation(walker, walker.values, row, walker.relaxation[0])
        total += excess * (walker.multipliers[row] + excess / 2)
    return total


@inline_kernel
def penalty_change(walker: Walker, values: Floats) -> float:
    """How much the constraints' terms of the Lagrangian would rise on a move to a point with these values.

    Summing the changes, row by row, keeps a small one from being lost beside a large multiplier.
    """
    change = 0.0
    for row in range(len(walker.multipliers)):
        old = violation(walker, walker.values, row, walker.relaxation[0])
        new = violation(walker, values, row, walker.relaxation[0])
        change += (new - old) * (walker.multipliers[row] + (new + old) / 2)
    return change


@lean_kernel
def is_defined(walker: Walker) -> bool:
    total = 0.0
    for value in walker.values:
        total += value
    return math.isfinite(total)


@inline_kernel
def neighbour(walker: Walker, i: int, spread: float, to_bound: bool, rng: Generator) -> float:
    """A new value for variable i. One that rounds back to the old value moves to the next, if there is one.

    A move that would pass a bound stops there if `to_bound`, and otherwise at a random place on the way.
    """
    share = rng.random()
    if walker.distribution == _CAUCHY:
        move = math.tan(math.pi * (share - 0.5))
    elif walker.distribution == _GAUSSIAN:
        move = math.sqrt(-2 * math.log1p(-share)) * math.cos(2 * math.pi * rng.random())
    else:
        move = 2 * share - 1
    old, low, high = walker.x[i], walker.box[0, i], walker.box[1, i]
    if old == (high if move > 0 else low):
        move = -move
    new = old + move * spread
    if not low <= new <= high and not to_bound:
        new = old + rng.random() * ((high if move > 0 else low) - old)
    new = shifted(walker.domain, i, new, ZERO, low, high)
    return new if new != old else shifted(walker.domain, i, old, ZERO + (1 if move > 0 else -1), low, high)


@inline_kernel
def adapt_reach(walker: Walker, i: int, kept: bool) -> None:
    reach, width = walker.reaches[i] * (_LENGTHEN if kept else _SHORTEN), walker.widths[i]
    walker.reaches[i] = min(max(reach, _SHORTEST_REACH * width), max(width, abs(walker.x[i])))


@inline_kernel
def probe_move(oracle: Oracle, walker: Walker, i: int, value: float) -> bool:
    """Evaluate the walker's point with variable i at `value`, without moving there. Returns whether it is finite."""
    old, walker.x[i] = walker.x[i], value
    finite = probe(oracle, walker.x)
    walker.x[i] = old
    return finite


@inline_kernel
def move_to(walker: Walker, x: Floats, values: Floats) -> None:
    copy_into(x, walker.x)
    copy_into(values, walker.values)
