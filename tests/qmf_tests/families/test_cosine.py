"""Improving and designing cosine banks, held to the textbook's filters and to SciPy's windows."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reference import cosine_error, stopband_figures
from scipy import signal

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
    bank = qmfdesign.design(attenuation=30, channels=4, delay=11, ripple=0.05, restarts=0)
    assert bank.feasible and snr_db(bank) > 35


def test_a_few_terms_are_not_suggested_for_a_deep_stopband(run):
    assert "--terms" not in run("improve", "sbc-4", "--restarts", "0").out
