"""`design` for a DFT bank: its refusals, its default limits and the shortest length."""

import math
from dataclasses import replace
from functools import partial

from qmfdesign._core.errors import InputError, option
from qmfdesign._core.metrics import decibels
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.specification import Specification
from qmfdesign._families.dft import starts
from qmfdesign._families.dft.descent import PEAK, Point
from qmfdesign._families.dft.family import Dft
from qmfdesign._families.dft.figures import Figures
from qmfdesign._families.dft.integers import delivered
from qmfdesign._families.dft.search import Aim, Search, check_size, is_searchable
from qmfdesign._search.designer import Designed
from qmfdesign._search.length import least_length
from qmfdesign._search.stages import Stages

_DEFAULT_SNR_DB = 60.0
_SMEAR_SHARE = 0.3
_DEFAULTS = {"crosstalk", "spill", "smear"}
_RESTARTS = 5
# Default limits that cannot be met are multiplied by each of these in turn.
_LOOSENINGS = (1.0, 1.3, 2.0, 4.0)
# A rough design that misses by less than this, as a logarithm, is not taken to show that a limit is out of reach.
_NEAR_MISS = 0.06
# What the shortest real design leaves for rounding to take: 0.5 dB.
_ROUNDING_ROOM = 0.115
# How much longer than the delay a prototype may usefully be, and how many periods long if the delay is free.
_MOST_DELAYS, _MOST_PERIODS = 6, 24


def completed(family: Dft, asked: Specification, options: SearchOptions) -> Specification:
    """The round trip is held to 60 dB, or as far down as the aliasing."""
    hop, channels, taps = family.hop, family.channels, options.taps
    if asked.perfect and options.budget is not None:
        raise InputError(
            f"rounding the taps spoils exact reconstruction; in place of {option('perfect')}, give {option('snr')}"
        )
    if hop == channels and (asked.perfect or asked.limits.get("band_alias", 1) < 0.01):
        raise InputError(
            f"with a hop of {hop} the bank is critically sampled: its bands alias, and it is exact only as a plain "
            f"block FFT. Try {option('hop', max(channels // 4, 1))}, or {option('family', 'cosine')}"
        )
    if taps is not None and family.delay_at(taps) >= taps:
        raise InputError(
            f"{taps} taps are too few for a delay of {family.delay}; try {option('taps', family.delay_at(taps) + 1)} "
            f"or more, or {option('delay', taps - 1)}"
        )
    if options.tie == "reversed" and taps is None and family.delay is not None:
        taps = family.delay + 1
    length = taps or _shortest_allowed(family)
    family.check_length(length)
    check_size(family.shape(length, length), options.tie)
    if asked.least_snr_db is not None:
        return asked
    alias_db = round(-decibels(asked.limits.get("band_alias", 1)) / 2, 6)
    return replace(asked, snr_db=max(_DEFAULT_SNR_DB, alias_db))


def _shortest_allowed(family: Dft) -> int:
    return max(family.channels if family.delay is None else family.delay + 1, 2)


