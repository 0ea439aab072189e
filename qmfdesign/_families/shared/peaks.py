"""The peaks of a response, as constraints: the greatest magnitude in each of some fixed cells of frequency.

Ripples come and go as a filter changes, but a cell's maximum is always there, and is smooth enough to differentiate.
The magnitude of several rows of coefficients is the root of the sum of their powers.
"""

import math
from typing import NamedTuple

import numpy as np

from optim._support.jit import ZERO, kernel
from optim._support.linalg import dot
from optim._support.types import Floats, Ints

# Samples in a cell, which is about half a ripple wide. From the best of them, three Newton steps reach rounding error.
_SAMPLES = 4
_NEWTON_STEPS = 3


class Peaks(NamedTuple):
    """The extrema of the response of `rows` (K, L): each one's frequency, magnitude and second derivative."""

    rows: Floats
    w: Floats
    magnitude: Floats
    bend: Floats


def even_cells(length: int, high: float = math.pi, low: float = 0.0) -> Floats:
    """The samples of cells from `low` to `high`, for a response of `length` coefficients."""
    return np.linspace(low, high, _SAMPLES * (math.ceil(length * (high - low) / math.pi) + 2) + 1)


def stopband_cells(length: int, edge: float, reach: float) -> Floats:
    """The samples of cells from `edge` to about `reach`. They crowd at the edge, as a Chebyshev window's do."""
    angles = even_cells(math.ceil(length * math.cos(edge / 2) ** 0.5))
    w = 2 * np.arccos(math.cos(edge / 2) * np.cos(angles / 2))
    return w[: _SAMPLES * (np.count_nonzero(w[::_SAMPLES] < reach) or 1) + 1]


