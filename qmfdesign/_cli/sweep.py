"""`qmfdesign sweep`."""

from inspect import Parameter
from pathlib import Path
from typing import Any

import typer

from optim._support.cluster import workers_or_cluster
from optim._support.terminal import FAILED, INTERRUPTED, NOT_REACHED, counting, notice, show, table
from qmfdesign._cli import flags
from qmfdesign._cli.flags import flag, switch
from qmfdesign._cli.parsing import parse_bounds
from qmfdesign._cli.sources import check_plot, load_baseline, save_plot, watch_compiler
from qmfdesign._core import errors
from qmfdesign._core.text import file_stem, listed
from qmfdesign._studies.sweep import ranges


def _range(keyword: str, help: str) -> Parameter:
    return flag(keyword, str, "RANGE", help)


_COUNTED = (
    _range("taps", "Lengths."),
    _range("terms", "The most signed powers of two in a tap."),
    _range("bits", "Word lengths."),
    _range("total_terms", "The most terms in all the taps."),
    _range("adders", "The most adders in a bank, with sharing."),
)
_MEASURED = (
    _range("stopband_edge", "In place of SOURCE, as for design."),
    _range("attenuation", "In dB, with --stopband-edge."),
    _range("ripple", "In dB, with --stopband-edge."),
    _range("alpha", "Johnston's weight, with --stopband-edge."),
    _range("snr", "The least round-trip SNR in dB, with a specification."),
    _range("alias", "How far down a DFT bank's aliasing must be, in dB."),
)


@flags.takes(
    flags.argument(
        "source", str, "[SOURCE]", "The filter to improve on. Or give --stopband-edge.", None, flags.source_names
    ),
    *_COUNTED,
    flag("bounds", list[str], "METRIC=RANGE", "Relative to SOURCE: T_t=1:1.04:0.01 or delta_s=30dB,35dB."),
    *_MEASURED,
    _range("delay", "The round trip's delay, in samples or, as in 1,2,4ms, in ms."),
    switch("perfect", "As for design."),
    flag("vanishing_moments", int, "K", "As for design."),
    flags.EDGE_RATE,
    flag("cost", str, "C", "taps, terms, bits or adders. By default, what suits the ranges."),
    *flags.AIMS,
    *flags.EDGES,
    *(one for one in flags.SEARCH if one.name not in [ranged.name for ranged in _COUNTED]),
    *flags.PROCESSES,
    *flags.TABLE,
    *flags.FAMILY,
    *flags.DFT,
    flags.ANALYSIS_ONLY,
    flags.SYNTHESIS,
    flags.output_flag(Path, "FOLDER", "Where all goes. By default, NAME-sweep."),
    flags.PLOT,
    flags.json_flag("Print sweep.json instead of the table."),
)
def command(
    source: str | None,
    cost: str | None,
    workers: int,
    scheduler: str | None,
    output: Path | None,
    plot: Path | None,
    as_json: bool,
    **keywords: Any,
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
    from qmfdesign._studies.sweep import report
    from qmfdesign._studies.sweep.folder import SUMMARIES, format_document
    from qmfdesign._studies.sweep.grid import READING, jobs_for
    from qmfdesign._studies.sweep.run import run_sweep

    given = {name: _parsed(name, value) for name, value in keywords.items() if value is not None and value is not False}
    check_plot(plot, [source] if source else [])
    watch_compiler()
    reading = {name: value for name, value in given.items() if name in READING}
    jobs = jobs_for(None if source is None else load_baseline(source, **reading), given)
    subject = jobs[0].source or jobs[0].family
    folder = output or Path(f"{file_stem(subject.name)}-sweep")
    with workers_or_cluster(workers, scheduler) as pool, counting("Sweeping", len(jobs), "points") as advance:
        result = run_sweep(jobs, cost, folder, pool, advance)
    if result.resumed:
        notice(f"Resumed: {result.resumed} of {len(jobs)} points were in {folder} already.")

    closing = [f"Saved the designs, with {listed(list(SUMMARIES))}, in {folder}"]
    if plot is not None:
        closing.append(f"Saved {save_plot(result.plot(), plot)}")
    if as_json:
        print(format_document(result), end="", flush=True)
        notice(*report.remarks(result), *closing)
    else:
        show([*table(*report.rows(result)), "", *report.remarks(result), "", *closing])
    statuses = [point.status for point in result.points]
    if "not run" in statuses:
        notice(f"Interrupted with {statuses.count('not run')} points to go. The same command carries on from here.")
        raise typer.Exit(INTERRUPTED)
    if "failed" in statuses:
        notice("The same command tries the failed points again.")
        raise typer.Exit(FAILED)
    if "met" not in statuses:
        raise typer.Exit(NOT_REACHED)


def _parsed(name: str, value: Any) -> Any:
    """A flag's value, with a range as the list that it stands for."""
    if name == "bounds":
        return {metric: ranges.limits(f"--bound {metric}", text) for metric, text in parse_bounds(value).items()}
    if name == "delay" and "ms" in value:
        return [f"{time:f}ms" for time in ranges.numbers("--delay", value.replace("ms", ""))]
    if name == "delay" or name in [one.name for one in _COUNTED]:
        return ranges.counts(errors.flag(name), value, step=2 if name in ("taps", "total_terms", "delay") else 1)
    return ranges.numbers(errors.flag(name), value) if name in [one.name for one in _MEASURED] else value
