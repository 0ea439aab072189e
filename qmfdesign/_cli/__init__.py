"""The `qmfdesign` command. It parses, calls the library and renders; heavy imports wait until a command runs."""

import io
import sys
import warnings

from qmfdesign._cli import evaluate, export, improve, listing, plot, simulate
from qmfdesign._cli.app import app
from qmfdesign._cli.terminal import BAD_INPUT, INTERRUPTED, notice
from qmfdesign._errors import InputError, InputWarning

_COMMANDS = {
    "list": listing,
    "evaluate": evaluate,
    "improve": improve,
    "plot": plot,
    "export": export,
    "simulate": simulate,
}
for _name, _module in _COMMANDS.items():
    app.command(_name)(_module.command)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # The commands print repairs as notices. A name may hold letters that the plot's font lacks.
    warnings.simplefilter("ignore", InputWarning)
    warnings.filterwarnings("ignore", "Glyph .* missing")
    try:
        app(prog_name="qmfdesign")
    except InputError as error:
        notice(f"Error: {error}.")
        sys.exit(BAD_INPUT)
    except (KeyboardInterrupt, SystemError) as error:
        # numba turns a Ctrl-C that lands inside a kernel into a SystemError.
        cause: BaseException | None = error
        while isinstance(cause, SystemError):
            cause = cause.__cause__
        if not isinstance(cause, KeyboardInterrupt):
            raise
        sys.exit(INTERRUPTED)
