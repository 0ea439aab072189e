"""The problems that the searches solve have true derivatives, and can be sent to other processes."""

import pickle

import numpy as np
import pytest

import qmfdesign
from qmfdesign._core.bounds import resolve_bounds
from qmfdesign._families.qmf.problem import QmfProblem
from qmfdesign._families.shared.problem import FirProblem

REQUESTS = {
    "low delay": {"stopband_edge": 0.75, "attenuation": 35, "taps": 14, "delay": 7},
    "low-delay cosine": {"channels": 3, "attenuation": 15, "taps": 10, "delay": 6},
}


@pytest.mark.parametrize("name", ["johnston-8a", "sbc-4", *REQUESTS])
def test_a_problem_has_true_derivatives(name):
    bank = qmfdesign.design(**REQUESTS[name], restarts=0) if name in REQUESTS else qmfdesign.load(name)
    family, metrics, rng = bank.bank_family, bank.metrics, np.random.default_rng(0)
    bounds = resolve_bounds(metrics)
    if name == "johnston-8a":
        problem = QmfProblem(family, metrics, "E_r", bounds, len(bank.taps))
    else:
        others = {key: getattr(metrics, key) for key in ("overshoot_db", *metrics.UNBOUNDED)}
        bounds = {key: bound for key, bound in (bounds | others).items() if bound}
        problem = FirProblem(family, metrics, "E_r", bounds, len(bank.taps))
    x = problem.variables(family.form.free(bank.taps))
    step = 1e-6 * problem.whitening(x) @ rng.standard_normal(len(x))
    for value, slope in ((problem.objective, problem.gradient), (problem.slacks, problem.slack_jacobian)):
        assert (value(x + step) - value(x - step)) / 2 == pytest.approx(slope(x) @ step, rel=1e-3, abs=1e-9)
    assert pickle.loads(pickle.dumps(problem)).objective(x) == problem.objective(x)
