"""The search for real prototypes: race several starts on a small copy of the bank, then enlarge the best in steps."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.bounds import EXACT
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.specification import Specification
from qmfdesign._families.dft.descent import PEAK, Descent, Going, Point
from qmfdesign._families.dft.freedom import Freedom
from qmfdesign._families.dft.shape import Shape
from qmfdesign._search.stages import Stages

Starts = Callable[[Shape], Iterable[Floats]]

# A descent takes E_r this far down, and a projection does the rest.
_NEARLY_EXACT_DB = 200
NEARLY_EXACT = math.pi * 10 ** (-_NEARLY_EXACT_DB / 10)
# An E_r this low is left to the projection, and any other metric is as good as zero: 150 dB down.
_LEAST_ERROR, _LEAST_SHARE = 1e-19, 1e-15
# An exact start is often a singular point, so the bound on E_r starts loose. These are its steps, as SNRs.
_RUNGS_DB = (40, 60, 80, 110, 150)
# The starts are raced to these SNRs in turn. If the first costs the objective little, only the best few go on.
_HEAT_DB, _RACE_DB = 70, 110
_CHEAP, _FINALISTS = 0.01, 2
# The taps of the small copy, and its least hop, which sets how finely it samples a prototype.
_SMALL, _LEAST_HOP = 96, 4
# A baseline's tight bounds need a closer copy.
_SMALL_FOR_ERROR = 130
# One step enlarges a bank by at most this factor.
_GROWTH = 32
# The most entries in the band of the Hessian's sparse part.
_MOST_ENTRIES = 4e7


def is_searchable(shape: Shape) -> bool:
    taps = sum(shape.lengths)
    width = min(taps / math.gcd(shape.channels, shape.hop), 2 * taps**2 / (shape.channels * shape.hop))
    return taps * width <= _MOST_ENTRIES


def check_size(shape: Shape, tie: str | None) -> None:
    """Refuse a search that could not be done."""
    length = shape.lengths[0]
    if not is_searchable(shape):
        raise InputError(
            f"{length} taps are too many to search at a hop of {shape.hop}; give fewer, or a hop that shares a larger "
            f"factor with {shape.channels}. A bank that is exact at one hop is exact at any divisor of it"
        )
    if tie == "reversed" and shape.delay != length - 1:
        raise InputError(
            f"with {option('tie', tie)}, the delay is the length less one; give {option('delay', length - 1)} or "
            f"{option('taps', shape.delay + 1)}"
        )


@dataclass(frozen=True)
class Aim:
    """The least `objective` within `bounds`, which are on the values of a `Point`, for a bank of this `shape`."""

    shape: Shape
    objective: str
    bounds: Mapping[str, float]
    edge: float = math.pi
    tie: str | None = None
    kept: str | None = None

    @classmethod
    def of(
        cls, shape: Shape, objective: str, limits: Mapping[str, float], asked: Specification | None, tie: str | None
    ) -> "Aim":
        """From limits on the reported metrics, and a specification's on the stopband."""
        # Nothing aliases at a hop of 1, so those metrics are no bounds, and the bands are made narrow instead.
        objective = "crosstalk" if shape.hop == 1 and objective in ("band_alias", "leakage", "imaging") else objective
        bounds = {name: limit**2 if name == "smear" else limit for name, limit in limits.items() if limit}
        bounds.pop(objective, None)
        if asked is None or asked.attenuation_db is None:
            return cls(shape, objective, bounds, tie=tie)
        bounds[PEAK] = 10 ** (-asked.attenuation_db / 10)
        return cls(shape, objective, bounds, asked.stopband_edge * math.pi, tie)

    @property
    def floor(self) -> float:
        """The objective at which to stop."""
        return _LEAST_ERROR if self.objective == "E_r" else _LEAST_SHARE

    def measured(self, taps: Floats) -> Point:
        return Point(self.shape, taps, self.edge, self.bounds.get(PEAK))

    def for_shape(self, shape: Shape) -> "Aim":
        """The same aim for a copy of the bank at another scale."""
        factor = shape.channels / self.shape.channels
        bounds = {name: bound * factor**2 if name == "smear" else bound for name, bound in self.bounds.items()}
        return replace(self, shape=shape, bounds=bounds, edge=min(self.edge / factor, math.pi))

    def loosened(self, snr_db: float = _NEARLY_EXACT_DB) -> "Aim":
        """The same aim, asking for no more than this SNR."""
        if "E_r" not in self.bounds:
            return self
        return replace(self, bounds={**self.bounds, "E_r": max(self.bounds["E_r"], math.pi * 10 ** (-snr_db / 10))})

    def rough(self) -> "Aim":
        """The aim of the race."""
        taps = _SMALL_FOR_ERROR if self.objective == "E_r" else _SMALL
        return self.for_shape(small_copy(self.shape, taps)).loosened(_RACE_DB)

    def for_aliasing(self, snr_db: float) -> "Aim":
        """The least `band_alias` at this SNR, within the other bounds."""
        bounds = {**self.bounds, "E_r": max(math.pi * 10 ** (-snr_db / 10), EXACT["E_r"])}
        objective = "band_alias" if "band_alias" in bounds else "crosstalk"
        return replace(self, objective=objective, bounds={name: bounds[name] for name in bounds if name != objective})

    def rank(self, point: Point) -> tuple[float, float]:
        """Lower is better. A miss of under 2% is one that more steps will mend."""
        miss = point.miss(self.loosened().bounds)
        return miss if miss > 0.02 else 0.0, point.values[self.objective]


