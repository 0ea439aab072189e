"""The symmetric QMF's searches. What only `design` needs is imported by it, which keeps `improve` quick to start."""

from collections.abc import Mapping

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.bounds import resolve_bounds
from qmfdesign._core.design import Design
from qmfdesign._core.family import Family, Found
from qmfdesign._core.metrics import BankMetrics
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.specification import Specification
from qmfdesign._families.qmf import response
from qmfdesign._families.qmf.family import Qmf
from qmfdesign._families.qmf.metrics import Metrics
from qmfdesign._families.qmf.problem import QmfProblem
from qmfdesign._search.designer import Designed, Designer
from qmfdesign._search.problem import BankProblem
from qmfdesign._search.stages import Stages


class QmfDesigner(Designer[Qmf]):
    methods = ("sqp", "lagrangian", "novel", "beam", "dlm", "dsa")
    suits_few_terms = True

    def improving(self, source: Design, length: int, delay: int | None) -> tuple[Family, Found]:
        if delay is None:
            return super().improving(source, length, None)
        from qmfdesign._families.qmf.low_delay import LowDelayQmf
        from qmfdesign._families.qmf.low_delay_designer import LowDelayDesigner

        return LowDelayDesigner(LowDelayQmf()).improving(source, length, delay)

    def problem(self, reference: BankMetrics, objective: str, bounds: Mapping[str, float], length: int) -> BankProblem:
        assert isinstance(reference, Metrics)
        return QmfProblem(self.family, reference, objective, bounds, length)

    def rehearsal(self) -> tuple[BankProblem, Floats]:
        half = np.array([0.49, 0.07, -0.07, 0.01])
        metrics = self.family.measure(response.mirrored(half))
        return self.problem(metrics, "E_r", resolve_bounds(metrics), 2 * len(half)), half

    def completed(self, asked: Specification, objective: str, options: SearchOptions) -> Specification:
        from qmfdesign._families.qmf import specified
        from qmfdesign._families.qmf.mask import QmfMask

        specification = specified.completed(asked, objective, options)
        if options.taps is None:
            QmfMask(self.family, specification).refuse_out_of_reach()
        return specification

    def design(self, specification: Specification, objective: str, stages: Stages) -> Designed:
        from qmfdesign._families.qmf import specified

        return specified.design(self.family, specification, objective, stages)
