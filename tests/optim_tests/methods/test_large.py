"""Past the size of a dense matrix, a method keeps to linear memory or refuses at once."""

import tracemalloc

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import optim

SIZE = 6000
WEIGHTS = np.linspace(1, 2, SIZE)
BOX = [(0, 1)] * SIZE


def traced(*problem, **settings):
    """The result of a search, and the most bytes that it held."""
    tracemalloc.start()
    try:
        return optim.minimize(*problem, rng=0, **settings), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("problem", "found_by"),
    [
        ({"bounds": [optim.Permutation(SIZE)]}, "exchange"),
        ({"bounds": BOX, "integrality": True, "x0": np.ones(SIZE)}, "exchange"),
        ({"bounds": BOX, "jac": lambda x: WEIGHTS}, "ipopt"),
    ],
)
def test_memory_is_linear(problem, found_by):
    pytest.importorskip("casadi")
    optim.minimize(sum, [(0, 1)] * 9, integrality=True, max_evaluations=1)  # Loading kernels is slow when traced.
    optim.minimize(sum, [(0, 1)], method="ipopt", max_evaluations=1)
    result, peak = traced(WEIGHTS.dot, max_evaluations=30, **problem)
    assert result.success and result.method == found_by and peak < SIZE**2 * 8 / 4


def test_a_population_of_long_vectors_is_small():
    size = 12_000
    result, peak = traced(np.linspace(1, 2, size).dot, [optim.Permutation(size)], method="de", max_evaluations=180)
    assert result.success and result.method == "de" and peak < size**2 * 8 / 4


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
