"""The catalogue's bands and tables, against each standard's own algorithm."""

import re
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import loadmat
from scipy.signal import lfilter, upfirdn

import qmfdesign
from qmfdesign import InputError
from qmfdesign._core.conventions import CONVENTIONS
from qmfdesign._families import family_named

X = np.random.default_rng(0).standard_normal(1536)
WORDS = np.rint(X * 3000).astype(np.int64)
OWN = {
    "sbc-4": "sbc",
    "sbc-8": "sbc",
    "mpeg-32": "mpeg",
    "dts-32-perfect": "dts",
    "melgan-4": "melgan",
    "rave-16": "rave",
    "g722": "g722",
    "webrtc-allpass": "webrtc",
}
COSINE = [name for name, convention in CONVENTIONS.items() if convention.family == "cosine"]


def snr_db(y, x):
    return 10 * np.log10(np.sum(np.square(x)) / (np.sum(np.square(y - x)) + 1e-300))


def streamed(design, signal=X):
    return np.array(qmfdesign.Analyzer(design).process(signal))


def tables(design, folder):
    qmfdesign.export(design, folder / "table.h", "table")
    found = re.findall(r"\{([^}]*)\}", (folder / "table.h").read_text())
    return [np.array(values.rstrip(",\n").split(","), float) for values in found]


def standard_analysis(window, size):
    """The flow chart of MPEG audio and SBC: shift M samples in, window, add every 2M-th, and apply the matrix."""
    matrix = np.cos(np.outer(np.arange(size) + 0.5, np.arange(2 * size) - size / 2) * np.pi / size)
    line, frames = np.zeros(len(window)), []
    for block in X.reshape(-1, size):
        line = np.concatenate([block[::-1], line[:-size]])
        frames.append(matrix @ (window * line).reshape(-1, 2 * size).sum(axis=0))
    return np.array(frames).T


def standard_synthesis(window, bands):
    """Their way back: the matrix gives 2M values, and M of each earlier frame's are windowed and added."""
    size = len(bands)
    matrix = np.cos(np.outer(np.arange(2 * size) + size / 2, np.arange(size) + 0.5) * np.pi / size)
    line, blocks = np.zeros(2 * len(window)), []
    for frame in bands.T:
        line = np.concatenate([matrix @ frame, line[: -2 * size]])
        picked = line.reshape(-1, 4, size)[:, [0, 3]].ravel()
        blocks.append((window * picked).reshape(-1, size).sum(axis=0))
    return np.concatenate(blocks)


def codec_windows(design, folder):
    """For analysis and for synthesis. SBC's decoder multiplies the one table by -M."""
    windows = tables(design, folder)
    return windows[0], windows[-1] * (-design.channels if design.convention == "sbc" else 1)


@pytest.mark.parametrize(("name", "delay"), [("sbc-4", 37), ("sbc-8", 73), ("mpeg-32", 481)])
def test_sbc_and_mpeg_have_the_standards_bands_in_both_directions(name, delay, tmp_path):
    design = qmfdesign.load(name)
    analysis, synthesis = codec_windows(design, tmp_path)
    theirs, least = standard_analysis(analysis, design.channels), design.metrics.snr_db - 1
    np.testing.assert_allclose(streamed(design), theirs, atol=1e-12)
    assert snr_db(standard_synthesis(synthesis, streamed(design))[delay:], X[:-delay]) > least
    rebuilt = qmfdesign.Synthesizer(design).process(theirs)
    assert snr_db(rebuilt, X[: len(rebuilt)]) > least


