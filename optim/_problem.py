"""The one form of a problem that methods see, and the conversion of SciPy's forms to it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from optim._types import Floats


class Point(NamedTuple):
    """An evaluated point. `rows` holds the equalities (= 0), then the inequalities (<= 0)."""

    x: Floats
    fun: float
    rows: Floats
    maxcv: float

    @property
    def finite(self) -> bool:
        return math.isfinite(self.fun) and math.isfinite(self.maxcv)

    def rank(self, tolerance: float) -> tuple[int, float]:
        """A sort key: feasible points by objective, then the others by violation, then NaN."""
        if not self.finite:
            return 2, self.maxcv
        return (0, self.fun) if self.maxcv <= tolerance else (1, self.maxcv)


@dataclass(frozen=True)
class Constraint:
    """``lower <= fun(x, *args) <= upper``."""

    fun: Callable[..., Any]
    jac: Callable[..., Any] | None
    lower: ArrayLike
    upper: ArrayLike
    args: tuple[Any, ...] = ()

    def values(self, x: Floats) -> Floats:
        return _real_array(self.fun(x.copy(), *self.args), "a constraint").ravel()


class Problem:
    """Minimise ``fun(x)`` within a box, subject to rows that are zero or at most zero.

    Building one evaluates the functions once, at `first`, to learn and check their shapes.
    """

    def __init__(self, fun: Callable[..., Any], bounds: Any, constraints: Any, x0: ArrayLike | None, jac: Any) -> None:
        if not callable(fun):
            raise TypeError(f"fun must be a function of x; got {fun!r}")
        self._fun = fun
        self._returns_gradient = jac is True
        self._jac = None if jac is True else _derivative(jac)
        self.lower, self.upper, start = _box_and_start(bounds, x0)
        self.size = len(start)
        self._constraints = _constraints(constraints, self.size)

        objective = self._objective(start)
        blocks = [constraint.values(start) for constraint in self._constraints]
        self._lay_out_rows([len(block) for block in blocks])
        self.first = self._point(start, objective, blocks)

    @property
    def has_all_derivatives(self) -> bool:
        has_gradient = self._returns_gradient or self._jac is not None
        return has_gradient and all(constraint.jac is not None for constraint in self._constraints)

    @cached_property
    def parts(self) -> list[tuple[Any, int]] | None:
        """The objective and each constraint, as a function of x alone or a matrix, with its number of values.

        None if that would lose something: extra arguments, or derivatives that the user gave.
        """
        if self._returns_gradient or self._jac is not None:
            return None
        parts: list[tuple[Any, int]] = [(self._fun, 1)]
        for constraint, (count, *_) in zip(self._constraints, self._blocks, strict=True):
            owner = getattr(constraint.fun, "__self__", None)
            if not isinstance(owner, _Linear) and (constraint.jac is not None or constraint.args):
                return None
            parts.append((owner.matrix if isinstance(owner, _Linear) else constraint.fun, count))
        return parts

    @cached_property
    def layout(self) -> Floats:
        """For each row: which of the constraints' values it is, the limit to subtract, and the sign."""
        return np.array([self._source, self._limit, self._sign], dtype=np.float64)

    def evaluate(self, x: Floats) -> Point:
        return self._point(x, self._objective(x), [constraint.values(x) for constraint in self._constraints])

    def derivatives(self, x: Floats, estimates: tuple[Floats, Floats] | None = None) -> tuple[Floats, Floats]:
        """The gradient and the rows' Jacobian: the user's where given, and otherwise from `estimates`."""
        gradient, jacobian = estimates or (np.empty(self.size), np.empty((len(self._sign), self.size)))
        if self._returns_gradient:
            gradient = _shaped(self._fun(x.copy())[1], (self.size,), "the gradient")
        elif self._jac is not None:
            gradient = _shaped(self._jac(x.copy()), (self.size,), "jac")
        for constraint, (count, rows, sources, signs) in zip(self._constraints, self._blocks, strict=True):
            if constraint.jac is not None:
                given = constraint.jac(x.copy(), *constraint.args)
                block = _shaped(given, (count, self.size), "a constraint's jac")
                jacobian[rows] = block.take(sources, axis=0) * signs
        return gradient, jacobian

    def _objective(self, x: Floats) -> float:
        value = self._fun(x.copy())
        if self._returns_gradient:
            if not isinstance(value, Sequence) or len(value) != 2:
                raise ValueError("with jac=True, fun must return the pair (value, gradient)")
            value = value[0]
        if isinstance(value, float):
            return float(value)
        array = _real_array(value, "fun")
        if array.size != 1:
            raise ValueError(f"fun must return one number; it returned shape {array.shape}")
        return float(array.item())

    def _point(self, x: Floats, objective: float, blocks: list[Floats]) -> Point:
        if not blocks:
            return Point(x, objective, np.empty(0), 0.0)
        raw = blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
        if len(raw) != self._raw_count:
            raise ValueError(f"the constraints returned {self._raw_count} values at first, and now {len(raw)}")
        rows = (raw.take(self._source) - self._limit) * self._sign
        worst = float(rows.max(initial=0.0))
        if self.equalities:
            worst = max(worst, -float(rows[: self.equalities].min()))
        return Point(x, objective, rows, math.inf if math.isnan(worst) else worst)

    def _lay_out_rows(self, counts: list[int]) -> None:
        """Give each equality one row, and each finite side of an inequality one row."""
        limits = [_limits(item, count) for item, count in zip(self._constraints, counts, strict=True)]
        lower, upper = np.concatenate([np.empty((2, 0)), *limits], axis=1)
        equal = np.flatnonzero(lower == upper)
        capped = np.flatnonzero((lower < upper) & np.isfinite(upper))
        floored = np.flatnonzero((lower < upper) & np.isfinite(lower))
        self.equalities = len(equal)
        self._raw_count = len(lower)
        self._source = np.concatenate([equal, capped, floored])
        self._limit = np.concatenate([upper[equal], upper[capped], lower[floored]])
        self._sign = np.repeat([1.0, -1.0], [len(equal) + len(capped), len(floored)])
        self._blocks = []
        first = 0
        for count in counts:
            rows = np.flatnonzero((self._source >= first) & (self._source < first + count))
            self._blocks.append((count, rows, self._source[rows] - first, self._sign[rows, None]))
            first += count


