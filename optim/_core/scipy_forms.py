"""Reading and checking a problem as SciPy's users state it: bounds, constraints, derivatives and their values."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optim._core.variables import Permutation, one_for_each_variable
from optim._support.halting import checkpoint
from optim._support.types import Floats

# Its square is lost beside any real part, and there is no subtraction to lose digits in.
_IMAGINARY_STEP = 1e-20
# With fewer variables, a sparse matrix is made dense.
LEAST_SPARSE = 200
_BOUNDS_RULE = (
    "bounds must be a Bounds, or a list with a Grid, a OneOf or a (lower, upper) pair for each variable, "
    "or a Permutation for several"
)


@dataclass(frozen=True)
class Constraint:
    """``lower <= fun(x, *args) <= upper``.

    `scheme` is as in `read_derivative`, `keep` is ``keep_feasible``, and `has_pattern` is whether it came with a
    ``finite_diff_jac_sparsity``.
    """

    fun: Callable[..., Any]
    jac: Callable[..., Any] | None
    lower: ArrayLike
    upper: ArrayLike
    args: tuple[Any, ...] = ()
    scheme: str | None = None
    keep: ArrayLike = False
    has_pattern: bool = False

    @property
    def is_linear(self) -> bool:
        return isinstance(getattr(self.fun, "__self__", None), Linear)

    def values(self, x: Floats) -> Floats:
        return real_array(self.fun(x.copy(), *self.args), "a constraint").ravel()


def real_array(value: Any, source: str) -> Floats:
    if hasattr(value, "toarray"):
        value = value.toarray()
    array = np.asarray(value)
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{source} must give real numbers; got {value!r}")
    # A copy, since some functions fill and return one buffer on every call.
    return array.astype(np.float64, order="C")


def shaped(value: Any, shape: tuple[int, ...], source: str) -> Floats:
    array = real_array(value, source)
    if array.shape == shape:
        return array
    if array.squeeze().shape != tuple(length for length in shape if length != 1):
        raise ValueError(f"{source} must have shape {shape}; it has {array.shape}")
    return array.reshape(shape)


def sparse_shaped(value: Any, shape: tuple[int, int], source: str) -> Any:
    """As `shaped`, for a sparse array by rows."""
    from scipy.sparse import csr_array  # Most problems need not wait for the import.

    if hasattr(value, "tocsr") and value.shape == shape and value.dtype.kind in "fiub":
        return csr_array(value, dtype=np.float64, copy=True)
    return csr_array(shaped(value, shape, source))


@dataclass(frozen=True)
class WithArguments:
    """``fun(x, *args)`` as a function of x. Unlike a lambda, it can be sent to a worker."""

    fun: Callable[..., Any]
    args: tuple[Any, ...]

    def __call__(self, x: Floats) -> Any:
        return self.fun(x, *self.args)


@dataclass(frozen=True)
class ComplexStep:
    """The Jacobian of an analytic function, from one call with a complex argument for each variable."""

    fun: Callable[..., Any]

    def __call__(self, x: Floats, *args: Any) -> Floats:
        columns = []
        for i, step in enumerate(_IMAGINARY_STEP * np.where(x == 0, 1.0, np.abs(x).clip(1e-100))):
            checkpoint()
            z = x.astype(np.complex128)
            z[i] += step * 1j
            value = np.asarray(self.fun(z, *args))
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
    return ComplexStep(fun) if scheme == "cs" else None, scheme


def box_and_start(entries: list[Any], x0: ArrayLike | None) -> tuple[Floats, Floats, Floats]:
    lower, upper = _box(entries)
    if x0 is None:
        if not (np.isfinite(lower).all() and np.isfinite(upper).all()):
            raise ValueError("give finite bounds for every variable, or a starting point x0")
        start = lower / 2 + upper / 2
    else:
        start = np.atleast_1d(real_array(x0, "x0"))
        if start.ndim != 1 or not np.isfinite(start).all():
            raise ValueError(f"x0 must be a flat list of finite numbers; got {x0!r}")
        if len(lower) not in (1, len(start)):
            raise ValueError(f"x0 has {len(start)} values, but bounds has {len(lower)}")
        lower, upper = (np.broadcast_to(side, start.shape).copy() for side in (lower, upper))
    if not len(start):
        raise ValueError("the problem has no variables")
    return lower, upper, start


def bounds_entries(bounds: Any) -> list[Any]:
    """For each variable, or for them all, something that unpacks as its bounds."""
    try:
        if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
            return list(zip(*np.broadcast_arrays(np.atleast_1d(bounds.lb), bounds.ub), strict=True))
        if bounds is None:
            return [(None, None)]
        return one_for_each_variable([bounds] if isinstance(bounds, Permutation) else bounds)
    except (TypeError, ValueError):
        raise ValueError(_BOUNDS_RULE) from None


def _box(entries: list[Any]) -> tuple[Floats, Floats]:
    try:
        pairs = [(-np.inf if low is None else low, np.inf if high is None else high) for low, high in entries]
        lower, upper = np.array(pairs, dtype=np.float64).reshape(len(pairs), 2).T.copy()
    except (TypeError, ValueError):
        raise ValueError(_BOUNDS_RULE) from None
    _check_order(lower, upper, "variable")
    return lower, upper


def _check_order(lower: Floats, upper: Floats, what: str) -> None:
    wrong = np.flatnonzero(~(lower <= upper) | (lower == np.inf) | (upper == -np.inf))
    if len(wrong):
        i = wrong[0]
        raise ValueError(f"no value lies between lower bound {lower[i]} and upper bound {upper[i]} ({what} {i})")


def limits_of(constraint: Constraint, count: int) -> Floats:
    try:
        limits = np.array([np.broadcast_to(side, count) for side in (constraint.lower, constraint.upper)], float)
    except ValueError:
        raise ValueError(f"a constraint returns {count} values, which its lb and ub do not match") from None
    _check_order(limits[0], limits[1], "constraint value")
    return limits


def kept_limits(constraint: Constraint, count: int) -> Floats:
    """`limits_of`, but infinite for a value that need not be kept feasible. As in SciPy, an equality never is."""
    limits = limits_of(constraint, count)
    try:
        keep = np.broadcast_to(np.asarray(constraint.keep, dtype=bool), count)
    except ValueError:
        raise ValueError(f"a constraint returns {count} values, which its keep_feasible does not match") from None
    return np.where(keep & (limits[0] < limits[1]), limits, [[-np.inf], [np.inf]])


@dataclass(frozen=True)
class Linear:
    matrix: Any  # Dense or, if it is large and was given so, sparse.

    def values(self, x: Floats) -> Floats:
        return self.matrix @ x

    def jacobian(self, x: Floats) -> Floats:
        return self.matrix


def constraint_list(given: Any, size: int) -> list[Constraint]:
    if given is None:
        return []
    single = isinstance(given, Mapping) or not hasattr(given, "__iter__")
    return [_constraint(item, size) for item in ([given] if single else given)]


def _constraint(item: Any, size: int) -> Constraint:
    # SciPy's classes are known by their attributes, which spares importing scipy.optimize.
    if isinstance(item, Mapping):
        return _constraint_from_dict(item)
    keep = getattr(item, "keep_feasible", False)
    if hasattr(item, "A") and hasattr(item, "lb"):
        if hasattr(item.A, "tocsr") and item.A.ndim == 2 and size >= LEAST_SPARSE:
            matrix = sparse_shaped(item.A, item.A.shape, "a LinearConstraint")
        else:
            matrix = np.atleast_2d(real_array(item.A, "a LinearConstraint"))
        if matrix.shape[1] != size:
            raise ValueError(f"a LinearConstraint has {matrix.shape[1]} columns for {size} variables")
        linear = Linear(matrix)
        return Constraint(linear.values, linear.jacobian, item.lb, item.ub, keep=keep)
    if hasattr(item, "fun") and hasattr(item, "lb"):
        jac, scheme = read_derivative(item.fun, item.jac)
        has_pattern = getattr(item, "finite_diff_jac_sparsity", None) is not None
        return Constraint(item.fun, jac, item.lb, item.ub, scheme=scheme, keep=keep, has_pattern=has_pattern)
    raise TypeError(
        "a constraint must be a LinearConstraint, a NonlinearConstraint, or a dict such as "
        f"{{'type': 'ineq', 'fun': g}} for g(x) >= 0; got {item!r}"
    )


def _constraint_from_dict(item: Mapping[str, Any]) -> Constraint:
    kind = str(item.get("type")).lower()
    if kind not in ("eq", "ineq") or not callable(item.get("fun")):
        raise ValueError("a constraint dict needs a 'type', which is 'eq' or 'ineq', and a function 'fun'")
    upper = 0.0 if kind == "eq" else math.inf
    jac, scheme = read_derivative(item["fun"], item.get("jac"))
    return Constraint(item["fun"], jac, 0.0, upper, tuple(item.get("args", ())), scheme)
