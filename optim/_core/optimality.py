"""How good a point is: its Lagrange multipliers and first-order optimality, and a check of the user's derivatives."""

from typing import Any, NamedTuple

import numpy as np

from optim._core.evaluator import Evaluator
from optim._core.point import Point, Slopes
from optim._core.problem import Problem
from optim._core.sparse import as_rows, given_jacobian, is_sparse, lacks_jacobian
from optim._support.types import Bools, Floats

# A constraint or a bound is active within this distance, as a share of the variables' sizes.
_ACTIVE = 1e-6
# Past this many multiplications, an orthogonal factorisation would take a noticeable part of a second.
_LARGE = 2e8
# The step that checks the user's derivatives, as a share of the variables' sizes; and the relative error allowed.
_PROBE, _MISMATCH = 1e-5, 1e-3
CHECK_EVALUATIONS = 2


class Optimality(NamedTuple):
    """The fields of `Result` that say how near its point is to a local minimum."""

    multipliers: tuple[Floats, ...]
    bound_multipliers: Floats
    optimality: float


def first_order(problem: Problem, point: Point, slopes: Floats, tolerance: float) -> Optimality | None:
    """The multipliers of the right signs that bring the Lagrangian's gradient nearest to zero, by least squares.

    `point` and `slopes` (1 + rows, n), which are the gradient and then the Jacobian, are in the caller's units.
    """
    if not np.isfinite(slopes).all():
        return None
    x, sizes = point.x, problem.sizes(point.x)
    gradient, jacobian = slopes[0], slopes[1:]
    equality = np.arange(len(jacobian)) < problem.equalities
    lengths = np.linalg.norm(jacobian * sizes, axis=1)
    active = (lengths > 0) & (equality | (point.rows >= -_ACTIVE * lengths) | (np.abs(point.rows) <= tolerance / 1e3))
    at_lower, at_upper = x - problem.lower <= _ACTIVE * sizes, problem.upper - x <= _ACTIVE * sizes
    normals = jacobian[active] * sizes / lengths[active, None]
    by_row = np.zeros(len(jacobian))
    by_row[active] = _signed_fit(gradient * sizes, normals, equality[active], at_lower, at_upper) / lengths[active]
    residual = gradient + by_row @ jacobian
    by_bound = np.clip(-residual, np.where(at_lower, -np.inf, 0.0), np.where(at_upper, np.inf, 0.0)) + 0.0
    optimality = float(np.abs(residual + by_bound).max())
    if not problem.has_all_derivatives:
        by_bound[problem.lower == problem.upper] = np.nan  # No difference can be taken along a fixed variable.
    return Optimality(problem.by_constraint(by_row), by_bound, optimality)


def from_duals(problem: Problem, slopes: Slopes) -> Optimality:
    """`Optimality` from IPOPT's own multipliers: it ends too far inside for `first_order` to tell what is active."""
    assert slopes.duals is not None
    by_row, by_bound = slopes.duals
    residual = slopes.gradient + by_row @ slopes.jacobian + by_bound
    if not problem.has_all_derivatives:
        by_bound = np.where(problem.lower == problem.upper, np.nan, by_bound)
    return Optimality(problem.by_constraint(by_row * slopes.factors), by_bound, float(np.abs(residual).max()))


def _signed_fit(gradient: Floats, normals: Floats, equality: Bools, at_lower: Bools, at_upper: Bools) -> Floats:
    """The weights of `normals` (k, n), none negative unless `equality`, that with the bounds best cancel `gradient`."""
    if not len(normals):
        return np.empty(0)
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


def _sparse_given(evaluator: Evaluator, x: Floats) -> Any:
    """The caller's gradient and then the rows' Jacobian, as a sparse array. A row that was not given has a NaN."""
    from scipy.sparse import csr_array, vstack

    problem = evaluator.problem
    gradient = evaluator.gradient(x) if problem.has_gradient else np.full(problem.size, np.nan)
    unknown = csr_array(np.where(lacks_jacobian(problem), np.nan, 0.0)[:, None])
    unknown.resize(problem.value_count, problem.size)
    return vstack([csr_array(gradient[None]), as_rows(problem, given_jacobian(problem, x) + unknown)])


def wrong_derivative(evaluator: Evaluator, point: Point) -> str | None:
    """Advice, if a derivative that the user gave contradicts its function near `point`. It takes two evaluations.

    The change between two points must lie between what the derivatives at each predict, even across a kink.
    """
    problem, x = evaluator.problem, point.x
    # Irregular weights, so that errors in two entries do not cancel.
    weights = np.random.default_rng(0).uniform(0.5, 1, problem.size) * ~problem.domain.discrete
    inwards = np.where(problem.upper / 2 - x / 2 >= x / 2 - problem.lower / 2, 1, -1)
    step = _PROBE * weights * inwards * problem.sizes(x)
    near, far = evaluator.evaluate(x + step), evaluator.evaluate(x + 2 * step)
    if not (near.finite and far.finite):
        return None

    sparse = is_sparse(problem)

    def given_at(end: Point) -> Any:
        if sparse:
            return _sparse_given(evaluator, end.x)
        unknown = np.full(problem.size, np.nan), np.full((len(end.rows), problem.size), np.nan)
        return np.vstack(evaluator.given_derivatives(end, unknown))

    move, slopes = far.x - near.x, [given_at(near), given_at(far)]
    with np.errstate(all="ignore"):
        predicted, change = np.array([one @ move for one in slopes]), far.values - near.values
        rounding = 1e-12 * (np.abs(near.values) + abs(slopes[0]) @ np.abs(x))
        allowed = 2 * np.ptp(predicted, axis=0) + _MISMATCH * (abs(slopes[0]) @ np.abs(move)) + rounding
        wrong = np.flatnonzero(np.abs(change - predicted.mean(axis=0)) > allowed)
        if not len(wrong):
            return None
        row = wrong[0]
        ratio = predicted[:, row].mean() / change[row]
    whose = f"the jac of constraint {problem.owners[row - 1]}" if row else "jac"
    fault = "has the wrong sign" if ratio < 0 else "is wrong"
    return (
        f"Check {whose}: unless its function is noisy, the derivative {fault}, so this point may be no minimum. "
        f"It predicts {ratio:.3g} times the change that a small step makes."
    )