class SpecifiedSearch:
    """The least objective at a given length or, with none, at the shortest that meets the specification."""

    def __init__(self, family: Dft, asked: Specification, objective: str, stages: Stages) -> None:
        self._family, self._asked, self._objective, self._stages = family, asked, objective, stages
        self._search, self._looseness = Search(stages), 1.0
        self._fresh = partial(starts.fresh, rng=stages.rng)
        options = stages.options
        self._count = 1 + (_RESTARTS if options.restarts is None else options.restarts)
        first = last = options.taps or _shortest_allowed(family)
        if options.taps is None and not (options.tie == "reversed" and family.delay):
            last = min(first * (_MOST_PERIODS if family.delay is None else _MOST_DELAYS), family.longest)
            while last > first and not is_searchable(family.shape(last, last)):
                last = max(3 * last // 4, first)
        self._lengths = range(first, last + 1)

    def _specification(self, length: int) -> Specification:
        """What was asked for, with the default limits at this length."""
        width = min(self._family.delay_at(length) + 1, self._family.channels)
        sines = replace(self._family, delay=width - 1).shape(width, width)
        values = Figures(sines, starts.sine_pair(sines)).values
        limits = {name: values[name] * self._looseness for name in ("crosstalk", "spill")}
        limits["smear"] = _SMEAR_SHARE * (self._family.delay_at(length) + 1) * self._looseness**0.5
        return replace(self._asked, limits=limits | self._asked.limits)

    def _aim(self, length: int) -> Aim:
        asked, shape = self._specification(length), self._family.shape(length, length)
        bounds = {"E_r": math.pi * 10 ** (-(asked.least_snr_db or 0) / 10), **asked.limits}
        return Aim.of(shape, self._objective, bounds, asked, self._stages.options.tie)

    def _shortfall(self, aim: Aim, point: Point) -> float:
        """The logarithm of the factor by which a point misses the specification, or beats a limit on its objective."""
        limit = self._asked.limits.get(self._objective)
        spare = 1e-9 if self._stages.options.budget is None else _ROUNDING_ROOM
        over = 0.0 if limit is None else math.log(point.values[self._objective] / limit) + spare
        return max(miss, over) if (miss := point.miss(aim.bounds)) else over

    def _first_point(self, length: int) -> Point:
        """A rough optimum. A small delay or a long hop can put the default limits out of reach: they then give way."""
        points: list[Point] = []
        for self._looseness in _LOOSENINGS:
            aim = self._aim(length)
            if len(self._lengths) > 1:  # More taps may reach the attenuation.
                aim = replace(aim, bounds={name: bound for name, bound in aim.bounds.items() if name != PEAK})
            is_thorough = len(self._lengths) == 1 and not points
            points.append(self._search.raced(aim, self._fresh, self._count if is_thorough else self._count // 3 + 1))
            if aim.rough().rank(points[-1])[0] < _NEAR_MISS:
                return points[-1]
            loosenable = _DEFAULTS - {*self._asked.limits, aim.objective}
            defaults = {name: 0.98 * aim.rough().bounds[name] for name in loosenable}
            if not (self._stages.going and defaults and points[-1].miss(defaults)):
                break
        self._looseness = 1.0
        return points[0]

    def _shortest(self) -> tuple[Aim, Point]:
        """Find the length on small copies, and then settle it on the bank itself."""
        lengths, search, guess = self._lengths, self._search, min(2 * self._lengths[0], self._lengths[-1])
        first = self._first_point(guess)
        grain, rough, found = math.ceil(self._family.hop / first.shape.hop), dict[int, Point](), dict[int, Point]()
        shortfalls: dict[Point, float] = {}

        def shortest_passed(points: dict[int, Point]) -> Point | None:
            return next((points[length] for length in sorted(points) if shortfalls[points[length]] <= 0), None)

        def on_copy(length: int) -> float:
            aim, longest = self._aim(length), rough[max(rough)] if rough else first
            aim = aim.for_shape(aim.shape.shrunk(first.shape.hop)).loosened()
            point = search.enlarged(aim, shortest_passed(rough) or longest)
            if length > max([guess, *rough]):  # New taps start at a saddle.
                around = partial(starts.around, longest.shape, longest.taps, rng=self._stages.rng)
                point = min(point, search.enlarged(aim, search.raced(aim, around, 3)), key=aim.rank)
            rough[length], shortfalls[point] = point, self._shortfall(aim, point)
            return shortfalls[point]

        def in_full(length: int) -> float:
            usable = [known for known, point in rough.items() if shortfalls[point] <= 0 or known == length]
            aim, nearest = self._aim(length), min(usable, key=lambda known: abs(known - length))
            point = search.enlarged(aim, shortest_passed(found) or rough[nearest])
            found[length], shortfalls[point] = point, self._shortfall(aim, point)
            return shortfalls[point]

        length = least_length(on_copy, lengths, guess, lengths[0] // 2, grain, self._stages)
        if length is None:
            length = min(rough, key=lambda known: (rough[known].values[self._objective] * known**2, known))
            in_full(length)
        else:
            within = math.ceil(length / 1000)
            length = least_length(in_full, lengths, length, grain, within, self._stages) or max(found)
        return self._aim(length), found[length]

    def run(self) -> Designed:
        if len(self._lengths) > 1:
            aim, point = self._shortest()
        else:
            rough = self._first_point(self._lengths[0])
            aim = self._aim(self._lengths[0])
            point = self._search.enlarged(aim, rough)
        length, remarks = aim.shape.lengths[0], []
        if self._looseness > 1:
            remarks.append("The usual limits on crosstalk, spill and smear were out of reach, and have been loosened.")
        found = delivered(aim, point, self._search, 1.0, self._asked.limits.get(self._objective))
        return Designed(found, specification=self._specification(length), remarks=tuple(remarks))
