"""A method's options are the fields of its dataclass, and each field's annotation says what it accepts."""

from functools import partial
from typing import Annotated, Any, Literal, get_args, get_origin

from optim._support.checks import flag, one_of, positive_number, whole_number


def at_least(least: int) -> partial[int]:
    return partial(whole_number, least=least)


def _fraction(name: str, value: Any) -> float:
    if positive_number(name, value) >= 1:
        raise ValueError(f"{name} must be below 1; got {value!r}")
    return float(value)


# `Annotated` holds a function of the option's name and value, which returns the value as its plain type.
Positive = Annotated[float, positive_number]
Fraction = Annotated[float, _fraction]
Count = Annotated[int, at_least(1)]
CountOrZero = Annotated[int, at_least(0)]


class CheckedOptions:
    """The base of a frozen dataclass whose fields are checked: `bool`, `Literal` and `Annotated` ones, or optional."""

    def __post_init__(self: Any) -> None:
        for name, field in self.__dataclass_fields__.items():
            object.__setattr__(self, name, _checked(name, getattr(self, name), field.type))


def _checked(name: str, value: Any, annotation: Any) -> Any:
    arguments = get_args(annotation)
    if type(None) in arguments:
        return None if value is None else _checked(name, value, arguments[0])
    if get_origin(annotation) is Annotated:
        return arguments[1](name, value)
    if get_origin(annotation) is Literal:
        return one_of(name, value, arguments)
    return flag(name, value) if annotation is bool else value
