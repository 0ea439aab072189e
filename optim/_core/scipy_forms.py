"""Reading and checking a problem's functions as SciPy's users state them: constraints, derivatives and their values."""

import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optim._support.halting import checkpoint
from optim._support.types import Floats

# The complex step. Its square is lost beside any real part, and there is no subtraction to lose digits in.
_IMAGINARY_STEP = 1e-20
# With fewer variables, a sparse matrix is made dense.
LEAST_SPARSE = 200


@dataclass
class Constraint:
    """``lower <= fun(x) <= upper``.

    Attributes:
        jac: The Jacobian: a function of x, a linear constraint's matrix, or None if it needs finite differences.
        scheme: As in `read_derivative`, or "linear".
        keep: Its ``keep_feasible``.
        has_pattern: Whether it came with a ``finite_diff_jac_sparsity``.
        place: Where its values lie among those of all the constraints. It is None until `set_places`.
    """

    fun: Callable[[Floats], Any]
    lower: ArrayLike
    upper: ArrayLike
    jac: Any
    scheme: str | None
    keep: ArrayLike = False
    has_pattern: bool = False
    place: Any = None

    @property
    def is_linear(self) -> bool:
        return self.scheme == "linear"

    @property
    def count(self) -> int:
        return self.place.stop - self.place.start

    def values(self, x: Floats) -> Floats:
        return real_array(self.fun(x.copy()), "a constraint").ravel()

    def jacobian(self, x: Floats, *, keep_sparse: bool = False) -> Any:
        """What `jac` gives at `x`, with shape (count, n)."""
        given = self.jac if self.is_linear else self.jac(x.copy())
        return shaped(given, (self.count, len(x)), "a constraint's jac", keep_sparse=keep_sparse)

    def limits(self) -> Floats:
        """`lower` and `upper`, with shape (2, count)."""
        try:
            limits = np.array([np.broadcast_to(side, self.count) for side in (self.lower, self.upper)], float)
        except ValueError:
            raise ValueError(f"a constraint returns {self.count} values, which its lb and ub do not match") from None
        check_order(limits[0], limits[1], "constraint value")
        return limits

    def kept_limits(self) -> Floats:
        """`limits`, but infinite for a value that need not be kept feasible. As in SciPy, an equality never is."""
        limits, count = self.limits(), self.count
        try:
            keep = np.broadcast_to(np.asarray(self.keep, dtype=bool), count)
        except ValueError:
            raise ValueError(f"a constraint returns {count} values, which its keep_feasible does not match") from None
        return np.where(keep & (limits[0] < limits[1]), limits, [[-np.inf], [np.inf]])


def real_array(value: Any, source: str) -> Floats:
    if hasattr(value, "toarray"):
        value = value.toarray()
    array = np.asarray(value)
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{source} must give real numbers; got {value!r}")
    # A copy, since some functions fill and return one buffer on every call.
    return array.astype(np.float64, order="C")


def shaped(value: Any, shape: tuple[int, ...], source: str, *, keep_sparse: bool = False) -> Any:
    """`value` as a new real array of this shape. With `keep_sparse`, a sparse one becomes a sparse array by rows."""
    if keep_sparse and hasattr(value, "tocsr"):
        from scipy.sparse import csr_array  # Most problems need not wait for the import.

        fits = value.shape == shape and value.dtype.kind in "fiub"
        return csr_array(value if fits else shaped(value, shape, source), dtype=np.float64, copy=True)
    array = real_array(value, source)
    if array.shape == shape:
        return array
    if array.squeeze().shape != tuple(length for length in shape if length != 1):
        raise ValueError(f"{source} must have shape {shape}; it has {array.shape}")
    return array.reshape(shape)


def check_order(lower: Floats, upper: Floats, what: str) -> None:
    wrong = np.flatnonzero(~(lower <= upper) | (lower == np.inf) | (upper == -np.inf))
    if len(wrong):
        i = wrong[0]
        raise ValueError(f"no value lies between lower bound {lower[i]} and upper bound {upper[i]} ({what} {i})")


