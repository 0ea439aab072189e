"""The arithmetic of an orthogonal bank: its filters in floating point, and its lattice in integers."""

import math
from typing import NoReturn

from qmfdesign._core.design import integer_form
from qmfdesign._core.errors import InputError, option
from qmfdesign._families.orthogonal import lattice, structure
from qmfdesign._hardware.arithmetic import Arithmetic
from qmfdesign._hardware.structure import Structure
from qmfdesign._hardware.words import Words


class OrthogonalArithmetic(Arithmetic):
    fills_word = False
    integers_name = "stage"

    def check_integer_taps(self) -> NoReturn:
        raise InputError(
            f"this format holds integer taps, and the {self.design.family} family's integers are those of a structure "
            f"that reconstructs exactly, as rounded taps would not; use {option('format', 'txt')} for its real taps"
        )

    def structure(self, words: Words) -> Structure:
        return structure.build(integer_form(self.design), words)

    def describe_integers(self) -> list[str]:
        fixed = integer_form(self.design)
        point = fixed.bits + round(math.log2(fixed.scale))
        return [
            f"The integers over 2^{point} are the coefficients of a lattice, which reconstructs exactly.",
            f"Its bands have a gain of {lattice.gain(fixed.coefficients):.10g}.",
        ]