@pytest.mark.parametrize(
    ("name", "table", "published"),
    [
        ("sbc-4", 0, {0: 0, 1: 5.36548976e-4, 7: -3.06012286e-3, 8: 1.0913762e-2, 20: 0.294315332}),
        ("sbc-8", 0, {0: 0, 1: 1.56575398e-4, 16: 5.65949473e-3, 40: 0.146955068}),
        ("mpeg-32", 0, {1: -0.000000477, 64: 0.000101566, 256: 0.035780907}),
        ("mpeg-32", 1, {64: 0.003250122, 256: 1.144989014, 320: 0.100311279}),
        ("g722", 0, {0: 6, 1: -22, 11: 7752}),
        ("g722", 1, dict(enumerate([3, -11, 12, 32, -210, 951, 3876, -805, 362, -156, 53, -11]))),
        ("webrtc-allpass", 0, dict(enumerate([6418, 36982, 57261]))),
        ("webrtc-allpass", 1, dict(enumerate([21333, 49062, 63010]))),
    ],
)
def test_a_catalogue_banks_table_is_its_standards(name, table, published, tmp_path):
    assert tables(name, tmp_path)[table][list(published)] == pytest.approx(list(published.values()), rel=1e-5)


@pytest.mark.parametrize("convention", ["sbc", "mpeg"])
@pytest.mark.parametrize(("before", "after"), [(0, 0), (3, 3), (9, 9), (14, 14), (0, 11)])
def test_a_table_of_any_length_or_delay_works_in_the_standards_code(convention, before, after, tmp_path):
    own = qmfdesign.load("sbc-4")
    taps, delay = np.pad(own.taps, (before, after)), own.delay + 2 * before
    family = family_named("cosine", 4, delay, convention=convention).at_length(len(taps))
    design = replace(own, taps=taps, bank_family=family)
    analysis, synthesis = codec_windows(design, tmp_path)
    theirs, ours = standard_analysis(analysis, 4), streamed(design)
    assert any(np.allclose(theirs[:, lag:], ours[:, : ours.shape[1] - lag]) for lag in range(8))
    rebuilt = standard_synthesis(synthesis, theirs)
    assert max(snr_db(rebuilt[lag:], X[:-lag]) for lag in range(1, 128)) > 63


@pytest.mark.parametrize("end", ["analysis", "synthesis"])
def test_a_kept_end_keeps_its_table_and_the_other_ends_table_suits_it(end, tmp_path):
    design = qmfdesign.improve("sbc-4", keep=end, taps=71, delay=54)
    analysis, synthesis = codec_windows(design, tmp_path)
    assert np.array_equal(analysis if end == "analysis" else synthesis / -4, tables("sbc-4", tmp_path)[0])
    rebuilt = standard_synthesis(synthesis, standard_analysis(analysis, 4))
    assert max(snr_db(rebuilt[lag:], X[:-lag]) for lag in range(1, 128)) > design.metrics.snr_db - 1 > 75


def test_dts_has_the_bands_of_ffmpegs_encoder(tmp_path):
    (window,), k = tables("dts-32-perfect", tmp_path), np.arange(32)[:, None]
    # It takes the oldest sample first, and gives each frame one block late.
    kernels = window * np.cos((2 * k + 1) * (2 * (np.arange(512) % 64 + 16) + 1) * np.pi / 128)
    theirs = np.array([np.correlate(np.pad(X, (480, 0)), row)[::32] for row in kernels]) * np.where((k + 1) & 2, -2, 2)
    np.testing.assert_allclose(streamed("dts-32-perfect"), theirs, atol=1e-12)


@pytest.mark.parametrize(("convention", "blocks", "offset"), [("mdct", 2, 1), ("aac-eld", 4, -5)])
@pytest.mark.parametrize("zeros", [0, 2])
def test_an_mdct_has_its_standards_bands_with_its_table_as_the_window(convention, blocks, offset, zeros, tmp_path):
    size, span = 6, 6 * blocks
    taps = np.random.default_rng(1).uniform(0.01, 0.1, span - zeros)
    family = family_named("cosine", size, 2 * size - 1 - 2 * zeros, convention=convention)
    if len(taps) == family.delay + 1:
        taps = taps + taps[::-1]
    design = replace(qmfdesign.load("sbc-4"), taps=taps, bank_family=family.at_length(len(taps)))
    (window,) = tables(design, tmp_path)
    # AAC-ELD's table is for synthesis, its n runs from -2M, and its sum is negated.
    window = window if convention == "mdct" else -window[::-1]
    angles = np.outer(np.arange(size) + 0.5, np.arange(len(taps)) + 0.5 + offset * size / 2) * np.pi / size
    padded = np.pad(X, (len(taps) - size, 0))
    theirs = [np.correlate(padded, window * row)[::size] for row in np.cos(angles)]
    np.testing.assert_allclose(size * streamed(design), 2**0.5 * np.array(theirs), atol=1e-11)


