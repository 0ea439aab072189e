"""Writing one filter's taps for other tools. Each file states the gain, which also lets it be read back exactly."""

import numpy as np

from qmfdesign._core.design import Design, integer_form
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.fixed import Fixed
from qmfdesign._formats.registry import ExportOptions
from qmfdesign._formats.statement import GAIN_LABEL, HIGH_PASS_MARK, WIDTH_LABEL, bank_statement
from qmfdesign._formats.write.notes import commented, remarks, title


def integer_taps(design: Design) -> Fixed | None:
    """The design's integers, if they are its taps, and not the coefficients of another structure."""
    return design.fixed if design.bank_family.integers_are_taps else None


def written_taps(design: Design, options: ExportOptions, *, real: bool = False) -> list[float]:
    """The prototype's taps or the high band's: the integers if the design has them, unless `real`."""
    fixed = None if real else integer_taps(design)
    values = design.taps.tolist() if fixed is None else fixed.integers
    if options.high_pass and not _high_band_is_mirrored(design):
        return design.bank().analysis[1].tolist()
    return [-value if options.high_pass and n % 2 else value for n, value in enumerate(values)]


def _high_band_is_mirrored(design: Design) -> bool:
    """Whether the high band's filter is H(-z). A bank that has no one high-pass FIR filter is refused."""
    if design.delay is None:
        raise InputError(f"both bands of this IIR bank use the same coefficients; leave out {option('high_pass')}")
    if design.bank_family.modulated:
        raise InputError(
            f"{option('high_pass')} does not apply to a {design.family} bank, whose bands are each the prototype times "
            f"a cosine; {option('format', 'npz')} and {option('format', 'mat')} hold every band's filter"
        )
    return np.array_equal(design.bank().analysis[1], design.taps * (-1.0) ** np.arange(len(design.taps)))


def stated_gain(design: Design) -> float:
    fixed = integer_taps(design)
    return 1.0 if fixed is None else fixed.scale * 2**fixed.bits


def _gain_statement(design: Design, options: ExportOptions, *, real: bool = False) -> str:
    """All that a reader needs, with no comma, so that it stays in one cell."""
    fixed = None if real else integer_taps(design)
    gain = "1.0" if fixed is None else f"{stated_gain(design)!r} at {fixed.bits} bits"
    band = HIGH_PASS_MARK * (options.high_pass and _high_band_is_mirrored(design))
    return f"{GAIN_LABEL}{gain}{band}{bank_statement(design)}"


def check_integers(design: Design) -> None:
    if not design.bank_family.integers_are_taps:
        raise InputError(
            f"this format holds integer taps, and the {design.family} family's integers are those of a structure that "
            f"reconstructs exactly, as rounded taps would not; use {option('format', 'txt')} for its real taps"
        )


def check_fir(design: Design) -> None:
    if design.delay is None:
        raise InputError(
            f"this format is for FIR filters, and the {design.family} family is IIR; "
            f"use {option('format', 'sos')}, or {option('format', 'txt')} for its coefficients"
        )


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
    if options.high_pass:
        what = "taps of the high-pass filter " + ("H(-z)" if _high_band_is_mirrored(design) else "H1(z)")
    elif design.delay is None:
        what = f"{design.bank_family.coefficient_name} of the bank, which alternate between its two branches"
    else:
        what = "taps of the " + (
            "prototype, before its cosines" if design.bank_family.modulated else "low-pass filter H(z)"
        )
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
