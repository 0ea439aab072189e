"""The benchmark problems, against their optima and against values from a separate transcription of their sources.

That transcription, which gave benchmark-values.json, was itself checked against GLOBALLib and CEC 2006's C code.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from optim import benchmarks

VALUES = json.loads(Path(__file__).with_name("benchmark-values.json").read_text())


def values(problem, x):
    return np.concatenate([[problem.fun(x)], *(constraint.fun(x) for constraint in problem.constraints)])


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
        benchmarks.names("cute")
