"""Which shapes are tried, and from which starts."""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from qmfdesign._core.budget import Budget
from qmfdesign._core.metrics import OVERSHOOT
from qmfdesign._families.lifting.evolution import evolved
from qmfdesign._families.lifting.family import MOST_COEFFICIENTS
from qmfdesign._families.lifting.goal import Bank, Goal
from qmfdesign._families.lifting.real import descended, triplet
from qmfdesign._search.stages import Stages

# Up to this many coefficients can be found from random starts.
_SHORT = 8
_USUAL_RESTARTS, _GENERATIONS_PER_RESTART = 7, 25


def estimate(edge: float, decibels: float) -> int:
    """About how many coefficients a triplet takes, after Kaiser's formula for its two longer steps."""
    return max(math.ceil((0.4 + max(decibels - 10, 0) / 9.5) / (edge - math.pi / 2)), 2)


@np.errstate(all="ignore")  # A wild trial is simply a poor one.
def design(goal: Goal, stages: Stages) -> tuple[Bank, int | None]:
    """The best bank and, if it misses its attenuation, about how many real coefficients would not."""
    budget, count = stages.options.budget, stages.options.taps
    if "delta_s" not in goal.bounds:
        usual = max(goal.zeros[1] // 2 + 2, 4)
        if budget is not None and budget.adders is not None and count is None and OVERSHOOT in goal.bounds:
            usual = max(budget.adders // 3, 2)
        return _within(goal, _real(goal, min(count or usual, MOST_COEFFICIENTS), [], stages), budget, stages)[1], None
    guess = estimate(goal.edge, -20 * math.log10(goal.bounds["delta_s"]))
    reals = _real(goal, count, [], stages) if count else _shortest(goal, guess, stages)
    least = len(reals[0].coefficients)
    needed = least if _violation(goal, reals[0]) == 0 else max(guess, least + 1)
    key, bank = _within(goal, reals, budget, stages)
    for extra in () if budget is None or count else (1, 2, 4):  # Rounding costs some of the stopband.
        if key[0] > 0 and stages.going and least + extra <= MOST_COEFFICIENTS:
            longer = _within(goal, _real(goal, least + extra, [], stages), budget, stages, explores=False)
            key, bank = min((key, bank), longer, key=lambda one: one[0])
    return bank, needed if key[0] > 0 else None


@np.errstate(all="ignore")
def improve(goal: Goal, start: Bank, budget: Budget | None, stages: Stages) -> Bank:
    reals = _real(goal, len(start.coefficients), [start], stages)
    return _within(goal, reals if budget is None else [*reals, start], budget, stages)[1]


def _violation(goal: Goal, bank: Bank) -> float:
    return float(goal.standing(bank.pair)[0])


def _effort(stages: Stages) -> int:
    restarts = stages.options.restarts
    return _GENERATIONS_PER_RESTART * (1 + (_USUAL_RESTARTS if restarts is None else restarts))


def _shortest(goal: Goal, count: int, stages: Stages) -> list[Bank]:
    """The real banks with the fewest coefficients that were found to meet the goal, or else the closest."""
    tried: dict[int, list[Bank]] = {}
    while count not in tried and 2 <= count <= MOST_COEFFICIENTS and (stages.going or not tried) and len(tried) < 16:
        stages.taps = count
        tried[count] = _real(goal, count, [], stages)
        count += 1 if _violation(goal, tried[count][0]) else -1
    return min(tried.values(), key=lambda banks: (_violation(goal, banks[0]), len(banks[0].coefficients)))


def _real(goal: Goal, count: int, given: list[Bank], stages: Stages) -> list[Bank]:
    """Local optima with this many real coefficients, best first."""
    # The objective needs no bound of its own, which could leave a descent with no feasible point.
    free = replace(goal, bounds={name: limit for name, limit in goal.bounds.items() if name != goal.objective})
    starts = list(given)
    if OVERSHOOT in goal.bounds and count >= 3:
        starts.append(triplet(count, goal.edge))
    if (count <= _SHORT and goal.objective != "delta_s") or not starts:
        # Steps of one coefficient give the shortest filters, and can make nearly any pair of those lengths.
        short = min(count, _SHORT)
        blanks = [Bank((1,) * short, np.zeros(short))] * (1 + _effort(stages) // 50)
        found = evolved(free, blanks, None, _effort(stages) // 4, stages)
        starts += [Bank((1,) * count, np.pad(bank.coefficients, (0, count - short))) for _, bank in found]
    banks = [*(descended(free, start, stages) for start in starts), *starts]
    return sorted(banks, key=lambda bank: tuple(goal.standing(bank.pair)))


def _within(
    goal: Goal, reals: list[Bank], budget: Budget | None, stages: Stages, explores: bool = True
) -> tuple[tuple[float, ...], Bank]:
    """The best bank within the budget, and its keys. A budget of adders may be spent on any short shape."""
    if budget is None:
        return tuple(goal.standing(reals[0].pair)), reals[0]
    most = (budget.adders or 2 * MOST_COEFFICIENTS) // 2
    starts = [bank for bank in (*reals[:2], reals[-1]) if len(bank.coefficients) <= most]
    if not starts or (explores and budget.counts_adders and len(reals[0].coefficients) <= _SHORT):
        shapes = [shape for size in range(2, 7) for shape in product(range(1, 5 if size == 2 else 3), repeat=size)]
        counts = [stages.options.taps] if stages.options.taps else range(min(most, _SHORT - 1) + 1)
        starts += [Bank(shape, np.zeros(sum(shape))) for shape in shapes if sum(shape) in counts]
    return evolved(goal, starts, budget, _effort(stages), stages)[0]
