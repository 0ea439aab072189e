"""A sparse Hessian from a few differences of the gradient, since SciPy's form of a problem need not give one.

Variables that share no row of the Hessian are moved together (Curtis, Powell and Reid, 1974).
"""

from collections.abc import Callable
from itertools import count

import numpy as np
from scipy.sparse import csr_array

from optim._support.types import Floats, Ints

_SPLIT = 4  # The parts into which each block of variables is cut, in the search for the pattern.
# A row with more entries than this is dense, as that of a free final time is. More such rows make the Hessian dense.
_MOST_ENTRIES = 64

Change = Callable[[Floats], Floats]  # What a move (n,) does to the gradient (n,).


class HessianPattern:
    """Where a Hessian is not zero, and which variables can be moved together to measure it.

    Attributes:
        rows, columns: The entries of the upper triangle, sorted by column and then by row.
    """

    def __init__(self, size: int, rows: Ints, columns: Ints, dense: Ints) -> None:
        """The variables that are `dense` have full rows and columns, whether or not those are listed."""
        plain = ~(np.isin(rows, dense) | np.isin(columns, dense))
        rows, columns = np.append(rows[plain], columns[plain]), np.append(columns[plain], rows[plain])
        self._colours = np.full(size, -1)
        self._colours[columns] = _colouring(rows, columns, size, size)[columns]
        self._colours[dense] = self._colours.max() + 1 + np.arange(len(dense))
        rows, columns = np.append(rows, np.tile(np.arange(size), len(dense))), np.append(columns, dense.repeat(size))
        entries = np.unique(np.maximum(rows, columns) * size + np.minimum(rows, columns))
        self.columns, self.rows = np.divmod(entries, size)
        # A dense row mixes the variables of a colour, so its entries are read from its column.
        mirrored = np.isin(self.rows, dense)
        self._read = np.where(mirrored, self.columns, self.rows)
        self._moved = np.where(mirrored, self.rows, self.columns)

    def values(self, change: Change, steps: Floats) -> Floats:
        """The entries, by moving each variable by its step. Those of a variable whose step is zero are zero."""
        changes = np.empty((self._colours.max() + 1, len(steps)))
        for colour, row in enumerate(changes):
            row[:] = change(steps * (self._colours == colour))
        moves = steps[self._moved]
        return changes[self._colours[self._moved], self._read] / np.where(moves, moves, np.inf)


def find_pattern(change: Change, steps: Floats) -> HessianPattern | None:
    """The pattern, from a number of moves that grows with log n; or None if the Hessian is dense.

    It learns which entries of the gradient answer to each block of variables, and then cuts the blocks smaller.
    """
    size, variables = len(steps), np.arange(len(steps))
    rows, blocks, dense = np.flatnonzero(steps), np.zeros(np.count_nonzero(steps), int), np.empty(0, int)
    width = next(_SPLIT**power for power in count() if _SPLIT**power >= size)
    while width > 1 and len(rows):
        colours = _colouring(rows, blocks, size, -(-size // width))
        width //= _SPLIT
        groups = colours[variables // width // _SPLIT] * _SPLIT + variables // width % _SPLIT
        answers = np.zeros(((colours.max() + 1) * _SPLIT, size), dtype=bool)
        for group in np.unique(groups):
            answers[group] = change(steps * (groups == group)) != 0
        rows, blocks = rows.repeat(_SPLIT), (blocks[:, None] * _SPLIT + np.arange(_SPLIT)).ravel()
        kept = answers[colours[blocks // _SPLIT] * _SPLIT + blocks % _SPLIT, rows] & (blocks * width < size)
        dense = np.append(dense, np.flatnonzero(np.bincount(rows[kept], minlength=size) > _MOST_ENTRIES))
        if len(dense) > _MOST_ENTRIES:
            return None
        kept &= ~np.isin(rows, dense)
        rows, blocks = rows[kept], blocks[kept]
    return HessianPattern(size, rows, blocks, dense)


def _colouring(rows: Ints, columns: Ints, height: int, width: int) -> Ints:
    """A colour for each column, chosen greedily, such that no two of a colour have an entry in the same row."""
    pattern = csr_array((np.ones(len(rows)), (rows, columns)), shape=(height, width))
    clashes = (pattern.T @ pattern).tocsr()
    colours = np.full(width, -1)
    for column in range(width):
        taken = set(colours[clashes.indices[clashes.indptr[column] : clashes.indptr[column + 1]]].tolist())
        colours[column] = next(colour for colour in count() if colour not in taken)
    return colours
