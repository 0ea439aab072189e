"""A whole signal through an FIR bank, taken as one period, so that T samples need only T / hop frames."""

from typing import Any

import numpy as np

from qmfdesign._core.bank import Samples
from qmfdesign._dsp.framing import Alternation
from qmfdesign._dsp.streams import Mode, streams_of


class Periodic(Mode):
    def split(self, samples: Samples, zeros: int = 0) -> Any:
        """The bands of `samples`, padded with zeros to whole frames."""
        design, hop = self.design, self.design.hop
        splitter, padding = streams_of(design).splitter(len(samples)), -samples.shape[1] % hop
        if start := design.framing.start(hop):
            period = np.pad(samples, ((0, 0), (0, padding))) if padding else samples
            samples, padding = np.roll(period, -start, axis=1), 0
        if length := samples.shape[1]:  # The end of the previous period fills the filters.
            before = np.arange(-len(design.taps) // hop * hop, 0) % (length + padding)
            splitter.split(np.where(before < length, samples[:, before.clip(max=length - 1)], 0))
        return Alternation(design.framing)(splitter.split(samples, padding))

    def merge(self, bands: Any) -> Samples:
        """One period of the signal, from `bands` (bands, rows, frames)."""
        design, (_, rows, frames) = self.design, bands.shape
        merger, bands = streams_of(design).merger(rows), Alternation(design.framing)(bands)
        if not frames:
            return merger.merge(bands)
        merger.merge(bands[:, :, np.arange(-len(design.synthesis_taps) // design.hop, 0) % frames])
        return np.roll(merger.merge(bands), design.framing.start(design.hop) - (design.delay or 0), axis=1)
