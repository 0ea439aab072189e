"""Recognising a large sparse problem, and handling its Jacobian without ever making that dense."""

from typing import Any

import numpy as np

from optim._core.problem import MAX_DENSE, Problem
from optim._core.scipy_forms import LEAST_SPARSE
from optim._support.types import Bools, Floats

# Jacobians in dense arrays count as sparse from so many variables and rows, with at most this share of them filled.
_LEAST_SIZE, _LEAST_ROWS, _MOST_FILL = 500, 100, 0.05


def is_sparse(problem: Problem) -> bool:
    """Whether it is large and continuous, with no `kept` region, and either looks sparse or is past `MAX_DENSE`."""
    if problem.size < LEAST_SPARSE or problem.is_discrete or problem.kept is not None:
        return False
    if problem.size > MAX_DENSE:
        return True
    rows = entries = 0
    for constraint in problem.constraints:
        if constraint.has_pattern:
            return True
        if constraint.scheme in (None, "linear"):
            block = constraint.jacobian(problem.first.x, keep_sparse=True)
            if hasattr(block, "tocsr"):
                return True
            rows, entries = rows + len(block), entries + int(np.count_nonzero(block))
    return problem.size >= _LEAST_SIZE and rows >= _LEAST_ROWS and entries <= _MOST_FILL * rows * problem.size


def lacks_jacobian(problem: Problem) -> Bools:
    """Which of the constraints' values have no ``jac``."""
    return np.array([one.jac is None for one in problem.constraints for _ in range(one.count)], dtype=bool)


def given_jacobian(problem: Problem, x: Floats) -> Any:
    """The Jacobian of the constraints' values, as a sparse array by rows. It is zero where there is no ``jac``."""
    from scipy.sparse import csr_array  # Most problems need not wait for the import.

    triples = [(np.empty(0), np.empty(0, dtype=int), np.empty(0, dtype=int))]
    for constraint in problem.constraints:
        if constraint.jac is None:
            continue
        block, values = constraint.jacobian(x, keep_sparse=True), constraint.place
        if hasattr(block, "tocoo"):
            block = block.tocoo()
            triples.append((block.data, block.row + values.start, block.col))
        else:
            rows, columns = np.divmod(np.flatnonzero(block != 0), problem.size)
            triples.append((block[rows, columns], rows + values.start, columns))
    entries, rows, columns = map(np.concatenate, zip(*triples, strict=True))
    return csr_array((entries, (rows, columns)), shape=(problem.value_count, problem.size))


def as_rows(problem: Problem, jacobian: Any) -> Any:
    """A sparse Jacobian of the constraints' values, as that of `Point.rows`."""
    sources, _, signs = problem.layout
    rows = jacobian.tocsr()[sources.astype(int)]
    rows.data *= signs.repeat(np.diff(rows.indptr))
    return rows


def as_values(problem: Problem, multipliers: Floats) -> Floats:
    """Multipliers of `Point.rows`, as those of the constraints' values."""
    sources, _, signs = problem.layout
    return np.bincount(sources.astype(int), multipliers * signs, problem.value_count).astype(np.float64)


def curved_gradient(problem: Problem, x: Floats, weights: Floats) -> Floats:
    """``weights @ given_jacobian(problem, x)``, without the linear constraints."""
    gradient = np.zeros(problem.size)
    for constraint in problem.constraints:
        if constraint.jac is not None and not constraint.is_linear:
            gradient += weights[constraint.place] @ constraint.jacobian(x, keep_sparse=True)
    return gradient
