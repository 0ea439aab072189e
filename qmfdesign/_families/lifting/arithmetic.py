"""The arithmetic of a lifting bank. In integers each step's sum is rounded, and synthesis takes that very sum away."""

from dataclasses import replace
from typing import NamedTuple, NoReturn

import numpy as np

from qmfdesign._core.errors import InputError, option
from qmfdesign._families.lifting.family import scheme_of
from qmfdesign._families.lifting.steps import HIGH, LOW
from qmfdesign._hardware.arithmetic import Arithmetic
from qmfdesign._hardware.ranges import reach
from qmfdesign._hardware.scaling import headroom_note
from qmfdesign._hardware.structure import INPUT, FloatingBank, Network, RealDot, Stage, Structure, exact_stage
from qmfdesign._hardware.words import WIDEST_BAND, Words

_KINDS = {HIGH: "predict", LOW: "update"}


class _Line(NamedTuple):
    """Where a band's newest word is, how far apart its words are, and how many samples late it is."""

    source: str
    place: int
    spacing: int
    lag: int

    def dot(self, lag: int, coefficients: list[float]) -> RealDot:
        """The products along the line, backwards from the word that is `lag` samples late."""
        return self.source, self.place - self.spacing * (lag - self.lag) // 2, -self.spacing, coefficients


class LiftingArithmetic(Arithmetic):
    contents = "coefficients of its lifting steps, in order"
    plain_format = "npz", "get its four filters"
    fills_word = False

    def check_fir(self) -> NoReturn:
        raise InputError(f"this format holds one filter, and not steps; use {option('format', 'npz')} for all four")

    def high_pass(self) -> NoReturn:
        raise InputError(f"both bands of a lifting bank come from the same steps; leave out {option('high_pass')}")

    def describe_steps(self) -> list[str]:
        scheme = scheme_of(self.design)
        lines = ["Its analysis filters have {} and {} taps, from:".format(*map(len, map(np.trim_zeros, scheme.pair)))]
        for band, values in scheme.steps:
            fractions = ("{}/{}".format(*value.as_integer_ratio()) for value in values)
            lines.append(f"  {_KINDS[band]:8}{', '.join(fractions if self.design.fixed else map(str, values))}")
        return lines

    def floating_point(self) -> FloatingBank:
        gains = scheme_of(self.design).pair.sum(axis=1).tolist()
        scaled = exact_stage("scaled", "The bands, at the steps' gain", [[(INPUT, b, 1, [gains[b]])] for b in (0, 1)])
        return FloatingBank(self._analysis(gains, None), [scaled, *self._synthesis("scaled", None)])

    def structure(self, words: Words) -> Structure:
        self.integers()
        gains, (*stages, bands) = scheme_of(self.design).pair.sum(axis=1), self._analysis([1, 1], words)
        if not words.band_bits_given:
            worst = reach(Network(2, words.sample_bits, (*stages, bands)))["band"]
            words = replace(words, band_bits=min(max(row.unlimited.bits for row in worst), WIDEST_BAND))
        analysis = Network(2, words.sample_bits, (*stages, replace(bands, limit=words.band_bits)))
        *stages, output = self._synthesis(INPUT, words)
        synthesis = Network(2, words.band_bits, (*stages, replace(output, limit=words.sample_bits)))
        scales = f"The bands are not scaled: the low one has a gain of {gains[LOW]:.6g}, the high {gains[HIGH]:.6g}."
        notes = scales, headroom_note(analysis), "Unless a band saturates, every sample comes back exactly."
        return Structure(words, analysis, synthesis, float(gains[LOW]), notes=notes)

    def _analysis(self, gains: list[float], words: Words | None) -> list[Stage]:
        lines = [_Line(INPUT, 1, 2, 0), _Line(INPUT, 0, 2, 1)]
        stages = self._steps(lines, 1, words)
        rows = [[line.dot(line.lag, [1 / gain])] for line, gain in zip(lines, gains, strict=True)]
        return [*stages, exact_stage("band", "The bands", rows)]

    def _synthesis(self, source: str, words: Words | None) -> list[Stage]:
        """The delay is odd, so a frame starts with one of the signal's odd samples."""
        lags = scheme_of(self.design).lags
        lines = [_Line(source, band, 2, lag) for band, lag in enumerate(lags)]
        stages = self._steps(lines, -1, words)
        rows = [[lines[HIGH].dot(sum(lags), [1])], [lines[LOW].dot(sum(lags) - 1, [1])]]
        return [*stages, exact_stage("output", "The samples", rows)]

    def _steps(self, lines: list[_Line], sign: int, words: Words | None) -> list[Stage]:
        """The stages that do the steps or, with a `sign` of -1, undo them. The bands' `lines` are moved on to them."""
        stages = []
        for number, (band, values) in list(enumerate(scheme_of(self.design).steps, start=1))[::sign]:
            own, other, span = lines[band], lines[1 - band], 2 * len(values) - 1
            lag, name = max(own.lag, other.lag + span), f"{_KINDS[band]}{number}"
            row = [own.dot(lag, [1]), other.dot(lag - span, [*sign * values[::-1], *sign * values])]
            stage = exact_stage(name, f"{'Does' if sign > 0 else 'Undoes'} step {number}", [row])
            if words is not None:  # To take away floor(x + half) is to add ceil(-x - half).
                half = (1 << stage.shift) // 2 if words.rounds else 0
                stage = replace(stage, offset=half if sign > 0 else (1 << stage.shift) - 1 - half)
            stages.append(stage)
            lines[band] = _Line(name, 0, 1, lag)
        return stages
