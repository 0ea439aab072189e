"""Runs that rescale constraints so small, or so large, that an absolute feasibility tolerance means nothing."""

from dataclasses import dataclass

import numpy as np

from optim._core.evaluator import Evaluator
from optim._core.method import Run
from optim._core.problem import Point, Problem
from optim._core.verdict import DEFAULT_TOLERANCE
from optim._methods.local.model import slopes_at

# A row that stays below this at every sample is scaled up.
_SMALL = 0.1
# A row that is never larger than this may be nothing but rounding error.
_NEGLIGIBLE = 1e-13
_SAMPLES = 8
# These are distances, as shares of the variables' sizes. If the best point passes the tolerance but lies more than
# _TOO_FAR outside a row, that row is scaled up until the tolerance allows only _NEAR_ENOUGH.
_TOO_FAR, _NEAR_ENOUGH = 1e-6, 1e-7
_LARGEST_FACTOR = 1e8


def has_small_rows(problem: Problem) -> bool:
    return not (np.abs(problem.first.rows) >= _SMALL).all()


class ScaleSmallRows(Run):
    """Finds the rows that are so small that the tolerance would let anything pass, and scales their size up to 1."""

    name = "sampling"

    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        if evaluator.tolerance > DEFAULT_TOLERANCE:  # The caller has chosen it to suit the units.
            return False
        sizes = np.nan_to_num(np.abs(evaluator.problem.first.rows), posinf=0.0)
        for _ in range(_SAMPLES):
            point = evaluator.evaluate(evaluator.problem.sample(rng, 1)[0])
            sizes = np.maximum(sizes, np.nan_to_num(np.abs(point.rows), posinf=0.0))
            if (sizes >= _SMALL).all():
                break
        self.row_factors = 1 / np.where((sizes > _NEGLIGIBLE) & (sizes < _SMALL), sizes, 1.0)
        return False


@dataclass
class ScaleFlatRows(Run):
    """Scales up the rows that are so flat at the best point that the tolerance lets it lie well outside them.

    `ScaleSmallRows` misses a row that is large across a wide box, and tiny only near the solution.
    """

    name = "sqp"
    best: Point

    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        problem, best = evaluator.problem, self.best
        free = np.flatnonzero(problem.movable)
        if evaluator.tolerance > DEFAULT_TOLERANCE or not len(free):
            return False
        scales = np.minimum(np.maximum(np.abs(best.x), 1), problem.window[1] - problem.window[0])[free]
        with np.errstate(all="ignore"):
            sizes = np.linalg.norm(slopes_at(evaluator, best, free, scales)[1:] * scales, axis=1)
            strayed = (sizes > 0) & (problem.excess(best.rows) > _TOO_FAR * sizes)
            factors = np.minimum(evaluator.tolerance / (_NEAR_ENOUGH * sizes), _LARGEST_FACTOR)
        if strayed.any():
            self.row_factors = np.where(strayed, factors, 1.0)
        return False


@dataclass
class ScaleLargeRows(Run):
    """Shrinks equalities that are so large that rounding alone breaks the tolerance.

    The search then ranks such points by their objective, and not by whose rounding error is least. The final
    check is still in the caller's units.
    """

    name = "sqp"
    best: Point

    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        if evaluator.tolerance > 0:
            equality = np.arange(len(self.best.rows)) < evaluator.problem.equalities
            self.row_factors = np.where(equality, evaluator.tolerance / (100 * self.best.maxcv), 1.0)
        return False
