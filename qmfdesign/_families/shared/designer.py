"""`FirDesigner`: what the searches for cosine banks and for low-delay QMFs have in common."""

from typing import TypeVar

from qmfdesign._core.design import Design
from qmfdesign._core.family import Family
from qmfdesign._core.form import Found
from qmfdesign._core.limits import DEFAULT_OVERSHOOT_DB
from qmfdesign._core.metrics import OVERSHOOT
from qmfdesign._core.options import SearchOptions
from qmfdesign._families.shared import peaks
from qmfdesign._families.shared.family import FirFamily
from qmfdesign._families.shared.keeping import kept_start
from qmfdesign._families.shared.problem import FirProblem
from qmfdesign._search.designer import Designed, Designer
from qmfdesign._search.methods import SearchMethod
from qmfdesign._search.real import compile_sqp
from qmfdesign._search.stages import Stages

_Family = TypeVar("_Family", bound=FirFamily)


class FirDesigner(Designer[_Family]):
    def guards(self, start: Design, options: SearchOptions, paper_bounds: bool) -> dict[str, float]:
        """A low delay's overshoot is held to the default, or to the baseline's if that is higher."""
        assert start.baseline is not None
        if self.family.delay is None:
            return {}
        return {OVERSHOOT: max(DEFAULT_OVERSHOOT_DB, start.baseline.metrics.overshoot_db)}

    def keeping(self, source: Design, end: str, length: int, delay: int | None) -> tuple[Family, Found]:
        return kept_start(source, end, length, delay)

    def compile(self, method: SearchMethod) -> None:
        super().compile(method)
        peaks.compile_kernels()
        if method.integers:
            compile_sqp()

    def improve(self, start: Design, method: SearchMethod, stages: Stages) -> Designed:
        assert start.baseline is not None
        problem = FirProblem(self.family, start.baseline.metrics, start.objective, start.bounds, len(start.taps))
        return Designed(method.search(problem, start.taps, stages.options, stages))
