"""The fixed-point form of a prototype, and what it costs in hardware."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from optim._support.types import Floats
from qmfdesign._core import csd
from qmfdesign._core.errors import InputError

# Real taps that happen to be multiples of 2^-24 or coarser are taken for integers with a binary point.
_FINEST_RECOGNISED = 24
_WIDEST = 53


@dataclass(frozen=True, kw_only=True)
class Fixed:
    """Integer coefficients, which stand for ``integers / 2**bits / scale``. Unless a lattice's, those are the taps.

    Attributes:
        integers: All N taps. Each magnitude is below ``2**bits``, so 15 bits is Q15.
        bits: The word length, not counting the sign.
        scale: The passband gain of ``integers / 2**bits``.
        filter_taps: For the package's own use: the taps of a structure whose coefficients are not its taps.
    """

    integers: tuple[int, ...]
    bits: int
    scale: float
    filter_taps: tuple[float, ...] = field(default=(), repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "integers", tuple(self.integers))
        if not (self.integers and 0 < self.bits <= _WIDEST and max(map(abs, self.integers)) < 2**self.bits):
            raise InputError(f"fixed-point taps must be below 2^bits in magnitude, with 1 to {_WIDEST} bits")
        if not 1e-20 < abs(self.scale) < 1e20:
            raise InputError(f"{self.scale} cannot be the scale of fixed-point taps")

    @property
    def coefficients(self) -> Floats:
        """The values that the integers stand for."""
        return np.array(self.integers, dtype=np.float64) / 2**self.bits / self.scale

    @property
    def taps(self) -> Floats:
        """The taps at unit gain, which are those of its design in every family."""
        return np.array(self.filter_taps) if self.filter_taps else self.coefficients

    @property
    def csd(self) -> tuple[str, ...]:
        """Each integer in canonical signed digits."""
        return tuple(map(csd.to_string, self.integers))

    @property
    def terms(self) -> int:
        """The most signed powers of two in any one tap."""
        return max(map(csd.count_terms, self.integers))

    @property
    def total_terms(self) -> int:
        """The signed powers of two in all N taps."""
        return sum(map(csd.count_terms, self.integers))

    @property
    def adders(self) -> int:
        """The adders that sum every term of the N-tap filter, sharing nothing, not even between mirrored taps."""
        return self.total_terms - 1

    @property
    def bank_gain(self) -> float:
        """The gain of analysis and synthesis together, with ``integers / 2**bits`` as the taps: scale squared."""
        return self.scale**2

    def to_dict(self) -> dict[str, Any]:
        """The "fixed" object of the design document."""
        figures = ("bits", "scale", "terms", "total_terms", "adders", "bank_gain")
        return {
            "integers": list(self.integers),
            **{name: getattr(self, name) for name in figures},
            "csd": list(self.csd),
        }


def shared_zeros(fixed: Fixed) -> int:
    """How many low bits are zero in every integer."""
    divisor = math.gcd(*fixed.integers)
    return (divisor & -divisor).bit_length() - 1


def shortened(fixed: Fixed, bits: int) -> Fixed:
    """The same taps in a shorter word, which they must fit once their shared zeros are dropped."""
    dropped = min(shared_zeros(fixed), fixed.bits - bits)
    scale = fixed.scale * 2 ** (fixed.bits - dropped - bits)
    return Fixed(integers=tuple(value >> dropped for value in fixed.integers), bits=bits, scale=scale)


def widened(fixed: Fixed, bits: int) -> Fixed:
    """The same taps, and the same scale, in a longer word."""
    return Fixed(integers=tuple(value << bits - fixed.bits for value in fixed.integers), bits=bits, scale=fixed.scale)


def recognise(values: Floats, gain: float, bits: int | None = None) -> Fixed | None:
    """The fixed-point form of the taps ``values / gain``, if the values are integers or short binary fractions."""
    if np.abs(values).max() >= 2**_WIDEST:
        return None
    finest = values * 2**_FINEST_RECOGNISED
    if not np.array_equal(finest, np.rint(finest)):
        return None
    shift = max(value.as_integer_ratio()[1] for value in values.tolist())
    integers = tuple(int(value * shift) for value in values.tolist())
    bits = max(bits or round(math.log2(abs(gain * shift))), max(map(abs, integers)).bit_length())
    return Fixed(integers=integers, bits=bits, scale=gain * shift / 2**bits) if bits <= _WIDEST else None
