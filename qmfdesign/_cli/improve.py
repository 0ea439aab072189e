"""`qmfdesign improve`."""

from typing import Annotated, Any

import typer

from optim._support.cluster import Scheduler, workers_or_cluster
from qmfdesign._cli import completion, options
from qmfdesign._cli.app import (
    AnalysisOnly,
    Channels,
    ConventionName,
    Delay,
    FamilyName,
    Gain,
    Half,
    Hop,
    Odd,
    SampleRate,
    Source,
    Synthesis,
)
from qmfdesign._cli.sources import load_baseline
from qmfdesign._cli.terminal import progress_bar


@options.with_search_options
def command(
    source: Source,
    taps: Annotated[
        int | None, typer.Option(metavar="N", help="The new filter's length. By default, SOURCE's.")
    ] = None,
    delay: Delay = None,
    keep: Annotated[
        str | None,
        typer.Option(
            metavar="END",
            help="Leave analysis, or synthesis, as it is, and design the other end to suit it.",
            autocompletion=completion.one_of(["analysis", "synthesis"]),
        ),
    ] = None,
    bound: Annotated[
        list[str] | None,
        typer.Option(
            metavar="METRIC=LIMIT",
            help="Loosen or tighten a bound, relative to SOURCE: T_t=1.013, E_s=-10% or delta_s=40dB. Repeatable.",
        ),
    ] = None,
    minimize: options.Minimize = None,
    maximize: options.Maximize = None,
    overshoot: options.Overshoot = None,
    leak: options.Leak = None,
    hold_edges: options.HoldEdges = False,
    paper_bounds: options.PaperBounds = False,
    workers: options.Threads = -1,
    scheduler: Scheduler = None,
    gain: Gain = None,
    half: Half = None,
    family: FamilyName = None,
    channels: Channels = None,
    hop: Hop = None,
    odd: Odd = False,
    analysis_only: AnalysisOnly = False,
    synthesis: Synthesis = None,
    convention: ConventionName = None,
    fs: SampleRate = None,
    output: options.Output = None,
    plot: options.Plot = None,
    as_json: options.AsJson = False,
    **search: Any,
) -> None:
    """Find a filter with less reconstruction error that is no worse on five other metrics.

    A QMF also keeps its peak ripple, and all but 1 dB of its attenuation from its stopband edge on.

    Ctrl-C stops the search and keeps the best design so far. The exit status is 1 if nothing better was found.

    \b
    Examples:
      qmfdesign improve johnston-32e
      qmfdesign improve johnston-32e --terms 3
      qmfdesign improve johnston-32e --bound T_t=+1.3% --plot wider.png
      qmfdesign improve g722 --keep analysis --taps 56 --delay 39
      qmfdesign improve g722 --taps 32 --minimize delta_s -o taps.txt
    """
    from qmfdesign._api.improve import improve
    from qmfdesign._cli.outcome import Destination

    bounds = options.parse_bounds(bound or [])
    destination = Destination(output, plot, as_json, fs)
    destination.check([source])
    kind = {"family": family, "channels": channels, "hop": hop, "odd": odd, "analysis_only": analysis_only}
    baseline = load_baseline(source, gain=gain, half=half, synthesis=synthesis, convention=convention, **kind)
    destination.check_default(f"{baseline.design.name}-improved")

    options.advise_on_q15(search)
    with workers_or_cluster(workers, scheduler) as pool, progress_bar() as callback:
        design = improve(
            baseline, taps=taps, delay=delay, keep=keep, minimize=minimize, bounds=bounds, hold_edges=hold_edges,
            maximize=maximize, overshoot=overshoot, leak=leak,
            paper_bounds=paper_bounds, fs=fs, workers=pool, callback=callback, **search,
        )  # fmt: skip
    destination.deliver(design)
