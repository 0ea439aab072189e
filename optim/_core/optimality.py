"""The Lagrange multipliers at a point, and its first-order optimality."""

from dataclasses import replace

import numpy as np

from optim._core.point import Point, Slopes
from optim._core.problem import Problem
from optim._core.result import Result
from optim._support.types import Bools, Floats

# A constraint or a bound is active within this distance, as a share of the variables' sizes.
_ACTIVE = 1e-6
# Past this many multiplications, an orthogonal factorisation would take a noticeable part of a second.
_LARGE = 2e8


def with_multipliers(result: Result, problem: Problem, point: Point, slopes: Slopes, tolerance: float) -> Result:
    """`result` with the multipliers at `point` and its optimality, unless the `slopes` near there are not finite.

    A solver's own `Slopes.duals` are used if there are any: IPOPT ends too far inside to tell what is active.
    """
    by_row, by_bound = slopes.duals or _estimated_duals(problem, problem.unscaled(point), slopes, tolerance)
    optimality = float(np.abs(slopes.gradient + by_row @ slopes.jacobian + by_bound).max())
    if not np.isfinite(optimality):
        return result
    if not problem.has_all_derivatives:
        by_bound = np.where(problem.movable, by_bound, np.nan)  # No difference can be taken along a fixed variable.
    multipliers = problem.by_constraint(by_row * slopes.factors)
    return replace(result, multipliers=multipliers, bound_multipliers=by_bound, optimality=optimality)


def _estimated_duals(problem: Problem, point: Point, slopes: Slopes, tolerance: float) -> tuple[Floats, Floats]:
    """The multipliers of the right signs that bring the Lagrangian's gradient nearest to zero, by least squares.

    `point` is in the caller's units.
    """
    x, sizes = point.x, problem.sizes(point.x)
    gradient, jacobian = slopes.gradient, slopes.jacobian
    by_row = np.zeros(len(jacobian))
    equality = np.arange(len(jacobian)) < problem.equalities
    lengths = np.linalg.norm(jacobian * sizes, axis=1)
    at_limit = (point.rows * slopes.factors >= -_ACTIVE * lengths) | (np.abs(point.rows) <= tolerance / 1e3)
    active = (lengths > 0) & (equality | at_limit)
    at_lower, at_upper = x - problem.lower <= _ACTIVE * sizes, problem.upper - x <= _ACTIVE * sizes
    if active.any() and np.isfinite(gradient).all() and np.isfinite(jacobian).all():
        normals = jacobian[active] * sizes / lengths[active, None]
        by_row[active] = _signed_fit(gradient * sizes, normals, equality[active], at_lower, at_upper) / lengths[active]
    residual = gradient + by_row @ jacobian
    return by_row, np.clip(-residual, np.where(at_lower, -np.inf, 0.0), np.where(at_upper, np.inf, 0.0)) + 0.0


def _signed_fit(gradient: Floats, normals: Floats, equality: Bools, at_lower: Bools, at_upper: Bools) -> Floats:
    """The weights of `normals` (k, n), none negative unless `equality`, that with the bounds best cancel `gradient`."""
    free = ~(at_lower | at_upper)
    is_large = normals.size * min(normals.shape) > _LARGE
    if is_large:
        # The normal equations, whose squared condition number a few refinements make up for.
        inner, weights = normals[:, free], np.zeros(len(normals))
        inverse = np.linalg.inv(inner @ inner.T + 1e-13 * np.eye(len(inner)))
        for _ in range(4):
            weights -= inverse @ (inner @ (gradient[free] + weights @ inner))
    else:
        weights = np.linalg.lstsq(normals[:, free].T, -gradient[free], rcond=1e-10)[0].astype(np.float64)
    residual = gradient + weights @ normals
    noise = 1e-9 * np.abs(gradient).max()
    wrong_bound = ((residual < -noise) & at_lower & ~at_upper) | ((residual > noise) & at_upper & ~at_lower)
    if is_large or not (wrong_bound.any() or (weights[~equality] < -noise).any()):
        return np.where(equality, weights, weights.clip(0))

    from scipy.optimize import nnls  # Importing it takes longer than many a search.

    unit = np.eye(len(gradient))
    columns = np.vstack([normals, -normals[equality], unit[at_upper], -unit[at_lower]]).T
    size = np.abs(gradient).max()
    signed: Floats = nnls(columns, -gradient / size, maxiter=30 * columns.shape[1])[0] * size
    weights = signed[: len(normals)]
    weights[equality] -= signed[len(normals) : len(normals) + np.count_nonzero(equality)]
    return weights
