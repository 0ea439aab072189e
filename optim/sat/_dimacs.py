"""The DIMACS CNF format."""

import os
import re
import warnings
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from optim._support.jit import kernel
from optim.sat._formula import MAX_CLAUSES, MAX_VARIABLES, Formula, check_size, from_terminated
from optim.sat._source import blocks_of_lines

Source = str | os.PathLike[str] | IO[bytes]

_HEADER = re.compile(r"p\s+cnf\s+(\d+)\s+(\d+)(\s+c\b.*)?", re.ASCII | re.IGNORECASE)
_HEADER_FORM = "'p cnf VARIABLES CLAUSES'"
# WCNF has "p wcnf" or, since 2022, no header and an "h" before each hard clause. One with none shows only in its name.
_WCNF_LINE = re.compile(rb"^[ \t]*(p[ \t]+wcnf\b|h[ \t]+[-+]?\d)", re.IGNORECASE | re.MULTILINE)
_WCNF_NAME = re.compile(r"\.wcnf(\.(gz|bz2|xz|lzma))?$", re.IGNORECASE)
_BLOCKS_PAST_AN_ERROR = 32
_INTEGER = re.compile(r"[-+]?\d+", re.ASCII)
# SATLIB's mark, and MS-DOS's.
_END_MARKS = ("%", "\x1a")
_LINE_FEED, _TAB, _RETURN, _SPACE, _PLUS, _MINUS, _ZERO, _NINE, _COMMENT, _CAPITAL_COMMENT = b"\n\t\r +-09cC"


def read_dimacs(source: Source) -> Formula:
    """Read a DIMACS CNF file, plain or packed with gzip, bzip2 or xz.

    Args:
        source: A path, or a file that is open in binary mode.

    Returns:
        The formula, ready for `solve`.

    Raises:
        ValueError: If it is not such a file, or is past the limits. The message names the cause and the line.
        OSError: If it cannot be opened.

    Warns:
        UserWarning: If the header's clause count is wrong, or the last clause lacks its 0.

    Examples:
        >>> from io import BytesIO
        >>> read_dimacs(BytesIO(b"p cnf 3 2\\n1 -2 0\\n2 3 0\\n"))
        <Formula of 3 variables and 2 clauses>
    """
    doubts: list[str] = []
    formula = read(source, doubts.append)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return formula


def read(source: Source, warn: Callable[[str], None]) -> Formula:
    if isinstance(source, str | os.PathLike):
        with Path(source).open("rb") as file:
            return read(file, warn)
    if not hasattr(source, "read") or not isinstance(source.read(0), bytes):
        raise TypeError(f"source must be a path, or a file that is open in binary mode; got {type(source).__name__}")
    parser, blocks = _Parser(), blocks_of_lines(source)
    for block in blocks:
        try:
            parser.feed(block)
        except ValueError:
            # Read on a little. Damage to an archive shows first as nonsense in its text, and only then as a failed
            # checksum; and WCNF's hard clauses may follow its soft ones.
            text = [block, *islice(blocks, _BLOCKS_PAST_AN_ERROR)]
            named_wcnf = _WCNF_NAME.search(str(getattr(source, "name", "")))
            if not parser.has_header and (named_wcnf or any(map(_WCNF_LINE.search, text))):
                raise ValueError(
                    "it is a MaxSAT problem (WCNF), and only SAT in DIMACS CNF is solved here; "
                    "use a MaxSAT solver, such as python-sat's RC2"
                ) from None
            raise
    return parser.finish(warn)


def dimacs_lines(formula: Formula) -> Iterator[str]:
    yield f"p cnf {formula.variables} {len(formula)}\n"
    for clause in formula:
        yield " ".join(map(str, [*clause, "0\n"]))


