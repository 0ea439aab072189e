"""Signed words: their ranges, and the widths that a user has asked for."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from qmfdesign._core.checks import checked_count
from qmfdesign._core.errors import InputError, option
from qmfdesign._hardware.options import Precision

WIDEST_SAMPLE, WIDEST_BAND = 32, 40


class Range(NamedTuple):
    """The least and the greatest value of an integer."""

    least: int
    most: int

    @property
    def bits(self) -> int:
        """The signed width that holds it."""
        return max(self.most, ~self.least, 0).bit_length() + 1


def word_range(bits: int) -> Range:
    return Range(-(1 << bits - 1), (1 << bits - 1) - 1)


def sum_range(products: Iterable[tuple[int, Range]], offset: int = 0) -> Range:
    """The range of `offset` plus constants times words that are independent of each other."""
    ends = [sorted(constant * end for end in word) for constant, word in products]
    return Range(*(offset + sum(end[side] for end in ends) for side in (0, 1)))


@dataclass(frozen=True)
class Words:
    """A `Precision`, checked, and with its defaults.

    Attributes:
        band_bits_given: If not, a family may choose wider bands. So read the widths from a `Structure`'s own `words`.
    """

    sample_bits: int
    band_bits: int
    rounds: bool
    gain_terms: int | None
    band_bits_given: bool = True

    @classmethod
    def of(cls, precision: Precision) -> "Words":
        if precision.rounding not in (None, "round", "truncate"):
            raise InputError(f"{option('rounding')} is round or truncate; got {precision.rounding!r}")
        samples, bands, terms = precision.sample_bits, precision.band_bits, precision.gain_terms
        samples = 16 if samples is None else checked_count("sample_bits", samples, 2, WIDEST_SAMPLE)
        bands = samples + 2 if bands is None else checked_count("band_bits", bands, 2, WIDEST_BAND)
        terms = None if terms is None else checked_count("gain_terms", terms, 1, 11)
        return cls(samples, bands, precision.rounding != "truncate", terms, precision.band_bits is not None)

    @property
    def last_error(self) -> float:
        """The most that shortening a result to its word can move it, in its last bits."""
        return 0.5 if self.rounds else 1.0

    @property
    def band_fraction(self) -> int:
        """Of the bits that a band has beyond a sample's, the first is headroom and the rest are fraction."""
        extra = self.band_bits - self.sample_bits
        return extra - 1 if extra > 0 else extra
