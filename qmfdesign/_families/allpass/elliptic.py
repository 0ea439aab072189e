"""The elliptic half-band filter, which has the least stopband peak of any filter of its order, in closed form."""

import math

import numpy as np
from scipy.special import ellipj, ellipk, ellipkm1

from optim._support.types import Floats


def _selectivity(edge: float) -> float:
    """The elliptic modulus k: the prewarped passband edge over the stopband edge."""
    return 1 / math.tan(edge / 2) ** 2


def coefficients(count: int, edge: float) -> Floats:
    """The all-pass coefficients in ascending order, for a stopband from `edge` in radians."""
    k = _selectivity(edge)
    sn, cn, dn, _ = ellipj(2 * np.arange(1, count + 1) * ellipk(k * k) / (2 * count + 1), k * k)
    # The analogue prototype's poles lie on the unit circle, at this distance from the imaginary axis.
    damping = cn * dn / (1 + k * sn * sn)
    return (1 - damping) / (1 + damping)


def attenuation_db(count: int, edge: float) -> float:
    """The attenuation, by the degree equation: the filter's nome is its selectivity's, to the power of its order."""
    m = _selectivity(edge) ** 2
    log_nome = -math.pi * ellipkm1(m) / ellipk(m) * (2 * count + 1)
    n, nome = np.arange(12), math.exp(log_nome)
    thetas = np.sum(nome ** (n * (n + 1.0))) / (2 * np.sum(nome ** (n * n * 1.0)) - 1)
    # The discrimination is 4 sqrt(nome) thetas^2, and the attenuation in power is 1 + 1 / that.
    return float(10 / math.log(10) * np.logaddexp(0, -log_nome / 2 - math.log(4 * thetas**2)))


def least_count(decibels: float, edge: float) -> int:
    return next(count for count in range(1, 10**4) if attenuation_db(count, edge) >= decibels)


def earliest_edge(count: int, decibels: float) -> float:
    """The earliest edge that allows the attenuation, as a fraction of Nyquist, rounded up to six places."""
    low, high = 0.5, 1 - 1e-6
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (low, middle) if attenuation_db(count, middle * math.pi) >= decibels + 1e-4 else (middle, high)
    return math.ceil(high * 1e6) / 1e6
