"""The coding gain of a cosine bank, on a first-order Markov source.

It is by how much less noise the bank's bands can be quantised than the signal itself, at the same high rate and with
the bits shared out best. Its inverse, the coding noise, is the geometric mean over the bands of their variance times
their synthesis filter's energy (Katto and Yasuda 1991), which holds for a low delay too.
"""

import math
from typing import NamedTuple

import numpy as np

from optim._support.types import Floats

# That of neighbouring samples: the usual model of audio and images, for which no bank exceeds 10.11 dB.
CORRELATION = 0.95


class CodingNoise(NamedTuple):
    """The noise, its gradient in the taps, and the first row of a Toeplitz model of half its Hessian."""

    value: float
    gradient: Floats
    kernel: Floats


def coding_noise(taps: Floats, channels: int, delay: int, side: int) -> CodingNoise:
    """For a bank at its best gain. `side` is its convention's."""
    variance, slope, kernel = _mean_log_power(taps, channels, side * channels - delay, CORRELATION)
    energy, energy_slope, _ = _mean_log_power(taps, channels, -side * channels - delay, 0.0)
    mirrored = np.pad(taps[delay::-1], (0, len(taps) - 1 - delay))
    gain = float(2 * taps @ mirrored) or 1e-150  # The round trip's, over M.
    value = math.exp(min(variance + energy - 2 * math.log(abs(gain)), 700))
    # The prototype's energy hardly changes, so only the part of the spectrum above its floor bends the noise.
    kernel[0] -= np.fft.hfft(kernel).min()
    return CodingNoise(value, value * (slope + energy_slope - 8 * mirrored / gain), value * kernel)


def _mean_log_power(taps: Floats, channels: int, phase: int, correlation: float) -> tuple[float, Floats, Floats]:
    """The mean over the bands of the logarithm of their power; its gradient; and its weight on each lag of the taps.

    Band k's filter is 2 p[n] cos(w (n + phase/2)), with w = pi (k + 1/2) / M. Its power is the sum over a and b of
    2 p[a] p[b] correlation^abs(a - b) (cos(w (a - b)) + cos(w (a + b + phase))), and both cosines have a period of 4M.
    """
    length, period = len(taps), 4 * channels
    decay = correlation ** np.arange(length)
    decay = decay[decay > 1e-16]
    by_difference, by_sum = np.zeros(length), np.zeros(2 * length)
    for lag, weight in enumerate(decay):
        products = (4 if lag else 2) * weight * taps[lag:] * taps[: length - lag]
        by_difference[lag] = products.sum()
        by_sum[lag : 2 * length - lag : 2] += products
    differences, sums = np.arange(length) % period, (np.arange(2 * length) + phase) % period
    folded = np.bincount(differences, by_difference, period) + np.bincount(sums, by_sum, period)
    powers = np.fft.rfft(folded)[1::2].real.clip(1e-300)

    spectrum = np.zeros(period // 2 + 1)
    spectrum[1::2] = 1 / powers
    weights = 4 * np.fft.irfft(spectrum)  # Twice the mean over the bands of cos(w t) / power.
    kernel, of_sum = weights[differences] * np.pad(decay, (0, length - len(decay))), weights[sums]
    gradient = np.zeros(length)
    for lag, weight in enumerate(decay):
        pairs = (2 if lag else 1) * (kernel[lag] + weight * of_sum[lag : 2 * length - lag : 2])
        gradient[lag:] += pairs * taps[: length - lag]
        gradient[: length - lag] += pairs * taps[lag:]
    return float(np.log(powers).mean()), gradient, kernel
