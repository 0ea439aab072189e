import gzip
import io
import json
import shlex
import signal
import sys
from pathlib import Path

import numpy as np
import pytest
from sat_formulas import colouring
from sat_reference import as_dimacs, false_clauses, pigeonhole

from optim._cli import main
from optim.sat import _dimacs, _solve, _supervisor

COLOURING = colouring(30, 70, 3, np.random.default_rng(0))


@pytest.fixture
def optim(run):
    Path("set/more").mkdir(parents=True)
    Path("set/$colour$.cnf.gz").write_bytes(gzip.compress(as_dimacs(COLOURING).encode()))
    Path("set/more/holes.cnf").write_text(as_dimacs(pigeonhole(6)))
    Path("set/README").write_text("Not a formula.")
    return lambda line: run(*shlex.split(line), main=main)


def lines_of(kind, outcome):
    lines = outcome.out.splitlines()
    assert all(line[:2] in ("c ", "s ", "v ") and len(line) <= 80 for line in lines)
    return [line[2:] for line in lines if line[0] == kind]


@pytest.mark.parametrize("options", ["", "--method trap --preset flat", "--method distance:tabu=5,uphill=true"])
def test_a_model_is_printed_as_the_competition_asks(optim, options):
    outcome = optim(f"sat 'set/$colour$.cnf.gz' {options}")
    *model, zero = map(int, " ".join(lines_of("v", outcome)).split())
    assert (outcome.status, lines_of("s", outcome), zero) == (10, ["SATISFIABLE"], 0)
    assert len(model) == 90 and false_clauses(COLOURING, model) == 0


@pytest.mark.parametrize(
    ("text", "status", "answer", "values"),
    [
        ("p cnf 0 0\n", 10, "SATISFIABLE", ["0"]),
        ("p cnf 2 5\n1 -2 0\n2 0\n", 10, "SATISFIABLE", ["1 2 0"]),
        ("p cnf 1 1\n0\n", 20, "UNSATISFIABLE", []),
        ("p cnf 1 2\n1 0 -1 0\n", 20, "UNSATISFIABLE", []),
    ],
)
def test_standard_input(optim, monkeypatch, text, status, answer, values):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    outcome = optim("sat")
    assert (outcome.status, lines_of("s", outcome), lines_of("v", outcome)) == (status, [answer], values)
    assert ("Warning" in outcome.err) == ("2 5" in text)


def test_giving_up_is_unknown_with_the_fewest_false_clauses(optim):
    outcome = optim("sat set/more/holes.cnf --max-flips 5000")
    assert (outcome.status, lines_of("s", outcome), lines_of("v", outcome)) == (0, ["UNKNOWN"], [])
    assert "fewest unsatisfied clauses: 1" in lines_of("c", outcome) and "--complete" in outcome.out


def test_a_long_run_says_once_that_it_could_be_complete(optim, monkeypatch):
    assert "--complete" not in optim("sat set/more/holes.cnf --max-flips 5000").err
    monkeypatch.setattr(_solve, "LONG_SECONDS", 0)
    assert optim("sat set/more/holes.cnf --max-flips 5000").err.count("--complete") == 1


def test_complete_says_who_answered(optim):
    pytest.importorskip("pysat")
    outcome = optim("sat set/more/holes.cnf --complete --max-flips 5000")
    assert (outcome.status, lines_of("s", outcome)) == (20, ["UNSATISFIABLE"])
    assert "refuted by cadical" in lines_of("c", outcome)


def test_complete_names_its_extra(optim, monkeypatch):
    monkeypatch.setitem(sys.modules, "pysat", None)
    outcome = optim("sat set/more/holes.cnf --complete")
    assert (outcome.status, outcome.out) == (2, "") and "pip install python-sat" in outcome.err


