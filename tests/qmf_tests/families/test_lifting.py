"""Lifting banks, against published figures, JPEG 2000's formulas, PyWavelets and plain convolution."""

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import qmfdesign
from qmfdesign import InputError

ODD_WAVELETS = [f"{kind}{order}" for kind in ("bior", "rbio") for order in (2.2, 2.4, 2.6, 2.8, 4.4, 5.5, 6.8)]
BANKS = [qmfdesign.load(name) for name in ("legall-5-3", "vc2-13-7", "cdf-9-7", "rbio2.4", "bior5.5")]
LEGALL = BANKS[0]


def design(*specification, **options):
    return qmfdesign.design(*specification, family="lifting", **{"restarts": 0} | options)


def coding_gain_db(bank):
    """From the whole filters of a five-level tree, and the source's covariance matrix."""
    h0, h1, f0, f1 = bank.bank()
    gain, low = 0.0, ([1.0], [1.0])
    for level in range(5):
        high, low = (
            [np.convolve(end, signal.upfirdn([1], taps, up=2**level)) for end, taps in zip(low, pair, strict=True)]
            for pair in ((h1, f1), (h0, f0))
        )
        for h, f in [high, low] if level == 4 else [high]:
            covariance = 0.95 ** np.abs(np.subtract.outer(np.arange(len(h)), np.arange(len(h))))
            gain -= 10 * np.log10(h @ covariance @ h * (f @ f)) / 2 ** (level + 1)
    return gain


@pytest.mark.parametrize(
    ("name", "gain", "cost", "moments", "growth"),
    [
        ("legall-5-3", 9.587, (4, 0), (2, 2), 1),
        ("ccsds-9-7", 9.574, (7, 0), (4, 2), 2),
        ("vc2-13-7", 9.712, (10, 0), (4, 4), 2),
        ("cdf-9-7", 9.870, (8, 4), (4, 4), 2),
    ],
)
def test_the_published_figures(name, gain, cost, moments, growth):
    found = qmfdesign.evaluate(name)
    assert found.coding_gain_db == pytest.approx(gain, abs=5e-4)
    assert found.coding_gain_db == pytest.approx(coding_gain_db(qmfdesign.load(name)), abs=1e-7)
    assert (found.adders, found.multipliers) == cost and (found.vanishing_moments, found.dual_moments) == moments
    assert (found.leak, found.growth_bits) == (0, growth)


@pytest.mark.parametrize("name", ODD_WAVELETS)
def test_pywavelets_filters_come_back_from_their_steps(name):
    own = qmfdesign.load(name).to_pywt()
    assert np.array(own.filter_bank) == pytest.approx(np.array(pywt.Wavelet(name).filter_bank), abs=1e-9)
    assert own.biorthogonal and not own.orthogonal


def test_a_users_pair_is_factored_at_any_gain_and_from_a_rounded_table(run):
    wavelet = pywt.Wavelet("bior4.4")
    np.savetxt("h.txt", wavelet.dec_lo, fmt="%.6f")
    for second in (wavelet.rec_lo, wavelet.dec_hi):
        np.savetxt("g.txt", -3 * np.array(second), fmt="%.6f")
        found = qmfdesign.load("h.txt", family="lifting", synthesis="g.txt")
        assert found.taps == pytest.approx(qmfdesign.load("cdf-9-7").taps, abs=2e-3)
    assert "9.87" in run("evaluate", "h.txt", "--family", "lifting", "--synthesis", "g.txt").out
    assert qmfdesign.load([-1, 2, 6, 2, -1], family="lifting", synthesis=[1, 2, 1]).fixed == LEGALL.fixed
    assert qmfdesign.load([-2, 1], family="lifting").taps.tolist() == [-0.5, 0.25]


@given(st.lists(st.integers(-(2**31), 2**31), min_size=2, max_size=30))
def test_the_lossless_5_3_is_jpeg_2000s(x):
    def mirrored(values, place):
        return values[abs(place) if place < len(x) else 2 * (len(x) - 1) - place]

    y = list(x)
    for n in range(1, len(x), 2):
        y[n] -= (mirrored(y, n - 1) + mirrored(y, n + 1)) // 2
    for n in range(0, len(x), 2):
        y[n] += (mirrored(y, n - 1) + mirrored(y, n + 1) + 2) // 4
    assert [band.tolist() for band in qmfdesign.analyze(x, LEGALL, mode="lossless")] == [y[::2], y[1::2]]


