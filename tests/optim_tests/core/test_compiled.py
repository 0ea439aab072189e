"""Problems that numba has compiled keep every promise, although kernels evaluate them without the interpreter."""

from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

import optim
from optim._core.problem import Problem

pytestmark = pytest.mark.parametrize("method", ["lagrangian", "novel", "em", "dlm", "csa", "de"])
BOX = [(-2.0, 3.0)] * 2


@numba.njit
def guarded(x):
    if min(x[0], x[1]) < -2 or max(x[0], x[1]) > 3:
        raise KeyError("outside the box")
    value = (x[0] - 4) ** 2 + (x[1] - 1) ** 2 if x[0] > -1 else np.nan
    x[0] = 99.0
    return value


@numba.njit
def pair(x):
    return x[0] * x[1], x[1]


CONSTRAINTS = [LinearConstraint([[1, 1]], ub=3.5), NonlinearConstraint(pair, [-1, -np.inf], [1, 2])]


def test_the_solution_is_found_without_the_interpreter(method, monkeypatch):
    calls, evaluate = [], Problem.evaluate
    monkeypatch.setattr(Problem, "evaluate", lambda self, x: calls.append(x) or evaluate(self, x))
    result = optim.minimize(guarded, BOX, CONSTRAINTS, method=method, rng=0)
    assert result.success and result.x == pytest.approx([3, 1 / 3], abs=1e-3)
    assert result.status == optim.Status.FINISHED and len(calls) < result.nfev / 10


@pytest.mark.parametrize("budget", [2, 7, 30, 61])
def test_a_budget_buys_the_same_search_as_in_plain_python(method, budget):
    compiled, plain = (
        optim.minimize(fun, BOX, CONSTRAINTS, method=method, rng=0, max_evaluations=budget, options={"cache": False})
        for fun in (guarded, guarded.py_func)
    )
    assert compiled.nfev == plain.nfev <= budget and compiled.x == pytest.approx(plain.x, abs=1e-6)


def test_workers_do_not_change_the_result(method):
    with ThreadPoolExecutor(2) as threads:
        results = [
            optim.minimize(guarded, BOX, CONSTRAINTS, method=method, rng=0, max_evaluations=8000, workers=workers)
            for workers in (1, 2, threads)
        ]
    assert len({(tuple(result.x), result.nfev) for result in results}) == 1


def test_an_exception_arrives(method):
    # The solution is outside the box that `guarded` allows, and so close to it that only kernels go there.
    with pytest.raises(KeyError, match="outside the box"):
        optim.minimize(guarded, [(-2, 3 + 1e-9), (-2, 3)], method=method, rng=0)
