"""The cosine-modulated bank, as a `Family`."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from optim._support.types import Floats, Ints
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.form import Form, Symmetric
from qmfdesign._core.limits import MAX_COSINE_TAPS
from qmfdesign._families.cosine import coding
from qmfdesign._families.cosine.metrics import CosineMetrics, with_band_figures
from qmfdesign._families.cosine.modulation import Cosines, cosines, round_trip
from qmfdesign._families.shared.family import Modulated
from qmfdesign._families.shared.metrics import FirMetrics, measure_fir
from qmfdesign._families.shared.residuals import Residuals
from qmfdesign._families.shared.two_ended import TwoEnded

_NO_ADDERS = "shared adders are counted for the two-channel QMF alone. Limit the terms instead"
# A search holds the overshoot of this many bands. A higher one is the prototype, and a far image that adds under 0.5%.
_HELD_BANDS, _FAR_IMAGE = 16, 1.005


@dataclass(frozen=True)
class Cosine(Modulated):
    """M bands of equal width, each a cosine times one prototype, which is symmetric unless a `delay` is set."""

    name = "cosine"
    metrics_type = CosineMetrics
    reader: ClassVar[str | None] = "reader:CosineReader"
    streams = "streams:CosineStreams"
    designer = "designer:CosineDesigner"
    arithmetic = "arithmetic:CosineArithmetic"
    longest = MAX_COSINE_TAPS
    unsupported: ClassVar = {
        "vanishing_moments": "they are for the orthogonal family",
        "alpha": "Johnston's weighted design is for the two-channel QMF",
        "adders": _NO_ADDERS,
        "fewest_adders": _NO_ADDERS,
    }

    @classmethod
    def configured(
        cls, channels: int | None, delay: int | None, kept: Any = None, analysis_delay: Any = None
    ) -> Family:
        if channels is None:
            raise InputError(f"a cosine bank needs its number of bands; give {option('channels')}")
        if delay is not None and delay < channels - 1:
            raise InputError(
                f"a bank of {channels} channels waits for {channels} samples, so its delay is at least "
                f"{channels - 1}; got {option('delay', delay)}"
            )
        if kept is not None:
            return TwoEndedCosine.of(channels, delay, kept, analysis_delay)
        return cls(channels=channels, delay=delay)

    @property
    def crossover(self) -> float:
        return 0.5 / self.channels

    def cosines(self, length: int, side: int) -> Cosines:
        """The modulation of an analysis prototype of this length, if `side` is 1, or of a synthesis one, if -1."""
        return cosines(self.channels, self.delay_at(length, side), side, self.bands)

    def round_trip(self, length: int) -> Residuals:
        return round_trip(self.channels, self.delay_at(length), length)

    @property
    def form(self) -> Form:
        return Symmetric() if self.delay is None else Form()

    def resized(self, taps: Floats, length: int) -> Floats:
        return self.moved(taps, self.delay_at(len(taps)), length)

    def moved(self, taps: Floats, delay: int, length: int) -> Floats:
        """The taps of a bank with another `delay`, moved to suit this family at `length`."""
        whole, odd = divmod(self.delay_at(length) - delay, 2)
        margin = len(taps) + length
        padded = np.pad(taps, margin)
        if odd:  # Half a sample later.
            padded = np.fft.irfft(np.fft.rfft(padded) * np.exp(-1j * np.pi * np.fft.rfftfreq(len(padded))), len(padded))
        return self.form.expand(self.form.free(padded[margin - whole :][:length]), length)

    def measure(self, taps: Floats, synthesis: Floats | None = None) -> FirMetrics:
        trip = self.round_trip(len(taps))
        common = measure_fir(taps, trip.errors(taps), trip.centre, self.crossover, self.stopband_edge)
        return with_band_figures(common, taps, self.channels, self.delay_at(len(taps)), self.bands.side)

    def coding_noise(self, taps: Floats) -> coding.CodingNoise:
        return coding.coding_noise(taps, self.channels, self.delay_at(len(taps)), self.bands.side)

    def passbands(self, length: int) -> list[tuple[Floats, float, float]]:
        """The lower half of the bands, at both ends of the bank: the upper half mirrors them."""
        width, half = np.pi / self.channels, (self.channels + 1) // 2
        held = np.arange(min(half, _HELD_BANDS))
        lowest = [
            (2 * carrier, max(band - 0.25, 0) * width, (band + 1.25) * width)
            for side in (1, -1)
            for band, carrier in enumerate(self.cosines(length, side).values(length, held))
        ]
        return lowest if half <= _HELD_BANDS else [*lowest, (np.full(length, _FAR_IMAGE), 0.0, width)]

    def filters(self, taps: Floats, synthesis: Floats | None, bands: Ints) -> tuple[Floats, Floats]:
        ends = (taps, 1), (taps if synthesis is None else synthesis, -1)
        first, second = (end * self.cosines(len(end), side).values(len(end), bands) for end, side in ends)
        return 2 * first, 2 * self.channels * second


@dataclass(frozen=True)
class TwoEndedCosine(TwoEnded, Cosine):  # type: ignore[misc]  # It replaces the metrics and the designer.
    """Each end has a prototype of its own, on which its cosines are centred."""
