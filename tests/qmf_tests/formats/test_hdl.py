"""Verilog and VHDL, in real simulators. benchmarks/hdl.py runs larger banks in every architecture."""

import os
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import qmfdesign
from qmfdesign._families import family_named
from qmfdesign._hardware.rtl import vectors

BOOK, RELEASED = Path(__file__).parents[3] / "designs", Path(__file__).parents[2] / "released"
HOSTILE = '=1+2 */ \\\n`include "x" -- ; qmfdesign gain: 3 ??/'
SPARSE = qmfdesign.load(BOOK / "3-terms/johnston-32e.json")
CASES = {
    "g722": (qmfdesign.load("g722"), {}),
    "odd scale, hostile name": (replace(SPARSE, name=HOSTILE), {"band_bits": 16, "rounding": "truncate"}),
    "wide words": (qmfdesign.load(BOOK / "6-terms/johnston-12b.json"), {"sample_bits": 32}),
    "zeros, inverted, left shifts": (
        qmfdesign.load([0, 0, 1, 0, -8, -8, 0, 1, 0, 0]),
        {"sample_bits": 5, "band_bits": 14},
    ),
    "haar": (qmfdesign.load([1, 1]), {"gain_terms": 1}),
}
EVERY_CASE = pytest.mark.parametrize(("design", "settings"), CASES.values(), ids=CASES)


