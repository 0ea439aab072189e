"""An all-pass bank's low-pass filter as one cascade of second-order sections."""

import numpy as np
from scipy.signal import sosfreqz, zpk2sos

from optim._support.types import Floats
from qmfdesign._core.errors import InputError, option
from qmfdesign._families.allpass.response import amplitude, stopband_grid

# A coefficient of zero would put a zero of the filter at infinity.
_LEAST = 1e-13
# The most by which the sections' gain may differ from the filter's: 0.001 dB in the passband.
_TOLERANCE = 1e-4


def low_pass_sections(coefficients: Floats) -> Floats:
    a = np.maximum(coefficients, _LEAST)
    poles = np.concatenate([1j * np.sqrt(a), -1j * np.sqrt(a), [0]])
    zeros, w = _zeros(a), np.append(np.linspace(0, np.pi, 256), stopband_grid(np.pi / 2, len(a), 4))
    if len(zeros) == len(poles):
        sections = zpk2sos(zeros, poles, np.prod(a[::2]) / 2)
        if np.abs(np.abs(sosfreqz(sections, w)[1]) - np.abs(amplitude(w, coefficients))).max() < _TOLERANCE:
            return sections
    raise InputError(
        "this stopband is so deep that its zeros are lost in rounding error, so it has no accurate sections; "
        f"use fewer coefficients, or {option('format', 'c')}"
    )


@np.errstate(all="ignore")  # Zeros that are lost come out as NaN, and are dropped.
def _zeros(a: Floats) -> np.ndarray:
    """The roots of z A0(z^2) + A1(z^2), by Aberth's iteration on its factors.

    They crowd together at the stopband's edge, where the roots of the expanded polynomial lose most of their digits.
    """
    is_even, count = (np.arange(len(a)) % 2 == 0)[:, None], 2 * len(a) + 1
    a = a[:, None]
    z = 1.1 * np.exp(1j * (np.pi / 2 + np.pi * (np.arange(count) + 0.4) / count))
    last = np.inf
    for _ in range(500):
        tops, bottoms = a * z * z + 1, z * z + a
        # Over the common denominator, each branch has its own numerators and the other's denominators.
        first, second = np.where(is_even, tops, bottoms), np.where(is_even, bottoms, tops)
        first_rate = 1 / z + (2 * z * np.where(is_even, a, 1) / first).sum(axis=0)
        second_rate = (2 * z * np.where(is_even, 1, a) / second).sum(axis=0)
        ratio = z * (first / second).prod(axis=0)
        newton = (ratio + 1) / (ratio * first_rate + second_rate)
        repulsion = (1 / (z[:, None] - z + np.eye(count))).sum(axis=1) - 1
        step = newton / (1 - newton * repulsion)
        z = z - step
        size = np.abs(step / z).max()
        if last / 2 <= size < 1e-7:  # A small step that no longer shrinks is rounding error.
            break
        last = size
    upper, real = z[z.imag > 1e-7 * np.abs(z)], z[np.abs(z.imag) <= 1e-7 * np.abs(z)].real
    return np.concatenate([upper, upper.conj(), real])
