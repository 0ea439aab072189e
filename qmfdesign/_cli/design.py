"""`qmfdesign design`."""

from typing import Annotated, Any

import typer

from optim._support.cluster import Scheduler, workers_or_cluster
from qmfdesign._cli import options
from qmfdesign._cli.app import AnalysisOnly, Channels, ConventionName, Delay, FamilyName, Hop, Odd
from qmfdesign._cli.sources import watch_compiler
from qmfdesign._cli.terminal import progress_bar


@options.with_search_options
def command(
    stopband_edge: options.StopbandEdge = None,
    attenuation: options.Attenuation = None,
    taps: Annotated[int | None, typer.Option(metavar="N", help="The length. By default, the shortest.")] = None,
    ripple: Annotated[
        float | None,
        typer.Option(
            metavar="DB", help="The most reconstruction ripple, peak of 20 log10 T. By default 0.05, or 1 with --taps."
        ),
    ] = None,
    minimize: options.Minimize = None,
    maximize: options.Maximize = None,
    overshoot: options.Overshoot = None,
    leak: options.Leak = None,
    alpha: Annotated[
        float | None,
        typer.Option(metavar="A", help="Make Johnston's design instead, with this weight on the stopband."),
    ] = None,
    fs: Annotated[float | None, typer.Option("--fs", metavar="HZ", help="The sample rate, for an edge in Hz.")] = None,
    family: FamilyName = None,
    channels: Channels = None,
    hop: Hop = None,
    odd: Odd = False,
    analysis_only: AnalysisOnly = False,
    convention: ConventionName = None,
    delay: Delay = None,
    snr: options.Snr = None,
    perfect: Annotated[bool, typer.Option("--perfect", help="Reconstruct exactly.")] = False,
    alias: Annotated[
        float | None, typer.Option(metavar="DB", help="How far down a DFT bank's aliasing under band gains must be.")
    ] = None,
    bound: Annotated[
        list[str] | None,
        typer.Option(metavar="METRIC=LIMIT", help="A limit for a DFT bank: leakage=50dB or smear=40. Repeatable."),
    ] = None,
    vanishing_moments: Annotated[
        int | None, typer.Option(metavar="K", help="Zeros at Nyquist, for the orthogonal family.")
    ] = None,
    workers: options.Threads = -1,
    scheduler: Scheduler = None,
    output: options.Output = None,
    plot: options.Plot = None,
    as_json: options.AsJson = False,
    **search: Any,
) -> None:
    """Design a bank from a stopband edge and an attenuation.

    If the specification cannot be met, the closest design is shown with the taps that it would take, and the exit
    status is 1.

    \b
    Examples:
      qmfdesign design --stopband-edge 0.6 --attenuation 40 --taps 32
      qmfdesign design --stopband-edge 14000 --fs 48000 --attenuation 60 --ripple 0.01
      qmfdesign design --stopband-edge 0.586 --alpha 2 --taps 32
      qmfdesign design --channels 4 --taps 63 --attenuation 90
      qmfdesign design --channels 960 --taps 1920 --perfect
      qmfdesign design --stopband-edge 0.704 --attenuation 64 --taps 32 --delay 15
      qmfdesign design --channels 512 --hop 128 --fs 16000 --delay 32ms --alias 60
      qmfdesign design --family orthogonal --stopband-edge 0.6 --attenuation 60
    """
    from qmfdesign._api.design import design
    from qmfdesign._cli.outcome import Destination

    destination = Destination(output, plot, as_json, fs)
    destination.check([])
    destination.check_default("qmf")
    watch_compiler()
    options.advise_on_q15(search)
    with workers_or_cluster(workers, scheduler) as pool, progress_bar() as callback:
        result = design(
            stopband_edge, attenuation, taps=taps, ripple=ripple, minimize=minimize, alpha=alpha, fs=fs,
            family=family, channels=channels, convention=convention, delay=delay, snr=snr, perfect=perfect,
            maximize=maximize, overshoot=overshoot, leak=leak, hop=hop, odd=odd, analysis_only=analysis_only,
            alias=alias, bounds=options.parse_bounds(bound or []),
            vanishing_moments=vanishing_moments, workers=pool, callback=callback, **search,
        )  # fmt: skip
    destination.deliver(result)
