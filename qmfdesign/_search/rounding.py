"""A Gaussian region of real filters, as a beam search over integers and a free scale."""

import math
from functools import cache

import numpy as np

from optim._support.linalg import triangular_factor, triangular_inverse
from optim._support.types import Floats, Ints
from optim.extension import Beam, TermBudget, deciding_order, nearest_with_terms, term_counts
from qmfdesign._core.budget import Budget

# A pilot beam only estimates how many terms a price buys, so it can be narrow.
_PILOT_WIDTH = 192
# Enough draws to rank the taps by their mean rounding error.
_GAP_SAMPLES = 24


class Rounding:
    """The beam searches for one region, whose covariance is ``spread @ spread.T``.

    With a free scale, each allowed value of the largest tap is a root that sets the unit. The beam rounds the
    other taps' ratios to it, and carries the filter's gain along as a last, real entry. Only the top octave
    is needed, since doubling every integer changes nothing else.
    """

    def __init__(self, centre: Floats, spread: Floats, budget: Budget, rng: np.random.Generator) -> None:
        self._budget, self._largest_tap = budget, abs(float(centre[0]))
        taps = np.arange(len(centre))
        if budget.free_scale:
            gain = spread[0] / centre[0]
            spread, taps = spread - np.outer(centre, gain), taps[1:]
        self._order = taps[self._deciding_order(centre[taps], spread[taps], rng)]
        self._mean, self._spread = centre[self._order], spread[self._order]
        if budget.free_scale:
            self._mean, self._spread = np.append(self._mean, 0), np.vstack([self._spread, gain])

    def _units(self, count: int, rng: np.random.Generator) -> Floats:
        """Numbers to multiply the taps by, so that the largest tap falls in the top octave of the word."""
        top = 2**self._budget.bits / self._largest_tap
        if self._budget.free_scale:
            return top * 2 ** rng.uniform(-1, 0, count)
        return np.full(count, 2.0 ** (math.ceil(math.log2(top)) - 1))

    def _deciding_order(self, centre: Floats, spread: Floats, rng: np.random.Generator) -> Ints:
        """The order in which to round the taps: the coarsest first, while others can still make up for them."""
        budget = self._budget
        units = self._units(_GAP_SAMPLES, rng)[:, None]
        targets = units * (centre + rng.standard_normal((_GAP_SAMPLES, spread.shape[1])) @ spread.T)
        rounded = nearest_with_terms(targets.ravel(), budget.terms, budget.largest).reshape(targets.shape)
        gaps = np.mean(np.abs(rounded - targets) / units, axis=0)
        if budget.is_pooled:
            # Taps that share a budget of terms end with errors that grow only slowly with their size.
            gaps = np.maximum(gaps, 1e-3 * np.abs(centre) ** rng.uniform(0.3, 1))
        root = triangular_inverse(triangular_factor(spread.T))
        # A very thin region overflows the elimination. That spoils only the order, and any order is valid.
        with np.errstate(over="ignore", invalid="ignore"):
            return deciding_order(root @ root.T, gaps)

    def beam(self, width: int, price: float, total: int | None, rng: np.random.Generator) -> Beam:
        """A beam in which a term costs `price`, and the free coefficients have at most `total` terms."""
        budget = self._budget
        costs = TermBudget(budget.terms, budget.largest, 2**60 if total is None else total, price)
        if budget.free_scale:
            targets = self._units(width, rng) * self._largest_tap
            most = min(budget.terms, costs.total_terms)
            tiers = range(1, min(most, 4) + 1) if price else [most]
            roots = np.unique([nearest_with_terms(targets, terms, budget.largest) for terms in tiers])
            roots = rng.permutation(roots)[:width]
            units, spent = roots / self._largest_tap, term_counts(roots)
        else:
            units, spent = self._units(1, rng), np.zeros(1, dtype=np.int64)
        return Beam(self._mean, self._spread, len(self._order), costs, width, units, spent)

    def price_for(self, total: float, rng: np.random.Generator) -> float:
        """The price at which a narrow beam spends about `total` terms, by bisection."""
        low, high = -5.0, 7.0
        for _ in range(7):
            middle = (low + high) / 2
            pilot = finished(self.beam(_PILOT_WIDTH, 10**middle, None, rng))
            spent = pilot.spent[np.argsort(pilot.costs)[:16]].mean()
            low, high = (middle, high) if spent > total else (low, middle)
        return float(10 ** ((low + high) / 2))

    def leaves(self, beam: Beam) -> tuple[Floats, Floats, Ints]:
        """A finished beam's free coefficients, closest first, with what to divide each by, and its terms."""
        ranking = np.argsort(beam.costs)
        rows, units = beam.rows[ranking], beam.units[ranking]
        integers = np.empty((len(rows), len(self._mean)))
        integers[:, self._order] = rows[:, : len(self._order)]
        if self._budget.free_scale:
            integers[:, 0] = np.rint(units * self._largest_tap)
            units = units * (1 - rows[:, -1].clip(-0.5, 0.5))
        return integers, units, beam.spent[ranking]


def finished(beam: Beam) -> Beam:
    """The beam, once it has rounded every entry."""
    while not beam.finished:
        beam.advance()
    return beam


def closest_integers(
    centre: Floats, spread: Floats, budget: Budget, width: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The integer filters that one beam finds in a region, as rows and closest first; and what to divide each by."""
    # A rounding takes its scale from the first tap, which must be the largest, and positive.
    order, total = np.argsort(-np.abs(centre), kind="stable"), budget.total_terms
    sign = np.sign(centre[order[0]])
    rounding = Rounding(sign * centre[order], sign * spread[order], budget, rng)
    price = 0.0 if total is None else rounding.price_for(total, rng)
    integers, units, _ = rounding.leaves(finished(rounding.beam(width, price, total, rng)))
    return sign * integers[:, np.argsort(order)], units


@cache
def compile_kernels() -> None:
    closest_integers(np.array([0.5, 0.3, 0.1]), np.eye(3) / 100, Budget(2, 4), 2, np.random.default_rng(0))
