"""Writing one filter's taps for other tools. Each file states the gain, which also lets it be read back exactly."""

import numpy as np

from qmfdesign._core.design import Design, integer_form
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.fixed import Fixed
from qmfdesign._formats.registry import ExportOptions
from qmfdesign._formats.statement import GAIN_LABEL, HIGH_PASS_MARK, WIDTH_LABEL, bank_statement
from qmfdesign._formats.write.notes import commented, remarks, title
from qmfdesign._hardware.arithmetic import arithmetic_of


def integer_taps(design: Design) -> Fixed | None:
    """The design's integers, if they are its taps, and not the coefficients of another structure."""
    return design.fixed if design.bank_family.integers_are_taps else None


def written_taps(design: Design, options: ExportOptions, *, real: bool = False) -> list[float]:
    """The prototype's taps or the high band's: the integers if the design has them, unless `real`."""
    fixed = None if real else integer_taps(design)
    values = design.taps.tolist() if fixed is None else fixed.integers
    if options.high_pass and not arithmetic_of(design).is_mirrored:
        return arithmetic_of(design).high_pass().tolist()
    return [-value if options.high_pass and n % 2 else value for n, value in enumerate(values)]


def stated_gain(design: Design) -> float:
    fixed = integer_taps(design)
    return 1.0 if fixed is None else fixed.scale * 2**fixed.bits


def _gain_statement(design: Design, options: ExportOptions, *, real: bool = False) -> str:
    """All that a reader needs, with no comma, so that it stays in one cell."""
    fixed = None if real else integer_taps(design)
    gain = "1.0" if fixed is None else f"{stated_gain(design)!r} at {fixed.bits} bits"
    band = HIGH_PASS_MARK if options.high_pass and arithmetic_of(design).is_mirrored else ""
    return f"{GAIN_LABEL}{gain}{band}{bank_statement(design)}"


def check_integers(design: Design) -> None:
    if not design.bank_family.integers_are_taps:
        raise InputError(
            f"this format holds integer taps, and the {design.family} family's integers are those of a structure that "
            f"reconstructs exactly, as rounded taps would not; use {option('format', 'txt')} for its real taps"
        )


def check_fir(design: Design) -> None:
    arithmetic_of(design).check_fir()


def check_coe(design: Design) -> None:
    check_fir(design)
    check_integers(design)


def _cell_remarks(design: Design) -> str:
    """For a format with no comments, the remarks as text that stays in one cell."""
    return "".join(f"{line.replace(',', '')} " for line in remarks(design))


def _width(design: Design) -> int:
    """The word, with its sign."""
    return integer_form(design).bits + 1


def _heading(design: Design, options: ExportOptions, mark: str, *settings: str) -> str:
    arithmetic = arithmetic_of(design)
    what = arithmetic.contents
    if options.high_pass:
        what = f"taps of the high-pass filter {'H(-z)' if arithmetic.is_mirrored else 'H1(z)'}"
    unit = "at unit gain" if integer_taps(design) is None else "as integers; divide by the gain below"
    contents = f"These are all the {what}, {unit}."
    return commented(mark, [*title(design), contents, *settings, _gain_statement(design, options)])


def text(design: Design, options: ExportOptions) -> str:
    return _heading(design, options, "#") + "".join(f"{tap!r}\n" for tap in written_taps(design, options))


def csv(design: Design, options: ExportOptions) -> str:
    heading = f"taps ({_cell_remarks(design)}{_gain_statement(design, options)})\n"
    return heading + "".join(f"{tap!r}\n" for tap in written_taps(design, options))


def coe(design: Design, options: ExportOptions) -> str:
    width, data = _width(design), ",\n".join(map(str, written_taps(design, options)))
    setting = f"In the FIR Compiler, choose Integer Coefficients, signed, {width} bits wide. Any scaling spoils them."
    return _heading(design, options, ";", setting) + f"radix=10;\ncoefdata=\n{data};\n"


def check_intel(design: Design) -> None:
    check_coe(design)
    if _width(design) > 32:
        raise InputError(f"Intel's FIR II takes at most 32 bits with the sign; use {option('bits', 31)} or fewer")


def intel(design: Design, options: ExportOptions) -> str:
    symmetry = "anti-symmetrical" if options.high_pass else "symmetrical"
    if not np.array_equal(design.taps, design.taps[::-1]):
        symmetry = "not symmetrical"
    setting = f"In FIR II, set the scaling to None and the width to {_width(design)} bits. The taps are {symmetry}."
    return _heading(design, options, "#", setting) + ", ".join(map(str, written_taps(design, options))) + "\n"


def mem(design: Design, options: ExportOptions) -> str:
    width, taps = _width(design), written_taps(design, options)
    setting = f"For $readmemh into: reg signed [{width - 1}:0] taps [0:{len(taps) - 1}];"
    words = (f"{int(tap) % (1 << width):0{(width + 3) // 4}x}\n" for tap in taps)
    return _heading(design, options, "//", setting, f"{WIDTH_LABEL}{width}") + "".join(words)


def gnuradio(design: Design, options: ExportOptions) -> str:
    """For the File Taps Loader block, whose filters are in floating point."""
    note = f"{_cell_remarks(design)}{_gain_statement(design, options, real=True)}"
    return f"restype,fir\nnote,{note}\ntaps,{','.join(map(repr, written_taps(design, options, real=True)))}\n"
