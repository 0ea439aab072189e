"""Trees of two-channel banks, as streams, built from any splitters and mergers.

Arrays have a row for each audio channel, of floats or of integers. Level 0 runs at the signal's own rate. An octave
tree splits only the low band again, and a uniform one splits both. Either way the bands are in order of frequency.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qmfdesign._core.design import Design
from qmfdesign._core.family import Merger, Mode, Splitter
from qmfdesign._dsp.framing import FramedMerger, FramedSplitter

Samples = NDArray[Any]


class Level(NamedTuple):
    """One level's bank.

    Attributes:
        splitter: Makes a new analysis stream.
        merger: Makes a new synthesis stream.
        delay: That of its round trip, at its own input's rate; None if it depends on frequency.
        tail: How many zeros must follow a signal to bring all of it out.
        phase: That of its framing. The merger's output is that much less late than the delay.
    """

    splitter: Callable[[], Splitter]
    merger: Callable[[], Merger]
    delay: int | None
    tail: int
    phase: int

    def aligned_merger(self) -> "AlignedMerger":
        """A new synthesis stream, in step with the original signal."""
        return AlignedMerger(self.merger(), (self.delay or 0) - self.phase)

    def phase_filters(self, spacing: int) -> list["RoundTrip"]:
        """What its round trip does to a band besides delaying it, at `spacing` times its own rate."""
        return [RoundTrip(self, spacing)] if self.delay is None else []


def level_of(design: Design, audio_channels: int) -> Level:
    """A design's own streams, in floating point."""
    phase = design.framing.phase
    return Level(
        partial(FramedSplitter, design, audio_channels),
        partial(FramedMerger, design, audio_channels),
        design.delay,
        design.bank_family.tail(design.taps) + phase,
        phase,
    )


def tree_delay(delays: Sequence[int | None]) -> int | None:
    """The latency of a tree whose levels have these delays: each level's samples last twice as long as the last's."""
    known = [delay << depth for depth, delay in enumerate(delays) if delay is not None]
    return sum(known) if len(known) == len(delays) else None


def _in_frequency_order(pair: Sequence[Samples], position: int) -> Sequence[Samples]:
    """Decimation mirrors the spectrum of every second band, whose own low half is then the higher in frequency."""
    return pair[::-1] if position % 2 else pair


def split_whole(levels: Sequence[tuple[Design, Mode]], uniform: bool, samples: Samples) -> list[Samples]:
    """The bands of a whole signal, with each level's design in a mode that nests."""
    bands = [samples]
    for depth, (design, mode) in enumerate(levels):
        halves = [mode.split(design, band) for band in bands[: 1 << depth if uniform else 1]]
        bands[: len(halves)] = [half for place, pair in enumerate(halves) for half in _in_frequency_order(pair, place)]
    return bands


def merge_whole(levels: Sequence[tuple[Design, Mode]], uniform: bool, given: Sequence[Samples]) -> Samples:
    """The inverse of `split_whole`."""
    bands = list(given)
    for depth, (design, mode) in reversed(list(enumerate(levels))):
        pairs = [_in_frequency_order(bands[2 * k : 2 * k + 2], k) for k in range(1 << depth if uniform else 1)]
        bands[: 2 * len(pairs)] = [mode.merge(design, pair) for pair in pairs]
    return bands[0]


class TreeSplitter:
    """Analysis through every level."""

    def __init__(self, levels: Sequence[Level], uniform: bool) -> None:
        self._levels = levels
        self._splitters = [
            [level.splitter() for _ in range(1 << depth if uniform else 1)] for depth, level in enumerate(levels)
        ]

    def split(self, samples: Samples, last: bool = False) -> list[Samples]:
        """The band samples that `samples` complete and, if they are the `last`, the tails too."""
        bands = [samples]
        for level, splitters in zip(self._levels, self._splitters, strict=True):
            bands[: len(splitters)] = [
                half
                for position, splitter in enumerate(splitters)
                for half in _in_frequency_order(splitter.split(bands[position], level.tail * last), position)
            ]
        return bands


class AlignedMerger:
    """A merger whose output is in step with the original signal: its first `delay` samples are dropped.

    A negative `delay` puts that many zeros first. Bands may arrive unevenly. Any surplus waits for the others.
    """

    def __init__(self, merger: Merger, delay: int) -> None:
        self._merger, self._delay = merger, delay
        self._surplus: list[Samples] = []

    def merge(self, bands: Sequence[Samples]) -> Samples:
        if self._surplus:
            bands = [np.concatenate(pair, axis=1) for pair in zip(self._surplus, bands, strict=True)]
            self._surplus = []
        if not isinstance(bands, np.ndarray) and len(lengths := {band.shape[1] for band in bands}) > 1:
            self._surplus = [band[:, min(lengths) :].copy() for band in bands]
            bands = [band[:, : min(lengths)] for band in bands]
        out = self._merger.merge(bands)
        skipped = min(self._delay, out.shape[1])
        self._delay -= skipped
        return out[:, skipped:] if skipped >= 0 else np.pad(out, ((0, 0), (-skipped, 0)))


class RoundTrip:
    """A level's round trip T(z), as the filter T(z^spacing): one output for each input."""

    def __init__(self, level: Level, spacing: int) -> None:
        self._streams = [(level.splitter(), AlignedMerger(level.merger(), -level.phase)) for _ in range(spacing)]
        self._early: dict[int, Samples] = {}  # A merger gives two samples at once, one before it is due.
        self._position = 0

    def filter(self, samples: Samples) -> Samples:
        out, spacing = np.empty_like(samples), len(self._streams)
        for first in range(min(spacing, samples.shape[1])):
            phase, own = (self._position + first) % spacing, samples[:, first::spacing]
            splitter, merger = self._streams[phase]
            ready = np.concatenate([self._early.get(phase, own[:, :0]), merger.merge(splitter.split(own))], axis=1)
            out[:, first::spacing], self._early[phase] = ready[:, : own.shape[1]], ready[:, own.shape[1] :].copy()
        self._position += samples.shape[1]
        return out


class TreeMerger:
    """Synthesis through every level, in step with the original signal.

    A level with no fixed delay changes the phase of the band that it splits. In an octave tree the higher bands are
    given the same change, without which their aliasing would not cancel.
    """

    def __init__(self, levels: Sequence[Level], uniform: bool) -> None:
        self._mergers = [
            [level.aligned_merger() for _ in range(1 << depth if uniform else 1)] for depth, level in enumerate(levels)
        ]
        self._equalisers = [
            (-1 - depth, trip)
            for depth in range(0 if uniform else len(levels))
            for gap, deeper in enumerate(levels[depth + 1 :])
            for trip in deeper.phase_filters(1 << gap)
        ]

    def merge(self, given: Sequence[Samples]) -> Samples:
        """The samples that these band samples complete."""
        bands = list(given)
        for band, equaliser in self._equalisers:
            bands[band] = equaliser.filter(bands[band])
        for mergers in reversed(self._mergers):
            bands[: 2 * len(mergers)] = [
                merger.merge(_in_frequency_order(bands[2 * position : 2 * position + 2], position))
                for position, merger in enumerate(mergers)
            ]
        return bands[0]


def aligned_merger(levels: Sequence[Level], uniform: bool) -> Merger:
    """Synthesis in step with the original signal, for a tree or for a lone bank of any number of bands."""
    return TreeMerger(levels, uniform) if len(levels) > 1 else levels[0].aligned_merger()
