"""The figures of any FIR bank that nearly reconstructs."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.metrics import ATTENUATION, RIPPLE, SNR, BankMetrics, decibels
from qmfdesign._dsp.spectrum import Spectrum

# An error below this, 290 dB down, is the rounding of the sums that measure it.
NOISE = 3e-15
OVERSHOOT_FIGURE, DC_LEAK_FIGURE = ("overshoot of a band (dB)", "z.2f"), ("DC leak into other bands (dB)", ".1f")


@dataclass(frozen=True)
class FirMetrics(BankMetrics):
    """The figures of a cosine-modulated or a low-delay bank. T_0 is its distortion function, and T_l an alias term.

    Attributes:
        E_r: pi times the mean squared error of the round trip, on white noise of unit power.
        ripple_db: The peak of abs(20 log10 abs(T_0)).
        alias: The peak of the root of the sum of abs(T_l)^2.
        delta_s: The prototype's peak magnitude, from `omega_s` to pi.
        E_s: The prototype's energy over that band.
        omega_s: The stopband edge in radians: the baseline's or the specification's, or else the prototype's own.
        attenuation_db: -20 log10(delta_s).
        peak_db: The prototype's peak gain.
    """

    E_r: float
    ripple_db: float
    alias: float
    delta_s: float
    E_s: float
    omega_s: float
    attenuation_db: float
    peak_db: float

    COMPARED: ClassVar = {
        "E_r": "reconstruction error",
        RIPPLE: "ripple in gain",
        "alias": "peak aliasing",
        "delta_s": "stopband ripple",
        "E_s": "stopband energy",
    }
    FIGURES: ClassVar = {name: BankMetrics.FIGURES[name] for name in (ATTENUATION, SNR)}


def leak_db(low: float, others: float) -> float:
    """The amplitude that a constant gives the other bands, over the low band's. Rounding error counts as none."""
    return decibels(abs(others)) - decibels(abs(low) or NOISE) if abs(others) > 1e-11 else -math.inf


def two_band_leak_db(taps: Floats) -> float:
    """`leak_db`, where the high band's gain at DC is the low band's at Nyquist."""
    return leak_db(float(taps.sum()), float(taps[::2].sum() - taps[1::2].sum()))


def measure_fir(taps: Floats, errors: Floats, centre: int, crossover: float, edge: float | None) -> FirMetrics:
    """The figures of a prototype, given the errors of its bank's round trip.

    Args:
        errors: A row for each phase of the decimator, or one row if all are alike. It is the output for an impulse at
            that phase less the ideal one, at the evenly spaced lags where that can differ from zero.
        centre: The column of the bank's delay.
        crossover, edge: The family's `crossover` and `stopband_edge`.
    """
    errors = np.where(np.abs(errors).max() < NOISE, 0.0, errors)
    mean = errors.mean(axis=0)
    distortion, prototype = Spectrum(mean + np.eye(1, len(mean), centre)[0]), Spectrum(taps)
    ripple_db = max(abs(decibels(distortion.greatest())), abs(decibels(distortion.least()))) / 2 if mean.any() else 0.0
    # By Parseval's theorem over the phases, the alias terms' power is the variance of the phases' spectra. That is the
    # response of one autocorrelation.
    lags = np.fft.irfft(np.square(np.abs(np.fft.rfft(errors - mean, 2 * len(mean)))).mean(axis=0))
    alias = Spectrum(np.fft.fftshift(lags)).greatest() ** 0.25
    edge = prototype.stopband_edge(math.pi * crossover) if edge is None else edge
    delta_s = math.sqrt(prototype.greatest(edge))
    return FirMetrics(
        E_r=math.pi * float(np.square(errors).sum()) / len(errors),
        ripple_db=ripple_db,
        alias=alias if alias > NOISE else 0.0,
        delta_s=delta_s,
        E_s=prototype.energy(edge),
        omega_s=edge,
        attenuation_db=-decibels(delta_s),
        peak_db=decibels(prototype.greatest()) / 2,
    )
