"""`qmfdesign improve`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qmfdesign._cli import report
from qmfdesign._cli.app import Gain, Half, SampleRate, Source
from qmfdesign._cli.plot import IMAGE_SUFFIXES
from qmfdesign._cli.sources import check_output, load_source
from qmfdesign._cli.terminal import INTERRUPTED, NOT_REACHED, notice, progress_bar, show, table
from qmfdesign._errors import InputError
from qmfdesign._metrics.figures import metric_name
from qmfdesign._options import checked_positive
from qmfdesign._text import file_stem, quoted

if TYPE_CHECKING:
    from qmfdesign._design import Design


def command(
    source: Source,
    terms: Annotated[
        int | None, typer.Option(metavar="K", help="No multipliers: each tap is at most K signed powers of two.")
    ] = None,
    bits: Annotated[
        int | None, typer.Option(metavar="B", help="Integer taps below 2^B, so 15 is Q15. With terms, 22 by default.")
    ] = None,
    total_terms: Annotated[int | None, typer.Option(metavar="T", help="At most T terms in all the taps.")] = None,
    fewest_terms: Annotated[
        bool, typer.Option("--fewest-terms", help="Find the fewest terms in all that still beat SOURCE.")
    ] = False,
    adders: Annotated[int | None, typer.Option(metavar="A", help="At most A adders in a bank, with sharing.")] = None,
    fewest_adders: Annotated[
        bool, typer.Option("--fewest-adders", help="Find the fewest such adders that still beat SOURCE.")
    ] = False,
    power_of_two_scale: Annotated[
        bool, typer.Option("--power-of-two-scale", help="Keep the integers' gain a power of two.")
    ] = False,
    taps: Annotated[
        int | None, typer.Option(metavar="N", help="The new filter's length. By default, SOURCE's.")
    ] = None,
    bound: Annotated[
        list[str] | None,
        typer.Option(
            metavar="METRIC=LIMIT",
            help="Loosen or tighten a bound, relative to SOURCE: T_t=1.013, E_s=-10% or delta_s=40dB. Repeatable.",
        ),
    ] = None,
    minimize: Annotated[
        str,
        typer.Option("--minimize", "--minimise", metavar="METRIC", help="E_r, E_p, E_s, delta_p, delta_s or T_t."),
    ] = "E_r",
    hold_edges: Annotated[
        bool, typer.Option("--hold-edges", help="Let neither band edge move into the transition band.")
    ] = False,
    method: Annotated[
        str,
        typer.Option(metavar="M", help="auto; sqp, lagrangian or novel for real taps; beam, dlm or dsa for integers."),
    ] = "auto",
    weights: Annotated[
        str, typer.Option(metavar="KIND", help="adaptive or static, for a Lagrangian method.")
    ] = "adaptive",
    restarts: Annotated[
        int | None, typer.Option(metavar="N", help="Runs after the first. For real taps, 0 is a local solve alone.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="S", help="The same seed gives the same design.")] = 0,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SEC", help="Stop by then. For integer taps, more time is a wider search.")
    ] = None,
    workers: Annotated[int, typer.Option(metavar="W", help="The most threads to use; -1 is all cores.")] = -1,
    gain: Gain = None,
    half: Half = None,
    fs: SampleRate = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Save the design (.json) or its taps alone (.txt, .csv). By default, a new .json file here.",
        ),
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also plot old and new, to a .png, .svg or .pdf file.")
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print the design document instead, and save only with -o.")
    ] = False,
) -> None:
    """Find a filter with less reconstruction error that is no worse on five other metrics.

    Ctrl-C stops the search and keeps the best design so far. The exit status is 1 if nothing better was found.

    \b
    Examples:
      qmfdesign improve johnston-32e
      qmfdesign improve johnston-32e --terms 3
      qmfdesign improve johnston-32e --bound T_t=+1.3% --plot wider.png
      qmfdesign improve g722 --taps 32 --minimize delta_s -o taps.txt
    """
    from optim._interrupt import deferred_interrupt
    from qmfdesign._formats.files import check_writable
    from qmfdesign._formats.writers import WRITERS
    from qmfdesign._improve import improve, with_command

    bounds = _parse_bounds(bound or [])
    if fs is not None:
        checked_positive("--fs", fs)
    if output is not None:
        check_output(output, tuple(WRITERS), "a design", [source])
    if plot is not None:
        check_output(plot, IMAGE_SUFFIXES, "a plot", [source])
    baseline = load_source(source, gain, half)
    if output is None and not as_json:
        check_writable(Path(f"{file_stem(baseline.name)}-improved.json"), new=True)

    with progress_bar(metric_name(minimize)) as callback:
        design = improve(
            baseline,  # Not `source` again: a pipe can be read only once.
            terms=terms,
            bits=bits,
            total_terms=total_terms,
            fewest_terms=fewest_terms,
            adders=adders,
            fewest_adders=fewest_adders,
            power_of_two_scale=power_of_two_scale,
            taps=taps,
            minimize=minimize,
            bounds=bounds,
            hold_edges=hold_edges,
            method=method,
            weights=weights,
            restarts=restarts,
            seed=seed,
            time_limit=time_limit,
            workers=workers,
            callback=callback,
        )
    design = with_command(design, source, gain, half)

    # A late Ctrl-C must not come between the design and its file.
    with deferred_interrupt():
        try:
            saved = _save(design, output, only_if_asked=as_json)
        except InputError:
            report.print_document(design)  # The disk failed, but the work is not lost.
            raise
    closing = [f"Saved {saved}"] if saved else []
    if output is not None and saved is None:
        closing.append(f"{output} was not written, since this design is no improvement.")
    if plot is not None:
        _save_plot(design, plot, fs)
        closing.append(f"Saved {plot}")
    if as_json:
        report.print_document(design)
        notice(*report.conclusion(design), *report.advice(design), *closing)
    else:
        show(
            [
                *report.describe(design, fs),
                *report.advice(design),
                "",
                *closing,
                *_next_steps(design, saved, plot),
            ]
        )
    if design.search is not None and design.search.ending == "interrupted":
        raise typer.Exit(INTERRUPTED)
    if not design.improved:
        raise typer.Exit(NOT_REACHED)


def _parse_bounds(settings: list[str]) -> dict[str, str]:
    bounds = {}
    for setting in settings:
        name, equals, limit = setting.partition("=")
        if not equals:
            raise InputError(f"--bound takes METRIC=LIMIT, such as T_t=1.013; got {quoted(setting)}")
        if metric_name(name) in bounds:
            raise InputError(f"{metric_name(name)} has two bounds; give one")
        bounds[metric_name(name)] = limit
    return bounds


def _save(design: "Design", output: Path | None, only_if_asked: bool) -> Path | None:
    """Save an improvement. Anything less never replaces a file, and the baseline itself is not worth one."""
    from qmfdesign._formats.files import write_new
    from qmfdesign._formats.writers import encode

    cut_short = design.search is not None and design.search.ending != "finished"
    if not design.improved and (
        (output is not None and output.exists()) or (report.is_unchanged(design) and not cut_short)
    ):
        return None
    if output is not None:
        design.save(output)
        return output
    path = Path(f"{file_stem(design.name)}.json")
    return None if only_if_asked else write_new(path, encode(design, path))


def _save_plot(design: "Design", path: Path, fs: float | None) -> None:
    from qmfdesign._formats.files import write_atomically
    from qmfdesign._plots import plot, render

    write_atomically(path, render(plot(design, fs=fs), path.suffix.lower()))


def _next_steps(design: "Design", saved: Path | None, plot: Path | None) -> list[str]:
    if saved is None or design.search is None or not design.improved:
        return []
    steps = []
    if plot is None:
        steps.append(["plot it", f"qmfdesign plot {shlex.quote(str(saved))}"])
    if design.fixed is not None:
        steps.append(["run it bit-true", f"qmfdesign simulate {shlex.quote(str(saved))} chirp"])
        steps.append(["put it in hardware", f"qmfdesign export {shlex.quote(str(saved))} --format verilog"])
    elif saved.suffix.lower() == ".json":
        steps.append(["get the taps alone", f"qmfdesign export {shlex.quote(str(saved))} --format txt"])
    if design.fixed is None and "method" not in design.search.options:
        steps.append(["drop the multipliers", f"{design.search.command} --terms 4"])
    if "T_t" in design.active and "bounds" not in design.search.options:
        steps.append(["trade width for more", f"{design.search.command} --bound T_t=+1%"])
    return ["Next:", *(f"  {line}" for line in table(steps, "<<"))] if steps else []
