"""Improving and designing cosine banks, held to the textbook's filters and to SciPy's windows."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import cosine_error, stopband_figures
from scipy import signal
from scipy.linalg import toeplitz

import qmfdesign


def snr_db(bank):
    return -10 * np.log10(cosine_error(bank.taps, bank.channels, bank.delay) / np.pi)


def attenuation_db(bank):
    return -20 * np.log10(stopband_figures(bank.taps, np.pi / bank.channels)[0])


@settings(max_examples=8, derandomize=True, deadline=None)
@given(st.integers(2, 9), st.integers(0, 7))
def test_the_error_of_any_window_is_the_textbooks(channels, extra):
    window = signal.firwin(14 * channels + extra, 0.575 / channels, window=("kaiser", 9.0))
    bank = qmfdesign.load(window, family="cosine", channels=channels)
    assert bank.metrics.snr_db == pytest.approx(snr_db(bank), abs=1e-6)


def test_a_window_of_an_odd_channel_count_is_improved():
    old = qmfdesign.load(signal.firwin(79, 0.1134, window=("kaiser", 9.0)), channels=5)
    new = qmfdesign.improve(old, restarts=0)
    assert snr_db(new) > snr_db(old) + 6
    before, after = (stopband_figures(bank.taps, old.metrics.omega_s) for bank in (old, new))
    assert (after <= 1.0001 * before).all()


def test_the_least_error_at_a_length():
    bank = qmfdesign.design(attenuation=90, channels=4, taps=63, restarts=0)
    assert snr_db(bank) > 112 and attenuation_db(bank) >= 90


def test_the_shortest_is_one_tap_longer_than_one_that_misses():
    asked = {"attenuation": 45, "channels": 3, "snr": 50, "restarts": 0}
    bank = qmfdesign.design(**asked)
    assert snr_db(bank) >= 50 and attenuation_db(bank) >= 45
    assert not qmfdesign.design(taps=len(bank.taps) - 1, **asked).feasible


def test_a_perfect_bank_with_a_low_delay():
    bank = qmfdesign.design(attenuation=25, channels=4, taps=24, delay=15, perfect=True, restarts=0)
    assert bank.delay == 15 and snr_db(bank) > 250 and attenuation_db(bank) >= 25


def test_a_flat_gain_alone_does_not_pass_for_a_low_delay():
    bank = qmfdesign.design(attenuation=24, channels=4, delay=11, ripple=0.05, restarts=0)
    assert bank.feasible and snr_db(bank) > 35


def test_a_few_terms_are_not_suggested_for_a_deep_stopband(run):
    assert "--terms" not in run("improve", "sbc-4", "--restarts", "0").out


def band_figures(bank):
    """The coding gain, the peak gain of any band and the leak of DC, in dB, from the filters themselves."""
    analysis, synthesis = np.array(bank.bank().analysis), np.array(bank.bank().synthesis)
    variances = np.sum(analysis @ toeplitz(0.95 ** np.arange(len(bank.taps))) * analysis, axis=1)
    peak = np.abs(np.fft.rfft(np.vstack([analysis, synthesis / bank.channels]), 64 * len(bank.taps))).max()
    at_dc = analysis.sum(axis=1)
    leak = 20 * np.log10(np.linalg.norm(at_dc[1:]) / abs(at_dc[0]))
    return -10 * np.mean(np.log10(variances * np.sum(synthesis**2, axis=1))), 20 * np.log10(peak), leak


@pytest.mark.parametrize(("channels", "delay", "taps", "decibels"), [(8, 15, 32, 18), (5, 9, 15, 15)])
def test_no_band_of_a_low_delay_bank_bulges(channels, delay, taps, decibels):
    asked = {"channels": channels, "delay": delay, "taps": taps, "perfect": True, "restarts": 0}
    asked["attenuation"] = decibels
    bank = qmfdesign.design(**asked)
    figures = bank.metrics.coding_gain_db, bank.metrics.overshoot_db, bank.metrics.dc_leak_db
    assert bank.feasible and figures == pytest.approx(band_figures(bank), abs=2e-3) and figures[1] <= 0.5
    assert 0.5 < qmfdesign.design(**asked, overshoot=3).metrics.overshoot_db <= 3


def test_a_longer_closest_design_is_no_worse():
    short, long = (qmfdesign.design(attenuation=60, channels=4, delay=7, taps=n, restarts=0) for n in (12, 16))
    assert attenuation_db(long) >= attenuation_db(short) - 1e-3 > 20


def test_an_exact_bank_spends_what_is_left_on_its_energy():
    bank = qmfdesign.design(attenuation=15, channels=32, taps=64, perfect=True, restarts=0)
    assert bank.feasible and band_figures(bank)[0] > 9.78 and (np.diff(bank.taps[:32]) > 0).all()
    lower = qmfdesign.improve(
        qmfdesign.design(attenuation=20, channels=4, taps=16, perfect=True, minimize="delta_s", restarts=0), restarts=0
    )
    assert lower.objective == "E_s" and lower.feasible and snr_db(lower) > 240


@pytest.mark.parametrize(
    ("name", "window"),
    [
        ("sine-32", signal.windows.cosine(64)),
        ("kbd-32", signal.windows.kaiser_bessel_derived(64, 4 * np.pi)),
        ("kbd6-128", signal.windows.kaiser_bessel_derived(256, 6 * np.pi)),
        ("vorbis-20", np.sin(np.pi / 2 * signal.windows.cosine(40) ** 2)),
    ],
)
def test_the_usual_windows_load_by_name(name, window):
    bank = qmfdesign.load(name)
    assert bank.taps * bank.channels * 2**0.5 == pytest.approx(window, abs=1e-14) and snr_db(bank) > 250


def test_the_sine_window_has_its_known_coding_gain():
    assert [round(qmfdesign.load(f"sine-{m}").metrics.coding_gain_db, 2) for m in (32, 480)] == [10.03, 10.11]


def test_a_large_mdct_window_has_at_least_the_sine_windows_gain():
    bank = qmfdesign.design(channels=960, taps=1920, perfect=True)
    window = bank.taps * 960 * 2**0.5
    assert window[:960] ** 2 + window[960:] ** 2 == pytest.approx(1, abs=1e-12)
    assert bank.metrics.coding_gain_db >= qmfdesign.load("sine-960").metrics.coding_gain_db


def test_a_large_bank_is_improved():
    old = qmfdesign.load(signal.firwin(1280, 0.6 / 128, window=("kaiser", 7.0)), channels=128)
    new = qmfdesign.improve(old)
    assert new.improved and new.metrics.snr_db > old.metrics.snr_db + 10


def test_the_coding_gain_can_be_maximised():
    better = qmfdesign.improve("kbd6-16", maximize="coding_gain", restarts=0)
    assert better.improved and band_figures(better)[0] > band_figures(better.baseline)[0]
