"""Grids, lists and integers, against exact arithmetic."""

from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint

from optim import Grid, OneOf, check_local_minimum
from optim._core.problem import Problem


def problem_with(entry, x0=None, integrality=None):
    return Problem(lambda x: 0.0, [entry], (), x0, None, integrality)


@given(st.decimals(-100, 100, places=3), st.decimals("0.001", 5, places=3), st.integers(0, 40), st.booleans())
def test_a_grid_has_the_decimals_that_one_would_type(lower, step, rungs, past_the_last):
    wanted = [float(lower + k * step) for k in range(rungs + 1)]
    upper = float(lower + rungs * step + past_the_last * step * Decimal("0.9"))
    problem = problem_with(Grid(float(lower), upper, float(step)))
    walked = [problem.lower]
    for _ in range(rungs + 1):
        walked.append(problem.nearest(walked[-1], 1))
    assert np.concatenate(walked).tolist() == [*wanted, wanted[-1]]


@given(st.lists(st.integers(-50, 50), min_size=1), st.floats(-60, 60))
def test_the_nearest_of_a_list_is_chosen(values, x):
    (chosen,) = problem_with(OneOf(values)).nearest(np.array([x]))
    assert chosen in values and abs(chosen - x) == min(abs(value - x) for value in values)


@pytest.mark.parametrize(
    ("entry", "x0", "nearest"),
    [
        (Grid(None, None, 0.25), -7.3, -7.25),
        (Grid(None, 1.1, 0.5), -2.0, -1.9),
        (Grid(0.1, np.inf, 2), 1e9, 1e9 + 0.1),
        (Grid(0, 1, 1 / 3), 0.9, 1.0),
        (Grid(0, np.pi, np.pi / 7), 9, np.pi),
        (Grid(2, 3, 5), 3, 2),
    ],
)
def test_grids_with_open_sides_or_awkward_steps(entry, x0, nearest):
    assert problem_with(entry, [x0]).first.x[0] == nearest


def test_every_integer_is_sampled_equally_often():
    samples = problem_with((-0.5, 3.2), integrality=True).sample(np.random.default_rng(0), 8000)
    values, counts = np.unique(samples, return_counts=True)
    assert values.tolist() == [0, 1, 2, 3] and counts == pytest.approx(2000, rel=0.08)


@pytest.mark.parametrize("step", [0, -1, np.inf, np.nan, "1", None])
def test_a_grid_needs_a_positive_step(step):
    with pytest.raises(ValueError, match="step"):
        Grid(0, 1, step)


@pytest.mark.parametrize("values", [[], [1, np.nan], ["a"], "12", 3, [[1, 2]]])
def test_a_list_needs_numbers(values):
    with pytest.raises(ValueError, match="finite numbers"):
        OneOf(values)


def test_a_point_outside_a_keep_feasible_constraint_is_not_moved_before_it_is_checked():
    kept = LinearConstraint([[1]], ub=2, keep_feasible=True)
    check = check_local_minimum(lambda x: -x[0], [3], [(0, 9)], kept, neighbours=lambda x: [x - 1, x + 1])
    assert not check.is_minimum and not check.feasible and check.better.tolist() == [2]
