import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import qmfdesign


def python(code, **environment):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | environment)


def test_the_main_job(run):
    status, out, _ = run("improve", "johnston-32e")
    assert status == 0
    for words in ("0.7122", "28.8% lower", "Active bounds: E_s", "recalled", "Saved johnston-32e-improved.json"):
        assert words in out
    saved = Path("johnston-32e-improved.json").read_text()
    assert run(*shlex.split(json.loads(saved)["search"]["command"])[1:]).status == 0
    assert Path("johnston-32e-improved-2.json").read_text() == saved


@pytest.mark.parametrize("options", [(), ("--terms", 4)])
def test_the_suggested_next_steps_work(run, options, few_starts, unrendered):
    steps = run("improve", "8a", "--restarts", 3, *options).out.split("Next:\n")[1].splitlines()
    assert len(steps) >= 3
    for step in steps:
        assert run(*shlex.split(step.split("qmfdesign ")[1])).status == 0


def test_json_prints_only_the_document_and_saves_nothing(run, few_starts):
    status, out, err = run("improve", "16c", "--json", "--bound", "T_t=+1%", "--minimize", "E_s")
    assert (status, json.loads(out)["objective"]) == (0, "E_s")
    assert "recalled" in err
    assert not list(Path().iterdir())


def test_list(run):
    assert all(name in run("list").out for name in qmfdesign.catalog())
    assert [entry["name"] for entry in json.loads(run("list", "--json").out)] == list(qmfdesign.catalog())


def test_evaluate_reports_the_gain_and_compares(run):
    np.savetxt("codec.txt", qmfdesign.load("g722").taps[:12] * 8192, fmt="%d")
    assert "gain 8192" in run("evaluate", "codec.txt", "--half", "outer-first").out
    status, out, _ = run("evaluate", "jain-crochiere-32", "--against", "32d", "--json")
    document = json.loads(out)
    assert (status, document["feasible"]) == (0, False)
    assert document["ratios"]["T_t"] == pytest.approx(1.1931, abs=1e-4)
    assert "misses T_t by 19.3%" in run("evaluate", "jain-crochiere-32", "--against", "32d").out


def test_a_search_is_plotted(run, unrendered):
    assert run("improve", "8a", "--restarts", 0, "--plot", "a.png").status == 0
    assert Path("a.png").exists()


@pytest.mark.parametrize(("suffix", "magic"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("PDF", b"%PDF")])
def test_plots_are_written_in_the_format_of_their_suffix(run, suffix, magic):
    assert run("plot", "8a", "--panel", "taps", "-o", f"a.{suffix}").status == 0
    assert Path(f"a.{suffix}").read_bytes().startswith(magic)


def test_nothing_better_exits_1_and_keeps_the_existing_file(run):
    run("improve", "8a", "--restarts", 8, "-o", "best.json")
    Path("keep.json").write_text("mine")
    for arguments in (["best.json"], ["8a", "--taps", 4]):
        status, out, _ = run("improve", *arguments, "--restarts", 8, "-o", "keep.json")
        assert (status, Path("keep.json").read_text()) == (1, "mine")
        assert "Nothing better was found" in out


def test_haar_has_nothing_to_improve(run):
    Path("haar.txt").write_text("1 1")
    status, out, _ = run("improve", "haar.txt")
    assert status == 1 and "nothing to improve" in out and "nan" not in out


def test_a_time_limit_saves_the_design(run):
    assert "time limit" in run("improve", "32e", "--restarts", 10**6, "--time-limit", 0.2, "-o", "a.json").out
    assert qmfdesign.load("a.json").search.ending == "time limit"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("improve 32f", "Did you mean"),
        ("improve 8a -o missing/a.json", "folder does not exist"),
        ("improve 8a -o .", "it is a folder"),
        ("improve 8a -o a.doc", "end its name in .json"),
        ("improve 8a --plot a.gif", "end its name in .png"),
        ("improve mine.txt -o ./mine.txt", "is the input file"),
        ("improve 8a --bound T_t", "METRIC=LIMIT"),
        ("improve 8a --bound T_t=1 --bound tt=2", "two bounds"),
        ("evaluate 8a --half both", "--half"),
        ("evaluate 8a --fs 0", "--fs"),
        ("plot 8a --panel phase", "unknown panel"),
    ],
)
def test_bad_input_exits_2_before_any_search(run, monkeypatch, arguments, message):
    monkeypatch.setattr("optim.minimize", lambda *_, **__: pytest.fail("the search started"))
    Path("mine.txt").write_text("-3 67 67 -3")
    status, out, err = run(*arguments.split())
    assert (status, out) == (2, "")
    assert message in err
    assert [path.name for path in Path().iterdir()] == ["mine.txt"]


