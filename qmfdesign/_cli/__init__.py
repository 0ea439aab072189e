"""The `qmfdesign` command. It parses, calls the library and renders; heavy imports wait until a command runs."""

import atexit
import gc
import sys
import warnings
from collections.abc import Iterable
from importlib import import_module
from typing import Annotated

import typer

from optim._support.terminal import run_command
from qmfdesign._core.errors import InputError, InputWarning, naming_flags
from qmfdesign._version import __version__

# Each is the function `command` in the module of its name.
_COMMANDS = "list", "evaluate", "improve", "design", "compare", "sweep", "plot", "export", "simulate", "reproduce"
# Importing NumPy and numba makes some 200,000 objects that last, which the collector would search again and again.
_OBJECTS_BETWEEN_COLLECTIONS = 500_000


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"qmfdesign {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    """Design and improve filter banks.

    \b
    Examples:
      qmfdesign improve johnston-32e
      qmfdesign design --stopband-edge 0.6 --attenuation 40
    """


def application(commands: Iterable[str] = _COMMANDS) -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for name in commands:
        app.command(name)(import_module(f"{__name__}.{name}").command)
    return app


def main() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # The commands print repairs as notices. A name may hold letters that the plot's font lacks.
    warnings.simplefilter("ignore", InputWarning)
    warnings.filterwarnings("ignore", "Glyph .* missing")
    # Each command takes some milliseconds to import and build, so the others are left out when one is named.
    app = application([name for name in sys.argv[1:2] if name in _COMMANDS] or _COMMANDS)
    with naming_flags():
        atexit.register(gc.freeze)  # Or Python ends by searching all of numba's objects for cycles.
        run_command(app, "qmfdesign", InputError)
