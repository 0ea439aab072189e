"""The cosine-modulated bank's searches."""

from collections.abc import Mapping

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.bounds import resolve_bounds
from qmfdesign._core.design import Design
from qmfdesign._core.family import Family, Found
from qmfdesign._core.metrics import BankMetrics
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.specification import Specification
from qmfdesign._families.cosine import specified
from qmfdesign._families.cosine.family import Cosine
from qmfdesign._families.shared.problem import FirProblem
from qmfdesign._search.designer import Contender, Designed, Designer
from qmfdesign._search.problem import BankProblem
from qmfdesign._search.stages import Stages


class CosineDesigner(Designer[Cosine]):
    @classmethod
    def contenders(cls, bands: int) -> list[Contender]:
        own = {"channels": bands}
        kinds = [
            Contender("cosine", "linear overall", own, is_inexact=True),
            Contender("cosine, low delay", "nearly linear overall", own, is_inexact=True, has_low_delay=True),
            Contender("cosine, exact", "linear overall", own | {"perfect": True, "restarts": 0}),
        ]
        return kinds if bands > 2 else []

    def improving(self, source: Design, length: int, delay: int | None) -> tuple[Family, Found]:
        own = self.family
        kept = None if own.delay is None or own.delay >= length else own.delay
        family = own.configured(own.channels, delay or kept).at_length(length)
        assert isinstance(family, Cosine)
        return family, Found(family.moved(source.taps, own.delay_at(len(source.taps)), length))

    def problem(self, reference: BankMetrics, objective: str, bounds: Mapping[str, float], length: int) -> BankProblem:
        return FirProblem(self.family, self.family.round_trip(length), reference, objective, bounds, length)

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
