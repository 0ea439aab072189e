"""Reading text however it was saved, and writing so that no failure damages a file."""

import codecs
import itertools
import os
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from optim._files import fill_and_replace, scratch_beside
from qmfdesign._errors import InputError
from qmfdesign._limits import MAX_FILE_BYTES
from qmfdesign._text import printable

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_MARKDOWN_FENCE = re.compile(r"^```\w*", re.MULTILINE)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


def read_text(path: Path) -> str:
    """The text of a file, with newline for every line ending."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        cause = "it is a folder" if path.is_dir() else error.strerror
        raise InputError(f"cannot be read ({cause}); give a text file of taps that you may read") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"the file is past the limit of {MAX_FILE_BYTES // 10**6} MB; give the filter's taps alone")
    text = _decode(data).replace("\ufeff", "").rstrip("\x1a")
    if _CONTROL.search(text):
        raise InputError("this is a binary file; save the taps as plain text, in one row or one column")
    text = _MARKDOWN_FENCE.sub("", text)
    if not text.strip():
        raise InputError("the file is empty; it should hold the filter's taps, in one row or one column")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) // 3:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    mostly_ascii = sum(char.isascii() for char in text) >= len(text) / 3
    return text if mostly_ascii or encoding == "utf-8" else "\0"


def check_suffix(path: Path, suffixes: Collection[str], what: str) -> str:
    """The lower-case suffix of `path`, which must be one of `suffixes`."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"cannot write {what} to {printable(str(path))}: end its name in {', '.join(suffixes)}")
    return path.suffix.lower()


@contextmanager
def _scratch_beside(path: Path) -> Iterator[tuple[Path, Path]]:
    """`scratch_beside`, with any failure explained as bad input."""
    try:
        with scratch_beside(path) as pair:
            yield pair
    except OSError as error:
        raise InputError(
            f"cannot write {printable(str(path))} ({error.strerror}); choose another path, such as with -o"
        ) from None


def _unused_names(path: Path) -> Iterator[Path]:
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return (name for name in itertools.chain([path], numbered) if not os.path.lexists(name))


def check_writable(path: Path, *, new: bool = False) -> None:
    """Raise now the error that `write_atomically`, or with `new` that `write_new`, would raise later."""
    with _scratch_beside(next(_unused_names(path)) if new else path):
        pass


def write_atomically(path: Path, data: bytes) -> None:
    with _scratch_beside(path) as (target, scratch):
        fill_and_replace(target, scratch, data)


def write_new(path: Path, data: bytes) -> Path:
    """Write to `path`, or to ``name-2.ext`` and so on if it exists. Returns the path used."""
    for candidate in _unused_names(path):
        try:
            candidate.touch(exist_ok=False)  # Claims the name, even against another process.
        except FileExistsError:
            continue
        except OSError:
            pass  # The write below explains it.
        break
    try:
        write_atomically(candidate, data)
    except BaseException:
        if os.path.lexists(candidate):
            candidate.unlink()
        raise
    return candidate
