"""A problem in the user's own Python file, which is run as the program that it is."""

import sys
import traceback
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from optim._support.halting import Halt
from optim._support.terminal import BadInput, notice

_NAMES = ("fun", "bounds", "constraints", "x0", "jac", "integrality", "args")


def load(path: Path, *, portable: bool = False) -> dict[str, Any]:
    """The arguments of `optim.minimize` that the file defines. If `portable`, Dask can send them without it."""
    try:
        code = compile(path.read_bytes(), str(path.resolve()), "exec")
    except OSError as error:
        raise BadInput(f"cannot read {path} ({error.strerror})") from None
    except (SyntaxError, ValueError) as error:
        raise BadInput(f"{path} is not valid Python in UTF-8: {error}") from None
    # Under its own name, and with its folder on the path, worker processes can import it and it its neighbours.
    taken = not path.stem.isidentifier() or path.stem in sys.modules or find_spec(path.stem) is not None
    module = ModuleType("_optim_problem" if taken else path.stem)
    module.__file__ = code.co_filename
    sys.modules[module.__name__] = module
    sys.path.append(str(path.resolve().parent))
    exec(code, vars(module))
    if portable:
        import cloudpickle

        cloudpickle.register_pickle_by_value(module)
    if not hasattr(module, "fun"):
        raise BadInput(f"{path} must define fun(x), and bounds or x0; it may define constraints, jac and integrality")
    return {name: getattr(module, name) for name in _NAMES if hasattr(module, name)}


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Report a failure as bad input, with the lines of the user's file that led to it and none of ours."""
    try:
        yield
    except (BadInput, BrokenExecutor, CancelledError, Halt):
        raise
    except Exception as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path.resolve())]
        notice(*(f"{path}, line {frame.lineno}, in {frame.name}: {frame.line}" for frame in frames))
        ours = not frames and isinstance(error, ValueError | TypeError)
        raise BadInput(str(error) if ours else f"{type(error).__name__}: {error}") from None
