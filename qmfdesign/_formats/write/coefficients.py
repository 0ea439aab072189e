"""Writing one filter's taps for other tools. Each file states the gain, which also lets it be read back exactly."""

import numpy as np

from qmfdesign._core.design import Design, integer_taps
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.fixed import Fixed
from qmfdesign._core.form import Found
from qmfdesign._core.text import quoted
from qmfdesign._formats.registry import ExportOptions
from qmfdesign._formats.statement import GAIN_LABEL, HIGH_PASS_MARK, ONE_END_MARK, WIDTH_LABEL, bank_statement
from qmfdesign._formats.write.notes import commented, plain, remarks, title
from qmfdesign._hardware.arithmetic import arithmetic_of

_ENDS = "analysis", "synthesis"


def _end(design: Design, options: ExportOptions) -> str | None:
    """Which of two prototypes is written: by default the designed one, if the other is kept. None if there is one."""
    if options.end not in (None, *_ENDS):
        raise InputError(f"{option('end')} is analysis or synthesis; got {quoted(options.end)}")
    if design.synthesis is not None:
        return options.end or ("synthesis" if design.bank_family.kept == "analysis" else "analysis")
    if options.end is not None:
        raise InputError(f"both ends of {plain(design.name)} are made from one prototype; leave out {option('end')}")
    return None


def _prototype(design: Design, options: ExportOptions, *, real: bool = False) -> Found:
    """The one that is written, with its integers if those are its taps, unless `real`."""
    taps, fixed = design.taps, design.fixed
    if _end(design, options) == "synthesis":
        taps, fixed = design.synthesis_taps, design.synthesis_fixed
    return Found(taps, None if real or (fixed and fixed.filter_taps) else fixed)


def end_notes(design: Design, options: ExportOptions) -> list[str]:
    """A sentence for a file that holds only one of two prototypes."""
    if (end := _end(design, options)) is None:
        return []
    other = _ENDS[1 - _ENDS.index(end)]
    return [f"This is the {end} end alone. Export the other with --end {other}."]


def written_taps(design: Design, options: ExportOptions, *, real: bool = False) -> list[float]:
    """The prototype's taps or the high band's: the integers if the design has them, unless `real`."""
    (taps, fixed, _), arithmetic = _prototype(design, options, real=real), arithmetic_of(design)
    if options.high_pass and not arithmetic.is_mirrored:
        return arithmetic.high_pass()[_end(design, options) == "synthesis"].tolist()
    values = taps.tolist() if fixed is None else fixed.integers
    return [-value if options.high_pass and n % 2 else value for n, value in enumerate(values)]


def stated_gain(design: Design) -> float:
    return _gain(integer_taps(design))


def _gain(fixed: Fixed | None) -> float:
    return 1.0 if fixed is None else fixed.scale * 2**fixed.bits


def gain_statement(design: Design, options: ExportOptions, *, real: bool = False) -> str:
    """All that a reader needs, with no comma, so that it stays in one cell."""
    fixed = _prototype(design, options, real=real).fixed
    gain = "1.0" if fixed is None else f"{_gain(fixed)!r} at {fixed.bits} bits"
    band = HIGH_PASS_MARK if options.high_pass and arithmetic_of(design).is_mirrored else ""
    part = "" if design.synthesis is None else ONE_END_MARK
    return f"{GAIN_LABEL}{gain}{band}{part}{bank_statement(design)}"


def check_integers(design: Design) -> None:
    arithmetic_of(design).check_integer_taps()


def check_fir(design: Design) -> None:
    arithmetic_of(design).check_fir()


def check_coe(design: Design) -> None:
    check_fir(design)
    check_integers(design)


def _cell_remarks(design: Design, options: ExportOptions) -> str:
    """For a format with no comments, the remarks as text that stays in one cell."""
    return "".join(f"{line.replace(',', '')} " for line in [*remarks(design), *end_notes(design, options)])


def _width(design: Design, options: ExportOptions) -> int:
    """The word, with its sign."""
    return arithmetic_of(design).integers()[_end(design, options) == "synthesis"].bits + 1


def _heading(design: Design, options: ExportOptions, mark: str, *settings: str) -> str:
    arithmetic = arithmetic_of(design)
    what = arithmetic.contents
    if options.high_pass:
        what = f"taps of the high-pass filter {'H(-z)' if arithmetic.is_mirrored else 'H1(z)'}"
    unit = "at unit gain" if _prototype(design, options).fixed is None else "as integers; divide by the gain below"
    contents = f"These are all the {what}, {unit}."
    return commented(
        mark, [*title(design), contents, *end_notes(design, options), *settings, gain_statement(design, options)]
    )


def text(design: Design, options: ExportOptions) -> str:
    return _heading(design, options, "#") + "".join(f"{tap!r}\n" for tap in written_taps(design, options))


def csv(design: Design, options: ExportOptions) -> str:
    heading = f"taps ({_cell_remarks(design, options)}{gain_statement(design, options)})\n"
    return heading + "".join(f"{tap!r}\n" for tap in written_taps(design, options))


def coe(design: Design, options: ExportOptions) -> str:
    width, data = _width(design, options), ",\n".join(map(str, written_taps(design, options)))
    setting = f"In the FIR Compiler, choose Integer Coefficients, signed, {width} bits wide. Any scaling spoils them."
    return _heading(design, options, ";", setting) + f"radix=10;\ncoefdata=\n{data};\n"


def check_intel(design: Design) -> None:
    check_coe(design)
    if max(fixed.bits for fixed in arithmetic_of(design).integers()) > 31:
        raise InputError(f"Intel's FIR II takes at most 32 bits with the sign; use {option('bits', 31)} or fewer")


def intel(design: Design, options: ExportOptions) -> str:
    symmetry = "anti-symmetrical" if options.high_pass else "symmetrical"
    taps = _prototype(design, options).taps
    if not np.array_equal(taps, taps[::-1]):
        symmetry = "not symmetrical"
    setting = (
        f"In FIR II, set the scaling to None and the width to {_width(design, options)} bits. The taps are {symmetry}."
    )
    return _heading(design, options, "#", setting) + ", ".join(map(str, written_taps(design, options))) + "\n"


def mem(design: Design, options: ExportOptions) -> str:
    width, taps = _width(design, options), written_taps(design, options)
    setting = f"For $readmemh into: reg signed [{width - 1}:0] taps [0:{len(taps) - 1}];"
    words = (f"{int(tap) % (1 << width):0{(width + 3) // 4}x}\n" for tap in taps)
    return _heading(design, options, "//", setting, f"{WIDTH_LABEL}{width}") + "".join(words)


def gnuradio(design: Design, options: ExportOptions) -> str:
    """For the File Taps Loader block, whose filters are in floating point."""
    note = f"{_cell_remarks(design, options)}{gain_statement(design, options, real=True)}"
    return f"restype,fir\nnote,{note}\ntaps,{','.join(map(repr, written_taps(design, options, real=True)))}\n"