def test_g722_has_the_bands_and_the_delay_of_the_itus_code(tmp_path):
    taps = tables("g722", tmp_path)[0] / 16384
    even, odd = lfilter(taps[::2], 1, X[1::2]), lfilter(taps[1::2], 1, X[::2])
    np.testing.assert_allclose(streamed("g722"), [even + odd, even - odd], atol=1e-12)
    bank = qmfdesign.BitTrueBank("g722")
    assert bank.delay == 22 and snr_db(bank.synthesize(*bank.analyze(WORDS))[22:], WORDS[:-22]) > 62


def test_webrtcs_first_branch_takes_the_odd_samples(tmp_path):
    branches = [X[1::2], X[::2]]
    for number, coefficients in enumerate(tables("webrtc-allpass", tmp_path)):
        for a in coefficients / 65536:
            branches[number] = lfilter([a, 1], [1, a], branches[number])
    np.testing.assert_allclose(2 * streamed("webrtc-allpass"), [sum(branches), branches[0] - branches[1]], atol=1e-12)


@pytest.mark.parametrize(("name", "centre"), [("melgan-4", 0), ("rave-16", -1)])
def test_the_networks_banks_correlate_about_each_frame(name, centre, tmp_path):
    qmfdesign.export(name, tmp_path / "table.py", "table")
    taps = np.array(runpy.run_path(str(tmp_path / "table.py"))[f"{name.replace('-', '_')}_prototype"])
    size, half = qmfdesign.load(name).channels, len(taps) // 2
    k, t = np.arange(size)[:, None], np.arange(-half, half + 1)
    kernels = 2 * taps * np.cos((2 * k + 1) * np.pi / (2 * size) * t + (-1) ** k * np.pi / 4)
    theirs = np.array([np.correlate(np.pad(np.roll(X, -centre), half, "wrap"), row)[::size] for row in kernels])
    if name == "rave-16":
        theirs[1::2, ::2] *= -1
    np.testing.assert_allclose(qmfdesign.analyze(X, name), theirs, atol=1e-12)
    assert snr_db(qmfdesign.synthesize(theirs, name), X) > 59
    rebuilt = qmfdesign.Synthesizer(name).process(theirs)[half:]
    assert max(snr_db(rebuilt, X[half + lag :][: len(rebuilt)]) for lag in range(0, half + 1, size)) > 59


@given(st.sampled_from(COSINE), st.integers(0, 50), st.integers(0, 50), st.sampled_from(["periodic", "full"]))
def test_any_convention_rebuilds_any_length_and_streams_in_any_blocks(convention, length, cut, mode):
    design, x = qmfdesign.load("sbc-4", convention=convention), X[:length]
    bands = qmfdesign.analyze(x, design, mode=mode)
    np.testing.assert_allclose(qmfdesign.synthesize(bands, design), x, atol=0.01)
    analyzer, synthesizer = qmfdesign.Analyzer(design), qmfdesign.Synthesizer(design)
    blocks = [analyzer.process(x[:cut]), analyzer.process(x[cut:]), analyzer.flush()]
    assert np.array_equal(np.hstack(blocks), qmfdesign.analyze(x, design, mode="full"))
    np.testing.assert_allclose(np.hstack([synthesizer.process(block) for block in blocks])[:length], x, atol=0.01)


@pytest.mark.parametrize("name", [name for name in OWN if name != "webrtc-allpass"])
def test_the_filters_of_a_bank_and_of_its_files_give_the_same_bands(name, tmp_path):
    design = qmfdesign.load(name)
    for suffix in ("npz", "mat"):
        qmfdesign.export(design, tmp_path / f"a.{suffix}")
    for bank in (vars(design.bank()), np.load(tmp_path / "a.npz"), loadmat(tmp_path / "a.mat", squeeze_me=True)):
        bands = np.array([upfirdn(h, X)[int(bank["phase"]) : len(X) : int(bank["hop"])] for h in bank["analysis"]])
        if bank["alternates"]:
            bands[1::2, ::2] *= -1
        np.testing.assert_allclose(bands, streamed(design), atol=1e-12)


