"""Exact measurement of many integer filters, each at the gain that suits it best."""

import math

import numpy as np

from optim._support.jit import kernel
from optim._support.linalg import dot
from optim._support.types import Floats
from qmfdesign._families.qmf.kernels import DB_PER_NEPER, E_R, RIPPLE_DB, distortion_series, measure
from qmfdesign._search.problem import SCORE, UNIT, VIOLATION


@kernel
def best_integer_filter(
    integers: Floats,
    units: Floats,
    handicaps: Floats,
    free_gain: bool,
    grid: Floats,
    rule: Floats,
    edge: float,
    offsets: Floats,
    weights: Floats,
    objective: int,
    worth: float,
    tolerance: float,
    most: int,
    best: Floats,
) -> tuple[int, int]:
    """`BankProblem.screen`, where `best` is the incumbent.

    `integers` has an inner half in each row, and `units` and `handicaps` an entry for each row. `grid` to `edge`
    are as for `measure`, whose values have the slacks ``offsets - weights * values``.
    """
    half, rows = integers.shape[1], len(offsets)
    x = np.empty(half)
    winner, measured = -1, 0
    for i in range(len(integers)):
        if measured >= most:
            break
        if best[VIOLATION] == 0 and handicaps[i] >= best[SCORE]:
            continue
        unit = units[i]
        for k in range(half):
            x[k] = integers[i, k] / unit
        # E_r is cheap, and no gain can take it below this.
        series, ripple = distortion_series(x), 0.0
        for k in range(1, half):
            ripple += series[k] ** 2 / 2
        least = math.pi * (ripple / ((1 + series[0]) ** 2 + ripple) if free_gain else ripple + series[0] ** 2)
        if weights[E_R] * least - offsets[E_R] > best[VIOLATION]:
            continue
        bar = best[SCORE] - handicaps[i] if best[VIOLATION] == 0 else math.inf
        if objective == E_R and worth * least >= bar:
            continue

        for _ in range(4):
            for k in range(half):
                x[k] = integers[i, k] / unit
            values, slopes = np.zeros(rows), np.zeros((rows, half if free_gain else 0))
            measure(x, grid, rule, edge, values, slopes)
            measured += 1
            # To first order, a relative change of gain from `low` to `high` keeps every slack positive.
            violation, low, high, falling, rising = 0.0, -0.1, 0.1, 1.0, 1.0
            for row in range(rows):
                slack, rate = offsets[row] - weights[row] * values[row], -weights[row] * dot(slopes[row], x)
                violation = max(violation, -slack)
                if rate > 0 and -slack / rate > low:
                    low, rising = -slack / rate, rate
                elif rate < 0 and -slack / rate < high:
                    high, falling = -slack / rate, -rate
            violation = violation if violation > tolerance else 0.0
            score = worth * values[objective] + handicaps[i]
            if violation < best[VIOLATION] or (violation == best[VIOLATION] and score < best[SCORE]):
                winner, best[VIOLATION], best[SCORE], best[UNIT] = i, violation, score, unit
            if not free_gain:
                break

            if low > high:  # No gain will do, and the least violation is where the two binding slacks are equal.
                change = (rising * low + falling * high) / (rising + falling)
                if rising * (low - change) >= best[VIOLATION]:
                    break
            elif objective == RIPPLE_DB:
                # The last rows hold T. The best gain makes its peaks above 1 as high as those below.
                above, below = -math.inf, -math.inf
                for row in range(rows - half - 3, rows):
                    if slopes[row, 0] > 0:
                        above = max(above, values[row])
                    elif slopes[row, 0] < 0:
                        below = max(below, values[row])
                change = min(max((below - above) / (4 * DB_PER_NEPER), low), high)
                expected = score - 2 * DB_PER_NEPER * abs(change) * worth
            else:
                slope, curvature = dot(slopes[E_R], x) if objective == E_R else 0.0, 8 * math.pi
                change = min(max(-slope / curvature, low), high)
                expected = score + change * (slope + curvature * change / 2) * worth
            if low <= high and best[VIOLATION] == 0 and expected >= best[SCORE] - 1e-6 * worth * values[objective]:
                break
            unit /= 1 + min(max(change, -0.1), 0.1)
    return winner, measured
