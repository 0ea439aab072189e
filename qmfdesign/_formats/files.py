"""Paths as users give them, and the atomic writer with its failures as `InputError`."""

import os
from collections.abc import Collection
from pathlib import Path

from optim._support.files import AtomicWriter
from qmfdesign._core.errors import InputError
from qmfdesign._core.text import printable

STANDARD_INPUT = "-"

_WRITER = AtomicWriter(InputError)
atomic_file, check_writable, write_atomically, write_new = _WRITER.open, _WRITER.check, _WRITER.write, _WRITER.write_new


def check_suffix(path: Path, suffixes: Collection[str], what: str) -> str:
    """The lower-case suffix of `path`, which must be one of `suffixes`."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"cannot write {what} to {printable(str(path))}: end its name in {', '.join(suffixes)}")
    return path.suffix.lower()


def make_folder(path: Path, *, parents: bool = True) -> None:
    try:
        path.mkdir(parents=parents, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {printable(str(path))} ({error.strerror}); choose another") from None


def locate(source: str) -> tuple[str, str | None] | None:
    """The file that ``FILE`` or ``FILE:TABLE`` names, and the table; None if there is no such file."""
    path, _, choice = source.rpartition(":")
    for file, table in ((source, None), (path, choice)):
        # Unlike pathlib's, these never raise.
        if file == STANDARD_INPUT or os.path.exists(os.path.expanduser(file)):  # noqa: PTH110, PTH111
            return os.path.expanduser(file), table  # noqa: PTH111
    return None


def path_of(file: str) -> Path:
    """What a file is called in a design's name and provenance."""
    return Path("stdin" if file == STANDARD_INPUT else file)
