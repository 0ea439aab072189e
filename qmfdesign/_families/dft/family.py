"""The oversampled DFT bank, as a `Family`."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NoReturn

import numpy as np

from optim._support.types import Floats, Ints
from qmfdesign._core.bank import Filters
from qmfdesign._core.checks import checked_count
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.form import Form
from qmfdesign._core.metrics import BankMetrics
from qmfdesign._families.dft.metrics import ChannelizerMetrics, DftMetrics, measure_bank, measure_channelizer
from qmfdesign._families.dft.shape import Shape, carriers
from qmfdesign._families.shared.family import Modulated

_MOST_TAPS = 131_072
# The round trip has taps^2 / channels products, and this many fit in memory.
_MOST_PRODUCTS = 2**24
_NO_HARDWARE = "its FFT needs multipliers anyway. Limit the bits or the terms instead"


class FullScale(Form):
    def scale_for(self, free: Floats) -> float:
        """The largest tap is brought to the top of the word."""
        return 2.0 ** -math.frexp(np.abs(free).max())[1]


@dataclass(frozen=True)
class Dft(Modulated):
    """K complex bands round the whole circle, each a prototype times a carrier, and each decimated by the hop.

    The analysis prototype has any gain, and the synthesis prototype brings the round trip's to 1.

    Attributes:
        hop: R, the input samples for each frame.
        odd: Whether the bands are centred on 2 pi (k + 1/2) / K, and not on 2 pi k / K.
        analysis_only: Whether it is a `Channelizer`.
    """

    name = "dft"
    metrics_type: ClassVar[type[BankMetrics]] = DftMetrics
    designer = "designer:DftDesigner"
    arithmetic = "arithmetic:DftArithmetic"
    most_channels = 8192
    reader = "reader:DftReader"
    streams = "streams:DftStreams"
    form = FullScale()
    unsupported: ClassVar = {
        "vanishing_moments": "they are for the orthogonal family",
        "alpha": "Johnston's weighted design is for the two-channel QMF",
        "ripple": "the round trip's SNR limits that too",
        "hold_edges": "crosstalk and spill hold the width of its bands",
        **dict.fromkeys(("adders", "fewest_adders", "fewest_terms"), _NO_HARDWARE),
    }

    hop: int = 0
    odd: bool = False
    analysis_only: bool = False

    @classmethod
    def configured(
        cls,
        channels: int | None,
        delay: int | None,
        hop: Any = None,
        odd: Any = False,
        analysis_only: Any = False,
        kept: Any = None,
    ) -> "Dft":
        if channels is None or hop is None:
            raise InputError(
                f"a DFT bank needs {option('channels')}, the size of its FFT, and {option('hop')}, the samples "
                "from one frame to the next"
            )
        channels, hop = checked_count("channels", channels, 3, cls.most_channels), checked_count("hop", hop, 1, 10**9)
        if hop > channels:
            raise InputError(
                f"a hop of {hop} would skip part of the signal with {channels} channels; give {option('hop')} at most "
                f"{channels}. For bands that are changed, {option('hop', max(channels // 4, 1))} is usual"
            )
        if analysis_only:
            return Channelizer(channels=channels, hop=hop, odd=bool(odd), analysis_only=True)
        if delay is not None and delay < hop - 1:
            raise InputError(
                f"a bank with a hop of {hop} waits for {hop} samples, so its delay is at least {hop - 1}; got {delay}. "
                f"For little aliasing, try {option('delay', 4 * hop - 1)} or {option('hop', max((delay + 1) // 4, 1))}"
            )
        family = Dft(channels=channels, delay=delay, hop=hop, odd=bool(odd))
        return family if kept is None else family.keeping(kept)

    def at_length(self, length: int) -> Family:
        """A design always states its delay, since the synthesis cannot tell it from its own length."""
        return self if self.analysis_only else replace(self, delay=self.delay_at(length))

    def size_text(self, length: int) -> str:
        return f"dft, {self.channels} channels, {'odd stacking, ' if self.odd else ''}hop {self.hop}, {length} taps"

    @property
    def decimation(self) -> int:
        return self.hop

    @property
    def band_count(self) -> int:
        return (self.channels + 2 - self.odd) // 2

    @property
    def easings(self) -> list[str]:
        return [*super().easings, f"a smaller {option('hop')}"]

    @property
    def crossover(self) -> float:
        return 1 / self.channels

    @property
    def longest(self) -> int:
        return min(_MOST_TAPS, math.isqrt(_MOST_PRODUCTS * self.channels))

    def shape(self, analysis: int, synthesis: int) -> Shape:
        """The sizes of this bank, with prototypes of these lengths."""
        return Shape(self.channels, self.hop, self.delay_at(analysis), (analysis, synthesis))

    def compared_with(self, baseline: Family, taps: Floats, synthesis: Floats | None) -> tuple[Family, Family]:
        if baseline.name == self.name and baseline.metrics_type is not self.metrics_type:
            raise InputError("a channelizer cannot be set against a bank that has a synthesis")
        return super().compared_with(baseline, taps, synthesis)

    def check_length(self, length: int) -> None:
        if not max(self.hop, 2) <= length <= self.longest:
            raise InputError(
                f"a DFT bank of {self.channels} channels has at most {self.longest} taps, and with a hop of {self.hop} "
                f"at least {max(self.hop, 2)}, or frames would miss samples; got {length} taps. Try {self.channels}"
            )

    def check(self, taps: Floats) -> None:
        self.check_length(len(taps))
        if not (taps.ndim == 1 and 1e-30 < np.abs(taps).max() < 1e30 and abs(taps.sum()) > 1e-3 * np.abs(taps).sum()):
            raise InputError("a DFT bank's prototype is a window or a low-pass filter, but these taps do not pass DC")

    def check_synthesis(self, taps: Floats, synthesis: Floats | None) -> None:
        other = taps if synthesis is None else synthesis
        self.check(other)
        if self.delay_at(len(taps)) > (most := len(taps) + len(other) - 2):
            raise InputError(f"these prototypes give a delay of at most {most}; got {self.delay}")

    def measure(self, taps: Floats, synthesis: Floats | None = None) -> BankMetrics:
        g = taps if synthesis is None else synthesis
        return measure_bank(self.shape(len(taps), len(g)), taps, g, self.stopband_edge)

    def passband_gain(self, taps: Floats) -> float:
        return abs(float(taps.sum()))

    def filters(self, taps: Floats, synthesis: Floats | None, bands: Ints) -> tuple[Filters, Filters]:
        delay, ends = self.delay_at(len(taps)), self.low_pass(taps, synthesis)
        h, g = (end * carriers(self.channels, self.odd, delay, bands[:, None], np.arange(len(end))) for end in ends)
        return h, g


NO_SYNTHESIS = "a channelizer has no synthesis"


@dataclass(frozen=True)
class Channelizer(Dft):
    """The analysis half of a DFT bank. Its `delay` is the prototype's length less one, twice that of a band."""

    metrics_type = ChannelizerMetrics
    designer = "channelizer:ChannelizerDesigner"
    reader = "reader:ChannelizerReader"
    panels = "magnitude", "prototype", "taps"
    unsupported: ClassVar = {name: reason for name, reason in Dft.unsupported.items() if name != "ripple"} | {
        **dict.fromkeys(("delay", "snr", "perfect", "alias"), NO_SYNTHESIS)
    }

    def size_text(self, length: int) -> str:
        return f"{super().size_text(length)}, analysis only"

    def keeping(self, end: object) -> NoReturn:
        raise InputError(f"{option('keep')} does not apply: {NO_SYNTHESIS}")

    def measure(self, taps: Floats, synthesis: Floats | None = None) -> BankMetrics:
        return measure_channelizer(self.channels, self.hop, taps, self.stopband_edge)
