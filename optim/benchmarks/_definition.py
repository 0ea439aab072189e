"""How a benchmark problem is written down."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar, cast

from numba.extending import register_jitable

from optim._types import Floats

# The objective, the inequalities (each <= 0) and the equalities (each = 0). The last two are tuples or arrays.
Values = tuple[Any, Any, Any]
Formulas = Callable[[Floats], Values]
_Function = TypeVar("_Function", bound=Callable[..., Any])


class Definition(NamedTuple):
    formulas: Formulas
    bounds: Sequence[tuple[float, float]]


class Collection(dict[str, Definition]):
    """Problems by name."""

    def add(self, name: str, bounds: Sequence[tuple[float, float]]) -> Callable[[Formulas], Formulas]:
        def register(formulas: Formulas) -> Formulas:
            self[name] = Definition(formulas, bounds)
            return formulas

        return register


def shared(function: _Function) -> _Function:
    """Mark a plain function that formulas call, so that it is compiled along with them."""
    return cast(_Function, register_jitable(error_model="numpy")(function))


@shared
def excess(matrix: Floats, x: Floats, limits: Floats) -> Floats:
    """``matrix @ x - limits``. At these sizes a compiled loop is quicker than a call to BLAS."""
    result = -limits
    for i in range(len(limits)):
        for j in range(len(x)):
            result[i] += matrix[i, j] * x[j]
    return result
