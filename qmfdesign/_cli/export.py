"""`qmfdesign export`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from qmfdesign._cli import completion
from qmfdesign._cli.app import (
    BandBits,
    Bits,
    Channels,
    ConventionName,
    FamilyName,
    Gain,
    GainTerms,
    Half,
    Hop,
    MaxDepth,
    Odd,
    Rounding,
    SampleBits,
    Source,
    Synthesis,
)
from qmfdesign._cli.sources import load_source, refuse_inputs
from qmfdesign._cli.terminal import notice, show
from qmfdesign._core.text import file_stem
from qmfdesign._formats.registry import FORMATS, ExportOptions, call, format_for
from qmfdesign._hardware.target import ARCHITECTURES, INTERFACES

_HELP = f"{', '.join(FORMATS)}. By default, by the suffix."
_FORMAT = typer.Option("--format", "-f", metavar="F", help=_HELP, autocompletion=completion.one_of(FORMATS))
_PRECISION = typer.Option(
    metavar="NAME",
    help="For C: floating point, in single or double precision. By default, integer taps give integer code.",
    autocompletion=completion.one_of(("single", "double")),
)
_ARCHITECTURE = typer.Option(
    metavar="NAME",
    help=f"For HDL: {', '.join(ARCHITECTURES)}. By default, by the clock; with none, shift-add.",
    autocompletion=completion.one_of(ARCHITECTURES),
)
_INTERFACE = typer.Option(
    metavar="NAME",
    help="For HDL: valid (the default) or axis (AXI4-Stream).",
    autocompletion=completion.one_of(INTERFACES),
)


def command(
    source: Source,
    format: Annotated[str | None, _FORMAT] = None,
    destination: Annotated[
        str | None, typer.Option("--output", "-o", metavar="PATH", help="The file or folder/ to write.")
    ] = None,
    bits: Bits = None,
    high_pass: Annotated[bool, typer.Option("--high-pass", help="Write the high band's filter instead.")] = False,
    end: Annotated[
        str | None, typer.Option("--end", metavar="END", help="Of two prototypes: analysis or synthesis.")
    ] = None,
    sample_bits: SampleBits = None,
    band_bits: BandBits = None,
    rounding: Rounding = None,
    gain_terms: GainTerms = None,
    precision: Annotated[str | None, _PRECISION] = None,
    clock: Annotated[
        float | None, typer.Option(metavar="HZ", help="For HDL, the clock. It picks the smallest architecture.")
    ] = None,
    fs: Annotated[
        float | None, typer.Option("--fs", metavar="HZ", help="The sample rate to keep up with. By default, SOURCE's.")
    ] = None,
    architecture: Annotated[str | None, _ARCHITECTURE] = None,
    interface: Annotated[str | None, _INTERFACE] = None,
    audio_channels: Annotated[
        int | None, typer.Option(metavar="N", help="With axis, the interleaved channels that share one datapath.")
    ] = None,
    max_depth: MaxDepth = None,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="The prefix of C and HDL names. By default, SOURCE's.")
    ] = None,
    gain: Gain = None,
    half: Half = None,
    family: FamilyName = None,
    channels: Channels = None,
    hop: Hop = None,
    odd: Odd = False,
    synthesis: Synthesis = None,
    convention: ConventionName = None,
) -> None:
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

    destination = None if destination == "-" else destination
    file = None if destination is None else file_path(destination)
    chosen = format_for(format, file)
    design = load_source(
        source,
        gain=gain,
        half=half,
        family=family,
        channels=channels,
        convention=convention,
        hop=hop,
        odd=odd,
        synthesis=synthesis,
    )
    options = ExportOptions(
        sample_bits=sample_bits,
        band_bits=band_bits,
        rounding=rounding,
        gain_terms=gain_terms,
        precision=precision,
        max_depth=max_depth,
        clock=clock,
        fs=fs,
        architecture=architecture,
        interface=interface,
        audio_channels=audio_channels,
        high_pass=high_pass,
        end=end,
        bits=bits,
        name=name,
    )
    design = ready_for(design, chosen, options)
    written, files = render(design, chosen, options, file)
    notice(*(f"Note: {line}" for line in design.caveats))
    notice(*rounding_cost(design, written, bits, rounding_for(design, chosen, options)))
    if "end" in chosen.options:
        notice(*(f"Note: {line}" for line in end_notes(written, options)))
    notice(*call(chosen.notices, written), *call(chosen.summary, written, options))
    if channels is not None and audio_channels is None and "audio_channels" in chosen.options:
        notice("Note: --channels is the number of bands. For stereo, give --interface axis --audio-channels 2.")
    if destination is None:
        if chosen.output == "text":
            sys.stdout.write(b"".join(files.values()).decode())
            return
        ending = f"-{chosen.name}" if chosen.output == "folder" else chosen.suffixes[0]
        destination = str(unused_name(Path(file_stem(written.name) + ending)))
    show(f"Saved {path}" for path in write(files, destination, lambda path: refuse_inputs(path, [source])))
