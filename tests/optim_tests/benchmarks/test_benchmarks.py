"""The benchmark problems, against their optima and against values from a separate transcription of their sources.

That transcription, which gave benchmark-values.json, was itself checked against GLOBALLib and CEC 2006's C code.
"""

import json
import pickle
import sys
from pathlib import Path

import numpy as np
import pytest

from optim import Grid, benchmarks, minimize
from optim.benchmarks._benchmark import target
from optim.benchmarks._peers import PEERS
from optim.benchmarks._runner import BenchJob, check_method, run
from optim.benchmarks._suites import expand

VALUES = json.loads(Path(__file__).with_name("benchmark-values.json").read_text())


def values(problem, x):
    return np.concatenate([[problem.fun(x)], *(np.ravel(constraint.fun(x)) for constraint in problem.constraints)])


def test_the_suites_are_whole():
    assert benchmarks.names("cec2006") == [f"g{number:02}" for number in range(1, 25)]
    assert len(benchmarks.names("floudas-pardalos")) == 27 and benchmarks.names() == sorted(VALUES)


@pytest.mark.parametrize("name", VALUES)
def test_a_problem_has_its_published_form_and_optimum(name):
    problem, known = benchmarks.get(name, compiled=False), VALUES[name]
    assert problem.bounds == tuple(zip(known["lower"], known["upper"], strict=True))
    assert values(problem, known["x"]) == pytest.approx(known["values"], rel=1e-10, abs=1e-10)
    assert sum(len(c.fun(known["x"])) for c in problem.constraints if c.lb > -np.inf) == known["equalities"]
    if name == "g20":
        assert problem.optimum is None
        return
    assert problem.fun(problem.x) == pytest.approx(problem.optimum, rel=1e-9)
    assert all(low <= value <= high for value, (low, high) in zip(problem.x, problem.bounds, strict=True))
    for constraint in problem.constraints:
        rows = np.array(constraint.fun(problem.x))
        assert (constraint.lb - 1e-6 <= rows).all() and (rows <= constraint.ub + 1e-6).all()


@pytest.mark.parametrize("name", ["2.3", "2.6", "6.2"])
def test_compiling_changes_no_value(name):
    known = VALUES[name]
    assert values(benchmarks.get(name), np.array(known["x"])) == pytest.approx(known["values"])


def test_unknown_names_are_errors():
    with pytest.raises(ValueError, match="unknown problem"):
        benchmarks.get("4.4")
    with pytest.raises(ValueError, match="unknown suite"):
        benchmarks.names("cute/mixed")


@pytest.mark.parametrize(
    ("number", "variables", "best"),
    [(1, 13, -15), (2, 20, -0.80362), (3, 20, -1), (4, 5, -30665), (5, 4, 4221.9), (6, 2, -6961.81), (9, 7, 680.63)],
)
def test_the_thesis_problems_agree_with_its_table_4_2(number, variables, best):
    problem = benchmarks.get(f"thesis-g{number}", compiled=False)
    assert len(problem.bounds) == variables and problem.fun(problem.x) == pytest.approx(best, rel=2e-5)
    assert all(np.max(constraint.fun(problem.x)) < 1e-9 for constraint in problem.constraints)


def test_the_discrete_and_mixed_forms_follow_eq_4_8():
    discrete, mixed = (benchmarks.get(f"g23/{form}", compiled=False).bounds for form in ("discrete", "mixed"))
    assert [grid.step for grid in discrete] == pytest.approx([1e-7] * 8 + [0.02e-7], rel=1e-9, abs=0)
    assert [isinstance(entry, Grid) for entry in mixed] == [False, True] * 4 + [False]
    assert [(c.lb, c.ub) for c in benchmarks.get("4.7/mixed", compiled=False).constraints] == [(-1e-5, 1e-5)]


@pytest.mark.parametrize("form", ["nonsmooth", "noisy"])
def test_a_rough_form_keeps_the_optimum_and_the_feasible_region(form):
    smooth, rough = (benchmarks.get(name, compiled=False) for name in ("2.6", f"2.6/{form}"))
    points = np.random.default_rng(0).random((200, 10))
    added = np.array([rough.fun(x) - smooth.fun(x) for x in points])
    assert added.min() >= 0 and added.std() > 1e-3 and rough.fun(rough.x) <= target(rough)
    assert all(values(rough, x)[1:].max() == values(smooth, x)[1:].max() for x in points)
    assert values(benchmarks.get(f"2.6/{form}"), points[0]) == pytest.approx(values(rough, points[0]), abs=4e-3)


@pytest.mark.parametrize(("name", "published"), [("hs71", 17.0140173), ("hs42", 13.8578644), ("alsotame", 0.082085)])
def test_cute_problems_have_their_published_optima(name, published):
    pytest.importorskip("optiprofiler")
    problem = pickle.loads(pickle.dumps(benchmarks.get(f"cute-{name}")))
    result = minimize(problem.fun, problem.bounds, problem.constraints, problem.x0, rng=0, max_evaluations=150)
    assert problem.reached(result) and result.fun == pytest.approx(published, rel=1e-5)
    assert (len(benchmarks.names("cute")), len(benchmarks.names("cute-large"))) == (112, 21)


@pytest.mark.parametrize("peer", PEERS)
def test_a_peer_keeps_to_the_budget_and_is_judged_as_we_are(peer):
    pytest.importorskip(peer.partition("-")[0])
    outcome = run(BenchJob("g12/mixed", peer, peer, "{}", 0, 3000, None, True, False))
    assert outcome.success and outcome.fun < -0.999
    reached = outcome.fun <= -0.9999
    assert (outcome.nfev, outcome.nfev_to_optimum) == ((outcome.nfev,) * 2 if reached else (3000, None))
    assert run(BenchJob("g06", peer, peer, "{}", 0, 30, None, False, False)).nfev == 30


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "nlopt", None)
    monkeypatch.setitem(sys.modules, "optiprofiler", None)
    with pytest.raises(ValueError, match=r"\[peers\]"):
        check_method("nlopt-isres", {})
    with pytest.raises(ValueError, match=r"\[cute\]"):
        expand(["cute"])
