"""The arithmetic of a lifting bank: a stage for each step, and the same stages backwards.

A step's sum is rounded to an integer before it is added, and synthesis takes that very integer away again.
"""

from dataclasses import replace
from typing import NamedTuple, NoReturn

from qmfdesign._core.design import integer_form
from qmfdesign._core.errors import InputError, option
from qmfdesign._families.lifting.steps import HIGH, LOW, lags_of, steps_of
from qmfdesign._families.lifting.transform import band_gains, shape_of
from qmfdesign._hardware.arithmetic import Arithmetic
from qmfdesign._hardware.floating import FloatingBank, floating_bank, real_stage
from qmfdesign._hardware.ranges import reach
from qmfdesign._hardware.scaling import headroom_note
from qmfdesign._hardware.structure import INPUT, Network, Stage, Structure
from qmfdesign._hardware.words import WIDEST_BAND, Words

_KINDS = {HIGH: "predict", LOW: "update"}


class _Line(NamedTuple):
    """Where a band's newest word is, how far apart its words are, and how many samples late it is."""

    source: str
    place: int
    spacing: int
    lag: int

    def dot(self, lag: int, coefficients: list[float]) -> tuple[str, int, int, list[float]]:
        """The products along the line, from the word that is `lag` samples late backwards."""
        return self.source, self.place - self.spacing * (lag - self.lag) // 2, -self.spacing, coefficients


class LiftingArithmetic(Arithmetic):
    contents = "coefficients of its lifting steps, in order"
    plain_format = "npz", "get its four filters"

    @property
    def fills_word(self) -> bool:
        return False

    def check_fir(self) -> NoReturn:
        raise InputError(
            f"this format holds one filter's taps, and a lifting bank is its steps; use {option('format', 'txt')} for "
            f"those, or {option('format', 'npz')} or {option('format', 'mat')} for its four filters"
        )

    def high_pass(self) -> NoReturn:
        raise InputError(f"both bands of a lifting bank come from the same steps; leave out {option('high_pass')}")

    def describe_steps(self) -> list[str]:
        fixed, lines = self.design.fixed, []
        for band, places in steps_of(shape_of(self.design)):
            values = self.design.taps[places].tolist()
            texts = [
                f"{value:.15g}" if fixed is None else "{}/{}".format(*value.as_integer_ratio()) for value in values
            ]
            lines.append(f"{_KINDS[band]:8}{', '.join(texts)}")
        return lines

    def describe_integers(self) -> list[str]:
        return [f"coefficient = integer / {integer_form(self.design).scale * 2 ** integer_form(self.design).bits:.0f}."]

    def floating_point(self) -> FloatingBank:
        gains, lags = band_gains(self.design), lags_of(shape_of(self.design))
        analysis, ends = self._steps([_Line(INPUT, 1, 2, 0), _Line(INPUT, 0, 2, 1)], 1)
        rows = [[end.dot(end.lag, [1 / gain])] for end, gain in zip(ends, gains, strict=True)]
        analysis.append(real_stage("band", "The bands, at unit gain", rows))
        scaled = real_stage("scaled", "The bands, at the steps' gain", [[(INPUT, b, 1, [gains[b]])] for b in (0, 1)])
        synthesis, ends = self._steps([_Line("scaled", band, 2, lags[band]) for band in (LOW, HIGH)], -1)
        return floating_bank(analysis, [scaled, *synthesis, self._output(ends)])

    def structure(self, words: Words) -> Structure:
        integer_form(self.design)
        if words.gain_terms is not None:
            raise InputError(f"a lifting bank has no gain to undo; leave out {option('gain_terms')}")
        lags, (low_gain, high_gain) = lags_of(shape_of(self.design)), band_gains(self.design)
        stages, ends = self._steps([_Line(INPUT, 1, 2, 0), _Line(INPUT, 0, 2, 1)], 1, words.rounds)
        bands = real_stage("band", "The bands", [[end.dot(end.lag, [1])] for end in ends])
        if not words.band_bits_given:
            worst = reach(Network(2, words.sample_bits, (*stages, bands)))["band"]
            words = replace(words, band_bits=min(max(row.unlimited.bits for row in worst), WIDEST_BAND))
        analysis = Network(2, words.sample_bits, (*stages, replace(bands, limit=words.band_bits)))
        stages, ends = self._steps([_Line(INPUT, band, 2, lags[band]) for band in (LOW, HIGH)], -1, words.rounds)
        synthesis = Network(2, words.band_bits, (*stages, replace(self._output(ends), limit=words.sample_bits)))
        notes = (
            f"The bands are not scaled: the low one has a gain of {low_gain:.6g}, and the high one {high_gain:.6g}.",
            headroom_note(analysis),
            "Unless a band saturates, every sample comes back exactly.",
        )
        return Structure(words, analysis, synthesis, low_gain, 1.0, sum(lags), notes)

    def _steps(self, lines: list[_Line], sign: int, rounds: bool | None = None) -> tuple[list[Stage], list[_Line]]:
        """The stages that do the steps or, with a `sign` of -1, undo them; and the bands' lines after them."""
        stages = []
        for number, (band, places) in list(enumerate(steps_of(shape_of(self.design)), start=1))[::sign]:
            own, other, values = lines[band], lines[1 - band], (sign * self.design.taps[places]).tolist()
            span = 2 * len(values) - 1
            lag, name = max(own.lag, other.lag + span), f"{_KINDS[band]}{number}"
            row = [own.dot(lag, [1]), other.dot(lag - span, values[::-1] + values)]
            stage = real_stage(name, f"{'Does' if sign > 0 else 'Undoes'} step {number}", [row])
            if rounds is not None:
                half = (1 << stage.shift) // 2 if rounds else 0
                # To take away floor(x + half) is to add ceil(-x - half).
                stage = replace(stage, offset=half if sign > 0 else (1 << stage.shift) - 1 - half)
            stages.append(stage)
            lines[band] = _Line(name, 0, 1, lag)
        return stages, lines

    def _output(self, lines: list[_Line]) -> Stage:
        """The delay is odd, so a frame starts with one of the signal's odd samples."""
        delay = sum(lags_of(shape_of(self.design)))
        return real_stage("output", "The samples", [[lines[HIGH].dot(delay, [1])], [lines[LOW].dot(delay - 1, [1])]])
