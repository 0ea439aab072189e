"""The CMSIS-DSP exports and their model, against Arm's library.

The plain tests hold checksums of what `cmsisdsp` 1.10.3 gave. With the `cmsis` extra installed, it is run too.
"""

import re
import zlib
from pathlib import Path

import numpy as np
import pytest

import qmfdesign
from qmfdesign._dsp.framing import FramedMerger, FramedSplitter
from qmfdesign._hardware.cmsis import CmsisModel, cmsis_tables

BOOK = Path(__file__).parents[3] / "designs"
FORMAT = {"q15": "cmsis", "q31": "cmsis-q31", "f32": "cmsis-f32"}
TYPE = {"q15": np.int16, "q31": np.int32, "f32": np.float32}
SOURCES = {"odd gain": BOOK / "4-terms-15-bits/johnston-32e.json"}
GOLDEN = {
    ("g722", "q15"): 0x8267E919,
    ("odd gain", "q15"): 0xFFE6C5C5,
    ("johnston-48c", "q15"): 0x46B45700,
    ("sbc-4", "q15"): 0x92AEA3FD,
    ("smith-barnwell-8", "q15"): 0x85898046,
    ("g722", "q31"): 0x4F19F20D,
    ("sbc-4", "q31"): 0xF7BC8A8F,
    ("smith-barnwell-8", "q31"): 0x655E613E,
}


def exported(folder, source, word):
    """The model, and the header's arrays and macros."""
    design = qmfdesign.export(SOURCES.get(source, source), folder / "tables.h", FORMAT[word])
    text = (folder / "tables.h").read_text()
    arrays = [np.array(found.replace("f", "").split(","), float) for found in re.findall(r"\{([^{}]*)\}", text)]
    macros = {name: int(value) for name, value in re.findall(rf"#define \w+_{word.upper()}_(\w+) (\d+)\n", text)}
    return CmsisModel(cmsis_tables(design, word)), [array.astype(TYPE[word]) for array in arrays], macros


