"""SciPy's own call, and what its users expect of ours."""

import numpy as np
import pytest
from scipy.optimize import OptimizeResult, OptimizeWarning, minimize, rosen, rosen_der

import optim


def bowl(x, a, b):
    return (x[0] - a) ** 2 + (x[1] - b) ** 2


def slope(x, a, b):
    return 2 * (x - [a, b])


@pytest.mark.parametrize("fun", [(bowl, None), (bowl, slope), (lambda *a: (bowl(*a), slope(*a)), True)])
def test_the_whole_call_agrees_with_slsqp(fun):
    seen = []
    row = {"type": "ineq", "fun": lambda x, most: most - x.sum(), "args": (2,)}
    call = {"args": (1, 2.5), "jac": fun[1], "bounds": [(0, None), (None, 1.5)], "constraints": row, "tol": 1e-9}
    ours = minimize(fun[0], [2, 0], method=optim.scipy_method, callback=seen.append, options={"maxiter": 50}, **call)
    assert isinstance(ours, OptimizeResult) and (ours.success, ours.status) == (True, 0)
    assert ours.x == pytest.approx(minimize(fun[0], [2, 0], method="SLSQP", **call).x, abs=1e-6)
    assert len(seen) == ours.nit <= 50 and seen[-1].tolist() == ours.x.tolist()


def test_maxiter_is_a_failure_only_before_convergence():
    early, late = (
        minimize(rosen, [-1.2, 1], jac=rosen_der, method=optim.scipy_method, options={"maxiter": n}) for n in (3, 200)
    )
    assert (early.success, early.status, early.nit) == (False, 1, 3) and "maxiter" in early.message
    assert late.success and late.x == pytest.approx([1, 1], abs=1e-5)


@pytest.mark.parametrize("method", ["auto", "sqp"])
@pytest.mark.parametrize(("scale", "offset"), [(1e-12, 0), (1e-6, 0), (1e6, 0), (1, 1e4)])
def test_success_does_not_depend_on_the_objectives_units(method, scale, offset):
    def solve(**limit):
        options = {"method": method} | limit
        return minimize(lambda x: scale * rosen(x) + offset, [-1.2, 1], method=optim.scipy_method, options=options)

    assert not solve(maxiter=10).success and not solve(maxfev=30).success
    late = solve(maxiter=150)
    assert late.success and late.x == pytest.approx([1, 1], abs=0.02)


@pytest.mark.parametrize("setting", [{"tol": 0.01, "options": {"maxfev": 300}}, {"options": {"ftol": 0.01}}])
def test_a_loose_tol_is_not_spent_on_the_constraints(setting):
    line = {"type": "eq", "fun": lambda x: x[0] + x[1] - 1, "name": "budget"}
    result = minimize(lambda x: x @ x, [2, 0], method=optim.scipy_method, constraints=line, **setting)
    assert result.success and result.x.sum() == pytest.approx(1, abs=1e-8)


def test_jac_and_njev_are_scipys():
    calls = []
    call = {"args": (1, 2.5), "bounds": [(0, 2)] * 2, "method": optim.scipy_method, "options": {"maxiter": 30}}
    given = minimize(bowl, [2, 0], jac=lambda *arguments: calls.append(0) or slope(*arguments), **call)
    differenced = minimize(bowl, [2, 0], **call)
    assert given.njev == len(calls) and 0 < differenced.njev < differenced.nfev
    assert given.jac == pytest.approx([0, -1], abs=1e-5) and differenced.jac == pytest.approx([0, -1], abs=1e-5)


def test_each_form_of_callback_can_stop_it():
    def modern(intermediate_result):
        assert intermediate_result.fun == rosen(intermediate_result.x)
        raise StopIteration

    for callback in (modern, lambda xk: len(xk) == 2, lambda xk, state: state.nit == 1):
        result = minimize(rosen, [0, 0], method=optim.scipy_method, callback=callback)
        assert (result.success, result.nit) == (False, 1)


def test_our_settings_pass_as_options_and_others_are_warned_of():
    options = {"integrality": 1, "method": "de", "maxfev": 300, "eps": 1}
    with pytest.warns(OptimizeWarning, match="eps"):
        result = minimize(bowl, [0, 0], (1.2, 2.7), optim.scipy_method, bounds=[(0, 5)] * 2, options=options)
    assert (result.x.tolist(), result.method) == ([1, 3], "de")


@pytest.mark.parametrize("x0", [[1.0, 2.0], np.ones(3), (1, 2), 0.5])
@pytest.mark.parametrize("rest", [{}, {"bounds": [(0, 1)] * 2}, {"method": "SLSQP", "tol": 1e-6}])
def test_x0_in_second_place_is_explained(x0, rest):
    with pytest.raises((TypeError, ValueError), match=r"x0=.*scipy_method"):
        optim.minimize(rosen, x0, **rest)


def test_args_and_a_result_that_is_also_a_mapping():
    settings = {"method": "sqp", "options": {"restarts": 0}}
    result = optim.minimize(bowl, [(0, 3)] * 2, jac=slope, args=(1, 2), workers=2, **settings)
    assert result["x"] is result.x and result.x == pytest.approx([1, 2])
    assert dict(result)["fun"] == result.fun and "nfev" in result and result.get("hess") is None
    assert optim.minimize(lambda x, a: (x - a) @ (x - a), x0=[0, 0], args=np.ones(2), **settings).fun < 1e-12
    with pytest.raises(KeyError):
        result["keys"]
