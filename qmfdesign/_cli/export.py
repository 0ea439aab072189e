"""`qmfdesign export`."""

import sys
from pathlib import Path
from typing import Any

from optim._support.terminal import notice, show
from qmfdesign._cli import flags
from qmfdesign._cli.flags import flag, switch
from qmfdesign._cli.sources import load_source, refuse_inputs
from qmfdesign._core.text import file_stem
from qmfdesign._formats.registry import FORMATS, ExportOptions, call, format_for
from qmfdesign._hardware.options import ARCHITECTURES, INTERFACES

_READING = (*flags.TABLE, *flags.FAMILY, *flags.DFT, flags.SYNTHESIS, flags.CONVENTION)


@flags.takes(
    flags.SOURCE,
    flag("format", str, "F", f"{', '.join(FORMATS)}. By default, by the suffix.", "--format", "-f", offers=FORMATS),
    flags.output_flag(str, "PATH", "The file or folder/ to write."),
    flags.BITS,
    switch("high_pass", "Write the high band's filter instead."),
    flag("end", str, "END", "Of two prototypes: analysis or synthesis."),
    *flags.PRECISION,
    flag(
        "precision",
        str,
        "NAME",
        "For C: floating point, in single or double precision. By default, integer taps give integer code.",
        offers=["single", "double"],
    ),
    flag("clock", float, "HZ", "For HDL, the clock. It picks the smallest architecture."),
    flag("fs", float, "HZ", "The sample rate to keep up with. By default, SOURCE's."),
    flag(
        "architecture",
        str,
        "NAME",
        f"For HDL: {', '.join(ARCHITECTURES)}. By default, by the clock; with none, shift-add.",
        offers=ARCHITECTURES,
    ),
    flag("interface", str, "NAME", "For HDL: valid (the default) or axis (AXI4-Stream).", offers=INTERFACES),
    flag("audio_channels", int, "N", "With axis, the interleaved channels that share one datapath."),
    flags.MAX_DEPTH,
    flag("name", str, "NAME", "The prefix of C and HDL names. By default, SOURCE's."),
    *_READING,
)
def command(source: str, format: str | None, output: str | None, **keywords: Any) -> None:
    """Write a filter for another tool, or a whole bank as C, Verilog or VHDL.

    Without -o, text goes to standard output, and arrays and HDL go under a new name here.

    \b
    Examples:
      qmfdesign export g722 --format coe -o g722.coe
      qmfdesign export g722 --format verilog -o rtl
      qmfdesign export g722 --format vhdl --clock 100e6 --fs 16000 --interface axis
    """
    from optim._support.files import unused_name
    from qmfdesign._api.export import ready_for
    from qmfdesign._formats.write.coefficients import end_notes
    from qmfdesign._formats.write.output import file_path, render, rounding_for, write
    from qmfdesign._report.rounding import rounding_cost

    destination = None if output == "-" else output
    file = None if destination is None else file_path(destination)
    chosen, reading = format_for(format, file), flags.taken(keywords, _READING)
    design, options = load_source(source, **reading), ExportOptions(**keywords)
    design = ready_for(design, chosen, options)
    written, files = render(design, chosen, options, file)
    notice(*(f"Note: {line}" for line in design.caveats))
    notice(*rounding_cost(design, written, options.bits, rounding_for(design, chosen, options)))
    if "end" in chosen.options:
        notice(*(f"Note: {line}" for line in end_notes(written, options)))
    notice(*call(chosen.notices, written, options))
    if reading["channels"] is not None and options.audio_channels is None and "audio_channels" in chosen.options:
        notice("Note: --channels is the number of bands. For stereo, give --interface axis --audio-channels 2.")
    if destination is None:
        if chosen.output == "text":
            sys.stdout.write(b"".join(files.values()).decode())
            return
        ending = f"-{chosen.name}" if chosen.output == "folder" else chosen.suffixes[0]
        destination = str(unused_name(Path(file_stem(written.name) + ending)))
    show(f"Saved {path}" for path in write(files, destination, lambda path: refuse_inputs(path, [source])))
