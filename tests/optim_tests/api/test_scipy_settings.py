"""SciPy's settings mean what they do in SciPy, and the verdict is right at the edges."""

import math

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import optim
from optim import Status
from optim.extension import Evaluator, Problem

BOX = [(-2.0, 2.0)] * 2


def in_disc(x):
    return x[0] + 2 * x[1] + 0 * math.sqrt(1 - x @ x)


@pytest.mark.parametrize("jac", [None, "3-point", "cs"])
@pytest.mark.parametrize("method", ["auto", "sqp"])
def test_keep_feasible_still_finds_an_optimum_on_the_edge(method, jac):
    def corner(x):
        assert x.real.sum() <= 1 and x[0].real <= x[1].real
        return (x[0] - 2) ** 2 + (x[1] - 1) ** 2 + x[2]

    def disc(x):
        assert x.real @ x.real <= 1
        return x[0] + 2 * x[1]

    settings = {"method": method, "jac": jac, "rng": 0, "max_evaluations": 150}
    rows = LinearConstraint([[1, 1, 1], [1, -1, 0]], ub=[1, 0], keep_feasible=True)
    assert optim.minimize(corner, [(0, 3)] * 3, rows, **settings).fun == pytest.approx(2.5, abs=1e-6)
    ball = NonlinearConstraint(lambda x: x @ x, -np.inf, 1, keep_feasible=True)
    assert optim.minimize(disc, BOX, ball, x0=[2, 2], **settings).fun == pytest.approx(-(5**0.5), abs=1e-6)


@pytest.mark.parametrize("method", ["de", "dlm", "csa", "em"])
def test_keep_feasible_without_derivatives(method):
    ball = NonlinearConstraint(lambda x: x @ x, -np.inf, 1, keep_feasible=True)
    result = optim.minimize(in_disc, BOX, ball, method=method, rng=0, max_evaluations=1500)
    assert result.success and result.fun < -2


def test_keep_feasible_is_for_each_inequality_alone_and_may_be_out_of_reach():
    some = NonlinearConstraint(lambda x: x, [0, 0.5], [np.inf, 0.5], keep_feasible=True)
    result = optim.minimize(lambda x: math.sqrt(x[0]) + x[1], BOX, some, rng=0, max_evaluations=200)
    assert result.x == pytest.approx([0, 0.5], abs=1e-7)
    beyond = LinearConstraint([[1, 0]], lb=3, keep_feasible=True)
    result = optim.minimize(lambda x: 1 / 0, BOX, beyond, rng=0, max_evaluations=50)
    assert not result.success and "keep_feasible" in result.message


def test_a_method_warns_of_what_it_cannot_honour():
    row = LinearConstraint([[1, 1]], lb=0, keep_feasible=True)
    with pytest.warns(RuntimeWarning, match="ignores keep_feasible"):
        optim.minimize(sum, BOX, row, method="lagrangian", max_evaluations=9)
    with pytest.warns(RuntimeWarning, match="ignores jac='3-point'"):
        optim.minimize(sum, BOX, jac="3-point", method="de", max_evaluations=9)


@pytest.mark.parametrize(("scheme", "error", "cost"), [("2-point", 1e-6, 3), ("3-point", 1e-9, 6), ("cs", 1e-15, 3)])
def test_each_scheme_has_its_own_accuracy_even_at_the_bounds(scheme, error, cost):
    x = np.array([0.0, 0.4, 1.0])
    row = NonlinearConstraint(np.sin, -np.inf, 2, jac=scheme)
    problem = Problem(lambda x: np.exp(2 * x).sum(), [(0, 1)] * 3, row, x, scheme)
    evaluator = Evaluator(problem)
    gradient, jacobian = evaluator.derivatives(problem.first)
    assert gradient == pytest.approx(2 * np.exp(2 * x), rel=error, abs=0)
    assert jacobian == pytest.approx(np.diag(np.cos(x)), abs=error) and evaluator.count == cost


def test_complex_steps_refuse_a_function_that_drops_them():
    with pytest.raises(ValueError, match="complex value"):
        optim.minimize(lambda x: abs(x[0]), BOX, jac="cs")


@pytest.mark.parametrize(("answer", "stops"), [(True, True), (np.True_, True), (False, False), (7, False)])
def test_a_callback_stops_the_search_by_returning_true(answer, stops):
    result = optim.minimize(sum, BOX, callback=lambda _: answer, max_evaluations=60)
    assert (result.status == Status.CALLBACK) == stops


@pytest.mark.parametrize("method", ["auto", "sqp", "de"])
@pytest.mark.parametrize("sign", [1, -1])
def test_nothing_is_unbounded_within_bounds(method, sign):
    bounds = [sorted([sign * 1e29, sign * 1e31])]
    result = optim.minimize(lambda x: (sign * x[0] / 2e30 - 1) ** 2, bounds, method=method, rng=0)
    assert (result.status, result.success) == (Status.FINISHED, True) and result.fun < 1e-8


def test_a_large_start_is_no_runaway():
    result = optim.minimize(lambda x: (x[0] / 2e40 - 1) ** 2, x0=[1e40], rng=0, max_evaluations=100)
    assert result.success and result.fun < 1e-8


@pytest.mark.parametrize("size", [1e-12, 1e-9])
def test_a_tiny_constraint_that_cannot_be_zero_does_not_hide_the_lowest_feasible_point(size):
    seen = []

    def bowl(x):
        seen.append(((x - 0.3) ** 2).sum())
        return seen[-1]

    tiny = NonlinearConstraint(lambda x: size * (1 + x[0]), 0, 0)
    result = optim.minimize(bowl, [(0, 1)] * 2, tiny, rng=0, max_evaluations=500)
    assert result.success and result.fun == min(seen) == result.history[-1].fun and "tiny" in result.message
