"""The symmetric QMF's searches. What only `design` needs is imported by it, which keeps `improve` quick to start."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from qmfdesign._core.bounds import resolve_bounds
from qmfdesign._core.design import Design, attenuation_db, held_edge
from qmfdesign._core.family import Family
from qmfdesign._core.form import Found
from qmfdesign._core.metrics import ATTENUATION, RIPPLE
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.specification import Specification
from qmfdesign._families.qmf import response
from qmfdesign._families.qmf.family import Qmf
from qmfdesign._families.qmf.metrics import Metrics
from qmfdesign._families.qmf.problem import QmfProblem
from qmfdesign._search.designer import Contender, Designed, Designer
from qmfdesign._search.methods import SearchMethod
from qmfdesign._search.stages import Stages

# What an improvement may lose at the baseline's stopband edge. With none, Johnston's 32E gains only 0.06%.
_EDGE_LOSS_DB = 1.0


class QmfDesigner(Designer[Qmf]):
    methods = ("sqp", "lagrangian", "novel", "beam", "dlm", "dsa")

    @classmethod
    def contenders(cls, bands: int) -> list[Contender]:
        symmetric = Contender("qmf", "linear", {}, is_inexact=True)
        low_delay = Contender("qmf, low delay", "nearly linear overall", {}, is_inexact=True, has_low_delay=True)
        return [symmetric, low_delay] if bands == 2 else []

    def keeping(self, source: Design, end: str, length: int, delay: int | None) -> tuple[Family, Found]:
        from qmfdesign._families.shared.keeping import kept_start

        return kept_start(source, end, length, delay)

    def improving(self, source: Design, length: int, delay: int | None) -> tuple[Family, Found]:
        if delay is None:
            return super().improving(source, length, None)
        from qmfdesign._families.qmf.low_delay import LowDelayQmf
        from qmfdesign._families.qmf.low_delay_designer import LowDelayDesigner

        return LowDelayDesigner(LowDelayQmf()).improving(source, length, delay)

    def guards(self, start: Design, options: SearchOptions, paper_bounds: bool) -> dict[str, float]:
        """The papers bound neither the peak ripple nor where the transition band lies, and gain by sliding it."""
        assert start.baseline is not None
        if paper_bounds:
            return {}
        guards = {RIPPLE: start.baseline.metrics.ripple_db}
        if start.baseline.metrics.delta_s:  # A filter with no sidelobe has no edge.
            guards[ATTENUATION] = attenuation_db(start.baseline, held_edge(start)) - _EDGE_LOSS_DB
        return guards

    def next_searches(self, design: Design, asked: Mapping[str, Any]) -> dict[str, str]:
        """Four terms for each tap usually do what real taps do, and the transition width is the dearest bound."""
        searches = {}
        if design.fixed is None and not {"alpha", "method"} & asked.keys():
            searches["drop the multipliers"] = "--terms 4"
        if "T_t" in design.active and "bounds" not in asked:
            searches["trade width for more"] = "--bound T_t=+1%"
        return searches

    def improve(self, start: Design, method: SearchMethod, stages: Stages) -> Designed:
        reference = start.baseline and start.baseline.metrics
        assert isinstance(reference, Metrics)
        edge = held_edge(start) if ATTENUATION in start.bounds else None
        problem = QmfProblem(self.family, reference, start.objective, start.bounds, len(start.taps), edge)
        return Designed(method.search(problem, start.taps, stages.options, stages))

    def compile(self, method: SearchMethod) -> None:
        _rehearse(method)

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


@cache
def _rehearse(method: SearchMethod) -> None:
    half = np.array([0.49, 0.07, -0.07, 0.01])
    metrics = Qmf().measure(response.mirrored(half))
    method.rehearse(QmfProblem(Qmf(), metrics, "E_r", resolve_bounds(metrics), 2 * len(half)), half)
