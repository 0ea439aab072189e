"""The formats that can be written. Writers are named and not imported, so that --help needs no NumPy."""

import pkgutil
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal

from qmfdesign._core.errors import InputError, option
from qmfdesign._core.text import quoted
from qmfdesign._hardware.options import Precision, Target


@dataclass(frozen=True)
class ExportOptions(Target, Precision):
    """The keywords of `export`."""

    precision: str | None = None
    high_pass: bool = False
    end: str | None = None
    bits: int | None = None
    name: str | None = None


@dataclass(frozen=True)
class Format:
    """One format. Its functions are named as "module:function" within `qmfdesign._formats.write`.

    Attributes:
        writer: ``(design, options)`` gives the text or the bytes. For a folder, ``(design, options, main_file)``
            gives each file's text by its name.
        options: Those that it takes, besides `bits` and `name`.
        integers: Whether real taps must first be rounded.
        word: The most bits that it holds, which are then also the default.
        output: Only "text" can go to standard output.
        check: ``(design)`` raises `InputError` for integers that the format cannot hold.
        notices: ``(design, options)`` gives lines for the command to show: warnings, or what was built.
    """

    name: str
    suffixes: tuple[str, ...]
    writer: str
    options: tuple[str, ...] = ()
    integers: bool = False
    word: int | None = None
    output: Literal["text", "binary", "folder"] = "text"
    check: str | None = None
    notices: str | None = None


def call(function: str | None, *arguments: object) -> Any:
    """The result of one of a format's functions; empty if it has none."""
    return pkgutil.resolve_name(f"qmfdesign._formats.write.{function}")(*arguments) if function else ()


PRECISION = tuple(field.name for field in fields(Precision))
_ONE_FILTER, _HDL = ("high_pass", "end"), (*PRECISION, *(field.name for field in fields(Target)))

# Where formats share a suffix, it means the first of them.
_EXPORTED = (
    Format("txt", (".txt",), "coefficients:text", _ONE_FILTER),
    Format("csv", (".csv",), "coefficients:csv", _ONE_FILTER),
    Format("sos", (".sos",), "coefficients:sos", ("high_pass",)),
    Format("mat", (".mat",), "arrays:mat", output="binary"),
    Format("npy", (".npy",), "arrays:npy", _ONE_FILTER, output="binary"),
    Format("npz", (".npz",), "arrays:npz", output="binary"),
    Format("torch", (".py",), "pytorch:module", notices="pytorch:notices"),
    Format("coe", (".coe",), "coefficients:coe", _ONE_FILTER, integers=True),
    Format("intel", (".txt",), "coefficients:intel", _ONE_FILTER, integers=True, check="coefficients:check_intel"),
    Format("gnuradio", (".csv",), "coefficients:gnuradio", _ONE_FILTER),
    Format("mem", (".mem", ".hex"), "coefficients:mem", _ONE_FILTER, integers=True),
    Format("c", (".h", ".c"), "c_code:bank", (*PRECISION, "precision")),
    Format("cmsis", (".h", ".c"), "cmsis:q15", integers=True, word=15, notices="cmsis:q15_notices"),
    Format("cmsis-q31", (".h", ".c"), "cmsis:q31", notices="cmsis:q31_notices"),
    Format("cmsis-f32", (".h", ".c"), "cmsis:f32", notices="cmsis:f32_notices"),
    Format("verilog", (".v", ".sv"), "hdl:verilog_files", _HDL, integers=True, output="folder", notices="hdl:summary"),
    Format("vhdl", (".vhd", ".vhdl"), "hdl:vhdl_files", _HDL, integers=True, output="folder", notices="hdl:summary"),
    Format("stft", (".npz",), "dft:stft", output="binary"),
    Format("liquid", (".h", ".c"), "dft:liquid"),
    Format("table", (".h", ".c", ".py"), "table:text", notices="table:notices"),
)
FORMATS = {format.name: format for format in _EXPORTED}
# What `Design.save` and a search's -o write, by suffix.
SAVED = {".json": Format("json", (".json",), "output:document"), ".txt": FORMATS["txt"], ".csv": FORMATS["csv"]}


def format_for(name: str | None, path: Path | None) -> Format:
    """The format that was named, or else the one that the suffix of `path` means."""
    choices = ", ".join(FORMATS)
    suffix = "" if path is None else path.suffix.lower()
    implied = next((format for format in _EXPORTED if suffix in format.suffixes), None)
    if name is None:
        if implied is None:
            cause = f"the suffix {quoted(suffix)} names no format" if suffix else "no format was given"
            raise InputError(f"{cause}; add {option('format')} with one of {choices}")
        return implied
    if (named := FORMATS.get(str(name).lower())) is None:
        raise InputError(f"unknown format {quoted(name)}; choose from {choices}")
    # Any text may go in a .txt file, but another format's suffix is a slip.
    if implied is not None and suffix not in (*named.suffixes, ".txt"):
        raise InputError(f"{suffix} is not a suffix for the {named.name} format; use {named.suffixes[0]}")
    return named
