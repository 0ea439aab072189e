"""The cosine bank's filters as a window and a small matrix, which is the form that streams quickly."""

import numpy as np

from optim._support.types import Floats
from qmfdesign._dsp.streams import Factored, FirMerger, FirSplitter
from qmfdesign._families.cosine.modulation import Cosines


def splitter(taps: Floats, cosines: Cosines, audio_channels: int) -> FirSplitter:
    carriers = 2 * cosines.values(2 * len(cosines.signs))
    return FirSplitter(factored(taps, carriers, 2 * len(carriers) - cosines.phase), audio_channels)


def merger(taps: Floats, cosines: Cosines, audio_channels: int) -> FirMerger:
    carriers = 2 * len(cosines.signs) * cosines.values(2 * len(cosines.signs))
    return FirMerger(factored(taps, carriers, 2 * len(carriers) - cosines.phase), audio_channels)


def factored(taps: Floats, carriers: Floats, mirror: int) -> Factored:
    """The filters ``taps * carriers``, given the first 2M samples of each of the M cosines.

    Every cosine changes sign from n to n + 2M, and from n to `mirror` - n. So only M or M + 1 columns differ.
    """
    n, period = np.arange(len(taps)), carriers.shape[1]
    (turns, phase), (mirror_turns, mirror_phase) = np.divmod(n, period), np.divmod(mirror - n, period)
    negated = np.where(phase <= mirror_phase, turns, mirror_turns + 1) % 2
    distinct, columns = np.unique(np.minimum(phase, mirror_phase), return_inverse=True)
    return Factored(np.where(negated, -taps, taps), columns, carriers[:, distinct])
