"""Cosine prototypes, as people have them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import qmfdesign
from qmfdesign import InputError, InputWarning


def as_in_a_codec(design):
    table = np.append(0, design.taps)
    return table * (-1.0) ** (np.arange(len(table)) // (2 * design.channels))


FORMS = {
    "1 leading zero": lambda design: np.append(0, design.taps),
    "1 trailing zero": lambda design: np.append(design.taps, 0),
    "odd block": as_in_a_codec,
    "odd block of": lambda design: as_in_a_codec(design)[1:],
    "half of a": lambda design: as_in_a_codec(design)[: len(design.taps) // 2 + 2],
    "outer-first": lambda design: design.taps[: len(design.taps) // 2 + 1],
    "inner-first": lambda design: design.taps[len(design.taps) // 2 :],
    "polyphase rows": lambda design: np.append(0, design.taps).reshape(-1, 2 * design.channels).T.ravel(),
}


@pytest.fixture(scope="module")
def low_delay():
    return qmfdesign.design(channels=4, taps=32, delay=15, attenuation=30, snr=50, restarts=0)


@pytest.mark.parametrize("name", ["sbc-4", "sbc-8", "mpeg-32"])
@pytest.mark.parametrize("notice", FORMS)
def test_a_table_is_read_with_a_notice_and_its_channels_are_guessed(name, notice):
    published = qmfdesign.load(name)
    table = -65536 * FORMS[notice](published)
    design = qmfdesign.load(table, channels=published.channels)
    assert design.taps == pytest.approx(published.taps, rel=1e-12)
    assert notice in " ".join(design.provenance.notes)
    with pytest.raises(InputError, match=f"give channels={published.channels}$"):
        qmfdesign.load(table)


def test_half_of_an_even_length_is_mirrored_whole():
    taps = qmfdesign.load("dts-32-perfect").taps
    assert qmfdesign.load(taps[256:], channels=32, half="inner-first").taps.tolist() == taps.tolist()
    with pytest.raises(InputError, match="give only channels=32"):
        qmfdesign.load(taps[256:], channels=32, half="outer-first")
    with pytest.raises(InputError, match="give only channels=32"):
        qmfdesign.load(taps, channels=32, half="outer-first")


def test_the_vocoder_recipe_is_the_catalogues():
    taps = signal.firwin(63, 0.142, window=("kaiser", 9), scale=False)
    assert qmfdesign.load(taps, channels=4).taps == pytest.approx(qmfdesign.load("melgan-4").taps, abs=1e-12)


def test_a_low_delay_is_inferred(low_delay):
    design = qmfdesign.load(3 * low_delay.taps, channels=4)
    assert design.delay == 15 and design.metrics.E_r <= low_delay.metrics.E_r
    assert qmfdesign.load(low_delay.taps[::-1], channels=4).taps == pytest.approx(low_delay.taps)
    with pytest.raises(InputError, match="4-channel"):
        qmfdesign.load(low_delay.taps)


@pytest.mark.parametrize("suffix", ["txt", "csv", "npy"])
def test_our_own_exports_read_back(low_delay, suffix, tmp_path):
    for design in (low_delay, qmfdesign.improve("sbc-4", restarts=0)):
        qmfdesign.export(design, tmp_path / f"{design.name}.{suffix}")
        again = qmfdesign.load(tmp_path / f"{design.name}.{suffix}", channels=4)
        assert again.taps.tolist() == design.taps.tolist() and again.delay == design.delay


@pytest.mark.parametrize("channels", [3, 5, 8])
def test_the_wrong_channel_count_is_measured_as_asked_and_told_the_right_one(channels):
    design = qmfdesign.load(qmfdesign.load("melgan-4").taps, channels=channels)
    assert design.channels == channels and design.metrics.snr_db < 15
    assert design.provenance.notes[-1].endswith("give only channels=4.")


def test_slips_are_named():
    taps = qmfdesign.load("melgan-4").taps.copy()
    with pytest.raises(InputError, match="a missing or an extra"):
        qmfdesign.load(np.delete(taps, 20), channels=4)
    assert "not a low-pass" in qmfdesign.load(taps * (-1.0) ** np.arange(63), channels=4).provenance.notes[0]
    taps[20] += 1e-7
    with pytest.warns(InputWarning, match="averaged"):
        qmfdesign.load(taps, channels=4)
    taps[20] *= 2
    with pytest.raises(InputError, match=r"tap 21 is .* tap 43"):
        qmfdesign.load(taps, channels=4)


@pytest.mark.filterwarnings("ignore::qmfdesign.InputWarning")
@given(st.lists(st.integers(-3, 3) | st.floats(), max_size=12), st.booleans(), st.integers(2, 6))
def test_any_numbers_are_read_or_refused(values, mirror, channels):
    try:
        design = qmfdesign.load(values + values[::-1] * mirror, family="cosine", channels=channels)
    except InputError:
        return
    assert np.isfinite(design.metrics.E_r) and design.channels == channels
