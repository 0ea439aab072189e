"""Lifting steps, the filters that they make, and the steps of given filters (Daubechies and Sweldens 1998).

The even samples become the low band and the odd ones the high. Steps alternate: a predict step adds to each odd sample,
and an update step to each even one. Coefficient k of a step multiplies the sum of the samples 2k + 1 places each side.
"""

from typing import NamedTuple

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.errors import InputError

LOW, HIGH = 0, 1
_ROUNDED_TABLE = 5e-4  # Tables of four digits pass. A slip in one tap, or a pair that nearly reconstructs, does not.


class Scheme(NamedTuple):
    """A bank's steps or, where the coefficients have leading axes, those of many banks.

    Attributes:
        shape: The number of coefficients in each step. It starts with 0 if the first step is an update.
    """

    shape: tuple[int, ...]
    coefficients: Floats

    @property
    def steps(self) -> list[tuple[int, Floats]]:
        """The band that each step adds to, and a view of its coefficients."""
        parts = np.split(self.coefficients, np.cumsum(self.shape[:-1], dtype=int), axis=-1)
        return [((number + 1) % 2, values) for number, values in enumerate(parts) if values.shape[-1]]

    @property
    def lags(self) -> list[int]:
        """How late each band is when the steps run as a stream. Their sum is the round trip's delay."""
        lags = [0, 1]
        for band, values in self.steps:
            lags[band] = lags[1 - band] + 2 * values.shape[-1] - 1
        return lags

    @property
    def pair(self) -> Floats:
        """The low-pass filters of analysis and of synthesis, centred and at the steps' own gain: (..., 2, odd length).

        Each is the other end's high-pass filter, mirrored.
        """
        half = max(self.lags)
        filters = np.zeros((2, 2 * half + 1, *self.coefficients.shape[:-1]))
        filters[:, half] = 1
        for band, values in self.steps:
            for k, value in enumerate(values.T):
                filters[band, 2 * k + 1 :] += value * filters[1 - band, : -2 * k - 1]
                filters[band, : -2 * k - 1] += value * filters[1 - band, 2 * k + 1 :]
        return np.stack([filters[LOW].T, mirrored(filters[HIGH].T)], axis=-2)


def mirrored(filters: Floats) -> Floats:
    """H(-z) of centred filters, which swaps 0 Hz with Nyquist."""
    return filters * (-1.0) ** (np.arange(filters.shape[-1]) - filters.shape[-1] // 2)


def factored(analysis: Floats, synthesis: Floats) -> Scheme:
    """The steps of two low-pass filters at any gain. The second may be the high band's analysis filter instead."""
    low, other = _centred(analysis), _centred(synthesis)
    other = max(other, mirrored(other), key=lambda taps: abs(taps.sum()))
    bands, peeled = [low, mirrored(other)], []
    while (len(bands[LOW]) - len(bands[HIGH])) % 4:
        band = int(len(bands[HIGH]) > len(bands[LOW]))
        values, bands[band] = _peeled(bands[band], bands[1 - band])
        peeled.append((band, values))
    if peeled and len(bands[LOW]) == len(bands[HIGH]) == 1 and bands[LOW][0] * bands[HIGH][0]:
        # What is left is each band's gain, which is moved from before the steps to after them.
        steps = [values * bands[1 - band][0] / bands[band][0] for band, values in reversed(peeled)]
        scheme = Scheme((*([0] if peeled[-1][0] == LOW else []), *map(len, steps)), np.concatenate(steps))
        given = np.array([np.pad(taps, max(scheme.lags) - len(taps) // 2) for taps in (low, other)])
        if np.abs(at_unit_gain(given) - at_unit_gain(scheme.pair)).max() < _ROUNDED_TABLE:
            return scheme
    raise InputError(
        f"these filters of {len(low)} and {len(other)} taps do not reconstruct exactly, so they have no lifting steps; "
        "check that they are a pair, and give more of their digits"
    )


def at_unit_gain(filters: Floats) -> Floats:
    return filters / filters.sum(axis=-1, keepdims=True)


def _centred(values: Floats) -> Floats:
    taps = np.trim_zeros(values / np.abs(values).max())
    if len(taps) % 2 == 0 or np.abs(taps - taps[::-1]).max() > _ROUNDED_TABLE:
        raise InputError(f"lifting steps make symmetric filters of odd length, which one of {len(taps)} taps is not")
    return (taps + taps[::-1]) / 2


def _peeled(longer: Floats, shorter: Floats) -> tuple[Floats, Floats]:
    """The last step, which accounts for all the taps beyond the shorter filter; and the filter before that step."""
    gap, centre = (len(longer) - len(shorter)) // 2, len(longer) // 2
    basis = np.array([np.pad(shorter, (gap - shift, gap + shift)) for shift in range(1, gap + 1, 2)])
    basis, outer = basis + basis[:, ::-1], min(gap + 1, centre)
    values = np.linalg.lstsq(basis[:, :outer].T, longer[:outer])[0]
    rest = longer - values @ basis
    noise = max(30 * np.abs(rest[:outer]).max(), 1e-10)
    while outer + 2 <= centre and np.abs(rest[outer : outer + 2]).max() < noise:
        outer += 2
    return values, rest[outer:-outer]
