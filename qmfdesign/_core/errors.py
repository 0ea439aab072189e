"""The package's exceptions and warning, and how their messages name an option."""

from collections.abc import Iterator
from contextlib import contextmanager

# A global and not a context variable, so that a command's worker threads see it too.
_naming_flags = False


class InputError(ValueError):
    """A filter, file or option that cannot be used. The message names the cause and the remedy."""


class InputWarning(UserWarning):
    """Taps were accepted after a small repair."""


def flag(keyword: str) -> str:
    """The command's flag for a function's keyword."""
    return "--bound" if keyword == "bounds" else "--" + keyword.replace("_", "-")


def option(keyword: str, value: object = None) -> str:
    """An option as the user would type it: a keyword in Python, and a flag in a command.

    >>> option("sample_bits"), option("half", "even-taps")
    ('sample_bits', "half='even-taps'")
    >>> with naming_flags():
    ...     option("sample_bits"), option("half", "even-taps"), option("bounds", {"T_t": "+2%"})
    ('--sample-bits', '--half even-taps', '--bound T_t=+2%')
    """
    if not _naming_flags:
        return keyword if value is None else f"{keyword}={value!r}"
    if isinstance(value, dict):
        return " ".join(f"{flag(keyword)} {name}={limit}" for name, limit in value.items())
    if value is None or value is True:
        return flag(keyword)
    return f"{flag(keyword)} {str(value).removesuffix('.0')}"


@contextmanager
def naming_flags() -> Iterator[None]:
    """While a command runs, messages name its flags."""
    global _naming_flags
    before, _naming_flags = _naming_flags, True
    try:
        yield
    finally:
        _naming_flags = before
