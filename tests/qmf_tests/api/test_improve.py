import signal
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from reference import SIX, checked_ratio, kaiser_prototype, reference_metrics, reference_ratios
from scipy.signal import freqz

import qmfdesign
from qmfdesign import InputError
from qmfdesign._core.bounds import resolve_bounds
from qmfdesign._families.qmf.problem import QmfProblem
from qmfdesign._families.qmf.response import inner_half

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

    def stop_at_best(progress):
        if progress.ratio is not None and progress.ratio < best + 9e-5:
            raise StopIteration

    assert checked_ratio(qmfdesign.improve(name, paper_bounds=True, restarts=0)) < local + 1e-4
    if best < local:
        assert checked_ratio(qmfdesign.improve(name, paper_bounds=True, callback=stop_at_best)) < best + 1e-4


def from_edge(taps, edge):
    """The attenuation from `edge` on and the peak ripple, in dB, on a grid."""
    w = np.linspace(0, np.pi, 8001)
    power = np.abs(freqz(taps, worN=w)[1]) ** 2
    peak = np.abs(freqz(taps, worN=np.linspace(edge, np.pi, 4000))[1]).max()
    return -20 * np.log10(peak), np.abs(20 * np.log10(power + power[::-1])).max()


@pytest.mark.parametrize(
    ("name", "options", "ratio"),
    [
        ("32e", {}, 0.7122), ("48c", {}, 0.8325), ("64d", {}, 0.8993), ("g722", {"restarts": 16}, 0.6296),
        ("24b", {"method": "lagrangian"}, 0.97), ("24b", {"bits": 18, "restarts": 7}, 0.98),
    ],
)  # fmt: skip
def test_by_default_the_ripple_is_kept_and_the_edge_loses_at_most_a_decibel(name, options, ratio, few_starts):
    design = qmfdesign.improve(name, **{"restarts": 0} | options)
    edge = design.baseline.metrics.omega_s
    (old_db, old_ripple), (new_db, new_ripple) = (from_edge(d.taps, edge) for d in (design.baseline, design))
    assert checked_ratio(design) < ratio + 1e-4
    assert new_db >= old_db - 1.0001 and new_ripple <= old_ripple * 1.0001


def test_the_report_says_what_the_papers_bounds_give_up(run):
    out = run("improve", "64d", "--paper-bounds", "--restarts", 0).out
    assert "65.77       52.22" in out and "Given up for that: 13.55 dB of attenuation from the baseline's" in out


def test_a_looser_transition_lifts_the_bound_at_the_edge_alone():
    assert {"ripple_db", "attenuation_db"} & {*qmfdesign.improve("16c", bounds={"T_t": 1.01}, restarts=0).bounds} == {
        "ripple_db"
    }


@pytest.fixture(scope="module")
def specified():
    return qmfdesign.design(0.7, 40, taps=16, restarts=0)


@pytest.mark.parametrize(
    "options", [{}, {"paper_bounds": True}, {"bounds": {"T_t": "+5%", "delta_s": 2}}, {"minimize": "E_p"}, {"bits": 12}]
)
def test_a_saved_specification_is_kept(specified, options, tmp_path, few_starts):
    specified.save(tmp_path / "a.json")
    qmfdesign.improve(tmp_path / "a.json", taps=20, restarts=0, **options).save(tmp_path / "b.json")
    better = qmfdesign.load(tmp_path / "b.json")
    assert better.improved and from_edge(better.taps, 0.7 * np.pi)[0] >= 40
    assert better.specification == specified.specification == qmfdesign.quantize(better, bits=8).specification


@pytest.mark.parametrize(("count", "beta", "restarts"), [(8, 2, 16), (20, 3, 16), (44, 7, 16), (128, 5, 4)])
def test_seeds_agree_on_filters_outside_the_catalogue(count, beta, restarts):
    taps = kaiser_prototype(count, beta)
    first, second = (checked_ratio(qmfdesign.improve(taps, seed=seed, restarts=restarts, workers=1)) for seed in (1, 2))
    assert first == pytest.approx(second, abs=1e-3)


def test_improves_a_150_db_filter():
    assert checked_ratio(qmfdesign.improve(kaiser_prototype(64, 15.5), restarts=0)) < 0.9


@pytest.mark.parametrize("objective", SIX[1:])
def test_any_metric_can_be_minimised(objective):
    design = qmfdesign.improve("32e", minimize=objective, paper_bounds=True, restarts=16)
    assert checked_ratio(design, objective) < 0.996
    assert "E_r" in design.active


@pytest.mark.parametrize("objective", ["E_r", "delta_s", "T_t"])
def test_the_problem_has_exact_derivatives(objective):
    old = qmfdesign.load("24c")
    bounds = resolve_bounds(old.metrics, objective, hold_edges=True)
    problem = QmfProblem(old.bank_family, old.metrics, objective, bounds, 24)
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
    design = qmfdesign.improve(name, taps=taps, paper_bounds=True, restarts=16)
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


def test_an_optimum_is_returned_unchanged(few_starts):
    best = qmfdesign.improve("16c")
    again = qmfdesign.improve(best)
    assert not again.improved
    assert again.taps.tolist() == best.taps.tolist()


def test_workers_do_not_change_the_result():
    options = {"taps": 80, "restarts": 6, "seed": 3}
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
