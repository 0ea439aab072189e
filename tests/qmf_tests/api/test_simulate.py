"""`simulate` on every family, on trees, and with a codec between the banks."""

import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import wavfile
from scipy.signal import firwin, lfilter, upfirdn

import qmfdesign
from qmfdesign import simulate
from qmfdesign._dsp.aliasing import AliasMeter
from qmfdesign._dsp.codec import BandCoder

G722, ALLPASS = qmfdesign.load("g722"), qmfdesign.load("webrtc-allpass")
COSINE, LATTICE = qmfdesign.quantize("melgan-4", bits=18), qmfdesign.quantize("smith-barnwell-8", bits=15)
SHORT = qmfdesign.quantize("johnston-16b", bits=15)
X = np.random.default_rng(0).integers(-6000, 6000, 3001)


@pytest.fixture
def wav(tmp_path):
    wavfile.write(tmp_path / "in.wav", 8000, X.astype("int16"))
    return tmp_path / "in.wav"


def snr(expected, output):
    return 10 * np.log10(np.sum(expected**2.0) / np.sum((output - expected) ** 2.0))


@pytest.mark.parametrize("design", [G722, COSINE, LATTICE, ALLPASS], ids=lambda design: design.family)
@pytest.mark.parametrize("cmsis", [None, "f32", "q15"])
def test_the_files_hold_the_bits_of_the_model(design, cmsis, wav, tmp_path):
    files = {name: tmp_path / f"{name}.wav" for name in ("output", "low", "high")}
    if (design.family, cmsis) == ("allpass", "q15"):
        with pytest.raises(qmfdesign.InputError, match="guard bits"):
            simulate(design, wav, cmsis=cmsis)
        return
    result = simulate(design, wav, cmsis=cmsis, **files)
    if cmsis == "f32":
        exact = qmfdesign.synthesize(qmfdesign.analyze(X, design, mode="full"), design)
        assert np.abs(wavfile.read(files["output"])[1] - exact).max() < 0.52
        return
    bank = qmfdesign.BitTrueBank.cmsis(design) if cmsis else qmfdesign.BitTrueBank(design)
    bands = bank.analyze(np.pad(X, (0, len(design.taps) - 1 + design.framing.phase)))
    rebuilt = np.pad(bank.synthesize(*bands), (design.framing.phase, 0))
    assert np.array_equal(wavfile.read(files["output"])[1], rebuilt[design.delay :][: len(X)])
    for name, band in (("low", bands[0]), ("high", bands[-1])):
        rate, saved = wavfile.read(files[name])
        assert rate == 8000 // design.channels
        assert np.array_equal(saved >> 8 * saved.itemsize - result.band_bits, band)
    assert (result.delay, result.bands) == (design.delay, design.channels)


def test_wider_integers_are_rounded_to_q15_as_the_export_rounds_them(wav, tmp_path):
    wide = qmfdesign.quantize("johnston-16b", bits=20)
    qmfdesign.export(wide, tmp_path / "bank.h", format="cmsis")
    assert "rounded to 15 bits" in "".join(path.read_text() for path in tmp_path.glob("bank.*"))
    assert simulate(wide, wav, cmsis="q15") == simulate(qmfdesign.quantize(wide, bits=15), wav, cmsis="q15")


def test_low_delay_and_cosine_banks_reach_their_designed_snr():
    early = qmfdesign.load(Path(__file__).parents[2] / "released/format-2-low-delay.json")
    assert early.delay < len(early.taps) - 1
    for design in (early, COSINE):
        result = simulate(design, bits=24, sample_bits=24)
        assert result.snr_db == pytest.approx(design.metrics.snr_db, abs=0.3) and result.delay == design.delay


@pytest.mark.parametrize("tree", ["octave", "uniform"])
def test_a_tree_of_lattices_returns_every_sample(tree, wav):
    result = simulate(LATTICE, wav, levels=3, tree=tree)
    assert (result.snr_db, result.peak_error, result.delay) == (np.inf, 0, 7 * 7)


@pytest.mark.parametrize("tree", ["octave", "uniform"])
@pytest.mark.parametrize("designs", [[G722, SHORT, LATTICE], [ALLPASS, SHORT, ALLPASS]], ids=["FIR", "mixed"])
def test_a_tree_follows_the_floating_point_one(designs, tree, wav, tmp_path):
    gains = np.linspace(0, -9, 4 if tree == "octave" else 8)
    options = {"tree": tree, "sample_bits": 20, "gain_terms": 11, "output": tmp_path / "out.wav"}
    simulate(designs, wav, codec_gain=gains, **options)
    bands = qmfdesign.analyze(X, designs, tree=tree)
    exact = qmfdesign.synthesize([b * 10 ** (g / 20) for b, g in zip(bands, gains, strict=True)], designs, tree=tree)
    assert np.abs(wavfile.read(tmp_path / "out.wav")[1] / 2**16 - exact[: len(X)]).max() < 1


