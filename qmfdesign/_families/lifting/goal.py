"""`Goal`: what a search for lifting steps lowers and the limits that it keeps; and the descent for real steps."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import NonlinearConstraint

import optim
from optim._support.types import Floats
from qmfdesign._core.metrics import CODING_NOISE, OVERSHOOT
from qmfdesign._families.lifting.metrics import amplitudes, coding_noise, moments
from qmfdesign._families.lifting.steps import HIGH, LOW, Scheme, at_unit_gain
from qmfdesign._search.stages import Stages

# Lossless bands are not scaled, so the steps' own gain at DC is kept near this: from 1 to 1.6. A lower one would lose
# the deeper levels in rounding, and a higher one would lengthen their words.
LOW_GAIN, IMBALANCE = 1.3, 0.301
QUICK = "imbalance", "growth_bits", "leak"
_DENSITY, _BETWEEN_POINTS = 16, 1.01  # Grid points across a lobe, and a factor for a peak that lies between two.
_LARGEST, _DIFFERENCE, _SPARE = 4.0, 1e-6, 1e-6


class Goal(NamedTuple):
    """An objective and its limits. The methods take a `Scheme.pair`, of one bank or many, and answer on the last axis.

    Attributes:
        edge: The stopband's, in radians.
        bounds: Upper limits, by the names of the metrics, and on the "imbalance" of the gain.
        zeros: The least vanishing moments of the low band and of the high.
    """

    objective: str
    edge: float
    bounds: Mapping[str, float]
    zeros: tuple[int, int]

    def peaks(self, pair: Floats, name: str) -> Floats:
        """Smooth functions, whose greatest is this metric."""
        if name == CODING_NOISE:
            return coding_noise(pair)[..., None]
        if name == "growth_bits":
            return np.log2(np.abs(pair).sum(axis=-1))
        if name == "imbalance":
            return (pair[..., LOW, :].sum(axis=-1, keepdims=True) - LOW_GAIN) * [1, -1]
        even = np.linspace(0, 1, 1 if name == "leak" else _DENSITY * (pair.shape[-1] // 4 + 1))
        if name == OVERSHOOT:
            rises = amplitudes(at_unit_gain(pair), even * self.edge).reshape(*pair.shape[:-2], -1) - 1
            return 20 * np.log10(np.maximum(1 + rises * _BETWEEN_POINTS**3, 0.1))
        # The lobes are narrower towards the stopband's edge.
        w = math.pi - (math.pi - self.edge) * np.sin(even * math.pi / 2)
        gains = amplitudes(at_unit_gain(pair), w) * np.where(even % 1, _BETWEEN_POINTS, 1)
        return np.concatenate([gains, -gains], axis=-1).reshape(*pair.shape[:-2], -1)

    def equations(self, pair: Floats) -> Floats:
        """The moments that must vanish."""
        counts = [max(-(-zeros // 2), self.bounds.get("leak") == 0) for zeros in self.zeros]
        return np.concatenate([moments(pair[..., band, :], counts[band]) for band in (LOW, HIGH)], axis=-1)

    def excesses(self, pair: Floats, names: Iterable[str] = (*QUICK, CODING_NOISE, "delta_s", OVERSHOOT)) -> Floats:
        """Fractions of the limits, which are met at 0 or less."""
        limited = [name for name in names if self.bounds.get(name)]
        return np.concatenate([self.peaks(pair, name) / self.bounds[name] - 1 for name in limited], axis=-1)

    def violation(self, pair: Floats, *names: Iterable[str]) -> Floats:
        errors = np.abs(self.equations(pair))
        total = 100 * np.sum(errors * (errors > 1e-12), axis=-1) + self.excesses(pair, *names).max(axis=-1, initial=0)
        return np.nan_to_num(total, nan=math.inf)

    def standing(self, scheme: Scheme) -> tuple[float, float]:
        """One bank's violation and objective. Lower is better."""
        return float(self.violation(scheme.pair)), float(self.peaks(scheme.pair, self.objective).max())


def triplet(count: int, edge: float) -> Scheme:
    """Three steps that are each a half-band filter. Two would leave a bump at the crossover.

    The first sets only how flat the passbands are, so it may be short. The others are fitted to the two stopbands.
    """
    first = min(math.ceil(0.65 / (edge - math.pi / 2)), (count + 6) // 7)
    scheme = Scheme((first, (count - first + 1) // 2, (count - first) // 2), np.zeros(count))
    w = np.linspace(edge, math.pi, 8 * count)
    for (band, values), wanted in zip(scheme.steps, (2 - math.sqrt(2), 0, 0), strict=True):
        own, other = amplitudes(scheme.pair[band], w), amplitudes(scheme.pair[1 - band], math.pi - w)
        sums = (-2 if band == HIGH else 2) * np.cos(np.outer(w, 2 * np.arange(len(values)) + 1)) * other[:, None]
        values[:] = np.linalg.lstsq(sums, wanted - own, rcond=1e-9)[0]
    return scheme


def descended(goal: Goal, start: Scheme, stages: Stages) -> Scheme:
    """The local optimum near `start`. The last variable is a ceiling on the objective's peaks, over its first value."""
    # The objective needs no bound of its own, which could leave no feasible point.
    goal, x = goal._replace(bounds={**goal.bounds, goal.objective: 0}), np.append(start.coefficients, 1.0)
    scale, equations, unit = max(goal.standing(start)[1], 1e-12), len(goal.equations(start.pair)), np.eye(len(x))

    def rows(points: Floats) -> Floats:
        pair = Scheme(start.shape, points[..., :-1]).pair
        over = goal.peaks(pair, goal.objective) / scale - points[..., -1:]
        return np.concatenate([goal.equations(pair), over, goal.excesses(pair) + _SPARE], axis=-1)

    def jacobian(x: Floats) -> Floats:
        return (rows(x + _DIFFERENCE * unit) - rows(x - _DIFFERENCE * unit)).T / (2 * _DIFFERENCE)

    def whitener(x: Floats) -> Floats:
        slopes = jacobian(x)
        return np.linalg.inv(np.linalg.qr(np.vstack([slopes / math.sqrt(len(slopes)), unit]), "r"))

    largest, lower = max(_LARGEST, *np.abs(x)), np.where(np.arange(len(rows(x))) < equations, 0, -np.inf)
    x = stages.run(
        optim.minimize,
        lambda result: (0.0, None),
        parallel=False,
        fun=lambda x: x[-1],
        jac=lambda x: unit[-1],
        x0=x,
        bounds=[(-largest, largest)] * len(x),
        constraints=NonlinearConstraint(rows, lower, 0, jac=jacobian),
        method="sqp",
        options={"restarts": 0, "whitener": whitener, "max_iterations": 150, "tolerance": 1e-8},
    ).x
    for _ in range(3 if equations else 0):  # The solver leaves the moments at its tolerance, and they are to vanish.
        x = x - np.linalg.lstsq(jacobian(x)[:equations], rows(x)[:equations])[0]
    return Scheme(start.shape, x[:-1])
