"""The orthogonal family, against a linear program, PyWavelets and brute force."""

import itertools

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, signal

import qmfdesign
from qmfdesign import InputError, csd
from qmfdesign._families.orthogonal import lattice


def design(*arguments, **keywords):
    return qmfdesign.design(*arguments, family="orthogonal", **keywords)


def decibels_on_a_grid(taps, edge):
    return -20 * np.log10(np.abs(signal.freqz(taps, worN=np.linspace(edge, 1, 8000) * np.pi)[1]).max())


def round_trip_error(bank):
    x = np.random.default_rng(0).standard_normal(500)
    return np.abs(qmfdesign.synthesize(qmfdesign.analyze(x, bank), bank) - x).max()


@pytest.mark.parametrize(
    ("edge", "asked", "taps", "reached"),
    [(0.6, 40, 26, 40.5), (0.6, 60, 40, 60.9), (0.55, 50, 66, 50.7), (0.7, 70, 24, 75.1), (0.555, 100, 124, 100.5)],
)
def test_the_least_length_is_found_and_proved(edge, asked, taps, reached):
    bank = design(edge, asked)
    assert len(bank.taps) == taps and bank.feasible and round_trip_error(bank) < 1e-12
    assert decibels_on_a_grid(bank.taps, edge) == pytest.approx(reached, abs=0.06)
    assert f"Proved: {taps - 2} taps reach at most" in bank.search.proof[1]


@pytest.mark.parametrize(("taps", "edge", "moments"), [(12, 0.62, 0), (14, 0.6, 0), (16, 0.65, 3), (16, 0.58, 2)])
def test_the_optimum_is_that_of_a_linear_program(taps, edge, moments):
    odd, w = np.arange(1, taps, 2), np.linspace(0.5, 1, 3001) * np.pi
    rows, stop = np.cos(np.outer(w, odd)), w >= edge * np.pi - 1e-9
    limits = np.block([[-rows, np.zeros((len(w), 1))], [rows[stop], -np.ones((stop.sum(), 1))]])
    zeros = [[*(odd / taps) ** (2 * k), 0] for k in range(moments)]
    # Beside pi, P is too small for the solver's tolerance, so the sign of its first derivative there is held too.
    limits = np.vstack([limits, [*((-1) ** moments * (odd / taps) ** (2 * moments) * (moments > 0)), 0]])
    best = optimize.linprog(
        np.eye(len(odd) + 1)[-1], limits, np.repeat([0.5, -0.5, 0], [len(w), stop.sum(), 1]),
        zeros or None, np.eye(1, moments)[0] / 2 if moments else None, bounds=(None, None),
    )  # fmt: skip
    bank = design(edge, taps=taps, vanishing_moments=moments)
    assert bank.metrics.attenuation_db == pytest.approx(-10 * np.log10(best.fun), abs=0.005)
    assert bank.metrics.vanishing_moments >= moments


def test_a_length_and_an_attenuation_give_the_earliest_edge():
    bank = design(attenuation=60, taps=40)
    assert bank.feasible and not design(bank.specification.stopband_edge - 1e-4, 60, taps=40).feasible


@pytest.mark.parametrize(("moments", "edge"), [(2, None), (5, None), (10, 0.6), (30, None), (38, None), (38, 0.9)])
def test_with_all_its_moments_it_is_daubechies(moments, edge):
    ours, theirs = design(edge, taps=2 * moments, vanishing_moments=moments).to_pywt(), pywt.Wavelet(f"db{moments}")
    assert np.array(ours.filter_bank) == pytest.approx(np.array(theirs.filter_bank), abs=1e-13)


@pytest.mark.parametrize("name", ["haar", "db38", "sym2", "sym8", "sym17", "coif1", "coif15", "coif16", "coif17"])
def test_moments_are_counted_as_pywavelets_lists_them(name):
    assert (
        qmfdesign.load(name, family="orthogonal").metrics.vanishing_moments == pywt.Wavelet(name).vanishing_moments_psi
    )


