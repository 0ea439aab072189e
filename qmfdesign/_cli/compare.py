"""`qmfdesign compare`."""

import json
from itertools import count
from typing import Annotated

import typer

from qmfdesign._cli import options
from qmfdesign._cli.plot import IMAGE_SUFFIXES
from qmfdesign._cli.sources import check_output, watch_compiler
from qmfdesign._cli.terminal import INTERRUPTED, NOT_REACHED, notice, progress, show


def command(
    stopband_edge: options.StopbandEdge = None,
    attenuation: options.Attenuation = None,
    fs: Annotated[float | None, typer.Option("--fs", metavar="HZ", help="The sample rate, for an edge in Hz.")] = None,
    channels: Annotated[int, typer.Option(metavar="M", help="The number of bands.")] = 2,
    snr: options.Snr = None,
    ripple: Annotated[
        float | None, typer.Option(metavar="DB", help="The most ripple in the round trip's gain.")
    ] = None,
    delay: Annotated[
        str | None, typer.Option(metavar="D", help="The low-delay bank's. By default, 70% of the symmetric bank's.")
    ] = None,
    time_limit: Annotated[float | None, typer.Option(metavar="SEC", help="The most time for each bank.")] = None,
    plot: options.Plot = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the table as JSON.")] = False,
) -> None:
    """See which kind of bank to use: the shortest of each that meets one specification.

    \b
    Examples:
      qmfdesign compare --stopband-edge 14000 --fs 48000 --attenuation 80 --plot kinds.png
      qmfdesign compare --channels 8 --attenuation 60
    """
    from qmfdesign._studies.compare.run import compare, contenders

    if plot is not None:
        check_output(plot, IMAGE_SUFFIXES, "a plot", [])
    watch_compiler()
    done, kinds = count(1), len(contenders(channels)) + (channels > 2)
    with progress("Designing") as update:
        result = compare(
            stopband_edge, attenuation, fs=fs, channels=channels, snr=snr, ripple=ripple, delay=delay,
            time_limit=time_limit, callback=update and (lambda item: update(next(done) / kinds, item.label)),
        )  # fmt: skip
    show(json.dumps(result.to_rows(), indent=1).split("\n") if as_json else repr(result).split("\n"))
    if plot is not None and any(item.designs for item in result.alternatives):
        from optim._support.figures import render
        from qmfdesign._formats.files import write_atomically

        write_atomically(plot, render(result.plot(), plot.suffix.lower()))
        notice(f"Saved {plot}")
    if result.interrupted:
        raise typer.Exit(INTERRUPTED)
    if not any(item.met for item in result.alternatives):
        raise typer.Exit(NOT_REACHED)
