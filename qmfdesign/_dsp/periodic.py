"""A whole signal through an FIR bank, taken as one period, so that T samples need only T / hop frames.

Arrays have a row for each audio channel.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from qmfdesign._core.design import Design
from qmfdesign._core.family import Mode
from qmfdesign._dsp.framing import Alternation, plain_merger, plain_splitter

Samples = NDArray[Any]


def _split(design: Design, samples: Samples) -> Any:
    """The bands of `samples`, padded with zeros to whole frames."""
    splitter, hop = plain_splitter(design, len(samples)), design.hop
    padding = -samples.shape[1] % hop
    if start := design.framing.start(hop):
        period = np.pad(samples, ((0, 0), (0, padding))) if padding else samples
        samples, padding = np.roll(period, -start, axis=1), 0
    if length := samples.shape[1]:  # The end of the previous period fills the filters.
        before = np.arange(-len(design.taps) // hop * hop, 0) % (length + padding)
        splitter.split(np.where(before < length, samples[:, before.clip(max=length - 1)], 0))
    return Alternation(design.framing)(splitter.split(samples, padding))


def _merge(design: Design, bands: Samples) -> Samples:
    """One period of the signal, in step with the original, from `bands` (bands, rows, frames)."""
    _, rows, frames = bands.shape
    merger, bands = plain_merger(design, rows), Alternation(design.framing)(bands)
    if not frames:
        return merger.merge(bands)
    merger.merge(bands[:, :, np.arange(-len(design.synthesis_taps) // design.hop, 0) % frames])
    return np.roll(merger.merge(bands), design.framing.start(design.hop) - (design.delay or 0), axis=1)


PERIODIC = Mode(_split, _merge)
