"""The cosine-modulated bank, as a `Family`."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from optim._support.types import Floats, Ints
from qmfdesign._core.bank import FilterBank
from qmfdesign._core.checks import checked_count
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family, Merger, Prototype, Splitter, Verdict
from qmfdesign._core.limits import MAX_COSINE_TAPS
from qmfdesign._core.records import Provenance
from qmfdesign._families.cosine import coding, prototype, streams, windows
from qmfdesign._families.cosine.metrics import CosineMetrics, carrier, with_band_figures
from qmfdesign._families.cosine.modulation import Cosines, cosines, round_trip
from qmfdesign._families.shared.family import Modulated
from qmfdesign._families.shared.metrics import FirMetrics, measure_fir
from qmfdesign._families.shared.residuals import Residuals

_NO_ADDERS = "shared adders are counted for the two-channel QMF alone. Limit the terms instead"
# A search holds the overshoot of this many bands. A higher one is the prototype, and a far image that adds under 0.5%.
_HELD_BANDS, _FAR_IMAGE = 16, 1.005


@dataclass(frozen=True)
class Cosine(Modulated):
    """M bands of equal width, each a cosine times one prototype, which is symmetric unless a `delay` is set."""

    name = "cosine"
    metrics_type = CosineMetrics
    designer = "designer:CosineDesigner"
    arithmetic = "arithmetic:CosineArithmetic"
    layouts = ("padding", "polyphase", "signs", "inner-first", "outer-first")
    longest: ClassVar = MAX_COSINE_TAPS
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
            from qmfdesign._families.cosine.two_ended import TwoEndedCosine

            return TwoEndedCosine.of(channels, delay, kept, analysis_delay)
        return cls(channels=channels, delay=delay)

    @property
    def crossover(self) -> float:
        return 0.5 / self.channels

    def delay_at(self, length: int) -> int:
        return length - 1 if self.delay is None else self.delay

    def cosines(self, length: int, side: int) -> Cosines:
        """The modulation of an analysis prototype of this length, if `side` is 1, or of a synthesis one, if -1."""
        return cosines(self.channels, self.end_delay(length, side), side, self.bands)

    def round_trip(self, length: int) -> Residuals:
        return round_trip(self.channels, self.delay_at(length), length)

    @property
    def copies(self) -> int:
        return 2 if self.delay is None else 1

    def check_length(self, length: int) -> None:
        checked_count("taps", length, self.channels, self.longest)

    def check(self, taps: Floats) -> None:
        shaped = taps.ndim == 1 and self.channels <= len(taps) <= self.longest and self.delay_at(len(taps)) < len(taps)
        if not (shaped and 0 < np.abs(taps).max() < 100 and (self.delay or np.array_equal(taps, taps[::-1]))):
            raise InputError(
                f"a {self.channels}-channel design has {self.channels} to {self.longest} taps, at unit gain. They are "
                "symmetric, unless its delay is less than its length less one"
            )

    def read(self, values: Floats, gain: float | None) -> Prototype:
        return prototype.read(self, values, gain)

    def judge(self, values: Floats) -> Verdict:
        return prototype.judge(self, values)

    @classmethod
    def suggested(cls, values: Floats) -> list[Family]:
        return [cls(channels=count) for count in prototype.likely_channels(values) if 2 <= count <= cls.most_channels]

    @classmethod
    def from_library(cls, name: str) -> tuple[Floats, Provenance, Family] | None:
        if (window := windows.named_window(name)) is None:
            return None
        taps, source = window
        return taps, Provenance(kind="recomputed", source=source), cls(channels=len(taps) // 2, convention="mdct")

    def free(self, taps: Floats) -> Floats:
        return taps[len(taps) // 2 :] if self.delay is None else taps

    def expand(self, free: Floats, length: int) -> Floats:
        return np.concatenate([free[::-1][: length // 2], free]) if self.delay is None else free

    def resized(self, taps: Floats, length: int) -> Floats:
        return self.moved(taps, self.delay_at(len(taps)), length)

    def moved(self, taps: Floats, delay: int, length: int) -> Floats:
        """The taps of a bank with another `delay`, moved to suit this family at `length`."""
        whole, odd = divmod(self.delay_at(length) - delay, 2)
        margin = len(taps) + length
        padded = np.pad(taps, margin)
        if odd:  # Half a sample later.
            padded = np.fft.irfft(np.fft.rfft(padded) * np.exp(-1j * np.pi * np.fft.rfftfreq(len(padded))), len(padded))
        return self.expand(self.free(padded[margin - whole :][:length]), length)

    def measure(self, taps: Floats, synthesis: Floats | None = None) -> FirMetrics:
        trip = self.round_trip(len(taps))
        common = measure_fir(taps, trip.errors(taps), trip.centre, self.crossover, self.stopband_edge)
        return with_band_figures(common, taps, self.channels, self.delay_at(len(taps)), self.bands.side)

    def coding_noise(self, taps: Floats) -> coding.CodingNoise:
        return coding.coding_noise(taps, self.channels, self.delay_at(len(taps)), self.bands.side)

    def passbands(self, length: int) -> list[tuple[Floats, float, float]]:
        """The lower half of the bands, at both ends of the bank: the upper half mirrors them."""
        width, half = np.pi / self.channels, (self.channels + 1) // 2
        lowest = [
            (
                carrier(self.channels, band, self.cosines(length, side).phase, length),
                max(band - 0.25, 0) * width,
                (band + 1.25) * width,
            )
            for band in range(min(half, _HELD_BANDS))
            for side in (1, -1)
        ]
        return lowest if half <= _HELD_BANDS else [*lowest, (np.full(length, _FAR_IMAGE), 0.0, width)]

    def bank(self, taps: Floats, synthesis: Floats | None = None) -> FilterBank:
        return FilterBank(*self.filters(taps, synthesis, np.arange(self.channels)), self.delay_at(len(taps)))

    def filters(self, taps: Floats, synthesis: Floats | None, bands: Ints) -> tuple[Floats, Floats]:
        ends = (taps, 1), (taps if synthesis is None else synthesis, -1)
        first, second = (end * self.cosines(len(end), side).values(len(end), bands) for end, side in ends)
        return 2 * first, 2 * self.channels * second

    def splitter(self, taps: Floats, audio_channels: int) -> Splitter:
        return streams.splitter(taps, self.cosines(len(taps), 1), audio_channels)

    def merger(self, taps: Floats, audio_channels: int) -> Merger:
        return streams.merger(taps, self.cosines(len(taps), -1), audio_channels)
