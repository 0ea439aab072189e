"""The figures of an orthogonal bank."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.metrics import ATTENUATION, DC_LEAK, SNR, BankMetrics, decibels
from qmfdesign._dsp.spectrum import Spectrum
from qmfdesign._families.orthogonal.conditions import residuals, vanishing_moments
from qmfdesign._families.shared.metrics import DC_LEAK_FIGURE, two_band_leak_db

# Below this, 160 dB down, a sidelobe is the rounding of the taps.
_NO_SIDELOBE = 1e-8
# A filter with no sidelobe, such as Daubechies's, is given the edge where it is 40 dB down.
_SMOOTH_EDGE_POWER = 1e-4


@dataclass(frozen=True)
class OrthogonalMetrics(BankMetrics):
    """The figures of an orthogonal bank. Its aliasing cancels exactly.

    Attributes:
        E_r: pi times the mean squared error of the round trip. It is rounding error, unless the taps were cut short.
        delta_s: The low-pass filter's peak magnitude, from `omega_s` to pi.
        E_s: Its energy over that band.
        omega_s: The stopband edge in radians: the baseline's or the specification's, or else the filter's own.
        attenuation_db: -20 log10(delta_s).
        ripple_db: The peak of abs(20 log10 T), where T is the round trip's gain. It too is rounding error.
        vanishing_moments: Its zeros at Nyquist.
        dc_leak_db: The level of a constant in the high band, over that in the low. A vanishing moment leaves none.
    """

    E_r: float
    delta_s: float
    E_s: float
    omega_s: float
    attenuation_db: float
    ripple_db: float
    vanishing_moments: int
    dc_leak_db: float

    COMPARED: ClassVar = {"E_s": "stopband energy", "delta_s": "stopband ripple"}
    OBJECTIVE: ClassVar = "E_s"
    HELD: ClassVar = ("vanishing_moments",)
    ADJUSTABLE: ClassVar = HELD
    SPENT: ClassVar = {"vanishing_moments": (1, "{} of the vanishing moments")}
    FIGURES: ClassVar = {name: BankMetrics.FIGURES[name] for name in (ATTENUATION, SNR)} | {
        "vanishing_moments": ("vanishing moments", "d"),
        DC_LEAK: DC_LEAK_FIGURE,
    }


def measure(taps: Floats, edge: float | None) -> OrthogonalMetrics:
    spectrum, lags = Spectrum(taps), residuals(taps)
    if edge is None:
        edge = spectrum.stopband_edge(math.pi / 2)
        if spectrum.greatest(edge) < _NO_SIDELOBE**2:
            w = np.linspace(math.pi / 2, math.pi, 4097)
            edge = float(w[np.argmax(spectrum.power(w) < _SMOOTH_EDGE_POWER)])
    peak = math.sqrt(spectrum.greatest(edge))
    gain = Spectrum(2 * np.correlate(taps, taps, "full")[1::2])  # T has the even lags of the autocorrelation.
    return OrthogonalMetrics(
        E_r=math.pi * float(2 * lags @ lags - lags[0] ** 2),
        delta_s=peak,
        E_s=spectrum.energy(edge),
        omega_s=edge,
        attenuation_db=-decibels(peak),
        ripple_db=max(abs(decibels(power)) for power in (gain.least(), gain.greatest())) / 2,
        vanishing_moments=vanishing_moments(taps),
        dc_leak_db=two_band_leak_db(taps),
    )
