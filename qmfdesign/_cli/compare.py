"""`qmfdesign compare`."""

import json
from pathlib import Path
from typing import Any

import typer

from optim._support.terminal import INTERRUPTED, NOT_REACHED, counting, notice, show
from qmfdesign._cli import flags
from qmfdesign._cli.flags import flag
from qmfdesign._cli.sources import check_plot, save_plot, watch_compiler


@flags.takes(
    *flags.SPECIFICATION,
    flags.EDGE_RATE,
    flag("channels", int, "M", "The number of bands.", default=2),
    flags.SNR,
    flag("ripple", float, "DB", "The most ripple in the round trip's gain."),
    flag("delay", str, "D", "The low-delay bank's. By default, 70% of the symmetric bank's."),
    flag("time_limit", float, "SEC", "The most time for each bank."),
    flags.PLOT,
    flags.json_flag("Print the table as JSON."),
)
def command(channels: int, plot: Path | None, as_json: bool, **keywords: Any) -> None:
    """See which kind of bank to use: the shortest of each that meets one specification.

    \b
    Examples:
      qmfdesign compare --stopband-edge 14000 --fs 48000 --attenuation 80 --plot kinds.png
      qmfdesign compare --channels 8 --attenuation 60
    """
    from qmfdesign._studies.compare.run import compare, contenders

    check_plot(plot, [])
    watch_compiler()
    with counting("Designing", len(contenders(channels)) + (channels > 2), "kinds") as advance:
        result = compare(**keywords, channels=channels, callback=advance)
    show(json.dumps(result.to_rows(), indent=1).split("\n") if as_json else repr(result).split("\n"))
    if plot is not None and any(item.designs for item in result.alternatives):
        notice(f"Saved {save_plot(result.plot(), plot)}")
    if result.interrupted:
        raise typer.Exit(INTERRUPTED)
    if not any(item.met for item in result.alternatives):
        raise typer.Exit(NOT_REACHED)
