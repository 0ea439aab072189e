"""Integer taps for one end of a bank whose other end is fixed.

Each run solves the real problem with some margin to spare, and rounds the taps round that optimum with `optim`'s beam.
The right margin depends on how coarse the integers are, so the first runs try every size.
"""

import math

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.budget import Budget
from qmfdesign._core.fixed import Fixed
from qmfdesign._core.form import Found
from qmfdesign._dsp.spectrum import Spectrum
from qmfdesign._search.one_end import OneEndProblem
from qmfdesign._search.rounding import closest_integers
from qmfdesign._search.stages import Stages

_MARGINS = (0.3, 0.03, 0.003, 0.1, 0.01, 0.6, 0.001, 1e-4, 0.9)
# The beam's width times the taps squared; the leaves that are measured; and the runs times the taps.
_WORK, _SCREENED, _RUN_TAPS = 2e7, 96, 4000


def best_integers(problem: OneEndProblem, budget: Budget, to_beat: float, stages: Stages) -> Found:
    """The integers with the least error that were found to keep the limits or, failing that, the closest.

    An error above `to_beat`, which is the baseline's, counts as a broken limit.
    """
    length, restarts, rng = problem.jacobian.shape[1], stages.options.restarts, stages.rng
    width = int(np.clip(_WORK / length**2, _SCREENED, 2048))
    optima: dict[float, tuple[Floats, Floats]] = {}
    tried: list[tuple[tuple[float, float], Fixed, float]] = []
    for run in range(max(_RUN_TAPS // length, 2 * len(_MARGINS)) if restarts is None else restarts + 1):
        if tried and not stages.going:
            break
        margin = _MARGINS[run] if run < len(_MARGINS) else sorted(tried, key=lambda item: item[0])[rng.integers(4)][2]
        if margin not in optima:
            optima[margin] = problem.solve(lambda: stages.going, margin)
        spread = problem.spread(*optima[margin], margin, 10 ** rng.uniform(-1, 2))
        integers, units = closest_integers(optima[margin][0], spread, budget, width, rng)
        integers, units = integers[:_SCREENED], units[:_SCREENED]
        stages.evaluations += len(integers)
        tried.append((*_best_leaf(problem, integers, units, budget, to_beat), margin))
    fixed = min(tried, key=lambda item: item[0])[1]
    return Found(fixed.taps, fixed)


def _best_leaf(
    problem: OneEndProblem, integers: Floats, units: Floats, budget: Budget, to_beat: float
) -> tuple[tuple[float, float], Fixed]:
    """By how much the best leaf breaks the limits, and its error; and that leaf at its best gain."""
    taps, size = integers / units[:, None], 16 << integers.shape[1].bit_length()
    on_grid = np.abs(np.fft.rfft(taps, size))[:, math.ceil(problem.edge / 2 / math.pi * size) :].max(axis=1)
    at_edge = np.abs(taps @ np.exp(-1j * problem.edge * np.arange(taps.shape[1])))
    excess = np.maximum(np.maximum(on_grid, at_edge) / problem.peak, np.linalg.norm(taps @ problem.stopband.T, axis=1))
    outputs = taps @ problem.jacobian.T
    ideal = outputs @ problem.target / np.square(outputs).sum(axis=1) if budget.free_scale else np.ones(len(taps))
    errors = np.square(ideal[:, None] * outputs - problem.target).sum(axis=1)
    best = np.lexsort([errors, np.maximum(ideal * excess, np.sqrt(errors / to_beat)).clip(1)])[0]

    over = ideal[best] * problem.excess_gain(taps[best], Spectrum(taps[best]))
    scale = units[best] / ideal[best] / 2**budget.bits
    fixed = Fixed(integers=tuple(map(int, integers[best])), bits=budget.bits, scale=scale)
    return (max(over, math.sqrt(errors[best] / to_beat), 1), float(errors[best])), fixed
