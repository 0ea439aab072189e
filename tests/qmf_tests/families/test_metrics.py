import csv
import math
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import exact_stopband_energy, kaiser_prototype, reference_metrics
from scipy import signal

import qmfdesign
from qmfdesign._dsp import series
from qmfdesign._families.catalog import entries
from qmfdesign._families.qmf import kernels
from qmfdesign._families.qmf.response import inner_half, mirrored, reconstruction_residuals

GOLDEN = list(csv.DictReader((Path(__file__).parents[2] / "data/golden-metrics.csv").read_text().splitlines()))


def assert_close(metrics, expected, tolerance):
    for name, value in expected.items():
        assert getattr(metrics, name) == pytest.approx(float(value), rel=tolerance, abs=0), name


@pytest.mark.parametrize("row", GOLDEN, ids=lambda row: row["name"])
def test_catalogue_agrees_with_golden_values(row):
    assert_close(qmfdesign.evaluate(row["name"]), {k: v for k, v in row.items() if k != "name"}, 1e-8)


def test_catalogue_is_complete_and_its_listed_figures_are_true():
    assert {name for name, entry in entries().items() if entry.family == "qmf"} == {row["name"] for row in GOLDEN}
    for entry in entries().values():
        metrics, figures = qmfdesign.evaluate(entry.name), dict(entry.figures)
        if "E_r" in figures:  # A nearly exact bank's is mostly the rounding of doubles.
            assert math.sqrt(metrics.E_r) == pytest.approx(math.sqrt(figures.pop("E_r")), rel=1e-8, abs=1e-14)
        if "ripple_db" in figures:
            assert metrics.ripple_db == pytest.approx(figures.pop("ripple_db"), rel=1e-8, abs=1e-13)
        assert_close(metrics, figures, 1e-8)


@pytest.mark.parametrize(("count", "beta"), [(64, 15.5), (512, 6), (512, 15.5)])
def test_accurate_at_150_db_and_512_taps(count, beta):
    taps = kaiser_prototype(count, beta)
    metrics = qmfdesign.evaluate(taps, gain=1)
    assert beta < 15 or metrics.attenuation_db > 147
    assert_close(metrics, reference_metrics(taps), 1e-6)
    assert_close(metrics, {"E_s": exact_stopband_energy(taps, metrics.omega_s)}, 1e-6)


@given(st.sampled_from(qmfdesign.catalog()[:14]), st.integers(0, 2**32), st.floats(-6, -3))
def test_perturbed_filters_agree_with_the_reference(name, seed, exponent):
    half = inner_half(qmfdesign.load(name).taps)
    taps = mirrored(half + 10**exponent * np.random.default_rng(seed).standard_normal(len(half)))
    assert_close(qmfdesign.evaluate(taps, gain=1), reference_metrics(taps), 1e-7)


@pytest.mark.parametrize("name", ["johnston-8a", "johnston-32e", "g722"])
def test_decibel_figures_agree_with_freqz(name):
    design = qmfdesign.load(name)
    w, response = signal.freqz(design.taps, worN=100_001, include_nyquist=True)
    power = np.abs(response) ** 2
    assert design.metrics.ripple_db == pytest.approx(np.abs(20 * np.log10(power + power[::-1])).max(), rel=1e-6)
    stopband = power[w > design.metrics.omega_s]
    assert design.metrics.attenuation_db == pytest.approx(-10 * np.log10(stopband.max()), rel=1e-6)


def test_a_pair_of_extrema_inside_one_grid_cell_is_found():
    # cos(w) enters as x, and the cubic's slope (x - a)(x - b) has two roots 1e-4 apart.
    a, b = 0.3, 0.3001
    coefficients = np.polynomial.chebyshev.poly2cheb([0, a * b, -(a + b) / 2, 1 / 3])
    extrema = series.find_extrema(series.derivative_table(coefficients, 1.0, 0.0), 0.0, series.bracketing_grid(4))
    assert extrema[1:3, 0] == pytest.approx(np.arccos([b, a]), abs=1e-8)


def measured_rows(half):
    rows = kernels.row_count(len(half), with_ripple=True)
    values, slopes = np.zeros(rows), np.zeros((rows, len(half)))
    kernels.measure(half, *kernels.tables_for(len(half)), 1.9, values, slopes)
    return values, slopes


@pytest.mark.parametrize("name", ["johnston-12a", "johnston-32e", "johnston-64d"])
def test_gradients_of_metrics_and_peaks_agree_with_central_differences(name):
    half = inner_half(qmfdesign.load(name).taps)
    steps = 1e-9 * np.eye(len(half))
    numeric = np.transpose([(measured_rows(half + step)[0] - measured_rows(half - step)[0]) / 2e-9 for step in steps])
    for row, analytic in enumerate(measured_rows(half)[1]):
        if row != kernels.RIPPLE_DB:
            assert analytic == pytest.approx(numeric[row], abs=1e-5 * np.abs(numeric[row]).max()), row


@pytest.mark.parametrize("edges", [(0.05, 0.1), (0.9, 0.95)])
def test_the_highest_peak_has_a_row_where_a_band_has_more_peaks_than_rows(edges):
    # A narrow band's ripples crowd towards 0, and a wide one's towards pi. Here they grow outwards too.
    values, _ = measured_rows(inner_half(signal.remez(48, [0, *edges, 1], [1, 0], fs=2)))
    blocks = np.split(values[kernels.FIRST_PEAK :], np.cumsum(kernels.peak_counts(24, with_ripple=True))[:2])
    assert [block.max() for block in blocks[:2]] == [values[kernels.DELTA_P], values[kernels.DELTA_S]]


@pytest.mark.parametrize("name", ["johnston-8a", "johnston-32e"])
def test_the_residuals_square_to_the_reconstruction_error(name):
    design = qmfdesign.load(name)
    half = inner_half(design.taps)
    residuals, jacobian = reconstruction_residuals(half)
    assert residuals @ residuals == pytest.approx(design.metrics.E_r, rel=1e-9)
    assert 2 * residuals @ jacobian == pytest.approx(measured_rows(half)[1][kernels.E_R], rel=1e-6)


def test_a_round_trip_with_a_null_has_an_infinite_ripple():
    # A mean of four samples has H(pi / 2) = 0.
    assert replace(qmfdesign.load("johnston-8a"), taps=np.full(4, 0.25)).metrics.ripple_db == math.inf


def test_haar_reconstructs_exactly_and_has_no_ripple():
    metrics = asdict(qmfdesign.evaluate([1, 1]))
    assert [metrics[name] for name in ("E_r", "E_p", "E_s", "delta_p", "delta_s")] == [0] * 5
    assert (metrics["T_t"], metrics["attenuation_db"]) == (math.pi, math.inf)
