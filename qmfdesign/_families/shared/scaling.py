"""Prototypes for a bank of another size. The best one keeps its shape when channels, delay and length grow together."""

import numpy as np

from optim._support.types import Floats


def rescaled(taps: Floats, factor: float, length: int, offset: float = 0.0) -> Floats:
    """The same shape, `factor` times as long but no higher, on `length` taps.

    Tap n stands for the span from n to n + 1, so a symmetric prototype stays symmetric. The result is then moved
    `offset` taps later, and is zero where the source does not reach.
    """
    from scipy.interpolate import CubicSpline

    places = (np.arange(length) + 0.5 - offset) / factor
    values = CubicSpline(np.arange(len(taps)) + 0.5, taps)(places)
    return np.where((places >= 0) & (places <= len(taps)), values, 0.0)