def _real_array(value: Any, source: str) -> Floats:
    if hasattr(value, "toarray"):
        value = value.toarray()
    array = np.asarray(value)
    if array.dtype.kind not in "fiub":
        raise TypeError(f"{source} must give real numbers; got {value!r}")
    # A copy, since some functions fill and return one buffer on every call.
    return array.astype(np.float64, order="C")


def _shaped(value: Any, shape: tuple[int, ...], source: str) -> Floats:
    array = _real_array(value, source)
    if array.shape == shape:
        return array
    if array.squeeze().shape != tuple(length for length in shape if length != 1):
        raise ValueError(f"{source} must have shape {shape}; it has {array.shape}")
    return array.reshape(shape)


def _derivative(jac: Any) -> Callable[..., Any] | None:
    if callable(jac):
        return jac
    if jac is None or jac is False or (isinstance(jac, str) and jac in ("2-point", "3-point", "cs")):
        return None
    raise TypeError(f"jac must be a function, or None for finite differences; got {jac!r}")


def _box_and_start(bounds: Any, x0: ArrayLike | None) -> tuple[Floats, Floats, Floats]:
    lower, upper = _box(bounds)
    if x0 is None:
        if not (np.isfinite(lower).all() and np.isfinite(upper).all()):
            raise ValueError("give finite bounds for every variable, or a starting point x0")
        start = lower / 2 + upper / 2
    else:
        start = np.atleast_1d(_real_array(x0, "x0"))
        if start.ndim != 1 or not np.isfinite(start).all():
            raise ValueError(f"x0 must be a flat list of finite numbers; got {x0!r}")
        if len(lower) not in (1, len(start)):
            raise ValueError(f"x0 has {len(start)} values, but bounds has {len(lower)}")
        lower, upper = (np.broadcast_to(side, start.shape).copy() for side in (lower, upper))
    if not len(start):
        raise ValueError("the problem has no variables")
    return lower, upper, np.clip(start, lower, upper)


