"""Whatever the mix of variables and the functions' faults, a result is an allowed point, honestly described."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import NonlinearConstraint

import optim
from optim import Grid, OneOf

LISTED = [-3, 0, 0.5, 700]
# The bounds, whether it is an integer, and a test of a value.
VARIABLES = [
    ((-2, 3), False, lambda v: -2 <= v <= 3),
    ((0, None), False, lambda v: v >= 0),
    ((None, None), True, float.is_integer),
    ((-1e12, 1e12), False, lambda v: abs(v) <= 1e12),
    ((1.5, 1.5), False, lambda v: v == 1.5),
    ((0, 1), True, lambda v: v in (0, 1)),
    (Grid(-1, 1, 0.25), False, lambda v: abs(v) <= 1 and (4 * v).is_integer()),
    (Grid(0, 2, 1e-7), False, lambda v: v == round(v, 7)),
    (OneOf(LISTED), False, LISTED.__contains__),
    (OneOf([4]), False, lambda v: v == 4),
]
FUNCTIONS = [
    lambda x: x.sum() - 1,
    lambda x: x @ x - 2,
    lambda x: 0.0,
    lambda x: np.abs(x - 0.3).max() - 1,
    lambda x: np.floor(3 * x).sum(),
    lambda x: np.log(x[0]),
    lambda x: 1 / x[-1],
    lambda x: np.exp(50 * x).sum() - 5,
    lambda x: 1e-200 * x.prod(),
    lambda x: 1e300 * np.sin(x).sum(),
]


def quietly(function):
    def call(x):
        with np.errstate(all="ignore"):
            return function(x)

    return call


@pytest.mark.parametrize("method", ["auto", "dlm", "csa", "de"])
@settings(max_examples=15)
@given(
    st.lists(st.sampled_from(VARIABLES), min_size=1, max_size=4),
    st.sampled_from(FUNCTIONS),
    st.lists(st.tuples(st.sampled_from(FUNCTIONS), st.sampled_from([-np.inf, -1e-5, 0])), max_size=3),
    st.integers(1, 400),
)
def test_a_result_is_allowed_and_honest(method, variables, objective, limited, budget):
    bounds, integrality, tests = zip(*variables, strict=True)
    constraints = [NonlinearConstraint(quietly(function), lower, 0) for function, lower in limited]
    calls = []

    def checked(x):
        calls.append(all(test(value) for test, value in zip(tests, x.tolist(), strict=True)))
        return quietly(objective)(x)

    result = optim.minimize(
        checked, bounds, constraints, [0.7] * len(bounds), None, integrality, method, budget, max_evaluations=budget
    )
    assert all(calls) and len(calls) == result.nfev <= budget
    if result.success:
        assert result.fun == checked(result.x) and all(c.lb - 1e-8 <= c.fun(result.x) <= 1e-8 for c in constraints)
