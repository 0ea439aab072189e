"""What `improve` and `design` share: they search under a progress bar, and then save, plot and show the result."""

import shlex
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import typer

import qmfdesign
from optim._support.cluster import workers_or_cluster
from optim._support.halting import deferred_interrupt
from optim._support.shell import as_typed
from optim._support.terminal import INTERRUPTED, NOT_REACHED, notice, progress, show, table
from qmfdesign._cli.parsing import parse_bounds
from qmfdesign._cli.sources import check_output, check_plot, save_plot, watch_compiler
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError
from qmfdesign._core.records import Progress
from qmfdesign._core.text import file_stem
from qmfdesign._formats.document import format_document
from qmfdesign._formats.files import check_writable, write_new
from qmfdesign._formats.registry import SAVED
from qmfdesign._formats.write.output import encode
from qmfdesign._hardware.arithmetic import arithmetic_of
from qmfdesign._report import design as report
from qmfdesign._search.designer import designer_of


def run_search(
    search: Callable[..., Design],
    sources: list[str],
    name: str,
    output: Path | None,
    plot: Path | None,
    as_json: bool,
    **keywords: Any,
) -> None:
    """Run `search` with a command's flags, once its files are known to be writable. `name` is for the default file."""
    if output is not None:
        check_output(output, tuple(SAVED), "a design", sources)
    elif not as_json:
        check_writable(Path(f"{file_stem(name)}.json"), new=True)
    check_plot(plot, sources)
    design = _searched(search, **keywords)
    # A late Ctrl-C must not come between the design and its file.
    with deferred_interrupt():
        try:
            saved = _save(design, output, as_json)
        except (InputError, OSError):
            print_document(design)  # The disk failed, but the work is not lost.
            raise
    closing = [f"Saved {saved}"] if saved else []
    if output is not None and saved is None:
        reason = "misses the specification" if design.baseline is None else "is no improvement"
        closing.append(f"{output} was not written, since this design {reason}.")
    if plot is not None:
        closing.append(f"Saved {save_plot(qmfdesign.plot(design, fs=design.fs), plot)}")
    if as_json:
        print_document(design)
        notice(*report.conclusion(design), *report.advice(design), *closing)
    else:
        steps = _next_steps(design, saved, plot is not None)
        show([*report.describe(design), *report.advice(design), "", *closing, *steps])
    if design.search is not None and design.search.ending == "interrupted":
        raise typer.Exit(INTERRUPTED)
    if not report.is_success(design):
        raise typer.Exit(NOT_REACHED)


def _searched(search: Callable[..., Design], workers: int, scheduler: str | None, **keywords: Any) -> Design:
    keywords["bounds"] = parse_bounds(keywords["bounds"])
    if keywords["bits"] == 15 and not keywords["power_of_two_scale"]:  # It is what a Q15 user types first.
        notice(
            "Note: --bits 15 lets the integers have any gain, which our C and HDL undo but a Q15 library does not.",
            "For CMSIS-DSP and its like, use --q15 in its place, which keeps the bank's gain at exactly 1.",
        )
    watch_compiler()
    with workers_or_cluster(workers, scheduler) as pool, progress("Searching") as draw:
        return search(**keywords, workers=pool, callback=draw and partial(_draw_progress, draw))


def _draw_progress(draw: Callable[[float, str], None], state: Progress) -> None:
    best = "no design within the bounds yet" if state.ratio is None else f"best ratio {state.ratio:.4g}"
    draw(state.fraction, best if state.taps is None else f"at {state.taps} taps")


def print_document(design: Design) -> None:
    notice(*report.caveats(design))
    print(format_document(design), end="", flush=True)


def _save(design: Design, output: Path | None, as_json: bool) -> Path | None:
    """Save a success. Anything less never replaces a file, and the baseline itself is not worth one."""
    is_finished = design.search is None or design.search.ending == "finished"
    would_replace = output is not None and output.exists()
    if not report.is_success(design) and (would_replace or (is_finished and report.is_unchanged(design))):
        return None
    if output is not None:
        design.save(output)
        return output
    path = Path(f"{file_stem(design.name)}.json")
    return None if as_json else write_new(path, encode(design, path))


def _next_steps(design: Design, saved: Path | None, plotted: bool) -> list[str]:
    if saved is None or design.search is None or not report.is_success(design):
        return []
    file, steps = shlex.quote(str(saved)), []
    if not plotted:
        steps.append(["plot it", f"qmfdesign plot {file}"])
    arithmetic = arithmetic_of(design)
    if saved.suffix.lower() == ".json" and design.fixed is None:
        steps.append([arithmetic.plain_format[1], f"qmfdesign export {file} --format {arithmetic.plain_format[0]}"])
    if design.fixed is not None and arithmetic.has_structure:
        steps.append(["run it bit-true", f"qmfdesign simulate {file} chirp"])
    steps.append(["run it in C", f"qmfdesign export {file} --format c"])
    if arithmetic.has_structure:
        steps.append(["put it in hardware", f"qmfdesign export {file} --format verilog"])
    asked, command = design.search.options, design.search.command
    if "alpha" in asked:
        steps.append(["improve on it", f"qmfdesign improve {file}"])
    searches = designer_of(design.bank_family).next_searches(design, asked)
    steps += [[purpose, f"{command} {flags}"] for purpose, flags in searches.items()]
    steps = [[purpose, as_typed(command)] for purpose, command in steps]
    return ["Next:", *(f"  {line}" for line in table(steps, "<<"))]
