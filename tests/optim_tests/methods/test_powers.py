"""The searches over signed powers of two, on a problem that is no filter: fitting a polynomial."""

import functools
import itertools
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optim
from optim._methods.powers.beam import Beam, TermBudget

T = np.linspace(-1, 1, 21)
MATRIX, TARGET = np.vander(T, 3), 0.7 * np.exp(T / 2) - 0.3 * T**2
X0 = np.linalg.lstsq(MATRIX, TARGET, rcond=None)[0]
BITS = 5
ALLOWED = [n for n in range(-31, 32) if (abs(n) ^ 3 * abs(n)).bit_count() <= 2]
POINTS = np.array(list(itertools.product(ALLOWED, repeat=3)))
TERMS = np.vectorize(int.bit_count)((abs(POINTS) ^ 3 * abs(POINTS)).astype(object)).sum(axis=1)


@numba.njit
def fit(response, target, ceiling, out):
    """The squared error, with the last sample held below its target."""
    out[0] = 0.0
    for k in range(len(response)):
        out[0] += (response[k] - target[k]) ** 2
    out[1] = response[-1] - target[-1] + 0.02


MODEL = optim.ResponseModel(MATRIX, fit, constraints=1, data=TARGET)
METHODS = pytest.mark.parametrize("method", ["dlm", "dsa"])
SHORT = {"dlm": {"starts": 20}, "dsa": {"starts": 2, "anneals": 8, "cooling": 0.8}}


def search(method, **arguments):
    return optim.minimize_powers(MODEL, X0, 2, BITS, method=method, rng=0, options=SHORT[method], **arguments)


@functools.cache
def unscaled(method):
    return search(method, scales=[1])


@METHODS
def test_finds_the_brute_force_optimum(method):
    responses = POINTS @ MATRIX.T / 2**BITS
    errors = ((responses - TARGET) ** 2).sum(axis=1)[responses[:, -1] <= TARGET[-1] - 0.02]
    result = unscaled(method)
    assert result.success and result.fun == pytest.approx(errors.min())
    assert set(result.integers) <= set(ALLOWED)
    assert result.x.tolist() == (result.integers / 2**BITS).tolist()


@METHODS
def test_scaling_helps_and_workers_change_nothing(method):
    scales = np.linspace(0.5, 1, 200)
    with ThreadPoolExecutor(2) as threads:
        serial, parallel = (search(method, scales=scales, workers=workers) for workers in (1, threads))
    assert serial.fun < unscaled(method).fun
    assert (serial.integers.tolist(), serial.scale, serial.nfev) == (
        parallel.integers.tolist(),
        parallel.scale,
        parallel.nfev,
    )


def test_a_trajectory_follows_the_run_and_changes_nothing():
    def one_run(**options):
        options |= {"starts": 1, "weight": 10, "adaptive": False}
        return optim.minimize_powers(MODEL, X0, 2, BITS, scales=[1], rng=0, options=options)

    plain, traced = one_run(), one_run(trajectory=True)
    path = traced.trajectory
    assert plain.trajectory is None and (plain.nfev, plain.fun) == (traced.nfev, traced.fun)
    assert path.ending == "converged" and path.maxcv[-1] == 0 and path.fun[-1] == pytest.approx(traced.fun)
    assert path.violations[:, 0].tolist() == path.maxcv.tolist() and set(path.weight) == {10}
    assert path.multipliers[-1, 0] > 0 and (np.diff(path.multipliers[:, 0]) >= 0).all()


@METHODS
@pytest.mark.parametrize("budget", [1, 5, 300])
def test_the_budget_holds(method, budget):
    result = search(method, scales=[1], max_evaluations=budget)
    assert result.nfev <= budget and result.status == optim.Status.MAX_EVALUATIONS


def test_a_measure_may_have_a_signature_of_its_own():
    model = optim.ResponseModel(MATRIX, numba.njit("void(f8[:], f8[:], f8, f8[:])")(fit.py_func), 1, TARGET)
    result = optim.minimize_powers(model, X0, 2, BITS, rng=0, scales=[1], options=SHORT["dlm"])
    assert result.fun == unscaled("dlm").fun


def test_the_exact_function_has_the_last_word():
    model = optim.ResponseModel(MATRIX, fit, 1, TARGET, exact=lambda x: [0.0, 1.0])
    assert not optim.minimize_powers(model, X0, 2, BITS, scales=[1], options={"starts": 1}).success


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"terms": 0}, "terms"),
        ({"bits": 33}, "at most 32"),
        ({"x0": [0.1]}, "3 finite numbers"),
        ({"x0": X0 * 10}, "does not fit"),
        ({"scales": [0]}, "positive"),
        ({"method": "sqp"}, "unknown method"),
        ({"options": {"weight": -1}}, "weight"),
        ({"method": "dsa", "options": {"weights": (1, 2)}, "scales": [1]}, "one value for each"),
    ],
)
def test_bad_arguments_are_errors(arguments, message):
    with pytest.raises(ValueError, match=message):
        optim.minimize_powers(**{"model": MODEL, "x0": X0, "terms": 2} | arguments)


@given(st.integers(0, 2**32), st.sampled_from([0.0, 0.5]), st.sampled_from([4, 6]))
def test_a_wide_beam_finds_the_closest_vector(seed, price, total):
    rng = np.random.default_rng(seed)
    mean, spread = rng.uniform(-20, 20, 3), rng.standard_normal((3, 3)) * [0.3, 1, 4]
    beam = Beam(mean, spread, 3, TermBudget(2, 31, total, price), 60_000, np.ones(1), np.zeros(1, dtype=np.int64))
    while not beam.finished:
        beam.advance()
    costs = (((POINTS - mean) @ np.linalg.inv(spread).T) ** 2).sum(axis=1) + price * TERMS
    assert beam.costs.min() == pytest.approx(costs[total >= TERMS].min(), rel=1e-6)
