"""DFT banks, against their definition: every band convolved, decimated and added up again."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, signal

import qmfdesign
from qmfdesign import InputError
from qmfdesign._families.dft.figures import Figures
from qmfdesign._families.dft.freedom import Freedom
from qmfdesign._families.dft.shape import Shape

QUICK = {"restarts": 0, "workers": 1}


def modulated(design, taps):
    k = np.arange(design.channels)[:, None] + design.bank_family.odd / 2
    return taps * np.exp(2j * np.pi * k * (np.arange(len(taps)) - design.delay / 2) / design.channels)


def through(h, g, x, hop, length):
    """One band's output, padded to this length."""
    y = signal.upfirdn(g, signal.upfirdn(h, x, down=hop), up=hop)
    return np.pad(y, (0, length))[:length]


def share_past(taps, edge):
    w = np.linspace(min(edge, np.pi), np.pi, 4001)
    return integrate.simpson(np.abs(signal.freqz(taps, worN=w)[1]) ** 2, x=w) / np.pi / (taps @ taps)


def by_impulses(design):
    h, g, hop = design.taps, design.synthesis_taps, design.hop
    p, span = np.convolve(h, g), len(h) + len(g) - 1
    pairs = list(zip(modulated(design, h), modulated(design, g), strict=True))
    y = np.array([[through(*pair, x, hop, span + j)[j:] for pair in pairs] for j, x in enumerate(np.eye(hop))])
    return {
        "E_r": np.pi * np.sum(np.abs(y.sum(axis=1) - np.eye(1, span, design.delay)) ** 2) / hop,
        "band_alias": y.var(axis=0).sum() / np.sum(np.abs(y.mean(axis=0)) ** 2),
        "leakage": share_past(h, np.pi / hop),
        "imaging": share_past(g, np.pi / hop),
        "crosstalk": share_past(h, 2 * np.pi / design.channels),
        "spill": share_past(p, 2 * np.pi / design.channels),
        "smear": np.sqrt(np.average((np.arange(span) - design.delay) ** 2, weights=p**2)),
    }


@st.composite
def banks(draw):
    channels = draw(st.sampled_from([3, 7, 8, 12, 14, 20]))
    hop, rng = draw(st.integers(1, channels)), np.random.default_rng(draw(st.integers(0, 99)))
    h, g = (rng.uniform(0.1, 1, draw(st.integers(hop + 1, 30))) for _ in range(2))
    delay = draw(st.integers(max(hop - 1, 1), len(h) + len(g) - 2))
    return qmfdesign.load(h, synthesis=g, channels=channels, hop=hop, delay=delay, odd=draw(st.booleans()))


@settings(max_examples=15, deadline=None, derandomize=True)
@given(banks())
def test_the_metrics_are_those_of_impulses(design):
    for name, value in by_impulses(design).items():
        assert getattr(design.metrics, name) == pytest.approx(value, rel=1e-6, abs=1e-14), name


