"""`qmfdesign sweep`."""

from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from optim._support.cluster import Scheduler, workers_or_cluster
from qmfdesign._cli import completion, options
from qmfdesign._cli.app import AnalysisOnly, Channels, FamilyName, Gain, Half, Hop, Odd, Synthesis
from qmfdesign._cli.plot import IMAGE_SUFFIXES
from qmfdesign._cli.sources import check_output, load_baseline, watch_compiler
from qmfdesign._cli.terminal import FAILED, INTERRUPTED, NOT_REACHED, notice, progress, show, table
from qmfdesign._core.text import file_stem, listed
from qmfdesign._studies.sweep import ranges

if TYPE_CHECKING:
    from qmfdesign._studies.sweep.result import Sweep


def _range(meaning: str) -> Any:
    return typer.Option(metavar="RANGE", help=meaning)


@options.with_search_options
def command(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="[SOURCE]",
            help="The filter to improve on. Or give --stopband-edge.",
            autocompletion=completion.sources,
        ),
    ] = None,
    taps: Annotated[str | None, _range("Lengths.")] = None,
    terms: Annotated[str | None, _range("The most signed powers of two in a tap.")] = None,
    bits: Annotated[str | None, _range("Word lengths.")] = None,
    total_terms: Annotated[str | None, _range("The most terms in all the taps.")] = None,
    adders: Annotated[str | None, _range("The most adders in a bank, with sharing.")] = None,
    bound: Annotated[
        list[str] | None,
        typer.Option(metavar="METRIC=RANGE", help="Relative to SOURCE: T_t=1:1.04:0.01 or delta_s=30dB,35dB."),
    ] = None,
    stopband_edge: Annotated[str | None, _range("In place of SOURCE, as for design.")] = None,
    attenuation: Annotated[str | None, _range("In dB, with --stopband-edge.")] = None,
    ripple: Annotated[str | None, _range("In dB, with --stopband-edge.")] = None,
    alpha: Annotated[str | None, _range("Johnston's weight, with --stopband-edge.")] = None,
    snr: Annotated[str | None, _range("The least round-trip SNR in dB, with a specification.")] = None,
    alias: Annotated[str | None, _range("How far down a DFT bank's aliasing must be, in dB.")] = None,
    delay: Annotated[str | None, _range("The round trip's delay, in samples or, as in 1,2,4ms, in ms.")] = None,
    perfect: Annotated[bool, typer.Option("--perfect", help="As for design.")] = False,
    vanishing_moments: Annotated[int | None, typer.Option(metavar="K", help="As for design.")] = None,
    fs: Annotated[float | None, typer.Option("--fs", metavar="HZ", help="The sample rate, for an edge in Hz.")] = None,
    cost: Annotated[
        str | None, typer.Option(metavar="C", help="taps, terms, bits or adders. By default, what suits the ranges.")
    ] = None,
    minimize: options.Minimize = None,
    maximize: options.Maximize = None,
    overshoot: options.Overshoot = None,
    hold_edges: options.HoldEdges = False,
    paper_bounds: options.PaperBounds = False,
    workers: options.Processes = -1,
    scheduler: Scheduler = None,
    gain: Gain = None,
    half: Half = None,
    family: FamilyName = None,
    channels: Channels = None,
    hop: Hop = None,
    odd: Odd = False,
    analysis_only: AnalysisOnly = False,
    synthesis: Synthesis = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FOLDER", help="Where all goes. By default, NAME-sweep.")
    ] = None,
    plot: options.Plot = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print sweep.json instead of the table.")] = False,
    **search: Any,
) -> None:
    """Set quality against cost, over ranges of taps, terms, bits or a bound.

    A RANGE is a value, a list such as 2,3,6, or FIRST:LAST:STEP. Each combination is searched and saved in the
    folder, with sweep.csv, sweep.json and sweep.png. The same command carries on after an interruption, and a wider
    one reuses what is there.

    \b
    Examples:
      qmfdesign sweep johnston-32e --taps 32:44:4 --terms 2:4
      qmfdesign sweep johnston-32e --bound T_t=1:1.05:0.01
      qmfdesign sweep --stopband-edge 0.6 --attenuation 40,50 --taps 28:48:4
    """
    from qmfdesign._families import family_named
    from qmfdesign._studies.sweep.run import SweepRunner

    counted = {"taps": taps, "terms": terms, "bits": bits, "total_terms": total_terms, "adders": adders, "delay": delay}
    measured = {
        "stopband_edge": stopband_edge,
        "attenuation": attenuation,
        "ripple": ripple,
        "alpha": alpha,
        "snr": snr,
        "alias": alias,
    }
    if delay is not None and "ms" in delay:
        times = ranges.numbers("--delay", delay.replace("ms", ""))
        counted["delay"], search["delay"] = None, [f"{time:f}ms" for time in times]
    keywords = _parsed(counted, measured, bound or []) | search
    keywords |= {"fs": fs, "minimize": minimize, "hold_edges": hold_edges or None, "perfect": perfect or None}
    keywords |= {"paper_bounds": paper_bounds or None, "maximize": maximize, "overshoot": overshoot}
    keywords |= {"family": family, "vanishing_moments": vanishing_moments}
    if plot is not None:
        check_output(plot, IMAGE_SUFFIXES, "a plot", [source] if source else [])
    watch_compiler()
    kind = {"channels": channels, "hop": hop, "odd": odd or None, "analysis_only": analysis_only or None}
    keywords |= kind | {"synthesis": synthesis}
    reading = {"gain": gain, "half": half, "family": family, "synthesis": synthesis, **kind}
    baseline = None if source is None else load_baseline(source, **reading)
    subject = family_named(family, **kind).name if baseline is None else baseline.design.name
    folder = output or Path(f"{file_stem(subject)}-sweep")
    runner = SweepRunner(baseline, {"gain": gain, "half": half}, keywords, cost, folder)

    total, ended = len(runner.jobs), count(1)
    with workers_or_cluster(workers, scheduler) as pool, progress("Sweeping") as update:

        def advance(_: object) -> None:
            if update is not None:
                done = next(ended)
                update(done / total, f"{done} of {total} points")

        result = runner.run(pool, advance)
    if runner.resumed:
        notice(f"Resumed: {runner.resumed} of {total} points were in {folder} already.")
    _deliver(result, folder, plot, as_json)