@given(st.sampled_from(BANKS), st.integers(2, 40))
def test_mirrored_bands_are_those_of_the_filters_on_a_reflected_signal(bank, length):
    x = np.random.default_rng(length).standard_normal(length)
    for phase, (band, taps) in enumerate(zip(qmfdesign.analyze(x, bank), bank.bank().analysis, strict=True)):
        taps = np.trim_zeros(taps)
        assert band == pytest.approx(np.convolve(np.pad(x, len(taps) // 2, "reflect"), taps, "valid")[phase::2])


@given(st.sampled_from(BANKS), st.integers(0, 40), st.integers(1, 4), st.sampled_from(["octave", "uniform"]), st.data())
def test_every_pixel_comes_back(bank, height, levels, tree, data):
    dtype, axis = data.draw(st.sampled_from([np.uint8, np.uint16])), data.draw(st.sampled_from([0, 1]))
    image = np.random.default_rng(height).integers(0, np.iinfo(dtype).max, (height, 13), dtype, endpoint=True)
    bands = qmfdesign.analyze(image, bank, levels=levels, tree=tree, mode="lossless", axis=axis)
    assert sum(band.size for band in bands) == image.size and all(band.dtype == np.int64 for band in bands)
    assert np.array_equal(qmfdesign.synthesize(bands, bank, axis=axis), image)
    bands = qmfdesign.analyze(image.astype(np.float32), bank, levels=levels, tree=tree, axis=axis)
    again = qmfdesign.synthesize(list(bands), bank, tree=tree, axis=axis)
    assert again.dtype == np.float32 and again == pytest.approx(image, abs=1e-4 * np.iinfo(dtype).max)


@pytest.mark.parametrize("bank", BANKS, ids=lambda bank: bank.name)
def test_the_integer_bank_is_the_lossless_transform_and_returns_every_sample(bank):
    bank = bank if bank.fixed else qmfdesign.quantize(bank, bits=10)
    x = np.pad(np.random.default_rng(0).choice([-32768, 32767, 5], 300), 30)
    model = qmfdesign.BitTrueBank(bank)
    bands = model.analyze(x)
    for own, whole in zip(bands, qmfdesign.analyze(x, bank, mode="lossless"), strict=True):
        assert np.array_equal(np.trim_zeros(own), np.trim_zeros(whole))
    assert np.array_equal(model.synthesize(*bands)[model.delay :], x[: -model.delay])


def test_seven_adders_beat_ccsds():
    found = design(adders=7)
    assert found.feasible and found.metrics.adders == 7 and coding_gain_db(found) > 9.629
    assert abs(found.bank().h1.sum()) < 1e-15


def test_four_real_steps_beat_cdf():
    found = design(taps=4)
    assert found.feasible and coding_gain_db(found) > 9.877 and abs(found.bank().h1.sum()) < 1e-12


def test_a_specification_is_met_in_both_bands_with_no_bump():
    found = design(0.6, 40)
    w = np.linspace(0, np.pi, 4001)
    low, high = (np.abs(signal.freqz(taps, worN=w)[1]) for taps in found.bank().analysis)
    assert found.feasible and len(found.taps) <= 14
    assert max(low[2400:].max(), high[:1601].max()) <= 0.01 and max(low.max(), high.max()) <= 10 ** (0.5 / 20)


def test_an_improvement_keeps_its_specifications_overshoot():
    found = qmfdesign.improve(design(0.7, 40), taps=10, minimize="delta_s", restarts=0)
    assert found.improved and found.metrics.overshoot_db <= 0.5


def test_improve_lowers_the_adders_with_the_rest_no_worse():
    source = qmfdesign.load([-0.5 - 2**-12, 0.25, 2**-6], family="lifting")
    found = qmfdesign.improve(source, fewest_adders=True, restarts=0)
    assert found.improved and found.metrics.adders < source.metrics.adders
    assert coding_gain_db(found) >= coding_gain_db(source) and found.metrics.leak <= source.metrics.leak


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qmfdesign.load("bior3.3"), "odd length"),
        (lambda: qmfdesign.load([-1, 2, 6, 2, -1], family="lifting"), "synthesis"),
        (lambda: qmfdesign.load([-1, 3, 6, 3, -1], family="lifting", synthesis=[1, 2, 1]), "do not reconstruct"),
        (lambda: qmfdesign.load([1, 2, 1], family="lifting", synthesis=[1, 2, 1]), "do not reconstruct"),
        (lambda: qmfdesign.analyze([0.5, 1], LEGALL, mode="lossless"), "whole numbers"),
        (lambda: qmfdesign.analyze([1, 2], [LEGALL, "g722"], mode="mirror"), "is full"),
        (lambda: qmfdesign.synthesize([np.ones(2, int), np.ones(2, int)], LEGALL), "lossless"),
        (lambda: qmfdesign.synthesize([np.ones(2), np.ones(3)], LEGALL), "one longer"),
        (lambda: design(adders=3), "two adders"),
        (lambda: design(leak=-1), "fraction"),
        (lambda: design(0.505, 90), "later edge"),
        (lambda: qmfdesign.design(0.7, 40, leak=0.01), "does not apply"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
