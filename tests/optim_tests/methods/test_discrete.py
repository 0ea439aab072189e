"""DLM-General and CSA: published optima, each strategy's effect, and the rules for how long they run."""

import functools
import itertools
import tracemalloc

import numba
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import optim
from optim import Status, benchmarks

UNAIDED_DLM = {"refine": False, "repair": False, "settle": False}


@functools.cache
def solve(name, method, seed=0, budget=None, **options):
    problem = benchmarks.get(name)
    result = optim.minimize(
        problem.fun, problem.bounds, problem.constraints, method=method, rng=seed, max_evaluations=budget,
        options=options,
    )  # fmt: skip
    return result, (result.fun - problem.optimum) / abs(problem.optimum) if result.success else np.inf


@numba.njit
def slope(x):
    return x[0] + 2 * x[1] + 3 * x[2]


@numba.njit
def sphere(x):
    return x[0] ** 2 + x[1] ** 2 + x[2] ** 2


@pytest.mark.parametrize(
    ("method", "name"), [("csa", "2.6"), ("dlm", "2.6/discrete"), ("csa", "4.7/mixed"), ("dlm", "4.7/mixed")]
)
def test_the_defaults_stop_by_themselves_at_published_optima(method, name):
    result, gap = solve(name, method)
    assert result.status == Status.FINISHED and result.method == method and gap < 1e-3


def distance_on_a_sphere(method, **options):
    """The median over three seeds of how far the objective ends above its least value, -14."""
    equality, options = NonlinearConstraint(sphere, 14, 14), {"restarts": 2} | options
    results = [optim.minimize(slope, [(-5, 9)] * 3, equality, method=method, rng=i, options=options) for i in range(3)]
    return np.median([result.fun + 14 if result.success else np.inf for result in results])


def test_dlm_follows_an_exact_equality_to_the_optimum():
    assert distance_on_a_sphere("dlm") < 1e-6


def test_without_repair_relaxing_an_equality_is_what_finds_the_optimum():
    options = UNAIDED_DLM | {"range_factor": 1.15, "widen_at": 8}
    assert distance_on_a_sphere("dlm", **options) < min(0.05, distance_on_a_sphere("dlm", relax=False, **options))


def test_dlm_restarts_within_a_small_budget_and_finds_the_largest_cut():
    weights = np.triu(np.random.default_rng(0).integers(-9, 10, (14, 14)), 1)

    def minus_cut(x):
        return -(weights * (x[:, None] != x)).sum()

    sides = np.array(list(itertools.product([0, 1], repeat=14)))
    cuts = (weights * (sides[:, :, None] != sides[:, None])).sum(axis=(1, 2))
    result = optim.minimize(
        minus_cut, [(0, 1)] * 14, integrality=True, method="dlm", rng=0, max_evaluations=5000,
        callback=lambda so_far: so_far.nruns > 5 and so_far.fun == -cuts.max(),
    )  # fmt: skip
    assert result.nruns > 5 and result.fun == -cuts.max()


@pytest.mark.parametrize("method", ["dlm", "csa"])
def test_a_process_with_binary_choices_and_equalities_is_solved(method):
    """Example 1 of Kocis and Grossmann (1988), whose optimum is 7.66718."""
    balances = NonlinearConstraint(lambda x: [x[0] ** 2 + x[2], x[1] ** 1.5 + 1.5 * x[3]], [1.25, 3], [1.25, 3])
    limits = LinearConstraint([[1, 0, 1, 0, 0], [0, 1.333, 0, 1, 0], [0, 0, -1, -1, 1]], ub=[1.6, 3, 0])
    result = optim.minimize(
        lambda x: x @ [2, 3, 1.5, 2, -0.5], [(0, 10)] * 2 + [(0, 1)] * 3, [balances, limits],
        integrality=[0, 0, 1, 1, 1], method=method, rng=0, max_evaluations=6000,
        callback=lambda so_far: so_far.maxcv <= 1e-8 and so_far.fun < 7.66718 + 1e-4,
    )  # fmt: skip
    assert result.success and result.fun == pytest.approx(7.66718, abs=1e-4)


def test_annealing_leaves_the_infeasible_corner_of_g3():
    assert solve("thesis-g3", "csa", anytime=False, trials=2000)[1] < 0.01


@pytest.mark.parametrize("relax", [False, True])
def test_annealing_follows_an_exact_equality_to_the_optimum(relax):
    assert distance_on_a_sphere("csa", relax=relax) < 0.005


