"""The figures of a lifting bank. The functions take a `Scheme.pair`, of one bank or of many."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.fixed import recognise
from qmfdesign._core.metrics import ATTENUATION, CODING_NOISE, OVERSHOOT, SNR, BankMetrics, decibels
from qmfdesign._dsp.spectrum import Spectrum
from qmfdesign._families.lifting.steps import HIGH, LOW, Scheme, at_unit_gain, mirrored
from qmfdesign._families.shared.metrics import OVERSHOOT_FIGURE

USUAL_EDGE = 0.75  # A wavelet has no sidelobe to take an edge from.
_CORRELATION, _LEVELS = 0.95, 5
_VANISHED = 1e-9  # A smaller moment is the rounding of a published table.


@dataclass(frozen=True)
class LiftingMetrics(BankMetrics):
    """The figures of a lifting bank, which reconstructs exactly. docs/reference/metrics.md defines each of them."""

    coding_gain_db: float
    coding_noise: float
    leak: float
    vanishing_moments: int
    dual_moments: int
    delta_s: float
    omega_s: float
    attenuation_db: float
    overshoot_db: float
    adders: int
    multipliers: int
    growth_bits: int

    E_r: ClassVar = 0.0
    COMPARED: ClassVar = {
        CODING_NOISE: "quantisation noise",
        "leak": "leak at DC",
        "delta_s": "stopband ripple",
        "adders": "count of adders",
    }
    OBJECTIVE: ClassVar = CODING_NOISE
    UNBOUNDED: ClassVar = ("adders",)
    TRADED: ClassVar = ("delta_s",)
    HELD: ClassVar = ("vanishing_moments", "growth_bits")
    ADJUSTABLE: ClassVar = (*HELD, OVERSHOOT)
    SPENT: ClassVar = {
        "vanishing_moments": (1, "{} of the vanishing moments"),
        "dual_moments": (1, "{} of the dual moments"),
        "growth_bits": (-1, "a band word that is longer by {} bit"),
        OVERSHOOT: (-1, "{:.2f} dB more overshoot"),
    }
    FIGURES: ClassVar = {name: BankMetrics.FIGURES[name] for name in (ATTENUATION, SNR)} | {
        "coding_gain_db": ("coding gain, 5 levels (dB)", ".4f"),
        "vanishing_moments": ("vanishing moments", "d"),
        "dual_moments": ("dual moments, of the low band", "d"),
        "multipliers": ("multipliers", "d"),
        "growth_bits": ("growth in word length (bits)", "d"),
        OVERSHOOT: OVERSHOOT_FIGURE,
    }


def amplitudes(filters: Floats, w: Floats) -> Floats:
    """The real responses of centred, symmetric filters, along the last axis."""
    lags = np.arange(filters.shape[-1] // 2 + 1)
    table = np.cos(np.outer(lags, w)) * np.where(lags, 2, 1)[:, None]
    return (filters[..., lags[-1] :].reshape(-1, len(lags)) @ table).reshape(*filters.shape[:-1], len(w))


def coding_noise(pair: Floats) -> Floats:
    """The geometric mean, over an octave tree's bands, of their variance times their synthesis filter's energy.

    Each level folds the spectra as decimation does. The grid is fine enough for the deepest band's autocorrelation.
    """
    size = 2**_LEVELS * (pair.shape[-1] // 2 + 7)
    w = (np.arange(size) + 0.5) * math.pi / size
    source = (1 - _CORRELATION**2) / (1 - 2 * _CORRELATION * np.cos(w) + _CORRELATION**2)
    spectra, logarithm = np.array([source, np.ones(size)]), np.zeros(pair.shape[:-2])
    for level in range(1, _LEVELS + 1):
        power, size = amplitudes(pair, w) ** 2, size // 2
        logarithm += np.log((spectra * power[..., ::-1, ::-1]).mean(axis=-1)).sum(axis=-1) / 2**level
        low = spectra * power
        spectra, w = (low[..., :size] + low[..., : size - 1 : -1]) / 2, 2 * w[:size]
    return np.exp(logarithm + np.log(spectra.mean(axis=-1)).sum(axis=-1) / 2**_LEVELS)


def moments(filters: Floats, count: int) -> Floats:
    """The first `count` moments of even order at Nyquist, each over the sum of its terms' sizes. Odd ones vanish."""
    powers = np.linspace(-1, 1, filters.shape[-1])[:, None] ** (2 * np.arange(count))
    return mirrored(filters) @ powers / (np.abs(filters) @ powers + 1e-300)


def leak(pair: Floats) -> float:
    return float(np.abs(mirrored(at_unit_gain(pair)).sum(axis=-1)).max())


def measure(scheme: Scheme, edge: float | None) -> LiftingMetrics:
    pair = scheme.pair
    spectra, noise = [Spectrum(taps) for taps in at_unit_gain(pair)], float(coding_noise(pair))
    zeros = (2 * np.argmin(np.abs(moments(pair, pair.shape[1])) < _VANISHED, axis=1)).tolist()
    if edge is None:
        edge = min(max(spectrum.stopband_edge(math.pi / 2) for spectrum in spectra), USUAL_EDGE * math.pi)
    peak = math.sqrt(max(spectrum.greatest(edge) for spectrum in spectra))
    fractions = [recognise(np.array([value]), 1.0) for value in scheme.coefficients if value]
    return LiftingMetrics(
        coding_gain_db=-decibels(noise) / 2,
        coding_noise=noise,
        leak=0.0 if all(zeros) else leak(pair),
        vanishing_moments=zeros[HIGH],
        dual_moments=zeros[LOW],
        delta_s=peak,
        omega_s=edge,
        attenuation_db=-decibels(peak),
        overshoot_db=decibels(max(spectrum.greatest() for spectrum in spectra)) / 2,
        adders=sum(2 if fixed is None else 1 + fixed.terms for fixed in fractions),
        multipliers=fractions.count(None),
        growth_bits=math.ceil(math.log2(np.abs(pair).sum(axis=-1).max())),
    )
