"""The `qmfdesign` command. It parses, calls the library and renders; heavy imports wait until a command runs."""

import atexit
import copy
import gc
import sys
import warnings

from optim._support.terminal import run_command
from qmfdesign._cli import compare, design, evaluate, export, improve, listing, plot, reproduce, simulate, sweep
from qmfdesign._cli.app import app
from qmfdesign._core.errors import InputError, InputWarning, naming_flags

# Importing NumPy and numba makes some 200,000 objects that last, which the collector would search again and again.
_OBJECTS_BETWEEN_COLLECTIONS = 500_000

_COMMANDS = {
    "list": listing,
    "evaluate": evaluate,
    "improve": improve,
    "design": design,
    "compare": compare,
    "sweep": sweep,
    "plot": plot,
    "export": export,
    "simulate": simulate,
    "reproduce": reproduce,
}
for _name, _module in _COMMANDS.items():
    app.command(_name)(_module.command)


def main() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # The commands print repairs as notices. A name may hold letters that the plot's font lacks.
    warnings.simplefilter("ignore", InputWarning)
    warnings.filterwarnings("ignore", "Glyph .* missing")
    # Each command takes some milliseconds to build, so the others are left out when one is named.
    program = copy.copy(app)
    if named := [command for command in app.registered_commands if [command.name] == sys.argv[1:2]]:
        program.registered_commands = named
    with naming_flags():
        atexit.register(gc.freeze)  # Or Python ends by searching all of numba's objects for cycles.
        run_command(program, "qmfdesign", InputError)
