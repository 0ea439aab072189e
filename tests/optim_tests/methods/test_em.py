"""The electromagnetism-like method, against the paper's formulas and known solutions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optim
import optim.benchmarks
from optim._methods.em.charges import move
from optim.benchmarks._benchmark import target


@given(st.integers(0, 10**6))
def test_points_move_as_section_3_says(seed):
    rng = np.random.default_rng(seed)
    points, levels, lengths = rng.uniform(-1, 2, (6, 3)), np.sort(rng.standard_normal(6)), rng.random(6)
    charges = np.exp(-3 * (levels - levels[0]) / (levels - levels[0]).sum())
    expected = points.copy()
    for s in range(1, 6):
        towards = [(points[r] - points[s], charges[s] * charges[r], r < s) for r in range(6) if r != s]
        force = sum((1 if better else -1) * line * product / (line @ line) for line, product, better in towards)
        expected[s] += lengths[s] * force / np.linalg.norm(force) * np.where(force > 0, 2 - points[s], points[s] + 1)
    move(points, levels, np.array([[-1.0] * 3, [2.0] * 3]), lengths)
    assert points == pytest.approx(expected)


@pytest.mark.parametrize("scale", [True, False])
@pytest.mark.parametrize("name", ["g08", "g11", "4.7"])
def test_small_problems_are_solved(name, scale):
    problem = optim.benchmarks.get(name, compiled=False)
    arguments = problem.fun, problem.bounds, problem.constraints
    options = {"scale": scale, "feasibility_tolerance": 1e-6}

    def stop_at_optimum(result):
        if result.maxcv <= 1e-6 and result.fun <= target(problem):
            raise StopIteration

    def solve(seed):
        return optim.minimize(
            *arguments, method="em", rng=seed, max_evaluations=8000, callback=stop_at_optimum, options=options
        )

    # In so few evaluations, about one seed in ten misses g08's basin.
    assert any(problem.reached(solve(seed)) for seed in (0, 1))


def test_a_kink_is_no_obstacle_and_the_pattern_search_is_the_more_exact():
    def solve(search):
        options = {"local_search": search, "outer_iterations": 6}
        return optim.minimize(
            lambda x: np.abs(x - [0.31, -0.77]).sum(), [(-1, 2)] * 2, method="em", rng=0, options=options
        )

    assert solve("hooke-jeeves").fun < 1e-9 < solve("random").fun < 1e-3


def test_a_row_with_a_vast_spread_still_holds_near_its_limit():
    """g02's product constraint has a spread of 1e11. Divided by that, it left the search at about -0.26."""
    problem = optim.benchmarks.get("g02")
    arguments = problem.fun, problem.bounds, problem.constraints
    results = [optim.minimize(*arguments, method="em", rng=seed, max_evaluations=40_000) for seed in range(3)]
    assert all(result.success for result in results) and np.mean([result.fun for result in results]) < -0.6
