"""Large sparse problems, which the default hands to IPOPT, against answers that are known in closed form."""

import pickle
import subprocess
import sys

import numpy as np
import pytest
import scipy.optimize
from scipy import sparse
from scipy.optimize import LinearConstraint, NonlinearConstraint

import optim
from optim._core.evaluator import Evaluator
from optim._core.problem import Problem
from optim._methods.ipopt import method as ipopt
from optim._methods.ipopt.program import SparseProgram

pytest.importorskip("casadi")

LENGTH = 1.5


def chain(joints=100):
    """Rigid links between hooks that are level and 1 apart, from a straight start. The variables are x, y, x, y..."""
    link = LENGTH / (joints + 1)

    def spans(z):
        return np.diff(np.vstack([[0, 0], z.reshape(-1, 2), [1, 0]]), axis=0)

    def jacobian(z):
        twice, rows, columns = 2 * spans(z), np.arange(2 * joints) // 2, np.arange(2 * joints)
        entries = np.append(twice[:-1], -twice[1:])
        return sparse.csr_matrix((entries, (np.append(rows, rows + 1), np.tile(columns, 2))))

    weights = np.tile([0, link], joints)
    return {
        "fun": lambda z: weights @ z,
        "jac": lambda z: weights,
        "x0": np.column_stack([np.arange(1, joints + 1) / (joints + 1), np.zeros(joints)]).ravel(),
        "constraints": {"type": "eq", "fun": lambda z: (spans(z) ** 2).sum(axis=1) - link**2, "jac": jacobian},
    }


def catenary_energy():
    a = scipy.optimize.brentq(lambda a: 2 * a * np.sinh(0.5 / a) - LENGTH, 0.1, 10)
    return a / 2 * (1 + a * np.sinh(1 / a)) - LENGTH * a * np.cosh(0.5 / a)


def shunting(n=70):
    """Move a unit mass by 1 in a time of 1, from rest to rest. The least integral of the squared force is 12."""
    step = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n))
    mean = abs(step) / 2 / (n - 1)
    ends = sparse.coo_array((np.ones(4), (range(4), [0, n - 1, n, 2 * n - 1])), shape=(4, 3 * n))
    weights = np.append(np.zeros(2 * n), mean.sum(axis=0))
    motion = LinearConstraint(sparse.block_array([[step, -mean, None], [None, step, -mean]]), 0, 0)
    return {
        "fun": lambda z: weights @ z**2,
        "jac": lambda z: 2 * weights * z,
        "x0": np.zeros(3 * n),
        "constraints": [motion, LinearConstraint(ends, [0, 1, 0, 0], [0, 1, 0, 0])],
    }


def test_a_chain_of_2000_variables_hangs_as_a_catenary():
    result = optim.minimize(**chain(1000), rng=0, callback=lambda so_far: so_far.maxcv < 1e-12)
    assert result.success and result.method == "ipopt"
    assert result.fun == pytest.approx(catenary_energy(), rel=2e-5)


def test_newtons_system_is_not_singular_while_the_multipliers_are_zero():
    problem, rng = Problem(**chain()), np.random.default_rng(0)
    program = SparseProgram(Evaluator(problem), np.empty(0, int), None)
    program.find_hessian(problem.sample(rng, 1)[0], rng)
    hessian = np.zeros((200, 200))
    hessian[program.hessian_entries] = program.hessian(problem.first.x, np.ones(1), np.zeros(101))
    assert np.linalg.matrix_rank(hessian) == 200


def test_scipys_call_solves_a_chain_with_no_gradient_and_counts_every_call():
    problem, calls = chain(), []
    energy = problem["fun"]
    problem |= {"fun": lambda z: calls.append(0) or energy(z), "jac": None}
    result = scipy.optimize.minimize(**problem, method=optim.scipy_method, options={"maxiter": 100})
    assert result.success and result.method == "ipopt" and result.nfev == len(calls)
    assert result.fun == pytest.approx(catenary_energy(), rel=1e-3)


@pytest.mark.parametrize("jac", ["function", True, None])
def test_a_control_problem_has_its_known_cost_and_multiplier(jac):
    problem = shunting()
    cost, gradient = problem["fun"], problem["jac"]
    if jac != "function":
        problem |= {"jac": jac, "fun": (lambda z: (cost(z), gradient(z))) if jac else cost}
    result = optim.minimize(**problem, rng=0)
    assert result.method == "ipopt" and result.fun == pytest.approx(12, rel=1e-3)
    # A distance of d costs 12 d^2.
    assert result.multipliers[1][1] == pytest.approx(-24, rel=1e-3) and result.optimality < 1e-6


def test_inequalities_and_bounds_have_multipliers_of_the_right_sign_and_are_never_left():
    def distance(x):
        assert (x <= 0.5).all()
        return ((x - 1) ** 2).sum()

    first_half = LinearConstraint(-sparse.eye_array(100, 200), -0.25, np.inf)
    result = optim.minimize(distance, [(0, 0.5)] * 200, first_half, rng=0)
    assert result.method == "ipopt" and result.x == pytest.approx(np.repeat([0.25, 0.5], 100), abs=1e-6)
    assert result.multipliers[0] == pytest.approx(np.full(100, -1.5), abs=1e-5)
    assert result.bound_multipliers == pytest.approx(np.repeat([0, 1], 100), abs=1e-5)


