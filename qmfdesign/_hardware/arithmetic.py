"""`Arithmetic`: what a family supplies to the bit-true model, the generated code and the reports of cost."""

import math
from dataclasses import dataclass
from typing import Any

from qmfdesign._core.conventions import Framing
from qmfdesign._core.design import Design, integer_form
from qmfdesign._core.errors import InputError
from qmfdesign._core.fixed import Fixed
from qmfdesign._hardware.floating import FloatingBank, direct_form
from qmfdesign._hardware.structure import Structure
from qmfdesign._hardware.words import Words


@dataclass(frozen=True)
class Arithmetic:
    """How one design is computed. This base serves an FIR family that has no integer arithmetic of its own."""

    design: Design

    @property
    def framing(self) -> Framing:
        """Where the frames fall, and which bands are negated."""
        return self.design.bank_family.framing(self.design.taps)

    @property
    def delay(self) -> int | None:
        """How late the signal is in a stream's output, which starts with the first frame."""
        return None if self.design.delay is None else self.design.delay - self.framing.phase

    def floating_point(self) -> FloatingBank:
        """The bank's arithmetic with real taps, for generated code."""
        return direct_form(self.design.bank())

    def structure(self, words: Words) -> Structure:
        """The bank's arithmetic with the design's integers, at these word lengths."""
        raise InputError(f"the {self.design.family} family has no integer arithmetic")

    def torch_source(self) -> str | None:
        """The text of the bank's own PyTorch file; None for the usual one, which lists every FIR filter."""
        return None

    def arrays(self) -> dict[str, Any]:
        """Fields for an npz or MAT file, beside or in place of the usual ones."""
        return {}

    def integers(self) -> tuple[Fixed, Fixed]:
        """Those of the analysis and of the synthesis prototype. A design without them is refused."""
        analysis, synthesis = integer_form(self.design), self.design.synthesis_fixed
        if synthesis is None:
            raise InputError(f"{self.design.name} has real synthesis taps; get integers from quantize(bits=...)")
        return analysis, synthesis

    def describe_integers(self) -> list[str]:
        """For a report: what the design's integers stand for."""
        fixed = integer_form(self.design)
        remedy = "which a shift undoes" if math.frexp(fixed.bank_gain)[0] == 0.5 else "which you must undo once"
        gain = "is 1" if fixed.bank_gain == 1 else f"is scale^2 = {fixed.bank_gain:.10g}, {remedy}"
        return [
            f"tap = integer / 2^{fixed.bits} / scale, with scale = {fixed.scale:.10g}.",
            f"With integer / 2^{fixed.bits} as the taps, the gain of the bank {gain}.",
        ]


def arithmetic_of(design: Design) -> Arithmetic:
    family = design.bank_family
    return (Arithmetic if family.arithmetic is None else family.part(family.arithmetic))(design)