def test_a_trees_stated_delay_is_how_far_a_live_stream_runs_behind():
    analyzer, synthesizer = qmfdesign.Analyzer([G722, SHORT, SHORT]), qmfdesign.Synthesizer([G722, SHORT, SHORT])
    out = np.cumsum([len(synthesizer.process(analyzer.process([1.0]))) for _ in range(200)])
    assert simulate([G722, SHORT, SHORT], "impulse").delay == (np.arange(1, 201) - out).max() == 23 + 2 * 15 + 4 * 15


def test_an_all_pass_bank_is_judged_against_its_own_phase(wav, tmp_path, run):
    expected = np.pad(X, (1, 0))[:-1]
    for a in ALLPASS.taps:
        expected = lfilter([a, 0, 1], [1, 0, a], expected)
    result = simulate(ALLPASS, wav, output=tmp_path / "out.wav")
    assert result.snr_db == pytest.approx(snr(expected, wavfile.read(tmp_path / "out.wav")[1])) and result.snr_db > 70
    assert result.group_delay == pytest.approx((ALLPASS.metrics.least_delay, ALLPASS.metrics.greatest_delay), 1e-4)
    status, out, _ = run("simulate", "webrtc-allpass", "worst-case")
    assert status == 0 and "round-trip SNR" not in out and "no limit cycle" in out and "Lower the input by" in out


@pytest.mark.parametrize("design", [LATTICE, ALLPASS], ids=lambda design: design.family)
def test_the_worst_case_saturates_only_bands_that_have_no_headroom(design):
    assert (
        simulate(design, "worst-case").clipped_bands == 0 < simulate(design, "worst-case", band_bits=16).clipped_bands
    )


def test_the_worst_case_takes_a_band_to_the_sum_of_its_taps_magnitudes(tmp_path):
    result = simulate(COSINE, "worst-case", band_bits=24, high=tmp_path / "high.wav")
    peak = np.abs(wavfile.read(tmp_path / "high.wav")[1] >> 8).max() / result.band_gain
    assert peak == pytest.approx(2**15 * np.abs(COSINE.bank().analysis[-1]).sum(), rel=1e-3)


@settings(max_examples=25, derandomize=True)
@given(st.integers(1, 8), st.lists(st.integers(0, 100), max_size=4))
def test_the_codec_keeps_to_its_bits_in_blocks_of_any_size(bits, cuts):
    band, coder = X[:200].reshape(2, 100) * 1.0, BandCoder(bits, 1)
    pieces = [coder.code(piece, False) for piece in np.split(band, sorted(cuts), axis=1)]
    decoded = np.hstack([*pieces, coder.code(band[:, :0], True)])
    for start in range(0, 100, 16):
        given, got = band[1, start : start + 16], decoded[1, start : start + 16]
        assert len(set(got)) <= 2**bits and np.abs(got - given).max() <= np.abs(given).max() / 2**bits + 1e-9


def test_each_codec_bit_is_worth_6_db(wav):
    assert simulate(G722, wav, codec_bits=7).snr_db - simulate(G722, wav, codec_bits=[6, 6]).snr_db == pytest.approx(
        6, abs=0.4
    )


@pytest.mark.parametrize(
    ("design", "options"),
    [
        (G722, {"codec_gain": [0, -np.inf]}),
        (G722, {"synthesis": SHORT}),
        (G722, {"levels": 2, "codec_gain": [-6, 0, 0]}),
        (COSINE, {"codec_gain": [0, -10, 0, 0]}),
        (ALLPASS, {"codec_gain": [0, -20]}),
    ],
)
def test_the_alias_level_is_what_a_spectrum_shows_beside_a_tone(design, options, tmp_path):
    n = np.arange(1 << 15)
    tone = np.sin(2 * np.pi * n * 3900 / len(n)) * np.sin(np.pi * n / len(n)) ** 2
    wavfile.write(tmp_path / "in.wav", 8000, (tone / 2).astype("float32"))
    result = simulate(design, tmp_path / "in.wav", output=tmp_path / "out.wav", **options)
    power = np.abs(np.fft.rfft(wavfile.read(tmp_path / "out.wav")[1] / 2**30)) ** 2
    power[3850:3950] = 0
    assert result.alias_db == pytest.approx(
        10 * np.log10(power.sum() / (np.abs(np.fft.rfft(tone)) ** 2).sum()), abs=0.1
    )


def test_the_alias_meter_takes_blocks_of_any_size():
    responses, meter = np.random.default_rng(0).standard_normal((2, 30)), AliasMeter(1, 30)
    for block in np.split(X[None] * 1.0, [0, 7, 20, 2000], axis=1):
        meter.add(block)
    alias = np.convolve(X, (responses[0] - responses[1]) / 2)
    assert meter.level_db(responses) == pytest.approx(10 * np.log10(np.sum(alias**2) / np.sum(X**2)))


