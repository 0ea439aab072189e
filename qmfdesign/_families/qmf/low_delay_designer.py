"""The searches for a QMF bank with a low delay."""

import math

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.bounds import resolve_bounds
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family, Found
from qmfdesign._core.limits import MAX_LOW_DELAY_TAPS
from qmfdesign._core.metrics import BankMetrics
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.specification import Specification
from qmfdesign._families.qmf.designer import QmfDesigner
from qmfdesign._families.qmf.family import Qmf
from qmfdesign._families.qmf.low_delay import LowDelayQmf
from qmfdesign._families.qmf.mask import QmfMask
from qmfdesign._families.shared import starts
from qmfdesign._families.shared.coefficients import Coefficients
from qmfdesign._families.shared.designer import FirDesigner
from qmfdesign._families.shared.mask import FirMask, with_low_delay_limits
from qmfdesign._families.shared.specified import FirSearch
from qmfdesign._search.designer import Designed
from qmfdesign._search.problem import BankProblem
from qmfdesign._search.stages import Stages


class LowDelayDesigner(FirDesigner[LowDelayQmf]):
    def keeping(self, source: Design, end: str, length: int, delay: int | None) -> tuple[Family, Found]:
        from qmfdesign._families.shared.keeping import kept_start

        return kept_start(source, end, length, delay)

    def improving(self, source: Design, length: int, delay: int | None) -> tuple[Family, Found]:
        own = self.family
        family = Qmf.configured(None, delay or own.delay).at_length(length)
        if not isinstance(family, LowDelayQmf):
            if own.delay is None:
                return family, Found(family.resized(source.taps, length))
            raise InputError(f"with a delay of {length - 1}, {length} taps are symmetric; use `design` for that bank")
        if family.delay == own.delay:
            return super().improving(source, length, delay)
        return family, Found(LowDelayDesigner(family)._fitted(length, own.measure(source.taps)))

    def _fitted(self, length: int, like: BankMetrics) -> Floats:
        """A least-squares fit to an ideal response of this delay, with the stopband of other metrics."""
        assert self.family.delay is not None
        edge = min(like.omega_s, 0.95 * math.pi)
        target = starts.power_complementary(length, self.family.delay, math.pi / 2, edge)
        return starts.fitted(
            target, Coefficients(self.family, length, edge), self.family.round_trip(length), max(like.delta_s, 1e-9)
        )

    def rehearsal(self) -> tuple[BankProblem, Floats]:
        family, taps = LowDelayQmf(delay=1, stopband_edge=2.5), np.array([0.48, 0.52, 0.04, -0.04])
        metrics = family.measure(taps)
        return LowDelayDesigner(family).problem(metrics, "E_r", resolve_bounds(metrics), len(taps)), taps

    def _mask(self, specification: Specification) -> FirMask:
        return FirMask(self.family, specification, ((self.family.delay or 0) + 3, MAX_LOW_DELAY_TAPS))

    def completed(self, asked: Specification, objective: str, options: SearchOptions) -> Specification:
        specification = with_low_delay_limits(QmfDesigner(Qmf()).completed(asked, objective, options))
        symmetric = 2 * math.ceil(QmfMask(Qmf(), specification).estimated_length() / 2)
        if options.taps is None and 1.1 * symmetric < (self.family.delay or 0):
            raise InputError(
                f"a symmetric bank of about {symmetric} taps meets this with less delay than {self.family.delay}; "
                f"leave out {option('delay')}"
            )
        if options.taps is None:
            self._mask(specification).refuse_out_of_reach()
        return specification

    def design(self, specification: Specification, objective: str, stages: Stages) -> Designed:
        return Designed(*FirSearch(self._mask(specification), objective, stages).run())
