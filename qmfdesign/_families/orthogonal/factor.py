"""Spectral factorisation: the minimum-phase orthogonal filter that has a given product filter."""

import math

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import solve_triangular

from optim._support.types import Floats
from qmfdesign._families.orthogonal.conditions import made_orthogonal, moment_basis, residuals
from qmfdesign._families.orthogonal.product import ProductFilter

# Frequencies for each tap. The cepstrum decays slowly when zeros lie near the circle, as they do at 10 dB.
_DENSITY = 16


def spectral_factor(product: ProductFilter) -> Floats:
    """Double zeros on the unit circle would spoil any general method. They are known, so they are divided out first."""
    length, count = product.length, _DENSITY * max(product.length, 16)
    w = (np.arange(count) + 0.5) * math.pi / count
    # The known part of H, as a logarithm: a zero at pi for each moment, and a pair for each of the others.
    pairs = 2 * (np.cos(w)[:, None] - np.cos(product.zeros)) + 0j
    known = product.moments * np.log(2 * np.cos(w / 2)) + np.log(pairs).sum(axis=1)
    known -= 1j * w * (product.moments / 2 + len(product.zeros))

    power, near_zero = product(w), np.zeros(count, dtype=bool)
    spacings = np.diff([product.edge, *product.zeros])
    for zero, spacing in zip(product.zeros, spacings, strict=True):
        near_zero |= np.abs(w - zero) < spacing / 5
    # Beside a zero, P is mostly rounding error. What is left of it is smooth there, and is interpolated.
    sound = ~near_zero & (power > 1e-290)
    rest = np.log(power[sound]) / 2 - known.real[sound]
    magnitude = CubicSpline(np.append(w[sound], 2 * math.pi - w[sound][::-1]), np.append(rest, rest[::-1]))(w)

    n = np.arange(count)
    shift = np.exp(-0.5j * math.pi * n / count)  # The samples lie half a step off the FFT's own.
    cepstrum = (np.fft.fft(np.append(magnitude, magnitude[::-1]))[:count] * shift).real / count
    cepstrum[0] /= 2
    response = np.exp(np.fft.fft(cepstrum * shift, 2 * count)[:count] + known)
    # Daubechies's filter has no sidelobe to keep down, and weights would only cost it digits.
    peak = 1.0 if 2 * product.moments == length else max(product.bound, 1e-14) ** 0.5
    return _fitted(w[::4], response[::4], peak, moment_basis(length)[:, product.moments :])


def _fitted(w: Floats, response: Floats, peak: float, basis: Floats) -> Floats:
    """The orthogonal filter in `basis` whose relative error is least, so that the stopband keeps its depth."""
    weights = 1 / np.maximum(np.abs(response), peak)
    rows = weights[:, None] * np.exp(-1j * np.outer(w, np.arange(len(basis)))) @ basis
    target = weights * response
    q, r = np.linalg.qr(np.vstack([rows.real, rows.imag]))
    directions = solve_triangular(r, basis.T, trans="T").T
    taps = basis @ solve_triangular(r, np.append(target.real, target.imag) @ q)
    # With many moments the conditions are nearly dependent, and a step that chased rounding error would go far.
    return taps if np.abs(residuals(taps)).max() < 1e-14 else made_orthogonal(taps, directions)