def with_arguments(fun: Any, args: tuple[Any, ...]) -> Any:
    """``fun(x, *args)`` as a function of x that, unlike a lambda, can be sent to a worker. A non-function is kept."""
    return partial(_call_with, fun, args) if args and callable(fun) else fun


def _call_with(fun: Callable[..., Any], args: tuple[Any, ...], x: Floats) -> Any:
    return fun(x, *args)


def _complex_step(fun: Callable[..., Any], x: Floats) -> Floats:
    """The Jacobian of an analytic function, from one call with a complex argument for each variable."""
    columns = []
    for i, step in enumerate(_IMAGINARY_STEP * np.where(x == 0, 1.0, np.abs(x).clip(1e-100))):
        checkpoint()
        z = x.astype(np.complex128)
        z[i] += step * 1j
        value = np.asarray(fun(z))
        if value.dtype.kind != "c":
            raise ValueError(
                "jac='cs' needs a function that gives a complex value for a complex x, which abs, float and the "
                "math module do not; use jac='3-point'"
            )
        columns.append(value.imag.ravel() / step)
    return np.array(columns).T


def read_derivative(fun: Callable[..., Any], jac: Any) -> tuple[Callable[..., Any] | None, str | None]:
    """The function that gives `fun`'s derivative, and the scheme: "2-point", "3-point", "cs", or None if it is given.

    There is no function for finite differences, which are taken of all the problem's functions together.
    """
    if callable(jac):
        return jac, None
    scheme = "2-point" if jac is None or jac is False else jac
    if not isinstance(scheme, str) or scheme not in ("2-point", "3-point", "cs"):
        raise TypeError(f"jac must be a function, '2-point', '3-point', 'cs' or None; got {jac!r}")
    return partial(_complex_step, fun) if scheme == "cs" else None, scheme


def constraint_list(given: Any, size: int) -> list[Constraint]:
    if given is None:
        return []
    single = isinstance(given, Mapping) or not hasattr(given, "__iter__")
    return [_constraint(item, size) for item in ([given] if single else given)]


def set_places(constraints: list[Constraint], values: list[Floats]) -> None:
    """Give each constraint its `place`, from its values at some point."""
    end = 0
    for constraint, block in zip(constraints, values, strict=True):
        constraint.place = slice(end, end + len(block))
        end += len(block)


def _constraint(item: Any, size: int) -> Constraint:
    if isinstance(item, Mapping):
        kind, args = str(item.get("type")).lower(), tuple(item.get("args", ()))
        if kind not in ("eq", "ineq") or not callable(item.get("fun")):
            raise ValueError("a constraint dict needs a 'type', which is 'eq' or 'ineq', and a function 'fun'")
        fun, jac = with_arguments(item["fun"], args), with_arguments(item.get("jac"), args)
        return Constraint(fun, 0.0, 0.0 if kind == "eq" else math.inf, *read_derivative(fun, jac))
    # SciPy's classes are known by their attributes, which spares importing scipy.optimize.
    keep = getattr(item, "keep_feasible", False)
    if hasattr(item, "A") and hasattr(item, "lb"):
        shape = (1, 1, *np.shape(item.A))[-2:]  # One row may come as a vector.
        matrix = shaped(item.A, shape, "a LinearConstraint", keep_sparse=size >= LEAST_SPARSE)
        if matrix.shape[1] != size:
            raise ValueError(f"a LinearConstraint has {matrix.shape[1]} columns for {size} variables")
        return Constraint(partial(operator.matmul, matrix), item.lb, item.ub, matrix, "linear", keep)
    if hasattr(item, "fun") and hasattr(item, "lb"):
        has_pattern = getattr(item, "finite_diff_jac_sparsity", None) is not None
        return Constraint(item.fun, item.lb, item.ub, *read_derivative(item.fun, item.jac), keep, has_pattern)
    raise TypeError(
        "a constraint must be a LinearConstraint, a NonlinearConstraint, or a dict such as "
        f"{{'type': 'ineq', 'fun': g}} for g(x) >= 0; got {item!r}"
    )
