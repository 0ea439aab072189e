"""The arithmetic of an all-pass bank."""

import math

from qmfdesign._core.design import integer_form
from qmfdesign._families.allpass import floating, structure
from qmfdesign._hardware.arithmetic import Arithmetic
from qmfdesign._hardware.floating import FloatingBank
from qmfdesign._hardware.structure import Structure
from qmfdesign._hardware.words import Words


class AllpassArithmetic(Arithmetic):
    def floating_point(self) -> FloatingBank:
        return floating.build(self.design.taps)

    def structure(self, words: Words) -> Structure:
        return structure.build(integer_form(self.design), words)

    def describe_integers(self) -> list[str]:
        fixed = integer_form(self.design)
        radius = math.sqrt(fixed.taps.max())
        return [f"coefficient = integer / 2^{fixed.bits}. It is stable: no pole's radius is above {radius:.6f}."]
