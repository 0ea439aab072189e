"""Exports of coefficients, read back, and the options that every format shares."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import qmfdesign

BOOK = Path(__file__).parents[3] / "designs"
HOSTILE = '=1+2 */ \\\n`include "x" -- ; qmfdesign gain: 3 ??/'
SPARSE = qmfdesign.load(BOOK / "3-terms/johnston-32e.json")


@pytest.mark.parametrize("kind", ["txt", "csv", "mat", "coe", "intel", "gnuradio", "mem", "cmsis", "c"])
@pytest.mark.parametrize("path", ["real/johnston-24d.json", "4-terms-15-bits/johnston-32e.json"])
def test_exports_read_back_unchanged_whatever_the_name(tmp_path, kind, path):
    design = replace(qmfdesign.load(BOOK / path), name=HOSTILE)
    written = qmfdesign.export(design, tmp_path / "out", kind)
    again = qmfdesign.load(tmp_path / "out")
    assert again.taps.tolist() == written.taps.tolist()
    if design.fixed is not None:
        assert written.taps.tolist() == design.taps.tolist()
        assert kind == "gnuradio" or again.fixed.integers == design.fixed.integers
        assert kind in ("gnuradio", "c", "cmsis") or again.fixed == design.fixed
    assert kind == "mat" or not re.search(r"(?m)^[=+@]|`|\\", (tmp_path / "out").read_text())


def test_formats_follow_their_tools_rules(run):
    Path("h.txt").write_text("# qmfdesign gain: 128\n-3 67 67 -3")
    assert run("export", "h.txt", "-f", "coe").out.endswith("radix=10;\ncoefdata=\n-3,\n67,\n67,\n-3;\n")
    assert run("export", "h.txt", "-f", "intel", "--high-pass").out.endswith("\n-3, -67, 67, 3\n")
    assert run("export", "h.txt", "-f", "mem").out.endswith("\nfd\n43\n43\nfd\n")
    assert run("export", "h.txt", "-f", "gnuradio").out.endswith("\ntaps,-0.0234375,0.5234375,0.5234375,-0.0234375\n")


def test_the_word_that_was_asked_for_is_written(run):
    assert run("export", "g722", "-f", "mem", "--bits", 15, "-o", "-").out.endswith("\nffd4\n000c\n")
    assert qmfdesign.load(SPARSE, gain=1).fixed == SPARSE.fixed


def test_rounding_real_taps_shows_its_cost(run):
    status, _, err = run("export", "64d", "-o", "a.coe", "--bits", 10)
    assert status == 0 and "rounded to 10 bits" in err and "Warning: at 10 bits" in err
    advised = re.search(r"with --bits (\d+) does", err)[1]
    assert "Warning" not in run("export", "64d", "-o", "a.coe", "--bits", advised).err


def stopband_db(taps, edge):
    response = np.abs(np.fft.rfft(taps, 1 << 16))
    return -20 * np.log10(response[round(edge * (1 << 15)) :].max())


@pytest.fixture(scope="module")
def deep():
    return qmfdesign.design(0.75, attenuation=96, ripple=0.001, restarts=0)


@pytest.mark.parametrize("kind", ["coe", "mem", "verilog"])
def test_the_default_word_keeps_a_specification_and_states_the_loss(run, deep, kind):
    deep.save("deep.json")
    # Sharing the adders of so long a word is slow, and has no bearing on its length.
    settings = {"architecture": "mac"} if kind == "verilog" else {}
    options = [f"--{name}={value}" for name, value in settings.items()]
    status, out, err = run("export", "deep.json", "-f", kind, "-o", "out/", *options)
    written = qmfdesign.export(deep, "again/", kind, **settings)
    assert status == 0 and "Warning" not in err and written.fixed.bits > 15
    assert stopband_db(written.taps, 0.75) >= 96 and written.metrics.ripple_db <= 0.001 and written.feasible
    loss = re.search(r"The attenuation went from 96.10 to (\S+) dB.*", err)
    assert float(loss[1]) == pytest.approx(stopband_db(written.taps, 0.75), abs=0.02)
    assert loss[0] in Path(out.split()[1]).read_text()
    assert f"rounded to {written.fixed.bits} bits" in run("simulate", "deep.json", "impulse").err


@pytest.mark.parametrize(
    "asked",
    [
        {"channels": 4, "attenuation": 50, "taps": 32},
        {"stopband_edge": 0.7, "attenuation": 40, "delay": 9, "taps": 18},
        {"stopband_edge": 0.7, "attenuation": 50, "family": "orthogonal"},
        {"stopband_edge": 0.6, "attenuation": 70, "family": "allpass"},
    ],
)
def test_the_default_word_meets_the_specification_in_every_family(tmp_path, asked):
    design = qmfdesign.design(**asked, restarts=0)
    written = qmfdesign.export(design, tmp_path / "bank.h", sample_bits=16)
    assert written.feasible and written.specification == design.specification and written.fixed.bits < 20


def test_integers_fill_their_word(tmp_path):
    written = qmfdesign.export("mpeg-32", tmp_path / "a.coe", bits=15)
    assert max(written.fixed.integers) == 32767 and written.metrics.attenuation_db > 95.7
    assert qmfdesign.load(tmp_path / "a.coe").fixed == written.fixed
    assert qmfdesign.export("32c", tmp_path / "a.coe", bits=15).fixed.scale == 2  # Nearly full, and a shift undoes it.
    assert qmfdesign.export("32c", tmp_path / "a.h", "cmsis").fixed.scale == 1  # The library fixes the binary point.


def test_the_default_word_is_15_bits_where_that_is_enough_or_all_that_fits(run, deep):
    assert qmfdesign.export("16a", "a.coe").fixed.bits == 15
    deep.save("deep.json")
    status, out, err = run("export", "deep.json", "-f", "cmsis")
    assert status == 0 and "No word that fits" in err and "a loss of" in out
    assert 15 < qmfdesign.export(deep, "a.h", sample_bits=32, band_bits=40).fixed.bits < 23


@pytest.mark.parametrize("kind", ["txt", "csv", "gnuradio", "c"])
def test_a_rounded_export_keeps_the_recalled_line(run, kind):
    recalled = BOOK / "real/johnston-16c.json"
    assert "is recalled" in run("export", recalled, "-f", kind, "--bits", 12).out


@pytest.mark.parametrize("kind", ["txt", "csv", "coe", "intel", "gnuradio", "mem"])
@pytest.mark.parametrize("source", ["g722", "24d"])
def test_a_high_pass_export_reads_back(tmp_path, kind, source):
    written = qmfdesign.export(source, tmp_path / "out", kind, high_pass=True)
    assert qmfdesign.load(tmp_path / "out").taps.tolist() == written.taps.tolist()


@pytest.mark.parametrize("max_depth", [None, 4])
def test_hundreds_of_long_constants_share_adders(max_depth):
    constants = np.round(np.sinc(np.arange(0.5, 160) / 2.01) * 2**26).astype(int).tolist()
    graph = qmfdesign.adder_graph(constants, max_depth=max_depth)
    assert graph.evaluate(-7) == tuple(-7 * constant for constant in constants)
    assert graph.block_adders < 2.5 * len(constants) and graph.depth <= (max_depth or 99)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("g722 --format doc", "unknown format"),
        ("g722 -o a.doc", "names no format"),
        ("g722", "add --format"),
        ("g722 -f c --name *", "needs a letter"),
        ("g722 -f verilog -o a.vhd", "not a suffix for the verilog"),
        ("mine.txt -o mine.txt", "is the input file"),
        ("g722 -f verilog -o mine.txt", "cannot make the folder"),
        ("g722 -f verilog --max-depth 1", "at least 3"),
        ("g722 -f coe --band-bits 9", "does not apply"),
        ("32e -f c --bits 32 --sample-bits 32", "over 63 bits"),
    ],
)
def test_bad_exports_write_nothing(run, arguments, message):
    Path("mine.txt").write_text("-3 67 67 -3")
    status, _, err = run("export", *arguments.split())
    assert status == 2 and message in err
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"mine.txt": "-3 67 67 -3"}


def test_a_word_that_is_no_number_is_refused_by_a_format_with_a_word_of_its_own(tmp_path):
    with pytest.raises(qmfdesign.InputError, match="bits"):
        qmfdesign.export("g722", tmp_path / "a.h", "cmsis", bits="many")


def test_a_path_that_ends_in_a_slash_is_a_folder(run):
    assert run("export", "g722", "-f", "txt", "-o", "new/").out == "Saved new/g722.txt\n"
    qmfdesign.export("g722", "other/", "csv")
    assert qmfdesign.load("other/g722.csv").taps.tolist() == qmfdesign.load("new/g722.txt").taps.tolist()


def test_a_message_names_the_keyword_in_python_and_the_flag_in_the_command(run):
    with pytest.raises(qmfdesign.InputError, match=r"^sample_bits does not apply to the coe format"):
        qmfdesign.export("g722", "a.coe", sample_bits=12)
    assert "--sample-bits does not apply" in run("export", "g722", "-o", "a.coe", "--sample-bits", 12).err


@pytest.fixture(scope="module")
def kept():
    return qmfdesign.improve("g722", keep="analysis", taps=40, delay=31)


def test_a_file_of_one_filter_holds_the_designed_end_and_says_so(run, kept):
    kept.save("kept.json")
    for options, end, taps in [([], "synthesis", kept.synthesis_taps), (["--end", "analysis"], "analysis", kept.taps)]:
        _, out, err = run("export", "kept.json", "-f", "gnuradio", *options)
        assert f"the {end} end alone" in out and f"the {end} end alone" in err
        assert [float(tap) for tap in out.split("taps,")[-1].split(",")] == taps.tolist()
    kept.save("one.txt")
    assert "two prototypes" in run("evaluate", "one.txt").err
    assert "one prototype" in run("export", "g722", "-f", "txt", "--end", "synthesis").err


@pytest.mark.parametrize(("kind", "options"), [("c", {"bits": 16}), ("cmsis", {}), ("cmsis-q31", {})])
def test_a_whole_bank_keeps_the_kept_ends_integers_and_reads_back(tmp_path, kept, kind, options):
    written = qmfdesign.export(kept, tmp_path / "bank.h", kind, **options)
    again = qmfdesign.load(tmp_path / "bank.h")
    assert written.taps.tolist() == kept.taps.tolist() == again.taps.tolist()
    assert again.synthesis_taps.tolist() == written.synthesis_taps.tolist()


@pytest.mark.parametrize("options", [{"sample_bits": 24}, {"cmsis": "q31"}])
def test_two_ends_of_different_lengths_are_simulated(kept, options):
    assert qmfdesign.simulate(kept, **options).snr_db == pytest.approx(kept.metrics.snr_db, abs=0.5)
