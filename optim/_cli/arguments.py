"""What the commands' arguments share: a method with its options, budgets, and files to write."""

import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from optim._support.files import AtomicWriter
from optim._support.terminal import BadInput

METHOD_HELP = "auto, sqp, ipopt, lagrangian, novel, em, dlm, csa, de or exchange. Options follow a colon: dlm:queue=10."
BENCH_METHOD_HELP = f"{METHOD_HELP} Or a peer: scipy-slsqp, scipy-de, scipy-shgo, nlopt-isres or pymoo-ga. Repeatable."
SUITE_HELP = (
    "floudas-pardalos, cec2006, thesis, cute, cute-large, or the names of problems. All but CUTE's may end in "
    "/discrete, /mixed, /nonsmooth or /noisy."
)

MaxEvaluations = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="The most points to evaluate in a search.")
]
TimeLimit = Annotated[float | None, typer.Option(metavar="SEC", help="The most seconds for a search.")]
Plain = Annotated[bool, typer.Option("--plain", help="Evaluate named problems in plain Python, without compiling.")]


@contextmanager
def refusals_as_bad_input() -> Iterator[None]:
    try:
        yield
    except (ValueError, TypeError) as error:
        raise BadInput(str(error)) from None


def parse_method(text: str) -> tuple[str, dict[str, Any]]:
    """The name and the options in ``name:option=value,option=value``."""
    name, _, rest = text.partition(":")
    options = {}
    for setting in rest.split(",") if rest else ():
        option, equals, value = (part.strip() for part in setting.partition("="))
        if not equals or option in options:
            raise BadInput(f"a method's options are distinct name=value pairs, as in novel:pull=5; got {text!r}")
        options[option] = _value(value)
    return name.strip(), options


def _value(text: str) -> object:
    if text.lower() in ("true", "false"):
        return json.loads(text.lower())
    for kind in (int, float):
        try:
            if math.isfinite(number := kind(text)):
                return number
        except (ValueError, OverflowError):
            continue
    return text


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise BadInput(f"cannot write {path} ({error.strerror}); choose another path") from None


def write(path: Path, data: bytes | None) -> None:
    """Replace `path` atomically or, with no data, only check that it could be."""
    if data is None:
        AtomicWriter(BadInput).check(path)
    else:
        AtomicWriter(BadInput).write(path, data)
