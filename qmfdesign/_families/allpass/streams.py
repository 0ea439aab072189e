"""An all-pass bank as streams, in its polyphase form. Arrays have a row for each audio channel.

Analysis is ``low, high = (A0(x[2m]) +- A1(x[2m - 1])) / 2``. Synthesis passes each of those through the other branch.
"""

from collections.abc import Sequence

import numpy as np
from scipy.signal import sosfilt

from optim._support.types import Floats
from qmfdesign._dsp.streams import Streams


class _Branch:
    def __init__(self, coefficients: Floats, audio_channels: int) -> None:
        # A branch with no coefficient is a wire.
        self._sections = np.array([[a, 1, 0, 1, a, 0] for a in coefficients] or [[1.0, 0, 0, 1, 0, 0]])
        self._state = np.zeros((len(self._sections), audio_channels, 2))

    def filter(self, samples: Floats) -> Floats:
        if samples.size:
            samples, self._state = sosfilt(self._sections, samples, zi=self._state)
        return samples


class AllpassSplitter:
    def __init__(self, coefficients: Floats, audio_channels: int) -> None:
        self._even, self._odd = _Branch(coefficients[::2], audio_channels), _Branch(coefficients[1::2], audio_channels)
        self._waiting = np.zeros((audio_channels, 1))  # An odd sample, until its partner comes.

    def split(self, samples: Floats, zeros: int = 0) -> tuple[Floats, Floats]:
        samples = np.concatenate([self._waiting, samples, np.zeros((len(samples), zeros))], axis=1)
        paired = samples.shape[1] // 2 * 2
        self._waiting = samples[:, paired:].copy()
        even, odd = self._even.filter(samples[:, 1:paired:2]), self._odd.filter(samples[:, :paired:2])
        return (even + odd) / 2, (even - odd) / 2


class AllpassMerger:
    def __init__(self, coefficients: Floats, audio_channels: int) -> None:
        self._even, self._odd = _Branch(coefficients[::2], audio_channels), _Branch(coefficients[1::2], audio_channels)

    def merge(self, bands: Sequence[Floats]) -> Floats:
        low, high = bands
        out = np.empty((len(low), 2 * low.shape[1]))
        out[:, ::2], out[:, 1::2] = self._even.filter(low - high), self._odd.filter(low + high)
        return out


class AllpassStreams(Streams):
    most_levels = 10  # The streams that equalise the phase double at each level.

    def splitter(self, audio_channels: int) -> AllpassSplitter:
        return AllpassSplitter(self.design.taps, audio_channels)

    def merger(self, audio_channels: int) -> AllpassMerger:
        return AllpassMerger(self.design.taps, audio_channels)