def test_a_name_cannot_steer_the_terminal_or_the_file_system(run, few_starts):
    fields = qmfdesign.load("8a").to_dict() | {"name": "../up\x1b[2J"}
    Path("odd.json").write_text(json.dumps(fields))
    assert "\x1b" not in run("improve", "odd.json").out
    assert Path("up-2J-improved.json").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_saves(tmp_path):
    import pty
    import signal

    qmfdesign.improve("8a", restarts=0)  # Fills the kernel cache.
    reader, terminal = pty.openpty()
    command = [sys.executable, "-m", "qmfdesign", "improve", "32e", "--restarts", "100000", "-o", "a.json"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=terminal, env=environment) as child:
        os.close(terminal)
        seen = b""
        while b"best ratio 0.7122" not in seen:
            seen += os.read(reader, 4096)
        child.send_signal(signal.SIGINT)
        assert b"interrupted" in child.communicate()[0]
    os.close(reader)
    assert child.returncode == 130
    assert qmfdesign.load(tmp_path / "a.json").improved


@pytest.mark.parametrize("arguments", [["--help"], ["list"], ["improve", "--help"]])
def test_quick_commands_import_nothing_heavy(arguments):
    done = python(
        f"import sys; from qmfdesign._cli import application; application()({arguments}, standalone_mode=False); "
        "sys.exit(sorted({'numpy', 'numba', 'scipy', 'matplotlib'} & set(sys.modules)) or 0)"
    )
    assert done.returncode == 0, done.stderr


def test_kernels_work_with_no_writable_cache():
    done = python(
        "from numba.core import caching\n"
        "def refuse(self): raise PermissionError\n"
        "caching._CacheLocator.ensure_cache_path = refuse\n"
        "import numpy, optim._support.jit, optim._methods.sqp.steps as steps\n"
        "optim._support.jit.announce_compilation(print)\n"
        "print(steps.merit(1.0, numpy.ones(1), 0, numpy.ones(1)))"
    )
    assert "NUMBA_CACHE_DIR" in done.stdout and done.stdout.endswith("2.0\n"), done.stderr


def test_a_filter_with_no_sidelobe_never_shows_infinite_attenuation(run):
    out = run("design", "--stopband-edge", 0.8, "--attenuation", 20, "--taps", 4, "--restarts", 0).out
    assert re.findall(r"attenuation .*?([\d.]+|inf)(?:  MISSED)?$", out, re.MULTILINE)[:2] == ["11.60", "11.60"]
    Path("haar.txt").write_text("1 1")
    assert "no sidelobe" in run("evaluate", "haar.txt").out


def test_a_sample_rate_labels_the_width_and_is_saved(run):
    assert re.search(r"width \(Hz\) +2\.8350e\+03", run("evaluate", "g722", "--fs", 16000).out)
    run("improve", "g722", "--fs", 16000, "--restarts", 0, "-o", "a.json")
    assert re.search(r"delay \(ms\) +1\.438", run("evaluate", "a.json").out)


def test_q15_gives_cmsis_a_gain_of_one_and_is_advised_before_the_search(run, few_starts):
    assert "--q15" in run("improve", "johnston-8a", "--bits", 15, "--restarts", 0).err
    run("improve", "g722", "--q15", "--restarts", 0, "-o", "a.json")
    bank = qmfdesign.BitTrueBank.cmsis("a.json")
    assert (bank.gain, bank.band_gain) == (1, 1)


def test_a_specification_far_past_the_limit_is_refused_without_a_search(run, monkeypatch):
    monkeypatch.setattr("optim.minimize", lambda *_, **__: pytest.fail("the search started"))
    outcome = run("design", "--stopband-edge", 0.501, "--attenuation", 60, "--time-limit", 1)
    assert outcome.status == 2 and "4246 taps" in outcome.err and "more time" not in outcome.err


def test_several_sources_share_one_table_and_adders_are_shown_when_asked_for(run):
    out = run("evaluate", "g722", "melgan-4", "webrtc-allpass").out
    assert re.search(r"SNR \(dB\) +64\.0 +64\.1$", out, re.MULTILINE) and re.search(r"channels +2 +4 +2", out)
    assert "adders" not in run("evaluate", "g722").out and "adders, shared" in run("evaluate", "g722", "--csd").out
