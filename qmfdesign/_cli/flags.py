"""How a command declares its flags, and the flags that several commands share. Each is named after its keyword."""

import glob
from collections.abc import Callable, Collection, Iterable
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Any

import typer

from optim._support.cluster import Scheduler
from qmfdesign._core import errors
from qmfdesign._core.conventions import CONVENTIONS
from qmfdesign._families import FAMILIES
from qmfdesign._families.catalog import catalog
from qmfdesign._search.methods import METHODS

Offers = Collection[str] | Callable[[str], list[str]]


def takes(*declared: Parameter) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Show Typer these as the command's parameters. Those that the function does not name go to its ``**keywords``."""

    def declare(command: Any) -> Any:
        command.__signature__ = Signature(declared)
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in declared}
        return command

    return declare


def flag(
    keyword: str, kind: Any, metavar: str | None, help: str, *spellings: str, default: Any = None, offers: Offers = ()
) -> Parameter:
    """A flag whose value is of this `kind`. It is spelt as its keyword by default, and the shell `offers` on Tab."""
    names = spellings or [errors.flag(keyword)]
    option = typer.Option(*names, metavar=metavar, help=help, autocompletion=_completion(offers))
    return Parameter(keyword, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option])


def switch(keyword: str, help: str, *spellings: str) -> Parameter:
    return flag(keyword, bool, None, help, *spellings, default=False)


def argument(
    keyword: str, kind: Any, metavar: str, help: str, default: Any = Parameter.empty, offers: Offers = ()
) -> Parameter:
    positional = typer.Argument(metavar=metavar, help=help, autocompletion=_completion(offers))
    return Parameter(keyword, Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, positional])


def _completion(offers: Offers) -> Callable[..., list[str]] | None:
    """Typer keeps the suggestions that start with what has been typed."""
    if callable(offers):
        return offers
    return (lambda: list(offers)) if offers else None


def source_names(incomplete: str) -> list[str]:
    """Catalogue names, and with them paths. When no name fits, the shell's own completion of paths does better."""
    names = [name for name in catalog() if name.startswith(incomplete)]
    return names and names + sorted(path.name for path in Path().glob(f"{glob.escape(incomplete)}*"))


def taken(keywords: dict[str, Any], flags: Iterable[Parameter]) -> dict[str, Any]:
    """The values of these flags, which are removed from `keywords`."""
    return {one.name: keywords.pop(one.name) for one in flags}


def output_flag(kind: type, metavar: str, help: str) -> Parameter:
    return flag("output", kind, metavar, help, "--output", "-o")


def json_flag(help: str) -> Parameter:
    return switch("as_json", help, "--json")


# Reading a source

SOURCE = argument(
    "source",
    str,
    "SOURCE",
    "A catalogue name, a saved design, a file of taps (FILE:NAME for one of several), or - for stdin.",
    offers=source_names,
)
TABLE = (
    flag("gain", float, "G", "Divide SOURCE's taps by G. By default it is worked out."),
    flag(
        "half",
        str,
        "ORDER",
        "SOURCE holds half of the taps: inner-first (centre tap first), outer-first, even-taps or odd-taps.",
        offers=["inner-first", "outer-first", "even-taps", "odd-taps"],
    ),
)
FAMILY = (
    flag(
        "family",
        str,
        "NAME",
        f"The kind of bank: {', '.join(FAMILIES)}. By default qmf, or as --channels or --hop implies.",
        offers=FAMILIES,
    ),
    flag("channels", int, "M", "The number of bands, up to 2048; or a DFT bank's FFT size, up to 8192."),
)
DFT = (
    flag("hop", int, "R", "The samples between frames, which makes it a DFT bank."),
    switch("odd", "Centre a DFT bank's bands half a band up, with none at 0 Hz."),
)
ANALYSIS_ONLY = switch("analysis_only", "A channelizer: a DFT bank with no synthesis.")
SYNTHESIS = flag("synthesis", str, "SOURCE", "A DFT or lifting bank's synthesis filter, or 'dual' for a window's dual.")
CONVENTION = flag(
    "convention",
    str,
    "NAME",
    f"Whose signs and framing the bands have: {', '.join(CONVENTIONS)}. By default the design's own.",
    offers=CONVENTIONS,
)

