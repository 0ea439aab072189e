"""The Typer application, and the parameters that several commands share."""

from typing import Annotated

import typer

from qmfdesign._cli import completion
from qmfdesign._core.conventions import CONVENTIONS
from qmfdesign._families import FAMILIES
from qmfdesign._version import __version__

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

Source = Annotated[
    str,
    typer.Argument(
        metavar="SOURCE",
        help="A catalogue name, a saved design, a file of taps (FILE:NAME for one of several), or - for stdin.",
        autocompletion=completion.sources,
    ),
]
Gain = Annotated[
    float | None, typer.Option(metavar="G", help="Divide SOURCE's taps by G. By default it is worked out.")
]
Half = Annotated[
    str | None,
    typer.Option(
        metavar="ORDER",
        help="SOURCE holds half of the taps: inner-first (centre tap first), outer-first, even-taps or odd-taps.",
        autocompletion=completion.one_of(["inner-first", "outer-first", "even-taps", "odd-taps"]),
    ),
]
FamilyName = Annotated[
    str | None,
    typer.Option(
        "--family",
        metavar="NAME",
        help=f"The kind of bank: {', '.join(FAMILIES)}. By default qmf, or as --channels or --hop implies.",
        autocompletion=completion.one_of(FAMILIES),
    ),
]
Channels = Annotated[
    int | None, typer.Option(metavar="M", help="The number of bands, up to 2048; or a DFT bank's FFT size, up to 8192.")
]
Hop = Annotated[int | None, typer.Option(metavar="R", help="The samples between frames, which makes it a DFT bank.")]
Odd = Annotated[bool, typer.Option("--odd", help="Centre a DFT bank's bands half a band up, with none at 0 Hz.")]
AnalysisOnly = Annotated[bool, typer.Option("--analysis-only", help="A channelizer: a DFT bank with no synthesis.")]
Synthesis = Annotated[
    str | None,
    typer.Option(metavar="SOURCE", help="A DFT or lifting bank's synthesis filter, or 'dual' for a window's dual."),
]
ConventionName = Annotated[
    str | None,
    typer.Option(
        "--convention",
        metavar="NAME",
        help=f"Whose signs and framing the bands have: {', '.join(CONVENTIONS)}. By default the design's own.",
        autocompletion=completion.one_of(CONVENTIONS),
    ),
]
Delay = Annotated[
    str | None, typer.Option(metavar="D", help="The round trip's delay: samples, or with --fs a time such as 2.5ms.")
]
SampleRate = Annotated[
    float | None,
    typer.Option("--fs", metavar="HZ", help="The sample rate, to show Hz instead of fractions of Nyquist."),
]


Bits = Annotated[
    int | None,
    typer.Option(metavar="B", help="Round real taps to this word. By default 15, or more to keep the figures."),
]
SampleBits = Annotated[int | None, typer.Option(metavar="B", help="The width of the input and the output.")]
BandBits = Annotated[int | None, typer.Option(metavar="B", help="The width of a band; by default, two bits more.")]
Rounding = Annotated[str | None, typer.Option(metavar="MODE", help="round (the default) or truncate.")]
GainTerms = Annotated[
    int | None, typer.Option(metavar="K", help="Signed powers of two that undo the taps' scale; 1 is a bare shift.")
]
MaxDepth = Annotated[int | None, typer.Option(metavar="D", help="The most adders in series in the multiplier block.")]


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"qmfdesign {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Design and improve filter banks.

    \b
    Examples:
      qmfdesign improve johnston-32e
      qmfdesign design --stopband-edge 0.6 --attenuation 40
    """
