"""The lattice of Vaidyanathan and Hoang (1988), which reconstructs exactly whatever its coefficients are.

It starts from u = x[2m] and v = x[2m - 1]. Stage k, with coefficient a[k], makes

    u, v = u + a[k] v, v - a[k] u

and every stage but the first has v delayed by one band sample before that. The last u is the low band and the last v
the high band, each `gain` times too large. A coefficient may be above 1 in magnitude.
"""

import numpy as np

from optim._support.types import Floats
from qmfdesign._families.orthogonal.conditions import made_orthogonal


def gain(coefficients: Floats) -> float:
    """What the lattice's filters are divided by, for unit gain. It is negative if they invert the signal."""
    raw = _raw_taps(coefficients)
    return float(np.sqrt(2 * np.sum(raw * raw)) * (1 if raw.sum() > 0 else -1))


def taps_of(coefficients: Floats) -> Floats:
    """The low-pass filter at unit gain, (..., N), for coefficients (..., N/2)."""
    raw = _raw_taps(coefficients)
    size = np.sqrt(2 * np.sum(raw * raw, axis=-1, keepdims=True))
    return raw / np.where(raw.sum(axis=-1, keepdims=True) > 0, size, -size)


def _raw_taps(coefficients: Floats) -> Floats:
    stages = coefficients.shape[-1]
    low, high = np.zeros((2, *coefficients.shape[:-1], 2 * stages))
    low[..., 0] = high[..., 1] = 1
    for k in range(stages):
        a, high = coefficients[..., k : k + 1], np.roll(high, 2 * (k > 0), axis=-1)
        low, high = low + a * high, high - a * low
    return low


def coefficients_of(taps: Floats) -> Floats:
    """The lattice of an orthogonal filter whose first tap is not zero.

    Undoing a stage magnifies any error in orthogonality, so that is removed again after each.
    """
    coefficients = []
    while len(taps) > 2:
        taps = made_orthogonal(taps)
        high = taps[::-1] * (-1.0) ** np.arange(1, len(taps) + 1)
        # This stage must clear the last two taps of the low-pass filter, and so the first two of the high-pass.
        a = float(taps[-2:] @ high[-2:]) / max(float(high[-2:] @ high[-2:]), 1e-300)
        coefficients.append(a)
        taps = (taps - a * high)[:-2] / np.hypot(1, a)
    return np.array([taps[1] / (taps[0] or 1e-300), *coefficients[::-1]])
