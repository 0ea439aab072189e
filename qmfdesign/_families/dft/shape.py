"""`Shape`: the sizes of a DFT bank, which with its two prototypes decide every metric."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optim._support.types import Floats, Ints
from qmfdesign._core.bank import Filters
from qmfdesign._families.dft.bands import Stopband
from qmfdesign._families.shared.residuals import Residuals, modulated_round_trip


@dataclass(frozen=True)
class Shape:
    """K `channels`, the `hop` R, the `delay` D, and the `lengths` of h and g. Stacking changes no metric.

    A pair of prototypes is held as one array of taps: h, and then g.
    """

    channels: int
    hop: int
    delay: int
    lengths: tuple[int, int]

    @cached_property
    def residuals(self) -> Residuals:
        return modulated_round_trip(self.channels, self.hop, self.delay, self.lengths, odd=False)

    @cached_property
    def stopbands(self) -> dict[str, Stopband]:
        """That of each metric that is a share of energy."""
        return {
            "leakage": Stopband(self.lengths[0], self.hop),
            "crosstalk": Stopband(self.lengths[0], self.channels / 2),
            "imaging": Stopband(self.lengths[1], self.hop),
            "spill": Stopband(sum(self.lengths) - 1, self.channels / 2),
        }

    def ends(self, taps: Floats) -> tuple[Floats, Floats]:
        """h and g, from a pair or from rows of pairs."""
        return taps[..., : self.lengths[0]], taps[..., self.lengths[0] :]

    def best_gain(self, taps: Floats) -> float:
        """What to multiply one end of the pair by, for the least E_r."""
        outputs = self.residuals.outputs(taps)
        return float(outputs[:, self.residuals.centre].sum() / (np.square(outputs).sum() or 1))

    def at_unit_gain(self, taps: Floats) -> Floats:
        """The pair with h and g scaled alike, for the least E_r. It is negated at one end if it inverts."""
        (h, g), gain = self.ends(taps), self.best_gain(taps) or 1.0
        return math.sqrt(abs(gain)) * np.append(h, math.copysign(1, gain) * g)

    def shrunk(self, hop: int) -> "Shape":
        """As nearly as whole numbers allow, the same bank with a smaller hop."""
        factor = self.hop / hop
        first, second = (max(round(length / factor), 2) for length in self.lengths)
        delay = min(max(round((self.delay + 1) / factor), hop) - 1, first + second - 2)
        return Shape(round(self.channels / factor), hop, delay, (first, second))

    def adopted(self, source: "Shape", taps: Floats) -> Floats:
        """The pair of another shape, stretched to this one's channels and moved to its delay.

        The best pair keeps its form as a bank grows. Tap n stands for the span from n to n + 1, so symmetry is kept.
        """
        from scipy.interpolate import CubicSpline

        factor, ends = self.channels / source.channels, []
        offset = (self.delay + 1 - factor * (source.delay + 1)) / 2
        for end, length in zip(source.ends(taps), self.lengths, strict=True):
            places = (np.arange(length) + 0.5 - offset) / factor
            values = CubicSpline(np.arange(len(end)) + 0.5, end)(places)
            ends.append(np.where((places >= 0) & (places <= len(end)), values, 0.0))
        return self.at_unit_gain(np.concatenate(ends))


def carriers(channels: int, odd: bool, delay: int, bands: Ints, times: Ints | int) -> Filters:
    """exp(2 pi j (k + o)(n - D/2) / K), for bands k and times n. It is reduced in whole numbers, to lose no digits."""
    return np.exp(0.5j * np.pi / channels * ((2 * bands + odd) * (2 * times - delay) % (4 * channels)))
