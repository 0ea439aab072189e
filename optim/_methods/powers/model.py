"""A problem whose functions depend on its variables only through a linear response."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types
from numpy.typing import ArrayLike

from optim._support.checks import whole_number
from optim._support.types import Floats

_VECTOR = types.float64[::1]
_MEASURE = types.void(_VECTOR, _VECTOR, types.float64, _VECTOR)
_ENTRY_POINTS: dict[Any, Any] = {}


@dataclass(frozen=True, eq=False)
class ResponseModel:
    """An objective and constraints that are functions of ``response = matrix @ x``.

    A search that changes one variable then updates the response, instead of computing it again.

    Attributes:
        matrix: One row for each sample of the response, and one column for each variable.
        measure: ``measure(response, data, ceiling, out)``, written so that numba can compile it. It puts
            the objective in ``out[0]``, and in the rest of `out` the constraints, each at most zero where
            it holds. If the objective is above `ceiling`, it may leave the constraints out.
        constraints: How many constraints there are. Scale each so that 1 is a large violation.
        data: Numbers to pass to `measure`.
        exact: If `measure` only approximates the problem, ``exact(x)`` gives the true values of `out`.
            The best point and the verdict on it then come from these.

    Examples:
        >>> def measure(response, data, ceiling, out):
        ...     out[0] = abs(response[0] - data[0])  # Bring x0 + x1 close to a target,
        ...     out[1] = response[1]  # with x0 - x1 <= 0.
        >>> model = ResponseModel([[1, 1], [1, -1]], measure, constraints=1, data=[0.7])
    """

    matrix: ArrayLike
    measure: Callable[[Floats, Floats, float, Floats], None]
    constraints: int = 0
    data: ArrayLike = field(default=())
    exact: Callable[[Floats], ArrayLike] | None = None


class CompiledModel:
    """A checked `ResponseModel`, in the form that kernels take. `columns` has a row for each variable."""

    def __init__(self, model: ResponseModel) -> None:
        matrix = np.asarray(model.matrix, dtype=np.float64)
        if matrix.ndim != 2 or not matrix.size or not np.isfinite(matrix).all():
            raise ValueError(f"matrix must be a two-dimensional array of finite numbers; got shape {matrix.shape}")
        self.columns = np.array(matrix.T, order="C")
        self.data = np.array(model.data, dtype=np.float64).ravel()
        self.width = 1 + whole_number("constraints", model.constraints, 0)
        self.measure = model.measure if numba.extending.is_jitted(model.measure) else numba.njit(model.measure)
        self._exact = model.exact

    def approximate(self, response: Floats) -> Floats:
        out = np.zeros(self.width)
        self.measure(response, self.data, np.inf, out)
        return out

    def values(self, x: Floats) -> Floats:
        """The objective and then the constraints, as exactly as the model knows them."""
        return self.approximate(x @ self.columns) if self._exact is None else np.asarray(self._exact(x), float)


def call_with_measure(loop: Any, measure: Any, *arguments: Any) -> Any:
    """Call a kernel whose first argument is a `measure`, so that one cached compilation serves them all.

    The other arguments must have the same types in every call, since checking them would cost more than a short call.
    """
    if loop not in _ENTRY_POINTS:
        _ENTRY_POINTS[loop] = loop.compile((types.FunctionType(_MEASURE), *map(numba.typeof, arguments)))
    return _ENTRY_POINTS[loop](_pointer(measure), *arguments)


@cache
def _pointer(measure: Any) -> Any:
    try:
        measure.compile(_MEASURE.args)
    except RuntimeError:  # It was given a signature, and so numba will compile it for no other.
        measure = numba.njit(_MEASURE)(measure.py_func)
    return types.CompileResultWAP(measure.overloads[_MEASURE.args])
