import json
import os
from dataclasses import replace

import numpy as np
import pytest
import pywt

import qmfdesign
from qmfdesign import InputError


@pytest.fixture(scope="module")
def design():
    return qmfdesign.improve("16c", bounds={"T_t": "+1%"}, hold_edges=True, restarts=0)


def snr_db(original, rebuilt):
    return 10 * np.log10(np.sum(original**2) / np.sum((original - rebuilt) ** 2))


def test_a_design_round_trips_exactly(design, tmp_path):
    design.save(tmp_path / "a.json")
    assert qmfdesign.load(tmp_path / "a.json").to_dict() == design.to_dict()


@pytest.mark.parametrize("suffix", [".txt", ".csv"])
def test_plain_taps_round_trip_whatever_the_name(design, tmp_path, suffix):
    replace(design, name="two\n0.5 lines").save(tmp_path / f"a{suffix}")
    assert qmfdesign.load(tmp_path / f"a{suffix}").taps.tolist() == design.taps.tolist()


def test_a_document_is_strict_json_even_with_infinite_attenuation(tmp_path):
    haar = qmfdesign.load([1, 1])
    haar.against(haar).save(tmp_path / "haar.json")
    saved = json.loads((tmp_path / "haar.json").read_text(), parse_constant=pytest.fail)
    assert saved["metrics"]["attenuation_db"] is None
    assert saved["ratios"]["E_r"] is None


def test_figures_in_a_document_are_not_trusted(design, tmp_path):
    fields = design.to_dict()
    fields["metrics"]["E_r"] = fields["ratios"]["E_r"] = 1e-30
    (tmp_path / "a.json").write_text(json.dumps(fields))
    assert qmfdesign.load(tmp_path / "a.json").ratios == design.ratios


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 99}, "newer version"),
        ({"format": None}, "not a design document"),
        ({"taps": [0.5, 0.4]}, "symmetric"),
        ({"taps": [0.5, "x"]}, "not a finite number"),
        ({"taps": [10**400] * 2}, "not a finite number"),
        ({"taps": [float("nan")] * 2}, "NaN"),
        ({"name": 3}, "should be text"),
        ({"bounds": {"__class__": 1}}, "not a metric"),
        ({"baseline": {}}, "damaged"),
        ({"specification": {"stopband_edge": 0.7, "vanishing_moments": 2}}, "does not have"),
        ({"specification": {"stopband_edge": 0.7, "overshoot_db": 1}}, "does not have"),
        ({"family": "orthogonal", "fixed": {"bits": 8, "scale": 1}}, "damaged"),
    ],
)
def test_damaged_documents_are_refused(design, tmp_path, change, message):
    (tmp_path / "a.json").write_text(json.dumps(design.to_dict() | change))
    with pytest.raises(InputError, match=message):
        qmfdesign.load(tmp_path / "a.json")


def test_a_failed_write_leaves_the_old_file_and_no_litter(design, tmp_path, monkeypatch, run):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "a.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space left"):
        design.save(tmp_path / "a.json")
    outcome = run("improve", "16c", "--restarts", "0", "-o", "a.json")
    assert outcome.status == 3 and "No space left" in outcome.err and json.loads(outcome.out)["improved"]
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.json", "old")]


def test_a_fault_in_the_program_is_not_taken_for_a_search_that_fell_short(run, monkeypatch):
    monkeypatch.setattr("qmfdesign._api.improve.starting_design", lambda *_, **__: 1 / 0)
    outcome = run("improve", "16c")
    assert outcome.status == 3 and "ZeroDivisionError" in outcome.err


def test_a_design_cannot_be_changed(design):
    with pytest.raises(ValueError, match="read-only"):
        design.taps[0] = 1
    with pytest.raises(AttributeError):
        design.name = "other"


def test_the_bank_rebuilds_a_signal_after_its_delay():
    bank = qmfdesign.load("g722").bank()
    x = np.random.default_rng(0).standard_normal(4096)
    rebuilt = 0
    for analysis, synthesis in ((bank.h0, bank.f0), (bank.h1, bank.f1)):
        band = np.convolve(x, analysis)
        band[1::2] = 0
        rebuilt = rebuilt + np.convolve(band, synthesis)
    assert bank.delay == 23
    assert snr_db(x, rebuilt[23 : 23 + len(x)]) > 63.5


def test_pywavelets_rebuilds_noise():
    wavelet = qmfdesign.load("g722").to_pywt()
    x = np.random.default_rng(0).standard_normal(4096)
    assert snr_db(x, pywt.idwt(*pywt.dwt(x, wavelet), wavelet)) > 63.5
    assert np.allclose(qmfdesign.load([1, 1]).to_pywt().filter_bank, pywt.Wavelet("haar").filter_bank)
