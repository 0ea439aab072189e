"""Time limits, signals, lost workers and lost output."""

import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import optim
from optim._core import driver, slices
from optim._methods.sqp.descent import compile_kernels
from optim._methods.sqp.steps import solve_step
from optim._support import shell, workers
from optim._support.halting import Halt, checkpoint, halting_when
from optim._support.linalg import triangular_factor
from optim.extension import Method, Run

posix = pytest.mark.skipif(sys.platform == "win32", reason="it uses POSIX signals and devices")


class Endless(Run):
    """A step that ends only at a checkpoint. It may first send Ctrl-C to the caller."""

    def __init__(self, caller):
        self.caller = caller

    def step(self, evaluator, rng):
        if self.caller:
            os.kill(self.caller, signal.SIGINT)
        for _ in range(6000):
            checkpoint()
            time.sleep(0.005)
        raise AssertionError("never halted")


class Stuck(Method):
    def __init__(self, caller=None):
        self.caller = caller

    def plan(self, state):
        return [Endless(self.caller)]


@posix
@pytest.mark.parametrize("where", [1, 2, "threads"])
def test_the_time_limit_and_ctrl_c_reach_inside_a_step(where):
    with ThreadPoolExecutor(2) as threads:
        settings = {"fun": sum, "bounds": [(0, 1)], "workers": threads if where == "threads" else where}
        assert optim.minimize(**settings, method=Stuck(), time_limit=0.05).status.name == "TIME_LIMIT"
        assert optim.minimize(**settings, method=Stuck(os.getpid())).status.name == "INTERRUPTED"


def test_a_search_inside_a_step_ends_with_the_outer_one():
    def inner(x):
        return 0.0 if x[0] == 0.5 else optim.minimize(sum, [(0, 1)], method=Stuck()).fun

    assert optim.minimize(inner, [(0, 1)], time_limit=0.05).status.name == "TIME_LIMIT"


def test_a_large_kernel_is_left_part_way():
    size, rng = 900, np.random.default_rng(0)
    ones, penalties = np.ones(size), np.zeros(size)
    normals = rng.standard_normal((size, size))
    compile_kernels()
    with pytest.raises(Halt), halting_when(lambda: True):
        solve_step(ones, -9 * ones, 9 * ones, ones, normals, ones, size, np.eye(size), penalties)
    assert not penalties.any()


def test_a_large_factor_is_the_cholesky_factor():
    matrix = np.random.default_rng(0).standard_normal((600, 300))
    assert np.allclose(triangular_factor(matrix), np.linalg.cholesky(matrix.T @ matrix).T)


def test_a_worker_needs_no_clock_in_common_with_the_caller(monkeypatch):
    class Ahead:
        def __getattr__(self, name):
            offset = 0 if threading.current_thread() is threading.main_thread() else 60
            return lambda: getattr(time, name)() + offset

    for module in (driver, slices):
        monkeypatch.setattr(module, "time", Ahead())
    with ThreadPoolExecutor(1) as threads:
        result = optim.minimize(sum, [(0, 1)], method="sqp", options={"restarts": 2}, time_limit=50, workers=threads)
    assert (result.fun, result.status.name) == (0, "FINISHED")


def command(*words, **streams):
    settings = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams
    return subprocess.run([sys.executable, "-m", *words], text=True, timeout=200, check=False, **settings)


@posix
@pytest.mark.parametrize(
    ("action", "status", "said"),
    [
        ("os.killpg(0, signal.SIGTERM); os.killpg(0, signal.SIGTERM)", 130, "The search was interrupted"),
        ("os.kill(os.getpid(), signal.SIGKILL)", 3, "a worker process was killed"),
    ],
)
def test_a_command_outlives_sigterm_and_its_workers(tmp_path, action, status, said):
    Path(tmp_path, "mine.py").write_text(
        "import multiprocessing, os, signal\nbounds = [(0, 1)]\ncalls = []\ndef fun(x):\n    calls.append(x)\n"
        f"    if multiprocessing.parent_process() and len(calls) == 2: {action}\n    return x[0]\n"
    )
    words = "optim", "solve", str(tmp_path / "mine.py"), "--method=sqp", "--workers=2", "--time-limit=100"
    done = command(*words, start_new_session=True)
    assert done.returncode == status and said in done.stdout + done.stderr and "Traceback" not in done.stderr


@posix
@pytest.mark.parametrize("words", [("qmfdesign", "list"), ("optim", "--help")])
def test_lost_output_is_a_failure_of_its_own(words):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as broken:
        outcomes = [command(*words, stdout=broken), command(*words, stdout=None, preexec_fn=lambda: os.close(1))]
    if Path("/dev/full").exists():
        with Path("/dev/full").open("w") as full:
            outcomes.append(command(*words, stdout=full))
    for done in outcomes:
        assert done.returncode == 3 and done.stderr.startswith("Error: cannot write to standard output")
        assert done.stderr.count("\n") == 1


def test_windows_has_its_own_quotes_and_fewer_workers(monkeypatch):
    assert shell.as_typed("qmfdesign plot 'a b.json'") == "qmfdesign plot 'a b.json'" or sys.platform == "win32"
    monkeypatch.setattr(sys, "platform", "win32")
    typed = r'"C:\Program Files\x.exe" C:\o' + "'neil\\#1 {file}"
    assert shell.split_command(typed) == [r"C:\Program Files\x.exe", r"C:\o'neil\#1", "{file}"]
    saved = r"qmfdesign improve 'C:\a b\' 'C:\c.txt' 'a&b' --bound T_t=+1%"
    assert shell.as_typed(saved) == r'qmfdesign improve "C:\a b\\" C:\c.txt "a&b" --bound T_t=+1%'
    assert workers.process_count(128) == 61
