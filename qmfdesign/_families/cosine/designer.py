"""The cosine-modulated bank's searches."""

import math
from collections.abc import Mapping

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.bounds import EXACT, resolve_bounds
from qmfdesign._core.design import Design
from qmfdesign._core.family import Family, Found
from qmfdesign._core.metrics import CODING_NOISE, ROUGHNESS, BankMetrics
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.specification import Specification
from qmfdesign._families.cosine import specified
from qmfdesign._families.cosine.family import Cosine
from qmfdesign._families.shared.designer import FirDesigner
from qmfdesign._search.designer import Contender, Designed
from qmfdesign._search.methods import SearchMethod
from qmfdesign._search.problem import BankProblem
from qmfdesign._search.stages import Stages

# A round trip this good is exact, but for the digits that a table was printed with.
_TABLE_SNR_DB = 140.0
# Unchecked, a window gains a little near the edge by jumps that cost it 40 dB far away. The sine window is the
# smoothest there is, so some room is left.
_ROUGHER = 1.05


class CosineDesigner(FirDesigner[Cosine]):
    objectives = (*FirDesigner.objectives, CODING_NOISE)

    @classmethod
    def contenders(cls, bands: int) -> list[Contender]:
        own = {"channels": bands}
        kinds = [
            Contender("cosine", "linear overall", own, is_inexact=True),
            Contender("cosine, low delay", "nearly linear overall", own, is_inexact=True, has_low_delay=True),
            Contender("cosine, exact", "linear overall", own | {"perfect": True, "restarts": 0}),
        ]
        return kinds if bands > 2 else []

    def keeping(self, source: Design, end: str, length: int, delay: int | None) -> tuple[Family, Found]:
        from qmfdesign._families.shared.keeping import kept_start

        return kept_start(source, end, length, delay)

    def improving(self, source: Design, length: int, delay: int | None) -> tuple[Family, Found]:
        own = self.family
        kept = None if own.delay is None or own.delay >= length else own.delay
        family = own.configured(own.channels, delay or kept).at_length(length)
        assert isinstance(family, Cosine)
        return family, Found(family.moved(source.taps, own.delay_at(len(source.taps)), length))

    def default_objective(self, baseline: BankMetrics, options: SearchOptions) -> str:
        return "E_s" if baseline.snr_db > _TABLE_SNR_DB and options.budget is None else "E_r"

    def guards(self, start: Design, options: SearchOptions, paper_bounds: bool) -> dict[str, float]:
        """An improvement on an exact bank is exact too, and keeps its coding gain and its smoothness."""
        guards = super().guards(start, options, paper_bounds)
        if start.baseline is not None and start.baseline.metrics.snr_db > _TABLE_SNR_DB:
            old = start.baseline.metrics
            guards |= EXACT | {CODING_NOISE: old.coding_noise, ROUGHNESS: _ROUGHER * old.roughness}
        return guards

    def improve(self, start: Design, method: SearchMethod, stages: Stages) -> Designed:
        is_exact = start.bounds.get("E_r", math.inf) <= EXACT["E_r"]
        specified.check_budget(stages.options, len(start.taps), start.objective, is_exact)
        return super().improve(start, method, stages)

    def default_aim(self, asked: Mapping[str, float]) -> str:
        """An exact bank has no error to lower. With no demand on its stopband either, it is for a codec."""
        if "perfect" not in asked:
            return "E_r"
        return "E_s" if "attenuation" in asked else CODING_NOISE

    def rehearsal(self) -> tuple[BankProblem, Floats]:
        family, half = Cosine(channels=2), np.array([0.34, 0.16, 0.02])
        metrics = family.measure(family.expand(half, 6))
        return CosineDesigner(family).problem(metrics, "E_r", resolve_bounds(metrics), 6), half

    def default_edge(self, asked: Mapping[str, float], options: SearchOptions) -> float:
        return 1 / self.family.channels

    def completed(self, asked: Specification, objective: str, options: SearchOptions) -> Specification:
        return specified.completed(self.family, asked, objective, options)

    def design(self, specification: Specification, objective: str, stages: Stages) -> Designed:
        return specified.design(self.family, specification, objective, stages)
