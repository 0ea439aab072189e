"""The arithmetic of a QMF bank, symmetric or not."""

from qmfdesign._core.design import integer_form
from qmfdesign._families.qmf import floating, structure
from qmfdesign._hardware.arithmetic import Arithmetic
from qmfdesign._hardware.floating import FloatingBank
from qmfdesign._hardware.structure import Structure
from qmfdesign._hardware.words import Words


class QmfArithmetic(Arithmetic):
    def floating_point(self) -> FloatingBank:
        return floating.build(self.design.taps)

    def structure(self, words: Words) -> Structure:
        design = self.design
        return structure.build(integer_form(design), design.delay, design.metrics.E_r, words)
