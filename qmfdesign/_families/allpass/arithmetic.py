"""The arithmetic of an all-pass bank, in polyphase form. A section is y[n] = x[n - 1] + a (x[n] - y[n - 1]).

In integers its words have guard bits, and it truncates, which leaves no limit cycle. While x is constant, e = y - x
follows e[n] = floor(-a e[n - 1]), with 0 <= a < 1. A positive e turns negative and grows no larger, and a negative one
turns into a smaller magnitude, so e reaches zero. Rounding would leave e alternating in sign, at up to 0.5 / (1 - a).
"""

import math
from typing import Any, NoReturn

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.design import integer_form
from qmfdesign._core.errors import InputError, option
from qmfdesign._hardware.arithmetic import Arithmetic
from qmfdesign._hardware.ranges import WIDEST_SUM, rounding_error
from qmfdesign._hardware.scaling import binary_fractions, headroom_note, with_bands
from qmfdesign._hardware.structure import INPUT, FloatingBank, Line, Network, Stage, Structure, exact_stage
from qmfdesign._hardware.words import Words

# The guard bits keep the worst error of all the sections within this much of a result's last bit.
_TOLERANCE = 0.25
# A section's sum is this much wider than its coefficient and its nominal word: three products, and overshoot.
_GROWTH_BITS = 5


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
        coefficients = self.design.taps.tolist()
        return FloatingBank(_analysis(coefficients, INPUT, (1, 0), 0.5), _synthesis(coefficients, 1))

    def structure(self, words: Words) -> Structure:
        fractions = binary_fractions(integer_form(self.design))
        coefficients = [a / one for a, one in fractions]

        def guarded_analysis(guard: int) -> tuple[Stage, ...]:
            rows = [[(INPUT, place, 1, [1 << guard])] for place in (1, 0)]
            widened = exact_stage("widened", "The even and the odd sample, with guard bits", rows)
            return widened, *_analysis(coefficients, "widened", (0, 1), 1)

        # The sections' error, in their own last bits, does not depend on how many guard bits they have.
        error = rounding_error(Network(2, words.sample_bits, guarded_analysis(0)))
        needed = math.ceil(math.log2(max(error / _TOLERANCE, 1)))
        room = WIDEST_SUM - _GROWTH_BITS - max(one for _, one in fractions).bit_length()
        guard = max(min(needed + words.band_fraction, room - words.sample_bits), 0)
        analysis, band_gain = with_bands(guarded_analysis(guard), 2.0 ** (guard + 1), words)

        fraction = round(math.log2(band_gain))
        guard = max(min(needed - fraction, room - words.band_bits - 1), 0)
        *stages, output = _synthesis(coefficients, 1 << guard)
        output = output.scaled(guard + fraction, words.rounds, words.sample_bits)
        synthesis = Network(2, words.band_bits, (*stages, output))

        errors = [rounding_error(network) + words.last_error for network in (analysis, synthesis)]
        notes: tuple[str, ...] = (
            "Each all-pass section truncates downwards, which leaves no limit cycle: when the input falls silent or "
            "stays constant, every word settles at its exact value.",
            f"On any input, a band is within {errors[0]:.2f} LSB of exact arithmetic, and synthesis within "
            f"{errors[1]:.2f} LSB, unless they saturate.",
            headroom_note(analysis),
        )
        if coefficients != self.design.taps.tolist():
            notes += ("The design's scale is no power of two, so each coefficient is the nearest binary fraction.",)
        return Structure(words, analysis, synthesis, band_gain, notes=notes)

    def matlab_arrays(self) -> dict[str, Any]:
        return {"coefficients": self.design.taps}

    def describe_integers(self) -> list[str]:
        fixed = integer_form(self.design)
        radius = math.sqrt(fixed.taps.max())
        return [f"coefficient = integer / 2^{fixed.bits}. It is stable: no pole's radius is above {radius:.6f}."]


def _analysis(coefficients: list[float], line: str, places: tuple[int, int], gain: float) -> list[Stage]:
    """The branches, on the even and the odd sample at these places of a line, and a butterfly with this gain."""
    sections, (even, odd) = _branches(coefficients, line, places)
    rows = [[(*even, 1, [gain]), (*odd, 1, [sign * gain])] for sign in (1, -1)]
    return [*sections, exact_stage("band", "The butterfly", rows)]


def _synthesis(coefficients: list[float], gain: float) -> list[Stage]:
    mixed = exact_stage("mixed", "The butterfly", [[(INPUT, 0, 1, (gain, sign * gain))] for sign in (-1, 1)])
    sections, ends = _branches(coefficients, "mixed", (0, 1))
    return [mixed, *sections, exact_stage("output", "The samples", [[(*end, 1, [1])] for end in ends])]


def _branches(coefficients: list[float], line: str, places: tuple[int, int]) -> tuple[list[Stage], list[Line]]:
    """The stages that pass the words at these places of a line through A0 and A1, and where each result is."""
    stages, ends = [], []
    for branch, place in enumerate(places):
        source, step = line, -2
        for k in range(branch, len(coefficients), 2):
            name, a = f"section{k}", coefficients[k]
            row = [(source, place, step, [a, 1]), *([(name, -1, -1, [-a])] if a else [])]
            stages.append(exact_stage(name, f"All-pass section {k}, in branch {branch}", [row]))
            source, place, step = name, 0, -1
        ends.append((source, place))
    return stages, ends


def _biquads(coefficients: Floats) -> Floats:
    """Sections (a + z^-1) / (1 + a z^-1), two to a biquad. The least goes with the greatest, to part their poles."""
    half = len(coefficients) // 2
    rows = [(a * b, a + b, 1, -a - b, -a * b) for a, b in zip(coefficients[:half], coefficients[::-1], strict=False)]
    rows += [(a, 1, 0, -a, 0) for a in coefficients[half : len(coefficients) - half]]
    return np.array(rows or [(1, 0, 0, 0, 0)], dtype=np.float64)