def _parsed(counted: dict[str, str | None], measured: dict[str, str | None], bounds: list[str]) -> dict[str, Any]:
    flags = {name: "--" + name.replace("_", "-") for name in counted | measured}
    limits = {name: ranges.limits(f"--bound {name}", text) for name, text in options.parse_bounds(bounds).items()}
    return {
        **{
            name: ranges.counts(flags[name], text, step=2 if name in ("taps", "total_terms", "delay") else 1)
            for name, text in counted.items()
            if text is not None
        },
        **{name: ranges.numbers(flags[name], text) for name, text in measured.items() if text is not None},
        "bounds": limits or None,
    }


def _deliver(result: "Sweep", folder: Path, plot: Path | None, as_json: bool) -> None:
    from optim._support.figures import render
    from qmfdesign._formats.files import write_atomically
    from qmfdesign._studies.sweep import report
    from qmfdesign._studies.sweep.folder import SUMMARIES, format_document

    closing = [f"Saved the designs, with {listed(list(SUMMARIES))}, in {folder}"]
    if plot is not None:
        write_atomically(plot, render(result.plot(), plot.suffix.lower()))
        closing.append(f"Saved {plot}")
    if as_json:
        print(format_document(result), end="", flush=True)
        notice(*report.remarks(result), *closing)
    else:
        show([*table(*report.rows(result, with_files=True)), "", *report.remarks(result), "", *closing])
    statuses = [point.status for point in result.points]
    if "not run" in statuses:
        notice(f"Interrupted with {statuses.count('not run')} points to go. The same command carries on from here.")
        raise typer.Exit(INTERRUPTED)
    if "failed" in statuses:
        notice("The same command tries the failed points again.")
        raise typer.Exit(FAILED)
    if "met" not in statuses:
        raise typer.Exit(NOT_REACHED)
