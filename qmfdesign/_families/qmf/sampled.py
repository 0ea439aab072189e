"""The filter problem as an `optim.ResponseModel`: metrics from the response and its slope on a grid.

Changing one tap changes every sample linearly, so a move needs no trigonometry. Between samples the response
is a cubic, which finds peaks and edges to a few parts in a million. Each best point is then measured exactly.
"""

import math
from functools import partial

import numpy as np

import optim
from optim._support.jit import ZERO, first_class_kernel, kernel
from optim._support.types import Floats, Ints
from qmfdesign._core.metrics import ATTENUATION
from qmfdesign._families.qmf.kernels import (
    AT_EDGE,
    DB_PER_NEPER,
    DELTA_P,
    DELTA_S,
    E_P,
    E_R,
    E_S,
    OMEGA_P,
    OMEGA_S,
    RIPPLE_DB,
    T_T,
)
from qmfdesign._families.qmf.problem import NAMES, QmfProblem
from qmfdesign._families.qmf.response import amplitude, amplitude_matrix, measure, mirrored

# The band edges barely move, so their constraints count for more.
EDGE_STIFFNESS = 7.0

# One more entry in a vector of metrics: the amplitude at the fixed edge, which a bound on the attenuation holds.
_NAMES = (*NAMES, ATTENUATION)

# Sixteen samples across a ripple lobe.
_CELLS_PER_TAP = 16
# Keeps a point that the cubics call feasible inside the exact bounds too.
_MARGIN = 5e-5
_EDGE_MARGIN = 1e-6


def sampled_model(problem: QmfProblem, start: Floats, stiffness: float) -> tuple[optim.ResponseModel, list[str]]:
    """The model, accurate near `start`, and the names of its constraints.

    As in (5.7) and (5.8) of Wu (2000), each value is a metric's excess over its bound, as a fraction. Those
    of the constraints are multiplied by `stiffness`, and by more for the edges, which barely move.
    """
    half = problem.free_count
    w = np.linspace(0, np.pi, _CELLS_PER_TAP * max(half, 4) + 1)
    frequencies = np.arange(half) + 0.5
    matrix = np.vstack([amplitude_matrix(w, half), -2 * w[1] * frequencies * np.sin(np.outer(w, frequencies))])

    bounds, edge = dict(problem.bounds), problem.stopband_edge or math.pi
    if problem.is_specified:  # This asks a little more than a specification does.
        bounds["omega_s"] = edge
    if ATTENUATION in bounds:
        bounds[ATTENUATION] = problem.edge_amplitude
    names = [name for name in _NAMES if name in bounds]
    indices = np.array([problem.objective_index, *map(_NAMES.index, names)])
    limits = np.array([0.0, *(bounds[name] for name in names)])
    sizes = problem.scales | {ATTENUATION: problem.edge_amplitude}
    factors = np.sign(np.append(problem.weights, 1)[indices]) / [sizes.get(_NAMES[i], sizes["T_t"]) for i in indices]
    on_edges = np.isin(indices, (T_T, OMEGA_P, OMEGA_S))
    gains = np.append(1.0, stiffness * np.where(on_edges[1:], EDGE_STIFFNESS, 1.0))
    factors *= gains
    exact = partial(_exact, edge, indices, limits, factors)

    # The cubics' error changes slowly, so measuring it at the start removes most of it.
    data = np.array([indices, factors, -limits * factors])
    seen = np.zeros(len(indices))
    sampled_metrics(matrix @ start, np.append(data, edge), math.inf, seen)
    error = np.clip((seen - exact(start)) / gains, -1e-3, 1e-3)
    data[2, 1:] += (gains * (np.where(on_edges, _EDGE_MARGIN, _MARGIN) * (limits > 0) - error))[1:]
    return optim.ResponseModel(matrix, sampled_metrics, len(names), np.append(data, edge), exact), names


def _exact(edge: float, indices: Ints, limits: Floats, factors: Floats, half: Floats) -> Floats:
    taps = mirrored(half)
    values = vars(measure(taps)) | {ATTENUATION: amplitude(taps, np.array([edge]))[0]}
    return (np.array([values[_NAMES[i]] for i in indices]) - limits) * factors


@kernel
def _cubic(values: Floats, slopes: Floats, position: float) -> tuple[float, float, float]:
    """Hermite's cubic and its first two derivatives, at a position that is counted in cells."""
    cell = min(max(int(position), 0), len(values) - 2)
    t, rise = position - cell, values[cell + 1] - values[cell]
    b, c, d = slopes[cell], 3 * rise - 2 * slopes[cell] - slopes[cell + 1], slopes[cell] + slopes[cell + 1] - 2 * rise
    return values[cell] + t * (b + t * (c + t * d)), b + t * (2 * c + 3 * t * d), 2 * c + 6 * t * d


