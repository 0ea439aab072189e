"""A formula in conjunctive normal form, held in two flat arrays.

Inside this package a literal is a code: 2v for the variable v, and 2v + 1 for its negation. No formula has a
variable 0, so its two codes stand for the constants.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optim._support.jit import kernel

# Unsigned, so that compiled code need not allow for a negative index.
Indices = NDArray[np.uint32]
Values = NDArray[np.bool_]

TRUE, FALSE = 0, 1
MAX_VARIABLES, MAX_CLAUSES, MAX_LITERALS = 5_000_000, 20_000_000, 60_000_000


class Formula:
    """What `read_dimacs` returns. `len` counts its clauses, and iteration gives each as a list of signed integers.

    Attributes:
        variables: How many variables it has. They are numbered from 1.

    Examples:
        >>> import io, optim.sat
        >>> list(optim.sat.read_dimacs(io.BytesIO(b"p cnf 3 2\\n1 -2 0\\n2 3 0\\n")))
        [[1, -2], [2, 3]]
    """

    def __init__(self, variables: int, codes: Indices, starts: Indices) -> None:
        self.variables = variables
        # Clause i is _codes[_starts[i]:_starts[i + 1]].
        self._codes, self._starts = codes, starts

    def __len__(self) -> int:
        return len(self._starts) - 1

    def __iter__(self) -> Iterator[list[int]]:
        literals = _signed_literals(self)
        return (literals[start:end].tolist() for start, end in pairwise(self._starts))

    def __repr__(self) -> str:
        return f"<Formula of {self.variables:,} variables and {len(self):,} clauses>"


def _signed_literals(formula: Formula) -> NDArray[np.int32]:
    variables = (formula._codes >> 1).astype(np.int32)
    return np.where(formula._codes & 1, -variables, variables)


def terminated(formula: Formula) -> NDArray[np.int32]:
    """The clauses one after another, each closed by a 0."""
    return np.insert(_signed_literals(formula), formula._starts[1:].astype(np.intp), 0)


def from_terminated(variables: int, numbers: NDArray[np.signedinteger[Any]]) -> Formula:
    """The formula whose clauses follow one another in `numbers`, each closed by a 0."""
    ends = np.flatnonzero(numbers == 0)
    starts = np.zeros(len(ends) + 1, np.uint32)
    starts[1:] = ends - np.arange(len(ends))
    literals = numbers[numbers != 0]
    return Formula(variables, (2 * np.abs(literals) + (literals < 0)).astype(np.uint32), starts)


def from_clauses(clauses: Iterable[Iterable[int]]) -> Formula:
    """The formula of a caller's clauses. PySAT's CNF may declare more variables than it uses, in `nv`."""
    if hasattr(clauses, "soft"):
        raise ValueError("the formula is a MaxSAT problem (WCNF), and only SAT is solved here; try its hard clauses")
    if not isinstance(clauses, Iterable) or isinstance(clauses, bytes | bytearray):
        raise TypeError(f"formula must be a list of clauses or a path; got {type(clauses).__name__}")
    if getattr(clauses, "atmosts", None):
        raise ValueError("the formula has cardinality constraints; encode them as clauses, with pysat.card")
    numbers: list[int] = []
    for index, clause in enumerate(clauses):
        if not isinstance(clause, Iterable) or isinstance(clause, str | bytes):
            raise TypeError(f"clause {index} must be a list of integers, such as [1, -2]; got {clause!r:.40}")
        for literal in clause:
            if type(literal) is not int and (isinstance(literal, bool) or not isinstance(literal, Integral)):
                raise TypeError(f"clause {index} holds {literal!r:.40}, which is not an integer")
            if literal == 0:
                raise ValueError(f"clause {index} holds 0; variables are numbered from 1, and no 0 closes a list")
            if not -MAX_VARIABLES <= literal <= MAX_VARIABLES:
                raise ValueError(f"clause {index} holds a variable past the limit of {MAX_VARIABLES:,}")
            numbers.append(literal)
        numbers.append(0)
        check_size(index + 1, len(numbers) - index - 1)
    array = np.array(numbers, np.int32)
    declared = min(getattr(clauses, "nv", 0), MAX_VARIABLES)
    return from_terminated(int(np.abs(array).max(initial=declared)), array)


def check_size(clauses: int, literals: int) -> None:
    if clauses > MAX_CLAUSES or literals > MAX_LITERALS:
        raise ValueError(f"the formula is past the limit of {MAX_CLAUSES:,} clauses and {MAX_LITERALS:,} literals")


def clause_lengths(formula: Formula) -> Indices:
    return np.diff(formula._starts)


def truth_of(codes: Indices, values: Values) -> Values:
    """Whether each literal is true, given a value for each variable from 0."""
    return values[codes >> 1] ^ (codes & 1).astype(np.bool_)


def count_unsatisfied(formula: Formula, values: Values) -> int:
    """How many clauses are false. This is the final check, so it shares no code with the search."""
    true_before = np.zeros(len(formula._codes) + 1, np.uint32)
    np.cumsum(truth_of(formula._codes, values), dtype=np.uint32, out=true_before[1:])
    return int(np.count_nonzero(np.diff(true_before[formula._starts]) == 0))


class Layout(NamedTuple):
    """A formula as kernels read it. holders[offsets[code]:offsets[code + 1]] are the clauses with a literal."""

    codes: Indices
    starts: Indices
    holders: Indices
    offsets: Indices

    @classmethod
    def of(cls, formula: Formula) -> "Layout":
        offsets = np.zeros(2 * formula.variables + 3, np.uint32)
        offsets[1:] = np.bincount(formula._codes, minlength=len(offsets) - 1).cumsum()
        holders = np.empty_like(formula._codes)
        _list_holders(formula._codes, formula._starts, offsets.copy(), holders)
        return cls(formula._codes, formula._starts, holders, offsets)


@kernel
def _list_holders(codes: Indices, starts: Indices, next_free: Indices, holders: Indices) -> None:
    for clause in range(len(starts) - 1):
        for i in range(starts[clause], starts[clause + 1]):
            holders[next_free[codes[i]]] = clause
            next_free[codes[i]] += 1
