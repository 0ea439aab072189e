"""`qmfdesign plot`."""

from pathlib import Path
from typing import Annotated

import typer

from qmfdesign._cli import completion
from qmfdesign._cli.app import Channels, FamilyName, Gain, Half, Hop, Odd, SampleRate, Synthesis
from qmfdesign._cli.options import parse_numbers
from qmfdesign._cli.sources import check_output, load_source
from qmfdesign._cli.terminal import notice, show
from qmfdesign._core.text import file_stem

IMAGE_SUFFIXES = (".png", ".svg", ".pdf")
_PANELS = ("magnitude", "prototype", "passband", "reconstruction", "aliasing", "group-delay", "taps", "all")


def command(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="SOURCE...",
            help="Catalogue names, saved designs or files of taps.",
            autocompletion=completion.sources,
        ),
    ],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf file. By default, a new PNG here."),
    ] = None,
    panel: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help=f"What to draw, with commas between several: {', '.join(_PANELS)}.",
            autocompletion=completion.one_of(_PANELS),
        ),
    ] = None,
    labels: Annotated[
        list[str] | None,
        typer.Option("--labels", metavar="A,B", help="The legend's text for each SOURCE. Or repeat it, once for each."),
    ] = None,
    gains: Annotated[
        str | None, typer.Option(metavar="DB,DB...", help="Draw the response and the aliasing under these band gains.")
    ] = None,
    levels: Annotated[int, typer.Option(metavar="L", help="Draw a tree that splits this many times.")] = 1,
    tree: Annotated[str, typer.Option(metavar="KIND", help="octave or uniform.")] = "octave",
    gain: Gain = None,
    half: Half = None,
    family: FamilyName = None,
    channels: Channels = None,
    hop: Hop = None,
    odd: Odd = False,
    synthesis: Synthesis = None,
    fs: SampleRate = None,
) -> None:
    """Plot the responses and taps of some filters, overlaid.

    A saved design given alone is drawn over its baseline, with its bounds. --gain and --half apply to the
    first SOURCE.

    \b
    Example:
      qmfdesign plot johnston-32d johnston-32e -o compare.pdf
    """
    from optim._support.figures import render
    from qmfdesign._api.plot import plot
    from qmfdesign._formats.files import check_writable, write_atomically, write_new

    designs = [
        load_source(
            sources[0], gain=gain, half=half, family=family, channels=channels, hop=hop, odd=odd, synthesis=synthesis
        ),
        *map(load_source, sources[1:]),
    ]
    default = Path(f"{file_stem(designs[-1].name)}.png")
    if output is None:
        check_writable(default, new=True)
    else:
        check_output(output, IMAGE_SUFFIXES, "a plot", sources)
    if labels and len(labels) != len(designs):
        labels = [label.strip() for text in labels for label in text.split(",")]
    decibels = parse_numbers("gains", gains, float, "0,0,10,20")
    figure = plot(*designs, panel=panel, fs=fs, labels=labels or None, gains=decibels, levels=levels, tree=tree)
    image = render(figure, (output or default).suffix.lower())
    if output is None:
        output = write_new(default, image)
    else:
        write_atomically(output, image)
    notice(*dict.fromkeys(f"Note: {line}" for design in designs for line in design.caveats))
    show([f"Saved {output}"])
