"""Permutations, counts and assignments, against brute force."""

from concurrent.futures import ThreadPoolExecutor
from itertools import combinations, permutations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, NonlinearConstraint

import optim
from optim import Permutation
from optim._core.problem import Problem
from optim._methods.exchange.linear import FindLinearRows
from optim._methods.exchange.moves import Moves


def assignment(n):
    flow, distance = np.random.default_rng(n).integers(0, 10, (2, n, n))
    orders = np.array(list(permutations(range(n))))
    return flow, distance, (flow * distance[orders[:, :, None], orders[:, None, :]]).sum(axis=(1, 2)).min()


def one_in_each_line(n):
    return np.vstack([np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))])


def covariance(n):
    factors = np.random.default_rng(n).normal(size=(n, 3))
    return factors @ factors.T + np.diag(np.linspace(0.2, 2, n))


def until(goal, budget):
    """Settings for a search that ends at a feasible point as low as `goal`, which the method is not told."""
    return {"rng": 0, "max_evaluations": budget, "callback": lambda best: best.maxcv <= 1e-8 and best.fun <= goal}


@pytest.mark.parametrize("method", ["auto", "de"])
def test_a_quadratic_assignment_as_a_permutation(method):
    flow, distance, optimum = assignment(7)

    def cost(x):
        assert sorted(x) == list(range(7))
        return (flow * distance[np.ix_(x.astype(int), x.astype(int))]).sum()

    goal = optimum * (1 if method == "auto" else 1.05)
    result = optim.minimize(cost, [Permutation(7)], method=method, **until(goal, 1500))
    assert result.success and result.fun <= goal


@pytest.mark.parametrize("as_matrix", [True, False])
def test_a_quadratic_assignment_as_binaries(as_matrix):
    (flow, distance, optimum), lines = assignment(6), one_in_each_line(6)
    costs = np.kron(flow, distance)
    rows = LinearConstraint(lines, 1, 1) if as_matrix else NonlinearConstraint(lambda x: lines @ x, 1, 1)
    result = optim.minimize(lambda x: x @ costs @ x, [(0, 1)] * 36, rows, integrality=1, **until(optimum, 2000))
    assert (result.success, result.fun) == (True, optimum)


def test_the_largest_cut():
    weights = np.triu(np.random.default_rng(0).integers(-3, 6, (16, 16)), 1)
    weights += weights.T
    sides = np.array(list(product((0, 1), repeat=16)))
    optimum = -((sides @ weights) * (1 - sides)).sum(axis=1).max()
    result = optim.minimize(lambda x: -x @ weights @ (1 - x), [(0, 1)] * 16, integrality=1, **until(optimum, 2000))
    assert result.fun == optimum


def test_three_assets_of_twelve_with_their_weights():
    risk, zeros, ones = covariance(12), np.zeros(12), np.ones(12)
    solved = [np.linalg.solve(risk[np.ix_(s, s)], ones[:k]) for k in (1, 2, 3) for s in combinations(range(12), k)]
    rows = [
        LinearConstraint([[*ones, *zeros], [*zeros, *ones]], [1, 0], [1, 3]),
        LinearConstraint(np.hstack([np.eye(12), -np.eye(12)]), ub=0),
    ]
    optimum = min(1 / w.sum() for w in solved if w.min() > 0)
    settings = {"integrality": [*zeros, *ones]} | until(optimum * (1 + 1e-5), 2000)
    result = optim.minimize(lambda x: x[:12] @ risk @ x[:12], [(0, 1)] * 24, rows, **settings)
    assert result.success and result.fun == pytest.approx(optimum, rel=1e-5)


def test_a_permutation_beside_other_variables_and_under_a_constraint():
    weights = np.arange(6.0) ** 2

    def cost(x):
        assert sorted(x[1:7]) == list(range(6))
        return x[1:7] @ weights + (x[0] - x[1] / 10) ** 2 + (x[7] - x[6] - 0.8) ** 2

    late = {"type": "ineq", "fun": lambda x: x[6] - 2}
    best = min(np.dot(order, weights) for order in permutations(range(6)) if order[5] >= 2)
    bounds = [(-1, 1), Permutation(6), optim.Grid(0, 9, 0.4)]
    result = optim.minimize(cost, bounds, late, **until(best + 1e-6, 1500))
    assert result.success and result.fun == pytest.approx(best, abs=1e-6)


def test_few_orders_are_each_tried_once():
    seen = []
    result = optim.minimize(lambda x: seen.append(tuple(x)) or 0.0, [Permutation(4), Permutation(3)])
    wanted = [a + b for a in permutations(range(4)) for b in permutations(range(3))]
    assert sorted(seen[:-1]) == wanted and result.success


def test_workers_do_not_change_an_exchange_search():
    risk, count = covariance(20), LinearConstraint(np.ones(20), 5, 5)
    arguments = {"bounds": [(0, 1)] * 20, "constraints": count, "integrality": 1, "rng": 0, "max_evaluations": 500}
    with ThreadPoolExecutor(2) as threads:
        one, two = (optim.minimize(lambda x: x @ risk @ x, workers=w, **arguments) for w in (1, threads))
    assert (one.x.tolist(), one.nit) == (two.x.tolist(), two.nit)


@given(st.integers(2, 6), st.integers(0, 1000))
def test_a_move_that_reports_no_violation_keeps_the_assignment(n, seed):
    lines = one_in_each_line(n)
    problem = Problem(sum, [(0, 1)] * n * n, LinearConstraint(lines, 1, 1), integrality=True)
    moves = Moves(problem, FindLinearRows(problem).found, seed)
    x, violation = moves.mended(problem.first.x)
    assert violation == 0 and (lines @ x == 1).all()
    for _ in range(5):
        y, violation = moves.neighbour(x)
        assert set(y) == {0, 1} and violation == np.abs(lines @ y - 1).sum()


@given(st.lists(st.floats(-9, 9), min_size=2, max_size=8))
def test_any_start_becomes_the_permutation_of_its_ranks(x0):
    x = Problem(sum, [Permutation(len(x0))], x0=x0).first.x
    assert sorted(x) == list(range(len(x0))) and np.array(x0)[x.argsort()].tolist() == sorted(x0)


def test_a_swap_is_a_permutations_neighbour():
    check = optim.check_local_minimum(lambda x: x @ [3, 1, 2], [0, 1, 2], [Permutation(3)])
    assert not check.is_minimum and check.better.tolist() == [0, 2, 1]


@pytest.mark.parametrize("size", [0, -1, 2.5, "3", None])
def test_a_permutation_needs_a_size(size):
    with pytest.raises((ValueError, TypeError), match="Permutation's size"):
        Permutation(size)


@pytest.mark.parametrize("method", ["sqp", "dlm", "csa", "em"])
def test_other_methods_refuse_a_permutation(method):
    with pytest.raises(ValueError, match=r"cannot take a Permutation; choose from auto, de, exchange$"):
        optim.minimize(sum, [Permutation(3)], method=method)


def test_the_exchange_method_alone_stops_by_itself(monkeypatch):
    monkeypatch.setattr("optim._methods.exchange.method._PATIENCE", 4)  # Each round is thrice as long as the last.
    result = optim.minimize(lambda x: x @ [3, 1, 2, 5, 4], [optim.Permutation(5)], method="exchange", rng=0)
    assert result.x.tolist() == [2, 4, 3, 0, 1] and result.converged and result.status is optim.Status.FINISHED
    with pytest.raises(ValueError, match="needs a Permutation"):
        optim.minimize(sum, [(0, 1)], method="exchange")