class Cells:
    """The cells of one metric.

    Args:
        runs: For each run of cells: its samples, what to multiply the rows by, and 1 for maxima or -1 for minima.
    """

    def __init__(self, *runs: tuple[Floats, Floats, float]) -> None:
        self._runs = runs
        self._run_of = np.repeat(np.arange(len(runs)), [len(samples) // _SAMPLES for samples, _, _ in runs])
        self._carriers = np.array([carrier for _, carrier, _ in runs])
        self._ends = np.array([samples[[0, -1]] for samples, _, _ in runs])[self._run_of]
        self.signs = np.array([sign for _, _, sign in runs])[self._run_of]

    def peaks(self, rows: Floats) -> Peaks:
        found = [_find(rows * carrier, samples, sign) for samples, carrier, sign in self._runs]
        w, power, bend = (np.concatenate(parts) for parts in zip(*found, strict=True))
        magnitude = np.sqrt(power) + 1e-150
        return Peaks(rows, w, magnitude, bend / (2 * magnitude))

    def gradients(self, peaks: Peaks, columns: Ints, count: int) -> Floats:
        """The magnitudes' derivatives in `count` variables, where `columns` says which each entry of the rows is."""
        gradients = np.zeros((len(peaks.w), count))
        _add_gradients(peaks.rows, peaks.w, peaks.magnitude, self._carriers, self._run_of, columns, gradients)
        return gradients

    def curvature(self, peaks: Peaks, prices: Floats, height: float, is_symmetric: bool) -> Floats:
        """A matrix C, on any one of the rows, for which C'C is the curvature of ``prices @ peaks.magnitude``.

        A magnitude is curved across its own phase, and a peak also rises as it slides along the frequency axis.
        `height` is about that of the peaks that matter. The phase of a single row that `is_symmetric` cannot turn.
        """
        active, length = prices > 0, peaks.rows.shape[1]
        w, magnitude, bend = (part[active, None] for part in peaks[1:])
        is_inside = (w > self._ends[active, :1]) & (w < self._ends[active, 1:])
        sliding = np.sqrt(prices[active, None] * is_inside / np.maximum(np.abs(bend), 0.02 * height * length**2))
        turning = np.sqrt(prices[active, None] / np.maximum(magnitude, height / 2))
        times = np.arange(length) - (length - 1) / 2
        waves = np.exp(1j * w * times) * self._carriers[self._run_of[active]]
        if len(peaks.rows) > 1:
            both = np.vstack([turning * waves, sliding * times * waves])
            return np.vstack([both.real, both.imag])
        if is_symmetric:
            return sliding * times * waves.imag
        waves *= np.exp(-1j * np.angle(waves @ peaks.rows.T))
        group_delay = waves.real @ (times * peaks.rows).T / np.maximum(magnitude, height / 2)
        return np.vstack([turning * waves.imag, sliding * (times - group_delay) * waves.imag])


def compile_kernels() -> None:
    cells = Cells((even_cells(2), np.ones(2), 1.0))
    cells.gradients(cells.peaks(np.ones((1, 2))), np.array([[0, 1]]), 2)


@kernel
def _powers(rows: Floats, w: Floats, order: int, sums: Floats) -> None:
    """Fill `sums` (3, m) with the power of `rows` (K, L) at `w` (m,) and, unless `order` is 0, two derivatives.

    This is Horner's rule in z = exp(-iw), with the frequencies innermost so that they run side by side.
    """
    count = len(w)
    cos, sin, real, imag = np.empty(count), np.empty(count), np.empty((3, count)), np.empty((3, count))
    for i in range(count):
        cos[i], sin[i] = math.cos(w[i]), math.sin(w[i])
        sums[0, i] = sums[1, i] = sums[2, i] = 0.0
    for row in rows:
        for power in range(order + 1):  # The sum of n^power row[n] z^n.
            re, im = real[power], imag[power]
            for i in range(count):
                re[i] = im[i] = 0.0
            for n in range(len(row) - 1, -1, -1):
                term = row[n] * (1 if power == 0 else n if power == 1 else n * n)
                for i in range(count):
                    re[i], im[i] = re[i] * cos[i] + im[i] * sin[i] + term, im[i] * cos[i] - re[i] * sin[i]
        for i in range(count):
            sums[0, i] += real[0, i] ** 2 + imag[0, i] ** 2
            if order:
                sums[1, i] += 2 * (real[0, i] * imag[1, i] - imag[0, i] * real[1, i])
                sums[2, i] += 2 * (
                    real[1, i] ** 2 + imag[1, i] ** 2 - real[0, i] * real[2, i] - imag[0, i] * imag[2, i]
                )


@kernel
def _find(rows: Floats, cells: Floats, sign: float) -> tuple[Floats, Floats, Floats]:
    """Each extremum's frequency, power and second derivative of power, for `cells` (m * _SAMPLES + 1,)."""
    count = len(cells) // _SAMPLES
    w, low, high = np.empty(count), np.empty(count), np.empty(count)
    sampled, sums = np.empty((3, len(cells))), np.empty((3, count))
    _powers(rows, cells, ZERO, sampled)
    for cell in range(count):
        best = first = cell * _SAMPLES
        for i in range(first + 1, first + _SAMPLES + 1):
            if sign * sampled[0, i] > sign * sampled[0, best]:
                best = i
        w[cell] = cells[best]
        low[cell], high[cell] = cells[max(best - 1, first)], cells[min(best + 1, first + _SAMPLES)]
    for step in range(_NEWTON_STEPS + 1):
        _powers(rows, w, ZERO + 2, sums)
        for cell in range(count):
            if step < _NEWTON_STEPS and sign * sums[2, cell] < 0:
                w[cell] = min(max(w[cell] - sums[1, cell] / sums[2, cell], low[cell]), high[cell])
    return w, sums[0], sums[2]


@kernel
def _add_gradients(
    rows: Floats, w: Floats, magnitude: Floats, carriers: Floats, runs: Ints, columns: Ints, gradients: Floats
) -> None:
    """Shapes: `rows` and `columns` (K, L); `w`, `magnitude` and `runs` (m,); `carriers` (n, L); `gradients` (m, -1)."""
    length = rows.shape[1]
    cos, sin = np.empty(length), np.empty(length)
    for i in range(len(w)):
        c, s, turn_cos, turn_sin = 1.0, 0.0, math.cos(w[i]), math.sin(w[i])
        for n in range(length):
            cos[n], sin[n] = c * carriers[runs[i], n], s * carriers[runs[i], n]
            c, s = c * turn_cos - s * turn_sin, s * turn_cos + c * turn_sin
        for k in range(len(rows)):
            re, im = dot(rows[k], cos) / magnitude[i], dot(rows[k], sin) / magnitude[i]
            for n in range(length):
                gradients[i, columns[k, n]] += re * cos[n] + im * sin[n]
