"""The all-pass two-channel bank, as a `Family`. Its "taps" are its coefficients, in ascending order."""

import math
from dataclasses import dataclass
from typing import ClassVar, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from optim._support.types import Floats, Ints
from qmfdesign._core.checks import checked_count, checked_positive
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family, Found, Merger, Prototype, Splitter, Verdict
from qmfdesign._core.limits import MAX_ALLPASS_COEFFICIENTS
from qmfdesign._core.metrics import BankMetrics
from qmfdesign._families.allpass import response

_WORKING_DB = 45.0  # Of attenuation. One path of a good bank has about 20 alone.
_PHASE = "its gain is exactly flat, and its phase is not linear, so the waveform does not come back"
_EACH_ALONE = "each of its coefficients has its own budget of terms"


@dataclass(frozen=True)
class Allpass(Family):
    """H0, H1 = (A0(z^2) +- z^-1 A1(z^2)) / 2, with F0 = 2 H0 and F1 = -2 H1. `response.py` has the detail."""

    name = "allpass"
    metrics_type = response.AllpassMetrics
    designer = "designer:AllpassDesigner"
    arithmetic = "arithmetic:AllpassArithmetic"
    copies = 1
    length_step = 1
    layouts = ("paths",)
    most_levels = 10  # The streams that equalise the phase double at each level.
    coefficient_name = "coefficients"
    unsupported: ClassVar = {
        **dict.fromkeys(["ripple", "snr", "perfect", "alpha"], _PHASE),
        **dict.fromkeys(["total_terms", "fewest_terms", "adders", "fewest_adders"], _EACH_ALONE),
        "q15": "its coefficients are below 1, so 15 bits are Q15 already",
        "delay": "its group delay follows from its stopband",
        "vanishing_moments": "they are for the orthogonal family",
    }

    def delay_of(self, taps: Floats) -> None:
        return None

    def check_length(self, length: int) -> None:
        checked_count("taps", length, 1, MAX_ALLPASS_COEFFICIENTS)

    def check(self, taps: Floats) -> None:
        shaped = taps.ndim == 1 and 0 < len(taps) <= MAX_ALLPASS_COEFFICIENTS
        if not (shaped and taps[0] >= 0 and taps[-1] < 1 and (np.diff(taps) >= 0).all()):
            raise InputError(
                f"an all-pass bank has 1 to {MAX_ALLPASS_COEFFICIENTS} coefficients, in ascending order from 0, and "
                "below 1 so that it is stable"
            )

    def read(self, values: Floats, gain: float | None) -> Prototype:
        notes, largest = [], float(np.abs(values).max(initial=0))
        if gain is None and 1 < largest < 2**53 and np.array_equal(values, np.rint(values)):
            gain = 2.0 ** int(largest).bit_length()
            notes.append(f"The integers were taken to be over {gain:.0f}; give {option('gain')} if they are not.")
        used, ascending = 1.0 if gain is None else checked_positive("gain", gain), np.sort(values)
        self.check(ascending / used)
        if not np.array_equal(values, ascending):
            notes.append("The coefficients were sorted. In ascending order, they alternate between the two branches.")
        return Prototype(ascending / used, used, None, ascending, tuple(notes))

    def judge(self, values: Floats) -> Verdict:
        """Its round trip is flat whatever the coefficients, and many short lists of fractions give a stopband."""
        coefficients = self.read(values, None).taps
        if response.stopband_peak(coefficients, 0.9 * math.pi) > 0.3:
            raise InputError("these coefficients give no stopband; check that both branches are here, and their scale")
        attenuation = self.measure(coefficients).attenuation_db
        return Verdict(attenuation >= _WORKING_DB, attenuation, is_telling=False)

    @classmethod
    def suggested(cls, values: Floats) -> list[Family]:
        return [cls()] if np.count_nonzero(np.diff(values) <= 0) < 2 else []  # One ascending list, or two.

    def resized(self, taps: Floats, length: int) -> Floats:
        from qmfdesign._families.allpass import elliptic

        return taps if length == len(taps) else elliptic.coefficients(length, self.measure(taps).omega_s)

    def from_integers(self, free: ArrayLike, length: int, bits: int, scale: float) -> Found:
        # An integer is below 2^bits, so every pole is inside the unit circle.
        return super().from_integers(np.sort(np.clip(free, 0, None)), length, bits, scale)

    def measure(self, taps: Floats, synthesis: Floats | None = None) -> response.AllpassMetrics:
        return response.measure(taps, self.stopband_edge)

    def stopband_peak(self, taps: Floats, edge: float, metrics: BankMetrics) -> float:
        return response.stopband_peak(taps, edge)

    def bank(self, taps: Floats, synthesis: Floats | None = None) -> NoReturn:
        raise InputError(f"an all-pass bank is IIR, and has no taps; export it with {option('format', 'sos')}")

    def wavelet_filters(self, taps: Floats) -> NoReturn:
        raise InputError("an all-pass bank is IIR, and PyWavelets takes only FIR filters")

    def filters(self, taps: Floats, synthesis: Floats | None, bands: Ints) -> tuple[Floats, Floats]:
        analysis = response.impulse_responses(taps)
        return analysis[bands], (analysis * [[2], [-2]])[bands]

    def group_delay(self, taps: Floats, w: Floats) -> Floats:
        return response.group_delay(w, taps)

    def sections(self, taps: Floats) -> Floats:
        from qmfdesign._families.allpass.sections import low_pass_sections

        return low_pass_sections(taps)

    def splitter(self, taps: Floats, audio_channels: int) -> Splitter:
        from qmfdesign._families.allpass.streams import AllpassSplitter

        return AllpassSplitter(taps, audio_channels)

    def merger(self, taps: Floats, audio_channels: int) -> Merger:
        from qmfdesign._families.allpass.streams import AllpassMerger

        return AllpassMerger(taps, audio_channels)