def small_copy(shape: Shape, taps: int) -> Shape:
    """The bank at about this many `taps`, or the least hop, where whole numbers distort it least."""
    hop = max(round(shape.hop * taps / sum(shape.lengths)), _LEAST_HOP)
    if 3 * hop > 2 * shape.hop:
        return shape

    def distortion(copy: Shape) -> float:
        sizes = [np.array([one.channels, one.delay + 1, *one.lengths]) / one.hop for one in (copy, shape)]
        return float(np.abs(sizes[0] / sizes[1] - 1) @ [4, 1, 1, 1]) + 0.01 * abs(math.log(copy.hop / hop))

    return min(map(shape.shrunk, range(max(2 * hop // 3, _LEAST_HOP), 3 * hop // 2 + 1)), key=distortion)


class Search:
    """Descents that share a clock and a progress report, which gives the objective as a ratio to the `reference`."""

    def __init__(self, stages: Stages, reference: float | None = None) -> None:
        self.stages, self._reference = stages, reference
        self._best: float | None = None

    def ratio(self, aim: Aim, point: Point) -> float:
        value = point.values[aim.objective] ** (0.5 if aim.objective == "smear" else 1)
        self._reference = self._reference or value
        return value / self._reference

    def descended(self, aim: Aim, taps: Floats, *, steps: int, tolerance: float, near: Point | None = None) -> Point:
        """A local optimum. A start that is `near` another takes its multipliers, and keeps its round trip tight."""
        freedom, bound = Freedom(aim.shape, aim.tie, aim.kept), aim.bounds.get("E_r", math.inf)
        descent = Descent(freedom, freedom.conformed(taps), aim.objective, aim.edge)
        if near:
            descent.multipliers = {name: near.multipliers.get(name, 0.0) for name in aim.bounds if name != "E_r"}

        def going(point: Point, bounds: Mapping[str, float]) -> bool:
            self.stages.evaluations += 1
            # How many steps are left is not known, so the share that is done only tends to 1.
            self.stages.tell(1 - math.exp(-self.stages.evaluations / 200), self._best)
            return self.stages.going and (point.values[aim.objective] > aim.floor or point.miss(bounds) > 0)

        with self.stages.unless_stopped():
            for snr in _RUNGS_DB[1:] if near else _RUNGS_DB:
                if math.pi * 10 ** (-snr / 10) > 10 * bound:
                    descent.run(aim.loosened(snr).bounds, min(steps, 4) if near else steps, 10 * tolerance, going)
            point = descent.run(aim.loosened().bounds, steps, tolerance, going)
            return self._exact(descent, aim, point, going) if bound < NEARLY_EXACT else point
        return aim.measured(descent.taps)

    @staticmethod
    def _exact(descent: Descent, aim: Aim, point: Point, going: Going) -> Point:
        """Project onto the exact banks. If that breaks a bound, tighten it by more than as much and try again."""
        bounds = dict(aim.loosened().bounds)
        for _ in range(3):
            exact = aim.measured(descent.freedom.exact(point.taps))
            if not exact.miss(aim.bounds) or point.miss(bounds) or exact.values["E_r"] > aim.bounds["E_r"]:
                break
            for name in bounds.keys() - {"E_r"}:
                bounds[name] *= min(point.values[name] / exact.values[name], 1) ** 3
            point = descent.run(bounds, 10, 1e-3, going)
        exact.multipliers = point.multipliers
        return exact if exact.values["E_r"] <= aim.bounds["E_r"] else point

    def raced(self, aim: Aim, starts: Starts, count: int) -> Point:
        """The best rough optimum from `count` starts, on a small copy of the bank."""
        final, rough = aim.rough(), aim.rough().loosened(_HEAT_DB)
        points: list[Point] = []
        # A bank with a tiny hop has no small copy, and gets fewer starts.
        for start in islice(starts(rough.shape), max(round(count * min(400 / sum(rough.shape.lengths), 1)), 1)):
            if points and aim.objective == "E_r":  # Far from the bounds, that descent would fade to no output at all.
                start = self.descended(rough.for_aliasing(_RUNGS_DB[0]), start, steps=12, tolerance=0.05).taps
            points.append(self.descended(rough, start, steps=60 if aim.objective == "E_r" else 25, tolerance=2e-3))
            if not self.stages.going or rough.rank(points[-1]) < (0, aim.floor):
                break
        points.sort(key=rough.rank)
        if final.bounds != rough.bounds:
            finalists = points[:_FINALISTS] if points[0].multipliers.get("E_r", 0.0) < _CHEAP else points
            points = [self.descended(final, point.taps, steps=25, tolerance=2e-3, near=point) for point in finalists]
        return min(points, key=final.rank)

    def enlarged(self, aim: Aim, point: Point) -> Point:
        """The optimum near a point of any shape."""
        taps, known = sum(aim.shape.lengths), len(point.taps)
        if taps > _GROWTH * known and (middle := small_copy(aim.shape, math.isqrt(taps * known))) != aim.shape:
            point = self.enlarged(aim.for_shape(middle).loosened(_RACE_DB), point)
        start, steps = aim.shape.adopted(point.shape, point.taps), int(np.clip(6e4 / taps, 10, 100))
        point = self.descended(aim, start, steps=steps, tolerance=1e-3 if taps < 4000 else 1e-2, near=point)
        self._best = self._best if point.miss(aim.bounds) else self.ratio(aim, point)
        return point
