"""`Residuals`: the errors of a bank's round trip, which are sparse and quadratic in its prototype."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from optim._support.types import Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Residuals:
    """Each output is a sum of products ``weight * p[first] * p[second]``, and should be 1 at the delay and 0 elsewhere.

    Attributes:
        shape: A row for each phase of the decimator, and a column for each lag, as `measure_fir` takes them.
        centre: The column of the delay.
        places, first, second, weights: For each product: its output's index in the flattened array, and its factors.
    """

    shape: tuple[int, int]
    centre: int
    places: Ints
    first: Ints
    second: Ints
    weights: Floats

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1]

    def outputs(self, taps: Floats) -> Floats:
        products = self.weights * taps[self.first] * taps[self.second]
        return np.bincount(self.places, products, self.size).astype(np.float64).reshape(self.shape)

    def errors(self, taps: Floats) -> Floats:
        errors = self.outputs(taps)
        errors[:, self.centre] -= 1
        return errors

    def jacobian(self, free: Floats) -> Floats:
        """The derivatives of the flattened errors, with a column for each coefficient."""
        count = len(free)
        entries = np.concatenate([self.places * count + self.first, self.places * count + self.second])
        slopes = np.concatenate([self.weights * free[self.second], self.weights * free[self.first]])
        return np.bincount(entries, slopes, self.size * count).astype(np.float64, copy=False).reshape(self.size, count)

    def sparse_jacobian(self, free: Floats) -> "csr_array":
        """`jacobian`, for a bank too large to hold it whole."""
        from scipy.sparse import csr_array

        slopes = np.concatenate([self.weights * free[self.second], self.weights * free[self.first]])
        entries = np.tile(self.places, 2), np.concatenate([self.first, self.second])
        return csr_array((slopes, entries), shape=(self.size, len(free)))

    def in_terms_of(self, owners: Ints) -> "Residuals":
        """The same errors as a function of free coefficients, where tap n is coefficient ``owners[n]``."""
        return Residuals(self.shape, self.centre, self.places, owners[self.first], owners[self.second], self.weights)

    def best_gain(self, taps: Floats) -> float:
        """What to divide the taps by, for the least error. It is zero if they give no output at the delay."""
        outputs = self.outputs(taps)
        wanted = float(outputs[:, self.centre].sum())
        return (float(np.square(outputs).sum()) / wanted) ** 0.5 if wanted > 0 else 0.0


def modulated_round_trip(period: int, hop: int, delay: int, lengths: tuple[int, int], *, odd: bool) -> Residuals:
    """The errors of a bank that modulates h and g to `period` frequencies round the circle. Its taps are h, then g.

    r[j, s] is `period` times the sum of h[a] g[b] over a = j mod `hop` and a + b = `delay` + `period` s, less 1 if
    s = 0. With `odd` stacking its sign alternates with s. It is the error in the output for an impulse at one phase of
    the decimator, `period` s samples from the delay. No other lag has any.
    """
    centre = delay // period
    lags = np.arange(-centre, (sum(lengths) - 2 - delay) // period + 1)
    a, column = np.indices((lengths[0], len(lags))).reshape(2, -1)
    b = delay + period * lags[column] - a
    a, b, column = (index[(b >= 0) & (b < lengths[1])] for index in (a, b, column))
    weights = period * (-1.0 if odd else 1.0) ** lags[column]
    return Residuals((hop, len(lags)), centre, a % hop * len(lags) + column, a, lengths[0] + b, weights)