@kernel
def _edge(values: Floats, slopes: Floats, level: float, low: float, high: float) -> float:
    """Where the response falls through `level`, between two positions."""
    while high - low > 0.05:
        middle = (low + high) / 2
        low, high = (middle, high) if _cubic(values, slopes, middle)[0] > level else (low, middle)
    position = (low + high) / 2
    for _ in range(2):
        value, slope, _ = _cubic(values, slopes, position)
        if slope < 0:
            position = min(max(position + (level - value) / slope, low), high)
    return position


@kernel
def _energy(values: Floats, slopes: Floats, target: float, first: int, last: int, edge: float, end: int) -> float:
    """The integral of (A - target)^2, in cells: over whole cells from `first` to `last`, and from `end` to `edge`."""
    band, total = values[first : last + 1], 0.0
    for j in range(len(band)):
        total += (band[j] - target) ** 2
    # The trapezium rule with Euler and Maclaurin's end correction, and Gauss's rule on the part cell.
    left, right = values[first] - target, values[last] - target
    total += (left * slopes[first] - right * slopes[last]) / 6 - (left**2 + right**2) / 2
    for node, weight in ((0.1127016653792583, 5 / 18), (0.5, 8 / 18), (0.8872983346207417, 5 / 18)):
        total += weight * abs(edge - end) * (_cubic(values, slopes, end + node * (edge - end))[0] - target) ** 2
    return total


@kernel
def _ripple_db(values: Floats, slopes: Floats) -> float:
    cells = len(values) - 1
    gains, rates = np.empty(cells // 2 + 1), np.empty(cells // 2 + 1)
    for j in range(len(gains)):
        gains[j] = values[j] ** 2 + values[cells - j] ** 2
        rates[j] = 2 * (values[j] * slopes[j] - values[cells - j] * slopes[cells - j])
    least, greatest = min(gains[0], gains[-1]), max(gains[0], gains[-1])
    for j in range(len(gains) - 1):
        if rates[j] * rates[j + 1] < 0:
            peak = _cubic(gains, rates, j + rates[j] / (rates[j] - rates[j + 1]))[0]
            least, greatest = min(least, peak), max(greatest, peak)
    return DB_PER_NEPER * math.log(max(greatest, 1 / max(least, 1e-12)))


@first_class_kernel
def sampled_metrics(response: Floats, data: Floats, ceiling: float, out: Floats) -> None:
    """`response` is A on an even grid, then its slope for each cell; `data` is indices, factors, offsets, edge."""
    cells, count = len(response) // 2 - 1, len(out)
    values, slopes = response[: cells + 1], response[cells + 1 :]
    width = math.pi / cells
    total = 0.0  # The midpoint rule is exact for T, even on every fourth sample.
    for j in range(2, cells // 2, 4):
        total += (values[j] ** 2 + values[cells - j] ** 2 - 1) ** 2
    error = 8 * width * total
    out[0] = error * data[count] + data[2 * count]
    if data[0] == E_R and out[0] > ceiling:
        return

    delta_p, delta_s, last_pass, first_stop = abs(values[0] - 1), 0.0, 0.0, float(cells)
    for j in range(1, cells):
        if slopes[j] * slopes[j + 1] < 0:
            position = j + slopes[j] / (slopes[j] - slopes[j + 1])
            value, slope, curvature = _cubic(values, slopes, position)
            if abs(slope) < abs(curvature):
                value -= slope * slope / curvature / 2
            if 2 * j < cells:
                delta_p, last_pass = max(delta_p, abs(value - 1)), position
            else:
                delta_s, first_stop = max(delta_s, abs(value)), min(first_stop, position)
    passband = _edge(values, slopes, 1 - delta_p, last_pass, first_stop)
    stopband = _edge(values, slopes, delta_s, last_pass, first_stop)
    inner, outer = int(passband), min(int(stopband) + 1, cells)

    metrics = np.empty(AT_EDGE + 1)
    metrics[AT_EDGE] = _cubic(values, slopes, data[3 * count] / width)[0]
    metrics[E_R], metrics[DELTA_P], metrics[DELTA_S] = error, delta_p, delta_s
    metrics[E_P] = width * _energy(values, slopes, 1.0, ZERO, inner, passband, inner)
    metrics[E_S] = width * _energy(values, slopes, 0.0, outer, cells, stopband, outer)
    metrics[OMEGA_P], metrics[OMEGA_S], metrics[T_T] = width * passband, width * stopband, width * (stopband - passband)
    for i in range(count):
        if data[i] == RIPPLE_DB:
            metrics[RIPPLE_DB] = _ripple_db(values, slopes)
        out[i] = metrics[int(data[i])] * data[count + i] + data[2 * count + i]