class _Parser:
    """Leaves the numbers and comments to a kernel, and deals with whatever stops it."""

    def __init__(self) -> None:
        self._variables = -1  # Until the header, so that any number stops the kernel.
        self._promised = self._clauses = self._literals = self._lines = 0
        self._pieces = [np.zeros(0, np.int32)]
        self._ended = False

    @property
    def has_header(self) -> bool:
        return self._variables >= 0

    def feed(self, block: bytes) -> None:
        text, position = np.frombuffer(block, np.uint8), 0
        while position < len(block) and not self._ended:
            numbers = np.empty(len(block) // 2, np.int32)
            stop, count = _scan(text, position, self._variables, numbers)
            self._keep(numbers[:count].copy())
            if stop == len(block):
                break
            position = block.index(b"\n", stop)
            try:
                self._interpret(block[stop : min(position, stop + 200)].decode(errors="replace"))
            except ValueError as error:
                line = self._lines + block.count(b"\n", 0, stop) + 1
                raise ValueError(f"line {line}: {error}") from None
        self._lines += block.count(b"\n")

    def finish(self, warn: Callable[[str], None]) -> Formula:
        if not self.has_header:
            raise ValueError(f"the header, {_HEADER_FORM}, is missing: the file is empty or holds only comments")
        numbers = np.concatenate(self._pieces)
        self._pieces.clear()
        if len(numbers) and numbers[-1] != 0:
            warn("the last clause lacks its closing 0, so the file may have been cut short")
            numbers = np.append(numbers, np.int32(0))
        formula = from_terminated(self._variables, numbers)
        if len(formula) != self._promised:
            warn(f"the header's clause count is {self._promised}, but the file holds {len(formula)}")
        return formula

    def _keep(self, numbers: NDArray[np.int32]) -> None:
        literals = int(np.count_nonzero(numbers))
        self._literals += literals
        self._clauses += len(numbers) - literals
        check_size(self._clauses, self._literals)
        self._pieces.append(numbers)

    def _interpret(self, rest_of_line: str) -> None:
        token = re.split(r"\s", rest_of_line, maxsplit=1, flags=re.ASCII)[0][:30]
        if token.lower() == "p":
            self._take_header(rest_of_line.strip())
        elif not self.has_header:
            raise ValueError(f"the header, {_HEADER_FORM}, is missing before {token!r}")
        elif token in _END_MARKS:
            self._ended = True
        elif _INTEGER.fullmatch(token):
            raise ValueError(f"variable {token.lstrip('+-')} is past the header's count of {self._variables}")
        else:
            raise ValueError(f"{token!r} is not an integer")

    def _take_header(self, line: str) -> None:
        if self.has_header:
            raise ValueError("there is a second header; a file holds one formula")
        if not (match := _HEADER.fullmatch(line)):
            raise ValueError(f"the header must be {_HEADER_FORM}, with two whole numbers; got {line[:60]!r}")
        self._variables, self._promised = int(match[1]), int(match[2])
        if self._variables > MAX_VARIABLES or self._promised > MAX_CLAUSES:
            raise ValueError(f"the header is past the limit of {MAX_VARIABLES:,} variables and {MAX_CLAUSES:,} clauses")


@kernel
def _scan(text: NDArray[np.uint8], position: int, variables: int, numbers: NDArray[np.int32]) -> tuple[int, int]:
    """Gather numbers up to the first token that is not a literal, 0 or a comment. Returns its place, and their count.

    `text` ends with a line feed, which stops every inner loop.
    """
    count = 0
    # A comment begins a line or follows a clause. Elsewhere a "c" is a mistake.
    comment_allowed = True
    while position < len(text):
        first = text[position]
        if _is_blank(first):
            comment_allowed |= first == _LINE_FEED
            position += 1
        elif comment_allowed and (first == _COMMENT or first == _CAPITAL_COMMENT):  # noqa: SIM109
            while text[position] != _LINE_FEED:
                position += 1
        else:
            digits = end = position + ((first == _MINUS) | (first == _PLUS))
            variable = 0
            while _ZERO <= text[end] <= _NINE and variable <= variables:
                variable = 10 * variable + text[end] - _ZERO
                end += 1
            if end == digits or variable > variables or not _is_blank(text[end]):
                break
            numbers[count] = -variable if first == _MINUS else variable
            count += 1
            comment_allowed = variable == 0
            position = end
    return position, count


@kernel
def _is_blank(byte: int) -> bool:
    return byte == _SPACE or _TAB <= byte <= _RETURN
