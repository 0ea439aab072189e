"""M-channel banks and trees on signals, against plain convolution."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import qmfdesign
from qmfdesign import InputError
from qmfdesign._dsp.fir import FirMerger, FirSplitter, direct
from qmfdesign._families import family_named
from qmfdesign._families.catalog import entries

MELGAN, G722 = qmfdesign.load("melgan-4"), qmfdesign.load("g722")
TWO_CHANNELS = {design.family: design for design in map(qmfdesign.load, entries()) if design.channels == 2}
# Zeros after the taps leave the delay where it was.
TWO_CHANNELS["low delay"] = replace(
    G722, taps=np.pad(G722.taps, (0, 8)), fixed=None, bank_family=family_named(delay=23)
)
cuts = st.lists(st.integers(0, 700), max_size=5).map(sorted)


def noise(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def snr(x, y):
    return 10 * np.log10(np.sum(x**2) / np.sum((x - y) ** 2))


@st.composite
def cosine_banks(draw):
    """Any channels, length and delay. The taps are noise: the arithmetic does not care."""
    channels = draw(st.integers(2, 9))
    length = draw(st.integers(channels + 1, 50))
    family = family_named("cosine", channels, draw(st.integers(channels - 1, length - 1))).at_length(length)
    taps = noise(length)
    return replace(MELGAN, taps=taps if family.delay else taps + taps[::-1], bank_family=family)


def rebuilt_by_upfirdn(filters, bands):
    return sum(signal.upfirdn(f, band, up=len(filters)) for f, band in zip(filters, bands, strict=True))


@settings(max_examples=25)
@given(cosine_banks(), st.integers(1, 90) | st.just(70_001))
def test_full_bands_are_those_of_upfirdn(design, length):
    x, bank = noise(length), design.bank()
    bands = qmfdesign.analyze(x, design, mode="full")
    np.testing.assert_allclose(bands, [signal.upfirdn(h, x, down=design.channels) for h in bank.analysis], atol=1e-10)
    expected = np.pad(rebuilt_by_upfirdn(bank.synthesis, bands), (0, length))[bank.delay :][:length]
    np.testing.assert_allclose(qmfdesign.synthesize(bands, design), expected, atol=1e-8)


@given(cosine_banks(), st.integers(1, 90))
def test_periodic_bands_are_those_of_the_signal_repeated(design, length):
    x, bank, channels = noise(length), design.bank(), design.channels
    frames = -(-length // channels)
    endless = np.tile(np.pad(x, (0, -length % channels)), 120)
    steady = np.array([signal.upfirdn(h, endless, down=channels) for h in bank.analysis])
    bands = qmfdesign.analyze(x, design)
    np.testing.assert_allclose(bands, steady[:, 60 * frames : 61 * frames], atol=1e-10)
    expected = rebuilt_by_upfirdn(bank.synthesis, steady)[60 * frames * channels + bank.delay :][:length]
    np.testing.assert_allclose(qmfdesign.synthesize(bands, design), expected, atol=1e-8)


@given(st.integers(2, 5), st.integers(1, 23), cuts)
def test_any_filters_stream(channels, length, cuts):
    filters, x = noise((channels, length)), noise((1, 700), 1)
    splitter, merger = FirSplitter(direct(filters), 1), FirMerger(direct(filters), 1)
    blocks = [splitter.split(block) for block in np.split(x, cuts, axis=1)]
    bands = np.concatenate(blocks, axis=2)[:, 0]
    np.testing.assert_allclose(bands, [np.convolve(h, x[0])[:700:channels] for h in filters], atol=1e-12)
    rebuilt = np.hstack([merger.merge(block) for block in blocks])[0]
    np.testing.assert_allclose(rebuilt[:695], rebuilt_by_upfirdn(filters, bands)[:695], atol=1e-11)


@given(cosine_banks(), cuts, st.sampled_from([np.float32, np.float64]))
def test_blocks_change_no_bit(design, cuts, dtype):
    x = noise((2, 700)).astype(dtype)
    analyzer, synthesizer = qmfdesign.Analyzer(design), qmfdesign.Synthesizer(design)
    pieces = [*map(analyzer.process, np.split(x, cuts, axis=1)), analyzer.flush()]
    whole = qmfdesign.analyze(x, design, mode="full")
    assert np.array_equal(np.concatenate(pieces, axis=-1), whole)
    rebuilt = np.hstack([synthesizer.process(piece) for piece in pieces])[:, :700]
    assert np.array_equal(rebuilt, qmfdesign.synthesize(whole, design))
    assert {piece.dtype for piece in (*pieces, whole, rebuilt)} == {np.dtype(dtype)}


@pytest.mark.parametrize(("axis", "shape"), [(0, (4, 251, 2, 3)), (1, (2, 4, 251, 3)), (-2, (2, 4, 251, 3))])
def test_the_bands_take_the_place_of_time_and_remember_its_length(axis, shape):
    x = np.moveaxis(noise((1001, 2, 3)), 0, axis).astype(np.float32)
    bands = qmfdesign.analyze(x, MELGAN, axis=axis)
    rebuilt = qmfdesign.synthesize(bands * 2, MELGAN, axis=axis)
    assert (bands.shape, rebuilt.dtype, type(bands.max())) == (shape, np.float32, np.float32)
    assert snr(x, rebuilt / 2) > 63
    assert qmfdesign.synthesize(np.array(bands), MELGAN, axis=axis).shape[axis] == 1004


@pytest.mark.parametrize("design", [MELGAN, *TWO_CHANNELS.values()], ids=lambda design: design.family)
def test_streams_and_bands_can_be_sent_to_another_process(design):
    x, streams = noise(401), (qmfdesign.Analyzer(design), qmfdesign.Synthesizer(design))
    streams[1].process(streams[0].process(x[:99]))
    pairs = (streams, pickle.loads(pickle.dumps(streams)))
    assert np.array_equal(*(synthesizer.process(analyzer.process(x[99:])) for analyzer, synthesizer in pairs))
    sent = pickle.loads(pickle.dumps(qmfdesign.analyze(x, design, mode="full"), pickle.HIGHEST_PROTOCOL))
    assert qmfdesign.synthesize(sent, design).shape == x.shape


def test_bands_may_be_unpacked_cut_or_empty():
    x = noise((3, 400))
    bands = qmfdesign.analyze(x, MELGAN)
    assert snr(x, qmfdesign.synthesize([bands[:, k] for k in range(4)], MELGAN)) > 63
    assert qmfdesign.synthesize(bands[..., :50], MELGAN).shape == (3, 200)
    assert qmfdesign.synthesize(qmfdesign.analyze(np.empty((3, 0)), MELGAN), MELGAN).shape == (3, 0)


@pytest.mark.parametrize("design", TWO_CHANNELS.values(), ids=TWO_CHANNELS)
def test_a_uniform_trees_bands_are_in_order_of_frequency(design):
    tones = np.cos(np.outer(np.arange(8) + 0.5, np.arange(2000)) * np.pi / 8)
    bands = qmfdesign.analyze(tones, design, levels=3, tree="uniform")
    assert np.square(bands).sum(axis=2).argmax(axis=0).tolist() == list(range(8))


@pytest.mark.parametrize("tree", ["octave", "uniform"])
@pytest.mark.parametrize("design", TWO_CHANNELS.values(), ids=TWO_CHANNELS)
def test_every_tree_cancels_its_aliasing_and_streams(design, tree):
    x, designs = np.pad(noise(300), (0, 4000)), [design, "g722", design]
    whole = qmfdesign.synthesize(qmfdesign.analyze(x, designs, tree=tree), designs)
    assert snr(abs(np.fft.rfft(x)), abs(np.fft.rfft(whole))) > 35
    assert design.delay is None or snr(x, whole) > 35
    analyzer, synthesizer = qmfdesign.Analyzer(designs, tree=tree), qmfdesign.Synthesizer(designs)
    pieces = [*map(analyzer.process, np.split(x, [0, 1, 4, 9, 202])), analyzer.flush()]
    assert np.array_equal(np.concatenate([synthesizer.process(piece) for piece in pieces])[: len(x)], whole)


@pytest.mark.parametrize(
    ("design", "keywords"),
    [(MELGAN, {}), (G722, {"levels": 3}), ([G722, [1, 1], "8a"], {"tree": "uniform"})],
)
def test_delay_is_the_longest_wait_for_a_sample(design, keywords):
    analyzer, synthesizer = qmfdesign.Analyzer(design, **keywords), qmfdesign.Synthesizer(design, **keywords)
    stated = synthesizer.delay
    arrivals = [n for n in range(200) for _ in synthesizer.process(analyzer.process([1.0]))]
    assert max(n - sample for sample, n in enumerate(arrivals)) == analyzer.delay == stated


@pytest.mark.parametrize("taps", [[1, 1], ["1", "1"], [[1], [1]], [[1, 1]], (1.0, 1.0), [np.array(1), np.array(1)]])
def test_a_list_of_taps_is_one_design(taps):
    assert len(qmfdesign.analyze(np.ones(8), taps)) == 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qmfdesign.analyze([1], MELGAN, levels=2), "two-channel"),
        (lambda: qmfdesign.analyze([1], [G722, G722], levels=3), "one design or 3"),
        (lambda: qmfdesign.analyze([1], G722, levels=11, tree="uniform"), "limit of 10"),
        (lambda: qmfdesign.analyze([1], G722, tree="packet"), "octave or uniform"),
        (lambda: qmfdesign.analyze([1], G722, mode="periodic"), "is full"),
        (lambda: qmfdesign.analyze([1], MELGAN, mode="same"), "periodic or full"),
        (lambda: qmfdesign.analyze([[1], [1, 2]], MELGAN), "real numbers"),
        (lambda: qmfdesign.synthesize(np.ones((9, 4)), MELGAN), "has 4 bands"),
        (lambda: qmfdesign.synthesize(np.ones(4), MELGAN), "M, frames"),
        (lambda: qmfdesign.synthesize(qmfdesign.analyze(np.ones(200), MELGAN), G722), "did not come from"),
        (lambda: qmfdesign.synthesize(3, G722), "give the bands"),
        (lambda: qmfdesign.synthesize([np.ones(50)] * 4, G722), "uniform"),
        (lambda: qmfdesign.synthesize([np.ones(50)] * 3, G722, tree="uniform"), "has 2, not 3"),
    ],
)
def test_what_cannot_be_done_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("design", [MELGAN, *TWO_CHANNELS.values()], ids=lambda design: design.family)
def test_single_precision_is_kept(design):
    x = noise(500).astype(np.float32)
    bands = qmfdesign.analyze(x, design)
    rebuilt = qmfdesign.synthesize(bands, design)
    assert {part.dtype for part in (*bands, rebuilt)} == {x.dtype}
    np.testing.assert_allclose(rebuilt, qmfdesign.synthesize(qmfdesign.analyze(noise(500), design), design), atol=1e-4)


@pytest.mark.parametrize("shape", [(4000, 2), (512, 1), (3, 48_000, 6)])
def test_channels_last_is_refused_unless_the_axis_is_given(shape):
    for split in (lambda x: qmfdesign.analyze(x, MELGAN), qmfdesign.Analyzer(G722).process):
        with pytest.raises(InputError, match=f"axis={len(shape) - 2}"):
            split(np.zeros(shape))
    assert qmfdesign.analyze(np.zeros((400, 4)), MELGAN, axis=-1).shape == (400, 4, 1)


@pytest.mark.parametrize(("design", "levels"), [(MELGAN, 1), (G722, 3), *((bank, 1) for bank in TWO_CHANNELS.values())])
@settings(max_examples=15)
@given(cuts=cuts)
def test_a_callback_gets_as_many_samples_as_it_gave(design, levels, cuts):
    x, analyzer, synthesizer = noise(700), qmfdesign.Analyzer(design, levels=levels), qmfdesign.Synthesizer(design)
    blocks = np.split(x, cuts)
    outputs = [synthesizer.process(analyzer.process(block), length=len(block)) for block in blocks]
    assert [*map(len, outputs)] == [*map(len, blocks)]
    if analyzer.delay is not None:
        whole = qmfdesign.synthesize(qmfdesign.analyze(x, design, levels=levels, mode="full"), design)
        np.testing.assert_allclose(np.concatenate(outputs), np.pad(whole, (analyzer.delay, 0))[:700], atol=1e-12)
