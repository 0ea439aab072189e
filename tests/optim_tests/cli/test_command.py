"""`optim solve` and `optim bench`."""

import json
import math
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from optim.benchmarks import _runner
from optim.benchmarks._summary import BenchRow, ratios

BENCH = "bench", "g08", "4.6", "--method", "sqp", "--method", "em:population=8", "--seeds", 2, "--plain"
BENCH += "--max-evaluations", 200, "--workers"


@pytest.fixture
def optim(run, monkeypatch):
    from optim._cli import main

    monkeypatch.setattr(sys, "path", list(sys.path))
    return lambda *arguments: run(*arguments, main=main)


def test_help_imports_nothing_heavy():
    code = "import sys, optim._cli; sys.exit(bool({'numba', 'scipy', 'matplotlib'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_named_problem_is_solved_and_plotted(optim):
    done = optim("solve", "G11", "--plain", "--method", "novel:descents=12,scale=true", "--json", "--plot", "a.png")
    document = json.loads(done.out)
    assert (done.status, document["reached"], document["method"]) == (0, True, "novel")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_a_file_is_solved_and_its_printing_stays_out_of_the_result(optim):
    Path("my problem.py").write_text("print('hello')\nbounds = [(1, 2)]\ndef fun(x): return x[0]\n", "utf-8-sig")
    done = optim("solve", "my problem.py", "--json")
    assert json.loads(done.out)["x"] == [1] and "hello" in done.err


def test_a_failed_search_is_strict_json_with_status_1(optim):
    Path("void.py").write_text("bounds = [(1, 2)]\ndef fun(x): return float('nan')\n")
    done = optim("solve", "void.py", "--json", "--method", "em")
    assert (done.status, json.loads(done.out)["fun"]) == (1, None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("def fun(x):\n    return 1 / 0\nbounds = [(0, 1)]", "line 2, in fun: return 1 / 0\nError: ZeroDivisionError"),
        ("def fun(x)", "not valid Python"),
        ("bounds = []", "must define fun"),
        ("fun = sum\nbounds = [(1, 0)]", "lower bound 1.0"),
        ("raise ValueError('\\x1b[2J')", "\\x1b[2J"),
    ],
)
def test_a_bad_file_is_explained(optim, text, message):
    Path("bad.py").write_text(text)
    done = optim("solve", "bad.py")
    assert (done.status, done.out) == (2, "") and message in done.err and "\x1b" not in done.err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve 7.4", "neither a .py file"),
        ("solve absent.py", "cannot read"),
        ("solve g08 --plain --method em:speed=1", "no option 'speed'"),
        ("solve g08 --method em:fast", "name=value"),
        ("solve g08 --plot a.png", "--plot needs"),
        ("bench acute", "unknown suite"),
        ("bench cec2006/mixd", "may end in /discrete"),
        ("bench g06 --method scipy-slsq", "ipopt, scipy-slsqp"),
        ("bench g06 --method scipy-de:popsize=3", "no option"),
        ("solve g06/mixed --plain --method sqp", "for continuous variables"),
        ("bench g08 --method magic", "unknown method"),
        ("bench g08 --time-limit nan", "time_limit"),
    ],
)
def test_bad_arguments_are_explained_before_anything_is_written(optim, line, message):
    done = optim(*line.split())
    assert done.status == 2 and message in done.err and not list(Path().iterdir())


def test_bench_resumes_to_the_results_of_a_parallel_run(optim, monkeypatch):
    started, run = [], _runner.run

    def interrupted_once(job):
        started.append(job)
        if len(started) == 4:
            signal.raise_signal(signal.SIGINT)
        return run(job)

    with monkeypatch.context() as quickly:
        quickly.setattr("optim._support.figures.render", lambda *_, **__: b"")
        assert optim(*BENCH, 2, "-o", "whole").status == 0
    monkeypatch.setattr(_runner, "run", interrupted_once)
    assert optim(*BENCH, 1, "-o", "parts").status == 130
    with Path("parts/runs.jsonl").open("a") as journal:
        journal.write('{"format": 1, "prob')
    done = optim(*BENCH, 1, "-o", "parts")
    assert done.status == 0 and "3 of 8" in done.err and "1 unreadable" in done.err and len(started) == 9
    whole, parts = (json.loads(Path(name, "results.json").read_text())["runs"] for name in ("whole", "parts"))
    assert [(run["fun"], run["nfev"]) for run in whole] == [(run["fun"], run["nfev"]) for run in parts]
    assert Path("parts/table.txt").read_text() == done.out and Path("parts/profiles.png").stat().st_size > 10_000
    lines = Path("parts/runs.jsonl").read_text().splitlines()
    assert lines.pop(3) == '{"format": 1, "prob' and len([json.loads(line) for line in lines]) == 8


def test_bench_replaces_no_file_that_is_not_its_own(optim):
    Path("table.txt").write_text("mine")
    assert optim(*BENCH, 1, "-o", ".").status == 2 and Path("table.txt").read_text() == "mine"


def test_performance_ratios():
    figures = {("p", "a"): (-10, 5), ("p", "b"): (-9, 20), ("q", "a"): (math.inf,) * 2, ("q", "b"): (2, math.inf)}
    rows = [BenchRow(*key, 1, 1, 1, value, value, cost, cost) for key, (value, cost) in figures.items()]
    assert ratios(rows, "nfev_to_optimum")["b"].tolist() == [4, math.inf]
    assert ratios(rows, "mean")["a"].tolist() == [1, math.inf]
    assert ratios(rows, "mean")["b"] == pytest.approx([1.1, 1])


def test_a_peer_that_cannot_take_a_problem_is_not_shown_as_failing(optim, unrendered):
    done = optim("bench", "g02", "--method", "scipy-shgo", "--seeds", 1, "--plain", "--workers", 1)
    assert "It was not run on 1." in done.out and "0/1" not in done.out


def test_a_file_may_have_discrete_variables_and_large_integers_print_in_full(optim):
    Path("whole.py").write_text(
        "import optim\n"
        "bounds = [(0, 1e12), optim.OneOf([1, 2.5])]\n"
        "integrality = [True, False]\n"
        "fun = lambda x: abs(x[0] - 123456789012.2) - x[1]\n"
    )
    assert "123456789012 2.5" in optim("solve", "whole.py").out
