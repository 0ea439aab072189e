"""The arithmetic of an orthogonal bank: its filters in floating point, and its lattice in integers."""

import math

from qmfdesign._core.design import integer_form
from qmfdesign._families.orthogonal import lattice, structure
from qmfdesign._hardware.arithmetic import Arithmetic
from qmfdesign._hardware.structure import Structure
from qmfdesign._hardware.words import Words


class OrthogonalArithmetic(Arithmetic):
    def structure(self, words: Words) -> Structure:
        return structure.build(integer_form(self.design), words)

    def describe_integers(self) -> list[str]:
        fixed = integer_form(self.design)
        point = fixed.bits + round(math.log2(fixed.scale))
        return [
            f"The integers over 2^{point} are the coefficients of a lattice, which reconstructs exactly.",
            f"Its bands have a gain of {lattice.gain(fixed.coefficients):.10g}.",
        ]
