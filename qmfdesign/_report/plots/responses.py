"""What the panels draw: the responses of a bank or a tree, and of its round trip, on one even grid from 0 to pi."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.design import Design, prototypes
from qmfdesign._core.errors import InputError, option
from qmfdesign._dsp.aliasing import alias_power, responses_at
from qmfdesign._dsp.spectrum import Spectra
from qmfdesign._dsp.tree import level_of, tree_delay

# An error this far down, 240 dB, is the rounding of the arithmetic.
EXACT = 1e-12
# A bank with more bands than the first number has only the second drawn, since the rest are alike.
_MOST_BANDS, _FIRST_BANDS = 32, 16
_LARGEST_GRID = 1 << 20
# Past this many samples in all, the round trip is found for evenly spaced phases of the decimator, and not for each.
_MOST_SAMPLES, _FEWEST_PHASES = 1 << 21, 16


def decibels(values: Floats | Spectra) -> Floats:
    return 20 * np.log10(np.maximum(np.abs(values), 1e-20))


class Responses:
    """A design's responses, as a tree of `levels`, octave or `uniform`. Each is computed when it is first drawn.

    Attributes:
        w: The frequencies, in radians.
        band_count: How many bands a real signal has.
        low_pass: The impulse responses from which analysis and synthesis are made.
    """

    def __init__(self, design: Design, levels: int, uniform: bool) -> None:
        self._design, self._levels, self._uniform = design, levels, uniform
        family = design.bank_family
        self.band_count = family.band_count**levels if uniform or levels == 1 else levels + 1
        self.low_pass = family.low_pass(*prototypes(design))
        self._gain = family.passband_gain(design.taps)
        self._span = sum(map(len, self.low_pass)) * (2**levels - 1)
        # At least 16 points across a lobe of one filter.
        self._size = min(1 << max(math.ceil(math.log2(8 * self._span)), 12), _LARGEST_GRID)
        self.w = np.linspace(0, np.pi, self._size // 2 + 1)

    @cached_property
    def bands(self) -> Spectra:
        """A row for each band's analysis filter, lowest first, or for the first few of many."""
        family = self._design.bank_family
        count = family.band_count if family.band_count <= _MOST_BANDS else _FIRST_BANDS
        own = np.fft.fft(family.filters(*prototypes(self._design), np.arange(count))[0], self._size) / self._gain
        points = np.arange(len(self.w))
        bands = list(own[:, points])
        for depth in range(1, self._levels):
            halves, split = own[:, (points << depth) % self._size], len(bands) if self._uniform else 1
            # Decimation mirrors every second band, whose own low half is then the higher in frequency.
            bands[:split] = [half for k in range(split) for half in bands[k] * halves[:: -1 if k % 2 else 1]]
        return np.array(bands)

    @cached_property
    def prototypes(self) -> Spectra:
        """A row for the analysis prototype and, if it is another, one for synthesis at the same gain."""
        first, second = self.low_pass
        shown = [first] if self._design.synthesis is None else [first, second * first.sum() / second.sum()]
        return np.array([np.fft.rfft(taps, self._size) for taps in shown]) / self._gain

    @cached_property
    def round_trip(self) -> tuple[Spectra, Floats]:
        """The bank's response T_0, and its aliasing: the root of the sum of abs(T_l)^2, over the alias terms."""
        return self.under([1.0])

    def under(self, gains: Sequence[float]) -> tuple[Spectra, Floats]:
        """The `round_trip` when each of these factors scales an equal share of the bands."""
        if len(gains) > self.band_count:
            raise InputError(f"{option('gains')} has {len(gains)} numbers, and this bank has {self.band_count} bands")
        factors = [gains[band * len(gains) // self.band_count] for band in range(self.band_count)]
        period, length = self._design.hop**self._levels, min(self._span, self._size)
        count = min(period, max(_MOST_SAMPLES // length, _FEWEST_PHASES))
        levels = [level_of(self._design, count)] * self._levels
        lead = tree_delay([level.delay for level in levels]) or 0
        outputs = responses_at(levels, levels, self._uniform, factors, np.arange(count) * period // count, lead, length)
        return np.fft.rfft(outputs.mean(axis=0), self._size), np.sqrt(alias_power(outputs, self._size))

    def group_delay(self, response: Spectra) -> Floats:
        """In samples. It is rounded, so that a constant delay is drawn as one."""
        return np.round(-np.gradient(np.unwrap(np.angle(response)), self.w[1]), 6)
