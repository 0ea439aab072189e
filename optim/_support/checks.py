"""Checks of the numbers that callers pass as settings."""

import math
from collections.abc import Collection, Mapping
from numbers import Integral, Real
from typing import Any


def whole_number(name: str, value: Any, least: int) -> int:
    """Return `value` as an int. A float such as 1e5 is welcome."""
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < least:
        raise ValueError(f"{name} must be a whole number, at least {least}; got {value!r}")
    return int(value)


def positive_number(name: str, value: Any, *, or_zero: bool = False) -> float:
    number = float(value) if isinstance(value, Real) else math.nan
    if not (0 < number < math.inf or (or_zero and number == 0)):
        raise ValueError(f"{name} must be a finite number above zero; got {value!r}")
    return number


def flag(name: str, value: Any) -> bool:
    if value is not True and value is not False:
        raise ValueError(f"{name} must be True or False; got {value!r}")
    return bool(value)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(choices)}; got {value!r}")
    return value


def option_dict(options: Mapping[str, Any] | None) -> dict[str, Any]:
    """A copy of a call's `options`, which is empty if there are none."""
    if options is not None and not isinstance(options, Mapping):
        raise TypeError(f"options must be a dict; got {options!r}")
    return dict(options or {})
