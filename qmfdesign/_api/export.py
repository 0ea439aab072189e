"""`export`: a design as the files that another tool needs."""

import os
from dataclasses import fields
from typing import Any

from qmfdesign._api.load import Source, load
from qmfdesign._api.margin import with_margin
from qmfdesign._core.design import Design
from qmfdesign._formats.registry import ExportOptions, Format, format_for
from qmfdesign._formats.write.output import file_path, needs_integers, render, write


def export(
    source: Source,
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    bits: int | None = None,
    high_pass: bool = False,
    end: str | None = None,
    sample_bits: int | None = None,
    band_bits: int | None = None,
    rounding: str | None = None,
    gain_terms: int | None = None,
    precision: str | None = None,
    max_depth: int | None = None,
    clock: float | None = None,
    fs: float | None = None,
    architecture: str | None = None,
    interface: str | None = None,
    audio_channels: int | None = None,
    name: str | None = None,
) -> Design:
    """Write a design for another tool, replacing files atomically. docs/guide/export.md describes each format.

    Args:
        source: The filter, as for `load`.
        path: The file to write; for "verilog" and "vhdl", a folder for the banks, a test bench and its vectors.
            Text that ends in a slash is always a folder.
        format: "txt", "csv", "mat", "npy", "npz", "torch", "coe", "intel", "gnuradio", "mem", "cmsis", "cmsis-q31",
            "cmsis-f32", "c", "verilog", "vhdl", "stft", "liquid" or "table". By default, what `path`'s suffix means.
        bits: Round real taps to this word, scaled to fill it. Where integers are needed, the default is 15 bits, or
            as many more as meet the design's specification and keep its figures.
        high_pass: In a format that holds one filter, write a two-channel FIR bank's high-pass filter.
        end: In such a format, which of two prototypes to write: "analysis" or "synthesis". By default it is the
            designed one if the other was kept, and otherwise "analysis".
        sample_bits: For C and HDL, the signed width of the input and the output; 16 by default.
        band_bits: For C and HDL, the signed width of each band; by default two more, or as many as cannot clip.
        rounding: For C and HDL, "round" (the default) or "truncate".
        gain_terms: For C and HDL, how many signed powers of two undo the taps' scale.
        precision: For C, floating point in "single" or "double" precision. By default, a design with integer taps
            gives integer code, and any other "double".
        max_depth: For HDL, the most adders in series in the multiplier block.
        clock: For HDL, the clock in Hz. The smallest architecture that keeps up is built, and its header says why.
        fs: For HDL, the sample rate in Hz of each audio channel. By default, the design's.
        architecture: For HDL, "mac" (time-multiplexed multipliers), "pipelined" or "shift-add" (neither has a
            multiplier). By default `clock` decides, and with no clock it is "shift-add".
        interface: For HDL, "valid" (the default) or "axis", which is AXI4-Stream with back-pressure.
        audio_channels: For "axis", how many interleaved audio channels share the datapath.
        name: The name in the file's header, and the prefix of its C and HDL identifiers. By default, the design's.

    Returns:
        The design that was written. If it had to be rounded, its `ratios` and `provenance.notes` show what that cost.

    Examples:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     export("johnston-8a", f"{folder}/taps.coe", bits=7).fixed.integers
        (2, -18, 18, 125, 125, 18, -18, 2)
    """
    keywords: dict[str, Any] = dict(locals(), high_pass=bool(high_pass))
    options = ExportOptions(**{field.name: keywords[field.name] for field in fields(ExportOptions)})
    file = file_path(path)
    design, chosen = load(source), format_for(format, file)
    written, files = render(ready_for(design, chosen, options), chosen, options, file)
    write(files, path)
    return written


def ready_for(design: Design, format: Format, options: ExportOptions) -> Design:
    """The design, with room for rounding if this export rounds it, unless to a word that the format fixes."""
    return with_margin(design) if needs_integers(design, format, options) and not format.word else design
