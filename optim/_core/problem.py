"""The one form of a problem that methods see, whatever form the caller gave it in."""

import copy
import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optim._core.domain import snap
from optim._core.inside import KeptRegion
from optim._core.point import Point, row_excess
from optim._core.scipy_forms import constraint_list, read_derivative, real_array, set_places, shaped
from optim._core.variables import domain_of, read_bounds, read_integrality, read_start
from optim._support.types import Bools, Floats

# A constraint whose two limits are this close, relative to their size or to 1, is searched like an equality.
_NARROW = 1e-3
# A range wider than this is taken for a stand-in for infinity when points are sampled.
_VAST = 1e15
# A grid with at least this many values in its window is searched as if it were continuous.
_FINE = 1e4
# The problem is called unbounded once a variable with no bound passes both this and `_VAST` times its start.
_RUNAWAY = 1e30
_NOTHING = np.empty(0)

# The most variables for a method that keeps a matrix of each by each. It then needs about a gigabyte.
MAX_DENSE = 5000

__all__ = ["MAX_DENSE", "Point", "Problem", "check_dense", "row_excess"]


def check_dense(variables: int, user: str) -> None:
    """Refuse a problem that is too large for `user`, whose memory grows as the square of the variables."""
    if variables > MAX_DENSE:
        raise ValueError(
            f"{user} takes at most {MAX_DENSE:,} variables, and there are {variables:,}. For more, see "
            "'Large problems' in the manual: 'ipopt', 'de', 'dlm' and 'csa' have no such limit"
        )


