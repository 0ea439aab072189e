"""CSA's trials at one temperature, and the adaptation of their ranges between temperatures."""

import math

import numpy as np
from numpy.random import Generator

from optim._core.oracle import COUNT, HALTED, Oracle
from optim._core.problem import Problem
from optim._methods.csa.ascent import Ascent, try_multiplier
from optim._methods.shared.repair.model import Repair
from optim._methods.shared.repair.trial import mend
from optim._methods.shared.walk import Walker, adapt_reach, is_defined, move_to, neighbour, penalty_change, probe_move
from optim._support.jit import inline_kernel, lean_kernel

# The 20 n + m of section 3.5.1: this many trials of each variable for one of each multiplier.
TRIALS_PER_VARIABLE = 20
# A range is kept while this share of its trials is accepted.
_FEWEST, _MOST = 0.2, 0.3
# This share of the repaired trials has a range of so much of the variable's width, to try for another basin.
_LEAPS, _LEAP = 0.25, 0.1


@lean_kernel
def sample(
    oracle: Oracle,
    walker: Walker,
    repair: Repair,
    ascent: Ascent,
    temperature: float,
    repaired: float,
    rng: Generator,
    trials: int,
) -> int:
    """Lines 6 to 9 of Figure 3.5. By eq 3.39, a variable tends down the Lagrangian and a multiplier up it.

    `repaired` is the share of the trials that may be repaired. Only the plain ones count in `walker.tried`.
    An evaluation in a repair counts as a trial. Returns how many were made, which may be a few more than asked.
    """
    made = 0
    for_variables, defined = TRIALS_PER_VARIABLE * len(walker.x), is_defined(walker)
    while made < trials and not oracle.ledger[HALTED]:
        made += 1
        choice = int(rng.random() * (for_variables + len(walker.multipliers)))
        bearable = -temperature * math.log1p(-rng.random())
        if choice >= for_variables:
            if defined:
                try_multiplier(walker, ascent, choice - for_variables, temperature, bearable, rng)
            continue
        i, kind = choice // TRIALS_PER_VARIABLE, rng.random()
        plain, leap = kind >= repaired, kind < _LEAPS * repaired
        spread = walker.ranges[i] if plain else _LEAP * walker.widths[i] if leap else walker.reaches[i]
        new = neighbour(walker, i, spread, True, rng)
        if new == walker.x[i]:
            continue
        finite = probe_move(oracle, walker, i, new)
        kept = not defined or (finite and _rise(oracle, walker) <= bearable)
        if finite and not (kept or plain):
            before = oracle.ledger[COUNT]
            mended = mend(oracle, walker, repair, i, 1.0, bearable, rng)
            kept = mended and _rise(oracle, walker) <= bearable
            made += int(oracle.ledger[COUNT] - before)
        kept = kept and not (defined and _drifts_to_a_bound(oracle, walker, repair))
        if kept:
            move_to(walker, oracle.x, oracle.values)
            defined = finite
        if plain:
            walker.tried[i] += 1
            walker.accepted[i] += kept
        elif not leap:
            adapt_reach(walker, i, kept)
    return made


@inline_kernel
def _rise(oracle: Oracle, walker: Walker) -> float:
    """The Lagrangian's rise on a move to the latest probe."""
    return oracle.values[0] - walker.values[0] + penalty_change(walker, oracle.values)


@inline_kernel
def _drifts_to_a_bound(oracle: Oracle, walker: Walker, repair: Repair) -> bool:
    """Whether the latest probe puts a fine variable on a bound, on a plateau of the objective and for no gain.

    Every move that would pass a bound stops there, so on a plateau the walk would gather at the bounds. Where the
    objective is a product, two variables at zero would then keep each other there.
    """
    if oracle.values[0] != walker.values[0] or _rise(oracle, walker) < 0:
        return False
    arrived = False
    for i in range(len(walker.x)):
        inside = oracle.box[0, i] < oracle.x[i] < oracle.box[1, i]
        arrived |= not (inside or repair.coarse[i]) and oracle.x[i] != walker.x[i]
    return arrived


def adapt_ranges(problem: Problem, walker: Walker) -> None:
    """Resize each range by its share of accepted trials, in the manner of Corana et al. (1987)."""
    share = np.divide(walker.accepted, walker.tried, out=np.full(problem.size, _MOST), where=walker.tried > 0)
    widen = 1 + 7 * np.maximum(share - _MOST, 0) / (1 - _MOST)
    narrow = 1 + 2 * np.maximum(_FEWEST - share, 0) / _FEWEST
    widths = walker.widths
    widest = np.where(np.isfinite(problem.lower) & np.isfinite(problem.upper), widths, widths + np.abs(walker.x))
    walker.ranges[:] = np.clip(walker.ranges * widen / narrow, problem.spacing / 4, widest)
    walker.accepted[:] = walker.tried[:] = 0
