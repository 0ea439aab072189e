import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optim._methods.sqp.steps import solve_step


def brute_force(q, normals, offsets, equalities):
    """The best feasible point among the minima on every face."""
    best = None
    for size in range(len(offsets) - equalities + 1):
        for chosen in itertools.combinations(range(equalities, len(offsets)), size):
            face = [*range(equalities), *chosen]
            z = -q + np.linalg.pinv(normals[face]) @ (normals[face] @ q - offsets[face])
            rows = normals @ z + offsets
            feasible = rows.max() < 1e-9 and np.abs(rows[:equalities]).max(initial=0) < 1e-9
            if feasible and (best is None or np.linalg.norm(z + q) < np.linalg.norm(best + q)):
                best = z
    return best


@settings(max_examples=150)
@given(st.integers(0, 2**32), st.integers(1, 4), st.integers(2, 6), st.integers(0, 2))
def test_agrees_with_brute_force(seed, size, count, equalities):
    # Small whole numbers make parallel, repeated, empty and contradictory rows common.
    rng = np.random.default_rng(seed)
    q, normals, offsets = (rng.integers(-2, 3, shape).astype(float) for shape in (size, (count, size), count))
    endless = np.full(size, np.inf)
    step = solve_step(np.zeros(size), -endless, endless, q, normals, offsets, equalities, np.eye(size))
    expected = brute_force(q, normals, offsets, equalities)
    assert (step is None) == (expected is None)
    if expected is not None:
        z, multipliers = step.z, step.multipliers
        assert z == pytest.approx(expected, abs=1e-8)
        assert z + q + multipliers @ normals == pytest.approx(0, abs=1e-8)
        assert multipliers[equalities:].min(initial=0) > -1e-9
