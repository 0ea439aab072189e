"""The values of flags that Typer hands over as text: lists of numbers, and bounds."""

from collections.abc import Callable
from typing import TypeVar

from qmfdesign._core.errors import InputError, option
from qmfdesign._core.metrics import plain_spelling
from qmfdesign._core.text import quoted

_Number = TypeVar("_Number", int, float)


def parse_numbers(keyword: str, text: str | None, kind: Callable[[str], _Number], example: str) -> list[_Number] | None:
    try:
        return None if text is None else [kind(word) for word in text.split(",")]
    except ValueError:
        raise InputError(f"{option(keyword)} takes numbers such as {example}; got {quoted(text)}") from None


def parse_bounds(settings: list[str] | None) -> dict[str, str]:
    bounds: dict[str, str] = {}
    for setting in settings or []:
        name, equals, limit = setting.partition("=")
        if not equals:
            raise InputError(f"--bound takes METRIC=LIMIT, such as T_t=1.013; got {quoted(setting)}")
        if plain_spelling(name) in map(plain_spelling, bounds):
            raise InputError(f"{name} has two bounds; give one")
        bounds[name] = limit
    return bounds
