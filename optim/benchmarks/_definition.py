"""How a benchmark problem is written down."""

import tomllib
from collections.abc import Callable, Sequence
from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from typing import Any, NamedTuple

from optim._support.jit import shared
from optim._support.types import Floats

# The objective, the inequalities (each <= 0) and the equalities (each = 0). The last two are tuples or arrays.
Values = tuple[Any, Any, Any]
Formulas = Callable[..., Values]
Box = Sequence[tuple[float, float]]


class Definition(NamedTuple):
    """A problem is ``formulas(x, *constants)``, so that its variants can share one function."""

    formulas: Formulas
    bounds: Box
    constants: tuple[float, ...]


class Collection(dict[str, Definition]):
    """Problems by name."""

    def add(self, name: str, bounds: Box, *constants: float) -> Callable[[Formulas], Formulas]:
        def register(formulas: Formulas) -> Formulas:
            self[name] = Definition(formulas, bounds, constants)
            return formulas

        return register


@cache
def read_facts(file_name: str) -> dict[str, Any]:
    return tomllib.loads(files("optim.benchmarks").joinpath(file_name).read_text(encoding="utf-8"))


def require(package: str, purpose: str, extra: str) -> None:
    if find_spec(package) is None:
        raise ValueError(f"the package {package} is needed for {purpose}; install qmfdesign with its [{extra}] extra")


@shared
def excess(matrix: Floats, x: Floats, limits: Floats) -> Floats:
    """``matrix @ x - limits``. At these sizes a compiled loop is quicker than a call to BLAS."""
    result = -limits
    for i in range(len(limits)):
        for j in range(len(x)):
            result[i] += matrix[i, j] * x[j]
    return result
