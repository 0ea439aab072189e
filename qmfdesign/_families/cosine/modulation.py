"""From a prototype to its bank's filters, and to the errors of their round trip."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.bank import FilterBank
from qmfdesign._families.shared.residuals import Residuals, modulated_round_trip


def modulated(taps: Floats, channels: int, delay: int) -> FilterBank:
    """The bank of docs/reference/metrics.md."""
    band = np.arange(channels)[:, None]
    # The phase is reduced in whole numbers, in steps of pi / 4M, so that a long filter loses no digits to it.
    steps, quarter = (2 * band + 1) * (2 * np.arange(len(taps)) - delay), channels * (-1) ** band
    analysis, synthesis = (
        np.cos((steps + sign * quarter) % (8 * channels) * (np.pi / (4 * channels))) for sign in (1, -1)
    )
    return FilterBank(2 * taps * analysis, 2 * channels * taps * synthesis, delay)


@lru_cache(maxsize=4)
def round_trip(channels: int, delay: int, length: int) -> Residuals:
    """The errors of a bank with the prototype p. They are those of an odd-stacked DFT bank of p and M p."""
    pair = modulated_round_trip(2 * channels, channels, delay, (length, length), odd=True)
    return replace(pair, second=pair.second - length, weights=channels * pair.weights)
