"""Measuring a symmetric, even-length prototype."""

import math
from functools import lru_cache

import numpy as np

from optim._support.jit import unless_brief
from optim._support.types import Floats, Ints
from qmfdesign._core.metrics import decibels
from qmfdesign._families.qmf import kernels
from qmfdesign._families.qmf.metrics import Metrics

# A ripple below this, 300 dB down, is rounding error.
_NOISE = 1e-15


def inner_half(taps: Floats) -> Floats:
    return np.array(taps[len(taps) // 2 :], dtype=np.float64)


def mirrored(half: Floats) -> Floats:
    return np.concatenate([half[::-1], half])


def amplitude_matrix(w: Floats, half_length: int) -> Floats:
    """The matrix that takes an inner half to its amplitude response at the frequencies `w`."""
    return 2 * np.cos(np.outer(w, np.arange(half_length) + 0.5))


def amplitude(taps: Floats, w: Floats) -> Floats:
    return amplitude_matrix(w, len(taps) // 2) @ inner_half(taps)


def band_matrix(low: float, high: float, half_length: int) -> Floats:
    """The M for which the squared length of ``M @ b`` is the integral of A^2 from `low` to `high`."""
    nodes, weights = kernels.tables_for(half_length).rule
    width = max(high - low, 0.0)
    return amplitude_matrix(low + width * nodes, half_length) * np.sqrt(width * weights)[:, None]


def reconstruction_residuals(half: Floats) -> tuple[Floats, Floats]:
    """The r for which E_r = r.r, which are the terms of T - 1, and their Jacobian."""
    later, earlier, weights = _lag_positions(len(half))
    padded = np.append(half, 0.0)
    jacobian = weights * (padded[later] + padded[earlier])
    residuals = jacobian @ half / 2  # T is a quadratic form in the taps.
    residuals[0] -= math.sqrt(math.pi)
    return residuals, jacobian


@lru_cache(maxsize=4)
def _lag_positions(size: int) -> tuple[Ints, Ints, Floats]:
    """For lag 2k (row) and tap i (column): where the taps that far from it are in an inner half, and the lag's weight.

    A position past either end of the filter is `size`.
    """
    lags, taps = 2 * np.arange(size)[:, None], np.arange(size)
    earlier = np.where(taps >= lags, taps - lags, lags - taps - 1)
    weights = np.where(lags, 8 * math.sqrt(math.pi / 2), 4 * math.sqrt(math.pi))
    return np.minimum(taps + lags, size), np.minimum(earlier, size), weights


def measure(taps: Floats) -> Metrics:
    half = inner_half(taps)
    rows = kernels.row_count(len(half), with_ripple=True)
    vector = np.zeros(rows)
    fill = unless_brief(kernels.measure, kernels.interpreter_seconds(len(half)))
    fill(half, *kernels.tables_for(len(half)), 0.0, vector, np.zeros((rows, 0)))
    *values, ripple_db = vector[: kernels.AT_EDGE].tolist()
    for index in (kernels.DELTA_P, kernels.DELTA_S):
        if values[index] < _NOISE:
            values[index] = 0.0
    for index in (kernels.E_R, kernels.E_P, kernels.E_S):
        if values[index] < _NOISE**2:
            values[index] = 0.0
    if ripple_db >= -decibels(kernels.LEAST_GAIN):  # The round trip has a null.
        ripple_db = math.inf
    return Metrics(*values, -decibels(values[kernels.DELTA_S]), ripple_db)  # type: ignore[call-arg]
