"""Lifting steps, the filters that they make, and the steps of given filters (Daubechies and Sweldens 1998).

The even samples become the low band and the odd ones the high band. Steps alternate: a predict step adds to each odd
sample, and an update step to each even one. Coefficient k of a step multiplies the sum of the two samples that lie
2k + 1 places to either side. A `Shape` is the number of coefficients in each step, and starts with 0 if the first step
is an update. Coefficients may have leading axes, to hold many banks of one shape.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.errors import InputError

Shape = tuple[int, ...]
LOW, HIGH = 0, 1
# Tables of four digits pass. A slip in one tap, or a pair that only nearly reconstructs, does not.
_ROUNDED_TABLE = 5e-4


class Step(NamedTuple):
    """The band that a step adds to, and where its coefficients are."""

    band: int
    places: slice


def steps_of(shape: Shape) -> Iterator[Step]:
    for number, count in enumerate(shape):
        if count:
            yield Step((number + 1) % 2, slice(sum(shape[:number]), sum(shape[: number + 1])))


def lags_of(shape: Shape) -> list[int]:
    """How late each band is when the steps run as a stream. Their sum is the round trip's delay."""
    lags = [0, 1]
    for band, places in steps_of(shape):
        lags[band] = lags[1 - band] + 2 * (places.stop - places.start) - 1
    return lags


def filters_of(shape: Shape, coefficients: Floats) -> Floats:
    """Both analysis filters, centred and at the steps' own gain: an array (..., 2, odd length)."""
    half = max(lags_of(shape))
    filters = np.zeros((2, 2 * half + 1, *coefficients.shape[:-1]))
    filters[:, half] = 1
    for band, places in steps_of(shape):
        for k, value in enumerate(np.moveaxis(coefficients[..., places], -1, 0)):
            filters[band, 2 * k + 1 :] += value * filters[1 - band, : -2 * k - 1]
            filters[band, : -2 * k - 1] += value * filters[1 - band, 2 * k + 1 :]
    return np.moveaxis(filters, (0, 1), (-2, -1))


def mirrored(filters: Floats) -> Floats:
    """H(-z) of centred filters, which swaps 0 Hz with Nyquist."""
    return filters * (-1.0) ** (np.arange(filters.shape[-1]) - filters.shape[-1] // 2)


def low_passes(filters: Floats) -> Floats:
    """The low-pass filters of analysis and of synthesis. The second is the high band's analysis filter, mirrored."""
    return np.stack([filters[..., LOW, :], mirrored(filters[..., HIGH, :])], axis=-2)


def at_unit_gain(filters: Floats) -> Floats:
    return filters / filters.sum(axis=-1, keepdims=True)


def amplitudes(filters: Floats, w: Floats) -> Floats:
    """The real responses of centred, symmetric filters, along the last axis."""
    half = filters.shape[-1] // 2
    table = 2 * np.cos(np.outer(np.arange(half + 1), w))
    table[0] = 1
    return (filters[..., half:].reshape(-1, half + 1) @ table).reshape(*filters.shape[:-1], len(w))


def factored(analysis: Floats, synthesis: Floats) -> tuple[Shape, Floats]:
    """The steps of two low-pass filters at any gain. The second may be the high band's analysis filter instead."""
    low, other = _centred(analysis), _centred(synthesis)
    pair = [low, other if abs(other.sum()) < abs(mirrored(other).sum()) else mirrored(other)]
    wanted = [low, mirrored(pair[HIGH])]
    peeled: list[tuple[int, Floats]] = []
    while (len(pair[LOW]) - len(pair[HIGH])) % 4:
        band = int(len(pair[HIGH]) > len(pair[LOW]))
        values, pair[band] = _peeled(pair[band], pair[1 - band])
        peeled.insert(0, (band, values))
    if peeled and len(pair[LOW]) == len(pair[HIGH]) == 1 and pair[LOW][0] * pair[HIGH][0]:
        shape: Shape = (0,) if peeled[0][0] == LOW else ()
        shape += tuple(len(values) for _, values in peeled)
        # The steps are to start from samples at unit gain.
        found = np.concatenate([values * pair[1 - band][0] / pair[band][0] for band, values in peeled])
        made = low_passes(filters_of(shape, found))
        if all(_distance(given, taps) < _ROUNDED_TABLE for given, taps in zip(wanted, made, strict=True)):
            return shape, found
    raise InputError(
        f"these filters of {len(low)} and {len(other)} taps do not reconstruct exactly, so they have no lifting steps; "
        "check that they are a pair, and give more of their digits"
    )


def _centred(values: Floats) -> Floats:
    taps = np.trim_zeros(values / np.abs(values).max())
    if len(taps) % 2 == 0 or np.abs(taps - taps[::-1]).max() > _ROUNDED_TABLE:
        fault = "is not symmetric" if len(taps) % 2 else "has an even length"
        raise InputError(f"a lifting bank's filters are symmetric and of odd length; one of {len(taps)} taps {fault}")
    return (taps + taps[::-1]) / 2


def _peeled(longer: Floats, shorter: Floats) -> tuple[Floats, Floats]:
    """The last step, which accounts for all the taps beyond the shorter filter; and the filter before that step."""
    gap, centre = (len(longer) - len(shorter)) // 2, len(longer) // 2
    basis = np.array([np.pad(shorter, (gap - shift, gap + shift)) for shift in range(1, gap + 1, 2)])
    basis = basis + basis[:, ::-1]
    outer = min(gap + 1, centre)
    values = np.linalg.lstsq(basis[:, :outer].T, longer[:outer])[0]
    rest = longer - values @ basis
    noise = max(30 * np.abs(rest[:outer]).max(), 1e-10)
    while outer + 2 <= centre and np.abs(rest[outer : outer + 2]).max() < noise:
        outer += 2
    return values, rest[outer:-outer]


def _distance(given: Floats, made: Floats) -> float:
    """The greatest difference between the taps of two centred filters, with the second at the gain of the first."""
    padded = np.pad(given, (len(made) - len(given)) // 2)
    return float(np.abs(padded - made * (padded @ made) / (made @ made)).max())
