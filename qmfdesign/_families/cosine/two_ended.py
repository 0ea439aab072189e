"""The cosine-modulated bank with a prototype for each end."""

from dataclasses import dataclass

from qmfdesign._families.cosine.family import Cosine
from qmfdesign._families.shared.two_ended import TwoEnded


@dataclass(frozen=True)
class TwoEndedCosine(TwoEnded, Cosine):  # type: ignore[misc]  # It replaces the metrics and the designer.
    """Each end's cosines are centred on its own prototype."""
