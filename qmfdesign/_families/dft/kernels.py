"""The analysis of a real signal with even stacking, compiled. It transforms several frames side by side.

Each frame is packed into K/2 complex values, and goes through a constant-geometry FFT (Pease 1968). A work array holds,
for each of those values, the real parts of `LANES` frames and then their imaginary parts.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optim._support.jit import lean_kernel
from optim._support.types import Floats, Ints

Samples = NDArray[Any]
LANES = 32
_ROW = 2 * LANES


class Plan(NamedTuple):
    """The tables of one bank. Complex tables are in pairs of reals.

    Attributes:
        window, sources: For each of the K folded samples, its weights and where their samples lie in the phases.
        radices, turns: Each pass's radix, and exp(-2 pi j n / (K/2)).
        rows, factors: Band k is one factor times one row of the result, plus another times a second row's conjugate.
    """

    window: Samples
    sources: Ints
    radices: Ints
    turns: Samples
    rows: Ints
    factors: Samples


def plan(window: Floats, hop: int, phases: Samples, kind: np.dtype[Any]) -> Plan | None:
    """The plan for a `window` of shape (periods, K), and each band's phase; None if K has no quick factors."""
    size, radices, held = window.shape[1] // 2, [], np.zeros(1, np.int64)
    for radix in (4, 2, 3, 5):
        while size % (len(held) * radix) == 0:
            radices.append(radix)
            held = (held[:, None] + len(held) * np.arange(radix)).ravel()
    if 2 * len(held) != window.shape[1]:
        return None
    k, later = np.arange(size + 1), np.divmod(np.arange(window.size).reshape(window.shape).T, hop)
    twist = np.outer(np.exp(-1j * np.pi * k / size), [-1j, 1j])
    turns, factors = np.exp(-2j * np.pi * k / size), phases[: size + 1, None] * (1 + twist) / 2
    sources, rows = later[1] * width(window.size, hop) + later[0], np.argsort(held)[np.outer(k, [1, -1]) % size]
    reals = [np.ascontiguousarray(table, kind) for table in (window.T, turns.view(float), factors.view(float))]
    return Plan(reals[0], np.ascontiguousarray(sources), np.array(radices), reals[1], rows, reals[2])


def width(span: int, hop: int) -> int:
    """The hops that `LANES` frames of this `span` cover."""
    return LANES + (span - 1) // hop


@lean_kernel
def _radix_four(x: Samples, y: Samples, turns: Samples, stride: int, lanes: int) -> None:
    quarter = len(turns) // 8
    for i in range(quarter):
        a, b, out = x[i * _ROW :], x[(i + quarter) * _ROW :], y[4 * i * _ROW :]
        c, d, n = x[(i + 2 * quarter) * _ROW :], x[(i + 3 * quarter) * _ROW :], 2 * (i - i % stride)
        c1, s1, c2, s2, c3, s3 = turns[n], turns[n + 1], turns[2 * n], turns[2 * n + 1], turns[3 * n], turns[3 * n + 1]
        for m in range(lanes):
            k = m + LANES
            pr, pi, qr, qi = a[m] + c[m], a[k] + c[k], a[m] - c[m], a[k] - c[k]
            ur, ui, vr, vi = b[m] + d[m], b[k] + d[k], b[k] - d[k], d[m] - b[m]
            out[m], out[k] = pr + ur, pi + ui
            out[m + _ROW], out[k + _ROW] = (qr + vr) * c1 - (qi + vi) * s1, (qr + vr) * s1 + (qi + vi) * c1
            out[m + 2 * _ROW], out[k + 2 * _ROW] = (pr - ur) * c2 - (pi - ui) * s2, (pr - ur) * s2 + (pi - ui) * c2
            out[m + 3 * _ROW], out[k + 3 * _ROW] = (qr - vr) * c3 - (qi - vi) * s3, (qr - vr) * s3 + (qi - vi) * c3


@lean_kernel
def _any_radix(x: Samples, y: Samples, turns: Samples, stride: int, lanes: int, radix: int) -> None:
    size = len(turns) // 2 - 1
    share = size // radix
    for i in range(share):
        for q in range(radix):
            out, n = y[(radix * i + q) * _ROW :], q * (i - i % stride)
            a, c, s = x[i * _ROW :], turns[2 * n], turns[2 * n + 1]
            for m in range(lanes):
                out[m], out[m + LANES] = a[m] * c - a[m + LANES] * s, a[m] * s + a[m + LANES] * c
            for p in range(1, radix):
                n += q * share if n + q * share < size else q * share - size
                a, c, s = x[(i + p * share) * _ROW :], turns[2 * n], turns[2 * n + 1]
                for m in range(lanes):
                    real, imag = a[m], a[m + LANES]
                    out[m] += real * c - imag * s
                    out[m + LANES] += real * s + imag * c


@lean_kernel
def analyze(signal: Samples, hop: int, tables: Plan, phases: Samples, work: Samples, bands: Samples) -> None:
    """Fill `bands`, a row of pairs of reals for each band. `phases` and `work` (2, K LANES) are scratch."""
    window, sources, radices, turns, rows, factors = tables
    hops, count = len(phases) // hop, bands.shape[1] // 2
    for first in range(0, count, LANES):
        x, y, part, lanes = work[0], work[1], signal[first * hop :], min(count - first, LANES)
        for m in range(hops - LANES + lanes):
            samples, column = part[m * hop : (m + 1) * hop], phases[m::hops]
            for phase in range(len(samples)):
                column[phase] = samples[phase]
        for n in range(len(window)):
            out, a, weight = x[n * LANES :], phases[sources[n, 0] :], window[n, 0]
            for m in range(lanes):
                out[m] = weight * a[m]
            for period in range(1, window.shape[1]):
                a, weight = phases[sources[n, period] :], window[n, period]
                for m in range(lanes):
                    out[m] += weight * a[m]
        stride = 1
        for radix in radices:
            if radix == 4:
                _radix_four(x, y, turns, stride, lanes)
            else:
                _any_radix(x, y, turns, stride, lanes, radix)
            x, y, stride = y, x, stride * radix
        for k in range(len(rows)):
            a, b, out = x[rows[k, 0] * _ROW :], x[rows[k, 1] * _ROW :], bands[k, 2 * first :]
            c1, s1, c2, s2 = factors[k, 0], factors[k, 1], factors[k, 2], factors[k, 3]
            for m in range(lanes):
                ar, ai, br, bi = a[m], a[m + LANES], b[m], b[m + LANES]
                out[2 * m] = ar * c1 - ai * s1 + br * c2 + bi * s2
                out[2 * m + 1] = ar * s1 + ai * c1 + br * s2 - bi * c2
