"""Checking the options of a search, and writing them back as a command."""

import re
import shlex
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from decimal import Decimal
from numbers import Real
from typing import Any, cast

from optim._support.checks import positive_number, whole_number
from optim._support.workers import available_cores
from qmfdesign._core.errors import InputError, flag, option
from qmfdesign._core.limits import MAX_WORKERS
from qmfdesign._core.text import quoted


def checked_count(keyword: str, value: Any, least: int, most: int) -> int:
    try:
        count = whole_number(option(keyword), value, least)
    except ValueError as error:
        raise InputError(str(error)) from None
    if count > most:
        raise InputError(f"{option(keyword, count)} is past the limit of {most}; give a smaller number")
    return count


def checked_positive(keyword: str, value: Any) -> float:
    try:
        return positive_number(option(keyword), value)
    except ValueError as error:
        raise InputError(str(error)) from None


def checked_number(keyword: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not abs(cast(float, value)) < 1e300:
        raise InputError(f"{option(keyword)} must be a finite number; got {value!r}")
    return float(value)


def checked_delay(delay: Any, fs: Any, within: Callable[[int], int]) -> int | None:
    """A delay in samples. For text such as "2.5ms", it is what `within` gives for the samples in that time."""
    if delay is None:
        return None
    if isinstance(delay, str):
        if (parts := re.fullmatch(r"\s*(?:(\d{1,9})|(\d{1,9}\.?\d*|\.\d+)\s*ms)\s*", delay, re.IGNORECASE)) is None:
            raise InputError(f"{option('delay')} is a number of samples, or a time such as 2.5ms; got {quoted(delay)}")
        if parts[1] is None and fs is None:
            raise InputError(f"a delay in ms needs the sample rate; give {option('fs')}")
        delay = int(parts[1] or within(int(Decimal(parts[2]) * Decimal(checked_positive("fs", fs)) / 1000)))
    return checked_count("delay", delay, 1, 10**6)


def checked_workers(workers: Any) -> int | Executor:
    if isinstance(workers, Executor):
        return workers
    return available_cores() if workers == -1 else checked_count("workers", workers, 1, MAX_WORKERS)


def command_line(command: str, options: Mapping[str, Any], source: str | None = None) -> str:
    """The command that means the same as these keywords of the function of its name."""
    words = ["qmfdesign", command]
    if source is not None:
        words.append(f"./{source}" if source.startswith("-") and source != "-" else source)
    for name, value in options.items():
        if name == "bounds":
            words += [word for metric, change in value.items() for word in (flag(name), f"{metric}={change}")]
        else:
            text = str(value).removesuffix(".0") if isinstance(value, float) else str(value)
            words += [flag(name)] if value is True else [flag(name), text]
    return shlex.join(words)
