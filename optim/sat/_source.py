"""From a file however it was packed and saved, to blocks of whole lines."""

import bz2
import gzip
import io
import json
import lzma
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any

MAX_TEXT_BYTES = 1 << 30
MAX_LINE_BYTES = 64 << 20
# Real formulas shrink by a factor of up to some dozens. Judging by the factor spares unpacking a whole gigabyte.
MAX_EXPANSION, ANY_EXPANSION_BYTES = 300, 32 << 20

_BLOCK_BYTES = 1 << 20
_ARCHIVES: dict[bytes, tuple[str, Callable[[Any], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh": ("bzip2", bz2.open),
    b"\xfd7zXZ\x00": ("xz", lzma.open),
    b"\x5d\x00\x00": ("lzma", lzma.open),
}
_OTHER_ARCHIVES = {b"PK\x03\x04": "zip", b"\x28\xb5\x2f\xfd": "zstd", b"7z\xbc\xaf": "7z", b"\x1f\x9d": "compress"}


class _Counted(io.RawIOBase):
    """A file, even a pipe, that counts the bytes that are read from it. Closing this leaves the file open."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.count = file, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._file.read(len(buffer))
        buffer[: len(data)] = data
        self.count += len(data)
        return len(data)


def blocks_of_lines(file: IO[bytes]) -> Iterator[bytes]:
    """The file's text in UTF-8, with a line feed after every line. Its content decides how it is read."""
    counted = _Counted(file)
    kind, stream = _unpacked(io.BufferedReader(counted))
    size = 0
    try:
        # JSON's rule tells UTF-8, UTF-16 and UTF-32 apart for any text that begins in ASCII. Only comments may hold
        # more than ASCII, so what cannot be decoded does no harm.
        text = io.TextIOWrapper(stream, json.detect_encoding(stream.peek(4)), errors="replace")
        while block := text.read(_BLOCK_BYTES):
            block += text.readline(MAX_LINE_BYTES)
            size += len(block)
            if size > MAX_TEXT_BYTES:
                raise ValueError(f"its text is longer than the limit of {MAX_TEXT_BYTES >> 30} GB")
            if size > max(ANY_EXPANSION_BYTES, MAX_EXPANSION * counted.count):
                raise ValueError(
                    f"the {kind} archive expands past the limit of {MAX_EXPANSION} times its size; "
                    "if it is a real formula, unpack it first"
                )
            if len(block.rpartition("\n")[2]) >= MAX_LINE_BYTES:
                raise ValueError(f"a line is longer than the limit of {MAX_LINE_BYTES >> 20} MB")
            # Text that was pasted from a web page may have no-break spaces.
            yield block.replace("\xa0", " ").removesuffix("\n").encode() + b"\n"
    except EOFError:
        raise ValueError(f"the {kind} archive is truncated") from None
    except (OSError, zlib.error, lzma.LZMAError) as error:
        if getattr(error, "errno", None):  # The disk's fault, not the archive's.
            raise
        raise ValueError(f"the {kind} archive is corrupt ({error})") from None


def _unpacked(file: io.BufferedReader) -> tuple[str, Any]:
    """The kind of archive that the file is, if any, and its content."""
    head = file.peek(8)
    for magic, kind in _OTHER_ARCHIVES.items():
        if head.startswith(magic):
            raise ValueError(f"it is a {kind} archive; unpack it, or use gzip, bzip2 or xz")
    for magic, (kind, unpack) in _ARCHIVES.items():
        if head.startswith(magic):
            return kind, unpack(file)
    return "", file
