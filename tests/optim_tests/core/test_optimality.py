"""Lagrange multipliers, first-order optimality, and the check of the user's derivatives."""

import numpy as np
import pytest
import scipy.optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import optim
from optim._core import optimality

BOX = [(-3.0, 3.0)] * 2
ONCE = {"method": "sqp", "options": {"restarts": 0}}


def hs71(x):
    return x[0] * x[3] * x[:3].sum() + x[2]


@pytest.mark.parametrize("settings", [{"max_evaluations": 300}, {"time_limit": 1e3, **ONCE}, {"method": "lagrangian"}])
def test_hock_and_schittkowskis_problem_71_has_its_known_multipliers(settings):
    rows = [{"type": "ineq", "fun": lambda x: x.prod() - 25}, NonlinearConstraint(lambda x: x @ x, 40, 40)]
    result = optim.minimize(hs71, [(1, 5)] * 4, rows, [1, 5, 5, 1], rng=0, **settings)
    assert np.concatenate(result.multipliers) == pytest.approx([-0.55229366, 0.16146856], abs=1e-4)
    assert result.bound_multipliers == pytest.approx([-1.08787121, 0, 0, 0], abs=1e-4)
    assert result.optimality < 1e-3 and result.nfev <= settings.get("max_evaluations", np.inf)


@pytest.mark.parametrize("large", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_they_are_those_of_trust_constr(seed, large, monkeypatch):
    monkeypatch.setattr(optimality, "_LARGE", 0 if large else np.inf)
    rng = np.random.default_rng(seed)
    centre, matrix = 2 * rng.standard_normal(6), rng.standard_normal((4, 6))
    problem = {
        "fun": lambda x: ((x - centre) ** 2).sum(),
        "jac": lambda x: 2 * (x - centre),
        "x0": np.zeros(6),
        "bounds": Bounds(-np.ones(6), np.ones(6)),
        "constraints": [
            LinearConstraint(matrix, [-0.5, -0.5, 0.1, -np.inf], [0.5, 0.5, 0.1, 0.3]),
            NonlinearConstraint(lambda x: x @ x, -np.inf, 3, jac=lambda x: 2 * x, hess=lambda x, v: 2 * v * np.eye(6)),
        ],
    }
    tight = {"gtol": 1e-12, "barrier_tol": 1e-12, "initial_barrier_parameter": 1e-7}
    theirs = scipy.optimize.minimize(**problem, hess=lambda x: 2 * np.eye(6), method="trust-constr", options=tight)
    ours = scipy.optimize.minimize(**problem, method=optim.scipy_method, options={"maxfev": 60})
    for mine, other in zip(ours.v, theirs.v, strict=True):
        assert mine == pytest.approx(other, abs=1e-3)


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e6])
def test_they_are_in_the_callers_units(unit):
    disc = NonlinearConstraint(lambda x: unit * (x @ x), -np.inf, 2 * unit)
    result = optim.minimize(sum, BOX, disc, rng=0, max_evaluations=200)
    assert result.multipliers[0] == pytest.approx([0.5 / unit], rel=1e-4)


def test_redundant_constraints_get_multipliers_of_the_right_sign():
    rows = LinearConstraint([[1, 0], [0, 1], [-1, 1]], lb=0)
    result = optim.minimize(lambda x: 5 * x[0] + 0.1 * x[1], BOX, rows, **ONCE)
    assert result.optimality < 1e-6 and result.multipliers[0].max() <= 0


def test_a_point_that_is_no_minimum_says_so_and_some_problems_have_none():
    cut = {"method": "sqp", "options": {"restarts": 0, "max_iterations": 2}}
    result = optim.minimize(scipy.optimize.rosen, x0=[-1.2, 1], **cut)
    assert result.optimality == pytest.approx(np.abs(scipy.optimize.rosen_der(result.x)).max(), rel=1e-5)
    assert result.multipliers == ()
    for settings in ({"integrality": 1}, {"options": {"multipliers": False}}, {"method": "de"}):
        assert optim.minimize(sum, BOX, max_evaluations=90, **settings).optimality is None


@pytest.mark.parametrize("settings", [ONCE, {"method": "sqp", "max_evaluations": 99}, {"max_evaluations": 99}])
@pytest.mark.parametrize("factors", [(-1, -1), (1, -1), (0, 0)])
def test_a_wrong_gradient_is_named(settings, factors):
    result = optim.minimize(lambda x: (x - 1) @ (x - 1), BOX, jac=lambda x: 2 * (x - 1) * factors, rng=0, **settings)
    assert "Check jac" in result.message and result.optimality is None


def test_a_wrong_jacobian_is_named_and_a_kink_is_not():
    rows = [LinearConstraint([[1, 0]], ub=2), {"type": "ineq", "fun": lambda x: 2 - x @ x, "jac": lambda x: 2 * x}]
    assert "jac of constraint 1" in optim.minimize(sum, BOX, rows, [0.5, 0.2], **ONCE).message
    assert "Check" not in optim.minimize(lambda x: abs(x - 1).sum(), BOX, jac=lambda x: np.sign(x - 1), **ONCE).message


@pytest.mark.parametrize("spare", [sum, lambda x: np.nan])
def test_a_value_with_no_limit_takes_no_part_in_the_check_of_derivatives(spare):
    rows = NonlinearConstraint(lambda x: [x @ x, spare(x)], -np.inf, [1, np.inf], jac=lambda x: [2 * x, [0, 0]])
    assert optim.minimize(sum, BOX, rows, jac=np.ones_like, **ONCE).optimality < 1e-4
    assert "Check jac" in optim.minimize(sum, BOX, rows, jac=lambda x: -np.ones(2), **ONCE).message


@pytest.mark.parametrize("method", ["auto", "sqp"])
def test_an_inequality_that_holds_by_an_infinite_margin_does_not_hide_the_gradient(method):
    always = {"type": "ineq", "fun": lambda x: np.inf}
    result = optim.minimize(lambda x: (x - 1) @ (x - 1), BOX, always, method=method, rng=0, max_evaluations=40)
    assert result.x == pytest.approx([1, 1], abs=1e-6) and result.optimality < 1e-6