@settings(max_examples=25, deadline=None, derandomize=True)
@given(banks(), st.booleans())
def test_the_streams_are_the_filters_in_blocks_of_any_size(design, is_complex):
    x = np.random.default_rng(0).standard_normal((300, 2)) @ ([1, 1j] if is_complex else [1, 0])
    every = np.array([signal.upfirdn(h, np.pad(x, (0, 60)), down=design.hop) for h in modulated(design, design.taps)])
    bands, analyzer = qmfdesign.analyze(x, design, mode="full"), qmfdesign.Analyzer(design)
    assert np.allclose(bands, every[: len(bands), : bands.shape[1]], atol=1e-11)
    blocks = [analyzer.process(block) for block in np.split(x, [1, 2, 40])]
    assert np.array_equal(np.hstack([*blocks, analyzer.flush()]), bands)
    y = sum(
        signal.upfirdn(g, v, up=design.hop)
        for g, v in zip(modulated(design, design.synthesis_taps), every, strict=True)
    )
    assert np.allclose(qmfdesign.synthesize(bands, design), y[design.delay :][: len(x)], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("channels", [4, 6, 240])
def test_every_radix_of_the_compiled_analysis(channels):
    x = np.random.default_rng(0).standard_normal(40 * channels)
    design = qmfdesign.load("hamming", channels=channels, hop=channels // 2)
    assert np.allclose(qmfdesign.analyze(x, design), qmfdesign.analyze(x + 0j, design)[: channels // 2 + 1])


def test_a_deep_stopband_keeps_its_digits():
    h = signal.windows.kaiser(64, 20)
    assert qmfdesign.evaluate(h, channels=16, hop=3).leakage == pytest.approx(share_past(h, np.pi / 3), rel=1e-4, abs=0)


def test_the_structured_hessian_gives_nearly_the_newton_step():
    shape = Shape(64, 16, 63, (160, 140))
    taps = shape.at_unit_gain(np.concatenate([signal.windows.kaiser(n, 5) for n in shape.lengths]))
    point, step = Figures(shape, taps), 1e-8 * np.random.default_rng(0).standard_normal(300)
    ahead, behind = (Figures(shape, taps + sign * step) for sign in (1, -1))
    for name, slope in point.slopes.items():
        assert np.log(ahead.values[name] / behind.values[name]) / 2 == pytest.approx(slope @ step, rel=1e-3)
    name = "smear"
    change = (ahead.slopes[name] * ahead.values[name] - behind.slopes[name] * behind.values[name]) / 2
    assert point.curvature({name: point.values[name]}, step[None])[0] == pytest.approx(change, rel=1e-3, abs=1e-12)
    weights, slope = {"band_alias": 1.0, "leakage": 0.3}, point.slopes["band_alias"][:, None]
    parts = point, weights, np.zeros((0, 300)), 1e3, 0 * point.errors, 1e3
    factors = (Freedom(shape, whole=whole).factor(*parts) for whole in (False, True))
    sparse, dense = (factor.step(factor.whitened(slope)) for factor in factors)
    assert np.linalg.norm(sparse - dense) < 0.1 * np.linalg.norm(dense)


@pytest.mark.parametrize(
    ("name", "snr_db", "delay"),
    [
        ("sbr-64", 59.5, 638),
        ("afstft-low-delay", 59.5, 638),
        ("liquid-64", 70.3, 640),
        ("low-latency-512", np.inf, 127),
    ],
)
def test_the_delay_of_published_prototypes_is_found(name, snr_db, delay):
    known = qmfdesign.load(name)
    bare = qmfdesign.load(known.taps, synthesis=-3 * known.synthesis_taps, channels=known.channels, hop=known.hop)
    assert bare.delay == delay and min(bare.metrics.snr_db, 240) == pytest.approx(min(snr_db, 240), abs=0.05)


@pytest.mark.parametrize(("name", "window", "length"), [("hann", "hann", 32), ("Kaiser-24:6.5", ("kaiser", 6.5), 24)])
def test_a_window_has_scipys_dual(name, window, length):
    design = qmfdesign.load(name, channels=32, hop=10)
    theirs = signal.ShortTimeFFT(signal.get_window(window, length), 10, 1, mfft=32)
    assert np.array_equal(design.taps[::-1], theirs.win) and np.allclose(32 * design.synthesis_taps, theirs.dual_win)


@pytest.mark.parametrize(("name", "message"), [("hannn", "not a file"), ("kaiser", "kaiser:8"), ("hann-1", "2 to")])
def test_a_bad_window_is_named(name, message):
    with pytest.raises(InputError, match=message):
        qmfdesign.load(name, channels=16, hop=4)


@pytest.fixture(scope="module")
def hearing_aid():
    return qmfdesign.design(channels=16, hop=4, delay=15, taps=32, perfect=True, odd=True, **QUICK)


def test_the_hearing_aid_is_exact_and_hardly_aliases(hearing_aid, tmp_path):
    figures = by_impulses(hearing_aid)
    assert hearing_aid.feasible and figures["E_r"] < 1e-24 and figures["band_alias"] < 10**-6.5
    assert figures["smear"] <= 0.3 * 16
    hearing_aid.save(tmp_path / "a.json")
    assert qmfdesign.load(tmp_path / "a.json").to_dict() == hearing_aid.to_dict()


def test_an_audio_callback_gets_as_many_samples_as_it_gives(hearing_aid):
    x = np.random.default_rng(0).standard_normal(100).astype(np.float32)
    analyzer, synthesizer = qmfdesign.Analyzer(hearing_aid), qmfdesign.Synthesizer(hearing_aid)
    y = np.concatenate([synthesizer.process(analyzer.process(block), len(block)) for block in np.split(x, [3, 10, 11])])
    assert y.dtype == np.float32 and np.allclose(y, np.pad(x, (15, 0))[:100], atol=1e-5)


def test_a_large_bank_whose_hop_shares_no_factor_is_exact():
    design = qmfdesign.design(channels=160, hop=41, delay=150, taps=290, perfect=True, **QUICK)
    assert design.feasible and design.metrics.band_alias_db < -55


@pytest.mark.parametrize(("tie", "order"), [("same", 1), ("reversed", -1)])
def test_tied_prototypes_are_equal(tie, order):
    design = qmfdesign.design(channels=8, hop=4, taps=16, attenuation=30, tie=tie, bits=12, snr=50, **QUICK)
    assert design.feasible and np.array_equal(design.synthesis_taps, design.taps[::order])
    w = np.linspace(design.specification.stopband_edge * np.pi, np.pi, 2000)
    assert np.abs(signal.freqz(design.taps, worN=w)[1]).max() <= 10**-1.5 * design.taps.sum()


def test_one_tap_fewer_than_the_shortest_misses():
    request = {"channels": 16, "hop": 4, "delay": 15, "alias": 55, **QUICK}
    design = qmfdesign.design(**request)
    assert design.feasible and "band_alias" in qmfdesign.design(taps=len(design.taps) - 1, **request).missed


def test_an_exact_window_is_improved_in_its_aliasing():
    design = qmfdesign.improve("hann", channels=8, hop=2, taps=12, **QUICK)
    before, after = by_impulses(design.baseline), by_impulses(design)
    assert after.pop("E_r") < 1e-24 and after["band_alias"] < before["band_alias"] / 10 and design.delay == 7
    assert all(value <= before[name] for name, value in after.items())


@pytest.mark.parametrize("end", ["analysis", "synthesis"])
def test_a_kept_end_stays_and_the_other_is_proved_best(end):
    source = qmfdesign.load(signal.firwin(32, 0.15), channels=8, hop=4)
    design = qmfdesign.improve(source, keep=end, taps=40, delay=35)
    kept = "taps" if end == "analysis" else "synthesis_taps"
    assert design.improved and np.array_equal(getattr(design, kept), getattr(source, kept))
    assert 0 <= float(design.search.proof[0].split()[-2]) - design.metrics.snr_db < 0.1


def test_a_channelizer_is_as_good_as_remez():
    design = qmfdesign.design(channels=8, hop=6, attenuation=60, analysis_only=True)
    metrics, swing = design.metrics, 10 ** (0.1 / 20) - 1
    edges = np.array([0, metrics.omega_p, metrics.omega_s, np.pi])
    shorter = signal.remez(len(design.taps) - 2, edges, [1, 0], weight=[1 / swing, 1e3], fs=2 * np.pi)
    assert design.feasible and np.abs(signal.freqz(shorter, worN=np.linspace(*edges[2:], 2000))[1]).max() > 1e-3
    with pytest.raises(InputError, match="no synthesis"):
        qmfdesign.synthesize(qmfdesign.analyze(np.ones(50), design), design)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"hop": 17}, "at most 16"),
        ({"delay": 2}, "at least 3"),
        ({"taps": 3, "perfect": True}, "at least 4"),
        ({"taps": 8, "delay": 15, "perfect": True}, "try taps=16"),
        ({"hop": 16, "perfect": True}, "critically sampled"),
        ({"taps": 32, "delay": 15, "tie": "reversed"}, "delay=31"),
        ({"perfect": True, "bits": 12}, "spoils exact"),
        ({"bounds": {"leakage": 50}}, "such as 40dB"),
        ({"channels": 8192, "hop": 2047, "taps": 131072}, "larger factor"),
        ({"hop": None, "attenuation": 40, "alias": 60}, "give hop"),
    ],
)
def test_an_impossible_request_says_what_would_do(asked, message):
    with pytest.raises(InputError, match=message):
        qmfdesign.design(**{"channels": 16, "hop": 4} | asked)


def test_a_window_in_a_file_draws_no_advice_for_another_family(tmp_path):
    np.savetxt(tmp_path / "h.txt", np.sin(np.pi * (np.arange(32) + 0.5) / 32))
    assert not any("cosine" in note for note in qmfdesign.load(tmp_path / "h.txt", channels=32, hop=8).provenance.notes)
