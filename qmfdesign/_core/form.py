"""`Form`: how a prototype's taps follow from the coefficients that a search changes and that integers stand for."""

from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from optim._support.types import Floats
from qmfdesign._core.budget import Budget, round_to
from qmfdesign._core.errors import InputError
from qmfdesign._core.fixed import Fixed, recognise


class Found(NamedTuple):
    """All the taps of a prototype, their integers if it has any, and a synthesis prototype if that is another."""

    taps: Floats
    fixed: Fixed | None = None
    synthesis: "Found | None" = None


class Form:
    """The rule that ties a prototype's taps to its free coefficients. In this base, every tap is free.

    Attributes:
        copies: How many taps each free coefficient stands for.
    """

    copies: ClassVar[int] = 1

    def free(self, taps: Floats) -> Floats:
        """The coefficients that a search may change."""
        return np.array(taps)

    def expand(self, free: Floats, length: int) -> Floats:
        """All `length` taps, from the free coefficients."""
        return free

    def check(self, taps: Floats) -> None:
        """Refuse taps that do not have this form."""

    def taps_of(self, fixed: Fixed) -> Floats:
        """The taps that a design with these integers has."""
        return fixed.taps

    def integers_in(self, values: Floats, gain: float, bits: int | None) -> Fixed | None:
        """The integers of a design whose taps are ``values / gain``, if the values are those."""
        return recognise(values, gain, bits)

    def from_integers(self, free: ArrayLike, length: int, bits: int, scale: float) -> Found:
        """The filter whose free coefficients are ``free / 2**bits / scale``."""
        integers = self.expand(np.array(free, dtype=np.float64), length)
        fixed = Fixed(integers=tuple(map(int, integers)), bits=bits, scale=float(scale))
        return Found(fixed.taps, fixed)

    def scale_for(self, free: Floats) -> float:
        """The power of two that brings these coefficients into a word."""
        return 1.0

    def rounded(self, taps: Floats, budget: Budget) -> Found:
        """Each free coefficient rounded alone to the budget, with no search."""
        free = self.free(taps)
        scale = self.scale_for(free)
        return self.from_integers(round_to(free * scale, budget, self.copies), len(taps), budget.bits, scale)


class Symmetric(Form):
    """The free coefficients run from the middle of the prototype to its end, so the largest come first."""

    copies = 2

    def free(self, taps: Floats) -> Floats:
        return np.array(taps[len(taps) // 2 :], dtype=np.float64)

    def expand(self, free: Floats, length: int) -> Floats:
        return np.concatenate([free[::-1][: length // 2], free])

    def check(self, taps: Floats) -> None:
        if not np.array_equal(taps, taps[::-1]):
            raise InputError("a design's taps are symmetric, unless its delay is less than its length less one")
