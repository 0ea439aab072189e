"""The race with CaDiCaL."""

import functools
import signal
import subprocess

import numpy as np
import pytest
from sat_formulas import parity
from sat_reference import false_clauses, pigeonhole

from optim import Status
from optim.sat import _program, _solve, solve
from optim.sat._formula import from_clauses, terminated
from optim.sat._solve import checked_plan

formulas = pytest.importorskip("pysat.formula")


@pytest.fixture
def children(monkeypatch):
    started, start = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: started.append(start(*a, **k)) or started[-1])
    return started


def test_clauses_are_handed_over_whole():
    assert terminated(from_clauses([[], [1, -2], [], [3]])).tolist() == [0, 1, -2, 0, 0, 3, 0]


@pytest.mark.parametrize("method", ["auto", "trap"])
def test_an_unsatisfiable_formula_ends_without_a_limit(method):
    result = solve(pigeonhole(6), method=method, complete=True)
    assert (result.satisfiable, result.method, result.status) == (False, "cadical", Status.FINISHED)


def test_its_model_covers_every_variable_and_is_checked(monkeypatch):
    cnf = formulas.CNF(from_clauses=parity(60, 60, np.random.default_rng(0)))
    cnf.nv = 70
    result = solve(cnf, method="basic", complete=True, max_flips=1, rng=0)
    assert (result.method, len(result.model), false_clauses(cnf.clauses, result.model)) == ("cadical", 70, 0)
    monkeypatch.setattr(_program.Ending, "model", lambda *_: np.zeros(71, bool))
    with pytest.raises(RuntimeError, match="failed the check"):
        solve(cnf, method="basic", complete=True, max_flips=1, rng=0)


def test_time_and_ctrl_c_end_it_too(children):
    hard = pigeonhole(14)
    assert solve(hard, complete=True, time_limit=0.05, max_flips=1).status is Status.TIME_LIMIT
    pressed, before = [], signal.signal(signal.SIGINT, signal.default_int_handler)

    def press_ctrl_c_once(progress):
        if progress.flips and not pressed:
            pressed.append(signal.raise_signal(signal.SIGINT))

    result = _solve.carry_out(checked_plan("auto", None, 0, None, None, 1, True), from_clauses(hard), press_ctrl_c_once)
    signal.signal(signal.SIGINT, before)
    assert result.status is Status.INTERRUPTED
    assert [child.returncode is not None for child in children] == [True, True]


def test_its_crash_is_no_answer(children):
    plan = checked_plan("auto", None, 0, None, None, 1, True)
    kill_once = functools.cache(lambda: children[0].kill())
    with pytest.raises(ChildProcessError, match="no answer"):
        _solve.carry_out(plan, from_clauses(pigeonhole(14)), lambda _: kill_once())


def test_a_search_that_may_never_end_says_so(monkeypatch):
    monkeypatch.setattr(_solve, "LONG_SECONDS", 0)
    with pytest.warns(UserWarning, match="complete=True"):
        solve([[1, 2]])


def test_maxsat_is_refused():
    with pytest.raises(ValueError, match="MaxSAT"):
        solve(formulas.WCNF())
