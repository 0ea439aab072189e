"""The CUTE problems of Table 4.8 in Wu (2000), from the S2MPJ collection (Gratton and Toint) in optiprofiler."""

import sys
from functools import cache, partial
from importlib import import_module
from typing import Any

import numpy as np

from optim._support.types import Floats
from optim.benchmarks._benchmark import Benchmark
from optim.benchmarks._definition import read_facts, require

_S2MPJ = "optiprofiler.problem_libs.s2mpj.src"
_SMALL = 20
# The table's values have about three digits.
_MARGIN = 1e-2

INDEX = read_facts("cute.toml")
SUITES = {
    "cute": [name for name, facts in INDEX.items() if facts["variables"] <= _SMALL],
    "cute-large": [name for name, facts in INDEX.items() if facts["variables"] > _SMALL],
}


def check_installed() -> None:
    require("optiprofiler", "the CUTE problems", "cute")


def benchmark(name: str) -> Benchmark:
    from scipy.optimize import LinearConstraint, NonlinearConstraint

    check_installed()
    facts = INDEX[name]
    loaded = _load(facts["load"])
    constraints = []
    if name == "cute-alsotame":  # S2MPJ marks its one constraint as linear, and so it loads as its tangent.
        constraints.append(NonlinearConstraint(_alsotame_equality, 0.0, 0.0))
    elif loaded.m_linear_eq:
        constraints.append(LinearConstraint(loaded.aeq, loaded.beq, loaded.beq))
    if loaded.m_linear_ub:
        constraints.append(LinearConstraint(loaded.aub, -np.inf, loaded.bub))
    if loaded.m_nonlinear_eq:
        constraints.append(NonlinearConstraint(partial(_evaluate, facts["load"], "ceq"), 0.0, 0.0))
    if loaded.m_nonlinear_ub:
        constraints.append(NonlinearConstraint(partial(_evaluate, facts["load"], "cub"), -np.inf, 0.0))
    return Benchmark(
        name=name,
        fun=partial(_evaluate, facts["load"], "fun"),
        bounds=tuple(zip(loaded.xl.tolist(), loaded.xu.tolist(), strict=True)),
        constraints=tuple(constraints),
        optimum=facts.get("best"),
        x=None,
        source=f"CUTE (Bongartz, Conn, Gould and Toint), {facts['load']} in S2MPJ; value from Wu (2000), Table 4.8",
        x0=tuple(loaded.x0.tolist()),
        margin=_MARGIN,
    )


def s2mpj_problem(name: str) -> Any:
    """An instance of S2MPJ's own class for a problem. Unlike optiprofiler's wrapper, it shows its structure."""
    # "ALJAZZAF_3_1" is the class ALJAZZAF, built with 3 variables.
    class_name, *sizes = INDEX[name]["load"].split("_")
    # Each of S2MPJ's problem files imports its library by this name.
    sys.modules.setdefault("s2mpjlib", import_module(f"{_S2MPJ}.s2mpjlib"))
    problem_class = getattr(import_module(f"{_S2MPJ}.python_problems.{class_name}"), class_name)
    return problem_class(*map(int, sizes[:1]))


@cache
def _load(load_name: str) -> Any:
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    return s2mpj_load(load_name)


def _evaluate(load_name: str, function: str, x: Floats) -> Any:
    """One of a problem's functions. It is found by name, since optiprofiler's own cannot be sent to a worker."""
    with np.errstate(all="ignore"):
        return getattr(_load(load_name), function)(x)


def _alsotame_equality(x: Floats) -> float:
    return np.sin(x[1] - x[0] - 1)
