"""Checking the options of a search, and writing them back as a command."""

import shlex
from collections.abc import Mapping
from typing import Any

from optim._checks import positive_number, whole_number
from qmfdesign._errors import InputError
from qmfdesign._limits import MAX_TAPS


def checked_count(flag: str, value: Any, least: int, most: int) -> int:
    try:
        count = whole_number(flag, value, least)
    except ValueError as error:
        raise InputError(str(error)) from None
    if count > most:
        raise InputError(f"{flag} {count} is past the limit of {most}; give a smaller number")
    return count


def checked_taps(taps: Any) -> int:
    count = checked_count("--taps", taps, 2, MAX_TAPS)
    if count % 2:
        raise InputError(
            f"--taps {count} is odd, and a linear-phase QMF bank needs an even length; try {count - 1} or {count + 1}"
        )
    return count


def checked_positive(flag: str, value: Any) -> float:
    try:
        return positive_number(flag, value)
    except ValueError as error:
        raise InputError(str(error)) from None


def command_line(source: str, options: Mapping[str, Any]) -> str:
    """The `qmfdesign improve` command that means the same as these keywords of `improve`."""
    words = ["qmfdesign", "improve", f"./{source}" if source.startswith("-") and source != "-" else source]
    for name, value in options.items():
        flag = "--" + name.replace("_", "-")
        if name == "bounds":
            words += [word for metric, change in value.items() for word in ("--bound", f"{metric}={change}")]
        else:
            words += [flag] if value is True else [flag, str(value)]
    return shlex.join(words)
