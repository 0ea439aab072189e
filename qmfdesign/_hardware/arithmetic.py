"""`Arithmetic`: what a family supplies to the bit-true model, the generated code and the reports of cost."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar

from optim._support.types import Floats
from qmfdesign._core.design import Design, integer_form
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.fixed import Fixed
from qmfdesign._hardware.graph import AdderGraph
from qmfdesign._hardware.pytorch import pqmf_source
from qmfdesign._hardware.structure import INPUT, FloatingBank, Structure, exact_stage
from qmfdesign._hardware.words import Words


@dataclass(frozen=True)
class Arithmetic:
    """How one design is computed. This base serves an FIR family that has no integer arithmetic of its own.

    Attributes:
        contents: What a file of the design's taps holds, for its heading.
        plain_format: The format to suggest for the coefficients alone, and what for.
        fills_word: Whether its integers may have any scale, so that rounding should make the largest fill their word.
        is_mirrored: Whether each end's filters are its taps but for their signs, as H(z) and H(-z) are.
    """

    contents: ClassVar[str] = "taps of the low-pass filter H(z)"
    plain_format: ClassVar[tuple[str, str]] = "txt", "get the taps alone"
    fills_word: ClassVar[bool] = True
    is_mirrored: ClassVar[bool] = False

    design: Design

    @property
    def has_structure(self) -> bool:
        """Whether the family has integer arithmetic, and so a bit-true model and HDL."""
        return type(self).structure is not Arithmetic.structure

    @property
    def integers_name(self) -> str:
        """What its integers are, for the heading of a table."""
        return self.design.bank_family.coefficient_name

    def check_integer_taps(self) -> None:
        """Refuse a bank whose integers do not stand for the coefficients that a file of it would list."""

    def check_fir(self) -> None:
        """Refuse a bank whose coefficients are no FIR filter's taps."""

    def high_pass(self) -> tuple[Floats, Floats]:
        """The high band's analysis and synthesis filters. A bank that has no one high band is refused."""
        if self.design.channels != 2:
            raise InputError(
                f"{option('high_pass')} does not apply to a {self.design.family} bank of {self.design.channels} "
                f"channels; {option('format', 'npz')} and {option('format', 'mat')} hold every band's filter"
            )
        bank = self.design.bank()
        return bank.h1, bank.f1

    def sections(self) -> Floats:
        """An IIR bank's low-pass filter, as the rows (b0, b1, b2, 1, a1, a2) of `scipy.signal.sosfilt`."""
        raise InputError(f"second-order sections are for an all-pass bank, and the {self.design.family} family is FIR")

    def biquads(self) -> tuple[Floats, ...]:
        """For an IIR bank, the sections of each polyphase branch, as rows (b0, b1, b2, -a1, -a2)."""
        return ()

    def adder_graph(self, max_depth: int | None) -> AdderGraph:
        """The multiplier block and the other adders of one bank."""
        raise InputError(
            f"adder_graph counts a two-channel QMF, in which one input meets every tap, and {self.design.name} is a "
            f"{self.design.family} bank; an export as Verilog or VHDL states its adders"
        )

    def floating_point(self) -> FloatingBank:
        """The bank's arithmetic with real taps: by default filter by filter, with no product that would be unused."""
        bank, size = self.design.bank(), self.design.channels
        bands = [[(INPUT, size - 1, -1, taps)] for taps in bank.analysis]
        samples = [[(INPUT, k, -size, taps[n::size]) for k, taps in enumerate(bank.synthesis)] for n in range(size)]
        analysis = exact_stage("band", "The analysis filters", bands)
        return FloatingBank([analysis], [exact_stage("output", "The synthesis filters", samples)])

    def structure(self, words: Words) -> Structure:
        """The bank's arithmetic with the design's integers, at these word lengths."""
        raise InputError(f"the {self.design.family} family has no integer arithmetic")

    def torch_source(self) -> str:
        """The text of the bank's PyTorch file, which by default lists every FIR filter."""
        bank = self.design.bank()
        tables = {"ANALYSIS": bank.analysis.tolist(), "SYNTHESIS": bank.synthesis.tolist()}
        filters = "torch.tensor(ANALYSIS, dtype=torch.float64), torch.tensor(SYNTHESIS, dtype=torch.float64)"
        return pqmf_source(self.design, tables, filters)

    def dft_prototypes(self, library: str) -> tuple[Floats, Floats | None]:
        """The analysis prototype, and any for synthesis, for a library whose bands are those of a plain FFT."""
        raise InputError(f"{library} takes a DFT bank with even stacking; design with {option('hop')}, and not odd")

    def arrays(self) -> dict[str, Any]:
        """The real taps, as the fields of an npz file."""
        design, bank = self.design, self.design.bank()
        second = {} if design.synthesis is None else {"synthesis_prototype": design.synthesis_taps}
        return {"prototype": design.taps, "analysis": bank.analysis, "synthesis": bank.synthesis, **second}

    def matlab_arrays(self) -> dict[str, Any]:
        """The same for a MAT file. MATLAB's two-channel blocks take the filters one by one."""
        if self.design.channels != 2:
            return self.arrays()
        return self.arrays() | dict(zip(("h0", "h1", "f0", "f1"), self.design.bank()[:], strict=True))

    def integers(self) -> tuple[Fixed, Fixed]:
        """Those of the analysis and of the synthesis prototype. A design without them is refused."""
        analysis, synthesis = integer_form(self.design), self.design.synthesis_fixed
        if synthesis is None:
            raise InputError(f"{self.design.name} has real synthesis taps; get integers from quantize(bits=...)")
        return analysis, synthesis

    def describe_steps(self) -> list[str]:
        """For a report and a file's heading: how the coefficients are arranged, where their order does not say."""
        return []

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
