"""Atomic writes: a failure or a Ctrl-C never leaves a file half written."""

import errno
import itertools
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from optim._support.terminal import BadInput, WriteFailed, printable

# The path was sound, and the device failed.
_DEVICE_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


def numbered_names(path: Path) -> Iterator[Path]:
    """`path`, and then ``name-2.ext``, ``name-3.ext`` and so on."""
    yield path
    yield from (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))


def unused_name(path: Path) -> Path:
    return next(name for name in numbered_names(path) if not os.path.lexists(name))


@dataclass(frozen=True)
class AtomicWriter:
    """Writes a scratch file and renames it. A path that cannot be used raises `error`, the package's for bad input."""

    error: type[Exception]

    @contextmanager
    def open(self, path: Path) -> Iterator[BinaryIO]:
        """A file to write, which takes the place of `path` only if the block ends without an error."""
        with self._scratch_beside(path) as (target, scratch):
            with scratch.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)

    def check(self, path: Path, *, new: bool = False) -> None:
        """Raise now the error that `write`, or with `new` that `write_new`, would raise later."""
        with self._scratch_beside(unused_name(path) if new else path):
            pass

    def write(self, path: Path, data: bytes) -> None:
        with self.open(path) as file:
            file.write(data)

    def write_new(self, path: Path, data: bytes) -> Path:
        """Write to the `unused_name` for `path`, and return it."""
        name = unused_name(path)
        try:
            name.touch(exist_ok=False)  # Claims the name, even against another process.
        except FileExistsError:
            return self.write_new(path, data)
        except OSError:
            pass  # The write below explains it.
        try:
            self.write(name, data)
        except BaseException:
            if os.path.lexists(name):
                name.unlink()
            raise
        return name

    def append_line(self, path: Path, line: str) -> None:
        """Add a line to a log. One that a crash cut off is closed first, so that it does not swallow this one."""
        with self.explaining(path), path.open("a+b") as file:
            file.seek(max(file.tell() - 1, 0))
            if file.read() not in (b"", b"\n"):
                file.write(b"\n")
            file.write(f"{line}\n".encode())

    @contextmanager
    def explaining(self, path: Path) -> Iterator[None]:
        """Turn the system's errors in the block into messages that name `path`."""
        try:
            yield
        except WriteFailed:
            raise
        except OSError as error:
            kind = WriteFailed if error.errno in _DEVICE_FAULTS else self.error
            raise kind(f"cannot write {printable(str(path))} ({error.strerror}); choose another path") from None

    @contextmanager
    def _scratch_beside(self, path: Path) -> Iterator[tuple[Path, Path]]:
        """The file that `path` leads to, and a new empty one in its folder that is gone afterwards."""
        with self.explaining(path):
            target = Path(os.path.realpath(path))
            if not target.parent.is_dir():
                raise OSError(0, "its folder does not exist")
            if target.exists() and not target.is_file():
                raise OSError(0, "it is a folder or a device")
            if target.exists() and not os.access(target, os.W_OK):
                raise OSError(0, "it is read-only")
            scratch = target.with_name(f".qmfdesign-{secrets.token_hex(6)}.tmp")
            scratch.touch(exist_ok=False)
            try:
                yield target, scratch
            finally:
                scratch.unlink(missing_ok=True)


WRITER = AtomicWriter(BadInput)
