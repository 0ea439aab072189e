"""The QMF bank with a prototype for each end. Its aliasing no longer cancels by itself, and so counts as error."""

from dataclasses import dataclass

from qmfdesign._families.qmf.low_delay import LowDelayQmf
from qmfdesign._families.shared.two_ended import TwoEnded


@dataclass(frozen=True)
class TwoEndedQmf(TwoEnded, LowDelayQmf):  # type: ignore[misc]  # It replaces the metrics and the designer.
    """G is a prototype of its own."""
