"""`TwoEnded`: a QMF or cosine bank with a prototype for each end, one of which was designed to suit the other."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.checks import checked_count
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.form import Form
from qmfdesign._core.metrics import ATTENUATION, RIPPLE, SNR, BankMetrics
from qmfdesign._core.reader import Reader, Verdict
from qmfdesign._dsp.spectrum import Spectrum
from qmfdesign._families.shared.family import FirFamily, Modulated
from qmfdesign._families.shared.metrics import FirMetrics, measure_fir
from qmfdesign._families.shared.residuals import Residuals

# The search factors a dense matrix with a column for each tap, and the figures need a row for each channel.
LONGEST, MOST_CHANNELS = 2048, 256
_ONE_BUDGET = "with one end kept, limit the terms in each tap or in all"


@dataclass(frozen=True)
class TwoEndedMetrics(FirMetrics):
    """`FirMetrics` of a QMF or cosine bank with one end kept. The prototype that they speak of is the other end's."""

    COMPARED: ClassVar = {"E_r": "reconstruction error", "delta_s": "stopband ripple", "E_s": "stopband energy"}
    SPENT: ClassVar = {RIPPLE: (-1, "{:.2g} dB more ripple")}
    FIGURES: ClassVar = {
        ATTENUATION: ("designed end's attenuation (dB)", ".2f"),
        RIPPLE: BankMetrics.FIGURES[RIPPLE],
        "alias": ("peak aliasing", ".3g"),
        SNR: BankMetrics.FIGURES[SNR],
    }


@dataclass(frozen=True)
class TwoEnded(FirFamily):
    """A family mixes this in, before its own class, and supplies `filters` and its streams. Every tap is free.

    Attributes:
        delay: The round trip's delay, which is always set.
        analysis_delay: Twice the tap on which the analysis filters are centred.
    """

    metrics_type: ClassVar[type[BankMetrics]] = TwoEndedMetrics
    designer: ClassVar[str | None] = ".shared.keeping:KeepingDesigner"
    reader: ClassVar[str | None] = ".shared.two_ended:OneEndReader"
    form = Form()
    longest = LONGEST
    panels = Modulated.panels
    unsupported: ClassVar = dict.fromkeys(["fewest_terms", "adders", "fewest_adders"], _ONE_BUDGET)

    delay: int = 1
    analysis_delay: int = 1

    @classmethod
    def of(cls, channels: int, delay: Any, kept: Any, analysis_delay: Any) -> Family:
        """The family with these settings, checked."""
        if channels > MOST_CHANNELS:
            raise InputError(f"{option('keep')} is for up to {MOST_CHANNELS} channels; this bank has {channels}")
        delay = checked_count("delay", delay, max(channels - 1, 1), 4 * LONGEST)
        centre = checked_count("analysis_delay", analysis_delay, 0, 2 * delay)
        return cls(channels=channels, delay=delay, analysis_delay=centre).keeping(kept)

    def delay_at(self, length: int, side: int = 0) -> int:
        return self.delay + side * (self.analysis_delay - self.delay)

    def at_length(self, length: int) -> Family:
        return self

    def compared_with(self, baseline: Family, taps: Floats, synthesis: Floats | None) -> tuple[Family, Family]:
        if (baseline.name, baseline.channels) == (self.name, self.channels):
            delay, edge = baseline.delay_of(taps) or 0, self.stopband_edge or baseline.measure(taps, synthesis).omega_s
            centre = baseline.analysis_delay if isinstance(baseline, TwoEnded) else delay
            alike = replace(self, delay=delay, analysis_delay=centre, stopband_edge=edge)
            baseline = alike.following(baseline.convention)
        return Family.compared_with(self, baseline, taps, synthesis)

    def check(self, taps: Floats) -> None:
        Family.check(self, taps)

    def check_synthesis(self, taps: Floats, synthesis: Floats | None) -> None:
        self.check(taps if synthesis is None else synthesis)
        if self.delay > len(taps) + len(taps if synthesis is None else synthesis) - 2:
            raise InputError(f"these prototypes are too short for a delay of {self.delay}")

    def resized(self, taps: Floats, length: int) -> Floats:
        return Family.resized(self, taps, length)

    def residuals(self, lengths: tuple[int, int]) -> Residuals:
        """The round trip's errors, for the taps of analysis followed by those of synthesis."""
        return _round_trip(replace(self, stopband_edge=None), lengths)

    def measure(self, taps: Floats, synthesis: Floats | None = None) -> Any:
        synthesis = taps if synthesis is None else synthesis
        errors = self.residuals((len(taps), len(synthesis))).errors(np.append(taps, synthesis))
        designed = synthesis if self.kept == "analysis" else taps
        return TwoEndedMetrics(**vars(measure_fir(designed, errors, self.delay, self.crossover, self.stopband_edge)))

    def stopband_peak(self, taps: Floats, edge: float, metrics: BankMetrics) -> float:
        return max(metrics.delta_s, math.sqrt(Spectrum(taps).greatest(edge)))


class OneEndReader(Reader[TwoEnded]):
    """One end alone shows neither its gain nor whether the bank works."""

    def judge(self, values: Floats) -> Verdict:
        raise InputError(
            "this is one end of a bank that has two prototypes; give the saved design, or an export as npz"
        )


@lru_cache(maxsize=4)
def _round_trip(family: TwoEnded, lengths: tuple[int, int]) -> Residuals:
    """Taps a and b of the two ends meet at lag a + b, with the sum over the bands of their modulations' product."""
    hop, span = family.decimation, sum(lengths) - 1
    first, second = family.filters(np.ones(lengths[0]), np.ones(lengths[1]), np.arange(hop))
    weights = np.rint(first.T @ second)  # They are whole numbers, and most are zero.
    a, b = np.nonzero(weights)
    return Residuals((hop, span), family.delay, a % hop * span + a + b, a, lengths[0] + b, weights[a, b])