def test_with_a_band_dropped_the_worst_alias_is_the_stopband_and_with_none_it_cancels(wav):
    dropped, whole = simulate(G722, wav, codec_bits=[16, 0]), simulate(G722, wav, codec_gain=0)
    assert dropped.worst_alias_db == pytest.approx(-G722.metrics.attenuation_db, abs=0.3)
    assert whole.alias_db == whole.worst_alias_db == -np.inf and whole.snr_db == simulate(G722, wav).snr_db


def test_another_synthesis_bank_gets_the_bands_at_its_own_level(wav):
    far = qmfdesign.load(np.rint(SHORT.taps * 23_000))
    result, first, second = simulate(G722, wav, synthesis=far), G722.bank(), far.bank()
    exact = sum(upfirdn(f, upfirdn(h, X, down=2), up=2) for h, f in zip(first.analysis, second.synthesis, strict=True))
    assert result.delay == 19 and result.snr_db == pytest.approx(snr(X, exact[19:][: len(X)]), abs=0.02)
    assert "scaled by" in result.notes[0]


def test_the_command_takes_a_design_for_each_level_and_a_codec(run):
    arguments = "simulate", "g722", "--then", "johnston-16b", "--codec-bits", "8,6,0", "--codec-gain", "-1,0,0"
    assert "53 samples: 23 + 2 x 15" in run(*arguments).out
    expected = simulate([G722, "johnston-16b"], codec_bits=[8, 6, 0], codec_gain=[-1, 0, 0])
    assert json.loads(run(*arguments, "--json").out)["alias_db"] == expected.alias_db


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("melgan-4 --levels 2", "two-channel banks"),
        ("g722 --levels 9", "limit of 8"),
        ("g722 --levels 3 --then g722", "one design or 3"),
        ("g722 --levels 2 --sample-bits 32", "--band-bits 32"),
        ("g722 --tree wide", "octave or uniform"),
        ("g722 --codec-bits 6,2,2", "each of the 2 bands"),
        ("g722 --codec-bits 2.5", "such as 6,2"),
        ("g722 --codec-bits -1", "--codec-bits"),
        ("g722 --codec-gain nan", "finite"),
        ("g722 --codec-gain 1000", "at most 60"),
        ("g722 --synthesis melgan-4", "cannot rebuild"),
        ("g722 --synthesis g722 --synthesis g722", "one for each level"),
        ("g722 --cmsis q7", "q15, q31, q31-helium, f32"),
        ("g722 --cmsis q15 --band-bits 18", "leave out --band-bits"),
    ],
)
def test_what_cannot_be_run_is_refused_with_the_reason(run, arguments, message):
    status, _, err = run("simulate", *arguments.split())
    assert status == 2 and message in err


@pytest.mark.parametrize(("channels", "length", "cutoff"), [(2, 128, 0.506), (4, 256, 0.128)])
@pytest.mark.parametrize("band_bits", [None, 17, 24])
def test_no_input_clips_a_band_that_is_wider_than_the_samples(channels, length, cutoff, band_bits):
    taps = firwin(length, cutoff, window=("kaiser", 5))
    design = qmfdesign.quantize(qmfdesign.load(taps, channels=channels), bits=15)
    assert np.abs(design.bank().analysis).sum(axis=1).max() > 2  # One bit of headroom is too little.
    result = simulate(design, "worst-case", band_bits=band_bits)
    assert result.clipped_bands == 0 and result.band_bits == (band_bits or 19)
    assert result.band_gain == 2.0 ** (result.band_bits - 18)
    assert simulate(design, "worst-case", band_bits=16).clipped_bands > 0


@pytest.mark.parametrize(("design", "gains"), [(G722, [0, 20]), (COSINE, [0, 10, 40, 40]), (ALLPASS, [12, 0])])
def test_a_codecs_gain_clips_nothing(design, gains):
    result = simulate(design, X * 5, codec_gain=gains)
    assert result.clipped_bands == result.clipped_outputs == 0
    assert result.gain < 10 ** (-max(gains) / 20) and "lowered by" in result.notes[-1]


def test_a_signal_with_room_gets_all_of_a_codecs_gain(wav, tmp_path):
    assert simulate(G722, wav, codec_gain=6.0206, output=tmp_path / "out.wav").gain == 1
    assert np.abs(wavfile.read(tmp_path / "out.wav")[1] - 2 * X).max() < 30


def test_an_array_is_simulated_as_its_file_is(wav):
    assert simulate(G722, X) == simulate(G722, X.tolist()) == simulate(G722, wav)
    assert simulate(G722, X / 2**15, sample_bits=16) == simulate(G722, wav)
    stereo = simulate(G722, np.column_stack([X, -X]))
    assert (stereo.channels, stereo.frames) == (2, len(X)) and stereo == simulate(G722, np.array([X, -X]))


@pytest.mark.parametrize("signal", [None, [], [np.nan], [1j], [[1], [1, 2]], np.zeros((2, 2, 2)), b"x"])
def test_what_is_no_signal_is_refused(signal):
    with pytest.raises(qmfdesign.InputError, match="finite real samples"):
        simulate(G722, signal)
