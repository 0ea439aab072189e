"""The response and the figures of an all-pass bank.

    H0, H1 = (A0(z^2) +- z^-1 A1(z^2)) / 2,    each A a product of (a + z^-1) / (1 + a z^-1)

The coefficients alternate between the branches, starting with A0. The low band's magnitude is the cosine of half of the
difference between the branches' phases, so all its figures follow from real functions.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.metrics import ATTENUATION, BankMetrics, decibels

# Grid points for each coefficient: about twelve across a lobe.
_DENSITY = 24
_DIED_AWAY, _LONGEST_RESPONSE = 1e-17, 1 << 17
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)


@dataclass(frozen=True)
class AllpassMetrics(BankMetrics):
    """The figures of an all-pass bank. Aliasing cancels and the gain is exactly flat, but the phase is not linear.

    Attributes:
        delta_s: The low band's peak magnitude, from `omega_s` to pi.
        E_s: Its energy over that band.
        omega_s: The stopband edge in radians: the baseline's or the specification's, or else the filter's own.
        attenuation_db: -20 log10(delta_s).
        order: That of each band's filter: twice the number of coefficients, and one.
        least_delay: The round trip's group delay at 0 and at Nyquist, in samples.
        greatest_delay: The same at the crossover.
        delay_spread: The difference between those.
    """

    delta_s: float
    E_s: float
    omega_s: float
    attenuation_db: float
    order: int
    least_delay: float
    greatest_delay: float
    delay_spread: float

    COMPARED: ClassVar = {"delta_s": "stopband ripple"}
    OBJECTIVE: ClassVar = "delta_s"
    HELD: ClassVar = ("omega_s",)
    TRADED: ClassVar = ()
    FIGURES: ClassVar = {
        ATTENUATION: BankMetrics.FIGURES[ATTENUATION],
        "order": ("order", "d"),
        "delay_spread": ("group delay's spread (samples)", ".4g"),
    }

    @property
    def snr_db(self) -> float:
        """NaN: the waveform is not meant to come back, so its error says nothing."""
        return math.nan


def section_phases(w: Floats, coefficients: Floats) -> Floats:
    """Each section's phase, of shape (..., K, len(w)), for coefficients (..., K)."""
    a = coefficients[..., None]
    return 2 * np.arctan2(a * np.sin(2 * w), 1 + a * np.cos(2 * w)) - 2 * w


def _section_delays(w: Floats, coefficients: Floats) -> Floats:
    a = coefficients[:, None]
    return 2 * (1 - a * a) / ((1 - a) ** 2 + 4 * a * np.cos(w) ** 2)


def group_delay(w: Floats, coefficients: Floats) -> Floats:
    """The group delay of the round trip, in samples."""
    return 1 + _section_delays(w, coefficients).sum(axis=0)


def impulse_responses(coefficients: Floats) -> Floats:
    """The impulse responses of H0 and H1, as rows, until the slowest pole has died away."""
    ringing = 2 * math.log(_DIED_AWAY) / math.log(max(coefficients.max(), 0.01)) + 2 * len(coefficients)
    w = np.linspace(0, math.pi, min(math.ceil(ringing), _LONGEST_RESPONSE) // 2 + 2)
    phases = section_phases(w, coefficients)
    even, odd = np.exp(1j * phases[::2].sum(axis=0)), np.exp(1j * (phases[1::2].sum(axis=0) - w))
    return np.fft.irfft([even + odd, even - odd]) / 2


def _signs(coefficients: Floats) -> Floats:
    return np.resize([1.0, -1.0], coefficients.shape[-1])


def amplitude(w: Floats, coefficients: Floats) -> Floats:
    """The low band's magnitude with a sign, of shape (..., len(w))."""
    return np.cos((_signs(coefficients) @ section_phases(w, coefficients) + w) / 2)


def stopband_grid(edge: float, count: int, density: int = _DENSITY) -> Floats:
    """Lobes narrow in proportion to their distance from the crossover, and further towards the edge."""
    nearest = max(edge - math.pi / 2, 1e-9)
    position = 1 - np.cos(np.linspace(0, math.pi / 2, density * (count + 1)))
    return np.asarray(math.pi / 2 + nearest * (math.pi / 2 / nearest) ** position, dtype=np.float64)


def _extrema(w: Floats, coefficients: Floats) -> Floats:
    """The frequencies within a grid at which the two branches have equal group delay, by bisection."""

    def rising(w: Floats) -> np.ndarray:
        return _signs(coefficients) @ _section_delays(w, coefficients) > 1

    on_grid = rising(w)
    cells = np.flatnonzero(on_grid[:-1] != on_grid[1:])
    low, high = w[cells], w[cells + 1]
    for _ in range(24):
        middle = (low + high) / 2
        is_left = rising(middle) == on_grid[cells]
        low, high = np.where(is_left, middle, low), np.where(is_left, high, middle)
    return (low + high) / 2


def stopband_peak(coefficients: Floats, edge: float) -> float:
    w = stopband_grid(edge, len(coefficients))
    return float(np.abs(amplitude(np.append(w, _extrema(w, coefficients)), coefficients)).max())


def _own_edge(coefficients: Floats) -> float:
    """Where the response first falls to the height of its highest later peak or, with no peak, to 40 dB down."""
    w = stopband_grid(math.pi / 2 + 1e-7, len(coefficients), 4 * _DENSITY)
    peaks = _extrema(w, coefficients)
    level = np.abs(amplitude(peaks, coefficients)).max() if len(peaks) else 0.01
    low, high = math.pi / 2, peaks[0] if len(peaks) else math.pi
    for _ in range(52):
        middle = (low + high) / 2
        low, high = (middle, high) if amplitude(np.array([middle]), coefficients)[0] > level else (low, middle)
    return float(high)


def measure(coefficients: Floats, edge: float | None) -> AllpassMetrics:
    edge = _own_edge(coefficients) if edge is None else edge
    peak, w = stopband_peak(coefficients, edge), stopband_grid(edge, len(coefficients))
    nodes = w[:-1, None] + np.diff(w)[:, None] * (_NODES + 1) / 2
    power = amplitude(nodes.ravel(), coefficients).reshape(nodes.shape) ** 2
    least, greatest = group_delay(np.array([0, math.pi / 2]), coefficients).tolist()
    return AllpassMetrics(
        delta_s=peak,
        E_s=float(power @ _WEIGHTS @ np.diff(w) / 2),
        omega_s=edge,
        attenuation_db=-decibels(peak),
        order=2 * len(coefficients) + 1,
        least_delay=least,
        greatest_delay=greatest,
        delay_spread=greatest - least,
    )
