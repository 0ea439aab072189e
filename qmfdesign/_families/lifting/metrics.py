"""The figures of a lifting bank. The functions take the pair from `low_passes`, or many such pairs."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from optim._support.types import Floats, Ints
from qmfdesign._core.fixed import recognise
from qmfdesign._core.metrics import ATTENUATION, CODING_NOISE, OVERSHOOT, SNR, BankMetrics, decibels
from qmfdesign._dsp.spectrum import Spectrum
from qmfdesign._families.lifting import steps
from qmfdesign._families.shared.metrics import OVERSHOOT_FIGURE

CORRELATION, LEVELS = 0.95, 5
# A wavelet has no sidelobe to take an edge from, so its stopband is the last quarter of the band.
USUAL_EDGE = 0.75
# A smaller moment is the rounding of a published table.
VANISHED = 1e-9


@dataclass(frozen=True)
class LiftingMetrics(BankMetrics):
    """The figures of a lifting bank, which reconstructs exactly whatever its coefficients are.

    Attributes:
        coding_gain_db: That of a five-level octave tree, on a first-order Markov source with a correlation of 0.95.
        coding_noise: Its inverse as a ratio of powers, which a search can lower.
        leak: The high band's gain at DC or the low band's at Nyquist, whichever is larger, over its own passband's.
        vanishing_moments: The high band's zeros at DC: it is blind to polynomials of a lower degree.
        dual_moments: The low band's zeros at Nyquist.
        delta_s: The peak of either band's stopband: from `omega_s` up for the low band, and mirrored for the high.
        omega_s: The stopband edge in radians: the baseline's or the specification's, or else the filters' own, which
            is taken to be 0.75 pi at the latest.
        attenuation_db: -20 log10(delta_s).
        overshoot_db: The peak gain of either band, over that at DC or Nyquist.
        adders: For each pair of samples: one for each sum of neighbours, and one for each signed power of two.
        multipliers: The coefficients that are no binary fraction of up to 24 places. Each also counts two adders.
        growth_bits: How many more bits than a sample a lossless band needs, on the worst input.
        low_taps: The length of the low band's analysis filter.
        high_taps: That of the high band's.
    """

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
    low_taps: int
    high_taps: int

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
    ADJUSTABLE: ClassVar = HELD
    SPENT: ClassVar = {
        "vanishing_moments": (1, "{} of the vanishing moments"),
        "dual_moments": (1, "{} of the dual moments"),
        "growth_bits": (-1, "{} more bit of growth"),
        OVERSHOOT: (-1, "{:.2f} dB more overshoot"),
    }
    FIGURES: ClassVar = {
        "coding_gain_db": ("coding gain, 5 levels (dB)", ".4f"),
        "vanishing_moments": ("vanishing moments", "d"),
        "dual_moments": ("dual moments, of the low band", "d"),
        "multipliers": ("multipliers", "d"),
        "growth_bits": ("growth in word length (bits)", "d"),
        "low_taps": ("taps of the low band's filter", "d"),
        "high_taps": ("taps of the high band's filter", "d"),
        ATTENUATION: BankMetrics.FIGURES[ATTENUATION],
        OVERSHOOT: OVERSHOOT_FIGURE,
        SNR: BankMetrics.FIGURES[SNR],
    }


def coding_noise(pair: Floats) -> Floats:
    """The geometric mean, over the bands, of their variance times their synthesis filter's energy.

    Each level folds the spectra as decimation does. The grid is fine enough for the deepest band's autocorrelation,
    and for the source's to have died away beyond that.
    """
    size = 2**LEVELS * (pair.shape[-1] // 2 + 7)
    w = (np.arange(size) + 0.5) * math.pi / size
    source = (1 - CORRELATION**2) / (1 - 2 * CORRELATION * np.cos(w) + CORRELATION**2)
    spectra, logarithm = np.array([source, np.ones(size)]), np.zeros(pair.shape[:-2])
    for level in range(1, LEVELS + 1):
        power = steps.amplitudes(pair, (np.arange(size) + 0.5) * math.pi / size) ** 2
        # Each end's high-pass filter is the other end's low-pass filter, mirrored.
        logarithm += np.log((spectra * power[..., ::-1, ::-1]).mean(axis=-1)).sum(axis=-1) / 2**level
        low, size = spectra * power, size // 2
        spectra = (low[..., :size] + low[..., : size - 1 : -1]) / 2
    return np.exp(logarithm + np.log(spectra.mean(axis=-1)).sum(axis=-1) / 2**LEVELS)


def moments(unit_pair: Floats, count: int) -> Floats:
    """Each filter's first `count` moments of even order at Nyquist, with time scaled to the filters' half length.

    The first is the leak. Those of odd order vanish by symmetry.
    """
    return steps.mirrored(unit_pair) @ np.linspace(-1, 1, unit_pair.shape[-1])[:, None] ** (2 * np.arange(count))


def term_counts(integers: Ints) -> Ints:
    """The signed powers of two in each integer."""
    return np.bitwise_count(np.abs(integers) ^ 3 * np.abs(integers)).astype(np.int64)


def _vanishing(taps: Floats) -> int:
    powers = np.linspace(-1, 1, len(taps))[:, None] ** np.arange(0, len(taps), 2)
    is_zero = np.abs(steps.mirrored(taps) @ powers) < VANISHED * (np.abs(taps) @ powers)
    return 2 * int(np.argmin(is_zero))


def measure(shape: steps.Shape, coefficients: Floats, edge: float | None) -> LiftingMetrics:
    pair = steps.low_passes(steps.filters_of(shape, coefficients))
    unit = [np.trim_zeros(taps) for taps in steps.at_unit_gain(pair)]
    spectra, zeros = [Spectrum(taps) for taps in unit], [_vanishing(taps) for taps in unit]
    if edge is None:
        edge = min(max(spectrum.stopband_edge(math.pi / 2) for spectrum in spectra), USUAL_EDGE * math.pi)
    peak, noise = math.sqrt(max(spectrum.greatest(edge) for spectrum in spectra)), float(coding_noise(pair))
    fractions = [recognise(np.array([value]), 1.0) for value in coefficients if value]
    return LiftingMetrics(
        coding_gain_db=-decibels(noise) / 2,
        coding_noise=noise,
        leak=0.0 if all(zeros) else float(np.abs(moments(steps.at_unit_gain(pair), 1)).max()),
        vanishing_moments=zeros[steps.HIGH],
        dual_moments=zeros[steps.LOW],
        delta_s=peak,
        omega_s=edge,
        attenuation_db=-decibels(peak),
        overshoot_db=decibels(max(spectrum.greatest() for spectrum in spectra)) / 2,
        adders=sum(2 if fixed is None else 1 + fixed.terms for fixed in fractions),
        multipliers=fractions.count(None),
        growth_bits=math.ceil(math.log2(np.abs(pair).sum(axis=-1).max())),
        low_taps=len(unit[steps.LOW]),
        high_taps=len(unit[steps.HIGH]),
    )
