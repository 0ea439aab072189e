"""Novel's global phase: the trace, the three stages that follow it, and the starting points that they yield."""

import math
from copy import deepcopy

import numpy as np

from optim._core.evaluator import Evaluator
from optim._core.method import Run
from optim._core.oracle import consulting
from optim._methods.lagrangian import flow as flows
from optim._methods.lagrangian.flow import Controls, Flow
from optim._methods.lagrangian.integrator import advance
from optim._methods.lagrangian.method import Lagrangian, finite_start, new_flow, quota
from optim._support.types import Floats

_STAGES = 3
_INTERVAL = 0.1
_SAMPLES = 100
_STARTS_PER_STAGE = 4
# The trace grows ever slower, so after this many stretches it begins again, in another order.
_STRETCHES = 10
# The stages only have to pass through good regions, and a descent does the rest.
_ACCURACY = 3e-2


def trace(times: Floats, size: int) -> Floats:
    """Equation 34 of Wah and Wang (1999), in [-1, 1]: a row for each time.

    The damaged exponent is read as ``0.95 - 0.45 (i - 1) / n``. Either sign fills the box, but with a plus the
    trace would go ever faster, where the paper has it go from coarse to fine.
    """
    places = np.arange(size)
    return np.sin(2 * np.pi * ((times[:, None] / 2) ** (0.95 - 0.45 * places / size) + places / size))


def promising(levels: Floats, count: int) -> list[int]:
    """Where a trajectory's Lagrangian has its `count` lowest local minima: one point from each region."""
    padded = np.concatenate([[math.inf], levels, [math.inf]])
    minima = np.flatnonzero((levels < padded[:-2]) & (levels <= padded[2:]))
    return list(minima[np.argsort(levels[minima], kind="stable")][:count])


class Exploration(Run):
    """A run that follows one stretch of the trace in each stage, and collects `starts`. A later round continues it.

    Attributes:
        used: How many starting points have been taken from it.
        lost: Whether it found nowhere to begin, since the functions were never finite.
    """

    def __init__(self, options: Lagrangian, low: Floats, high: Floats, reach: Floats, pull: float) -> None:
        self.starts: list[Floats] = []
        self.used = 0
        self.lost = False
        self._stretches = 0
        self._options = options
        self._low, self._high, self._reach = low, high, reach
        self._controls = Controls(_INTERVAL, _ACCURACY, pull=pull)
        self._flows: list[Flow] = []
        self._stage = self._done = 0

    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        if not self._flows and not self._begin(evaluator, rng):
            self.lost = True
            return False
        flow = self._flows[self._stage]
        if not self._done:
            self._samples = np.empty((_SAMPLES, flows.POSITION + len(flow.y)))
            self._first = flow.y[: len(self._reach)].copy()
            if not self._stage:
                self._lead = self._trace()
        with consulting(evaluator) as oracle:
            lead, samples = self._lead[self._done :], self._samples[self._done :]
            self._done += advance(oracle, flow, self._controls, lead, samples, quota(evaluator.problem))
            if flow.clock[flows.ENDING]:
                # The stage is held at the edge of where the functions are defined, until the lead moves away.
                flow.clock[:] = flows.new_clock(_INTERVAL)
        return self._done < _SAMPLES or self._next_stage()

    def _begin(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        point = finite_start(evaluator, evaluator.problem.first, self._reach, rng)
        if point is None:
            return False
        self._began = rng.uniform(0, _STRETCHES * _SAMPLES * _INTERVAL) if self._stretches else 0.0
        self._stretches = 0
        self._order = rng.permutation(len(point.x))
        flow = new_flow(evaluator.problem, point, np.vstack(evaluator.derivatives(point)), self._reach, self._options)
        self._flows = [deepcopy(flow) for _ in range(_STAGES)]
        return True

    def _trace(self) -> Floats:
        times = self._began + (self._stretches * _SAMPLES + np.arange(_SAMPLES + 1, dtype=np.float64)) * _INTERVAL
        share = (1 + trace(times, len(self._order)).take(self._order, axis=1)) / 2
        return (1 - share) * self._low + share * self._high

    def _next_stage(self) -> bool:
        path = self._samples[:, flows.POSITION : flows.POSITION + len(self._reach)]
        self.starts += [path[k].copy() for k in promising(self._samples[:, flows.LAGRANGIAN], _STARTS_PER_STAGE)]
        self._stage, self._done = (self._stage + 1) % _STAGES, 0
        self._lead = np.vstack([self._first, path])  # Each stage leads the next.
        self._stretches += not self._stage
        if self._stretches == _STRETCHES:
            self._flows = []
        return self._stage > 0