@pytest.mark.parametrize("budget", [{}, {"terms": 2, "restarts": 3}])
def test_an_image_comes_back_whole_through_pywavelets(budget):
    wavelet, image = design(0.7, taps=12, **budget).to_pywt(), np.random.default_rng(0).integers(0, 256, (200, 216))
    assert wavelet.orthogonal
    assert np.array_equal(np.rint(pywt.waverec2(pywt.wavedec2(image, wavelet, level=4), wavelet)), image)


@given(st.lists(st.floats(-3, 3).filter(lambda a: abs(a) > 0.05), min_size=1, max_size=10))
def test_any_lattice_is_orthogonal_and_is_recovered_from_its_taps(coefficients):
    taps = lattice.taps_of(np.array(coefficients))
    assert np.correlate(taps, taps, "full")[len(taps) - 1 :: 2] == pytest.approx(np.eye(1, len(taps) // 2)[0] / 2)
    assert np.abs(lattice.taps_of(lattice.coefficients_of(taps))) == pytest.approx(np.abs(taps), abs=1e-9)


def test_the_lattice_search_finds_what_brute_force_does():
    bank = design(0.75, taps=6, terms=1, bits=8, restarts=15)
    powers = [0, *(sign * 2.0**k for sign in (1, -1) for k in range(-6, 2))]
    filters = lattice.taps_of(np.array(list(itertools.product(powers, repeat=3))))
    peaks = np.abs(filters @ np.exp(-1j * np.outer(range(6), np.linspace(0.75, 1, 200) * np.pi))).max(axis=1)
    assert bank.metrics.delta_s == pytest.approx(peaks.min(), rel=1e-3)
    assert max(map(csd.count_terms, bank.fixed.integers)) == 1 and round_trip_error(bank) < 1e-13


def test_a_lattice_of_two_terms_beats_rounding():
    assert qmfdesign.quantize("smith-barnwell-8", terms=2).metrics.attenuation_db == pytest.approx(32.4, abs=0.05)
    assert qmfdesign.improve("smith-barnwell-8", terms=2, restarts=15).metrics.attenuation_db > 37.2


def test_improving_a_wavelet_keeps_its_moments():
    better = qmfdesign.improve("db4", taps=12)
    assert better.improved and better.metrics.vanishing_moments >= 4 and round_trip_error(better) < 1e-13


def test_an_orthogonal_filter_in_a_file_is_recognised(run):
    np.savetxt("h.txt", pywt.Wavelet("sym6").dec_lo)
    assert "give h.txt --family orthogonal" in run("evaluate", "h.txt").err
    assert qmfdesign.load("h.txt", family="orthogonal").metrics.vanishing_moments == 6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: design(0.6), "any two of"),
        (lambda: design(0.6, 130), "10 to 120 dB"),
        (lambda: design(0.501, 60), "past the orthogonal family's limit"),
        (lambda: design(0.6, 40, ripple=0.1), "reconstructs exactly"),
        (lambda: design(0.6, taps=8, vanishing_moments=5), "half of the taps"),
        (lambda: qmfdesign.load([1, 3, 1], family="orthogonal"), "even number"),
    ],
)
def test_refusals_give_the_reason(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_integers_leak_dc_and_the_advice_on_their_moments_works(run):
    command = "improve", "db2", "--taps", 8, "--terms", 2, "--restarts", 0
    assert "Give them up with --bound vanishing_moments=0" in run(*command).out
    assert run(*command, "--bound", "vanishing_moments=0", "-o", "a.json").status == 0
    bank = qmfdesign.load("a.json")
    low, high = np.sum(bank.bank().analysis, axis=1)
    assert bank.metrics.dc_leak_db == pytest.approx(20 * np.log10(abs(high / low)))


def test_the_stopbands_energy_can_be_the_objective():
    peak, energy = (design(0.6, 40, taps=32, minimize=name) for name in ("delta_s", "E_s"))
    assert energy.feasible and energy.metrics.E_s < peak.metrics.E_s / 2 and round_trip_error(energy) < 1e-12
