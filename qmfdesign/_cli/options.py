"""The options of the commands that search."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

from qmfdesign._cli import completion
from qmfdesign._cli.terminal import notice
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.metrics import plain_spelling
from qmfdesign._core.text import quoted
from qmfdesign._search.methods import METHODS

_Number = TypeVar("_Number", int, float)
_Command = TypeVar("_Command", bound=Callable[..., None])

StopbandEdge = Annotated[
    float | None,
    typer.Option(
        metavar="E", help="Where the stopband begins: 0.5 to 1 of Nyquist, or Hz with --fs. For M channels, 1/M."
    ),
]
Attenuation = Annotated[float | None, typer.Option(metavar="DB", help="The least attenuation from that edge on.")]
Snr = Annotated[float | None, typer.Option(metavar="DB", help="The least round-trip SNR, on white noise.")]
HoldEdges = Annotated[bool, typer.Option("--hold-edges", help="Let neither band edge move into the transition band.")]
Seed = Annotated[int, typer.Option(metavar="S", help="The same seed gives the same design.")]
PaperBounds = Annotated[
    bool, typer.Option("--paper-bounds", help="Let a QMF's ripple rise and its band edges slide, as the papers do.")
]
Minimize = Annotated[
    str | None,
    typer.Option("--minimize", "--minimise", metavar="METRIC", help="What to lower, such as E_r, E_s or delta_s."),
]
Maximize = Annotated[
    str | None,
    typer.Option("--maximize", "--maximise", metavar="FIGURE", help="coding_gain, for a cosine or lifting bank."),
]
Overshoot = Annotated[
    float | None, typer.Option(metavar="DB", help="The most gain in a band of a low-delay bank; 0.5 by default.")
]
Leak = Annotated[float | None, typer.Option(metavar="L", help="The most leak at DC in a lifting bank, such as 0.005.")]
Threads = Annotated[int, typer.Option(metavar="W", help="The most threads to use; -1 is all cores.")]
Processes = Annotated[int, typer.Option(metavar="W", help="How many searches at once; -1 is one for each core.")]
Output = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Save the design (.json) or its taps alone (.txt, .csv). By default, a new .json file here.",
    ),
]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Also plot it, to a .png, .svg or .pdf file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the design document instead, and save only with -o.")]


def _search_options(
    terms: Annotated[
        int | None, typer.Option(metavar="K", help="No multipliers: each tap is at most K signed powers of two.")
    ] = None,
    bits: Annotated[
        int | None,
        typer.Option(metavar="B", help="Integer taps below 2^B, at the best gain. With terms, 22 by default."),
    ] = None,
    total_terms: Annotated[int | None, typer.Option(metavar="T", help="At most T terms in all the taps.")] = None,
    fewest_terms: Annotated[bool, typer.Option("--fewest-terms", help="Find the fewest terms that will do.")] = False,
    adders: Annotated[int | None, typer.Option(metavar="A", help="At most A adders in a bank, with sharing.")] = None,
    fewest_adders: Annotated[bool, typer.Option("--fewest-adders", help="Find the fewest such adders.")] = False,
    power_of_two_scale: Annotated[
        bool, typer.Option("--power-of-two-scale", help="Keep the integers' gain a power of two.")
    ] = False,
    q15: Annotated[bool, typer.Option("--q15", help="Q15 taps with a bank gain of exactly 1, for CMSIS-DSP.")] = False,
    tie: Annotated[
        str | None,
        typer.Option(
            metavar="HOW",
            help="same or reversed: a DFT bank's synthesis prototype is its analysis prototype, or the reverse.",
            autocompletion=completion.one_of(["same", "reversed"]),
        ),
    ] = None,
    method: Annotated[
        str,
        typer.Option(
            metavar="M",
            help="auto; sqp, lagrangian or novel for real taps; beam, dlm or dsa for integers.",
            autocompletion=completion.one_of(["auto", *METHODS]),
        ),
    ] = "auto",
    weights: Annotated[
        str, typer.Option(metavar="KIND", help="adaptive or static, for a Lagrangian method.")
    ] = "adaptive",
    restarts: Annotated[
        int | None, typer.Option(metavar="N", help="Runs after the first. For real taps, 0 is a local solve alone.")
    ] = None,
    seed: Seed = 0,
    time_limit: Annotated[
        float | None,
        typer.Option(metavar="SEC", help="End a search by then. For integer taps, more time is a wider one."),
    ] = None,
) -> None:
    """Declares the flags that become a `SearchOptions`."""


def with_search_options(command: _Command) -> _Command:
    """Give a command those flags that it does not declare itself. They arrive in its ``**search``."""
    own = [p for p in inspect.signature(command).parameters.values() if p.kind is not p.VAR_KEYWORD]
    names = [parameter.name for parameter in own]
    shared = [p for p in inspect.signature(_search_options).parameters.values() if p.name not in names]
    place = names.index("workers")
    declared: Any = command
    declared.__signature__ = inspect.Signature([*own[:place], *shared, *own[place:]])
    declared.__annotations__ = {p.name: p.annotation for p in [*own, *shared]}
    return command


def parse_numbers(keyword: str, text: str | None, kind: Callable[[str], _Number], example: str) -> list[_Number] | None:
    try:
        return None if text is None else [kind(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"{option(keyword)} takes numbers such as {example}; got {quoted(text)}") from None


def parse_bounds(settings: list[str]) -> dict[str, str]:
    bounds: dict[str, str] = {}
    for setting in settings:
        name, equals, limit = setting.partition("=")
        if not equals:
            raise InputError(f"--bound takes METRIC=LIMIT, such as T_t=1.013; got {quoted(setting)}")
        if plain_spelling(name) in map(plain_spelling, bounds):
            raise InputError(f"{name} has two bounds; give one")
        bounds[name] = limit
    return bounds


def advise_on_q15(search: dict[str, Any]) -> None:
    """Before the search, since 15 bits is what a Q15 user types first."""
    if search["bits"] == 15 and not search["power_of_two_scale"]:
        notice(
            "Note: --bits 15 lets the integers have any gain, which our C and HDL undo but a Q15 library does not.",
            "For CMSIS-DSP and its like, use --q15 in its place, which keeps the bank's gain at exactly 1.",
        )
