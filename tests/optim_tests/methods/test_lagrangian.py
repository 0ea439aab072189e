"""The Lagrangian search and Novel, against the papers' equations, SciPy's LSODA and known solutions."""

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import LinearConstraint, NonlinearConstraint, lsq_linear

import optim
import optim.benchmarks
from optim._methods.lagrangian.terms import EQUALITY, MAXQ, SLACK, term
from optim._methods.lagrangian.trace import promising, trace

FORMS = ["slack", "maxq"]


def printed_term(kind, g, m):
    """Equations 8 and 15 to 17, as printed."""
    if kind == SLACK:
        return max(0, m + g) ** 2 - m**2
    p = g if kind == EQUALITY else max(0, g) ** (2.5 / (1 + 0.25**g))
    return m * p + p**2


def slope(function, at):
    return (function(at + 1e-6) - function(at - 1e-6)) / 2e-6


@given(st.sampled_from([EQUALITY, SLACK, MAXQ]), st.floats(-3, 3).filter(lambda g: abs(g) > 0.01), st.floats(0, 3))
def test_each_term_has_the_derivatives_of_its_printed_formula(kind, g, m):
    expected = printed_term(kind, g, m), slope(lambda g: printed_term(kind, g, m), g)
    expected += (slope(lambda m: printed_term(kind, g, m), m),)
    assert term(kind, g, m)[:3] == pytest.approx(expected, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize(("form", "kind"), [("slack", SLACK), ("maxq", MAXQ)])
def test_the_trajectory_is_the_one_that_lsoda_finds(form, kind):
    def f(x):
        return (x[0] - 2) ** 2 + x[0] * x[1] + x[1] ** 2

    def g(x):
        return x @ x - 1

    def h(x):
        return x[0] - x[1] - 0.5

    def lagrangian(y):
        return 0.3 * f(y[:2]) + printed_term(EQUALITY, h(y[:2]), y[2]) + printed_term(kind, g(y[:2]), y[3])

    def rate(_, y):
        return [
            sign * slope(lambda t, e=e: lagrangian(y + t * e), 0)
            for sign, e in zip([-1, -1, 1, 1], np.eye(4), strict=True)
        ]

    peer = solve_ivp(rate, (0, 5), [0, 0, 0, 0], "LSODA", np.arange(1, 11) / 2, rtol=1e-8, atol=1e-9).y[:2].T
    options = {"inequalities": form, "weight": 0.3, "adaptive": False, "scale": False, "interval": 0.5}
    path = optim.minimize(
        f, None, [NonlinearConstraint(g, -np.inf, 0), NonlinearConstraint(h, 0, 0)], x0=[0, 0], method="lagrangian",
        options=options | {"accuracy": 1e-4, "max_iterations": 10, "trajectory": True},
    ).trajectory  # fmt: skip
    assert path.ending == "max_iterations"
    assert path.fun == pytest.approx([f(x) for x in peer], abs=1e-3)
    assert path.maxcv == pytest.approx([max(g(x), abs(h(x))) for x in peer], abs=1e-3)


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=15)
@given(seed=st.integers(0, 10**6), as_rows=st.booleans(), units=st.sampled_from([1e-4, 1, 1e4]))
def test_bounded_least_squares_in_any_units(form, seed, as_rows, units):
    rng = np.random.default_rng(seed)
    matrix, goal = rng.standard_normal((6, 3)), 3 * rng.standard_normal(6)
    result = optim.minimize(
        lambda x: units * np.sum((matrix @ x - goal) ** 2),
        [(-3, 3) if as_rows else (-1, 1)] * 3,
        [LinearConstraint(np.eye(3), -1, 1)] * as_rows,
        jac=lambda x: 2 * units * (matrix @ x - goal) @ matrix,
        method="lagrangian",
        options={"inequalities": form},
    )
    assert result.success and result.fun / units == pytest.approx(
        2 * lsq_linear(matrix, goal, (-1, 1), "bvls").cost, 1e-5
    )


def on_problem_2_3(**options):
    problem = optim.benchmarks.get("2.3")
    constraints = [*problem.constraints, LinearConstraint(np.eye(13), 0, 1)]
    options |= {"scale": False, "interval": 1, "accuracy": 1e-3, "trajectory": True}
    return optim.minimize(problem.fun, None, constraints, x0=[0.5] * 13, method="lagrangian", options=options)


def test_static_weights_diverge_oscillate_and_converge():
    results = [on_problem_2_3(weight=w, adaptive=False, max_iterations=200) for w in (1, 1 / 3, 1 / 10)]
    diverging, oscillating, converging = (result.trajectory for result in results)
    assert (diverging.ending, oscillating.ending, converging.ending) == ("diverged", "max_iterations", "converged")
    assert np.ptp(oscillating.fun[-50:]) > 1 and 0.1 < oscillating.maxcv[-50:].max() < 10
    assert set(oscillating.weight) == {1 / 3}
    figure = optim.plot_trajectory(*results, labels=["$", "b", "c"])
    figure.canvas.draw()
    assert figure.axes[1].lines[0].get_ydata().tolist() == oscillating.fun.tolist()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("weight", [1e-5, 1 / 3, 10])