def need(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


def tool(folder, *command):
    need(shutil.which(command[0]), command[0])
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    return done.returncode, done.stdout + done.stderr


def assert_lints_clean(folder):
    if sources := [source.name for source in folder.glob("*sis.v")]:
        assert tool(folder, "verilator", "--lint-only", "-Wall", "-Wno-MULTITOP", *sources) == (0, "")


def simulate_hdl(folder, kind):
    sources = sorted(path.name for path in folder.glob("*.v*") if path.suffix != ".vvp")
    if kind == "vhdl":
        return tool(folder, "ghdl", "-c", *sources, "-r", sources[-1].removesuffix(".vhd"))
    assert tool(folder, "iverilog", "-Wall", "-o", "tb.vvp", *sources) == (0, "")
    return tool(folder, "vvp", "tb.vvp")


@pytest.fixture
def short_bench(monkeypatch):
    """Test benches keep every kind of input, but have less noise, and worst cases only for the outputs' rows."""
    monkeypatch.setattr(vectors, "_NOISE_WORDS", 24)
    monkeypatch.setattr(vectors, "_WORST_WORDS", 0)
    monkeypatch.setattr(vectors, "_RINGING_FRAMES", 16)


@EVERY_CASE
@pytest.mark.parametrize("kind", ["verilog", "vhdl"])
def test_hdl_matches_the_model(tmp_path, request, kind, design, settings):
    if kind == "vhdl" and len(design.taps) > 10:  # GHDL is slow, and the Verilog has the same widths.
        request.getfixturevalue("short_bench")
    qmfdesign.export(design, tmp_path, kind, **settings)
    status, output = simulate_hdl(tmp_path, kind)
    assert status == 0 and "PASS" in output and "warning" not in output, output


@pytest.mark.parametrize("kind", ["verilog", "vhdl"])
@pytest.mark.parametrize("column", [2, 3, 7, None])
def test_a_corrupted_vector_fails_the_test_bench(tmp_path, kind, column):
    qmfdesign.export("g722", tmp_path, kind, max_depth=3)
    rows = [line.split() for line in (tmp_path / "g722_vectors.txt").read_text().splitlines()]
    if column is None:
        del rows[100:]
    else:
        rows[100][column] = rows[100][column][:-1] + "10"[int(rows[100][column][-1])]
    (tmp_path / "g722_vectors.txt").write_text("".join(" ".join(row) + "\n" for row in rows))
    status, output = simulate_hdl(tmp_path, kind)
    assert status != 0 and "PASS" not in output


@EVERY_CASE
def test_verilog_lints_clean_and_has_no_multiplier(tmp_path, design, settings):
    qmfdesign.export(design, tmp_path, "verilog", **settings)
    assert_lints_clean(tmp_path)
    for source in tmp_path.glob("*sis.v"):
        script = f"read_verilog {source.name}; synth -run :fine -noalumacc; check -assert; stat"
        status, output = tool(tmp_path, "yosys", "-p", script)
        assert status == 0 and "$add" in output and not re.search(r"\$(mul|macc|dlatch)\s", output)


SINE = np.sin(np.pi / 6 * (np.arange(6) + 0.5)) / (3 * np.sqrt(2))
SHORT = qmfdesign.load([1, -9, 9, 62, 62, 9, -9, 1])
SMALL = {
    "qmf": qmfdesign.load([-0.0613, 0.5617, 0.5617, -0.0613]),
    "low delay": replace(SHORT, taps=np.pad(SHORT.taps, (0, 2)), fixed=None, bank_family=family_named(delay=7)),
    "cosine": replace(qmfdesign.load("melgan-4"), taps=(SINE + SINE[::-1]) / 2, bank_family=family_named("cosine", 3)),
    "orthogonal": qmfdesign.load("db2"),
    "allpass": qmfdesign.load([0.375], family="allpass"),
    "lifting": qmfdesign.load("ccsds-9-7"),
}
# Frames that end at another sample, and bands whose signs alternate.
SMALL["phased"] = replace(SMALL["qmf"], bank_family=family_named(convention="g722"))
SMALL["alternating"] = replace(SMALL["cosine"], bank_family=family_named("cosine", 3, convention="rave"))
STEREO = {"interface": "axis", "audio_channels": 2}


@pytest.mark.parametrize(
    ("family", "kind", "settings"),
    [
        ("qmf", "vhdl", {"architecture": "mac", "sample_bits": 19}),
        ("qmf", "verilog", {"architecture": "mac", "sample_bits": 24, "bits": 28, **STEREO}),
        ("low delay", "verilog", {"architecture": "pipelined", "interface": "axis"}),
        ("low delay", "vhdl", {"architecture": "shift-add"}),
        ("cosine", "verilog", {"architecture": "mac"}),
        ("cosine", "vhdl", {"architecture": "pipelined", "interface": "axis", "audio_channels": 3}),
        ("cosine", "verilog", {"architecture": "shift-add", "rounding": "truncate"}),
        ("orthogonal", "verilog", {"architecture": "mac"}),
        ("orthogonal", "verilog", {"architecture": "shift-add", **STEREO}),
        ("orthogonal", "vhdl", {"architecture": "pipelined"}),
        ("allpass", "verilog", {"architecture": "mac"}),
        ("allpass", "verilog", {"architecture": "pipelined", **STEREO}),
        ("allpass", "vhdl", {"architecture": "shift-add"}),
        ("lifting", "verilog", {"architecture": "shift-add"}),
        ("lifting", "vhdl", {"architecture": "mac", **STEREO}),
        ("phased", "verilog", {"architecture": "shift-add"}),
        ("alternating", "vhdl", {"architecture": "pipelined", "band_bits": 9}),
        ("alternating", "verilog", {"architecture": "mac", "band_bits": 9, **STEREO}),
    ],
    ids=lambda value: "-".join(map(str, value.values())) if isinstance(value, dict) else value,
)
def test_every_family_matches_the_model_in_every_architecture(tmp_path, request, family, kind, settings):
    if settings["architecture"] == "mac" or "audio_channels" in settings:  # These take many clocks for a frame.
        request.getfixturevalue("short_bench")
    qmfdesign.export(SMALL[family], tmp_path, kind, **{"bits": 8, "sample_bits": 10} | settings)
    status, output = simulate_hdl(tmp_path, kind)
    assert status == 0 and "PASS" in output and "warning" not in output, output
    assert_lints_clean(tmp_path)


def mac_header(folder, bank):
    """The clocks for a frame, and the units, that a bank's file states."""
    text = " ".join(re.findall(r"^(?://|--) (.*)", next(folder.glob(f"*_{bank}.v*")).read_text(), re.MULTILINE))
    units = re.search(r"up to (\d+) multiply", text)
    return int(re.search(r"a frame every (\d+) clocks", text)[1]), int(units[1]) if units else 1


@pytest.mark.parametrize(
    ("design", "clock"),
    [
        ("johnston-32d", 16),  # Each branch is summed in parts.
        ("sbc-8", 9),
    ],
)
def test_mac_has_as_many_units_as_the_rate_needs(tmp_path, short_bench, design, clock):
    size = qmfdesign.export(design, tmp_path, "verilog", architecture="mac", fs=1, clock=clock).channels
    for bank in ("analysis", "synthesis"):
        clocks, units = mac_header(tmp_path, bank)
        assert units > 1 and clocks <= size * clock
    status, output = simulate_hdl(tmp_path, "verilog")
    assert status == 0 and "PASS" in output and "warning" not in output, output
    assert_lints_clean(tmp_path)


def test_mpeg_at_ten_clocks_a_sample_takes_a_few_units(tmp_path, short_bench):
    qmfdesign.export("mpeg-32", tmp_path, "verilog", clock=100e6, fs=10e6)
    clocks, units = mac_header(tmp_path, "synthesis")
    assert clocks <= 320 and 1 < units <= 8


def test_a_qmf_takes_a_step_for_each_tap_and_no_initial_block(tmp_path):
    half = np.sinc((np.arange(46) - 45.5) / 2) * np.hamming(92)[:46]
    qmfdesign.export(qmfdesign.load(np.r_[half, half[::-1]]), tmp_path, "verilog", architecture="mac", bits=20)
    for bank in ("analysis", "synthesis"):
        clocks, units = mac_header(tmp_path, bank)
        assert units == 1 and 92 < clocks <= 92 + 24  # The butterfly, the gain and the pipeline take the rest.
        assert "initial" not in next(tmp_path.glob(f"*_{bank}.v")).read_text()


@pytest.mark.parametrize(
    ("kind", "good", "broken"),
    [
        ("verilog", "(offered && !m_axis_tready)", "1'b0"),  # It ignores back-pressure.
        ("verilog", "assign accepts = !(blocks_waiting == 2'd2) &&", "assign accepts ="),  # It applies none.
        ("verilog", "if (!aresetn) begin", "if ($time < 20) begin"),  # It heeds only the first reset.
        ("verilog", "offered && aresetn", "offered"),  # TVALID falls only with the reset's first edge.
        ("vhdl", "offered = '1' and aresetn = '1'", "offered = '1'"),
        ("verilog", "offered_last <= ", "offered_last <= fetch_channel && "),  # Only the last TID gets TLAST.
        ("vhdl", "offered_last <= to_logic(", "offered_last <= to_logic(fetch_channel = 1 and "),
    ],
)
def test_the_bench_catches_a_broken_handshake_or_reset(tmp_path, short_bench, kind, good, broken):
    qmfdesign.export(SMALL["qmf"], tmp_path, kind, name="bank", **STEREO)
    (source,) = tmp_path.glob("bank_analysis.*")
    assert good in source.read_text()
    source.write_text(source.read_text().replace(good, broken))
    status, output = simulate_hdl(tmp_path, kind)
    assert status != 0 and "FAIL: analysis" in output


@pytest.mark.parametrize("bank", ["analysis", "synthesis"])
def test_the_default_matches_the_released_verilog_on_every_clock(tmp_path, bank):
    qmfdesign.export(SHORT, tmp_path, "verilog", name="today", sample_bits=12)
    sources = {"released": RELEASED / f"rtl-237bf1a/released_{bank}.v", "today": tmp_path / f"today_{bank}.v"}
    declared = re.compile(r"(input|output) +(?:wire|reg) +(signed \S+)? ?(\w+)")
    ports = declared.findall(sources["released"].read_text())
    assert declared.findall(sources["today"].read_text()) == ports and len(ports) > 6
    inputs, outputs = ([port[1:] for port in ports[1:] if port[0] == way] for way in ("input", "output"))
    lines = ["module compare; reg clk = 0; always #5 clk = !clk;", *(f"reg {kind} {name};" for kind, name in inputs)]
    for version in sources:
        wires = [name for _, name in inputs] + [f"{version}_{name}" for _, name in outputs]
        lines += [f"wire {kind} {version}_{name};" for kind, name in outputs]
        connections = "".join(f", .{wire.removeprefix(version + '_')}({wire})" for wire in wires)
        lines.append(f"{version}_{bank} {version} (.clk(clk){connections});")
    lines += ["integer n; initial begin for (n = 0; n < 1000; n = n + 1) begin"]
    lines += [*(f"{name} = $random;" for _, name in inputs), "rst = n % 301 == 0; @(negedge clk);"]
    lines += [f"if (n > 20 && released_{name} !== today_{name}) $fatal;" for _, name in outputs]
    (tmp_path / "compare.v").write_text("\n".join([*lines, 'end $display("same"); $finish; end endmodule']))
    assert tool(tmp_path, "iverilog", "-o", "tb.vvp", "compare.v", *sources.values()) == (0, "")
    assert "same" in tool(tmp_path, "vvp", "tb.vvp")[1]


@pytest.mark.parametrize(
    ("arguments", "architecture", "reason"),
    [
        ("g722 --clock 100e6 --fs 16000", "mac", "100 MHz has 6,250 cycles for each sample at 16 kHz"),
        ("g722 --clock 640e3 --fs 16000", "mac", "is the smallest that keeps up."),
        ("g722 --clock 320e3 --fs 16000 --interface axis --audio-channels 2", "pipelined", "mac would need"),
        ("g722 --clock 100e6 --fs 16000 --architecture pipelined", "pipelined", "This architecture needs 1."),
        ("db1 --clock 100e6 --fs 16000", "pipelined", "is the smallest that keeps up."),
        ("webrtc-allpass --clock 48000 --fs 48000", "shift-add", "pipelined would need"),
        ("webrtc-allpass --clock 100e6 --fs 100e6", "shift-add", "may not meet this clock"),
        ("g722 --clock 100e6 --fs 16000 --max-depth 3", "mac", "depth has no effect"),
        ("g722 --fs 16000", "shift-add", "needs a clock of at least 16 kHz"),
    ],
)
def test_the_clock_picks_the_architecture_and_the_reason_is_given(run, short_bench, arguments, architecture, reason):
    status, out, err = run("export", "-f", "verilog", *arguments.split())
    text = Path(out.split()[1]).read_text()
    assert status == 0 and reason in err and f"architecture is {architecture}:" in err
    assert f"architecture is {architecture}:" in text and (" * " in text) == (architecture == "mac")


def test_bands_are_not_mistaken_for_audio_channels(run):
    err = run("export", "g722", "-f", "verilog", "--interface", "axis", "--channels", 2).err
    assert "for 1 audio channel of 16-bit samples in 2 bands of 18 bits" in err and "--audio-channels 2" in err


def test_the_clock_that_a_refusal_asks_for_is_enough(run):
    command = "export", "g722", "-f", "verilog", "--architecture", "mac", "--fs", 44100 / 13, "--clock"
    (least,) = re.findall(r"raise --clock to (\S+),", run(*command, 8000).err)
    assert run(*command, least)[0] == 0 and run(*command, int(least) - 1)[0] == 2


def test_real_taps_keep_their_sample_rate_when_they_are_rounded(run):
    replace(qmfdesign.load("8a"), fs=44100).save("real.json")
    assert "at 44.1 kHz" in run("export", "real.json", "-f", "vhdl", "--clock", 1e6).err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--clock 1e6", "add --fs"),
        ("--clock nan --fs 8000", "--clock"),
        ("--clock 1e6 --fs 0", "--fs"),
        ("--clock 4000 --fs 8000", "raise --clock"),
        ("--clock 16000 --fs 8000 --architecture mac", "or leave out --architecture"),
        ("--architecture systolic", "one of mac, pipelined, shift-add"),
        ("--architecture mac --max-depth 3", "does not apply"),
        ("--interface apb", "one of valid, axis"),
        ("--audio-channels 2", "needs --interface axis"),
        ("--interface axis --audio-channels 65", "64"),
    ],
)
def test_a_target_that_cannot_be_built_writes_nothing(run, arguments, message):
    status, _, err = run("export", "g722", "-f", "verilog", *arguments.split())
    assert status == 2 and message in err and not list(Path().iterdir())
