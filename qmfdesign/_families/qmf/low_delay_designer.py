"""The searches for a QMF bank with a low delay."""

import math

from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.form import Found
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.specification import Specification
from qmfdesign._families.qmf.designer import QmfDesigner
from qmfdesign._families.qmf.family import Qmf
from qmfdesign._families.qmf.low_delay import LowDelayQmf
from qmfdesign._families.qmf.mask import QmfMask
from qmfdesign._families.shared.coefficients import Coefficients
from qmfdesign._families.shared.designer import FirDesigner
from qmfdesign._families.shared.mask import FirMask, with_low_delay_limits
from qmfdesign._search.designer import Designed
from qmfdesign._search.specified import SpecifiedSearch
from qmfdesign._search.stages import Stages


class LowDelayDesigner(FirDesigner[LowDelayQmf]):
    def improving(self, source: Design, length: int, delay: int | None) -> tuple[Family, Found]:
        """At a new delay, the start is a fit to an ideal response, with the source's stopband."""
        own = self.family
        family = Qmf.configured(None, delay or own.delay).at_length(length)
        if not isinstance(family, LowDelayQmf):
            if own.delay is None:
                return family, Found(family.resized(source.taps, length))
            raise InputError(f"with a delay of {length - 1}, {length} taps are symmetric; use `design` for that bank")
        if family.delay == own.delay:
            return super().improving(source, length, delay)
        old = own.measure(source.taps)
        edge = min(old.omega_s, 0.95 * math.pi)
        return family, Found(Coefficients(family, length, edge).fitted(edge, max(old.delta_s, 1e-9)))

    def _mask(self, specification: Specification) -> FirMask:
        return FirMask(self.family, specification, (self.family.delay or 0) + 3)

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
        return SpecifiedSearch(self._mask(specification), objective, stages).run()