@pytest.mark.parametrize(
    ("name", "convention"), [("g722", "g722"), ("webrtc-allpass", "webrtc"), *(("sbc-4", name) for name in COSINE)]
)
def test_the_integer_banks_have_the_same_bands(name, convention, tmp_path):
    original = qmfdesign.load(name, convention=convention)
    design = qmfdesign.export(original, tmp_path / "a.txt", bits=16)
    assert design.convention == convention
    is_fir = design.delay is not None
    for bank in [qmfdesign.BitTrueBank(design), *([qmfdesign.BitTrueBank.cmsis(original)] if is_fir else [])]:
        bands = np.hstack([bank.analyze(block) for block in np.split(WORDS, [1, 6, 11])])
        assert snr_db(bands / bank.band_gain, streamed(design, WORDS)) > 60
        rebuilt = np.hstack([bank.synthesize(*block) for block in np.split(bands, [1, 4], axis=1)])
        assert not is_fir or snr_db(rebuilt[bank.delay :] / bank.gain, WORDS[: -bank.delay]) > 50
    assert qmfdesign.simulate(design).snr_db > 60


def test_the_catalogue_names_its_conventions_and_released_designs_keep_their_bands():
    own = OWN | {"lc3-16k": "mdct", "aac-eld-480": "aac-eld", "kbd4-16": "mdct"}
    assert {name: qmfdesign.load(name).convention for name in own} == own
    saved = sorted((Path(__file__).parents[2] / "released").glob("format-[12]*.json"))
    assert {qmfdesign.load(path).convention for path in saved} == {"plain"}


@pytest.mark.parametrize(
    ("name", "keywords"),
    [("sbc-4", {"taps": 41}), ("g722", {}), ("g722", {"delay": 21}), ("webrtc-allpass", {"taps": 7})],
)
def test_an_improved_design_inherits_the_convention_and_saves_it(name, keywords, tmp_path):
    qmfdesign.improve(name, restarts=0, **keywords).save(tmp_path / "a.json")
    assert qmfdesign.load(tmp_path / "a.json").convention == OWN[name]


def test_the_saved_command_repeats_a_convention_that_was_set_in_python():
    changed = qmfdesign.load("sbc-4", convention="mpeg")
    assert "--convention mpeg" in qmfdesign.improve(changed, restarts=0).search.command


def test_the_commands_take_a_convention(run):
    made = run("design", "--channels", 4, "--taps", 23, "--attenuation", 30, "--convention", "SBC", "-o", "a.json")
    design = qmfdesign.load("a.json")
    assert (made.status, design.convention) == (0, "sbc") and "--convention sbc" in design.search.command
    assert "prototype[40]" in run("export", "a.json", "-f", "table").out
    assert "_synthesis_prototype[64]" in run("export", "a.json", "-f", "table", "--convention", "mpeg").out
    assert run("simulate", "sbc-4", "--synthesis", "melgan-4", "--convention", "sbc").status == 0


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("export g722 -f c --convention sbc", "choose from plain, g722"),
        ("export johnston-32e -f table", "give --convention"),
        ("export dts-32-perfect -f table --convention mpeg", "need an even delay"),
        ("simulate sbc-4 --synthesis melgan-4", "follow the melgan convention"),
    ],
)
def test_a_convention_that_cannot_be_met_is_refused_with_the_cause(run, command, cause):
    outcome = run(*command.split())
    assert outcome.status == 2 and cause in outcome.err


def test_a_table_that_is_not_ready_to_paste_says_so(run):
    assert "Warning" not in run("export", "g722", "-f", "table").err
    warnings = run("export", "johnston-64e", "-f", "table", "--convention", "g722").err
    assert "it has 64 values" in warnings and "--power-of-two-scale" in warnings
    with pytest.raises(InputError, match="no convention"):
        qmfdesign.load("g722", convention=["g722"])
