"""A whole signal through the steps, mirrored about its first and last samples, as JPEG 2000 has it."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError
from qmfdesign._core.family import Mode
from qmfdesign._families.lifting.family import scheme_of


def _step_sums(bands: list[Floats], band: int, coefficients: Floats, is_lossless: bool) -> Floats:
    """What a step adds to its band. Both directions round the very same sums, so any coefficients are lossless."""
    count, reach, last = bands[band].shape[1], len(coefficients), bands[0].shape[1] + bands[1].shape[1] - 1
    places = np.arange(band + 1 - 2 * reach, band + 2 * (count + reach) - 2, 2)
    other = bands[1 - band].take((last - np.abs(places % (2 * last) - last)) // 2, axis=1)
    total = np.zeros_like(bands[band])
    for k, value in enumerate(coefficients.tolist()):
        total += value * (other[:, reach - 1 - k :][:, :count] + other[:, reach + k :][:, :count])
    if is_lossless and np.abs(total).max(initial=0) + np.abs(bands[band]).max(initial=0) >= 2**53:
        raise InputError("a lossless band has grown past 53 bits; use smaller samples, or fewer levels")
    return np.floor(total + 0.5) if is_lossless else total


def _split(is_lossless: bool, design: Design, samples: Floats) -> list[Floats]:
    scheme, bands = scheme_of(design), [samples[:, ::2].copy(), samples[:, 1::2].copy()]
    if samples.shape[1] > 1:
        for band, coefficients in scheme.steps:
            bands[band] += _step_sums(bands, band, coefficients, is_lossless)
        for values, gain in zip(bands, scheme.pair.sum(axis=1), strict=True):
            values /= 1 if is_lossless else gain
    return bands


def _merge(is_lossless: bool, design: Design, given: Sequence[Floats]) -> Floats:
    scheme, bands, (low, high) = scheme_of(design), list(given), (band.shape[1] for band in given)
    if low - high not in (0, 1):
        raise InputError(f"mirrored ends give a low band as long as the high one, or one longer; got {low} and {high}")
    if high:
        gains = [1, 1] if is_lossless else scheme.pair.sum(axis=1).tolist()
        bands = [values * gain for values, gain in zip(bands, gains, strict=True)]
        for band, coefficients in reversed(scheme.steps):
            bands[band] -= _step_sums(bands, band, coefficients, is_lossless)
    samples = np.empty((len(bands[0]), low + high), bands[0].dtype)
    samples[:, ::2], samples[:, 1::2] = bands
    return samples


MIRROR = Mode(partial(_split, False), partial(_merge, False), nests=True)
LOSSLESS = Mode(partial(_split, True), partial(_merge, True), nests=True, integers=True)
