"""`improve` and `design` for a DFT bank."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import ClassVar

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.bounds import is_zero
from qmfdesign._core.design import Design, designed_end, with_designed_end
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.form import Found
from qmfdesign._core.metrics import BankMetrics
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.specification import Specification
from qmfdesign._families.dft import specified, starts
from qmfdesign._families.dft.descent import Point
from qmfdesign._families.dft.family import Dft
from qmfdesign._families.dft.integers import delivered
from qmfdesign._families.dft.keeping import designed_for_kept_end
from qmfdesign._families.dft.search import NEARLY_EXACT, Aim, Search, check_size
from qmfdesign._search.designer import Contender, Designed, Designer
from qmfdesign._search.methods import SearchMethod
from qmfdesign._search.stages import Stages

_RESTARTS = 7


@dataclass(frozen=True)
class DftDesigner(Designer[Dft]):
    objectives: ClassVar[tuple[str, ...]] = ("band_alias", "leakage", "imaging")
    limits: ClassVar[tuple[str, ...]] = ("band_alias", "leakage", "imaging", "crosstalk", "spill", "smear")
    can_tie: ClassVar = True

    @classmethod
    def contenders(cls, bands: int) -> list[Contender]:
        keywords = {"family": "dft", "channels": 2 * bands, "hop": bands, "odd": True, "ripple": None}
        return [Contender("dft, oversampled", "nearly linear", keywords, is_inexact=True, crossover=0.5 / bands)]

    def default_objective(self, baseline: BankMetrics, options: SearchOptions) -> str:
        return "band_alias" if is_zero(baseline, "E_r") else "E_r"

    def improving(self, source: Design, length: int, delay: int | None) -> tuple[Family, Found]:
        """Both prototypes grow by the same number of taps, and the delay stays if they can hold it."""
        old = self.family.shape(len(source.taps), len(source.synthesis_taps))
        other = max(old.lengths[1] + length - old.lengths[0], self.family.hop, 2)
        kept = old.delay if length >= old.lengths[0] else min(old.delay, length - 1)
        family = Dft.configured(old.channels, kept if delay is None else delay, old.hop, self.family.odd)
        family.check_synthesis(np.ones(length), np.ones(other))
        if (shape := family.shape(length, other)) == old:
            return family, Found(source.taps, None, source.synthesis and Found(source.synthesis.taps))
        h, g = shape.ends(shape.adopted(old, np.append(source.taps, source.synthesis_taps)))
        return family, Found(h, None, Found(g))

    def keeping(self, source: Design, end: str, length: int, delay: int | None) -> tuple[Family, Found]:
        """The other end starts as it was, moved by the change in delay."""
        old = self.family.delay_at(len(source.taps))
        family = Dft.configured(source.channels, old if delay is None else delay, source.hop, self.family.odd, kept=end)
        family.check_length(length)
        both, late = replace(source, bank_family=self.family.keeping(end)), family.delay_at(length) - old
        taps = designed_end(both).taps
        if not 0 <= (peak := int(np.abs(taps).argmax()) + late) < length:
            advice = option("taps", len(taps) + late) if peak > 0 else "a longer delay"
            raise InputError(
                f"the new prototype would peak at tap {peak}, which {length} taps do not hold; try {advice}"
            )
        return family, with_designed_end(both, Found(np.pad(taps, (max(late, 0), length))[max(-late, 0) :][:length]))

    def improve(self, start: Design, method: SearchMethod, stages: Stages) -> Designed:
        assert start.baseline is not None
        h, g, made = start.taps, start.synthesis_taps, start.baseline.search
        tie = stages.options.tie or (made.options.get("tie") if made else None)
        if self.family.kept is not None:
            return designed_for_kept_end(start, self.family.shape(len(h), len(g)), stages)
        own = self.family.shape(len(h), len(g))
        shape = own if tie is None else self.family.shape(len(h), len(h))
        check_size(shape, tie)
        aim = Aim.of(shape, start.objective, start.bounds, start.specification, tie)
        search = Search(stages, getattr(start.baseline.metrics, start.objective))
        point = _improved(aim, search, shape.adopted(own, np.append(h, g)))
        return Designed(delivered(aim, point, search, start.baseline.taps.sum()))

    def default_edge(self, asked: object, options: SearchOptions) -> float:
        """Where the frequencies begin that alias into a band's own width, within what any prototype can reach."""
        half_width = self.family.crossover
        return min(max(2 / self.family.hop - half_width, 1.25 * half_width), (1 + half_width) / 2)

    def completed(self, asked: Specification, objective: str, options: SearchOptions) -> Specification:
        return specified.completed(self.family, asked, options)

    def design(self, specification: Specification, objective: str, stages: Stages) -> Designed:
        return specified.SpecifiedSearch(self.family, specification, objective, stages).run()


def _improved(aim: Aim, search: Search, start: Floats) -> Point:
    """The least objective or, if that is E_r and it can be zero, the exact bank with the least `band_alias`."""
    restarts, rng = search.stages.options.restarts, search.stages.rng
    count = 1 + (_RESTARTS if restarts is None else restarts)
    rough = search.raced(aim, partial(starts.around, aim.shape, start, rng=rng), count)
    is_exact = aim.objective == "E_r" and rough.values["E_r"] < 100 * NEARLY_EXACT
    point = rough if is_exact else search.enlarged(aim, rough)
    if aim.objective == "E_r" and point.values["E_r"] < 100 * NEARLY_EXACT:
        exact = aim.for_aliasing(math.inf)
        around = partial(starts.around, point.shape, point.taps, rng=rng)
        best = search.enlarged(exact, search.raced(exact, around, (count + 1) // 2))
        if not best.miss({**aim.bounds, **exact.bounds}):
            return best
        point = search.enlarged(aim, point)
    if point.miss(aim.bounds) or search.ratio(aim, point) >= 1:  # The small copy may have misled.
        point = min(point, search.descended(aim, start, steps=40, tolerance=1e-4), key=aim.rank)
    return point
