"""Every export reads back as its own bank with no options, or says what it is."""

from pathlib import Path

import numpy as np
import pytest

import qmfdesign
from qmfdesign import InputError
from qmfdesign._formats.registry import FORMATS

LOW_DELAY = Path(__file__).parents[2] / "released/format-2-low-delay.json"
SOURCES = {"g722": "g722", "sbc": "sbc-4", "db4": "db4", "allpass": "webrtc-allpass", "low-delay": LOW_DELAY}
LISTING = ("txt", "csv", "mat", "npy", "npz", "coe", "intel", "gnuradio", "mem", "c", "table")


@pytest.mark.parametrize("source", SOURCES)
def test_every_export_reads_back_or_says_what_it_is(tmp_path, source):
    design = qmfdesign.load(SOURCES[source])
    for name, kind in FORMATS.items():
        path = tmp_path / name / f"bank{kind.suffixes[0]}"
        path.parent.mkdir()
        if kind.output == "folder" and source != "g722":
            continue
        try:
            qmfdesign.export(design, path, format=name)
        except InputError:  # The format does not suit the family.
            continue
        if (refusal := _refusal(path)) is not None:
            assert name not in LISTING and f"{design.channels}-channel {design.family} bank" in refusal
            continue
        again = qmfdesign.load(path)
        assert again.taps == pytest.approx(design.taps, abs=1e-4), name
        assert (again.family, again.channels, again.delay) == (design.family, design.channels, design.delay), name
        assert again.convention == design.convention, name


def _refusal(path):
    try:
        qmfdesign.load(path)
    except InputError as error:
        return str(error)
    return None


@pytest.mark.parametrize("suffix", ["txt", "csv"])
def test_a_high_band_that_is_no_mirror_image_is_not_taken_for_the_prototype(tmp_path, suffix):
    qmfdesign.export("db4", tmp_path / f"high.{suffix}", high_pass=True)
    assert "high-pass" in _refusal(tmp_path / f"high.{suffix}")


def test_two_prototypes_read_back_together_or_not_at_all(tmp_path):
    design = qmfdesign.improve("g722", keep="analysis", taps=32)
    for suffix in ("npz", "mat", "txt", "npy"):
        qmfdesign.export(design, tmp_path / f"bank.{suffix}")
    for again in map(qmfdesign.load, (tmp_path / "bank.npz", tmp_path / "bank.mat")):
        assert again.fixed == design.fixed and again.synthesis_taps.tolist() == design.synthesis_taps.tolist()
    assert all("two prototypes" in _refusal(tmp_path / name) for name in ("bank.txt", "bank.npy"))


@pytest.mark.parametrize(("source", "reading"), [("hann", {"channels": 16, "hop": 4}), ("legall-5-3", {})])
def test_npy_states_a_bank_that_its_numbers_do_not_show(tmp_path, source, reading):
    design = qmfdesign.load(source, **reading)
    qmfdesign.export(design, tmp_path / "bank.npy")
    again = qmfdesign.load(tmp_path / "bank.npy")
    assert again.bank_family == design.bank_family and again.taps == pytest.approx(np.load(tmp_path / "bank.npy"))


def test_a_test_bench_its_vectors_and_an_stft_say_what_they_are(tmp_path):
    qmfdesign.export("g722", tmp_path / "bank.v")
    qmfdesign.export(qmfdesign.load("hann", channels=16, hop=4), tmp_path / "windows.npz", format="stft")
    assert "export of a 2-channel qmf bank" in _refusal(tmp_path / "g722_tb.v")
    assert "test vectors" in _refusal(tmp_path / "g722_vectors.txt")
    assert "export of a 16-channel dft bank" in _refusal(tmp_path / "windows.npz")
