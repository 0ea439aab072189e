"""Integer coefficients for a structure, such as a lattice, whose stopband is all that rounding can spoil.

The response is not linear in such coefficients. So each run first fixes some of them, and fits the rest again as real
numbers by Gauss-Newton steps. `optim`'s beam then rounds those on the quadratic model, and its closest vectors are
measured.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

import optim
from optim._support.types import Floats
from optim.extension import Beam, Evaluator, Point, Run, TermBudget, deciding_order, nearest_with_terms
from qmfdesign._core.budget import Budget
from qmfdesign._core.family import Family
from qmfdesign._core.form import Found
from qmfdesign._core.specification import Specification
from qmfdesign._dsp.spectrum import Spectra
from qmfdesign._search.beam import ROUND, Rounds
from qmfdesign._search.designer import Designed
from qmfdesign._search.length import shortest_integer
from qmfdesign._search.rounding import finished
from qmfdesign._search.stages import Stages

_BEAM_WIDTH = 1024
# The leaves of a beam that are sampled on the grid, and those of them that are then measured exactly.
_SAMPLED, _MEASURED = 256, 2
# Restarts for a trial of one length.
_TRIAL_RESTARTS = 47


@dataclass(frozen=True)
class Stopband:
    """A structure's stopband, as a function of its coefficients.

    Attributes:
        family: It measures from the stopband's edge.
        w: The frequencies at which it is sampled, several to a lobe.
        response: Takes `w` and coefficients (n, K), and gives the low band's response (n, len(w)).
        real: The real coefficients that are to be rounded.
        objective: "delta_s" or "E_s".
        peak: The most that delta_s may be.
    """

    family: Family
    w: Floats
    response: Callable[[Floats, Floats], Spectra | Floats]
    budget: Budget
    real: Floats
    objective: str = "delta_s"
    peak: float = math.inf

    @cached_property
    def unit(self) -> float:
        """What the integers are divided by."""
        return 2**self.budget.bits * self.family.form.scale_for(self.real)

    def found(self, integers: Floats) -> Found:
        return self.family.form.from_integers(integers, 0, self.budget.bits, self.unit / 2**self.budget.bits)

    def score(self, integers: Floats) -> float:
        """In nepers. Any filter that keeps to the peak beats any that does not, and among those the peak decides."""
        metrics = self.family.measure(self.found(integers).taps)
        return float(self._ranked(np.array(metrics.delta_s), np.array(metrics.E_s)))

    def sampled_scores(self, integers: Floats) -> Floats:
        power = np.abs(self.response(self.w, integers / self.unit)) ** 2
        return self._ranked(np.sqrt(power.max(axis=1)), np.trapezoid(power, self.w))

    def _ranked(self, peak: Floats, energy: Floats) -> Floats:
        value = peak if self.objective == "delta_s" else energy
        return np.log(np.where(peak <= self.peak, value, peak * 1e3) + 1e-300)

    def nearest(self, coefficients: Floats) -> Floats:
        return nearest_with_terms(coefficients * self.unit, self.budget.terms, self.budget.largest).astype(float)

    def linearised(self, x: Floats) -> tuple[Spectra | Floats, Spectra | Floats]:
        """The response (G,) and its Jacobian (G, K)."""
        steps = 1e-7 * np.diag(np.maximum(np.abs(x), 1))
        values = self.response(self.w, np.vstack([x, x + steps, x - steps]))
        return values[0], ((values[1 : len(x) + 1] - values[len(x) + 1 :]) / (2 * np.diag(steps))[:, None]).T


@dataclass(frozen=True)
class _Attempt(Run):
    """One run of `Rounds`, which knows the `best` integers of the rounds before."""

    stopband: Stopband
    best: Point
    number: int

    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        evaluator.check_limits()
        stopband, x = self.stopband, self.stopband.real.copy()
        count = len(x)
        free, weights = np.ones(count, dtype=bool), np.gradient(stopband.w)
        # Lawson's weights lead from the least energy towards the least peak. Each run takes its own number of steps.
        exponent = rng.uniform(0, 1) * (1 if stopband.objective == "delta_s" else rng.random())
        if rng.random() < 0.5:  # Keep a part of the best vector.
            x, free = self.best.x / stopband.unit, rng.random(count) < rng.uniform(0.5, 1)
            free[rng.integers(count)] = True
            fixings = 0
        else:
            fixings = int(rng.integers(0, min(count, 6)))
        for fixed in range(fixings + 1):
            for _ in range(2 if fixed else 4):
                x, weights, factor = _fitted(stopband, x, free, weights, exponent)
            indices = np.flatnonzero(free)
            probes = x[indices] * (1 + 0.03 * rng.standard_normal((8, len(indices))))
            gaps = np.abs(stopband.nearest(probes.ravel()).reshape(probes.shape) / stopband.unit - probes).mean(axis=0)
            order = deciding_order(factor.T @ factor, gaps + 1e-30)
            if fixed < fixings:
                first = indices[order[:1]]
                x[first] = stopband.nearest(x[first] + 2 * gaps[order[0]] * rng.standard_normal()) / stopband.unit
                free[first] = False
        budget = TermBudget(stopband.budget.terms, stopband.budget.largest)
        spread, units = np.linalg.inv(factor).astype(np.float64)[order], np.array([stopband.unit])
        beam = finished(Beam(x[indices[order]], spread, len(order), budget, _BEAM_WIDTH, units, np.zeros(1, np.int64)))
        leaves = beam.rows[np.argsort(beam.costs)[: _SAMPLED * 16 // max(count, 16)]]
        integers = np.tile(np.rint(x * stopband.unit), (len(leaves), 1))
        integers[:, indices[order]] = leaves
        scores = stopband.sampled_scores(np.vstack([self.best.x, integers]))
        evaluator.record(len(integers))
        for row in np.argsort(scores[1:])[:_MEASURED]:
            if scores[1 + row] < scores[0]:
                evaluator.evaluate(integers[row])
        return False


def _fitted(
    stopband: Stopband, x: Floats, free: np.ndarray, weights: Floats, exponent: float
) -> tuple[Floats, Floats, Floats]:
    """One Gauss-Newton step on the free coefficients: the new x and weights, and the R with R'R as the Hessian."""
    response, jacobian = stopband.linearised(x)
    size = np.abs(response)
    weights = weights * (size / size.max() + 0.1) ** exponent
    root = np.sqrt(weights / (weights @ size**2 + 1e-300))
    rows = root[:, None] * np.column_stack([jacobian[:, free], response])
    # A step that changes a coefficient by a fifth is past where the linear model holds.
    damping = np.diag(np.append(1 / (np.abs(x[free]) + 0.05) / 0.2, 1e-9))
    factor = np.asarray(np.linalg.qr(np.vstack([rows.real, rows.imag, damping]), mode="r"))
    step = np.zeros(len(x))
    step[free] = np.linalg.solve(factor[:-1, :-1], factor[:-1, -1])
    trials = x - np.outer([1, 0.5, 0.2, 0.05, 0], step)
    x = trials[np.argmin(np.abs(stopband.response(stopband.w, trials)) ** 2 @ weights)]
    return x, weights, factor[:-1, :-1]


def rounded_by_search(stopband: Stopband, restarts: int | None, stages: Stages) -> Found:
    """The best integers found near the real coefficients."""
    runs = ROUND * int(np.clip(160 // len(stopband.real), 3, 16)) if restarts is None else restarts + 1
    result = stages.run(
        optim.minimize,
        lambda result: (result.nruns / runs, None),
        threads_help=False,
        fun=stopband.score,
        x0=stopband.nearest(stopband.real),
        method=Rounds(partial(_Attempt, stopband), runs),
    )
    return stopband.found(result.x)


def integer_design(
    family: Family, specification: Specification, lengths: range, stopband_at: Callable[[int], Stopband], stages: Stages
) -> Designed:
    """The first of `lengths` whose integers meet the attenuation, or the closest."""

    def search(length: int, restarts: int | None) -> Found:
        return rounded_by_search(stopband_at(length), restarts, stages)

    def rank(found: Found) -> tuple[float]:
        return ((specification.attenuation_db or 0) - family.measure(found.taps).attenuation_db,)

    return Designed(shortest_integer(lengths, search, rank, _TRIAL_RESTARTS, stages))
