"""Theorems 3.1 and 3.2 of Wu (2000), by brute force on small random problems."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint

from optim import Grid, OneOf, check_local_minimum, minimize

SIDE = 4
POINTS = list(itertools.product(range(SIDE), repeat=2))
LOWER, UPPER = np.array([0, -np.inf, -1]), np.array([0, 0, 1])
seeds = st.integers(0, 2**32 - 1)


class Tables:
    """An objective, an equality, an inequality and a two-sided one, each a table of random values."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.f = rng.integers(-4, 5, (SIDE, SIDE)).astype(float)
        self.c = rng.choice([-2.5, -0.5, 0, 0.25, 3], (SIDE, SIDE, 3), p=[0.07, 0.08, 0.7, 0.08, 0.07])

    def check(self, x, **more):
        constraint = NonlinearConstraint(lambda y: self.c[tuple(y.astype(int))], LOWER, UPPER)
        return check_local_minimum(
            lambda y: self.f[tuple(y.astype(int))], x, [(0, SIDE - 1)] * 2, constraint, integrality=True, **more
        )

    def violations(self, x):
        return np.abs(self.c[x] - np.clip(self.c[x], LOWER, UPPER))

    def lagrangian(self, x, multipliers):
        v = self.violations(x)
        return self.f[x] + multipliers @ v + v @ v / 2

    def is_saddle(self, x, multipliers, around):
        """Eq 3.23. The Lagrangian is linear in the multipliers, so one step along each tests them all."""
        here = self.lagrangian(x, multipliers)
        highest = all(self.lagrangian(x, multipliers + step) <= here for step in np.eye(3))
        return highest and all(here <= self.lagrangian(y, multipliers) + 1e-12 for y in around)


@settings(max_examples=12)
@given(seeds, st.sampled_from([1, 2, 6]))
def test_theorem_3_2_the_minima_are_exactly_the_saddle_points(seed, radius):
    tables = Tables(seed)
    for x in POINTS:
        around = [y for y in POINTS if 0 < abs(y[0] - x[0]) + abs(y[1] - x[1]) <= radius]
        feasible = [y for y in [x, *around] if not tables.violations(y).any()]
        is_minimum = x in feasible and all(tables.f[x] <= tables.f[y] for y in feasible)
        check = tables.check(x) if radius == 1 else tables.check(x, neighbours=lambda _, around=around: around)
        assert (check.is_minimum, check.feasible, check.neighbours) == (is_minimum, x in feasible, len(around))
        if is_minimum:
            assert all(tables.is_saddle(x, check.multipliers + more, around) for more in (0, 1, [0, 1e3, 5]))
        else:
            choices = itertools.product([0, 2, 1e6], repeat=3)
            assert not any(tables.is_saddle(x, np.array(multipliers), around) for multipliers in choices)
            lowest = min((tables.f[y] for y in feasible), default=None)
            assert lowest == (None if check.better is None else tables.f[tuple(check.better.astype(int))])


@settings(max_examples=25)
@given(seeds, st.sampled_from([0.5, 0.25, 0.2]))
def test_theorem_3_1_a_grid_costs_at_most_the_slope_times_half_a_diagonal(seed, step):
    rng = np.random.default_rng(seed)
    optimum, normal, slope = rng.uniform(-1, 1, 2), rng.normal(size=2), rng.uniform(0.1, 10)
    half_diagonal = step / np.sqrt(2)
    tolerance = np.linalg.norm(normal) * half_diagonal  # Eq 3.7.

    def cone(x):
        return slope * np.linalg.norm(x - optimum)

    line = LinearConstraint(normal, normal @ optimum, normal @ optimum)
    grid = np.array(list(itertools.product(np.arange(-1, 1.001, step), repeat=2)))
    lowest = min(cone(x) for x in grid if abs(normal @ (x - optimum)) <= tolerance)
    result = minimize(cone, [Grid(-1, 1, step)] * 2, line, options={"feasibility_tolerance": tolerance})
    assert result.fun == pytest.approx(lowest) and lowest <= slope * half_diagonal  # Eq 3.8.


def test_example_3_1_is_a_saddle_point_once_violations_are_absolute():
    f = {(0, 0): 0, (0, 1): 1, (0, -1): 0, (1, 0): 0, (-1, 0): -1}
    h = {(0, -1): 0.5, (-1, 0): -0.5}
    equality = {"type": "eq", "fun": lambda x: h.get(tuple(x), 0)}
    check = check_local_minimum(lambda x: f[tuple(x)], [0, 0], constraints=equality, integrality=True)
    assert check.is_minimum and check.multipliers.tolist() == [2]


def test_neighbours_that_are_not_allowed_are_never_evaluated():
    def root(x):
        return {0.1: 2, 0.2: 1, 0.3: 0}[x[0]]

    check = check_local_minimum(root, [0.2], [Grid(0.1, 0.3, 0.1)], neighbours=lambda x: [x + 0.1, x + 0.05, x + 0.2])
    assert (check.neighbours, check.better.tolist()) == (1, [0.3])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": [0.5], "bounds": [(0, 1)]}, "continuous"),
        ({"x": [0.5], "bounds": [OneOf([0, 2])]}, r"nearest is \[0.0\]"),
        ({"x": [1.5], "bounds": [OneOf([1, 2, 1e7])]}, "not an allowed point"),
        ({"x": [3], "integrality": 1, "neighbours": lambda x: [x + 0.1]}, "nothing to compare"),
        ({"x": [7], "bounds": [(0, 5)], "integrality": 1}, "not an allowed point"),
        ({"x": [0.5], "neighbours": lambda x: [[1, 2]]}, "must have 1 values"),
    ],
)
def test_bad_arguments_are_errors(arguments, message):
    with pytest.raises(ValueError, match=message):
        check_local_minimum(np.sum, **arguments)
