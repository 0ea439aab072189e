"""A problem in the form that IPOPT takes: values and derivatives on fixed patterns, counted by an evaluator."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array

from optim._core.differences import RELATIVE_STEP
from optim._core.evaluator import Evaluator
from optim._core.problem import Point, Problem
from optim._methods.ipopt.estimates import Estimates, Stencil
from optim._methods.ipopt.hessian import Change, HessianPattern, find_pattern
from optim._support.types import Floats, Ints

# The moves that reveal the Hessian's pattern, as shares of the variables' sizes: in a gradient, and in values alone.
_PROBE, _WIDE_PROBE = 1e-3, 1e-2
# While every multiplier is zero, the Hessian lacks the constraints' curvature, and Newton's system may be singular.
# IPOPT would then add this to the diagonal, but only after MUMPS had made a dense matrix of the pivots that it put off.
_FIRST_SHIFT = 1e-4


class PatternGrew(Exception):
    """The Jacobian has an entry that IPOPT was not told of, so it must start again."""


class Curvature(NamedTuple):
    """Where the Hessian is not zero: for the functions with a ``jac``, and the cross terms (k, 2) of the others."""

    given: HessianPattern
    pairs: Ints


class SparseProgram:
    """Minimise the objective within `box` (2, n), with the rows within `limits` (2, m).

    A matrix's entries are sorted by column and then by row. The Hessian is the upper triangle of the Lagrangian's.
    Without its entries, IPOPT uses limited-memory BFGS.

    Attributes:
        places: The Jacobian's entries so far, each as ``column * m + row``, in order.
        curvature: The Hessian's pattern, or None to do without.
        point: The latest that was evaluated.
        is_exact: Whether no derivative comes from differences.
    """

    def __init__(self, evaluator: Evaluator, places: Ints, curvature: Curvature | None) -> None:
        self._evaluator, self._problem = evaluator, evaluator.problem
        self.places, self.curvature, self.point = places, curvature, self._problem.first
        self._height = len(self.point.rows)
        self._sources, self._signs = self._problem.layout[0].astype(int), self._problem.layout[2]
        self.box = np.array([self._problem.lower, self._problem.upper])
        floors = np.where(np.arange(self._height) < self._problem.equalities, 0.0, -np.inf)
        self.limits = np.array([floors, np.zeros(self._height)])
        self._estimates = Estimates(evaluator)
        self.is_exact = not len(self._estimates.functions)
        self._slopes: tuple[Floats, Floats, Any] | None = None
        self._stencil: Stencil | None = None

    @property
    def hessian_entries(self) -> tuple[Ints, Ints] | None:
        """Their row and column indices."""
        if self.curvature is None:
            return None
        columns, rows = np.divmod(np.unique(self._hessian_terms(self.curvature)), self._problem.size)
        return rows, columns

    def at(self, x: Floats) -> Point:
        if not np.array_equal(x, self.point.x):
            self.point = self._evaluator.evaluate(x)
        return self.point

    def slopes(self, x: Floats) -> tuple[Floats, Any]:
        """The gradient, and the Jacobian as a sparse array."""
        if self._slopes is None or not np.array_equal(x, self._slopes[0]):
            point = self.at(x)
            gradient, jacobian = self._given_gradient(point.x), _given_jacobian(self._problem, point.x)
            if not self.is_exact:
                self._stencil = self._estimates.stencil(point)
                self._evaluator.gradients += not self._problem.has_gradient
                functions = self._estimates.functions
                spread = eye_array(1 + self._problem.value_count, format="csc")[:, functions].tocsr()
                estimated = spread @ self._stencil.slopes
                gradient, jacobian = gradient + estimated[:1].toarray()[0], jacobian + estimated[1:]
            rows = jacobian.tocsr()[self._sources]
            rows.data *= self._signs.repeat(np.diff(rows.indptr))
            self._slopes = x, gradient, rows
        return self._slopes[1:]

    def gradient(self, x: Floats) -> Floats:
        return self.slopes(x)[0]

    def jacobian(self, x: Floats) -> Floats:
        places, entries = self._entries(x)
        indices = self.places.searchsorted(places)
        known = np.append(self.places, -1)[indices] == places
        if entries[~known].any():
            self.include(x)
            raise PatternGrew
        return np.bincount(indices[known], entries[known], len(self.places)).astype(np.float64)

    def hessian(self, x: Floats, weight: Floats, multipliers: Floats) -> Floats:
        assert self.curvature is not None
        by_value = np.bincount(self._sources, multipliers * self._signs, self._problem.value_count)
        weights, near = np.append(weight, by_value).astype(np.float64), self._problem.nearest(x)
        given = self.curvature.given.values(self._change(near, weights), self._problem.inward_step(near, RELATIVE_STEP))
        diagonal, cross_terms = np.zeros(len(x)), np.empty(0)
        if not self.is_exact:
            self.slopes(x)
            assert self._stencil is not None
            weights = weights[self._estimates.functions]
            diagonal += weights @ self._stencil.curvatures
            cross_terms = self._estimates.cross_terms(self._stencil, weights, self.curvature.pairs)
        if len(multipliers) and not multipliers.any():
            diagonal += _FIRST_SHIFT
        entry_of_term = np.unique(self._hessian_terms(self.curvature), return_inverse=True)[1]
        return np.bincount(entry_of_term, np.concatenate([given, diagonal, cross_terms])).astype(np.float64)

    def include(self, x: Floats) -> None:
        """Add the Jacobian's entries at `x` to `places`."""
        self.places = np.union1d(self.places, self._entries(x)[0])

    def find_hessian(self, x: Floats, rng: np.random.Generator) -> None:
        """Set `curvature` from what is seen near `x`."""
        gradient = self.gradient(x)
        # Neither the objective's terms nor the rows' may be lost in the rounding of the others.
        sizes = np.append(np.abs(gradient).max(), abs(_given_jacobian(self._problem, x)).sum(axis=1))
        weights = rng.uniform(1, 2, len(sizes)) / np.where(sizes > 0, sizes, 1)
        shares = rng.uniform(0.5, 1, len(x))
        given = find_pattern(self._change(x, weights), self._problem.inward_step(x, _PROBE * shares))
        pairs: Ints | None = np.empty((0, 2), dtype=np.int64)
        if given is not None and self._stencil is not None:
            steps = self._problem.inward_step(x, _WIDE_PROBE * shares)
            pairs = self._estimates.find_pairs(x, self._stencil.values, steps, rng)
        self.curvature = None if given is None or pairs is None else Curvature(given, pairs)

    def _hessian_terms(self, curvature: Curvature) -> Ints:
        """The entry, as ``column * n + row``, to which each term in `hessian` adds."""
        size, (given, pairs) = self._problem.size, curvature
        diagonal = np.arange(size) * (size + 1)
        return np.concatenate([given.columns * size + given.rows, diagonal, pairs @ [1, size]])

    def _entries(self, x: Floats) -> tuple[Ints, Floats]:
        jacobian = self.slopes(x)[1].tocoo()
        return jacobian.col.astype(np.int64) * self._height + jacobian.row, jacobian.data

    def _change(self, x: Floats, weights: Floats) -> Change:
        """What a move from `x` does to the given part of the Lagrangian's gradient."""
        here = self._lagrangian_gradient(x, weights)
        return lambda move: self._lagrangian_gradient(np.clip(x + move, *self.box), weights) - here

    def _lagrangian_gradient(self, x: Floats, weights: Floats) -> Floats:
        """The weighted sum of the given derivatives. Linear constraints add no curvature, and are left out."""
        gradient, curved = self._given_gradient(x), np.zeros(len(x))
        for constraint in self._problem.constraints:
            if constraint.jac is not None and not constraint.is_linear:
                curved += weights[1:][constraint.place] @ constraint.jacobian(x, keep_sparse=True)
        return weights[0] * gradient + curved

    def _given_gradient(self, x: Floats) -> Floats:
        """The caller's own, or zeros. The constraints' derivatives are taken with it, so it pays for complex steps."""
        self._evaluator.charge(self._problem.size * ("cs" in self._problem.schemes))
        return self._evaluator.gradient(x) if self._problem.has_gradient else np.zeros(len(x))


def _given_jacobian(problem: Problem, x: Floats) -> Any:
    """The Jacobian of the constraints' values, as a sparse array by rows. It is zero where there is no ``jac``."""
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
