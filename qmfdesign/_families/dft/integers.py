"""A search's real pair as a design's prototypes and, on a budget, as integers from the beam search.

h is rounded first, within a Gaussian of the pairs that would still keep the bounds. g is then designed again to suit
it, and rounded in the same way. What rounding costs each metric is taken off its bound for the next attempt.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.budget import Budget, round_to
from qmfdesign._core.fixed import Fixed
from qmfdesign._core.form import Found
from qmfdesign._families.dft.descent import PEAK, Point
from qmfdesign._families.dft.freedom import Freedom
from qmfdesign._families.dft.search import Aim, Search
from qmfdesign._search.stages import Stages

# Past this many coefficients a covariance is too slow to find, and each tap is rounded alone.
MOST_SHAPED = 2600
_ATTEMPTS, _FINALISTS = 5, 16
# The first margin on each bound, and the largest, as logarithms.
_MARGINS = (5e-4, 1.0)


def roundings(centre: Floats, spread: Floats | None, budget: Budget, stages: Stages) -> Iterator[Fixed]:
    """Integer filters near `centre`, closest first for the covariance ``spread @ spread.T``; then plain rounding."""
    from qmfdesign._search.rounding import closest_integers

    if spread is not None and stages.going:
        width = int(np.clip(4e7 / len(centre) ** 2, 32, 2000))
        rows, units = closest_integers(centre, spread, budget, width, stages.rng)
        for row, unit in zip(rows[:_FINALISTS], units, strict=False):
            yield Fixed(integers=tuple(map(int, row)), bits=budget.bits, scale=float(unit) / 2**budget.bits)
    scale = 2.0 ** -math.frexp(np.abs(centre).max())[1]
    yield Fixed(integers=tuple(round_to(scale * centre, budget, 1)), bits=budget.bits, scale=scale)


def _spread(freedom: Freedom, point: Point, room: Mapping[str, float]) -> Floats | None:
    """A factor of the covariance of the free taps, in which each metric's logarithm strays by about its `room`."""
    if freedom.count > MOST_SHAPED:
        return None
    weights = {name: freedom.count / value for name, value in room.items()}
    rows = [point.rows(name)[1] / value for name, value in room.items() if name != "E_r"]
    if PEAK in room:
        rows.append(np.sqrt(weights[PEAK] * point.peaks / point.peaks.sum())[:, None] * point.phasors.imag)
    stiffness, shift = weights["E_r"] * point.per_error, 1e4 / float(point.taps @ point.taps)
    factor = freedom.factor(point, weights, np.vstack(rows), stiffness, 0 * point.errors, shift)
    return factor.step(np.eye(freedom.count))


def _end_rounded(aim: Aim, real: Point, room: Mapping[str, float], search: Search) -> tuple[Point, Fixed]:
    """The pair with its first free end in integers. Where that settles the pair, the best of several."""
    shape, budget = aim.shape, search.stages.options.budget
    assert budget is not None
    freedom, (h, g) = Freedom(shape, aim.tie, aim.kept, whole=True), real.ends
    centre, spread = g if aim.kept == "analysis" else h, _spread(freedom, real, room) if search.stages.going else None
    tried = []
    for fixed in roundings(centre, None if spread is None else spread[: len(centre)], budget, search.stages):
        if budget.free_scale and (aim.tie or aim.kept):
            gain = shape.best_gain(_with_end(aim, real, fixed.taps))
            fixed = replace(fixed, scale=fixed.scale / (abs(gain) ** 0.5 if aim.tie else gain))
        tried.append((aim.measured(_with_end(aim, real, fixed.taps)), fixed))
        if not (aim.tie or aim.kept):
            break
    return min(tried, key=lambda item: (item[0].miss(aim.bounds), item[0].values[aim.objective]))


def _with_end(aim: Aim, real: Point, end: Floats) -> Floats:
    h, g = real.ends
    if aim.tie is not None:
        return np.append(end, end if aim.tie == "same" else end[::-1])
    return np.append(h, end) if aim.kept == "analysis" else np.append(end, g)


def _integer_ends(aim: Aim, real: Point, search: Search, limit: float | None) -> list[Fixed]:
    """The integers of each free end."""
    judged = {**aim.bounds, **({} if limit is None else {aim.objective: limit})}
    margins, noise, tried = dict.fromkeys(aim.bounds, _MARGINS[0]), 0.0, []

    def refined(target: Aim, point: Point, share: float) -> tuple[Point, dict[str, float]]:
        bounds = {name: bound * math.exp(-share * margins[name]) for name, bound in aim.bounds.items()}
        point = search.descended(replace(target, bounds=bounds), point.taps, steps=12, tolerance=1e-2, near=real)
        room = {name: max(math.log(aim.bounds[name] / point.values[name]), margin) for name, margin in margins.items()}
        room[aim.objective] = 0.1
        return point, room | {"E_r": max(math.expm1(room["E_r"]), noise / point.values["E_r"])}

    for _ in range(_ATTEMPTS):
        real, room = refined(aim, real, 1.0)
        point, first = _end_rounded(aim, real, room, search)
        ends = [first]
        if not (aim.tie or aim.kept):
            second = replace(aim, kept="analysis")
            point, last = _end_rounded(second, *refined(second, point, 0.5), search)
            ends.append(last)
        tried.append((point.miss(judged), point.values[aim.objective], ends))
        if not search.stages.going or (len(tried) > 1 and not tried[-1][0]):
            break
        noise = max(point.values["E_r"] - real.values["E_r"], 0.0)
        for name, margin in margins.items():
            cost = math.log(point.values[name] / real.values[name])
            if point.values[name] > aim.bounds[name]:
                margins[name] = min(max(1.5 * cost, 2 * margin), _MARGINS[1])
    return min(tried, key=lambda item: item[:2])[2]


def delivered(aim: Aim, point: Point, search: Search, dc_gain: float, limit: float | None = None) -> Found:
    """The prototypes of a point, with h at this `dc_gain` unless they are tied. `limit` is one on the objective."""
    h, g = point.ends
    if search.stages.options.budget is not None:
        ends = _integer_ends(aim, point, search, limit)
        factor = 1.0 if aim.tie or aim.kept else dc_gain / ends[0].taps.sum()
        if not search.stages.options.budget.free_scale:
            factor = math.copysign(2.0 ** round(math.log2(abs(factor))), factor)
        first, last = replace(ends[0], scale=ends[0].scale / factor), replace(ends[-1], scale=ends[-1].scale * factor)
        if aim.tie == "reversed":
            last = replace(last, integers=last.integers[::-1])
        return Found(first.taps, first, None if aim.tie == "same" else Found(last.taps, last))
    factor = 1.0 if aim.tie or aim.kept else dc_gain / h.sum()
    return Found(h * factor, None, None if aim.tie == "same" else Found(g / factor))
