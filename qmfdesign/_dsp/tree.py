"""Trees of two-channel banks, built from any splitters and mergers. A lone bank of any size is a tree of one level.

Arrays have a row for each audio channel, of floats or of integers. Level 0 runs at the signal's own rate. An octave
tree splits only the low band again, and a uniform one splits both. Either way the bands are in order of frequency.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from qmfdesign._core.bank import Samples
from qmfdesign._core.design import Design
from qmfdesign._dsp.framing import FramedMerger, FramedSplitter
from qmfdesign._dsp.streams import Merger, Mode, Splitter, streams_of


class Level(NamedTuple):
    """One level's bank.

    Attributes:
        splitter: Makes a new analysis stream.
        merger: Makes a new synthesis stream.
        delay: That of its round trip, at its own input's rate; None if it depends on frequency.
        tail: How many zeros must follow a signal to bring all of it out.
        phase: That of its framing. The merger's output is that much less late than the delay.
        is_whole: Whether it takes a whole signal at once, so that its merger needs no aligning.
    """

    splitter: Callable[[], Splitter]
    merger: Callable[[], Merger]
    delay: int | None
    tail: int
    phase: int
    is_whole: bool = False

    def aligned_merger(self) -> Merger:
        """A new synthesis stream, in step with the original signal."""
        return self.merger() if self.is_whole else AlignedMerger(self.merger(), (self.delay or 0) - self.phase)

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
        streams_of(design).tail + phase,
        phase,
    )


def whole_level(mode: Mode) -> Level:
    return Level(lambda: mode, lambda: mode, delay=0, tail=0, phase=0, is_whole=True)


def tree_delay(delays: Sequence[int | None]) -> int | None:
    """The latency of a tree whose levels have these delays: each level's samples last twice as long as the last's."""
    known = [delay << depth for depth, delay in enumerate(delays) if delay is not None]
    return sum(known) if len(known) == len(delays) else None


def _in_frequency_order(pair: Sequence[Samples], position: int) -> Sequence[Samples]:
    """Decimation mirrors the spectrum of every second band, whose own low half is then the higher in frequency."""
    return pair[::-1] if position % 2 else pair


class TreeSplitter:
    """Analysis through every level."""

    def __init__(self, levels: Sequence[Level], uniform: bool) -> None:
        self._levels = levels
        self._splitters = [
            [level.splitter() for _ in range(1 << depth if uniform else 1)] for depth, level in enumerate(levels)
        ]

    def split(self, samples: Samples, last: bool = False) -> Sequence[Samples]:
        """The band samples that `samples` complete and, if they are the `last`, the tails too."""
        tails = [level.tail if last else 0 for level in self._levels]
        bands = self._splitters[0][0].split(samples, tails[0])
        for tail, splitters in zip(tails[1:], self._splitters[1:], strict=True):
            halves = [
                half
                for position, splitter in enumerate(splitters)
                for half in _in_frequency_order(splitter.split(bands[position], tail), position)
            ]
            bands = [*halves, *bands[len(splitters) :]]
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

    def merge(self, bands: Sequence[Samples]) -> Samples:
        """The samples that these band samples complete."""
        for band, equaliser in self._equalisers:
            bands = list(bands)
            bands[band] = equaliser.filter(bands[band])
        for mergers in reversed(self._mergers[1:]):
            merged = [
                merger.merge(_in_frequency_order(bands[2 * position : 2 * position + 2], position))
                for position, merger in enumerate(mergers)
            ]
            bands = [*merged, *bands[2 * len(mergers) :]]
        return self._mergers[0][0].merge(bands)
