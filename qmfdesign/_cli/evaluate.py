"""`qmfdesign evaluate`."""

from typing import Annotated

import typer

from qmfdesign._cli import completion
from qmfdesign._cli.app import AnalysisOnly, Channels, FamilyName, Gain, Half, Hop, MaxDepth, Odd, SampleRate, Synthesis
from qmfdesign._cli.sources import load_source
from qmfdesign._cli.terminal import show
from qmfdesign._core.checks import checked_positive
from qmfdesign._core.errors import InputError


def command(
    sources: Annotated[
        list[str],
        typer.Argument(
            metavar="SOURCE...",
            help="Catalogue names, saved designs, files of taps (FILE:NAME for one of several), or - for stdin.",
            autocompletion=completion.sources,
        ),
    ],
    against: Annotated[
        str | None, typer.Option(metavar="SOURCE", help="Compare with this filter.", autocompletion=completion.sources)
    ] = None,
    gain: Gain = None,
    half: Half = None,
    family: FamilyName = None,
    channels: Channels = None,
    hop: Hop = None,
    odd: Odd = False,
    analysis_only: AnalysisOnly = False,
    synthesis: Synthesis = None,
    delay: Annotated[int | None, typer.Option(metavar="D", help="A DFT bank's delay. By default it is found.")] = None,
    fs: SampleRate = None,
    max_depth: MaxDepth = None,
    csd: Annotated[bool, typer.Option("--csd", help="Show integer taps as signed digits, and their adders.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the design document instead.")] = False,
) -> None:
    """Measure a filter, alone or against another, or several side by side.

    A saved design is shown against its own baseline or specification, unless --against names a filter.

    \b
    Examples:
      qmfdesign evaluate g722
      qmfdesign evaluate johnston-32c johnston-32d g722
      qmfdesign evaluate jain-crochiere-32 --against johnston-32d
    """
    from qmfdesign._cli.outcome import print_document
    from qmfdesign._report import design as report

    if fs is not None:
        checked_positive("fs", fs)
    if len(sources) > 1 and (against is not None or as_json or csd or max_depth is not None):
        raise InputError("--against, --json, --csd and --max-depth take one SOURCE; several are shown in one table")
    kind = {"family": family, "channels": channels, "hop": hop, "odd": odd, "analysis_only": analysis_only}
    designs = [load_source(one, gain=gain, half=half, synthesis=synthesis, delay=delay, **kind) for one in sources]
    design = designs[0]
    if against is not None:
        design = design.against(load_source(against, **kind))
    if as_json:
        print_document(design)
    else:
        show(report.describe(design, fs, max_depth, csd) if len(designs) == 1 else report.side_by_side(designs, fs))
