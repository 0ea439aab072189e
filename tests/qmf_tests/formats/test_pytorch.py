"""The exported PyTorch modules, against the streams and against ParallelWaveGAN's and RAVE's formulas."""

import importlib.util
import os
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import firwin

import qmfdesign
from qmfdesign._families import family_named


def needed(name):
    return importlib.import_module(name) if os.environ.get("CI") else pytest.importorskip(name)


@pytest.fixture(scope="module", autouse=True)
def import_torch():
    """PyTorch takes seconds to import, so only the worker that runs these tests does so."""
    global torch, NOISE
    torch = needed("torch")
    NOISE = torch.from_numpy(np.random.default_rng(0).standard_normal((2, 1, 1203)))


MELGAN, RAVE = qmfdesign.load("melgan-4"), qmfdesign.load("rave-16")
G722 = qmfdesign.load("g722")
SINE = np.sin(np.pi / 6 * (np.arange(6) + 0.5)) / (3 * np.sqrt(2))
DESIGNS = {
    "melgan": MELGAN,
    "rave": RAVE,
    "g722": G722,
    "sbc": qmfdesign.load("sbc-4"),
    "orthogonal": qmfdesign.load("smith-barnwell-8"),
    "even length": replace(MELGAN, taps=(SINE + SINE[::-1]) / 2, bank_family=family_named("cosine", 3)),
    "kept analysis": qmfdesign.improve(MELGAN, keep="analysis", taps=95, delay=78),
    "kept synthesis": qmfdesign.improve(G722, keep="synthesis", taps=40, delay=31),
    # Zeros after the taps leave the delay where it was.
    "low delay": replace(
        MELGAN, taps=np.pad(MELGAN.taps, (0, 17)), bank_family=family_named("cosine", 4, 62, convention="rave")
    ),
    "low-delay qmf": replace(G722, taps=np.pad(G722.taps, (0, 8)), fixed=None, bank_family=family_named(delay=23)),
}
CUTS = [1, 3, 3, 20, 276, 700]


def exported(design, folder):
    qmfdesign.export(design, folder / "pqmf.py")
    specification = importlib.util.spec_from_file_location("pqmf", folder / "pqmf.py")
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    return module


def in_blocks(step, state, whole, cuts):
    pieces = []
    for block in whole.tensor_split(cuts, dim=-1):
        piece, *state = step(block, *state)
        pieces.append(piece)
    return torch.cat(pieces, -1)


def snr_db(y, x):
    return float(10 * torch.log10(x.double().square().sum() / (y - x).double().square().sum()))


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_the_module_has_the_bands_of_analyze_and_rebuilds_the_signal(design, tmp_path):
    module, frames = exported(design, tmp_path).PQMF(), NOISE.shape[-1] // design.hop
    bands = module.analysis(NOISE)
    # Zeros at the end stand for those that the module sees before the start.
    ours = qmfdesign.analyze(np.pad(NOISE[:, 0], ((0, 0), (0, 2 * len(design.taps)))), design)
    ours = np.stack(ours, axis=1) if isinstance(ours, list) else ours
    np.testing.assert_allclose(bands, ours[..., :frames], atol=1e-12)
    inner = slice(design.delay, frames * design.hop - design.delay)
    assert snr_db(module(NOISE)[..., inner], NOISE[..., inner]) > min(design.metrics.snr_db - 2, 250)


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_the_causal_modules_give_the_offline_result_in_blocks_of_any_size(design, tmp_path):
    file = exported(design, tmp_path)
    offline, analysis, synthesis = file.PQMF(), file.CausalAnalysis(), file.CausalSynthesis()
    bands, streamed = offline.analysis(NOISE), in_blocks(analysis, analysis.initial_state(2), NOISE, CUTS)
    count = bands.shape[-1] - analysis.lag
    np.testing.assert_allclose(streamed[..., analysis.lag :][..., :count], bands[..., :count], atol=1e-12)

    rebuilt = in_blocks(synthesis, synthesis.initial_state(2), bands, [1, 1, 4, 9])[..., synthesis.lag :]
    np.testing.assert_allclose(rebuilt, offline.synthesis(bands)[..., : rebuilt.shape[-1]], atol=1e-12)

    lag = analysis.lag * design.hop + synthesis.lag
    chained = in_blocks(synthesis, synthesis.initial_state(2), streamed, [5])[..., lag:]
    assert snr_db(chained, NOISE[..., : chained.shape[-1]]) > min(design.metrics.snr_db - 2, 250)


def library_filters(prototype, channels, side):
    """The kernels that ParallelWaveGAN and RAVE correlate with."""
    k, t = np.arange(channels)[:, None], np.arange(len(prototype)) - len(prototype) // 2
    angles = (2 * k + 1) * np.pi / (2 * channels) * t + side * (-1) ** k * np.pi / 4
    return torch.from_numpy(2 * prototype * np.cos(angles)).float()


def vocoder_checkpoint(cutoff):
    prototype = firwin(63, cutoff, window=("kaiser", 9.0), scale=False)
    return {
        "0.analysis_filter": library_filters(prototype, 4, 1)[:, None],
        "0.synthesis_filter": library_filters(prototype, 4, -1)[None],
        "0.updown_filter": torch.zeros(4, 4, 4),
    }