# What to search for

SPECIFICATION = (
    flag(
        "stopband_edge",
        float,
        "E",
        "Where the stopband begins: 0.5 to 1 of Nyquist, or Hz with --fs. For M channels, 1/M.",
    ),
    flag("attenuation", float, "DB", "The least attenuation from that edge on."),
)
EDGE_RATE = flag("fs", float, "HZ", "The sample rate, for an edge in Hz.")
SNR = flag("snr", float, "DB", "The least round-trip SNR, on white noise.")
DELAY = flag("delay", str, "D", "The round trip's delay: samples, or with --fs a time such as 2.5ms.")
AIMS = (
    flag("minimize", str, "METRIC", "What to lower, such as E_r, E_s or delta_s.", "--minimize", "--minimise"),
    flag("maximize", str, "FIGURE", "coding_gain, for a cosine or lifting bank.", "--maximize", "--maximise"),
    flag("overshoot", float, "DB", "The most gain in a band of a low-delay bank; 0.5 by default."),
)
LEAK = flag("leak", float, "L", "The most leak at DC in a lifting bank, such as 0.005.")
EDGES = (
    switch("hold_edges", "Let neither band edge move into the transition band."),
    switch("paper_bounds", "Let a QMF's ripple rise and its band edges slide, as the papers do."),
)

# How to search

SEED = flag("seed", int, "S", "The same seed gives the same design.", default=0)
SEARCH = (
    flag("terms", int, "K", "No multipliers: each tap is at most K signed powers of two."),
    flag("bits", int, "B", "Integer taps below 2^B, at the best gain. With terms, 22 by default."),
    flag("total_terms", int, "T", "At most T terms in all the taps."),
    switch("fewest_terms", "Find the fewest terms that will do."),
    flag("adders", int, "A", "At most A adders in a bank, with sharing."),
    switch("fewest_adders", "Find the fewest such adders."),
    switch("power_of_two_scale", "Keep the integers' gain a power of two."),
    switch("q15", "Q15 taps with a bank gain of exactly 1, for CMSIS-DSP."),
    flag(
        "tie",
        str,
        "HOW",
        "same or reversed: a DFT bank's synthesis prototype is its analysis prototype, or the reverse.",
        offers=["same", "reversed"],
    ),
    flag(
        "method",
        str,
        "M",
        "auto; sqp, lagrangian or novel for real taps; beam, dlm or dsa for integers.",
        default="auto",
        offers=["auto", *METHODS],
    ),
    flag("weights", str, "KIND", "adaptive or static, for a Lagrangian method.", default="adaptive"),
    flag("restarts", int, "N", "Runs after the first. For real taps, 0 is a local solve alone."),
    SEED,
    flag("time_limit", float, "SEC", "End a search by then. For integer taps, more time is a wider one."),
)
_SCHEDULER = Parameter("scheduler", Parameter.KEYWORD_ONLY, default=None, annotation=Scheduler)
THREADS = flag("workers", int, "W", "The most threads to use; -1 is all cores.", default=-1), _SCHEDULER
PROCESSES = flag("workers", int, "W", "How many searches at once; -1 is one for each core.", default=-1), _SCHEDULER

# Integer arithmetic

BITS = flag("bits", int, "B", "Round real taps to this word. By default 15, or more to keep the figures.")
PRECISION = (
    flag("sample_bits", int, "B", "The width of the input and the output."),
    flag("band_bits", int, "B", "The width of a band; by default, two bits more."),
    flag("rounding", str, "MODE", "round (the default) or truncate."),
    flag("gain_terms", int, "K", "Signed powers of two that undo the taps' scale; 1 is a bare shift."),
)
MAX_DEPTH = flag("max_depth", int, "D", "The most adders in series in the multiplier block.")

# Showing and saving

SHOWN_RATE = flag("fs", float, "HZ", "The sample rate, to show Hz instead of fractions of Nyquist.")
PLOT = flag("plot", Path, "FILE", "Also plot it, to a .png, .svg or .pdf file.")
DESTINATION = (
    output_flag(
        Path, "FILE", "Save the design (.json) or its taps alone (.txt, .csv). By default, a new .json file here."
    ),
    PLOT,
    json_flag("Print the design document instead, and save only with -o."),
)
