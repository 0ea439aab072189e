"""No point is evaluated twice, and an exception loses nothing."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import optim
from optim import Status
from optim._core.cache import PointCache

LOAD = {"type": "ineq", "fun": lambda x: 3 - (np.arange(1, 6) / x).sum()}


class Counted:
    def __init__(self, fun):
        self.fun, self.seen = fun, []

    def __call__(self, x):
        self.seen.append(tuple(x))
        return self.fun(x)


@pytest.mark.parametrize("method", ["auto", "de", "dlm", "csa"])
def test_only_the_final_check_repeats_a_point_and_the_budget_buys_new_ones(method):
    counts = {}
    for cache in (True, False):
        weight = Counted(sum)
        settings = {"method": method, "rng": 0, "max_evaluations": 600, "options": {"cache": cache}}
        result = optim.minimize(weight, [(1, 9)] * 5, LOAD, integrality=1, **settings)
        assert result.nfev == len(weight.seen) <= 600
        counts[cache] = len(set(weight.seen)), result.nfev
    assert counts[True][0] == counts[True][1] - 1 >= counts[False][0]


@pytest.mark.parametrize("method", ["auto", "sqp", "lagrangian"])
def test_a_gradient_that_comes_with_the_value_costs_no_second_call(method):
    both = Counted(lambda x: ((x - 2) @ (x - 2), 2 * (x - 2)))
    result = optim.minimize(both, [(0, 1), (0, 3)], jac=True, method=method, rng=0, max_evaluations=200)
    assert len(set(both.seen)) + 1 == len(both.seen) == result.nfev and result.fun == pytest.approx(1)


@pytest.mark.parametrize("method", ["de", "dlm", "csa"])
def test_a_search_ends_when_every_point_is_known(method):
    result = optim.minimize(sum, [(0, 1)] * 2, integrality=1, method=method, rng=0, max_evaluations=200)
    assert (result.fun, result.nfev) == (0, 5)


def test_without_a_budget_the_cache_changes_only_the_count():
    settings = {"fun": sum, "bounds": [(1, 9)] * 5, "constraints": LOAD, "integrality": 1, "method": "de", "rng": 0}
    cached, plain = optim.minimize(**settings), optim.minimize(**settings, options={"cache": False})
    assert (cached.x.tolist(), cached.nit) == (plain.x.tolist(), plain.nit) and cached.nfev < plain.nfev


def test_memory_is_bounded_and_keeps_the_latest():
    memory = PointCache(10_000)
    for number in range(5000):
        memory.put(number.to_bytes(80), b"value")
    assert len(pickle.dumps(memory)) < 10_000 and memory.get((4990).to_bytes(80)) and not memory.get(bytes(80))


def cliff(x):
    if x[0] > 0.9:
        raise ZeroDivisionError(x[0])
    return (x[0] - 0.3) ** 2


@pytest.mark.parametrize("workers", [1, 2, "threads"])
def test_an_exception_carries_the_best_point(workers):
    with ThreadPoolExecutor(2) as threads, pytest.raises(ZeroDivisionError) as caught:
        optim.minimize(cliff, [(0, 1)], method="sqp", rng=0, workers=threads if workers == "threads" else workers)
    result = caught.value.optim_result
    assert (result.status, result.success) == (Status.ERROR, False) and result.x == pytest.approx([0.3], abs=1e-6)
    assert set(vars(caught.value)) == {"optim_result", "__notes__"}


@pytest.mark.parametrize("method", ["auto", "de", "dlm", "em"])
def test_the_step_that_failed_is_not_lost(method):
    fun = Counted(lambda x: x @ x / (len(fun.seen) < 15 or {}["mine"]))
    with pytest.raises(KeyError) as caught:
        optim.minimize(fun, [(-1, 3)] * 3, method=method, rng=0)
    result = caught.value.optim_result
    assert result.nfev == 15 and result.fun == pytest.approx(min(np.dot(x, x) for x in fun.seen[:-1]))
