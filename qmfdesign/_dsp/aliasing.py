"""The aliasing that is left when a bank's bands have unequal gains, or its two ends differ.

A bank whose slowest band is decimated by P has P impulse responses, one for each position of the impulse. Their mean
is an ordinary filter. All that they differ by is aliasing, so a tone's alias power is the variance of their spectra.
"""

import math
from collections.abc import Sequence

import numpy as np

from optim._support.types import Floats, Ints
from qmfdesign._core.errors import InputError
from qmfdesign._dsp.tree import Level, TreeMerger, TreeSplitter

_MOST_SAMPLES = 1 << 23  # In all the impulse responses together.
_DIED_AWAY = 1e-9
_CANCELLED = 1e-24  # A power that is only floating-point error.
_LEAST_GRID = 1 << 14


def _decibels(power: float) -> float:
    return 10 * math.log10(power) if power > _CANCELLED else -math.inf


def responses_at(
    analysis: Sequence[Level],
    synthesis: Sequence[Level],
    uniform: bool,
    gains: Sequence[float],
    positions: Ints,
    lead: int,
    length: int,
) -> Floats:
    """A row of `length` samples for an impulse at each of the `positions`, which comes back at index `lead` in all."""
    impulses = np.arange(length + positions.max()) == lead + positions[:, None]
    bands = TreeSplitter(analysis, uniform).split(impulses.astype(np.float64), last=True)
    out = TreeMerger(synthesis, uniform).merge([band * gain for band, gain in zip(bands, gains, strict=True)])
    return np.array([row[position : position + length] for position, row in zip(positions, out, strict=True)])


def impulse_responses(
    analysis: Sequence[Level], synthesis: Sequence[Level], uniform: bool, gains: Sequence[float], period: int
) -> Floats:
    """A row for each of the `period` positions, with the impulse at one place in them all.

    The levels' streams have that many audio channels. An IIR bank's responses are followed until they die away.
    """
    span = sum((level.tail + 1) << depth for levels in (analysis, synthesis) for depth, level in enumerate(levels))
    length = 2 * span + period
    while period * length <= _MOST_SAMPLES:
        responses = responses_at(analysis, synthesis, uniform, gains, np.arange(period), span, length)
        if np.abs(responses[:, -span // 2 :]).max() < _DIED_AWAY:
            return responses
        length *= 4
    raise InputError("this bank's response is too long for its aliasing to be measured; use fewer levels or taps")


class AliasMeter:
    """Follows a signal's autocorrelation, from which any bank of responses up to `length` gives its alias power."""

    def __init__(self, audio_channels: int, length: int) -> None:
        self._past = np.zeros((audio_channels, length - 1))
        self._lags = np.zeros(length)

    def add(self, block: Floats) -> None:
        line, kept = np.hstack([self._past, block]), self._past.shape[1]
        size = 1 << line.shape[1].bit_length()
        cross = (np.fft.rfft(line, size) * np.fft.rfft(block, size).conj()).sum(axis=0)
        self._lags += np.fft.irfft(cross, size)[kept::-1]
        self._past = line[:, block.shape[1] :]

    def level_db(self, responses: Floats) -> float:
        """The aliases' energy over the signal's, averaged over where the signal starts. NaN for silence."""
        if not self._lags[0]:
            return math.nan
        count = min(len(self._lags), responses.shape[1])
        products = np.fft.irfft(alias_power(responses, 2 * responses.shape[1]))[:count] * self._lags[:count]
        return _decibels((2 * products.sum() - products[0]) / self._lags[0])


def worst_tone_db(responses: Floats, stopband_edge: float) -> float:
    """A two-channel bank's largest alias, over the tone that made it, for any tone outside the transition band."""
    power = alias_power(responses, max(_LEAST_GRID, 32 * responses.shape[1]))
    w = np.linspace(0, math.pi, len(power))
    return _decibels(float(power[np.maximum(w, math.pi - w) >= stopband_edge].max()))


def alias_power(responses: Floats, size: int) -> Floats:
    """The power of the aliases of tones from 0 to Nyquist, on the grid of an FFT of this size."""
    mean = responses.mean(axis=0)
    return np.asarray(sum(np.abs(np.fft.rfft(row - mean, size)) ** 2 for row in responses)) / len(responses)