class Problem:
    """Minimise ``fun(x)`` within a box, subject to constraints in standard form, which are called rows.

    An equality is a row that must be zero, and each finite side of an inequality a row that must be at most zero.
    Building a problem evaluates the functions once, at `first`, to learn and check their shapes.

    Args:
        fun, bounds, constraints, x0, jac, integrality: As for `optim.minimize`.
        keep_feasible: Whether to honour the constraints' own ``keep_feasible``.

    Attributes:
        size: How many variables there are.
        lower: Their lower bounds.
        upper: Their upper bounds.
        movable: Which of them are not fixed by their bounds.
        first: The evaluated starting point.
        equalities: How many of `Point.rows` are equalities.
        spacing: The distance between each variable's values, or zero.
        domain: The values that the variables may take. `lower` and `upper` are among them.
        permutations: The slices of the variables that each hold a `Permutation`.
        permuted: Which variables are part of one, and so cannot change alone.
        constraints: Each constraint, with the `place` of its values among those of them all.
        value_count: How many values the constraints return.
        owners: For each row, the index of its constraint.
        equality_like: Which rows are equalities, or sides of a narrow band.
        linear_rows: Which rows were given as a ``LinearConstraint``.
        schemes: Where derivatives come from: "2-point", "3-point", "cs", "linear", and None for a user's function.
        kept: The ``keep_feasible`` region, outside which the objective is NaN and is not called; or None.

    Examples:
        >>> Problem(sum, [(0, 9), (0, 1)], integrality=[1, 0]).nearest(np.array([2.6, 5.0]))
        array([3., 1.])
    """

    def __init__(
        self,
        fun: Callable[..., Any],
        bounds: Any = None,
        constraints: Any = (),
        x0: ArrayLike | None = None,
        jac: Any = None,
        integrality: ArrayLike | None = None,
        *,
        keep_feasible: bool = True,
    ) -> None:
        if not callable(fun):
            raise TypeError(f"fun must be a function of x; got {fun!r}")
        self._fun = fun
        self.returns_gradient = jac is True
        self._jac, scheme = (None, None) if jac is True else read_derivative(fun, jac)
        entries, box, self.permutations = read_bounds(bounds)
        start = read_start(x0, box)
        self.size = len(start)
        self.lower, self.upper = np.broadcast_to(box, (2, self.size)).copy()
        self.permuted = np.zeros(self.size, dtype=bool)
        for block in self.permutations:
            self.permuted[block] = True
        integers = read_integrality(integrality, self.size) | self.permuted
        self.domain = domain_of(entries, integers, self.lower, self.upper)
        self.movable: Bools = self.lower < self.upper
        self.spacing = self.domain.spacing
        self.is_discrete = bool(self.domain.discrete.any())
        self.is_rescaled = False
        start = self.nearest(start)

        self.constraints = constraint_list(constraints, self.size)
        self.schemes = {scheme, *(constraint.scheme for constraint in self.constraints)}
        self.has_gradient = self.returns_gradient or self._jac is not None
        self.has_all_derivatives = self.schemes.isdisjoint({"2-point", "3-point"})
        self.asks_to_keep_feasible = any(np.any(constraint.keep) for constraint in self.constraints)
        self.kept = self._kept_region(start) if keep_feasible and self.asks_to_keep_feasible else None
        start = self.inside(start)
        far = np.maximum(_RUNAWAY, _VAST * np.abs(start).clip(max=1e290))
        self._horizon = np.where(np.isinf([self.lower, self.upper]), [-far, far], [[-np.inf], [np.inf]])

        objective, gradient = self.objective(start)
        blocks = [constraint.values(start) for constraint in self.constraints]
        set_places(self.constraints, blocks)
        self._lay_out_rows()
        self.first_values = np.concatenate([[objective], *blocks, gradient])
        self.first = self.point_from(start, self.first_values)

    @property
    def derivative_cost(self) -> int:
        """The most evaluations that the derivatives at an evaluated point can take."""
        sides = 2 if "3-point" in self.schemes else int("2-point" in self.schemes)
        return (sides + ("cs" in self.schemes)) * self.size + bool(sides and self.kept)

    @property
    def row_factors(self) -> Floats:
        """What each row has been multiplied by, in `rescaled`."""
        return np.abs(self._sign)

    def sizes(self, x: Floats) -> Floats:
        """Each variable's magnitude at `x`, but at least 1 or its range. Steps and distances are relative to these."""
        with np.errstate(over="ignore"):
            return np.maximum(np.abs(x), np.minimum(1.0, self.upper - self.lower))

    def by_constraint(self, multipliers: Floats) -> tuple[Floats, ...]:
        """The multipliers of the rows, as those of each constraint's own values."""
        values = np.zeros(self.value_count)
        np.add.at(values, self._source, multipliers * np.sign(self._sign))
        return tuple(values[constraint.place] for constraint in self.constraints)

    @cached_property
    def parts(self) -> list[tuple[Any, int]] | None:
        """The objective and each constraint, as a function of x alone or a matrix, with its number of values.

        A compiled `Oracle` calls these. It is None with `kept`, or with any derivative but one-sided differences.
        """
        if self.kept is not None or not self.schemes <= {"2-point", "linear"}:
            return None
        return [(self._fun, 1), *((one.jac if one.is_linear else one.fun, one.count) for one in self.constraints)]

    @cached_property
    def layout(self) -> Floats:
        """For each row: which of the constraints' values it is, the limit to subtract, and the sign."""
        return np.array([self._source, self._limit, self._sign], dtype=np.float64)

    @cached_property
    def window(self) -> Floats:
        """Finite lower and upper ends for sampling: the bounds or, where those are absent, around `first`."""
        x = self.first.x
        reach = 10 * np.maximum(np.maximum(np.abs(x), self.spacing), 1)
        low = np.where(self.lower > x - _VAST, self.lower, np.maximum(x - reach, self.lower))
        high = np.where(self.upper < x + _VAST, self.upper, np.minimum(x + reach, self.upper))
        return np.array([low, high])

    @cached_property
    def coarse(self) -> Bools:
        """Which variables must be searched as discrete: lists, permutations, and grids of under 10,000 values."""
        listed, widths = np.diff(self.domain.starts) > 0, self.window[1] - self.window[0]
        return listed | self.permuted | (self.spacing * _FINE > widths)

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """Allowed points, one in each row, uniform in the window."""
        # The margin gives the end values of a discrete variable their fair share.
        margin = self.spacing / 2
        return self.nearest(rng.uniform(self.window[0] - margin, self.window[1] + margin, (count, self.size)))

    def nearest(self, x: Floats, places: int = 0) -> Floats:
        """The allowed point nearest to `x`, or to each of its rows, with discrete values then moved up `places`.

        The nearest permutation is that of the values' ranks. It is not moved.
        """
        near = np.fmin(np.fmax(x, self.lower), self.upper, order="C")
        if self.is_discrete:
            snap(self.domain, near.reshape(-1, self.size), places, self.lower, self.upper)
            for block in self.permutations:
                near[..., block] = np.asarray(x)[..., block].argsort(kind="stable").argsort()
        return near

    def inside(self, x: Floats) -> Floats:
        """`nearest`, and then moved inside any ``keep_feasible`` constraints."""
        return self.nearest(x) if self.kept is None else self.kept.inside(self.nearest(x))

    def inward_step(self, x: Floats, share: Floats | float) -> Floats:
        """A step from `x` of this share of the variables' sizes, away from the nearer bound and within the other."""
        upward = self.upper / 2 - x / 2 >= x / 2 - self.lower / 2
        return np.clip(x + share * self.sizes(x) * np.where(upward, 1, -1), self.lower, self.upper) - x

    def has_run_away(self, x: Floats) -> bool:
        """Whether `x`, or any of its rows, is so far out on an unbounded side that the problem seems unbounded."""
        return not ((self._horizon[0] < x) & (x < self._horizon[1])).all()

    def rescaled(self, factors: Floats) -> "Problem":
        """The same problem, with each row multiplied by its factor."""
        problem = copy.copy(self)
        vars(problem).pop("layout", None)
        problem._sign = self._sign * factors
        problem.is_rescaled = bool((problem.row_factors != 1).any())
        problem.first = problem.point(self.first.x, self.first.fun, self.first.rows * factors)
        return problem

    def unscaled(self, point: Point) -> Point:
        """A point of a `rescaled` problem, with its constraints' values as the user's functions gave them."""
        return self.point(point.x, point.fun, point.rows / self.row_factors)

    def scaled(self, point: Point) -> Point:
        """The inverse of `unscaled`."""
        return self.point(point.x, point.fun, point.rows * self.row_factors)

    def excess(self, rows: Floats) -> Floats:
        """Each row's violation."""
        return row_excess(rows, self.equalities)

    def point(self, x: Floats, objective: float, rows: Floats) -> Point:
        """The `Point` that has these values, with its largest violation."""
        worst = float(rows.max(initial=0.0))
        if self.equalities:
            worst = max(worst, -float(rows[: self.equalities].min()))
        return Point(x, objective, rows, math.inf if math.isnan(worst) else worst)

    def evaluate(self, x: Floats) -> Point:
        """Call the functions at `x`, with no counting and no cache."""
        return self._point(x, self.objective(x)[0], self._constraint_values(x))

    def values(self, x: Floats) -> Floats:
        """What the functions return: the objective, the constraints' values and, with ``jac=True``, the gradient."""
        objective, gradient = self.objective(x)
        return np.concatenate([[objective], self._constraint_values(x), gradient])

    def point_from(self, x: Floats, values: Floats) -> Point:
        """`evaluate`, given the `values` at `x`."""
        return self._point(x, float(values[0]), values[1:])

    def derivatives(
        self, x: Floats, estimates: tuple[Floats, Floats] | None = None, values: Floats | None = None
    ) -> tuple[Floats, Floats]:
        """The gradient and the rows' Jacobian: the user's where given, and otherwise from `estimates`.

        With ``jac=True``, the `values` at `x` spare a call.
        """
        gradient, jacobian = estimates or (np.empty(self.size), np.empty((len(self._sign), self.size)))
        if self.has_gradient:
            gradient = self.gradient(x, values)
        self._fill(jacobian, x, only_linear=False)
        return gradient, jacobian

    def gradient(self, x: Floats, values: Floats | None = None) -> Floats:
        """The user's gradient alone, as in `derivatives`."""
        if self._jac is not None:
            return shaped(self._jac(x.copy()), (self.size,), "jac")
        return self.objective(x)[1] if values is None else values[-self.size :].copy()

    def linear_jacobian(self) -> Floats:
        """The Jacobian of the `linear_rows`, with zeros for the others."""
        jacobian = np.zeros((len(self._sign), self.size))
        self._fill(jacobian, self.first.x, only_linear=True)
        return jacobian

    def _fill(self, jacobian: Floats, x: Floats, *, only_linear: bool) -> None:
        for constraint, rows, sources in self._rows_of:
            if constraint.jac is not None and (constraint.is_linear or not only_linear):
                jacobian[rows] = constraint.jacobian(x).take(sources, axis=0) * self._sign[rows, None]

    def _kept_region(self, start: Floats) -> KeptRegion | None:
        check_dense(self.size, "keep_feasible")
        kept = [constraint for constraint in self.constraints if np.any(constraint.keep)]
        set_places(kept, [constraint.values(start) for constraint in kept])
        limits = np.hstack([constraint.kept_limits() for constraint in kept])
        movable = self.movable & ~self.domain.discrete
        return KeptRegion(kept, limits, self.lower, self.upper, movable) if np.isfinite(limits).any() else None

    def objective(self, x: Floats) -> tuple[float, Floats]:
        """The value of `fun`, and the gradient that came with it, which is empty unless ``jac=True``."""
        if self.kept is not None and not self.kept.contains(x):
            return math.nan, np.full(self.size * self.returns_gradient, math.nan)
        value, gradient = self._fun(x.copy()), _NOTHING
        if self.returns_gradient:
            if not isinstance(value, Sequence) or len(value) != 2:
                raise ValueError("with jac=True, fun must return the pair (value, gradient)")
            value, given = value
            # Where the objective is undefined, the gradient may be anything.
            defined = np.isfinite(real_array(value, "fun")).all()
            gradient = shaped(given, (self.size,), "the gradient") if defined else np.full(self.size, math.nan)
        if isinstance(value, float):
            return float(value), gradient
        array = real_array(value, "fun")
        if array.size != 1:
            raise ValueError(f"fun must return one number; it returned shape {array.shape}")
        return float(array.item()), gradient

    def _constraint_values(self, x: Floats) -> Floats:
        blocks = [constraint.values(x) for constraint in self.constraints] or [_NOTHING]
        values = blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
        if len(values) != self.value_count:
            raise ValueError(f"the constraints returned {self.value_count} values at first, and now {len(values)}")
        return values

    def _point(self, x: Floats, objective: float, constraint_values: Floats) -> Point:
        if not self.constraints:
            return Point(x, objective, _NOTHING, 0.0)
        return self.point(x, objective, (constraint_values.take(self._source) - self._limit) * self._sign)

    def _lay_out_rows(self) -> None:
        """Give each equality one row, and each finite side of an inequality one row."""
        lower, upper = np.hstack([np.empty((2, 0)), *(constraint.limits() for constraint in self.constraints)])
        equal = np.flatnonzero(lower == upper)
        capped = np.flatnonzero((lower < upper) & np.isfinite(upper))
        floored = np.flatnonzero((lower < upper) & np.isfinite(lower))
        self.equalities = len(equal)
        self.value_count = len(lower)
        self._source = np.concatenate([equal, capped, floored])
        self._limit = np.concatenate([upper[equal], upper[capped], lower[floored]])
        self._sign = np.repeat([1.0, -1.0], [len(equal) + len(capped), len(floored)])
        self.equality_like: Bools = (upper - lower)[self._source] <= _NARROW * np.maximum(np.abs(self._limit), 1)
        self.owners = np.searchsorted([one.place.stop for one in self.constraints], self._source, side="right")
        self.linear_rows: Bools = np.array([one.is_linear for one in self.constraints], dtype=bool)[self.owners]
        self._rows_of = []  # Each constraint, its rows, and which of its own values they come from.
        for number, constraint in enumerate(self.constraints):
            rows = np.flatnonzero(self.owners == number)
            self._rows_of.append((constraint, rows, self._source[rows] - constraint.place.start))
