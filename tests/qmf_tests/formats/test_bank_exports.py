"""The exports of every family's coefficients and filters, read by NumPy and SciPy."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import signal
from scipy.io import loadmat

import qmfdesign
from qmfdesign import InputError
from qmfdesign._families import family_named
from qmfdesign._families.catalog import entries

MELGAN, G722 = qmfdesign.load("melgan-4"), qmfdesign.load("g722")
EACH = {entry.family: qmfdesign.load(entry.name) for entry in reversed(entries().values())}
SINE = np.sin(np.pi / 6 * (np.arange(6) + 0.5)) / (3 * np.sqrt(2))
FIR = {name: design for name, design in EACH.items() if design.delay is not None} | {
    "even length": replace(MELGAN, taps=(SINE + SINE[::-1]) / 2, bank_family=family_named("cosine", 3)),
    # Zeros after the taps leave the delay where it was.
    "low delay": replace(MELGAN, taps=np.pad(MELGAN.taps, (0, 17)), bank_family=family_named("cosine", 4, 62)),
    "low-delay qmf": replace(G722, taps=np.pad(G722.taps, (0, 8)), fixed=None, bank_family=family_named(delay=23)),
}
IIR = {name: design for name, design in EACH.items() if design.delay is None}
NOISE = np.random.default_rng(0).standard_normal((2, 1, 1203))


def assert_near(y, x, design):
    assert np.mean((y - x) ** 2) < 2 * design.metrics.E_r / np.pi + 1e-24


@pytest.mark.parametrize("name", sorted(FIR.keys() - {"dft"}))  # A DFT bank's file holds its prototypes alone.
def test_an_npz_file_reconstructs_by_plain_convolution(name, tmp_path):
    design = FIR[name]
    qmfdesign.export(design, tmp_path / "a.npz")
    bank, x = np.load(tmp_path / "a.npz", allow_pickle=False), NOISE.ravel()
    channels, pairs = int(bank["channels"]), zip(bank["analysis"], bank["synthesis"], strict=True)
    y = sum(signal.upfirdn(f, signal.upfirdn(h, x, down=channels), up=channels) for h, f in pairs)
    assert_near(y[bank["delay"] :][: len(x)], x, design)
    assert (bank["family"], bank["prototype"].tolist()) == (design.family, design.taps.tolist())


@pytest.mark.parametrize("design", (FIR | IIR).values(), ids=FIR | IIR)
def test_coefficient_files_hold_the_taps_and_say_what_bank_they_are_for(design, tmp_path):
    for suffix in ("npy", "txt", "mat"):
        qmfdesign.export(design, tmp_path / f"a.{suffix}")
    assert np.load(tmp_path / "a.npy").tolist() == design.taps.tolist()
    matlab, opening = loadmat(tmp_path / "a.mat", squeeze_me=True), (tmp_path / "a.txt").read_text().splitlines()[0]
    assert np.loadtxt(tmp_path / "a.txt") / matlab["qmfdesign_gain"] == pytest.approx(design.taps)
    assert (matlab["family"], matlab["channels"], matlab.get("delay")) == (design.family, design.channels, design.delay)
    assert f"{design.family} family, {design.channels} channels" in opening
    assert ("no fixed delay" if design.delay is None else f"delay {design.delay}") in opening


@pytest.mark.parametrize("kind", ["txt", "csv", "mat", "npz", "coe"])
def test_integers_that_begin_with_zero_read_back(kind, tmp_path):
    written = qmfdesign.export(MELGAN, tmp_path / "out", kind, bits=11)
    assert written.fixed.integers[0] == 0
    assert qmfdesign.load(tmp_path / "out", channels=4).fixed == written.fixed


@pytest.mark.parametrize("design", EACH.values(), ids=EACH)
def test_high_pass_is_the_high_bands_filter_or_is_refused(design, tmp_path):
    if design.family not in ("qmf", "orthogonal"):
        with pytest.raises(InputError, match="high_pass"):
            qmfdesign.export(design, tmp_path / "a.txt", high_pass=True)
    else:
        qmfdesign.export(design, tmp_path / "a.npy", high_pass=True)
        assert np.load(tmp_path / "a.npy").tolist() == design.bank().analysis[1].tolist()


def test_a_high_pass_filter_that_is_not_the_integers_is_written_at_unit_gain_or_refused(tmp_path):
    pair = qmfdesign.quantize(qmfdesign.load(signal.firwin(12, 0.29), family="cosine", channels=2), bits=12)
    qmfdesign.export(pair, tmp_path / "a.txt", high_pass=True)
    assert np.loadtxt(tmp_path / "a.txt").tolist() == pair.bank().analysis[1].tolist()
    assert "qmfdesign gain: 1.0 " in (tmp_path / "a.txt").read_text()
    for kind in ("coe", "intel", "mem"):
        with pytest.raises(InputError, match="no integer taps"):
            qmfdesign.export(pair, tmp_path / "out", kind, high_pass=True)


def test_a_format_that_cannot_hold_a_bank_says_why(run):
    for design in EACH.values():
        refused = dict.fromkeys(["npz", "torch", "coe", "intel", "gnuradio"], "IIR") if design.delay is None else {}
        if design.family == "orthogonal":
            refused |= dict.fromkeys(["coe", "intel", "mem"], "real taps")
        for kind, reason in refused.items():
            outcome = run("export", design.name, "-f", kind, "-o", "out")
            assert outcome.status == 2 and reason in outcome.err and not Path("out").exists()
