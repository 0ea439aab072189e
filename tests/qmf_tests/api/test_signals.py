import json
import tracemalloc
import wave
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from scipy.io import wavfile

import qmfdesign
from qmfdesign import InputError

G722 = qmfdesign.load("g722")
ODD_SCALE = qmfdesign.load(Path(__file__).parents[3] / "designs/3-terms/johnston-16c.json")


def noise(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-12, strict=True)


@given(st.integers(1, 80) | st.just(40_001))
def test_one_level_agrees_with_upfirdn(length):
    x, bank, plain = noise(length), G722.bank(), qmfdesign.load(G722, convention="plain")
    low, high = qmfdesign.analyze(x, plain)
    assert_close(low, signal.upfirdn(bank.h0, x, down=2))
    assert_close(high, signal.upfirdn(bank.h1, x, down=2))
    rebuilt = signal.upfirdn(bank.f0, low, up=2) + signal.upfirdn(bank.f1, high, up=2)
    assert_close(qmfdesign.synthesize([low, high], plain, length=length), rebuilt[23 : 23 + length])


@given(st.integers(0, 200), st.integers(1, 4))
def test_haar_rebuilds_any_length_exactly_over_any_levels(length, levels):
    x = noise((length, 2))
    bands = qmfdesign.analyze(x, [1, 1], levels=levels, axis=0)
    assert len(bands) == levels + 1
    assert_close(qmfdesign.synthesize(bands, [1, 1], axis=0), x)


@given(st.lists(st.integers(0, 1500), max_size=6), st.integers(1, 3))
def test_blocks_change_no_bit(cuts, levels):
    x = noise((2, 1500))
    analyzer, synthesizer = qmfdesign.Analyzer(G722, levels=levels), qmfdesign.Synthesizer(G722)
    pieces = [*map(analyzer.process, np.split(x, sorted(cuts), axis=1)), analyzer.flush()]
    whole = qmfdesign.analyze(x, G722, levels=levels)
    for band, parts in zip(whole, zip(*pieces, strict=True), strict=True):
        assert np.array_equal(band, np.hstack(parts))
    rebuilt = np.hstack([synthesizer.process(piece) for piece in pieces])[:, :1500]
    assert np.array_equal(rebuilt, qmfdesign.synthesize(whole, G722))
    assert np.abs(rebuilt - x).max() < 0.01


def test_mismatched_bands_are_refused():
    with pytest.raises(InputError, match="did not come from one signal"):
        qmfdesign.synthesize([np.zeros(20), np.zeros(21)], G722)
    with pytest.raises(InputError, match="real numbers"):
        qmfdesign.analyze([1j], G722)


@given(st.integers(0, 2**32), st.sampled_from([8, 16, 32]), st.sampled_from(["round", "truncate"]))
def test_the_integer_analysis_is_exact_convolution_then_one_rounding(seed, bits, rounding):
    x = np.random.default_rng(seed).choice([-(2 ** (bits - 1)), 2 ** (bits - 1) - 1, 0, 5], 60)
    bank = qmfdesign.BitTrueBank(G722, sample_bits=bits, band_bits=bits, rounding=rounding)
    bands = np.hstack([bank.analyze(x[:7]), bank.analyze(x[7:])])
    clipped = 0
    for band, sign in zip(bands, (1, -1), strict=True):
        taps = np.array([n * sign**i for i, n in enumerate(G722.fixed.integers)], dtype=object)
        exact = [
            (Fraction(s, 8192) + Fraction(rounding == "round", 2)) // 1
            for s in np.convolve(x.astype(object), taps)[1:60:2]
        ]
        assert band.tolist() == [min(max(value, -(2 ** (bits - 1))), 2 ** (bits - 1) - 1) for value in exact]
        clipped += sum(band != exact)
    assert bank.clipped_bands == clipped


def test_the_scale_is_undone_or_stated():
    predicted = -10 * np.log10(ODD_SCALE.metrics.E_r / np.pi)
    corrected, shifted = qmfdesign.simulate(ODD_SCALE), qmfdesign.simulate(ODD_SCALE, gain_terms=1)
    assert corrected.gain == pytest.approx(1, abs=1e-3)
    assert np.log2(shifted.gain / ODD_SCALE.fixed.bank_gain) % 1 == pytest.approx(0, abs=1e-9)
    assert [corrected.snr_db, shifted.snr_db] == pytest.approx([predicted] * 2, abs=0.1)


