"""How a caller describes the variables, and the conversion of that to a box and a `Domain`."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optim._core.domain import Domain
from optim._core.scipy_forms import check_order, real_array
from optim._support.checks import whole_number
from optim._support.types import Bools, Floats

# Floats hold every whole number up to this.
_EXACT = 2**53
MAX_PERMUTATION = 100_000


@dataclass(frozen=True)
class Grid:
    """In place of a pair in `bounds`: the values ``lower, lower + step, ...``, as far as `upper`.

    Decimal steps give the decimals that you would type, such as 0.3 and not 0.30000000000000004. If `lower` is
    infinite or None, the grid passes through `upper` or, if that is too, through zero. It unpacks as its bounds.

    Attributes:
        lower: The first value.
        upper: No value is greater.
        step: The distance between values.

    Examples:
        >>> import optim
        >>> optim.minimize(lambda x: abs(x[0] - 0.33), [Grid(0, 1, step=0.1)]).x.tolist()
        [0.3]
    """

    lower: float | None
    upper: float | None
    step: float

    def __post_init__(self) -> None:
        if not (isinstance(self.step, Real) and 1e-300 <= self.step < math.inf):
            raise ValueError(f"a Grid's step must be a positive number; got {self.step!r}")

    def __iter__(self) -> Iterator[float | None]:
        return iter((self.lower, self.upper))


@dataclass(frozen=True, init=False)
class OneOf:
    """In place of a pair in `bounds`: one of these numbers. It unpacks as its bounds.

    Args:
        values: Finite numbers, in any order.

    Examples:
        >>> OneOf([4.7, 1.0, 2.2]).values
        (1.0, 2.2, 4.7)
    """

    values: tuple[float, ...]

    def __init__(self, values: Iterable[float]) -> None:
        listed = list(values) if isinstance(values, Iterable) else []
        if not listed or not all(isinstance(value, Real) and math.isfinite(value) for value in listed):
            raise ValueError(f"OneOf takes a list of one or more finite numbers; got {values!r}")
        object.__setattr__(self, "values", tuple(sorted({float(value) for value in listed})))

    def __iter__(self) -> Iterator[float]:
        return iter((self.values[0], self.values[-1]))


@dataclass(frozen=True)
class Permutation:
    """In `bounds`, in place of `size` pairs: that many variables, which hold 0 to ``size - 1`` in some order.

    Like every variable they are floats, so index with ``x.astype(int)``.

    Attributes:
        size: How many things are to be ordered, from 2 to 100,000.

    Examples:
        >>> import optim
        >>> optim.minimize(lambda x: x @ [3, 1, 2], [Permutation(3)]).x.tolist()
        [0.0, 2.0, 1.0]
    """

    size: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "size", whole_number("a Permutation's size", self.size, 2))
        if self.size > MAX_PERMUTATION:
            raise ValueError(f"a Permutation's size must be at most {MAX_PERMUTATION:,}; got {self.size:,}")


def read_bounds(bounds: Any) -> tuple[list[Any], Floats, list[slice]]:
    """The entry in `bounds` for each variable, or one for them all; their box (2, n); and where each permutation is."""
    entries: list[Any] = []
    permutations = []
    try:
        if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
            bounds = zip(*np.broadcast_arrays(np.atleast_1d(bounds.lb), bounds.ub), strict=True)
        elif bounds is None or isinstance(bounds, Permutation):
            bounds = [bounds or (None, None)]
        for entry in bounds:
            if isinstance(entry, Permutation):
                permutations.append(slice(len(entries), len(entries) + entry.size))
                entries += [(0, entry.size - 1)] * entry.size
            else:
                entries.append(entry)
        pairs = [(-np.inf if low is None else low, np.inf if high is None else high) for low, high in entries]
        box = np.array(pairs, dtype=np.float64).reshape(len(pairs), 2).T
    except (TypeError, ValueError):
        raise ValueError(
            "bounds must be a Bounds, or a list with a Grid, a OneOf or a (lower, upper) pair for each variable, "
            "or a Permutation for several"
        ) from None
    check_order(box[0], box[1], "variable")
    return entries, box, permutations


def read_start(x0: ArrayLike | None, box: Floats) -> Floats:
    """`x0` as an array or, without one, the centre of the box."""
    if x0 is None and not np.isfinite(box).all():
        raise ValueError("give finite bounds for every variable, or a starting point x0")
    start = (box / 2).sum(axis=0) if x0 is None else np.atleast_1d(real_array(x0, "x0"))
    if start.ndim != 1 or not np.isfinite(start).all():
        raise ValueError(f"x0 must be a flat list of finite numbers; got {x0!r}")
    if box.shape[1] not in (1, len(start)):
        raise ValueError(f"x0 has {len(start)} values, but bounds has {box.shape[1]}")
    if not len(start):
        raise ValueError("the problem has no variables")
    return start


def read_integrality(integrality: ArrayLike | None, size: int) -> Bools:
    flags = np.asarray(False if integrality is None else integrality)
    if flags.dtype.kind not in "biuf" or not np.isin(flags, (0, 1)).all():
        raise ValueError(f"integrality must hold True or 1 for an integer, and False or 0 otherwise; got {flags}")
    if flags.ndim > 1 or flags.size not in (1, size):
        raise ValueError(f"integrality has shape {flags.shape}, but there are {size} variables")
    return np.broadcast_to(flags != 0, size)


def domain_of(entries: Sequence[object], integers: Bools, lower: Floats, upper: Floats) -> Domain:
    """The domain of variables with these entries in `bounds`. Each bound is moved inwards to an allowed value."""
    ladders, table, starts = np.zeros((3, len(lower))), list[float](), [0]
    for i, whole in enumerate(integers.tolist()):
        entry = entries[i % len(entries)]
        if whole and isinstance(entry, Grid | OneOf):
            raise ValueError(f"variable {i} has both integrality and {type(entry).__name__} bounds; give only one")
        if isinstance(entry, OneOf):
            table += entry.values
        elif isinstance(entry, Grid):
            anchor = next((side for side in (lower[i], upper[i]) if math.isfinite(side)), 0.0)
            ladders[:, i], lower[i], upper[i] = _ladder(anchor, float(entry.step), lower[i], upper[i])
        elif whole:
            if np.ceil(lower[i]) > upper[i]:
                raise ValueError(f"no integer lies between the bounds {lower[i]} and {upper[i]} (variable {i})")
            ladders[:, i], lower[i], upper[i] = (0, 1, 1), np.ceil(lower[i]) + 0.0, np.floor(upper[i]) + 0.0
        starts.append(len(table))
    return Domain(ladders, np.array(table, dtype=np.float64), np.array(starts, dtype=np.int64))


def _ladder(anchor: float, step: float, low: float, high: float) -> tuple[tuple[float, float, float], float, float]:
    """A grid's base, stride and denominator, and its first and last values."""
    exact_anchor, exact_step = Fraction(repr(float(anchor))), Fraction(repr(step))
    common = math.lcm(exact_anchor.denominator, exact_step.denominator)
    reach = max([1.0, step, *(abs(side) for side in (low, high) if math.isfinite(side))])
    base, stride, denominator = anchor, step, 1.0
    if common < int(_EXACT / reach):
        base, stride, denominator = float(exact_anchor * common), float(exact_step * common), float(common)
    if math.isfinite(low) and math.isfinite(rungs := (high * denominator - base) / stride):
        # The allowance keeps an upper bound that is on the grid but for rounding.
        high = min(high, (base + math.floor(rungs + 1e-9 + 4e-16 * rungs) * stride) / denominator)
    return (base, stride, denominator), low, high
