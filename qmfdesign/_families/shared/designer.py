"""`FirDesigner`: what the searches for cosine banks and for low-delay QMFs have in common."""

from collections.abc import Mapping
from typing import TypeVar

from qmfdesign._core.design import Design
from qmfdesign._core.limits import DEFAULT_OVERSHOOT_DB
from qmfdesign._core.metrics import OVERSHOOT, BankMetrics
from qmfdesign._core.options import SearchOptions
from qmfdesign._families.shared.family import FirFamily
from qmfdesign._families.shared.problem import FirProblem
from qmfdesign._search.designer import Designer

_Family = TypeVar("_Family", bound=FirFamily)


class FirDesigner(Designer[_Family]):
    def guards(self, start: Design, options: SearchOptions, paper_bounds: bool) -> dict[str, float]:
        """A low delay's overshoot is held to the default, or to the baseline's if that is higher."""
        assert start.baseline is not None
        if self.family.delay is None:
            return {}
        return {OVERSHOOT: max(DEFAULT_OVERSHOOT_DB, start.baseline.metrics.overshoot_db)}

    def problem(self, reference: BankMetrics, objective: str, bounds: Mapping[str, float], length: int) -> FirProblem:
        return FirProblem(self.family, reference, objective, bounds, length)