def test_adaptive_weights_converge(form, weight):
    path = on_problem_2_3(inequalities=form, weight=weight).trajectory
    assert path.ending == "converged" and path.fun[-1] <= -11.2499 and path.maxcv[-1] < 1e-8
    assert (path.weight.max() > weight) == (weight == 1e-5) and len(path.fun) < 300


def test_the_published_rule_halves_an_oscillating_weight_after_two_windows():
    path = on_problem_2_3(weight=1 / 3, rules="published", max_iterations=250).trajectory
    assert path.weight.tolist() == [1 / 3] * 200 + [1 / 6] * 50


@pytest.mark.parametrize(
    ("slope", "exponent"),
    [(1e-2, -6), (1e-2, -3), (1e-2, -1), (1e-2, 2), (1, -5), (1, -2), (1, 1), (100, -6), (100, -4), (100, 0), (100, 2)],
)
def test_our_rule_settles_whatever_the_first_weight_and_the_rows_slope(slope, exponent):
    """With a small slope the flow rings for thousands of iterations, at any static weight below about 0.01."""
    options = {"weight": 10.0**exponent, "scale": False, "interval": 1, "max_iterations": 400, "trajectory": True}
    row = LinearConstraint([[slope, slope]], slope, slope)
    result = optim.minimize(
        lambda x: x @ x, None, row, x0=[3, -1], jac=lambda x: 2 * x, method="lagrangian", options=options
    )
    assert result.trajectory.ending == "converged" and result.x == pytest.approx([0.5, 0.5], abs=1e-4)


def test_adaptation_makes_maxq_fifty_times_quicker():
    limit = 50 * len(on_problem_2_3(inequalities="maxq", weight=0.1, rules="published").trajectory.fun)
    static = on_problem_2_3(inequalities="maxq", weight=0.1, adaptive=False, max_iterations=limit)
    assert static.trajectory.ending == "max_iterations"


@pytest.mark.parametrize(("slope", "weight"), [(3.0, 1 / 18), (200.0, 1 / 80_000), (0.0, 1 / 2)])
def test_a_trial_sets_the_weight_at_which_the_objective_falls_at_a_unit_rate(slope, weight):
    """On a plane, f falls at w times the squared gradient. Where it is level, the first step's weight stays."""
    options = {"trial_time": 1e-3, "scale": False, "interval": 1e-3, "max_iterations": 1, "trajectory": True}
    result = optim.minimize(lambda x: slope * x.sum(), [(-1, 1)] * 2, x0=[0, 0], method="lagrangian", options=options)
    assert result.trajectory.weight[0] == pytest.approx(weight, rel=1e-4)


def test_given_derivatives_spare_the_differences():
    def solve(**jac):
        return optim.minimize(lambda x: np.sum((x - 0.3) ** 2), [(0, 1)] * 9, method="lagrangian", **jac)

    assert solve(jac=lambda x: 2 * (x - 0.3)).nfev < solve().nfev / 5


def test_an_objective_without_a_floor_is_no_success():
    assert not optim.minimize(lambda x: -x @ x, x0=[1.0], method="lagrangian").success


def test_the_trace_fills_the_box():
    cells = np.floor((trace(np.arange(0, 2000, 0.05), 3) + 1) * 2.999).astype(int)
    assert len(np.unique(cells, axis=0)) == 6**3


def test_starts_are_the_lowest_local_minima():
    assert promising(np.array([4.0, 5, 1, 1, 2, 6, 3, 7, 0]), 3) == [8, 2, 6]


@numba.njit
def two_wells(x):
    return (x[0] ** 2 - 4) ** 2 + x[0] + x[1] ** 2


def test_novel_leaves_the_basin_that_holds_a_descent():
    def solve(method, **options):
        return optim.minimize(two_wells, x0=[2, 0], method=method, rng=0, options=options)

    assert solve("lagrangian").x[0] > 0 and solve("novel", search_range=0.5, descents=12).x[0] > 0
    assert solve("novel", search_range=[5, 1], descents=12).x[0] < 0
    assert solve("novel", search_range=5, descents=0).nruns == 1


@pytest.mark.parametrize("form", FORMS)
def test_novel_reaches_the_optimum_of_problem_2_3(form):
    problem = optim.benchmarks.get("2.3")
    arguments = problem.fun, problem.bounds, problem.constraints
    options = {"inequalities": form, "trajectory": True, "descents": 48}
    result = optim.minimize(*arguments, method="novel", rng=0, options=options)
    assert problem.reached(result) and result.trajectory.fun[-1] == pytest.approx(-15)


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("lagrangian", {"inequalities": "barrier"}, "slack, maxq"),
        ("lagrangian", {"weight": 0}, "weight"),
        ("lagrangian", {"adaptive": "no"}, "True or False"),
        ("lagrangian", {"rules": "brisk"}, "balanced, published"),
        ("novel", {}, "search_range"),
        ("novel", {"search_range": [1, 2, 3]}, "2 of them"),
        ("em", {}, "finite bounds"),
        ("em", {"population": 1}, "population"),
    ],
)
def test_bad_options_are_errors(method, options, message):
    with pytest.raises(ValueError, match=message):
        optim.minimize(two_wells, x0=[2, 0], method=method, options=options)


def test_a_plot_needs_a_trajectory():
    with pytest.raises(ValueError, match="trajectory"):
        optim.plot_trajectory(optim.minimize(two_wells, x0=[2, 0], method="lagrangian"))
