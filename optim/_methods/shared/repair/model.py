"""The linear model of the functions by which a trial is repaired, and the arrays in which that is worked out."""

import math
from typing import NamedTuple

import numpy as np

from optim._core.domain import shifted
from optim._core.oracle import Oracle
from optim._core.problem import Problem
from optim._methods.shared.walk import Walker, probe_move
from optim._support.jit import ZERO, inline_kernel
from optim._support.types import Bools, Floats, Ints

# Multiplications in one repair. A larger problem is searched without, as the algebra would dwarf the search.
_MOST_WORK = 2e7
_DIFFERENCE = 1e-7  # The step by which a slope is measured, as a share of the variable's width.


class Repair(NamedTuple):
    """With n variables and m rows. Kernels change the arrays in place.

    Attributes:
        enabled: Whether trials are repaired. If not, the matrices are empty.
        coarse: (n,) The variables with few values. The others are called fine.
        spacing: (n,) The step of each variable's grid, or zero.
        bands: (m,) Half the width of the narrow band of which a row is the upper limit, and -1 for the lower.
        credit: One number: how many repairs may be made before the slopes are measured again.
        slopes: (1 + m, n) Of the objective and the rows, at a recent point of the walk.
        fine_norms, coarse_norms: (m,) A row's largest change across a fine variable, and in one coarse step.
        x, values: (n,) and (1 + m,) The trial that is being repaired.
        origin, predicted: (n,) and (1 + m,) Its latest evaluated point, and the model's values for `x`.
        secants: (1 + m, n) The slopes, as that trial's evaluations have corrected them.
        mobility: (n,) How freely a variable moves in a correction.
        directions: (n,) The way in which a coarse variable has moved, or zero.
        targets, give: (m,) The value at which a row is held, and how loosely. A negative give means not at all.
        held, system, solution: (m,), (m, m) and (m,) The held rows and their normal equations.
    """

    enabled: bool
    coarse: Bools
    spacing: Floats
    bands: Floats
    credit: Ints
    slopes: Floats
    fine_norms: Floats
    coarse_norms: Floats
    x: Floats
    values: Floats
    origin: Floats
    predicted: Floats
    secants: Floats
    mobility: Floats
    directions: Floats
    targets: Floats
    give: Floats
    held: Ints
    system: Floats
    solution: Floats


def repair_work(problem: Problem, wanted: bool) -> float:
    """About how many multiplications a repair takes, or zero if there are to be none."""
    n, m = problem.size, len(problem.first.rows)
    work = 10 * n * m + (0 if problem.coarse.all() else m * m * (n + m / 3))
    return work if wanted and work <= _MOST_WORK else 0.0


def new_repair(problem: Problem, wanted: bool) -> Repair:
    enabled = repair_work(problem, wanted) > 0
    n, m = problem.size, len(problem.first.rows) * enabled
    return Repair(
        enabled=enabled,
        coarse=problem.coarse,
        spacing=np.array(problem.spacing, dtype=float),
        bands=_bands(problem) if enabled else np.zeros(0),
        credit=np.zeros(1, np.int64),
        held=np.zeros(m, np.int64),
        system=np.zeros((0, 0) if problem.coarse.all() else (m, m)),
        **{name: np.zeros((1 + m, n)) for name in ("slopes", "secants")},
        **{name: np.zeros(n) for name in ("x", "origin", "mobility", "directions")},
        **{name: np.zeros(1 + m) for name in ("values", "predicted")},
        **{name: np.zeros(m) for name in ("fine_norms", "coarse_norms", "targets", "give", "solution")},
    )


def _bands(problem: Problem) -> Floats:
    _, limits, signs = problem.layout
    sides = problem.equality_like & (np.arange(len(signs)) >= problem.equalities)
    upper, lower = sides & (signs > 0), sides & (signs < 0)
    bands = np.where(lower, -1.0, 0.0)
    bands[upper] = (limits[upper] - limits[lower]) * signs[upper] / 2
    return bands


@inline_kernel
def allowed(walker: Walker, i: int, value: float, places: int) -> float:
    """Variable i's allowed value that is `places` above the one nearest to `value`."""
    return shifted(walker.domain, i, value, places, walker.box[0, i], walker.box[1, i])


@inline_kernel
def stepped(walker: Walker, i: int, old: float, move: float) -> float:
    """Variable i's allowed value nearest to ``old + move`` or, if that is `old`, the next one in that direction."""
    new = allowed(walker, i, old + move, ZERO)
    return new if new != old else allowed(walker, i, old, ZERO + (1 if move > 0 else -1))


@inline_kernel
def measure_slopes(oracle: Oracle, walker: Walker, repair: Repair) -> None:
    """Take differences at the walker's point. They use allowed values only, so a coarse slope is one step's."""
    for row in range(len(repair.bands)):
        repair.fine_norms[row] = repair.coarse_norms[row] = 0.0
    for i in range(len(walker.x)):
        old = walker.x[i]
        side = 1 if walker.box[1, i] - old >= old - walker.box[0, i] else -1
        new = stepped(walker, i, old, side * _DIFFERENCE * max(walker.widths[i], 0.01 * abs(old)))
        finite = new != old and probe_move(oracle, walker, i, new)
        for row in range(len(walker.values)):
            slope = (oracle.values[row] - walker.values[row]) / (new - old) if finite else 0.0
            repair.slopes[row, i] = slope = slope if math.isfinite(slope) else 0.0
            if row and repair.coarse[i]:
                repair.coarse_norms[row - 1] = max(repair.coarse_norms[row - 1], abs(slope * (new - old)))
            elif row:
                repair.fine_norms[row - 1] = max(repair.fine_norms[row - 1], abs(slope) * walker.widths[i])
    repair.credit[0] = len(walker.x)


@inline_kernel
def shift(repair: Repair, i: int, value: float) -> None:
    """Give the trial's variable i a new value, and predict the functions there."""
    for row in range(len(repair.predicted)):
        repair.predicted[row] += repair.secants[row, i] * (value - repair.x[i])
    repair.x[i] = value
