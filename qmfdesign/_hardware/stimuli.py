"""Built-in test signals, as integers that fill a word."""

import numpy as np

from optim._support.types import Ints
from qmfdesign._core.design import Design
from qmfdesign._dsp.framing import FramedSplitter
from qmfdesign._hardware.arithmetic import arithmetic_of
from qmfdesign._hardware.words import word_range

SIGNALS = ("noise", "sine", "chirp", "impulse", "worst-case")
_RINGING_FRAMES = 2048  # How much of an IIR filter's impulse response the worst case matches.


def stimulus(name: str, design: Design, bits: int, count: int) -> Ints:
    """Noise is white, with its peaks at a quarter of full scale. The others reach full scale."""
    least, most = word_range(bits)
    n = np.arange(count)
    if name == "noise":
        return np.random.default_rng(0).integers(least // 4, most // 4 + 1, count)
    if name == "impulse":
        return np.where(n == 0, most, 0)
    if name == "worst-case":
        return np.roll(np.resize(np.where(_worst_signs(design), most, least), count), 1 + design.framing.phase)
    phase = 0.1 * np.pi * n * 2**0.5 if name == "sine" else np.pi * n**2 / (2 * count)
    return np.rint(most * np.sin(phase)).astype(np.int64)


def _worst_signs(design: Design) -> Ints:
    """The signs of each band's impulse response in turn, last tap first, and in each polarity."""
    size = design.hop
    if arithmetic_of(design).biquads():
        # Frame m + 1 of an impulse at sample phase + k + 1 is tap Mm + M - 1 - k.
        start = design.framing.phase + 1
        bands = FramedSplitter(design, size).split(np.eye(size, _RINGING_FRAMES * size + start, start))
        signs = np.array([band[:, :0:-1].T.ravel() > 0 for band in bands])
    else:
        filters = design.bank().analysis
        signs = np.pad(filters, ((0, 0), (0, -filters.shape[1] % size)))[:, ::-1] > 0
    return np.hstack([signs, ~signs])