@pytest.mark.parametrize("has_gradient", [True, False])
@pytest.mark.parametrize("has_jacobian", [True, False])
def test_the_hessian_is_that_of_the_lagrangian_whatever_derivatives_are_given(has_gradient, has_jacobian):
    n, rng = 70, np.random.default_rng(0)
    # A band for the objective, and for the constraint a last variable that meets every other.
    band, arrow = np.diag(rng.uniform(1, 2, n - 3), 3) + np.eye(n), np.zeros((n, n))
    arrow[-1] = rng.uniform(1, 2, n)
    band, arrow = band + band.T, arrow + arrow.T
    row = NonlinearConstraint(lambda x: x @ arrow @ x / 2, 1, np.inf, arrow.dot if has_jacobian else "2-point")
    x = rng.uniform(-1, 1, n)
    problem = Problem(lambda x: x @ band @ x / 2, [(-1, 1)] * n, row, x, band.dot if has_gradient else None)
    program = SparseProgram(Evaluator(problem), np.empty(0, int), None)
    program.find_hessian(x, rng)
    found = np.zeros((n, n))
    x[:2] = -1, 1
    found[program.hessian_entries] = program.hessian(x.copy(), np.array([2.0]), np.array([3.0]))
    assert found == pytest.approx(np.triu(2 * band - 3 * arrow), abs=1e-3)
    assert len(program.hessian_entries[0]) <= 3 * n


def test_a_jacobian_that_gains_entries_is_followed():
    def jacobian(x):
        return sparse.csr_array(np.diag(2 * x.clip(2) - 4))  # It is empty near the start.

    row = NonlinearConstraint(lambda x: (x.clip(2) - 2) ** 2, -np.inf, 1, jacobian)
    result = optim.minimize(lambda x: (x - 5) @ (x - 5), None, row, np.zeros(200), lambda x: 2 * x - 10, rng=0)
    assert result.method == "ipopt" and result.x == pytest.approx(np.full(200, 3), abs=1e-6)


def test_an_exception_passes_through_ipopt_with_the_best_point(capfd):
    problem, calls = chain(), []
    energy = problem["fun"]

    def failing(z):
        calls.append(0)
        if len(calls) > 15:
            raise RuntimeError("the mesh failed")
        return energy(z)

    with pytest.raises(RuntimeError, match="mesh") as caught:
        optim.minimize(**problem | {"fun": failing}, rng=0)
    assert caught.value.optim_result.x.shape == (200,) and len(calls) == 16
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("change", [{"max_evaluations": 15}, {"max_evaluations": 1500, "jac": None}])
def test_a_budget_ends_a_solve(change):
    result = optim.minimize(**chain() | change, rng=0)
    assert result.status is optim.Status.MAX_EVALUATIONS and result.nfev <= change["max_evaluations"]


def test_a_wrong_sparse_jacobian_is_named():
    row = NonlinearConstraint(lambda x: x**2, -np.inf, 4, lambda x: sparse.diags_array(3 * x))
    result = optim.minimize(lambda x: (x - 1) @ (x - 1), None, row, np.zeros(200), rng=0)
    assert "Check the jac of constraint 0" in result.message


def test_what_counts_as_sparse():
    def counts(matrix, **more):
        return ipopt.is_sparse(Problem(sum, [(0, 1)] * matrix.shape[1], LinearConstraint(matrix, 0, 1), **more))

    assert counts(sparse.eye_array(200)) and counts(np.eye(500))
    assert not counts(sparse.eye_array(199)) and not counts(np.eye(499)) and not counts(np.ones((500, 500)))
    assert not counts(sparse.eye_array(200), integrality=True)


def test_ipopt_can_be_named_for_a_small_problem():
    disc = {"type": "ineq", "fun": lambda x: 2 - x @ x}
    result = optim.minimize(sum, [(-2, 2)] * 2, disc, method="ipopt", rng=0)
    assert result.converged and result.method == "ipopt" and result.x == pytest.approx([-1, -1], abs=1e-6)


def test_a_solve_can_go_to_a_worker():
    from optim._methods.ipopt.descent import DetectStructure, SparseDescent

    problem, detection, rng = Problem(**shunting()), DetectStructure(), np.random.default_rng(0)
    detection.step(Evaluator(problem), rng)
    run = pickle.loads(pickle.dumps(SparseDescent(problem.first.x, 10, detection.structure)))
    run.step(Evaluator(problem), rng)
    assert pickle.loads(pickle.dumps(run)).end.fun == pytest.approx(12, rel=1e-3)


def test_without_the_extra_a_warning_names_it_and_the_dense_search_runs(monkeypatch):
    monkeypatch.setattr(ipopt, "find_spec", lambda name: None)
    with pytest.warns(UserWarning, match="210 variables.*the sparse extra") as caught:
        result = optim.minimize(**shunting(), rng=0, callback=lambda so_far: so_far.maxcv < 1e-9 and so_far.fun < 12.1)
    assert caught[0].filename == __file__
    assert result.method == "sqp" and result.fun == pytest.approx(12, rel=1e-2)


def test_other_problems_do_not_load_casadi():
    code = "import sys, optim._api.minimize; sys.exit('casadi' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
