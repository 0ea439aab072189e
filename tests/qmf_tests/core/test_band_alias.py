import numpy as np
import pytest
from scipy import signal

import qmfdesign


@pytest.mark.parametrize(("name", "decibels"), [("g722", -11.9), ("melgan-4", -10.4), ("mpeg-32", -8.9)])
def test_published_banks_have_their_known_figures(name, decibels):
    assert qmfdesign.evaluate(name).band_alias_db == pytest.approx(decibels, abs=0.1)


def sine_bank(channels):
    return qmfdesign.load(signal.get_window("cosine", 2 * channels, fftbins=False), channels=channels)


@pytest.mark.parametrize("source", ["johnston-8a", "smith-barnwell-8", "sbc-4", 40])
def test_it_is_that_of_impulses_through_each_band_alone(source):
    design = sine_bank(source) if isinstance(source, int) else qmfdesign.load(source)
    bank, steady, varying = design.bank(), 0, 0
    for h, f in zip(bank.analysis, bank.synthesis, strict=True):
        outputs = np.array([np.convolve(h * (np.arange(len(h)) % bank.hop == j), f) for j in range(bank.hop)])
        steady, varying = steady + np.sum(outputs.mean(axis=0) ** 2), varying + outputs.var(axis=0).sum()
    assert design.metrics.band_alias == pytest.approx(varying / steady, rel=1e-6)


def test_an_all_pass_banks_is_that_of_its_streams():
    bands = qmfdesign.analyze(np.eye(2, 4000), "webrtc-allpass")
    steady = varying = 0
    for gains in np.eye(2):
        first, second = qmfdesign.synthesize([b * g for b, g in zip(bands, gains, strict=True)], "webrtc-allpass")[
            :, :4000
        ]
        steady += np.sum((first[:-1] + second[1:]) ** 2)
        varying += np.sum((first[:-1] - second[1:]) ** 2)
    assert qmfdesign.evaluate("webrtc-allpass").band_alias == pytest.approx(varying / steady, rel=1e-3)
