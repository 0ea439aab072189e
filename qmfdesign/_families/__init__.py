"""The kinds of bank, one folder each. A folder is imported only when its family is used."""

import inspect
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from qmfdesign._core.checks import checked_count, checked_delay
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.metrics import plain_spelling
from qmfdesign._core.text import printable, quoted

if TYPE_CHECKING:
    from qmfdesign._core.family import Family

# Each name is a folder here, which holds this class in family.py and its published filters in filters.toml.
FAMILIES = {
    "qmf": "Qmf",
    "cosine": "Cosine",
    "orthogonal": "Orthogonal",
    "allpass": "Allpass",
    "dft": "Dft",
    "lifting": "Lifting",
}


def family_named(
    name: str | None = None, /, channels: Any = None, delay: Any = None, fs: Any = None, **settings: Any
) -> "Family":
    """The family with a user's settings. A setting that is None or False is not given.

    With no name it is "dft" for a `hop`, "cosine" for more than two channels, and otherwise "qmf". `fs` is for a delay
    in ms.
    """
    key = _implied(channels, settings.get("hop")) if name is None else plain_spelling(name)
    if key not in FAMILIES:
        raise InputError(f"unknown family {quoted(name or key)}; choose from {', '.join(FAMILIES)}")
    convention = settings.pop("convention", None)  # The one setting that every family takes alike.
    kind = _family_class(key)
    given = {name: value for name, value in settings.items() if value is not None and value is not False}
    if foreign := [name for name in given if name not in inspect.signature(kind.configured).parameters]:
        raise InputError(f"{option(printable(foreign[0]))} does not apply to the {key} family")
    channels = None if channels is None else checked_count("channels", channels, 2, kind.most_channels)
    return kind.configured(channels, checked_delay(delay, fs, kind.delay_within), **given).following(convention)


def _implied(channels: Any, hop: Any = None) -> str:
    if hop is not None:
        return "dft"
    return "qmf" if channels in (None, 2) else "cosine"


def options_for(family: "Family") -> list[str]:
    """The fewest options that give `family_named` this kind of bank and its channels."""
    words = [] if family.name == _implied(family.channels) else [option("family", family.name)]
    with suppress(InputError):
        if family_named(family.name).channels == family.channels:
            return words
    return [*words, option("channels", family.channels)]


def family_classes() -> Iterator[type["Family"]]:
    return map(_family_class, FAMILIES)


@cache
def _family_class(key: str) -> type["Family"]:
    return resolve_name(f"{__name__}.{key}.family:{FAMILIES[key]}")
