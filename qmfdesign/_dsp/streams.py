"""`Streams`: how a family splits and rebuilds signals in floating point.

Arrays have a row for each audio channel, and time along it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Protocol

from qmfdesign._core.bank import Samples
from qmfdesign._core.design import Design
from qmfdesign._dsp.fir import FirMerger, FirSplitter, direct


class Splitter(Protocol):
    """One level of analysis, as a stream."""

    def split(self, samples: Samples, zeros: int = 0) -> Sequence[Samples]:
        """The next samples of each band, lowest first, for `samples` followed by some `zeros`."""


class Merger(Protocol):
    """One level of synthesis, as a stream, at unit round-trip gain."""

    def merge(self, bands: Sequence[Samples]) -> Samples:
        """The next output samples, a hop for each frame of the equally long bands. They may be one array."""


@dataclass(frozen=True)
class Mode(Splitter, Merger):
    """A way to split a whole signal that leaves no tails and takes no `zeros`, and to merge it in step again.

    Attributes:
        nests: Whether it can run each level of a tree.
        integers: Whether it takes and gives integers.
    """

    nests: ClassVar[bool] = False
    integers: ClassVar[bool] = False

    design: Design


@dataclass(frozen=True)
class Streams:
    """One design's streams, which keep samples 0, hop, 2 hop... This base is the direct form of its FIR filters.

    Attributes:
        modes: Each `Mode` that it has, by name and the default first. Every family also has "full".
        sample_kinds: The kinds of NumPy type that its signals and bands may have.
        most_levels: How deep an octave tree of it may be.
    """

    modes: ClassVar[dict[str, type[Mode]]] = {}
    sample_kinds: ClassVar[str] = "fiub"
    most_levels: ClassVar[int] = 32

    design: Design

    @property
    def tail(self) -> int:
        """How many zeros must follow a signal to bring all of it through the analysis filters, and back out."""
        return max(len(self.design.taps) - 1, self.design.delay or 0)

    def splitter(self, audio_channels: int) -> Splitter:
        """A new analysis stream."""
        return FirSplitter(direct(self.design.bank().analysis), audio_channels)

    def merger(self, audio_channels: int) -> Merger:
        """A new synthesis stream."""
        return FirMerger(direct(self.design.bank().synthesis), audio_channels)


def streams_of(design: Design) -> Streams:
    family = design.bank_family
    return (Streams if family.streams is None else family.part(family.streams))(design)
