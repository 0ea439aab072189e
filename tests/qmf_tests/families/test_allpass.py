"""The all-pass family, against SciPy's elliptic filters and its own transfer functions."""

import itertools
from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import qmfdesign
from qmfdesign import InputError, csd


def design(*arguments, **keywords):
    return qmfdesign.design(*arguments, family="allpass", **keywords)


def round_trip(bank):
    """The numerator and the denominator of z^-1 A0(z^2) A1(z^2)."""
    denominator = reduce(np.convolve, ([1, 0, a] for a in bank.taps))
    return np.append(0, denominator[::-1]), denominator


def sections(bank, folder, **keywords):
    qmfdesign.export(bank, folder / "a.sos", **keywords)
    return np.loadtxt(folder / "a.sos", ndmin=2)


@pytest.mark.parametrize(("edge", "asked", "order"), [(0.6, 40, 7), (0.6, 60, 9), (0.55, 50, 9), (0.7, 70, 7)])
def test_it_is_the_elliptic_filter_of_least_order(edge, asked, order, tmp_path):
    bank = design(edge, asked)
    reached = bank.metrics.attenuation_db
    assert (
        bank.metrics.order
        == order
        == signal.ellipord(1 - edge, edge, 10 * np.log10(1 + 10 ** (-asked / 10)), asked)[0] | 1
    )
    elliptic = signal.ellip(order, -10 * np.log10(1 - 10 ** (-reached / 10)), reached, 1 - edge, output="sos")
    ours, theirs = (signal.sosfreqz(sos)[1] for sos in (sections(bank, tmp_path), elliptic))
    assert ours == pytest.approx(theirs, abs=1e-7)


@given(st.floats(0.502, 0.9), st.floats(20, 160))
def test_any_specification_is_met_by_the_exported_sections(tmp_path_factory, edge, asked):
    sos = sections(design(edge, asked), tmp_path_factory.mktemp("sos"))
    response = signal.sosfreqz(sos, np.append(0, np.linspace(edge, 1, 2000)) * np.pi)[1]
    assert response[0] == pytest.approx(1) and np.abs(response[1:]).max() <= 1.001 * 10 ** (-asked / 20)


@pytest.mark.parametrize(("edge", "count"), [(0.5005, 64), (0.51, 30)])
def test_sections_that_rounding_error_would_spoil_are_refused(edge, count, tmp_path):
    with pytest.raises(InputError, match="no accurate sections"):
        sections(qmfdesign.design(edge, taps=count, family="allpass"), tmp_path)


def test_webrtcs_figures():
    bank = qmfdesign.load([6418, 36982, 57261, 21333, 49062, 63010], family="allpass")
    assert bank.taps.tolist() == qmfdesign.load("webrtc-allpass").taps.tolist()
    metrics, delays = bank.metrics, signal.group_delay(round_trip(bank), np.linspace(0, np.pi, 101))[1]
    assert (metrics.order, round(metrics.attenuation_db, 1)) == (13, 60.1)
    assert (metrics.least_delay, metrics.greatest_delay) == pytest.approx((delays.min(), delays.max()))


def test_streams_and_sections_are_the_same_filters(tmp_path):
    bank, x = qmfdesign.load("webrtc-allpass"), np.random.default_rng(0).standard_normal(400)
    bands = qmfdesign.analyze(x, bank)
    for band, high_pass in zip(bands, (False, True), strict=True):
        assert band[:200] == pytest.approx(signal.sosfilt(sections(bank, tmp_path, high_pass=high_pass), x)[1::2])
    assert qmfdesign.synthesize(bands, bank) == pytest.approx(signal.lfilter(*round_trip(bank), x))


def test_the_integer_search_finds_what_brute_force_does():
    bank = design(0.7, taps=2, terms=2, bits=5, restarts=15)
    allowed = [value / 32 for value in range(32) if csd.count_terms(value) <= 2]
    z = np.exp(-1j * np.linspace(0.7, 1, 300) * np.pi)
    peaks = [
        np.abs((a + z * z) / (1 + a * z * z) + z * (b + z * z) / (1 + b * z * z)).max() / 2
        for a, b in itertools.product(allowed, repeat=2)
    ]
    assert bank.metrics.delta_s == pytest.approx(min(peaks), rel=1e-3)


def test_its_report_gives_the_group_delay_and_no_snr(run):
    out = run("design", "--family", "allpass", "--stopband-edge", 14400, "--fs", 48000, "--attenuation", 60).out
    assert "group delay (ms)" in out and "spread" in out and "SNR" not in out


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qmfdesign.load([0.2, 1.01], family="allpass"), "stable"),
        (lambda: design(0.6, 60, snr=60), "phase is not linear"),
        (lambda: qmfdesign.load("webrtc-allpass").bank(), "IIR"),
        (lambda: qmfdesign.export("g722", "a.sos"), "all-pass"),
    ],
)
def test_refusals_give_the_reason(call, message):
    with pytest.raises(InputError, match=message):
        call()
