"""Each family's integer arithmetic, against its floating-point bank and against its stated worst cases."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import firwin

import qmfdesign
from qmfdesign._dsp.framing import FramedMerger, FramedSplitter
from qmfdesign._families.allpass.streams import AllpassSplitter
from qmfdesign._hardware.model import NetworkModel, StructureModel, structure_of
from qmfdesign._hardware.options import Precision
from qmfdesign._hardware.ranges import can_saturate, reach, rounding_error
from qmfdesign._hardware.structure import INPUT, Network

BOOK = Path(__file__).parents[3] / "designs"


def cosine(channels, length):
    taps = firwin(length, 0.58 / channels, window=("kaiser", 5))
    return qmfdesign.quantize(qmfdesign.load(taps, family="cosine", channels=channels), bits=15)


DESIGNS = {
    "qmf": lambda: qmfdesign.load(BOOK / "3-terms/johnston-32e.json"),
    "cosine, even delay": lambda: qmfdesign.quantize("melgan-4", bits=15),
    "cosine, odd delay": lambda: cosine(4, 32),
    "cosine, odd channels": lambda: cosine(3, 24),
    "cosine, odd channels and length": lambda: cosine(5, 41),
    "cosine, fast": lambda: cosine(8, 64),
    "lattice": lambda: qmfdesign.quantize("smith-barnwell-16", bits=15),
    "lattice of two terms": lambda: qmfdesign.quantize("smith-barnwell-8", terms=2, bits=8),
    "lattice of one stage": lambda: qmfdesign.quantize(qmfdesign.load([1, 1], family="orthogonal"), bits=8),
    "all-pass": lambda: qmfdesign.load("webrtc-allpass"),
    "all-pass with a wire": lambda: qmfdesign.load([0.375], family="allpass"),
}
EVERY_DESIGN = pytest.mark.parametrize("make", DESIGNS.values(), ids=DESIGNS)


@EVERY_DESIGN
def test_the_model_follows_the_floating_point_bank_in_blocks_of_any_size(make):
    design = make()
    bank, x = qmfdesign.BitTrueBank(design, sample_bits=12), np.random.default_rng(0).integers(-500, 500, 600)
    bands = np.hstack([bank.analyze(block) for block in np.split(x, [0, 1, 2, 9, 300])])
    exact = np.array(FramedSplitter(design, 1).split(x[None] * bank.band_gain))[:, 0]
    assert np.abs(bands - exact).max() < 1

    rebuilt = np.concatenate([bank.synthesize(*block) for block in np.split(bands, [0, 1, 50], axis=1)])
    exact = FramedMerger(design, 1).merge(bands[:, None] * bank.gain / bank.band_gain)[0]
    assert np.abs(rebuilt - exact).max() < 1
    assert bank.gain == pytest.approx(1, abs=0.02)
    assert bank.delay == (None if design.delay is None else design.delay - design.framing.phase)


def words_of(network: Network, count, frames):
    """The words of stage number `count`, without saturation: a row for each of its rows."""
    model, lines = NetworkModel(network), {}
    lines[INPUT] = np.pad(frames, ((0, 0), (network.history[INPUT], 0)))
    for stage in network.stages[: count + 1]:
        lines[stage.name] = model._stage(replace(stage, limit=None), lines, frames.shape[1])
    return lines[stage.name][:, -frames.shape[1] :]


@EVERY_DESIGN
@pytest.mark.parametrize("direction", ["analysis", "synthesis"])
def test_the_worst_input_nearly_reaches_each_words_range_and_never_passes_it(make, direction):
    network = getattr(structure_of(make(), Precision()), direction)
    most, size = 2 ** (network.input_bits - 1) - 1, network.size
    impulses = [np.outer(row, np.eye(1, 400)).astype(int) * most for row in np.eye(size)]
    for count, stage in enumerate(network.stages):
        responses = np.array([words_of(network, count, impulse) for impulse in impulses])
        for row, bound in enumerate(reach(network)[stage.name]):
            worst = np.where(responses[:, row, ::-1] > 0, most, ~most)
            seen = words_of(network, count, np.hstack([worst, ~worst]))[row]
            assert bound.unlimited.least <= seen.min() < 0.95 * bound.unlimited.least
            assert bound.unlimited.most >= seen.max() > 0.95 * bound.unlimited.most


def test_synthesis_needs_every_band():
    with pytest.raises(qmfdesign.InputError, match="has 4 bands; got 2"):
        qmfdesign.BitTrueBank(cosine(4, 32)).synthesize([1], [2])


def worst_inputs(network: Network, frames=400):
    """For each output and each polarity, the input whose signs match its impulse response."""
    most = 2 ** (network.input_bits - 1) - 1
    impulses = [np.outer(row, np.eye(1, frames)).astype(int) * most for row in np.eye(network.size)]
    responses = np.array([words_of(network, len(network.stages), impulse) for impulse in impulses])
    worst = np.hstack(list(np.where(responses[:, :, ::-1] > 0, most, ~most).swapaxes(0, 1)))
    return np.hstack([worst, ~worst])


@pytest.mark.parametrize("name", ["lattice", "lattice of two terms", "lattice of one stage"])
@pytest.mark.parametrize("sample_bits", [8, 16, 24])
def test_a_lattice_returns_every_sample_at_its_default_width(name, sample_bits):
    structure = structure_of(DESIGNS[name](), Precision(sample_bits))
    noise = np.random.default_rng(0).integers(-(2 ** (sample_bits - 1)), 2 ** (sample_bits - 1), 4000)
    x = np.concatenate(
        [[0], worst_inputs(structure.analysis).T.ravel()[1:], worst_inputs(structure.analysis)[0], noise]
    )
    bank = StructureModel(structure)
    assert np.array_equal(bank.synthesize(*bank.analyze(x))[bank.delay :], x[: -bank.delay])
    assert "comes back exactly" in structure.notes[-1] and structure.words.band_bits <= sample_bits + 4


@pytest.mark.parametrize("name", ["lattice", "all-pass"])
@pytest.mark.parametrize("band_bits", [16, 17, 18])
def test_bands_wider_than_the_samples_never_saturate_and_others_say_when(name, band_bits):
    structure = structure_of(DESIGNS[name](), Precision(16, band_bits))
    worst, model = worst_inputs(structure.analysis), NetworkModel(structure.analysis)
    model.run(worst)
    assert (model.clipped > 0) == can_saturate(structure.analysis) == (band_bits == 16)
    if band_bits == 16:
        percent = int(re.search(r"passes (\d+)%", " ".join(structure.notes))[1])
        for level, clips in ((percent, False), (percent + 2, True)):
            model = NetworkModel(structure.analysis)
            model.run(worst * level // 100)
            assert bool(model.clipped) == clips


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.lists(st.integers(0, 250), min_size=1, max_size=4), st.integers(-3000, 3000), st.booleans())
def test_all_pass_sections_have_no_limit_cycle_and_keep_to_their_stated_error(integers, level, rounds):
    fixed = qmfdesign.Fixed(integers=sorted(integers), bits=8, scale=1.0)
    design = replace(DESIGNS["all-pass with a wire"](), taps=fixed.taps, fixed=fixed)
    structure = structure_of(design, Precision(16, 18, "round" if rounds else "truncate"))
    x = np.hstack([np.random.default_rng(0).integers(-3000, 3000, (2, 300)), np.full((2, 2000), level)])
    for network in (structure.analysis, structure.synthesis):
        for count in range(len(network.stages)):
            assert not np.ptp(words_of(network, count, x)[:, -50:], axis=1).any()
    bands = NetworkModel(structure.analysis).run(x)
    assert bands[0, -1] == np.floor(level * structure.band_gain + rounds / 2) and bands[1, -1] == 0
    splitter = AllpassSplitter(fixed.taps, 1)
    splitter._waiting = np.zeros((1, 0))
    exact = np.array(splitter.split(x.T.reshape(1, -1) * structure.band_gain))[:, 0]
    assert np.abs(bands - exact).max() <= rounding_error(structure.analysis) + structure.words.last_error + 1e-9


def test_many_bands_are_wider_so_that_their_rounding_does_not_add_up():
    few, many = (qmfdesign.simulate(f"sine-{size}", bits=15) for size in (32, 128))
    assert (few.band_bits, many.band_bits) == (18, 19) and many.snr_db > few.snr_db - 0.5
