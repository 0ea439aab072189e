"""`optim reproduce`."""

import json
from pathlib import Path

import pytest

from optim._cli import main
from optim.benchmarks._reproduce.dlm import standing
from optim.benchmarks._reproduce.experiment import Job, Setup
from optim.benchmarks._reproduce.registry import EXPERIMENTS


@pytest.fixture
def reproduce(run):
    return lambda *arguments: run("reproduce", *arguments, main=main)


def test_with_no_name_it_lists_the_experiments(reproduce):
    assert [line.split()[0] for line in reproduce().out.splitlines()[1:]] == list(EXPERIMENTS)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("table-9", "unknown experiment"),
        ("--quick", "name an experiment"),
        ("em --problem g99", "choose from g01"),
        ("sat", "needs --instances"),
        ("sat --instances nowhere", "no .cnf files"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(reproduce, arguments, message):
    done = reproduce(*arguments.split())
    assert done.status == 2 and message in done.err and not list(Path().iterdir())


def test_more_runs_add_to_those_that_are_saved(reproduce):
    Path("f600.cnf").write_text("p cnf 3 3\n1 2 0\n-1 3 0\n-2 -3 0\n")
    command = "sat", "--instances", ".", "--problem", "f600", "--workers", 1, "--json"
    first, second = reproduce(*command, "--runs", 1), reproduce(*command, "--runs", 2)
    before, after = (json.loads(done.out)["sat"] for done in (first, second))
    assert "2 of 4 runs" in second.err and all(run in after["runs"] for run in before["runs"])
    assert [(row[0], row[2], row[4]) for row in after["table"][1:]] == [
        ("trap", "2/2", "39,935"),
        ("distance", "2/2", "73,753"),
    ]
    assert "39,935" in Path("optim-reproduce/sat/table.txt").read_text()


def test_instances_that_take_hours_run_only_when_named():
    plan, files = EXPERIMENTS["sat"][1].plan, {"hanoi4": Path("a"), "f600": Path("b")}
    assert {job.problem for job in plan(Setup(1, False, files, []))} == {"f600"}
    assert "hanoi4" in {job.problem for job in plan(Setup(1, False, files, ["hanoi4"]))}


def test_on_a_grid_only_a_large_static_weight_keeps_the_walk_from_rest():
    run = EXPERIMENTS["discrete-weights"][1].run
    cases = (1e-5, False), (1e5, True), (1e5, False)
    small, adaptive, large = (run(Job.of("2.6", "", 0, weight=w, adaptive=adapts)).fun for w, adapts in cases)
    assert small >= -39 and adaptive >= -39 and large is None  # Below the optimum, a point is outside the box.


def test_on_a_grid_our_rule_frees_a_walk_that_the_papers_leaves_outside():
    run = EXPERIMENTS["discrete-weights"][1].run
    theirs, ours = (run(Job.of("2.6", "", 16, weight=1e-3, adaptive=True, rules=r)) for r in ("published", "balanced"))
    assert theirs.fun is None and ours.fun >= -39


def test_novel_stops_at_the_optimum():
    experiment = EXPERIMENTS["novel"][1]
    outcome = experiment.run(next(job for job in experiment.plan(Setup(1, False, {}, [])) if job.problem == "2.3"))
    assert outcome.fun == pytest.approx(-15, rel=1e-4) and outcome.effort < 2_000_000


@pytest.mark.parametrize(("ours", "verdict"), [(3, "behind"), (10, "level"), (18, "ahead")])
def test_only_a_significant_difference_counts(ours, verdict):
    assert standing(ours, 20, 150, 300) == verdict


def test_cute_solves_what_it_can_compile_and_names_the_rest(reproduce):
    pytest.importorskip("optiprofiler")
    chosen = [word for name in ("hs64", "hs68", "hs87") for word in ("--problem", f"cute-{name}")]
    status, out, _ = reproduce("cute", "--quick", "--workers", 1, *chosen)
    row = next(line.split() for line in out.splitlines() if line.startswith("cute-hs64"))
    assert status == 0 and float(row[2]) == pytest.approx(6299.84, rel=1e-4)  # Hock and Schittkowski's optimum.
    assert "cannot be compiled: cute-hs68, cute-hs87" in " ".join(out.split())
