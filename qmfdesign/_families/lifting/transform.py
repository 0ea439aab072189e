"""A whole signal through the steps, mirrored about its first and last samples, as JPEG 2000 has it.

T samples give ceil(T / 2) of the low band and floor(T / 2) of the high. Arrays have a row for each audio channel.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError
from qmfdesign._core.family import Mode
from qmfdesign._families.lifting import steps
from qmfdesign._families.lifting.family import Lifting


def shape_of(design: Design) -> steps.Shape:
    assert isinstance(design.bank_family, Lifting)
    return design.bank_family.shape(len(design.taps))


def band_gains(design: Design) -> list[float]:
    """The steps' own gains: the low band's at DC, and the high band's at Nyquist."""
    return steps.low_passes(steps.filters_of(shape_of(design), design.taps)).sum(axis=1).tolist()


def _lift(bands: list[Floats], band: int, coefficients: Floats, sign: int, is_lossless: bool) -> None:
    """Add one step to its band or, with a `sign` of -1, take it away."""
    count, reach, last = bands[band].shape[1], len(coefficients), bands[0].shape[1] + bands[1].shape[1] - 1
    places = np.arange(band + 1 - 2 * reach, band + 2 * (count + reach) - 2, 2)
    other = bands[1 - band].take((last - np.abs(places % (2 * last) - last)) // 2, axis=1)
    total = np.zeros_like(bands[band])
    for k, value in enumerate(coefficients.tolist()):
        total += value * (other[:, reach - 1 - k :][:, :count] + other[:, reach + k :][:, :count])
    bands[band] = bands[band] + sign * (np.floor(total + 0.5) if is_lossless else total)
    # Both directions round the same sum, so all that exactness needs is for the integers to stay whole.
    if is_lossless and np.abs(bands[band]).max(initial=0) >= 2**53:
        raise InputError("a lossless band has grown past 53 bits; use smaller samples, or fewer levels")


def _split(design: Design, samples: Floats, is_lossless: bool) -> list[Floats]:
    bands = [samples[:, ::2].copy(), samples[:, 1::2].copy()]
    if samples.shape[1] < 2:
        return bands
    for band, places in steps.steps_of(shape_of(design)):
        _lift(bands, band, design.taps[places], 1, is_lossless)
    return bands if is_lossless else [band / gain for band, gain in zip(bands, band_gains(design), strict=True)]


def _merge(design: Design, given: Sequence[Floats], is_lossless: bool) -> Floats:
    bands, (low, high) = list(given), (band.shape[1] for band in given)
    if low - high not in (0, 1):
        raise InputError(f"mirrored ends give a low band as long as the high one, or one longer; got {low} and {high}")
    if high:
        if not is_lossless:
            bands = [band * gain for band, gain in zip(bands, band_gains(design), strict=True)]
        for band, places in reversed(list(steps.steps_of(shape_of(design)))):
            _lift(bands, band, design.taps[places], -1, is_lossless)
    samples = np.empty((len(bands[0]), low + high), bands[0].dtype)
    samples[:, ::2], samples[:, 1::2] = bands
    return samples


MIRROR = Mode(partial(_split, is_lossless=False), partial(_merge, is_lossless=False), nests=True)
LOSSLESS = Mode(partial(_split, is_lossless=True), partial(_merge, is_lossless=True), nests=True, integers=True)
