"""A DFT bank's exports, run in the libraries that they are for."""

import runpy
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import io, signal

import qmfdesign
from qmfdesign import InputError

X = np.random.default_rng(0).standard_normal(400)
needs_gcc = pytest.mark.skipif(not shutil.which("gcc"), reason="it needs gcc")
needs_liquid = pytest.mark.skipif(not Path("/usr/include/liquid/liquid.h").exists(), reason="it needs libliquid-dev")


def uneven(channels, hop, **settings):
    """A bank with no symmetry that could hide a reversal."""
    rng = np.random.default_rng(1)
    h, g = rng.uniform(0.1, 1, 29), rng.uniform(0.1, 1, 18)
    return qmfdesign.load(h, synthesis=g, channels=channels, hop=hop, delay=20, **settings)


def round_trip(design, x=X):
    return qmfdesign.synthesize(qmfdesign.analyze(x, design, mode="full"), design)


def output_of(folder, program, *libraries):
    """The floats that a C program writes, given `X`."""
    (folder / "main.c").write_text(f'#include <stdio.h>\n#include "bank.h"\n{program}')
    subprocess.run(["gcc", "main.c", *libraries, "-lm"], cwd=folder, check=True)
    run = subprocess.run([folder / "a.out"], input=X.astype(np.float32).tobytes(), capture_output=True, check=True)
    return np.frombuffer(run.stdout, np.float32)


@pytest.mark.parametrize(("suffix", "read"), [(".npz", np.load), (".mat", io.loadmat)])
def test_arrays_hold_the_whole_bank(tmp_path, suffix, read):
    design, path = uneven(8, 3, odd=True), tmp_path / f"a{suffix}"
    qmfdesign.export(design, path)
    saved, again = read(path), qmfdesign.load(path)
    assert [saved[name].item() for name in ("channels", "hop", "delay", "odd")] == [8, 3, 20, 1]
    assert np.array_equal(saved["analysis_prototype"].ravel(), design.taps)
    assert np.array_equal(saved["synthesis_prototype"].ravel(), design.synthesis_taps)
    assert again.bank_family == design.bank_family and again.metrics == design.metrics


