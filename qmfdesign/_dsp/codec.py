"""What a codec does to a band between analysis and synthesis: it quantises it, and may change its gain."""

import numpy as np

from qmfdesign._core.bank import Samples

BLOCK = 16  # Band samples that share a scale factor, as in Bluetooth's SBC.


class BandCoder:
    """One band's stream. Each block is scaled by its own peak, and rounded to the middle of one of 2^bits steps.

    Args:
        bits: For each sample. 0 drops the band, and None leaves it unquantised.
        gain: A factor on the band.
        level: A further factor, from the scale of the analysis bank's words to that of the synthesis bank's.
    """

    def __init__(self, bits: int | None, gain: float, level: float = 1.0) -> None:
        self._bits, self._gain, self._level = bits, 0.0 if bits == 0 else gain, level
        self._waiting: list[Samples] = []
        self._energy = self._correlation = 0.0

    @property
    def linear_gain(self) -> float:
        """The gain, times that of the quantiser so far: the factor on its input that best fits its output."""
        return self._gain * (self._correlation / self._energy if self._energy else 1.0)

    def code(self, band: Samples, last: bool) -> Samples:
        """The decoded samples, of the band's type. An unfinished block waits, unless it is the `last`."""
        decoded = (self._quantised(band, self._bits, last) if self._bits else band) * (self._gain * self._level)
        return (np.rint(decoded) if band.dtype.kind == "i" else decoded).astype(band.dtype)

    def _quantised(self, band: Samples, bits: int, last: bool) -> Samples:
        given = np.hstack([*self._waiting, band]).astype(np.float64)
        count = given.shape[1] if last else given.shape[1] // BLOCK * BLOCK
        self._waiting, given = [given[:, count:]], given[:, :count]
        blocks = np.pad(given, ((0, 0), (0, -count % BLOCK))).reshape(-1, BLOCK)
        half = 2.0 ** (bits - 1)
        step = np.abs(blocks).max(axis=1, keepdims=True) / half
        codes = np.floor(blocks / np.where(step > 0, step, 1)).clip(-half, half - 1)
        decoded: Samples = ((codes + 0.5) * step).reshape(len(given), -1)[:, :count]
        self._energy += float(np.square(given).sum())
        self._correlation += float((given * decoded).sum())
        return decoded
