"""The QMF bank's filters as one window and a butterfly, which is the form that streams quickly."""

import numpy as np

from qmfdesign._dsp.fir import Factored, FirMerger, FirSplitter
from qmfdesign._dsp.streams import Streams

# The high band's filter is the low band's with its odd taps negated.
_BUTTERFLY = np.array([[1.0, 1.0], [1.0, -1.0]])


class QmfStreams(Streams):
    def splitter(self, audio_channels: int) -> FirSplitter:
        taps = self.design.taps
        return FirSplitter(Factored(taps, np.arange(len(taps)) % 2, _BUTTERFLY), audio_channels)

    def merger(self, audio_channels: int) -> FirMerger:
        taps = self.design.synthesis_taps
        return FirMerger(Factored(taps, np.arange(len(taps)) % 2, _BUTTERFLY * [[2], [-2]]), audio_channels)
