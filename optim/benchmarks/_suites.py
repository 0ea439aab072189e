"""The problems by name, in the forms that `optim.minimize` and SciPy take."""

import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from importlib.resources import files
from typing import Any

import numba
import numpy as np

from optim._jit import exact_kernel
from optim._result import Result
from optim._types import Floats
from optim.benchmarks import _cec2006, _floudas_pardalos
from optim.benchmarks._definition import Formulas

_SUITES = {"floudas-pardalos": _floudas_pardalos.PROBLEMS, "cec2006": _cec2006.PROBLEMS}
_DEFINITIONS = _floudas_pardalos.PROBLEMS | _cec2006.PROBLEMS
_CLOSE_ENOUGH = 1e-4


@dataclass(frozen=True, eq=False, kw_only=True)
class Benchmark:
    """A problem to minimise, with what is known about it.

    Attributes:
        fun, bounds, constraints: The first three arguments of `optim.minimize`. A CEC 2006 equality is the
            band of 1e-4 to each side that its report allows.
        optimum: The lowest known feasible value, or None if no feasible point is known.
        x: A point that gives it, or None.
        source: Where the definition comes from.
    """

    name: str
    fun: Callable[[Floats], float]
    bounds: tuple[tuple[float, float], ...]
    constraints: tuple[Any, ...]
    optimum: float | None
    x: tuple[float, ...] | None
    source: str

    def reached(self, result: Result) -> bool:
        """Whether `result` is feasible, and no more than ``1e-4 * max(1, |optimum|)`` above the optimum."""
        return result.success and result.fun <= target(self)


def target(problem: Benchmark) -> float:
    """The highest value that counts as the optimum."""
    return -np.inf if problem.optimum is None else problem.optimum + _CLOSE_ENOUGH * max(1, abs(problem.optimum))


def names(suite: str | None = None) -> list[str]:
    """The problems of "floudas-pardalos" or "cec2006", or of both."""
    if suite is not None and suite not in _SUITES:
        raise ValueError(f"unknown suite {suite!r}; choose from {', '.join(_SUITES)}")
    return sorted(_DEFINITIONS if suite is None else _SUITES[suite])


def get(name: str, *, compiled: bool = True) -> Benchmark:
    """The problem called `name`, such as "2.7(1)" or "g07". Its functions are numba's, or else plain Python."""
    key = str(name).lower()
    if key not in _DEFINITIONS:
        raise ValueError(f"unknown problem {name!r}; choose from {', '.join(names())}")
    return _benchmark(key, bool(compiled))


def expand(choices: list[str]) -> list[str]:
    """The problems that a list of suites and problems stands for, each once."""
    found = [name for choice in choices for name in _SUITES.get(choice.lower(), [choice.lower()])]
    for name in found:
        if name not in _DEFINITIONS:
            raise ValueError(f"unknown suite or problem {name!r}; choose from {', '.join([*_SUITES, *names()])}")
    return sorted(set(found))


def known_optimum(name: str) -> float | None:
    return _facts()[name].get("optimum")


@cache
def _facts() -> dict[str, Any]:
    return tomllib.loads(files("optim.benchmarks").joinpath("optima.toml").read_text(encoding="utf-8"))


@cache
def _benchmark(name: str, compiled: bool) -> Benchmark:
    from scipy.optimize import NonlinearConstraint

    formulas, bounds = _DEFINITIONS[name]
    facts = _facts()[name]
    part = partial(_compiled_part, exact_kernel(formulas)) if compiled else lambda i: partial(_plain_part, formulas, i)
    fun, inequalities, equalities = map(part, range(3))
    _, g, h = formulas(np.mean(bounds, axis=1))
    band = _cec2006.EQUALITY_TOLERANCE if name in _cec2006.PROBLEMS else 0.0
    constraints = [NonlinearConstraint(inequalities, -np.inf, 0.0)] if len(g) else []
    constraints += [NonlinearConstraint(equalities, -band, band)] if len(h) else []
    return Benchmark(
        name=name,
        fun=fun,
        bounds=tuple((float(low), float(high)) for low, high in bounds),
        constraints=tuple(constraints),
        optimum=known_optimum(name),
        x=tuple(facts["point"]) if "point" in facts else None,
        source=facts["source"],
    )


def _plain_part(formulas: Formulas, index: int, x: Floats) -> Any:
    with np.errstate(all="ignore"):  # Some divide by zero on a face of the box.
        return formulas(np.asarray(x, dtype=np.float64))[index]


def _compiled_part(whole: Formulas, index: int) -> Any:
    return numba.njit(nogil=True)(lambda x: whole(x)[index])
