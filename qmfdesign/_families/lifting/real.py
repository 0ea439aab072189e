"""Real coefficients: a start for a bank with a real stopband, and the descent from any start."""

import math

import numpy as np
from scipy.optimize import NonlinearConstraint

import optim
from optim._support.types import Floats
from qmfdesign._families.lifting import steps
from qmfdesign._families.lifting.goal import Bank, Goal
from qmfdesign._search.stages import Stages

_DIFFERENCE, _SPARE = 1e-6, 1e-6


def triplet(count: int, edge: float) -> Bank:
    """Three steps that are each a half-band filter, which turn the two phases through 45 degrees in the passband.

    Two steps would leave a bump at the crossover. The first step here sets only the passband's flatness, so it may be
    short. The second is then fitted to the low band's stopband, and the third to the high band's.
    """
    first = min(math.ceil(0.4 / (edge - math.pi / 2)), count // 3)
    shape = (first, (count - first + 1) // 2, (count - first) // 2)
    coefficients, w = np.zeros(count), np.linspace(0, math.pi - edge, 8 * count)
    for number, (band, places) in enumerate(steps.steps_of(shape)):
        stopband = w if band == steps.HIGH else math.pi - w
        gains = steps.amplitudes(steps.filters_of(shape, coefficients), stopband)
        sums = 2 * np.cos(np.outer(stopband, 2 * np.arange(shape[number]) + 1)) * gains[1 - band, :, None]
        wanted = 2 - math.sqrt(2) if number == 0 else 0
        coefficients[places] = np.linalg.lstsq(sums, wanted - gains[band], rcond=1e-9)[0]
    return Bank(shape, coefficients)


def descended(goal: Goal, start: Bank, stages: Stages) -> Bank:
    """The local optimum near `start`. The last variable is a ceiling on the objective's peaks, over its first value."""
    shape, count = start.shape, len(start.coefficients)
    scale = max(float(goal.peaks(start.pair, goal.objective).max()), 1e-12)
    equations = len(goal.equations(start.pair))

    def rows(points: Floats) -> Floats:
        pair = Bank(shape, points[..., :-1]).pair
        over = goal.peaks(pair, goal.objective) / scale - points[..., -1:]
        limits = np.concatenate([over, goal.quick_excesses(pair), goal.slow_excesses(pair)], axis=-1)
        return np.concatenate([goal.equations(pair), limits + _SPARE], axis=-1)

    def jacobian(x: Floats) -> Floats:
        moves = _DIFFERENCE * np.eye(count + 1)
        return (rows(x + moves) - rows(x - moves)).T / (2 * _DIFFERENCE)

    def whitener(x: Floats) -> Floats:
        """Steps of equal length then change the constraints about equally."""
        slopes = jacobian(x)
        return np.linalg.inv(np.linalg.qr(np.vstack([slopes / math.sqrt(len(slopes)), np.eye(count + 1)]), "r"))

    x0 = np.append(start.coefficients, 1.0)
    lower = np.where(np.arange(len(rows(x0))) < equations, 0, -np.inf)
    result = stages.run(
        optim.minimize,
        lambda result: (0.0, None),
        parallel=False,
        fun=lambda x: x[-1],
        jac=lambda x: np.eye(count + 1)[-1],
        x0=x0,
        constraints=NonlinearConstraint(rows, lower, 0, jac=jacobian),
        method="sqp",
        options={"restarts": 0, "whitener": whitener, "max_iterations": 150, "tolerance": 1e-8},
    )
    x = result.x
    for _ in range(3 if equations else 0):  # The solver leaves the moments at its tolerance, and they are to vanish.
        x = x - np.linalg.lstsq(jacobian(x)[:equations], rows(x)[:equations])[0]
    return Bank(shape, x[:-1])
