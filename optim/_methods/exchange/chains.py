"""Ejection chains: a variable is changed, and then others, until the linear rows hold again.

One rule gives the swap that keeps a count, the four changes that keep an assignment, and the items that make room in a
knapsack. With n variables and m rows: `x` and `changed` are (n,), `box` (2, n) and `levels` (m,).
"""

import math
from typing import NamedTuple

import numpy as np

from optim._core.domain import Domain, shifted
from optim._core.problem import Problem
from optim._methods.exchange.linear import LinearRows
from optim._support.jit import ZERO, lean_kernel
from optim._support.types import Bools, Floats, Ints

_ROUNDING = 1e-9  # A smaller violation is none. Each row's largest step is 1.


class Rows(NamedTuple):
    """The limits (2, m) on ``A @ x`` in the stepped variables, with A stored both by rows and by columns.

    Row r has the variables ``columns[row_starts[r] : row_starts[r + 1]]``, with `by_row` as their coefficients.
    `column_starts`, `rows` and `by_column` are the same for each variable.
    """

    limits: Floats
    row_starts: Ints
    columns: Ints
    by_row: Floats
    column_starts: Ints
    rows: Ints
    by_column: Floats


def rows_in(problem: Problem, linear: LinearRows, stepped: Bools) -> Rows:
    """What the linear rows demand of the `stepped` variables, if the others may be anywhere within their bounds."""
    others = linear.matrix[:, ~stepped]
    with np.errstate(invalid="ignore"):
        ends = np.where(others != 0, [others * problem.lower[~stepped], others * problem.upper[~stepped]], 0.0)
    limits = -linear.offsets - np.array([ends.max(axis=0).sum(axis=1), ends.min(axis=0).sum(axis=1)])
    limits[0, linear.equalities :] = -np.inf
    matrix = linear.matrix * stepped
    steps = np.abs(matrix * problem.spacing).max(axis=1)
    used = steps > 0
    matrix, limits = matrix[used] / steps[used, None], limits[:, used] / steps[used]
    return Rows(np.ascontiguousarray(limits), *_compressed(matrix), *_compressed(matrix.T))


def _compressed(matrix: Floats) -> tuple[Ints, Ints, Floats]:
    major, minor = np.nonzero(matrix)
    return np.searchsorted(major, np.arange(len(matrix) + 1)), minor.copy(), matrix[major, minor]


@lean_kernel
def mend(
    rows: Rows, domain: Domain, box: Floats, x: Floats, changed: Bools, levels: Floats, seed: int, longest: int
) -> float:
    """Step up to `longest` variables of `x` that are not yet `changed`, and return the total violation that is left.

    Each step takes a violated row at random, and the variable in it that leaves the least violation in all rows. A
    step that mends its row may overshoot, so that any item can make room for another.
    """
    for row in range(len(levels)):
        levels[row] = 0.0
        for k in range(rows.row_starts[row], rows.row_starts[row + 1]):
            levels[row] += rows.by_row[k] * x[rows.columns[k]]
    for link in range(longest + 1):
        total, row, luck = 0.0, ZERO - 1, ZERO
        for candidate in range(len(levels)):
            excess = _excess(rows, candidate, levels[candidate])
            if excess > 0:
                total, seed = total + excess, _next(seed)
                if seed > luck:
                    row, luck = candidate, seed
        if row < 0 or link == longest:
            break
        best, best_value, least = ZERO - 1, 0.0, math.inf
        for k in range(rows.row_starts[row], rows.row_starts[row + 1]):
            i = rows.columns[k]
            upward = (levels[row] < rows.limits[0, row]) == (rows.by_row[k] > 0)
            if changed[i] or x[i] == box[1 if upward else 0, i]:
                continue
            gap = min(max(levels[row], rows.limits[0, row]), rows.limits[1, row]) - levels[row]
            value = shifted(domain, i, x[i] + gap / rows.by_row[k], ZERO, box[0, i], box[1, i])
            if value == x[i]:
                value = shifted(domain, i, x[i], ZERO + (1 if upward else -1), box[0, i], box[1, i])
            seed = _next(seed)
            # The noise breaks ties, and lets a step that mends only part of a row have its turn.
            rise = 0.9 * seed / 2**31
            for entry in range(rows.column_starts[i], rows.column_starts[i + 1]):
                other = rows.rows[entry]
                rise += _excess(rows, other, levels[other] + rows.by_column[entry] * (value - x[i]))
                rise -= _excess(rows, other, levels[other])
            if rise < least:
                best, best_value, least = i, value, rise
        if best < 0:
            break
        for entry in range(rows.column_starts[best], rows.column_starts[best + 1]):
            levels[rows.rows[entry]] += rows.by_column[entry] * (best_value - x[best])
        x[best], changed[best] = best_value, True
    return total


@lean_kernel
def _excess(rows: Rows, row: int, level: float) -> float:
    excess = max(rows.limits[0, row] - level, level - rows.limits[1, row])
    return excess if excess > _ROUNDING else 0.0


@lean_kernel
def _next(seed: int) -> int:
    """Park and Miller's generator. Handing a NumPy Generator to a kernel would take longer than the whole chain."""
    return seed * 48271 % 2147483647
