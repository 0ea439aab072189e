"""The typical size of each function's variation, for methods that must put functions on one scale."""

import math

import numpy as np

from optim._core.problem import Problem
from optim._support.types import Floats


def spreads(values: Floats) -> Floats:
    """Each column's median absolute deviation over the rows that are finite, or 1 where there is none."""
    values = values[np.isfinite(values).all(axis=1)]
    if not len(values):
        return np.ones(values.shape[1])
    with np.errstate(over="ignore", invalid="ignore"):
        deviations = np.median(np.abs(values - np.median(values, axis=0)), axis=0)
    return np.where((deviations > 1e-100) & (deviations < math.inf), deviations, 1.0)


def units(problem: Problem, values: Floats) -> Floats:
    """Each function's spread over a sample, which has the objective and the rows of one point in each row.

    The spread of a row that no sample violates says little about it near its limit, and is kept below 1.
    """
    sizes = spreads(values)
    violated = np.concatenate([[True], (problem.excess(values[:, 1:]) > 0).any(axis=0)])
    return np.where(violated, sizes, np.minimum(sizes, 1))
