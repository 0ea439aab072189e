"""One end kept, and the other designed to suit it."""

import re

import numpy as np
import pytest
from scipy import optimize, signal

import qmfdesign
from qmfdesign import InputError

ENDS = ("analysis", "synthesis")


def error_by_impulses(bank):
    total = 0
    for phase in range(bank.hop):
        kept = np.arange(bank.analysis.shape[1]) % bank.hop == phase
        output = sum(np.convolve(h * kept, f) for h, f in zip(bank.analysis, bank.synthesis, strict=True))
        total += np.sum((output - np.eye(1, len(output), bank.delay)[0]) ** 2)
    return np.pi * total / bank.hop


@pytest.mark.parametrize("end", ENDS)
@pytest.mark.parametrize(
    ("name", "taps", "delay", "snr"),
    [
        ("g722", 24, 23, 66.2),
        ("g722", 56, 39, 121.4),
        ("melgan-4", 79, 62, 69.6),
        ("melgan-4", 127, 94, 124.8),
        ("sbc-8", 143, 110, 87.2),
    ],
)
def test_the_other_end_reaches_the_known_optimum(name, taps, delay, snr, end):
    old = qmfdesign.load(name)
    new = qmfdesign.improve(old, keep=end, taps=taps, delay=delay)
    assert new.improved and new.metrics.snr_db > snr - 1
    assert np.array_equal(getattr(new.bank(), end), getattr(old.bank(), end))
    assert new.metrics.E_r == pytest.approx(error_by_impulses(new.bank()), rel=1e-6)
    designed = new.synthesis_taps if end == "analysis" else new.taps
    stopband = signal.freqz(designed, worN=np.linspace(old.metrics.omega_s, np.pi, 8000))[1]
    assert np.abs(stopband).max() <= old.metrics.delta_s * (1 + 1e-9)
    proved = float(re.search(r"above ([\d.]+) dB", new.search.proof[0])[1])
    assert new.metrics.snr_db <= proved < new.metrics.snr_db + 0.02


def test_one_end_of_a_specified_low_delay_bank_can_be_kept(tmp_path):
    old = qmfdesign.design(0.72, 25, taps=16, delay=7, restarts=0)
    new = qmfdesign.improve(old, keep="analysis")
    assert new.feasible and (new.specification.attenuation_db, new.specification.overshoot_db) == (25, None)
    new.save(tmp_path / "new.json")
    assert qmfdesign.load(tmp_path / "new.json").to_dict() == new.to_dict()


def test_a_report_leaves_out_the_figures_that_a_baseline_with_one_end_kept_lacks():
    old = qmfdesign.load("johnston-8a")
    report = old.against(qmfdesign.improve(old, keep="analysis"))._repr_html_()
    assert "SNR" in report and "overshoot" not in report


def test_the_proof_holds_against_another_solver():
    old = qmfdesign.load("johnston-8a")
    new = qmfdesign.improve(old, keep="analysis", taps=12, delay=9)
    w, signs = (
        np.linspace(old.metrics.omega_s, np.pi, 400),
        np.array([[2], [-2]]) * np.array([[1], [-1]]) ** np.arange(12),
    )

    def slacks(g):
        power = np.abs(signal.freqz(g, worN=w)[1]) ** 2
        return np.append(1 - power / old.metrics.delta_s**2, 1 - np.trapezoid(power, w) / old.metrics.E_s)

    def error(g):
        return error_by_impulses(qmfdesign.FilterBank(old.bank().analysis, signs * g, 9)) / old.metrics.E_r

    peer = optimize.minimize(error, np.pad(old.taps, 2), constraints={"type": "ineq", "fun": slacks}, tol=1e-10)
    assert new.ratios["E_r"] == pytest.approx(peer.fun, rel=2e-3)


@pytest.mark.parametrize("name", ["g722", "melgan-4", "sbc-4"])
def test_the_old_encoders_bands_come_back_through_the_new_decoder(name):
    old, x = qmfdesign.load(name), np.random.default_rng(0).standard_normal(4000)
    new = qmfdesign.improve(old, keep="analysis", taps=len(old.taps) + 32, delay=old.delay + 16)
    output = qmfdesign.Synthesizer(new).process(qmfdesign.Analyzer(old).process(x))
    assert np.mean((output - x[: len(output)]) ** 2) == pytest.approx(new.metrics.E_r / np.pi, rel=0.3)


@pytest.mark.parametrize("end", ENDS)
def test_integers_go_to_the_designed_end_alone_and_are_saved(end, tmp_path):
    old = qmfdesign.load("g722")
    new = qmfdesign.improve(old, keep=end, taps=32, delay=27, terms=4, restarts=8)
    kept, designed = (new.fixed, new.synthesis_fixed)[:: 1 if end == "analysis" else -1]
    assert new.improved and kept == old.fixed and designed.terms <= 4
    new.save(tmp_path / "a.json")
    assert qmfdesign.load(tmp_path / "a.json").to_dict() == new.to_dict()


def test_improving_it_again_keeps_the_same_end():
    first = qmfdesign.improve("melgan-4", keep="analysis", taps=71, delay=66)
    second = qmfdesign.improve(first, taps=95, delay=78)
    assert second.improved and np.array_equal(second.taps, first.taps) and len(second.synthesis_taps) == 95


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"keep": "both"}, "analysis or synthesis"),
        ({"delay": 40}, "odd delay"),
        ({"delay": 71}, "taps=120"),
        ({"taps": 41}, "even length"),
        ({"taps": 10**6}, "limit"),
        ({"minimize": "E_s"}, "leave out"),
        ({"source": "webrtc-allpass"}, "does not apply"),
    ],
)
def test_what_cannot_be_kept_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        qmfdesign.improve(**{"source": "g722", "keep": "analysis"} | arguments)


def test_the_command_says_when_it_will_not_be_heard(run, unrendered):
    outcome = run("improve", "g722", "--keep", "analysis", "--taps", 40, "--plot", "a.png")
    assert outcome.status == 0 and "The analysis is unchanged" in outcome.out and "be heard" in outcome.out


def test_a_baseline_that_lacks_a_compared_metric_is_refused():
    original = qmfdesign.load("sbc-4")
    kept = qmfdesign.improve(original, keep="analysis", restarts=0)
    with pytest.raises(InputError, match="no coding_noise"):
        original.against(kept)
