"""A whole signal through the steps, mirrored about its first and last samples, as JPEG 2000 has it."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.bank import Samples
from qmfdesign._core.errors import InputError, option
from qmfdesign._dsp.streams import Mode, Streams
from qmfdesign._families.lifting.family import scheme_of


class Mirror(Mode):
    nests = True

    def split(self, samples: Samples, zeros: int = 0) -> list[Samples]:
        bands = [samples[:, ::2].copy(), samples[:, 1::2].copy()]
        if samples.shape[1] > 1:
            for band, coefficients in scheme_of(self.design).steps:
                bands[band] += self._step_sums(bands, band, coefficients)
            for values, gain in zip(bands, self._gains(), strict=True):
                values /= gain
        return bands

    def merge(self, bands: Sequence[Samples]) -> Samples:
        low, high = (band.shape[1] for band in bands)
        if low - high not in (0, 1):
            raise InputError(
                f"mirrored ends give a low band as long as the high one, or one longer; got {low} and {high}"
            )
        if high:
            bands = [values * gain for values, gain in zip(bands, self._gains().tolist(), strict=True)]
            for band, coefficients in reversed(scheme_of(self.design).steps):
                bands[band] -= self._step_sums(bands, band, coefficients)
        samples = np.empty((len(bands[0]), low + high), bands[0].dtype)
        samples[:, ::2], samples[:, 1::2] = bands
        return samples

    def _gains(self) -> Floats:
        """What the steps' own bands are divided by."""
        return scheme_of(self.design).pair.sum(axis=1)

    def _step_sums(self, bands: Sequence[Samples], band: int, coefficients: Floats) -> Samples:
        """What a step adds to its band."""
        count, reach, last = bands[band].shape[1], len(coefficients), bands[0].shape[1] + bands[1].shape[1] - 1
        places = np.arange(band + 1 - 2 * reach, band + 2 * (count + reach) - 2, 2)
        other = bands[1 - band].take((last - np.abs(places % (2 * last) - last)) // 2, axis=1)
        total = np.zeros_like(bands[band])
        for k, value in enumerate(coefficients.tolist()):
            total += value * (other[:, reach - 1 - k :][:, :count] + other[:, reach + k :][:, :count])
        return total


class Lossless(Mirror):
    """Each step is rounded. Both directions round the very same sums, so any coefficients are lossless."""

    integers = True

    def split(self, samples: Samples, zeros: int = 0) -> list[Samples]:
        return [band.astype(np.int64) for band in super().split(_whole_numbers(samples))]

    def merge(self, bands: Sequence[Samples]) -> Samples:
        return super().merge([_whole_numbers(band) for band in bands]).astype(np.int64)

    def _gains(self) -> Floats:
        return np.ones(2)

    def _step_sums(self, bands: Sequence[Samples], band: int, coefficients: Floats) -> Samples:
        total = super()._step_sums(bands, band, coefficients)
        if np.abs(total).max(initial=0) + np.abs(bands[band]).max(initial=0) >= 2**53:
            raise InputError("a lossless band has grown past 53 bits; use smaller samples, or fewer levels")
        return np.floor(total + 0.5)


def _whole_numbers(rows: Samples) -> Floats:
    """Integers as doubles, which hold each of them exactly."""
    if not (np.abs(rows).max(initial=0) < 2**53 and np.array_equal(rows, np.rint(rows))):
        raise InputError(
            f"{option('mode', 'lossless')} takes whole numbers below 2^53; scale and round the samples first"
        )
    return rows.astype(np.float64, copy=False)


class LiftingStreams(Streams):
    modes: ClassVar = {"mirror": Mirror, "lossless": Lossless}

    @property
    def tail(self) -> int:
        return 2 * max(scheme_of(self.design).lags)
