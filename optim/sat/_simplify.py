"""Simplification. Every step replaces variables with constants or with other literals, so one table undoes them all."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optim._support.jit import kernel
from optim.sat._formula import FALSE, TRUE, Formula, Indices, Values, clause_lengths, truth_of
from optim.sat._propagation import Prober

_MOST_ROUNDS = 20  # Bounds the time spent on a formula that shrinks slowly.
# In literals looked at. Each of the first few rounds gets less than the one before.
_PROBING_EFFORT = 20_000_000


class Reduction(NamedTuple):
    """A smaller formula that is satisfiable if and only if the original is.

    Attributes:
        formula: If the original was refuted, it has an empty clause. After `propagate_units`, every variable occurs,
            and none twice in a clause.
        images: For each original variable, the literal of `formula` or the constant that stands for it.
    """

    formula: Formula
    images: Indices

    @property
    def refuted(self) -> bool:
        return not clause_lengths(self.formula).all()

    def restore(self, values: Values) -> Values:
        """The original variables' values, from those of the smaller formula."""
        return truth_of(self.images, np.concatenate([[True], values[1:]]))


def unreduced(formula: Formula) -> Reduction:
    return Reduction(formula, _identity(formula))


def propagate_units(reduction: Reduction) -> Reduction:
    """The thesis's reduction (line 1 of Figure 6.3)."""
    return _compacted(_propagated(_substituted(reduction, _identity(reduction.formula)), probing_effort=0))


def simplify(reduction: Reduction, stopping: Callable[[], bool]) -> Reduction:
    """Remove units, failed, equivalent and pure literals, for as long as that pays."""
    reduction = propagate_units(reduction)
    for done in range(1, _MOST_ROUNDS + 1):
        before = reduction.formula.variables
        if reduction.refuted or stopping():
            break
        reduction = _substituted(reduction, _without_equivalent_literals(reduction.formula))
        reduction = _propagated(reduction, _PROBING_EFFORT // min(done, 4))
        reduction = _compacted(_substituted(reduction, _without_pure_literals(reduction.formula)))
        if reduction.formula.variables >= 0.999 * before:
            break
    return reduction


def _identity(formula: Formula) -> Indices:
    return np.arange(0, 2 * formula.variables + 2, 2, dtype=np.uint32)


def _making_true(formula: Formula, codes: Indices) -> Indices:
    images = _identity(formula)
    images[codes >> 1] = codes & 1
    return images


def _propagated(reduction: Reduction, probing_effort: int) -> Reduction:
    formula, lengths = reduction.formula, clause_lengths(reduction.formula)
    # Without short clauses, nothing follows from a single literal.
    if reduction.refuted or not (lengths <= (2 if probing_effort else 1)).any():
        return reduction
    forced = Prober.of(formula).consequences(formula._codes[formula._starts[:-1][lengths == 1]], probing_effort)
    if forced is None:
        return reduction._replace(formula=Formula(formula.variables, np.zeros(0, np.uint32), np.zeros(2, np.uint32)))
    return _substituted(reduction, _making_true(formula, forced[0]))


def _without_pure_literals(formula: Formula) -> Indices:
    occurs = np.zeros((formula.variables + 1, 2), np.bool_)
    occurs.ravel()[formula._codes] = True
    return _making_true(formula, np.flatnonzero(occurs & ~occurs[:, ::-1]).astype(np.uint32))


def _without_equivalent_literals(formula: Formula) -> Indices:
    """Literals that imply one another through binary clauses become the lowest among them.

    If a literal is equivalent to its own negation, both get one image, and propagation then finds the conflict.
    """
    binary = formula._starts[:-1][clause_lengths(formula) == 2]
    if not len(binary):
        return _identity(formula)
    from scipy.sparse import coo_matrix, csgraph

    first, second, size = formula._codes[binary], formula._codes[binary + 1], 2 * formula.variables + 2
    implications = np.concatenate([first ^ 1, second ^ 1]), np.concatenate([second, first])
    graph = coo_matrix((np.ones(2 * len(binary)), implications), shape=(size, size))
    _, component = csgraph.connected_components(graph, connection="strong")
    _, lowest = np.unique(component, return_index=True)
    return lowest[component[::2]].astype(np.uint32)


def _compacted(reduction: Reduction) -> Reduction:
    """With the variables that still occur numbered from 1, and the others false."""
    formula = reduction.formula
    occurs = np.zeros(formula.variables + 1, np.bool_)
    occurs[formula._codes >> 1] = True
    images = np.where(occurs, 2 * occurs.cumsum(), FALSE).astype(np.uint32)
    images[0] = TRUE
    compact = Formula(int(occurs.sum()), _mapped(formula._codes, images), formula._starts)
    return Reduction(compact, _mapped(reduction.images, images))


def _mapped(codes: Indices, images: Indices) -> Indices:
    return images[codes >> 1] ^ (codes & 1)


def _substituted(reduction: Reduction, images: Indices) -> Reduction:
    formula = reduction.formula
    codes, starts = _mapped(formula._codes, images), formula._starts.copy()
    clauses = _tidy(codes, starts, np.full(2 * len(images), -1, np.int32))
    tidied = Formula(formula.variables, codes[: starts[clauses]], starts[: clauses + 1])
    return Reduction(tidied, _mapped(reduction.images, images))


@kernel
def _tidy(codes: Indices, starts: Indices, last_seen_in: NDArray[np.int32]) -> int:
    """Drop, in place, false and repeated literals, and clauses that are always true. Returns how many are left."""
    kept = size = start = 0
    for clause in range(len(starts) - 1):
        end, always_true = starts[clause + 1], False
        for i in range(start, end):
            code = codes[i]
            always_true |= (code == TRUE) | (last_seen_in[code ^ 1] == clause)
            if code != FALSE and last_seen_in[code] != clause:
                last_seen_in[code], codes[size] = clause, code
                size += 1
        start = end
        if always_true:
            size = starts[kept]
        else:
            kept += 1
            starts[kept] = size
    return kept
