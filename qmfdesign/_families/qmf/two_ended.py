"""The QMF bank with a prototype for each end. Its aliasing no longer cancels by itself, and so counts as error."""

from dataclasses import dataclass

from optim._support.types import Floats
from qmfdesign._core.bank import FilterBank
from qmfdesign._families.qmf.family import Qmf
from qmfdesign._families.qmf.low_delay import LowDelayQmf
from qmfdesign._families.shared.two_ended import TwoEnded


@dataclass(frozen=True)
class TwoEndedQmf(TwoEnded, LowDelayQmf):  # type: ignore[misc]  # It replaces the metrics and the designer.
    """H0(z) = H(z), H1(z) = H(-z), F0(z) = 2 G(z) and F1(z) = -2 G(-z)."""

    def bank(self, taps: Floats, synthesis: Floats | None = None) -> FilterBank:
        second = Qmf().bank(taps if synthesis is None else synthesis)
        return FilterBank(Qmf().bank(taps).analysis, second.synthesis, self.delay)
