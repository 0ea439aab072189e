"""What the commands' arguments share: a method with its options, and budgets."""

import json
import math
from typing import Annotated, Any

import typer

from optim._support.terminal import BadInput

METHOD_HELP = "auto, sqp, ipopt, lagrangian, novel, em, dlm, csa, de or exchange. Options follow a colon: dlm:queue=10."

MaxEvaluations = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="The most points to evaluate in a search.")
]
MaxFlips = Annotated[int | None, typer.Option(metavar="N", min=1, help="The most flips for a SAT search.")]
TimeLimit = Annotated[float | None, typer.Option(metavar="SEC", help="The most seconds for a search.")]
Plain = Annotated[bool, typer.Option("--plain", help="Evaluate named problems in plain Python, without compiling.")]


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
