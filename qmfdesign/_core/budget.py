"""What a multiplierless filter may cost, and plain rounding to it."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from optim._support.types import Floats
from qmfdesign._core import csd
from qmfdesign._core.checks import checked_count
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.limits import DEFAULT_BITS, MAX_BITS


@dataclass(frozen=True)
class Budget:
    """A checked budget.

    Attributes:
        terms: The most terms in a tap; where the user set none, as many as a word can need.
        total_terms: The most terms in all the taps, if that is limited.
        fewest: Whether to minimise the total, among designs that dominate.
        counts_adders: Whether the cost is a bank's shared adders, which `fewest` then minimises instead of terms.
        adders: The most such adders, if they are limited.
        free_scale: Whether the scale may be any number, or must be a power of two.
    """

    terms: int
    bits: int
    total_terms: int | None = None
    fewest: bool = False
    free_scale: bool = True
    counts_adders: bool = False
    adders: int | None = None

    @property
    def is_pooled(self) -> bool:
        """Whether the taps draw on a common budget."""
        return self.fewest or self.counts_adders or self.total_terms is not None

    @property
    def largest(self) -> int:
        return (1 << self.bits) - 1

    def free_terms(self, copies: int) -> int | None:
        """The most terms in the free coefficients, when each stands for `copies` taps."""
        return None if self.total_terms is None else self.total_terms // copies


def checked_budget(
    terms: Any = None,
    bits: Any = None,
    total_terms: Any = None,
    fewest_terms: bool = False,
    adders: Any = None,
    fewest_adders: bool = False,
    power_of_two_scale: bool = False,
    q15: bool = False,
) -> Budget | None:
    """The budget that these keywords of `improve` set, or None if they ask for real taps."""
    if q15:
        if bits is not None:
            raise InputError(f"{option('q15')} sets the word length; leave out {option('bits')}")
        bits, power_of_two_scale = 14, True
    counts_adders = adders is not None or bool(fewest_adders)
    if counts_adders and (fewest_terms or total_terms is not None):
        raise InputError("a budget counts either adders or total terms; leave one of them out")
    if terms is None and bits is None and total_terms is None and not (fewest_terms or counts_adders):
        if power_of_two_scale:
            raise InputError(
                f"{option('power_of_two_scale')} is for integer taps; add {option('terms')} or {option('bits')}"
            )
        return None
    if bits in (0, 1):
        raise InputError(f"{option('bits', bits)} is so short a word that the taps round to zero; try 8 to 22")
    word = DEFAULT_BITS if bits is None else checked_count("bits", bits, 2, MAX_BITS)
    ample = word // 2 + 1
    return Budget(
        terms=ample if terms is None else min(checked_count("terms", terms, 1, 10**6), ample),
        bits=word,
        total_terms=None if total_terms is None else checked_count("total_terms", total_terms, 2, 10**6),
        fewest=bool(fewest_terms or fewest_adders),
        counts_adders=counts_adders,
        adders=None if adders is None else checked_count("adders", adders, 2, 10**6),
        free_scale=not power_of_two_scale,
    )


def round_to(free: Floats, budget: Budget, copies: int) -> list[int]:
    """Each free coefficient rounded alone, at a scale of 1. Under a total, a term goes where it removes most error."""
    targets = [min(max(Fraction(tap) * 2**budget.bits, -budget.largest), budget.largest) for tap in free.tolist()]
    counts = [budget.terms] * len(targets)
    # Even with no sharing, a bank needs at most one adder for each term in all of its taps.
    total = budget.free_terms(copies) if budget.adders is None else budget.adders // copies
    if total is not None:
        choices = [[_nearest_that_fits(goal, count, budget) for count in range(budget.terms + 1)] for goal in targets]
        gains = [
            ((target - row[count]) ** 2 - (target - row[count + 1]) ** 2, -count, tap)
            for tap, (target, row) in enumerate(zip(targets, choices, strict=True))
            for count in range(budget.terms)
        ]
        taken = [tap for _, _, tap in sorted(gains, reverse=True)[:total]]
        counts = [taken.count(tap) for tap in range(len(targets))]
    integers = [_nearest_that_fits(target, count, budget) for target, count in zip(targets, counts, strict=True)]
    if not any(integers):
        raise InputError(f"every tap rounds to zero at {option('bits', budget.bits)}; use a longer word")
    return integers


def _nearest_that_fits(target: Fraction | int, terms: int, budget: Budget) -> int:
    value = round(target)
    if csd.count_terms(value) > terms or target.denominator == 2:  # Otherwise it is plainly the nearest.
        value = int(csd.nearest(target, terms, bits=0))
    # Only one term can round up to 2^bits: with two, 2^bits - 1 is nearer.
    return value if abs(value) <= budget.largest else value // 2
