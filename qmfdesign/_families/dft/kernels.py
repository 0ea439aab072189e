"""The analysis of a real signal with even stacking, compiled. It transforms several frames side by side.

Each frame is packed into K/2 complex values, and goes through a constant-geometry FFT (Pease 1968). A work array holds,
for each of those values, the real parts of `LANES` frames and then their imaginary parts.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optim._support.jit import inline_kernel, lean_kernel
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


@inline_kernel
def _put(out: Samples, place: int, real: float, imag: float, turn: tuple[float, float]) -> None:
    out[place], out[place + LANES] = real * turn[0] - imag * turn[1], real * turn[1] + imag * turn[0]


@inline_kernel
def _turn(turns: Samples, n: int) -> tuple[float, float]:
    return turns[2 * n], turns[2 * n + 1]


@lean_kernel
def _pass(x: Samples, y: Samples, turns: Samples, radix: int, stride: int, lanes: int) -> None:
    """Butterflies of 2 to 5 values. An odd radix works on the sums and differences of mirrored pairs."""
    share = (len(turns) // 2 - 1) // radix
    (c1, s1), (c2, s2), apart = _turn(turns, share), _turn(turns, 2 * share), share * _ROW
    for i in range(share):
        a, out, n = x[i * _ROW :], y[radix * i * _ROW :], i - i % stride
        b, c, d, e = a[apart:], a[2 * apart :], a[3 * apart :], a[4 * apart :]
        t1, t2 = _turn(turns, n), _turn(turns, 2 * n)
        if radix == 2:
            for m in range(lanes):
                k = m + LANES
                ar, ai, br, bi = a[m], a[k], b[m], b[k]
                out[m], out[k] = ar + br, ai + bi
                _put(out, m + _ROW, ar - br, ai - bi, t1)
        elif radix == 3:
            for m in range(lanes):
                k = m + LANES
                ur, ui, vr, vi = b[m] + c[m], b[k] + c[k], s1 * (c[k] - b[k]), s1 * (b[m] - c[m])
                pr, pi = a[m] + c1 * ur, a[k] + c1 * ui
                out[m], out[k] = a[m] + ur, a[k] + ui
                _put(out, m + _ROW, pr + vr, pi + vi, t1)
                _put(out, m + 2 * _ROW, pr - vr, pi - vi, t2)
        elif radix == 4:
            t3 = _turn(turns, 3 * n)
            for m in range(lanes):
                k = m + LANES
                pr, pi, qr, qi = a[m] + c[m], a[k] + c[k], a[m] - c[m], a[k] - c[k]
                ur, ui, vr, vi = b[m] + d[m], b[k] + d[k], b[k] - d[k], d[m] - b[m]
                out[m], out[k] = pr + ur, pi + ui
                _put(out, m + _ROW, qr + vr, qi + vi, t1)
                _put(out, m + 2 * _ROW, pr - ur, pi - ui, t2)
                _put(out, m + 3 * _ROW, qr - vr, qi - vi, t3)
        else:
            t3, t4 = _turn(turns, 3 * n), _turn(turns, 4 * n)
            for m in range(lanes):
                k = m + LANES
                ar, ai, ur, ui, wr, wi = a[m], a[k], b[m] + e[m], b[k] + e[k], c[m] + d[m], c[k] + d[k]
                vr, vi, zr, zi = e[k] - b[k], b[m] - e[m], d[k] - c[k], c[m] - d[m]
                out[m], out[k] = ar + ur + wr, ai + ui + wi
                pr, pi, qr, qi = ar + c1 * ur + c2 * wr, ai + c1 * ui + c2 * wi, s1 * vr + s2 * zr, s1 * vi + s2 * zi
                _put(out, m + _ROW, pr + qr, pi + qi, t1)
                _put(out, m + 4 * _ROW, pr - qr, pi - qi, t4)
                pr, pi, qr, qi = ar + c2 * ur + c1 * wr, ai + c2 * ui + c1 * wi, s2 * vr - s1 * zr, s2 * vi - s1 * zi
                _put(out, m + 2 * _ROW, pr + qr, pi + qi, t2)
                _put(out, m + 3 * _ROW, pr - qr, pi - qi, t3)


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
            _pass(x, y, turns, radix, stride, lanes)
            x, y, stride = y, x, stride * radix
        for k in range(len(rows)):
            a, b, out = x[rows[k, 0] * _ROW :], x[rows[k, 1] * _ROW :], bands[k, 2 * first :]
            c1, s1, c2, s2 = factors[k, 0], factors[k, 1], factors[k, 2], factors[k, 3]
            for m in range(lanes):
                ar, ai, br, bi = a[m], a[m + LANES], b[m], b[m + LANES]
                out[2 * m] = ar * c1 - ai * s1 + br * c2 + bi * s2
                out[2 * m + 1] = ar * s1 + ai * c1 + br * s2 - bi * c2