@pytest.mark.parametrize("design", [uneven(32, 5), qmfdesign.load("low-latency-512")], ids=["uneven", "low latency"])
def test_scipy_takes_the_windows(tmp_path, design):
    qmfdesign.export(design, tmp_path / "a.npz", "stft")
    saved = np.load(tmp_path / "a.npz")
    window, hop = saved["window"], int(saved["hop"])
    stft = signal.ShortTimeFFT(window, hop, 1, mfft=int(saved["n_fft"]), dual_win=saved["dual_window"])
    # SciPy centres its frames on multiples of the hop, and ours end there.
    late = (len(window) - 1 - len(window) // 2) % hop
    x = np.pad(X, (late, 0))
    assert np.allclose(stft.istft(stft.stft(x), k1=len(x))[late:], round_trip(design))


def test_torch_takes_the_window(tmp_path):
    torch = pytest.importorskip("torch")
    design = qmfdesign.design(channels=16, hop=4, taps=16, perfect=True, tie="reversed", restarts=0)
    qmfdesign.export(design, tmp_path / "a.npz", "stft")
    frames = {"n_fft": 16, "hop_length": 4, "window": torch.from_numpy(np.load(tmp_path / "a.npz")["window"])}
    spectra = torch.stft(torch.from_numpy(np.pad(X, (15, 0))), center=False, return_complex=True, **frames)
    bands = qmfdesign.analyze(X, design, mode="full")
    assert np.allclose(spectra.abs().numpy(), np.abs(bands[:, :100]))
    gains = np.linspace(0, 2, 9)[:, None]
    theirs = torch.istft(spectra * torch.from_numpy(gains), **frames).numpy()[7:]
    assert np.allclose(theirs[:350], qmfdesign.synthesize(bands * gains, design, mode="full")[:350])


@pytest.mark.parametrize("design", [uneven(8, 3), uneven(8, 3, odd=True), uneven(7, 7, odd=True)], ids=repr)
def test_the_torch_module_has_our_bands_and_gradients(tmp_path, design):
    torch = pytest.importorskip("torch")
    qmfdesign.export(design, tmp_path / "bank.py")
    bank = runpy.run_path(tmp_path / "bank.py")["DFTBank"]().half()
    for x in (X, X + 1j * X[::-1]):
        bands = bank.analysis(torch.from_numpy(x)[None])
        assert np.allclose(bands[0].numpy(), qmfdesign.analyze(x, design, mode="full"))
        assert np.allclose(bank.synthesis(bands, len(x))[0].numpy(), round_trip(design, x))
    short = torch.from_numpy(X[:9]).requires_grad_()
    assert torch.autograd.gradcheck(lambda x: bank.synthesis(bank(x) ** 2, 9), short, fast_mode=True)


@needs_gcc
@pytest.mark.parametrize("design", [uneven(8, 3), uneven(10, 4, odd=True)], ids=repr)
def test_the_c_is_the_bank(tmp_path, design):
    qmfdesign.export(design, tmp_path / "bank.h", name="bank", precision="single")
    program = """
int main(void) {
    bank_state analysis, synthesis;
    float x[BANK_HOP], bands[BANK_BANDS];
    bank_reset(&analysis);
    bank_reset(&synthesis);
    while (fread(x, sizeof x, 1, stdin)) {
        bank_synthesize(&synthesis, bands, bank_analyze(&analysis, x, BANK_HOP, bands), x);
        fwrite(x, sizeof x, 1, stdout);
    }
}"""
    y = output_of(tmp_path, program)[design.delay :]
    assert np.allclose(y, round_trip(design)[: len(y)], atol=1e-4)


@needs_gcc
@needs_liquid
def test_liquid_dsp_rebuilds_the_signal(tmp_path):
    design = qmfdesign.design(channels=8, hop=4, taps=24, delay=13, perfect=True, restarts=0)
    qmfdesign.export(design, tmp_path / "bank.h", "liquid", name="bank")
    program = """#include <complex.h>
#include <liquid/liquid.h>
int main(void) {
    firpfbch2_crcf a = firpfbch2_crcf_create(LIQUID_ANALYZER, BANK_CHANNELS, BANK_M, (float *)bank_analysis);
    firpfbch2_crcf s = firpfbch2_crcf_create(LIQUID_SYNTHESIZER, BANK_CHANNELS, BANK_M, (float *)bank_synthesis);
    float x[BANK_HOP];
    float complex z[BANK_HOP], bands[BANK_CHANNELS];
    while (fread(x, sizeof x, 1, stdin)) {
        for (int n = 0; n < BANK_HOP; n++) z[n] = x[n];
        firpfbch2_crcf_execute(a, z, bands);
        firpfbch2_crcf_execute(s, bands, z);
        for (int n = 0; n < BANK_HOP; n++) x[n] = crealf(z[n]);
        fwrite(x, sizeof x, 1, stdout);
    }
}"""
    assert "BANK_DELAY 13\n" in (tmp_path / "bank.h").read_text()
    assert np.allclose(output_of(tmp_path, program, "-lliquid")[13:], X[:-13], atol=1e-5)


@needs_gcc
@needs_liquid
def test_liquid_dsp_takes_a_channelizer_at_any_hop(tmp_path):
    design = qmfdesign.load(uneven(8, 5).taps, channels=8, hop=5, analysis_only=True)
    qmfdesign.export(design, tmp_path / "bank.h", "liquid", name="bank")
    program = """#include <complex.h>
#include <liquid/liquid.h>
int main(void) {
    firpfbchr_crcf a = firpfbchr_crcf_create(BANK_CHANNELS, BANK_HOP, BANK_M, (float *)bank_analysis);
    float x[BANK_HOP];
    float complex z[BANK_HOP], bands[BANK_CHANNELS];
    while (fread(x, sizeof x, 1, stdin)) {
        for (int n = 0; n < BANK_HOP; n++) z[n] = x[n];
        firpfbchr_crcf_push(a, z);
        firpfbchr_crcf_execute(a, bands);
        fwrite(bands, sizeof bands, 1, stdout);
    }
}"""
    theirs = output_of(tmp_path, program, "-lliquid").view(np.complex64).reshape(-1, 8).T
    ours = qmfdesign.analyze(np.pad(X + 0j, (1, 0)), design, mode="full")[:, 1:81]
    assert np.allclose(np.abs(theirs), np.abs(ours), atol=1e-4)


@pytest.mark.parametrize(
    ("design", "format", "message"),
    [
        (uneven(8, 3), "stft", "taps=8"),
        (uneven(8, 3), "liquid", "hop=4"),
        ("g722", "stft", "DFT bank"),
        (uneven(8, 3), "verilog", "no integer"),
    ],
)
def test_what_does_not_fit_is_refused(tmp_path, design, format, message):
    with pytest.raises(InputError, match=message):
        qmfdesign.export(design, tmp_path / "a", format)
