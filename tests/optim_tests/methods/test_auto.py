"""The default method, against published optima, brute force and SciPy's linear programmes."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, linprog, milp

import optim
from optim import Grid, Status, benchmarks
from optim._methods.local.search import LocalSearch


def reach(optimum, *problem, budget=20_000, **more):
    """Search until the optimum is reached, which the search is not told."""
    goal = optimum + 1e-4 * max(1, abs(optimum))

    def stop(result):
        if result.maxcv <= 1e-8 and result.fun <= goal:
            raise StopIteration

    result = optim.minimize(*problem, rng=0, max_evaluations=budget, callback=stop, **more)
    assert result.success and result.fun <= goal
    return result


@pytest.mark.parametrize(
    "name",
    ["2.1", "2.7(2)", "5.4", "g13", "g22", "g05/discrete", "6.2/discrete", "g10/mixed", "g09/nonsmooth", "g07/noisy"],
)
def test_reaches_published_optima(name):
    problem = benchmarks.get(name, compiled=False)
    reach(problem.optimum, problem.fun, problem.bounds, problem.constraints)


def test_a_pressure_vessel_of_standard_plates():
    """Sandgren (1990), with the optimum that Yang et al. (2013) proved."""

    def cost(x):
        shell, head, radius, length = x
        metal = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
        return metal + shell**2 * (3.1661 * length + 19.84 * radius)

    volume = NonlinearConstraint(lambda x: np.pi * x[2] ** 2 * (x[3] + 4 / 3 * x[2]), 1_296_000, np.inf)
    strength = LinearConstraint([[1, 0, -0.0193, 0], [0, 1, -0.00954, 0]], lb=0)
    result = reach(6059.7143, cost, [Grid(0.0625, 6.1875, 0.0625)] * 2 + [(10, 200)] * 2, [volume, strength])
    assert result.x[:2].tolist() == [0.8125, 0.4375]


def test_a_knapsack_agrees_with_an_exact_solver():
    rng = np.random.default_rng(1)
    weights, worth = rng.integers(5, 60, (3, 25)), rng.integers(10, 70, 25)
    limit = LinearConstraint(weights, ub=weights.sum(axis=1) // 2)
    exact = milp(-worth, constraints=limit, integrality=1, bounds=Bounds(0, 1), options={"mip_rel_gap": 0})
    reach(exact.fun, lambda x: -worth @ x, [(0, 1)] * 25, limit, integrality=True)


@settings(max_examples=8)
@given(st.integers(0, 2**32 - 1))
def test_a_table_of_random_numbers_is_solved_in_fewer_than_twice_its_size(seed):
    cost, load = np.random.default_rng(seed).normal(size=(2, 7, 7, 7))
    light = {"type": "ineq", "fun": lambda x: -load[tuple(x.astype(int))]}
    result = optim.minimize(lambda x: cost[tuple(x.astype(int))], [(0, 6)] * 3, light, integrality=True, rng=0)
    assert result.fun == min(cost[x] for x in itertools.product(range(7), repeat=3) if load[x] <= 0)
    assert result.status == Status.FINISHED and result.nfev < 2 * cost.size


def test_kinks_in_the_objective_and_in_a_constraint():
    rng = np.random.default_rng(2)
    matrix, wanted = rng.normal(size=(20, 5)), 3 * rng.normal(size=20)
    epigraph = np.column_stack([np.vstack([matrix, -matrix]), -np.ones(40)])
    exact = linprog([0] * 5 + [1], epigraph, np.concatenate([wanted, -wanted]), bounds=[(-0.3, 0.3)] * 5 + [(0, None)])
    small = NonlinearConstraint(lambda x: np.abs(x).max(), -np.inf, 0.3)
    reach(exact.fun, lambda x: np.abs(matrix @ x - wanted).max(), [(-5, 4)] * 5, small)


def test_noise_that_differs_on_every_call():
    noise = np.random.default_rng(3)
    disc = {"type": "ineq", "fun": lambda x: 4 - x @ x}
    result = optim.minimize(lambda x: x.sum() + 1e-3 * noise.normal(), [(-3, 5)] * 4, disc, rng=0, max_evaluations=3000)
    assert result.success and result.x.sum() == pytest.approx(-4, abs=5e-3)


@pytest.mark.parametrize("factor", [1e-8, 1e8])
@pytest.mark.parametrize("scaled", range(3))
def test_units_do_not_change_the_point(scaled, factor):
    """Problem 71 of Hock and Schittkowski (1981)."""
    a, b, c = np.where(np.arange(3) == scaled, factor, 1)
    constraints = [
        {"type": "eq", "fun": lambda x: b * (x @ x - 40)},
        {"type": "ineq", "fun": lambda x: c * (x.prod() - 25)},
    ]
    result = optim.minimize(
        lambda x: a * (x[0] * x[3] * x[:3].sum() + x[2]), [(1, 5)] * 4, constraints, rng=0, max_evaluations=700
    )
    assert result.success and result.x == pytest.approx([1, 4.7429996, 3.8211500, 1.3794083], abs=1e-3)
    assert result.maxcv == max(abs(constraints[0]["fun"](result.x)), -constraints[1]["fun"](result.x), 0)


@pytest.mark.parametrize("where", [{"bounds": [(-1e2, 1e2)] * 2}, {"bounds": [(-1e5, 1e5)] * 2}, {"x0": [1e3, 1e3]}])
def test_a_constraint_that_is_tiny_only_near_the_solution(where):
    disc = NonlinearConstraint(lambda x: 1e-8 * (x @ x - 1), -np.inf, 0)
    result = optim.minimize(lambda x: ((x - 1.3) ** 2).sum(), constraints=disc, rng=0, **where)
    assert result.success and result.x == pytest.approx([0.5**0.5] * 2, abs=2e-3) and result.nfev < 20_000
    assert result.fun == pytest.approx(2 * (1.3 - 0.5**0.5) ** 2, rel=1e-5)


def test_a_point_that_is_feasible_only_for_being_in_tiny_units_is_flagged():
    never = NonlinearConstraint(lambda x: 1e-8 * (x[0] + 0.5), 0, 0)
    assert "Scale it up" in optim.minimize(np.sum, [(0, 5)], never, rng=0, max_evaluations=100).message


def test_a_tolerance_that_the_caller_chose_is_taken_in_the_callers_units():
    tiny = {"type": "ineq", "fun": lambda x: 1e-3 * x[0]}
    options = {"feasibility_tolerance": 1e-3}
    assert optim.minimize(lambda x: x[0], [(-9, 9)], tiny, integrality=True, options=options).x == [-1]


@pytest.mark.parametrize(("integrality", "advice"), [(True, "Every allowed point"), (False, "a larger budget")])
def test_a_larger_budget_is_advised_only_where_it_could_help(integrality, advice):
    beyond = {"type": "ineq", "fun": lambda x: x[0] - 20}
    result = optim.minimize(lambda x: x[0], [(0, 9)], beyond, integrality=integrality, rng=0, max_evaluations=300)
    assert not result.success and advice in result.message


def test_the_result_names_the_method_that_found_it(monkeypatch):
    bowl = lambda x: x @ x, [(-1, 2)] * 4
    assert reach(0, *bowl).method == "sqp"
    assert optim.minimize(*bowl, integrality=True).method == "enumeration"
    monkeypatch.setattr(LocalSearch, "step", lambda _, evaluator, rng: evaluator.evaluate(np.ones(4)) is None)
    assert reach(0, *bowl).method == "de"


def test_derivatives_that_are_given_replace_differences():
    result = reach(0, lambda x: (x @ x, 2 * x), [(-1, 2)] * 50, jac=True)
    assert result.nfev < 20


@pytest.mark.parametrize("integrality", [False, True])
def test_an_objective_that_falls_for_ever_is_reported(integrality):
    result = optim.minimize(lambda x: x[0], x0=[0.0], integrality=integrality, rng=0, max_evaluations=5000)
    assert result.status == Status.UNBOUNDED


def test_the_options_of_sqp_choose_that_method():
    default, named = (
        optim.minimize(lambda x: np.sin(5 * x[0]), [(0, 9)], method=method, rng=0, options={"restarts": 2})
        for method in ("auto", "sqp")
    )
    assert (default.method, default.nruns, default.nfev) == ("sqp", 3, named.nfev)


def test_equalities_that_rounding_keeps_from_holding_still_give_the_lowest_point():
    roots = NonlinearConstraint(lambda x: 1e8 * (x**2 - [2, 5, 7]), 0, 0)
    result = optim.minimize(lambda x: x @ [1, -1, 1], [(-3, 4)] * 3, roots, rng=0, max_evaluations=2500)
    assert not result.success and "only rounding" in result.message and 1e-8 < result.maxcv < 1e-5
    assert result.x == pytest.approx(np.sqrt([2, 5, 7]) * [-1, 1, -1])
