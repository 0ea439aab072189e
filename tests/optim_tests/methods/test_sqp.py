import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, linprog, rosen, rosen_der

import optim

LOCAL = {"restarts": 0}


def test_hock_schittkowski_71_in_each_of_scipys_forms():
    def objective(x):
        return x[0] * x[3] * x[:3].sum() + x[2]

    as_dicts = [
        {"type": "ineq", "fun": lambda x, least: x.prod() - least, "args": (25,)},
        {"type": "eq", "fun": lambda x: x @ x - 40, "jac": lambda x: 2 * x},
    ]
    as_object = NonlinearConstraint(lambda x: [x.prod(), x @ x], [25, 40], [np.inf, 40])
    for bounds, constraints in (([(1, 5)] * 4, as_dicts), (Bounds(1, 5), as_object)):
        result = optim.minimize(objective, bounds, constraints, x0=[1, 5, 5, 1], method="sqp", options=LOCAL)
        assert result.success
        assert result.fun == pytest.approx(17.0140173, abs=1e-6)


@pytest.mark.parametrize("jac", [None, rosen_der, True])
def test_rosenbrock_without_bounds(jac):
    fun = (lambda x: (rosen(x), rosen_der(x))) if jac is True else rosen
    result = optim.minimize(fun, x0=[-1.2, 1, -1.2, 1.0], jac=jac, method="sqp", rng=0, options={"restarts": 8})
    assert result.x == pytest.approx(1, abs=1e-3)


@given(st.integers(0, 2**32))
def test_linear_programs_agree_with_highs(seed):
    rng = np.random.default_rng(seed)
    cost, matrix, limits = rng.standard_normal(5), rng.standard_normal((7, 5)), rng.random(7)
    constraint = LinearConstraint(matrix, ub=limits)
    result = optim.minimize(lambda x: cost @ x, [(-3, 3)] * 5, constraint, method="sqp", options=LOCAL)
    assert result.success
    assert result.fun == pytest.approx(linprog(cost, matrix, limits, bounds=(-3, 3)).fun, abs=1e-6)


def test_restarts_leave_a_local_minimum():
    def wavy(x):
        return np.sum(x**2 / 10 - np.cos(2 * x))

    def at_the_floor(so_far):
        return so_far.fun < -2 + 1e-7

    arguments = {"bounds": [(-8, 8)] * 2, "x0": [6.0, 6.0], "method": "sqp", "rng": 0}
    assert optim.minimize(wavy, **arguments, options={"restarts": 100}, callback=at_the_floor).fun == pytest.approx(-2)


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_the_objectives_units_do_not_matter(scale):
    disc = {"type": "ineq", "fun": lambda x: 2 - x @ x}
    result = optim.minimize(lambda x: scale * x.sum(), [(-2, 2)] * 2, disc, x0=[1, 0], method="sqp", options=LOCAL)
    assert result.x == pytest.approx(-1, abs=1e-3)


def test_repeated_equalities_and_a_fixed_variable():
    twice = {"type": "eq", "fun": lambda x: [x[0] + x[1] - 1, 3 * (x[0] + x[1]) - 3]}
    result = optim.minimize(lambda x: x @ x, [(-4, 5), (-5, 9), (2, 2)], twice, method="sqp", options=LOCAL)
    assert result.x == pytest.approx([0.5, 0.5, 2], abs=1e-5)


def test_a_whitener_cures_bad_conditioning():
    factor = np.triu(np.random.default_rng(0).standard_normal((6, 6))) * np.logspace(0, 7, 6)[:, None]
    result = optim.minimize(
        lambda x: np.sum((factor @ (x - 1)) ** 2) / 2,
        x0=np.zeros(6),
        jac=lambda x: factor.T @ (factor @ (x - 1)),
        method="sqp",
        max_evaluations=6,
        options={"whitener": lambda x: np.linalg.inv(factor)},
    )
    assert result.x == pytest.approx(1, abs=1e-6)


def test_an_unbounded_problem_is_no_success():
    result = optim.minimize(lambda x: x[0], x0=[0.0], jac=lambda x: [1.0], method="sqp", options=LOCAL)
    assert (result.success, result.status) == (False, optim.Status.UNBOUNDED)


def test_trial_restarts_end_a_search_only_if_the_first_descent_stands():
    def runs(x0):
        options = {"restarts": 48, "trial_restarts": 16}
        wells = {"fun": lambda x: (x[0] ** 2 - 1) ** 2 + x[0] / 4, "bounds": [(-1.2, 1.2)], "x0": [x0]}
        return optim.minimize(**wells, method="sqp", options=options, rng=0).nruns

    assert (runs(-1.0), runs(1.0)) == (17, 49)
