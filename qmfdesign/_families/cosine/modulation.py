"""From a prototype to its bank's filters, and to the errors of their round trip."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from optim._support.types import Floats, Ints
from qmfdesign._core.conventions import Convention
from qmfdesign._families.shared.residuals import Residuals, modulated_round_trip


class Cosines(NamedTuple):
    """One end's modulation: at tap n, band k has ``signs[k] * cos(pi/M (k + 1/2)(n + phase/2))``."""

    phase: int
    signs: tuple[int, ...]

    def values(self, length: int, bands: Ints | None = None) -> Floats:
        """The first `length` samples of the cosine of each of these bands, or of all, as rows."""
        channels = len(self.signs)
        bands = np.arange(channels) if bands is None else bands
        # The angle is reduced in whole numbers, in steps of pi / 4M, so that a long filter loses no digits to it.
        steps = np.outer(2 * bands + 1, 2 * np.arange(length) + self.phase) % (8 * channels)
        return np.array(self.signs)[bands, None] * np.cos(np.arange(8 * channels) * (np.pi / (4 * channels)))[steps]


def cosines(channels: int, delay: int, side: int, convention: Convention) -> Cosines:
    """The cosines of analysis, if `side` is 1, or of synthesis, if it is -1, centred on tap `delay` / 2."""
    # A shift of M/2 taps adds (2k + 1) pi/4 to band k's angle. That is (-1)^k pi/4, and pi more in bands 1 and 2 of 4.
    signs = (-sign if band % 4 in (1, 2) else sign for band, sign in enumerate(convention.band_signs(channels)))
    return Cosines(side * convention.side * channels - delay, tuple(signs))


@lru_cache(maxsize=4)
def round_trip(channels: int, delay: int, length: int) -> Residuals:
    """The errors of a bank with the prototype p. They are those of an odd-stacked DFT bank of p and M p."""
    pair = modulated_round_trip(2 * channels, channels, delay, (length, length), odd=True)
    return replace(pair, second=pair.second - length, weights=channels * pair.weights)
