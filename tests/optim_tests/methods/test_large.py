"""Past the size of a dense matrix, a method keeps to linear memory or refuses at once."""

import tracemalloc

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import optim

SIZE = 12_000
WEIGHTS = np.linspace(1, 2, SIZE)
BOX = [(0, 1)] * SIZE


@pytest.mark.parametrize(
    ("problem", "found_by"),
    [
        ({"bounds": [optim.Permutation(SIZE)]}, "exchange"),
        ({"bounds": [optim.Permutation(SIZE)], "method": "de", "max_evaluations": 180}, "de"),
        ({"bounds": BOX, "integrality": True, "x0": np.ones(SIZE)}, "exchange"),
        ({"bounds": BOX, "jac": lambda x: WEIGHTS}, "ipopt"),
    ],
)
def test_memory_is_linear(problem, found_by):
    pytest.importorskip("casadi")
    optim.minimize(sum, [(0, 1)] * 9, integrality=True, max_evaluations=1)  # Loading kernels is slow when traced.
    optim.minimize(sum, [(0, 1)], method="ipopt", max_evaluations=1)
    tracemalloc.start()
    try:
        result = optim.minimize(WEIGHTS.dot, **{"max_evaluations": 30, "rng": 0} | problem)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert result.success and result.method == found_by and peak < SIZE**2 * 8 / 4


@pytest.mark.parametrize(
    "problem",
    [
        {"method": "sqp"},
        {"method": "lagrangian"},
        {"method": "novel"},
        {"integrality": np.arange(SIZE) < 10},
        {"constraints": LinearConstraint(WEIGHTS, ub=1, keep_feasible=True)},
    ],
)
def test_a_dense_search_refuses(problem):
    with pytest.raises(ValueError, match="at most 5,000 variables"):
        optim.minimize(WEIGHTS.dot, BOX, **problem)


def test_a_permutation_has_a_largest_size():
    with pytest.raises(ValueError, match="at most 100,000"):
        optim.Permutation(100_001)
