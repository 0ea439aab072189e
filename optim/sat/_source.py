"""From a file however it was packed and saved, to blocks of whole lines."""

import bz2
import codecs
import gzip
import io
import json
import lzma
import zlib
from collections.abc import Callable, Iterator
from itertools import chain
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


def blocks_of_lines(file: IO[bytes]) -> Iterator[bytes]:
    """The file's text, with a line feed ending every line. Its content decides how it is read, not its name."""
    rest = b""
    for text in _decoded(_unpacked(file)):
        lines, feed, tail = text.rpartition(b"\n")
        if feed:
            yield rest + lines + feed
            rest = b""
        rest += tail
        if len(rest) > MAX_LINE_BYTES:
            raise ValueError(f"a line is longer than the limit of {MAX_LINE_BYTES >> 20} MB")
    yield rest + b"\n"


class _Replay:
    """A stream whose first bytes can be looked at, even in a pipe, and which counts what is read from it."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.head = file.read(8)
        self.position = 0

    def read(self, size: int) -> bytes:
        data = self.head[self.position : self.position + size]
        data += self._file.read(size - len(data))
        self.position += len(data)
        return data


def _unpacked(file: IO[bytes]) -> Iterator[bytes]:
    packed = _Replay(file)
    for magic, kind in _OTHER_ARCHIVES.items():
        if packed.head.startswith(magic):
            raise ValueError(f"it is a {kind} archive; unpack it, or use gzip, bzip2 or xz")
    known = (archive for magic, archive in _ARCHIVES.items() if packed.head.startswith(magic))
    kind, unpack = next(known, ("", lambda plain: plain))
    stream, size = unpack(packed), 0
    try:
        while block := stream.read(_BLOCK_BYTES):
            size += len(block)
            if size > MAX_TEXT_BYTES:
                raise ValueError(f"its text is longer than the limit of {MAX_TEXT_BYTES >> 30} GB")
            if size > max(ANY_EXPANSION_BYTES, MAX_EXPANSION * packed.position):
                raise ValueError(
                    f"the {kind} archive expands past the limit of {MAX_EXPANSION} times its size; "
                    "if it is a real formula, unpack it first"
                )
            yield block
    except EOFError:
        raise ValueError(f"the {kind} archive is truncated") from None
    except (OSError, zlib.error, lzma.LZMAError) as error:
        if getattr(error, "errno", None):  # The disk's fault, not the archive's.
            raise
        raise ValueError(f"the {kind} archive is corrupt ({error})") from None


def _decoded(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """UTF-8 with line feeds. Only comments may hold more than ASCII, so what cannot be decoded does no harm here."""
    first = next(blocks, b"")
    # JSON's rule tells UTF-8, UTF-16 and UTF-32 apart for any text that begins in ASCII.
    decoder = codecs.getincrementaldecoder(json.detect_encoding(first))(errors="replace")
    lines = io.IncrementalNewlineDecoder(decoder, translate=True)
    for block in chain([first], blocks):
        # Text that was pasted from a web page may have no-break spaces.
        yield lines.decode(block).replace("\xa0", " ").encode()
    yield lines.decode(b"", final=True).encode()