def test_annealing_begins_hot_enough_to_cross_a_gentle_hill_when_nothing_is_violated():
    @numba.njit
    def two_valleys(x):
        return (x[0] ** 2 - 1) ** 2 + 0.1 * x[0]

    # Uniform moves have no long tail with which to jump the hill.
    options = {"neighbourhood": "uniform", "anytime": False}
    ends = [optim.minimize(two_valleys, [(-1.2, 1.2)], x0=[1], method="csa", rng=i, options=options) for i in range(3)]
    assert [result.x[0] for result in ends] == pytest.approx([min(np.roots([4, 0, -4, 0.1]))] * 3, abs=1e-4)


@pytest.mark.parametrize("method", ["dlm", "csa"])
@pytest.mark.parametrize("budget", [None, 100_000])
def test_an_objective_that_falls_for_ever_is_reported(method, budget):
    result = optim.minimize(slope, x0=np.zeros(3), method=method, rng=0, max_evaluations=budget)
    assert result.status == Status.UNBOUNDED


@pytest.mark.parametrize(
    ("method", "option"),
    [
        *[("dlm", {name: False}) for name in ("adaptive", "relax", "deepening", "scale", "refine", "repair")],
        ("dlm", {"settle": True}),
        *[("csa", {name: False}) for name in ("scale", "repair", "quench")],
        *[("dlm", option) for option in ({"queue": 0}, {"range_factor": 1}, {"tighten": 1.5}, {"weight": 1})],
        *[(method, {"neighbourhood": kind}) for method in ("dlm", "csa") for kind in ("gaussian", "uniform")],
        *[("csa", option) for option in ({"anytime": False}, {"temperature": 5}, {"cooling": 0.5}, {"relax": True})],
    ],
)
def test_each_strategy_changes_the_search(method, option):
    brief = {"restarts": 3} | ({"iterations": 1000, "settle": False} if method == "dlm" else {"trials": 100})
    usual, changed = (solve("4.7/mixed", method, **brief | more)[0] for more in ({}, option))
    assert (usual.nfev, usual.fun) != (changed.nfev, changed.fun)


def test_restarts_double_in_length_after_every_third():
    result, _ = solve("2.6", "dlm", iterations=20, restarts=6, scale=False, multipliers=False, **UNAIDED_DLM)
    random_starts, ends = 6, 2  # The first point, and the final check.
    assert result.nfev == 10 * 20 * (1 + 1 + 1 + 2 + 2 + 2 + 4) + random_starts + ends


@pytest.mark.parametrize(("limit", "restarts"), [(1, 3), (-1, 6)])
def test_the_stopping_rule_waits_longer_for_feasibility(limit, restarts):
    constant = {"type": "ineq", "fun": lambda x: limit}
    result = optim.minimize(lambda x: 0.0, [(0, 1)], constant, method="dlm", rng=0, options={"iterations": 5})
    assert result.nruns == restarts


def test_annealing_climbs_out_of_a_deep_hole_in_the_infeasible_region():
    problem = benchmarks.get("g08")
    options = {"anytime": False, "trials": 400}
    assert problem.reached(
        optim.minimize(problem.fun, problem.bounds, problem.constraints, method="csa", rng=0, options=options)
    )


def test_a_walk_that_freezes_on_a_lower_peak_returns_to_the_best_that_it_passed():
    def gaps(revisit):
        return [solve("thesis-g8", "csa", seed, restarts=0, trials=100, revisit=revisit)[1] for seed in range(8)]

    pairs = np.array([gaps(True), gaps(False)])
    assert (pairs[0] <= pairs[1]).all() and (pairs[0] < 1e-4).sum() > (pairs[1] < 1e-4).sum()


def test_annealing_fits_its_schedule_to_a_small_budget():
    assert solve("2.6", "csa", budget=15_000, anytime=False)[1] < 0.3


@pytest.mark.parametrize(("method", "budget"), [("dlm", 200_000), ("csa", 100_000)])
def test_nothing_is_kept_for_each_evaluation(method, budget):
    solve("2.6", method, budget=10)
    tracemalloc.start()
    result, _ = solve("2.6", method, budget=budget)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # numba keeps a little of each generator that it is passed, and DLM makes hundreds of runs here.
    assert peak < 4 * result.nfev  # Less than half a number for each.


@pytest.mark.parametrize(
    ("method", "option"),
    [
        ("dlm", {"neighbourhood": "square"}),
        ("dlm", {"tighten": 1}),
        ("dlm", {"range_factor": 0.5}),
        ("dlm", {"queue": 10**9}),
        ("dlm", {"relax": "no"}),
        ("csa", {"cooling": 1}),
        ("csa", {"temperature": 0}),
        ("csa", {"trials": 0}),
        ("de", {"population": 2}),
    ],
)
def test_bad_options_are_errors(method, option):
    with pytest.raises(ValueError, match=next(iter(option))):
        optim.minimize(slope, [(0, 1)] * 3, method=method, options=option)
