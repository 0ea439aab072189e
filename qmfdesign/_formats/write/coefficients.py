"""Writing one filter's taps for other tools. Each file states the gain, which also lets it be read back exactly."""

import numpy as np

from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.fixed import Fixed
from qmfdesign._core.text import quoted
from qmfdesign._formats.registry import ExportOptions
from qmfdesign._formats.statement import GAIN_LABEL, HIGH_PASS_MARK, ONE_END_MARK, WIDTH_LABEL, bank_statement
from qmfdesign._formats.write.notes import commented, plain, remarks, title
from qmfdesign._hardware.arithmetic import arithmetic_of

_OTHER_END = {"analysis": "synthesis", "synthesis": "analysis"}


def stated_gain(fixed: Fixed | None) -> float:
    return 1.0 if fixed is None else fixed.scale * 2**fixed.bits


def _end(design: Design, options: ExportOptions) -> str | None:
    """Which of two prototypes is written: by default the designed one, if the other is kept. None if there is one."""
    if options.end not in (None, *_OTHER_END):
        raise InputError(f"{option('end')} is analysis or synthesis; got {quoted(options.end)}")
    if design.synthesis is not None:
        return options.end or ("synthesis" if design.bank_family.kept == "analysis" else "analysis")
    if options.end is not None:
        raise InputError(f"both ends of {plain(design.name)} are made from one prototype; leave out {option('end')}")
    return None


def end_notes(design: Design, options: ExportOptions) -> list[str]:
    """A sentence for a file that holds only one of two prototypes."""
    end = _end(design, options)
    return [] if end is None else [f"This is the {end} end alone. Export the other with --end {_OTHER_END[end]}."]


class OneFilter:
    """The filter that the options choose.

    Attributes:
        prototype: The real taps of its end.
        taps: The prototype's or the high band's: integers if the design has them, unless they must be `real`.
        statement: All that a reader needs, with no comma, so that it stays in one cell.
    """

    def __init__(self, design: Design, options: ExportOptions, *, real: bool = False) -> None:
        self._design, self._arithmetic, self._notes = design, arithmetic_of(design), end_notes(design, options)
        is_synthesis = _end(design, options) == "synthesis"
        self.prototype = design.synthesis_taps if is_synthesis else design.taps
        fixed = design.synthesis_fixed if is_synthesis else design.fixed
        if real or (fixed and fixed.filter_taps):
            fixed = None
        self.taps = self.prototype.tolist() if fixed is None else list(fixed.integers)
        what, band = self._arithmetic.contents, ""
        if options.high_pass and self._arithmetic.is_mirrored:
            self.taps[1::2] = [-tap for tap in self.taps[1::2]]
            what, band = "taps of the high-pass filter H(-z)", HIGH_PASS_MARK
        elif options.high_pass:
            self.taps = self._arithmetic.high_pass()[is_synthesis].tolist()
            what, fixed = "taps of the high-pass filter H1(z)", None
        self._fixed = fixed
        unit = "at unit gain" if fixed is None else "as integers; divide by the gain below"
        self._contents = f"These are all the {what}, {unit}."
        gain = "1.0" if fixed is None else f"{stated_gain(fixed)!r} at {fixed.bits} bits"
        part = "" if design.synthesis is None else ONE_END_MARK
        self.statement = f"{GAIN_LABEL}{gain}{band}{part}{bank_statement(design)}"

    def width(self) -> int:
        """The word of its integers, with the sign. A bank whose integers are not its taps is refused."""
        self._arithmetic.check_integer_taps()
        if self._fixed is None:
            raise InputError(f"this bank's high-pass filter has no integer taps; use {option('format', 'txt')}")
        return self._fixed.bits + 1

    def joined(self, separator: str) -> str:
        return separator.join(map(repr, self.taps))

    def heading(self, mark: str, *settings: str) -> str:
        return commented(mark, [*title(self._design), self._contents, *self._notes, *settings, self.statement])

    def cell(self) -> str:
        """For a format with no comments, the remarks and the statement as text that stays in one cell."""
        return " ".join(line.replace(",", "") for line in [*remarks(self._design), *self._notes, self.statement])


def text(design: Design, options: ExportOptions) -> str:
    chosen = OneFilter(design, options)
    return chosen.heading("#") + chosen.joined("\n") + "\n"


def csv(design: Design, options: ExportOptions) -> str:
    chosen = OneFilter(design, options)
    return f"taps ({chosen.cell()})\n" + chosen.joined("\n") + "\n"


def coe(design: Design, options: ExportOptions) -> str:
    arithmetic_of(design).check_fir()
    chosen = OneFilter(design, options)
    setting = f"In the FIR Compiler, choose Integer Coefficients, signed, {chosen.width()} bits wide."
    heading = chosen.heading(";", f"{setting} Any scaling spoils them.")
    return f"{heading}radix=10;\ncoefdata=\n" + chosen.joined(",\n") + ";\n"


def check_intel(design: Design) -> None:
    arithmetic_of(design).check_fir()
    if max(fixed.bits for fixed in arithmetic_of(design).integers()) > 31:
        raise InputError(f"Intel's FIR II takes at most 32 bits with the sign; use {option('bits', 31)} or fewer")


def intel(design: Design, options: ExportOptions) -> str:
    chosen, symmetry = OneFilter(design, options), "anti-symmetrical" if options.high_pass else "symmetrical"
    if not np.array_equal(chosen.prototype, chosen.prototype[::-1]):
        symmetry = "not symmetrical"
    setting = f"In FIR II, set the scaling to None and the width to {chosen.width()} bits. The taps are {symmetry}."
    return chosen.heading("#", setting) + chosen.joined(", ") + "\n"


def mem(design: Design, options: ExportOptions) -> str:
    chosen = OneFilter(design, options)
    width = chosen.width()
    setting = f"For $readmemh into: reg signed [{width - 1}:0] taps [0:{len(chosen.taps) - 1}];"
    words = (f"{int(tap) % (1 << width):0{(width + 3) // 4}x}\n" for tap in chosen.taps)
    return chosen.heading("//", setting, f"{WIDTH_LABEL}{width}") + "".join(words)


def gnuradio(design: Design, options: ExportOptions) -> str:
    """For the File Taps Loader block, whose filters are in floating point."""
    arithmetic_of(design).check_fir()
    chosen = OneFilter(design, options, real=True)
    return f"restype,fir\nnote,{chosen.cell()}\ntaps,{chosen.joined(',')}\n"


def sos(design: Design, options: ExportOptions) -> str:
    """An IIR bank's filter as second-order sections."""
    sections = arithmetic_of(design).sections() * ([1, -1, 1, 1, -1, 1] if options.high_pass else 1)
    heading = [
        *title(design),
        f"The {'high' if options.high_pass else 'low'}-pass analysis filter. Each row is b0 b1 b2 a0 a1 a2.",
        "Use it as scipy.signal.sosfilt(numpy.loadtxt(FILE, ndmin=2), x)[::2].",
        "For synthesis, put zeros between the samples, and take twice the low-pass less twice the high-pass.",
    ]
    return commented("#", heading) + "".join(" ".join(map(repr, row)) + "\n" for row in (sections + 0.0).tolist())
