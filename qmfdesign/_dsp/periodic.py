"""A whole signal through an FIR bank, taken as one period, so that T samples need only T / hop frames.

Arrays have a row for each audio channel. `span` is the length of the filters.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qmfdesign._core.family import Merger, Splitter

Samples = NDArray[Any]


def split_periodic(splitter: Splitter, samples: Samples, hop: int, span: int) -> Sequence[Samples]:
    """The bands of `samples`, padded with zeros to whole frames, from a new `splitter`."""
    length = samples.shape[1]
    padding = -length % hop
    if length:  # The end of the previous period fills the filters.
        before = np.arange(-span // hop * hop, 0) % (length + padding)
        splitter.split(np.where(before < length, samples[:, before.clip(max=length - 1)], 0))
    return splitter.split(samples, padding)


def merge_periodic(merger: Merger, bands: Samples, hop: int, span: int, delay: int) -> Samples:
    """One period of the signal, with the `delay` removed, from `bands` (bands, rows, frames) and a new `merger`."""
    frames = bands.shape[2]
    if not frames:
        return merger.merge(bands)
    merger.merge(bands[:, :, np.arange(-span // hop, 0) % frames])
    return np.roll(merger.merge(bands), -delay, axis=1)
