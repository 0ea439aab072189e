"""The all-pass two-channel bank, as a `Family`. Its "taps" are its coefficients, in ascending order."""

from dataclasses import dataclass
from typing import ClassVar, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from optim._support.types import Floats, Ints
from qmfdesign._core.checks import checked_count
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.form import Form, Found
from qmfdesign._core.limits import MAX_ALLPASS_COEFFICIENTS
from qmfdesign._core.metrics import BankMetrics
from qmfdesign._families.allpass import response

_PHASE = "its gain is exactly flat, and its phase is not linear, so the waveform does not come back"
_EACH_ALONE = "each of its coefficients has its own budget of terms"


class Ascending(Form):
    def from_integers(self, free: ArrayLike, length: int, bits: int, scale: float) -> Found:
        # An integer is below 2^bits, so every pole is inside the unit circle.
        return super().from_integers(np.sort(np.clip(free, 0, None)), length, bits, scale)


@dataclass(frozen=True)
class Allpass(Family):
    """H0, H1 = (A0(z^2) +- z^-1 A1(z^2)) / 2, with F0 = 2 H0 and F1 = -2 H1. `response.py` has the detail."""

    name = "allpass"
    metrics_type = response.AllpassMetrics
    designer = "designer:AllpassDesigner"
    arithmetic = "arithmetic:AllpassArithmetic"
    reader = "reader:AllpassReader"
    streams = "streams:AllpassStreams"
    form = Ascending()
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

    def resized(self, taps: Floats, length: int) -> Floats:
        from qmfdesign._families.allpass import elliptic

        return taps if length == len(taps) else elliptic.coefficients(length, self.measure(taps).omega_s)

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