@pytest.mark.parametrize(
    ("number", "during", "name"),
    [(signal.SIGINT, _supervisor, "Race"), (signal.SIGTERM, _supervisor, "Race"), (signal.SIGINT, _dimacs, "_Parser")],
)
def test_a_signal_gets_an_answer(optim, monkeypatch, number, during, name):
    original, before = getattr(during, name), signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(during, name, lambda *arguments: signal.raise_signal(number) or original(*arguments))
    outcome = optim("sat set/more/holes.cnf")
    signal.signal(signal.SIGINT, before)
    assert (outcome.status, lines_of("s", outcome)) == (0, ["UNKNOWN"])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("sat missing.cnf", "cannot read missing.cnf"),
        ("sat set", "cannot read set"),
        ("sat set/README", "set/README: line 1: the header"),
        ("sat set/README --preset f", "'auto' has no options or presets"),
        ("sat set/README --method trap:preset=g --preset f", "different presets"),
        ("sat set/README --time-limit -1", "time_limit"),
        ("bench set/README", "line 1: the header"),
        ("bench set g07", "g07 is neither a file nor a folder"),
        ("bench set --method sqp", "unknown SAT method"),
        ("bench set --method trap:tabu=-1", "tabu must be"),
        ("bench set --solver set/README", "not a program"),
        ("bench set --plain", "--plain does not apply"),
        ("bench g07 --max-flips 5", "--max-flips does not apply"),
        ("bench set --scheduler nowhere", "--scheduler"),
        ("bench g07 --scheduler nowhere", "--scheduler"),
    ],
)
def test_bad_input_is_explained_before_anything_is_written(optim, line, message):
    outcome = optim(line)
    assert (outcome.status, outcome.out) == (2, "") and message in outcome.err
    assert not Path("optim-bench").exists()


def answers(folder="optim-bench/sat"):
    summary = json.loads(Path(folder, "results.json").read_text())["summary"]
    return {(row["instance"], row["solver"]): (row["answer"], row["runs"]) for row in summary}


def test_bench_runs_beside_a_peer_and_resumes(optim):
    pytest.importorskip("pysat")
    line = "bench set --method auto --method cadical --seeds 2 --max-flips 20000 --workers 1"
    outcome = optim(line)
    assert outcome.status == 0 and "auto solved 1 of 2" in outcome.out and "cadical solved 2 of 2" in outcome.out
    assert answers() == {
        ("$colour$.cnf.gz", "auto"): ("satisfiable", 2),
        ("$colour$.cnf.gz", "cadical"): ("satisfiable", 1),
        ("more/holes.cnf", "auto"): ("unknown", 2),
        ("more/holes.cnf", "cadical"): ("unsatisfiable", 1),
    }
    assert Path("optim-bench/sat/cactus.png").read_bytes().startswith(b"\x89PNG")

    Path("set/more/holes.cnf").write_text("p cnf 1 1\n1 0\n")
    with Path("optim-bench/sat/runs.jsonl").open("a") as journal:
        journal.write('{"format": 1, "inst')
    outcome = optim(line.replace("--method cadical", "").replace("--workers 1", "--workers 2"))
    assert "Resuming: 2 of 4" in outcome.err and "Skipped 1" in outcome.err and "auto solved 2 of 2" in outcome.out


@pytest.mark.skipif(sys.platform == "win32", reason="the solvers here are shell scripts")
def test_bench_believes_no_other_solver(optim, unrendered):
    Path("one.cnf").write_text("p cnf 2 2\n1 0 -2 0\n%\n0\n")
    scripts = {
        "right": 'grep -q % "$2" || printf "s SATISFIABLE\\nv 1\\nv -2 0\\n"',
        "bad model": "printf 's SATISFIABLE\\nv 1 2 0\\n'",
        "denier": "echo s UNSATISFIABLE",
        "crasher": "exit 3",
    }
    for name, script in (scripts | {"sleeper": "sleep 600"}).items():
        Path(name).write_text(f"#!/bin/sh\n{script}\n")
        Path(name).chmod(0o755)
    solvers = "--solver './right {seed}' --solver './bad model' --solver denier --solver ./crasher"
    assert optim(f"bench one.cnf --method basic {solvers} --seeds 2 --workers 1").status == 0
    expected = [("satisfiable", 2), ("satisfiable", 2), ("wrong", 1), ("wrong", 1), ("failed", 1)]
    assert list(answers().values()) == expected
    line = "bench one.cnf --method basic --solver ./sleeper --time-limit 0.05 --workers 1 -o slow"
    optim(line)
    slept = json.loads(Path("slow/results.json").read_text())["runs"][-1]
    assert slept["cpu_seconds"] < 0.05 <= slept["seconds"]
    assert "Resuming" in optim(line).err
    assert answers("slow")["one.cnf", "./sleeper"] == ("unknown", 1)
