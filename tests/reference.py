"""The metrics by another route, sharing nothing with the package: a dense grid, Brent's method, quadrature."""

from functools import cache

import mpmath
import numpy as np
from scipy import optimize, signal, special

SIX = ("E_r", "E_p", "E_s", "delta_p", "delta_s", "T_t")


def reference_metrics(taps):
    return dict(_metrics(tuple(taps)))


@cache
def _metrics(taps):
    """Sums are in extended precision where the platform has it."""
    half = np.asarray(taps[len(taps) // 2 :], dtype=np.longdouble)
    k = np.arange(len(half), dtype=np.longdouble) + 0.5

    def series(w, weights):
        """The sum of `weights` times exp(ikw). Powers cost far less than extended-precision sines."""
        root = np.exp(0.5j * np.asarray(w, dtype=np.longdouble))
        powers = np.vander(np.ravel(root * root), len(k), increasing=True)
        return root * (powers @ weights).reshape(root.shape)

    def amplitude(w):
        return series(w, 2 * half).real.astype(float)

    def slope(w):
        return series(w, -2 * k * half).imag.astype(float)

    def integral(function, low, high):
        nodes, weights = special.roots_legendre(24)
        edges = np.linspace(low, high, len(half) + 2)
        radius = (edges[1] - edges[0]) / 2
        return radius * np.sum(function(edges[:-1, None] + radius * (1 + nodes)) * weights)

    grid = np.linspace(1e-6, np.pi - 1e-6, 40 * len(half) + 500)
    cells = np.flatnonzero(np.diff(slope(grid) > 0))
    extrema = np.array([0.0] + [optimize.brentq(slope, grid[i], grid[i + 1], xtol=1e-14) for i in cells])
    passband, stopband = extrema[extrema < np.pi / 2], extrema[extrema >= np.pi / 2]
    delta_p, delta_s = np.abs(amplitude(passband) - 1).max(), np.abs(amplitude(stopband)).max()
    omega_p, omega_s = (
        optimize.brentq(lambda w, level=level: amplitude(w) - level, passband[-1], stopband[0], xtol=1e-14)
        for level in (1 - delta_p, delta_s)
    )
    return {
        "E_r": integral(lambda w: (amplitude(w) ** 2 + amplitude(np.pi - w) ** 2 - 1) ** 2, 0, np.pi),
        "E_p": integral(lambda w: (amplitude(w) - 1) ** 2, 0, omega_p),
        "E_s": integral(lambda w: amplitude(w) ** 2, omega_s, np.pi),
        "delta_p": delta_p,
        "delta_s": delta_s,
        "T_t": omega_s - omega_p,
        "omega_p": omega_p,
        "omega_s": omega_s,
    }


def reference_ratios(taps, baseline):
    new, old = reference_metrics(taps), reference_metrics(baseline)
    return {name: new[name] / old[name] for name in SIX}


def checked_ratio(design, objective="E_r"):
    """The objective's ratio by the independent reference, which must also find the other five no worse."""
    ratios = reference_ratios(design.taps, design.baseline.taps)
    assert design.improved
    assert all(ratio <= 1 for ratio in ratios.values()), ratios
    return ratios[objective]


def sampled_figures(taps, edge):
    """The attenuation from `edge` (of Nyquist) on, and the ripple, both in dB, from `freqz` on a dense grid."""
    stopband = np.abs(signal.freqz(taps, worN=np.linspace(edge * np.pi, np.pi, 20_001))[1])
    power = np.abs(signal.freqz(taps, worN=np.linspace(0, np.pi, 20_001))[1]) ** 2
    return -20 * np.log10(stopband.max()), np.abs(20 * np.log10(power + power[::-1])).max()


def exact_stopband_energy(taps, edge):
    """The closed form, with enough digits to survive its cancellation."""
    with mpmath.workdps(60):
        h, w = [mpmath.mpf(float(tap)) for tap in taps], mpmath.mpf(edge)
        lags = [mpmath.fdot(h[lag:], h) for lag in range(len(h))]
        return float(lags[0] * (mpmath.pi - w) - 2 * sum(lags[m] * mpmath.sin(m * w) / m for m in range(1, len(h))))


def kaiser_prototype(count, beta):
    """A windowed low-pass, with its cutoff moved until it is 3 dB down at half of Nyquist."""

    def design(cutoff):
        return signal.firwin(count, cutoff, window=("kaiser", beta))

    def miss(cutoff):
        return abs(signal.freqz(design(cutoff), worN=[np.pi / 2])[1][0]) - 0.5**0.5

    taps = design(optimize.brentq(miss, 0.5, 0.5 + min(0.3, 3 / count)))
    return (taps + taps[::-1]) / 2


def cosine_error(taps, channels, delay):
    """E_r of a cosine bank, from the textbook's filters and an impulse at each phase of the decimator."""
    n, band = np.arange(len(taps)), np.arange(channels)[:, None]
    angle, quarter = (2 * band + 1) * np.pi / (2 * channels) * (n - delay / 2), (-1) ** band * np.pi / 4
    analysis, synthesis = 2 * np.cos(angle + quarter) * taps, 2 * channels * np.cos(angle - quarter) * taps
    total = 0.0
    for phase in range(channels):
        kept = analysis * ((n + phase) % channels == 0)
        output = sum(map(np.convolve, kept, synthesis))
        output[delay] -= 1
        total += output @ output
    return np.pi * total / channels


def stopband_figures(taps, edge):
    """The peak and the energy from `edge` to pi, on a fine grid."""
    w = np.linspace(edge, np.pi, 60_000)
    magnitude = np.abs(np.polyval(taps, np.exp(1j * w)))
    return np.array([magnitude.max(), np.trapezoid(magnitude**2, w)])
