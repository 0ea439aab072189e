"""The arithmetic of a cosine-modulated bank."""

from qmfdesign._core.design import integer_form
from qmfdesign._families.cosine import floating, structure
from qmfdesign._hardware.arithmetic import Arithmetic
from qmfdesign._hardware.floating import FloatingBank
from qmfdesign._hardware.structure import Structure
from qmfdesign._hardware.words import Words


class CosineArithmetic(Arithmetic):
    def floating_point(self) -> FloatingBank:
        design = self.design
        assert design.delay is not None
        return floating.build(design.taps, design.channels, design.delay)

    def structure(self, words: Words) -> Structure:
        design = self.design
        assert design.delay is not None
        return structure.build(integer_form(design), design.channels, design.delay, design.metrics.E_r, words)
