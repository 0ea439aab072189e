"""The arithmetic of an all-pass bank. A section is y[n] = x[n - 1] + a (x[n] - y[n - 1])."""

import math
from typing import Any, NoReturn

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.design import integer_form
from qmfdesign._core.errors import InputError, option
from qmfdesign._families.allpass import structure
from qmfdesign._hardware.arithmetic import Arithmetic
from qmfdesign._hardware.floating import FloatingBank, floating_bank, real_stage
from qmfdesign._hardware.structure import INPUT, Stage, Structure
from qmfdesign._hardware.words import Words


class AllpassArithmetic(Arithmetic):
    contents = "coefficients of the bank, which alternate between its two branches"
    plain_format = "sos", "get it as sections"
    fills_word = False

    def check_fir(self) -> NoReturn:
        raise InputError(
            f"this format is for FIR filters, and the {self.design.family} family is IIR; "
            f"use {option('format', 'sos')}, or {option('format', 'txt')} for its coefficients"
        )

    def high_pass(self) -> NoReturn:
        raise InputError(f"both bands of this IIR bank use the same coefficients; leave out {option('high_pass')}")

    def sections(self) -> Floats:
        from qmfdesign._families.allpass.sections import low_pass_sections

        return low_pass_sections(self.design.taps)

    def biquads(self) -> tuple[Floats, ...]:
        return _biquads(self.design.taps[::2]), _biquads(self.design.taps[1::2])

    def floating_point(self) -> FloatingBank:
        analysis, ends = self._branches(INPUT, (1, 0))
        rows = [[(*ends[0], 1, [0.5]), (*ends[1], 1, [sign / 2])] for sign in (1, -1)]
        analysis.append(real_stage("band", "The butterfly", rows))

        mixed = real_stage("mixed", "The butterfly", [[(INPUT, 0, 1, (1, sign))] for sign in (-1, 1)])
        sections, ends = self._branches("mixed", (0, 1))
        output = real_stage("output", "The samples", [[(*end, 1, [1])] for end in ends])
        return floating_bank(analysis, [mixed, *sections, output])

    def structure(self, words: Words) -> Structure:
        return structure.build(integer_form(self.design), words)

    def matlab_arrays(self) -> dict[str, Any]:
        return {"coefficients": self.design.taps}

    def describe_integers(self) -> list[str]:
        fixed = integer_form(self.design)
        radius = math.sqrt(fixed.taps.max())
        return [f"coefficient = integer / 2^{fixed.bits}. It is stable: no pole's radius is above {radius:.6f}."]

    def _branches(self, line: str, places: tuple[int, int]) -> tuple[list[Stage], list[tuple[str, int]]]:
        """The stages that pass the words at these places of a line through A0 and A1, and where each result is."""
        stages, ends = [], []
        for branch, place in enumerate(places):
            source, step = line, -2
            for k in range(branch, len(self.design.taps), 2):
                name, a = f"section{k}", self.design.taps[k]
                row = [(source, place, step, [a, 1]), (name, -1, -1, [-a])]
                stages.append(real_stage(name, f"All-pass section {k}, in branch {branch}", [row]))
                source, place, step = name, 0, -1
            ends.append((source, place))
        return stages, ends


def _biquads(coefficients: Floats) -> Floats:
    """Sections (a + z^-1) / (1 + a z^-1), two to a biquad. The least goes with the greatest, to part their poles."""
    half = len(coefficients) // 2
    rows = [(a * b, a + b, 1, -a - b, -a * b) for a, b in zip(coefficients[:half], coefficients[::-1], strict=False)]
    rows += [(a, 1, 0, -a, 0) for a in coefficients[half : len(coefficients) - half]]
    return np.array(rows or [(1, 0, 0, 0, 0)], dtype=np.float64)
