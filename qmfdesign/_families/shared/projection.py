"""The nearest prototype that reconstructs exactly."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from optim._support.types import Floats, Ints
from qmfdesign._families.shared.metrics import NOISE
from qmfdesign._families.shared.residuals import Residuals

# Where taps must vanish, Newton's method only halves them at each step.
_MOST_STEPS = 60


class Projection:
    """Newton's method on the `residuals`, with steps of least length.

    The errors fall into small blocks that share no coefficient, such as polyphase pairs, which are solved side by side.
    """

    def __init__(self, residuals: Residuals, count: int) -> None:
        self._residuals = residuals
        places, factors = np.tile(residuals.places, 2), np.append(residuals.first, residuals.second)
        links = coo_array((np.ones(len(places)), (places, residuals.size + factors)), (residuals.size + count,) * 2)
        blocks, labels = connected_components(links, directed=False)
        # For each error and each coefficient: its block, and its place in that block.
        self._rows, self._columns = (_places_in_groups(part) for part in np.split(labels, [residuals.size]))
        self._shape = blocks, self._rows[1].max() + 1, self._columns[1].max() + 1
        entries = self._rows[0][places], self._rows[1][places], self._columns[1][factors]
        self._entries = np.ravel_multi_index(entries, self._shape)

    def _jacobians(self, free: Floats) -> Floats:
        residuals = self._residuals
        slopes = np.tile(residuals.weights, 2) * np.append(free[residuals.second], free[residuals.first])
        return np.bincount(self._entries, slopes, np.prod(self._shape)).astype(np.float64).reshape(self._shape)

    def exact(self, free: Floats, reach: float = np.inf) -> Floats:
        """The coefficients with errors at the level of rounding or, failing that, the nearest to it that were met.

        Their changes add up to no more than `reach`.
        """
        start, best, least = free, free, np.inf
        for _ in range(_MOST_STEPS):
            if np.abs(free - start).sum() > reach:
                break
            errors, steps = np.zeros(self._shape[:2]), np.zeros(self._shape[::2])
            errors[self._rows] = self._residuals.errors(free).ravel()
            worst = np.abs(errors).max(axis=1)
            if worst.max() < least:
                best, least = free, worst.max()
            if not NOISE / 3 < worst.max() < 10:
                break
            unmet = worst > NOISE / 3
            steps[unmet] = (np.linalg.pinv(self._jacobians(free)[unmet], 1e-11) @ errors[unmet, :, None])[:, :, 0]
            free = free - steps[self._columns]
        return best

    def tangent(self, free: Floats, directions: Floats) -> Floats:
        """The part of each column of `directions` that leaves the errors at `free` unchanged, to first order."""
        jacobians, columns = self._jacobians(free), np.zeros((*self._shape[::2], directions.shape[1]))
        columns[self._columns] = directions
        return directions - (np.linalg.pinv(jacobians, 1e-11) @ jacobians @ columns)[self._columns]


def _places_in_groups(labels: Ints) -> tuple[Ints, Ints]:
    """The labels, and for each how many equal ones come before it."""
    order, places = np.argsort(labels, kind="stable"), np.empty(len(labels), dtype=np.int64)
    places[order] = np.arange(len(labels)) - np.searchsorted(labels[order], labels[order])
    return labels, places
