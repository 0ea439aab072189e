"""The cosine bank's filters as a window and a small matrix, which is the form that streams quickly."""

from typing import ClassVar

import numpy as np

from optim._support.types import Floats
from qmfdesign._dsp.fir import Factored, FirMerger, FirSplitter
from qmfdesign._dsp.periodic import Periodic
from qmfdesign._dsp.streams import Streams
from qmfdesign._families.cosine.family import Cosine


class CosineStreams(Streams):
    modes: ClassVar = {"periodic": Periodic}

    def splitter(self, audio_channels: int) -> FirSplitter:
        return FirSplitter(self._factored(self.design.taps, side=1, gain=2), audio_channels)

    def merger(self, audio_channels: int) -> FirMerger:
        gain = 2 * self.design.channels
        return FirMerger(self._factored(self.design.synthesis_taps, side=-1, gain=gain), audio_channels)

    def _factored(self, taps: Floats, side: int, gain: int) -> Factored:
        """One end's filters, which are `gain` times the taps times each of the M cosines.

        Every cosine changes sign from n to n + 2M, and from n to `mirror` - n. So only M or M + 1 columns differ.
        """
        assert isinstance(self.design.bank_family, Cosine)
        cosines, period = self.design.bank_family.cosines(len(taps), side), 2 * self.design.channels
        n, mirror = np.arange(len(taps)), period - cosines.phase
        (turns, phase), (mirror_turns, mirror_phase) = np.divmod(n, period), np.divmod(mirror - n, period)
        negated = np.where(phase <= mirror_phase, turns, mirror_turns + 1) % 2
        distinct, columns = np.unique(np.minimum(phase, mirror_phase), return_inverse=True)
        return Factored(np.where(negated, -taps, taps), columns, gain * cosines.values(period)[:, distinct])