@pytest.mark.parametrize("kind", ["uint8", "int16", "int24", "int32", "float32", "float64"])
def test_wav_files_of_every_width_come_back(tmp_path, kind):
    x = np.random.default_rng(0).uniform(-0.4, 0.4, (1001, 3))
    if kind == "int24":
        with wave.open(str(tmp_path / "in.wav"), "wb") as file:
            file.setparams((3, 3, 8000, 0, "NONE", ""))
            file.writeframes((x * 2**31).astype("<i4").view("u1").reshape(-1, 4)[:, 1:].tobytes())
    else:
        full = 1 if "float" in kind else 2 ** (8 * np.dtype(kind).itemsize - 1)
        wavfile.write(tmp_path / "in.wav", 8000, (x * full + 128 * (kind == "uint8")).astype(kind))
    result = qmfdesign.simulate(G722, tmp_path / "in.wav", output=tmp_path / "out.wav", low=tmp_path / "low.wav")
    assert (result.frames, result.channels, result.delay) == (1001, 3, 23)
    assert result.snr_db > (35 if kind == "uint8" else 63)
    rate, out = wavfile.read(tmp_path / "out.wav")
    assert rate == 8000
    assert (out / 128 - 1 if kind == "uint8" else out / 2 ** (8 * out.itemsize - 1)) == pytest.approx(x, abs=0.02)
    rate, low = wavfile.read(tmp_path / "low.wav")
    assert (rate, low.shape) == (4000, (512, 3))


@pytest.mark.parametrize("kind", ["RF64", "FLAC", "WAVEX", 0x7FFFEFFF, 0x7FFFF000, 0xFFFFFFFF])
def test_other_containers_and_piped_files_read_as_a_plain_wav_does(tmp_path, kind):
    """A number is the size in the header of a file that was written to a pipe."""
    x, plain, other = (noise((1000, 2)) * 2**28).astype("int32"), tmp_path / "plain.wav", tmp_path / "other"
    soundfile.write(plain, x, 8000, "PCM_24")
    if isinstance(kind, str):
        soundfile.write(other, x, 8000, "PCM_24", format=kind)
    else:
        other.write_bytes(plain.read_bytes()[:40] + kind.to_bytes(4, "little") + plain.read_bytes()[44:])
    assert qmfdesign.simulate(G722, other) == qmfdesign.simulate(G722, plain)
    if kind == "FLAC":
        other.write_bytes(other.read_bytes()[:-600])
        with pytest.raises(InputError, match="truncated"):
            qmfdesign.simulate(G722, other)


def test_clipped_or_silent_input_gets_no_flattering_snr(tmp_path):
    for level, name in ((3000, "loud.wav"), (0, "silent.wav")):
        wavfile.write(tmp_path / name, 8000, (level * noise(500)).astype("float32"))
    assert qmfdesign.simulate(G722, tmp_path / "loud.wav").snr_db < 1
    assert np.isnan(qmfdesign.simulate(G722, tmp_path / "silent.wav").snr_db)


def test_memory_does_not_grow_with_the_file(tmp_path):
    peaks = []
    for frames in (400_000, 1_600_000):
        wavfile.write(tmp_path / "in.wav", 8000, (noise(frames) * 3000).astype("int16"))
        tracemalloc.start()
        assert qmfdesign.simulate(G722, tmp_path / "in.wav", output=tmp_path / "out.wav").snr_db > 63
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_the_command_reports_clipping_and_rounding(run):
    status, out, _ = run("simulate", "g722", "worst-case", "--band-bits", 16, "--json")
    assert status == 0 and json.loads(out)["clipped_bands"] > 0
    status, out, err = run("simulate", "32e")
    assert status == 0 and "round-trip SNR" in out and "rounded to 15 bits" in err


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: data[:30], "truncated"),
        (lambda data: b"OggS" + data[4:], "not a WAV"),
        (lambda data: data[:20] + b"\x07" + data[21:], "compressed"),
        (lambda data: data[:-4] + b"\xff" * 4, "NaN"),
    ],
)
def test_a_bad_wav_file_damages_nothing(run, damage, message):
    wavfile.write("in.wav", 8000, np.zeros(500, dtype="float32"))
    Path("in.wav").write_bytes(damage(Path("in.wav").read_bytes()))
    Path("out.wav").write_text("mine")
    status, _, err = run("simulate", "g722", "in.wav", "-o", "out.wav")
    assert (status, Path("out.wav").read_text()) == (2, "mine") and message in err
    assert "different files" in run("simulate", "g722", "in.wav", "-o", "in.wav").err