def test_the_module_stands_in_for_the_vocoders_and_has_true_gradients(tmp_path):
    module_class = exported(replace(MELGAN, name='"""\nraise SystemExit # coding'), tmp_path).PQMF
    module, x = module_class(subbands=4, taps=62, cutoff_ratio=0.142, beta=9.0), NOISE.float()
    bands = module.analysis(x)
    assert (bands.shape, bands.dtype, module.state_dict()) == ((2, 4, 300), torch.float32, {})
    theirs = torch.conv1d(x, vocoder_checkpoint(0.142)["0.analysis_filter"], padding=31)[..., :1200:4]
    assert snr_db(bands, theirs) > 90
    assert torch.autograd.gradcheck(module, NOISE[:1, :, :24].clone().requires_grad_())
    with pytest.raises(ValueError, match="4 subbands"):
        module_class(8)


def test_a_vocoders_checkpoint_loads_strictly_and_is_told_of_other_filters(tmp_path):
    model = torch.nn.Sequential(exported(MELGAN, tmp_path).PQMF())
    before = model(NOISE)
    with warnings.catch_warnings(action="error"):
        model.load_state_dict(vocoder_checkpoint(0.142), strict=True)
        model.load_state_dict({key: value.half() for key, value in vocoder_checkpoint(0.142).items()}, strict=True)
    with pytest.warns(UserWarning, match="_filter is not this bank's") as caught:
        model.load_state_dict(vocoder_checkpoint(0.143), strict=True)
    assert len(caught) == 2 and torch.equal(model(NOISE), before)
    with pytest.raises(RuntimeError, match="Unexpected"):
        model.load_state_dict({"0.weight": torch.zeros(1)}, strict=True)


def test_raves_interface_has_its_bands_takes_its_checkpoint_and_can_be_scripted(tmp_path):
    module, x = exported(RAVE, tmp_path).RavePQMF(attenuation=100, n_band=16), NOISE[..., :1200].float()
    kernels = torch.nn.functional.pad(library_filters(RAVE.taps, 16, 1), [67, 68])
    theirs = torch.conv1d(x, kernels[:, None], stride=16, padding=256)[..., :-1]
    theirs[:, 1::2, ::2] *= -1
    with warnings.catch_warnings(action="error"):
        module.load_state_dict({"hk": kernels, "h": torch.zeros(377), "forward_conv.weight": kernels}, strict=True)
    with warnings.catch_warnings(action="ignore"):
        scripted = torch.jit.script(module)
    assert snr_db(scripted(x), theirs) > 120
    assert snr_db(scripted.inverse(theirs)[..., 200:-200], x[..., 200:-200]) > 59


@pytest.mark.parametrize("dtype", ["float16", "bfloat16"])
def test_autocast_and_half_leave_the_filters_alone(dtype, tmp_path):
    module, x, dtype = exported(MELGAN, tmp_path).PQMF(), NOISE.float(), getattr(torch, dtype)
    expected = module(x)
    with torch.autocast("cpu", dtype):
        assert torch.equal(module(x), expected)
        assert torch.equal(module(x.to(dtype)), module(x.to(dtype).float()))
    assert torch.equal(module.to(dtype)(x), expected) and module(x.to(dtype)).dtype == dtype


def test_torch_export_takes_any_length(tmp_path):
    module, shapes = exported(RAVE, tmp_path).PQMF(), {0: torch.export.Dim("batch"), 2: torch.export.Dim("T", min=32)}
    program = torch.export.export(module, (NOISE,), dynamic_shapes=[shapes]).module()
    assert torch.equal(program(NOISE[:1, :, :777]), module(NOISE[:1, :, :777]))


@pytest.mark.filterwarnings("ignore")
def test_the_causal_modules_run_in_onnx(tmp_path):
    runtime, file, signal = needed("onnxruntime"), exported(RAVE, tmp_path), NOISE.float()
    names, axes = ["x", "past", "frame"], {"x": {2: "T"}, "past": {2: "P"}}
    for module in (file.CausalAnalysis(), file.CausalSynthesis()):
        state, path = module.initial_state(2), tmp_path / "bank.onnx"
        # The tracing exporter takes a tenth of a second, and the default one several seconds.
        torch.onnx.export(module, (signal, *state), path, input_names=names, dynamic_axes=axes, dynamo=False)
        session = runtime.InferenceSession(path)

        def step(*inputs, session=session):
            return map(torch.tensor, session.run(None, dict(zip(names, map(torch.Tensor.numpy, inputs), strict=True))))

        result = in_blocks(step, state, signal, CUTS[:4])
        assert snr_db(result, module(signal, *state)[0]) > 120
        signal = result


def test_the_command_says_when_a_cosine_bank_has_no_networks_bands(run):
    assert "--convention melgan" in run("export", "melgan-4", "--convention", "plain", "-o", "a.py").err
    assert "--convention" not in run("export", "melgan-4", "--convention", "melgan", "-o", "a.py").err
