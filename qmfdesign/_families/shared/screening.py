"""Measurement of many integer filters, each at the gain that suits it best.

Every metric follows a change of gain in closed form, so one measurement serves all gains. All the filters are ranked
on a grid, side by side, and the most promising are then measured exactly.
"""

import math
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array

from optim._support.types import Floats
from qmfdesign._core.metrics import OVERSHOOT, RIPPLE
from qmfdesign._search.mask import DB_PER_NEPER
from qmfdesign._search.problem import SCORE, UNIT, VIOLATION, Candidates

if TYPE_CHECKING:
    from qmfdesign._families.shared.problem import FirProblem

# The filters that are measured exactly, and the products that ranking may spend.
_FINALISTS, _MOST_PRODUCTS = 6, 2_000_000
# Grid points around the unit circle for each coefficient. A peak is then read within about 2%.
_OVERSAMPLING = 8
# The power of the squared gain that each of these metrics goes by.
_DEGREES = {"delta_s": 0.5, "E_s": 1.0, "alias": 1.0, "gain": 0.5, "highest": 1.0, "lowest": 1.0}


def best_integer_filter(problem: "FirProblem", candidates: Candidates, most: int, incumbent: Floats) -> tuple[int, int]:
    """`BankProblem.screen`."""
    integers, units, handicaps, free_gain, objective, worth = candidates
    rows = np.flatnonzero((handicaps < incumbent[SCORE]) | (incumbent[VIOLATION] > 0))
    rows = rows[: max(min(most, _MOST_PRODUCTS // len(problem.residuals.places)), _FINALISTS)]
    if not len(rows):
        return -1, 0
    free = integers[rows] / units[rows, None]
    figures = _on_grid(problem, free)
    _, violation, value = _at_best_gain(problem, figures, free_gain, objective)
    finalists = np.lexsort([worth * value + handicaps[rows], violation])[:_FINALISTS]

    figures = {name: column[finalists] for name, column in figures.items()}
    for place, finalist in enumerate(finalists):
        for name, peaks in problem.peaks(free[finalist]).items():
            key = {RIPPLE: "highest", OVERSHOOT: "gain"}.get(name, name)
            # A large bank's peaks are found near the edge alone, so the grid speaks for the others.
            figures[key][place] = max(peaks.magnitude.max(), figures[key][place] if name == "delta_s" else 0)
            if name == RIPPLE:
                figures["lowest"][place] = peaks.magnitude.min()
    power, violation, value = _at_best_gain(problem, figures, free_gain, objective)
    scores = worth * value + handicaps[rows[finalists]]
    best = np.lexsort([scores, violation])[0]
    if (violation[best], scores[best]) >= (incumbent[VIOLATION], incumbent[SCORE]):
        return -1, len(rows)
    winner = int(rows[finalists[best]])
    incumbent[[VIOLATION, SCORE, UNIT]] = violation[best], scores[best], units[winner] / math.sqrt(power[best])
    return winner, len(rows)


def _on_grid(problem: "FirProblem", free: Floats) -> dict[str, Floats]:
    """The figures of each row of `free`. "highest" and "lowest" are those of abs(T_0), and "gain" the prototype's."""
    residuals, coefficients = problem.residuals, problem.coefficients
    sums = csr_array((residuals.weights, (residuals.places, np.arange(len(residuals.places)))))
    sums.resize(residuals.size, len(residuals.places))
    outputs = (sums @ (free.T[residuals.first] * free.T[residuals.second])).T.reshape(-1, *residuals.shape)
    mean, size = outputs.mean(axis=1), _OVERSAMPLING * residuals.shape[1]
    distortion = np.abs(np.fft.rfft(mean, size))
    aliasing = np.square(np.abs(np.fft.rfft(outputs - mean[:, None], size))).mean(axis=1)

    taps, size = free[:, coefficients.owners], _OVERSAMPLING << (problem.length - 1).bit_length()
    response = np.abs(np.fft.rfft(taps, size))
    at_edge = np.abs(taps @ np.exp(-1j * coefficients.edge * np.arange(problem.length)))
    # E_r is least at one squared gain, and rises from there as a parabola.
    stiffness = np.square(outputs).sum(axis=(1, 2)) + 1e-300
    ideal = np.maximum(outputs[:, :, residuals.centre].sum(axis=1) / stiffness, 1e-9)
    errors = ideal[:, None, None] * outputs - np.eye(1, residuals.shape[1], residuals.centre)
    return {
        "delta_s": np.maximum(response[:, math.ceil(coefficients.edge / 2 / math.pi * size) :].max(axis=1), at_edge),
        "E_s": np.square(free @ coefficients.stopband_samples.T).sum(axis=1),
        "alias": np.sqrt(aliasing.max(axis=1)),
        "gain": response.max(axis=1),
        "highest": distortion.max(axis=1),
        "lowest": distortion.min(axis=1),
        "ideal": ideal,
        "least": math.pi / residuals.shape[0] * np.square(errors).sum(axis=(1, 2)),
        "stiffness": math.pi / residuals.shape[0] * stiffness,
    }


def _at_best_gain(
    problem: "FirProblem", figures: dict[str, Floats], free_gain: bool, objective: str
) -> tuple[Floats, Floats, Floats]:
    """For each filter: the best squared gain, and there the worst violation and the objective."""
    figures = {name: column + 1e-300 for name, column in figures.items()}
    limits, ideal = problem.limits, figures["ideal"]
    power = np.ones(len(ideal))
    if free_gain:
        swing = math.exp(limits.get(RIPPLE, 100) / DB_PER_NEPER)
        play = np.sqrt(np.maximum(limits.get("E_r", math.inf) - figures["least"], 0) / figures["stiffness"])
        low = np.maximum(ideal - play, 1 / swing / figures["lowest"])
        high = np.minimum(ideal + play, swing / figures["highest"])
        centred = 1 / np.sqrt(figures["highest"] * figures["lowest"])
        power = ideal if objective == "E_r" else centred if objective == RIPPLE else low
        for name in limits.keys() & _DEGREES.keys():
            power = np.minimum(power, (limits[name] / figures[name]) ** (1 / _DEGREES[name]))
        # The round trip is far more sensitive to the gain than the stopband is, so it has the last word.
        power = np.where(low <= high, np.clip(power, low, high), np.clip(centred, ideal - play, ideal + play))
    metrics = {name: figures[name] * power**degree for name, degree in _DEGREES.items()}
    metrics["E_r"] = figures["least"] + figures["stiffness"] * (power - ideal) ** 2
    metrics[RIPPLE] = DB_PER_NEPER * np.maximum(np.log(metrics["highest"]), -np.log(metrics["lowest"]))
    metrics[OVERSHOOT] = DB_PER_NEPER * np.log(metrics["gain"])
    violation = -np.min([problem.slack_of(name, metrics[name]) for name in limits if name in metrics], axis=0)
    return power, np.where(violation > problem.tolerance / 2, violation, 0.0), metrics[objective]