def loud(word):
    """A square wave and a scrambled ramp, which overflow, and then the same more quietly."""
    n = np.arange(240)
    signal = np.concatenate([np.where(n // 13 % 2, -1, 0.99), (n * n * 7919 % 1009) / 505 - 1])
    signal = np.concatenate([signal, signal / 4])
    return (signal if word == "f32" else signal * (np.iinfo(TYPE[word]).max + 1.0)).astype(TYPE[word])


def modelled(model, x):
    """The bands and the output, through blocks of uneven sizes."""
    bands = np.hstack([model.analyze(block) for block in np.split(x, [0, 1, 2, 9, 300])])
    return bands, np.concatenate([model.synthesize(*block) for block in np.split(bands, [0, 1, 50], axis=1)])


def by_the_library(word, arrays, macros, x):
    """The bands and the output, by the calls that the header describes."""
    dsp = pytest.importorskip("cmsisdsp")
    size, length = macros["BANDS"], macros["NUM_TAPS"]

    def filtered(kind, counts, taps, block):
        instance = getattr(dsp, f"arm_fir_{kind}_instance_{word}")()
        history = length if kind == "decimate" else length // size
        state = np.zeros(history + len(block) - 1, TYPE[word])
        assert getattr(dsp, f"arm_fir_{kind}_init_{word}")(instance, *counts, taps, state) == 0
        return getattr(dsp, f"arm_fir_{kind}_{word}")(instance, block).astype(TYPE[word])

    zeros = macros.get("LEADING_ZEROS", 0)
    padded, output = np.pad(x, (zeros, -zeros % size)), np.zeros_like(x)
    bands = [filtered("decimate", (length, size), taps, padded)[-len(x) // size :] for taps in arrays[:size]]
    for taps, band in zip(arrays[size : 2 * size], bands, strict=True):
        output = getattr(dsp, f"arm_add_{word}")(output, filtered("interpolate", (size, length), taps, band))
    return np.array(bands), output if word == "f32" else getattr(dsp, f"arm_shift_{word}")(
        output, macros["OUTPUT_SHIFT"]
    )


def checksum(bands, output):
    return zlib.crc32(np.concatenate([*bands, output]).astype("<i8").tobytes())


@pytest.mark.parametrize(("source", "word"), GOLDEN)
def test_the_model_gives_what_the_library_gave_even_as_it_overflows(tmp_path, source, word):
    model, _, _ = exported(tmp_path, source, word)
    assert checksum(*modelled(model, loud(word))) == GOLDEN[source, word]
    assert model.clipped_bands + model.clipped_outputs > 0


@pytest.mark.parametrize(("source", "word"), GOLDEN)
def test_the_library_gives_the_golden_values_from_the_exported_tables(tmp_path, source, word):
    _, arrays, macros = exported(tmp_path, source, word)
    assert checksum(*by_the_library(word, arrays, macros, loud(word))) == GOLDEN[source, word]


@pytest.mark.parametrize("source", ["g722", "sbc-4", "smith-barnwell-8", "webrtc-allpass"])
def test_the_f32_model_follows_the_streams(tmp_path, source):
    design, x = qmfdesign.load(source), loud("f32")
    bands, output = modelled(exported(tmp_path, source, "f32")[0], x)
    exact = np.array(FramedSplitter(design, 1).split(x[None].astype(float)))
    assert bands.dtype == np.float32 and bands == pytest.approx(exact[:, 0], abs=2e-6)
    assert output == pytest.approx(FramedMerger(design, 1).merge(exact)[0], abs=4e-6)


@pytest.mark.parametrize("source", ["g722", "sbc-4", "smith-barnwell-8"])
def test_the_library_runs_the_f32_tables(tmp_path, source):
    model, arrays, macros = exported(tmp_path, source, "f32")
    for got, expected in zip(
        by_the_library("f32", arrays, macros, loud("f32")), modelled(model, loud("f32")), strict=True
    ):
        assert got == pytest.approx(expected, abs=1e-6)


def test_the_library_runs_the_all_pass_branches(tmp_path):
    dsp = pytest.importorskip("cmsisdsp")
    (model, arrays, macros), x = exported(tmp_path, "webrtc-allpass", "f32"), loud("f32")

    def branch(k, block):
        instance, stages = dsp.arm_biquad_cascade_df2T_instance_f32(), macros[f"A{k}_STAGES"]
        dsp.arm_biquad_cascade_df2T_init_f32(instance, stages, arrays[k], np.zeros(2 * stages))
        return dsp.arm_biquad_cascade_df2T_f32(instance, block)

    even, odd = branch(0, x[1::2]), branch(1, x[::2])
    (low, high), output = modelled(model, x)
    assert (even + odd) / 2 == pytest.approx(low, abs=2e-6) and (even - odd) / 2 == pytest.approx(high, abs=2e-6)
    assert np.ravel([branch(0, low - high), branch(1, low + high)], "F") == pytest.approx(output, abs=4e-6)


@pytest.mark.parametrize(("source", "word"), GOLDEN)
def test_no_input_within_the_stated_headroom_overflows_and_one_just_past_it_does(tmp_path, source, word):
    model, _, macros = exported(tmp_path, source, word)
    size, span, most = macros["BANDS"], 2 * macros["NUM_TAPS"], macros["MAX_INPUT"]

    def words(x):
        """Each band, each band's part of the output, and the output, in the last frame."""
        bands = np.array(model.analyze(x))
        parts = [model.synthesize(*(bands * keep[:, None]))[-size:] for keep in np.tri(size, dtype=int)]
        parts += [model.synthesize(*(bands * keep[:, None]))[-size:] for keep in np.eye(size, dtype=int)]
        return np.concatenate([bands[:, -1], *parts])

    def overflows(height):
        model.clipped_bands = model.clipped_outputs = 0
        for x in np.concatenate([signs, -signs]) * height:
            model.synthesize(*model.analyze(x))
        return model.clipped_bands + model.clipped_outputs

    signs = np.sign([words(impulse * (most // 2)) for impulse in np.eye(span, dtype=int)]).T
    assert overflows(most) == 0 and overflows(int(most * 1.01)) > 0


def test_helium_rounds_each_q31_product_first():
    tables = cmsis_tables(qmfdesign.load("johnston-8a"), "q31")
    place, tap = next((n, int(tap)) for n, tap in enumerate(tables.analysis[0]) if tap % 2)
    x = np.zeros(9, int)
    x[8 - place] = -pow(tap, -1, 2**31) % 2**31  # Its product is one short of a whole step.
    plain, helium = (CmsisModel(tables._replace(word=word)).analyze(x)[0][-1] for word in ("q31", "q31-helium"))
    assert (plain, helium) == (x[8 - place] * tap >> 31, plain + 1)


@pytest.mark.parametrize(("word", "padding"), [("q15", 7), ("q31", 3), ("f32", 3)])
def test_the_states_have_room_for_heliums_last_vector(tmp_path, word, padding):
    assert exported(tmp_path, "g722", word)[2]["PADDING"] == padding
    assert f"ANALYSIS_STATE(blockSize) ((blockSize) + {23 + padding})" in (tmp_path / "tables.h").read_text()


def test_the_terminal_states_the_headroom(run):
    assert "within 20704" in run("export", "g722", "-f", "cmsis").err
    assert "can wrap around" in run("export", "g722", "-f", "cmsis-q31").err
    assert "round-trip SNR of 59.3 dB" in run("export", "mpeg-32", "-f", "cmsis").err


def test_q15_warns_of_a_gain_that_a_suitable_design_does_not_have(run):
    assert "Warning" in run("export", BOOK / "4-terms-15-bits/johnston-48e.json", "-f", "cmsis").err
    assert "Warning" not in run("export", BOOK / "4-terms-15-bits/johnston-48e.json", "-f", "cmsis-q31").err
    bank = qmfdesign.BitTrueBank.cmsis(qmfdesign.improve("16c", bits=14, power_of_two_scale=True, restarts=3))
    assert (bank.gain, bank.band_gain) == (1, 1)


@pytest.mark.parametrize("kind", ["cmsis", "cmsis-q31"])
def test_an_all_pass_bank_is_refused_in_fixed_point_with_advice_that_works(run, kind):
    status, _, err = run("export", "webrtc-allpass", "-f", kind)
    assert status == 2 and "guard bits" in err
    assert run("export", "webrtc-allpass", "-f", re.findall(r"--format ([\w-]+)", err)[-1]).status == 0