def _box(bounds: Any) -> tuple[Floats, Floats]:
    try:
        if bounds is None:
            bounds = [(None, None)]
        elif hasattr(bounds, "lb") and hasattr(bounds, "ub"):
            bounds = zip(*np.broadcast_arrays(np.atleast_1d(bounds.lb), bounds.ub), strict=True)
        pairs = [(-np.inf if low is None else low, np.inf if high is None else high) for low, high in bounds]
        lower, upper = np.array(pairs, dtype=np.float64).reshape(len(pairs), 2).T.copy()
    except (TypeError, ValueError):
        raise ValueError("bounds must be one (lower, upper) pair for each variable, or a Bounds") from None
    _check_order(lower, upper, "variable")
    return lower, upper


def _check_order(lower: Floats, upper: Floats, what: str) -> None:
    wrong = np.flatnonzero(~(lower <= upper) | (lower == np.inf) | (upper == -np.inf))
    if len(wrong):
        i = wrong[0]
        raise ValueError(f"no value lies between lower bound {lower[i]} and upper bound {upper[i]} ({what} {i})")


def _limits(constraint: Constraint, count: int) -> Floats:
    try:
        limits = np.array([np.broadcast_to(side, count) for side in (constraint.lower, constraint.upper)], float)
    except ValueError:
        raise ValueError(f"a constraint returns {count} values, which its lb and ub do not match") from None
    _check_order(limits[0], limits[1], "constraint value")
    return limits


@dataclass(frozen=True)
class _Linear:
    matrix: Floats

    def values(self, x: Floats) -> Floats:
        return self.matrix @ x

    def jacobian(self, x: Floats) -> Floats:
        return self.matrix


def _constraints(given: Any, size: int) -> list[Constraint]:
    if given is None:
        return []
    single = isinstance(given, Mapping) or not hasattr(given, "__iter__")
    return [_constraint(item, size) for item in ([given] if single else given)]


def _constraint(item: Any, size: int) -> Constraint:
    # SciPy's classes are known by their attributes, which spares importing scipy.optimize.
    if isinstance(item, Mapping):
        return _constraint_from_dict(item)
    if hasattr(item, "A") and hasattr(item, "lb"):
        matrix = np.atleast_2d(_real_array(item.A, "a LinearConstraint"))
        if matrix.shape[1] != size:
            raise ValueError(f"a LinearConstraint has {matrix.shape[1]} columns for {size} variables")
        linear = _Linear(matrix)
        return Constraint(linear.values, linear.jacobian, item.lb, item.ub)
    if hasattr(item, "fun") and hasattr(item, "lb"):
        return Constraint(item.fun, _derivative(item.jac), item.lb, item.ub)
    raise TypeError(
        "a constraint must be a LinearConstraint, a NonlinearConstraint, or a dict such as "
        f"{{'type': 'ineq', 'fun': g}} for g(x) >= 0; got {item!r}"
    )


def _constraint_from_dict(item: Mapping[str, Any]) -> Constraint:
    unknown = set(item) - {"type", "fun", "jac", "args"}
    if unknown:
        raise ValueError(f"a constraint dict takes type, fun, jac and args; got {sorted(unknown)}")
    kind = str(item.get("type")).lower()
    if kind not in ("eq", "ineq") or not callable(item.get("fun")):
        raise ValueError("a constraint dict needs a 'type', which is 'eq' or 'ineq', and a function 'fun'")
    upper = 0.0 if kind == "eq" else math.inf
    return Constraint(item["fun"], _derivative(item.get("jac")), 0.0, upper, tuple(item.get("args", ())))
