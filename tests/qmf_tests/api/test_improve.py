import signal
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from reference import SIX, checked_ratio, kaiser_prototype, reference_metrics, reference_ratios

import qmfdesign
from qmfdesign import InputError
from qmfdesign._core.bounds import resolve_bounds
from qmfdesign._families.qmf.response import inner_half
from qmfdesign._search.designer import designer_of

# E_r ratios that the project's trial implementation reached: from the baseline alone, and with restarts.
REACHABLE = {
    "16a": (0.9857, 0.9857), "16b": (0.9851, 0.9851), "16c": (0.8204, 0.8204), "24b": (0.9639, 0.9639),
    "24c": (0.9096, 0.8930), "24d": (0.7887, 0.7528), "32c": (0.9589, 0.9589), "32d": (0.8362, 0.8093),
    "32e": (0.7122, 0.7122), "48c": (0.7112, 0.7112), "48d": (0.9477, 0.9477), "48e": (0.8303, 0.7910),
    "64d": (0.6754, 0.6754), "64e": (0.8416, 0.8416),
}  # fmt: skip


@pytest.mark.parametrize("name", REACHABLE)
def test_reaches_the_known_local_and_global_optima(name):
    local, best = REACHABLE[name]
    assert checked_ratio(qmfdesign.improve(name, restarts=0)) < local + 1e-4
    assert checked_ratio(qmfdesign.improve(name)) < best + 1e-4


@pytest.mark.parametrize(("count", "beta"), [(8, 2), (20, 3), (44, 7), (128, 5)])
def test_seeds_agree_on_filters_outside_the_catalogue(count, beta):
    taps = kaiser_prototype(count, beta)
    first, second = (checked_ratio(qmfdesign.improve(taps, seed=seed, restarts=32)) for seed in (1, 2))
    assert first == pytest.approx(second, abs=1e-3)


def test_improves_a_150_db_filter():
    assert checked_ratio(qmfdesign.improve(kaiser_prototype(64, 15.5), restarts=0)) < 0.9


@pytest.mark.parametrize("objective", SIX[1:])
def test_any_metric_can_be_minimised(objective):
    design = qmfdesign.improve("32e", minimize=objective, restarts=16)
    assert checked_ratio(design, objective) < 0.996
    assert "E_r" in design.active


@pytest.mark.parametrize("objective", ["E_r", "delta_s", "T_t"])
def test_the_problem_has_exact_derivatives(objective):
    old = qmfdesign.load("24c")
    problem = designer_of(old.bank_family).problem(
        old.metrics, objective, resolve_bounds(old.metrics, objective, hold_edges=True), 24
    )
    x = problem.variables(inner_half(old.taps))
    step = 1e-9 * np.random.default_rng(0).standard_normal(len(x))
    for value, slope in ((problem.objective, problem.gradient), (problem.slacks, problem.slack_jacobian)):
        assert (value(x + step) - value(x - step)) / 2 == pytest.approx(slope(x) @ step, rel=1e-4, abs=1e-11)


@pytest.mark.parametrize("change", [1.013, "1.013", "+1.3%"])
def test_a_wider_transition_halves_the_error_as_in_the_thesis(change):
    design = qmfdesign.improve("32e", bounds={"t_t": change}, restarts=0)
    ratios = reference_ratios(design.taps, design.baseline.taps)
    assert ratios["E_r"] == pytest.approx(0.5, abs=0.005)
    assert 1.0129 < ratios["T_t"] <= 1.013


def test_a_bound_can_be_tightened_to_an_attenuation():
    design = qmfdesign.improve("32e", bounds={"delta_s": "25 dB"}, restarts=0)
    assert design.improved
    assert -20 * np.log10(reference_metrics(design.taps)["delta_s"]) == pytest.approx(25, abs=1e-4)


def test_hold_edges_holds_them():
    design = qmfdesign.improve("48c", hold_edges=True, restarts=16)
    new, old = reference_metrics(design.taps), reference_metrics(design.baseline.taps)
    assert checked_ratio(design) < 1
    assert new["omega_p"] >= old["omega_p"] and new["omega_s"] <= old["omega_s"]


@pytest.mark.parametrize(("name", "taps", "ratio"), [("48e", 52, 0.22), ("64d", 62, 0.7)])
def test_longer_and_shorter_filters(name, taps, ratio):
    design = qmfdesign.improve(name, taps=taps, restarts=16)
    assert len(design.taps) == taps
    assert checked_ratio(design) < ratio


@pytest.mark.parametrize("taps", [2, 28])
def test_too_few_taps_give_the_closest_design(taps):
    design = qmfdesign.improve("32e", taps=taps, restarts=8)
    assert design.missed and design.feasible is False and not design.improved


@pytest.mark.parametrize("source", [[1, 1], [1, 3, 3, 1], [-3, 67, 67, -3]])
def test_filters_with_a_zero_metric_never_get_worse(source):
    design = qmfdesign.improve(source, restarts=16)
    assert design.feasible
    assert design.metrics.E_r <= design.baseline.metrics.E_r


def test_an_optimum_is_returned_unchanged():
    best = qmfdesign.improve("16c")
    again = qmfdesign.improve(best)
    assert not again.improved
    assert again.taps.tolist() == best.taps.tolist()


def test_workers_do_not_change_the_result():
    options = {"taps": 80, "restarts": 20, "seed": 3}
    serial = qmfdesign.improve("64e", workers=1, **options).to_dict()
    assert qmfdesign.improve("64e", workers=3, **options).to_dict() == serial
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert qmfdesign.improve("64e", workers=pool, **options).taps == pytest.approx(serial["taps"], abs=1e-6)


@pytest.mark.parametrize(("taps", "workers"), [(32, 1), (80, 2)])
def test_ctrl_c_keeps_the_best_design(taps, workers):
    pressed = []

    def press(progress):
        if not pressed and progress.ratio is not None and progress.ratio < 0.9:
            pressed.append(signal.raise_signal(signal.SIGINT))

    design = qmfdesign.improve("32e", taps=taps, restarts=10**6, workers=workers, callback=press)
    assert design.search.ending == "interrupted" and design.improved
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_time_limit_keeps_the_best_design():
    def dawdle(progress):
        if progress.ratio is not None and progress.ratio < 0.9:
            time.sleep(0.5)

    design = qmfdesign.improve("32e", restarts=10**6, time_limit=0.5, callback=dawdle)
    assert design.search.ending == "time limit" and design.improved


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"taps": 33}, "odd"),
        ({"taps": 1}, "at least 2"),
        ({"taps": 2000}, "limit of 1024"),
        ({"minimize": "speed"}, "unknown metric"),
        ({"bounds": {"E_r": 2}}, "being minimised"),
        ({"bounds": {"T_t": -1}}, "positive multiple"),
        ({"bounds": {"T_t": "5%"}}, "signed change"),
        ({"bounds": {"T_t": float("nan")}}, "positive multiple"),
        ({"bounds": {"delta_s": "-3dB"}}, "attenuation"),
        ({"method": "magic"}, "unknown method"),
        ({"seed": -1}, "^seed must"),
        ({"workers": 0}, "^workers must"),
        ({"time_limit": 0}, "^time_limit must"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        qmfdesign.improve("8a", **options)
