"""Where the C code keeps each delay line of a network."""

import math
from dataclasses import dataclass

from qmfdesign._hardware.structure import Dot, Network

_MOST_KEPT = 4  # Past this many words, a ring is quicker than copying a frame.


@dataclass(frozen=True)
class Line:
    """The current frame in an array, and copies in the state of any words of the frame before that are read.

    Attributes:
        array: The variable that has the current frame.
        size: The words in a frame.
        kept: The places in the frame before that are read.
    """

    array: str
    c_type: str
    size: int
    kept: tuple[int, ...] = ()

    def locate(self, index: int) -> tuple[str, int]:
        """The array that holds the word at a `Dot`'s index, and where in it."""
        return (self.array, index) if index >= 0 else (f"state->past_{self.array}", self.kept.index(index + self.size))

    def runs(self, dot: Dot) -> list[Dot]:
        """The sum in parts, each of whose words are evenly spaced in one array."""
        return _interleaved(dot, len(dot.coefficients)) if self.kept else [dot]

    def copies(self) -> list[int]:
        """Each word is stored at these distances from where it is located."""
        return [0]

    def fields(self) -> list[str]:
        """Its members of the state."""
        return [f"{self.c_type} past_{self.array}[{len(self.kept)}];"] if self.kept else []

    def opening(self) -> list[str]:
        """The statements before its first word is made."""
        return [f"{self.c_type} {self.array}[{self.size}];"]

    def closing(self) -> list[str]:
        """The statements at the end of a frame."""
        return [f"state->past_{self.array}[{n}] = {self.array}[{place}];" for n, place in enumerate(self.kept)]


class Borrowed(Line):
    """A line in an array that is declared elsewhere."""

    def opening(self) -> list[str]:
        return []


class InPlace(Borrowed):
    """A line in the state whose rows read only later rows of the frame before, which are not yet overwritten."""

    def locate(self, index: int) -> tuple[str, int]:
        return f"state->{self.array}", index % self.size

    def fields(self) -> list[str]:
        return [f"{self.c_type} {self.array}[{self.size}];"]


@dataclass(frozen=True)
class Ring(Line):
    """A ring for each row, newest word first. Each is stored twice over, so that its words always lie side by side.

    Attributes:
        banks: 2 if sums read every other frame. Odd and even frames then have rings of their own.
        length: The words in each ring.
    """

    banks: int = 1
    length: int = 1

    @property
    def _spacing(self) -> int:
        return self.length * len(self.copies())

    def _pointer(self, bank: int) -> str:
        return f"{self.array}_before" if bank else self.array

    def locate(self, index: int) -> tuple[str, int]:
        frame, place = divmod(index, self.size)
        age, bank = divmod(-frame, self.banks)
        return self._pointer(bank), place * self._spacing + age

    def runs(self, dot: Dot) -> list[Dot]:
        period = self.banks * self.size
        return _interleaved(dot, period // math.gcd(dot.step, period))

    def copies(self) -> list[int]:
        return [0, self.length] if self.length > 1 else [0]

    def fields(self) -> list[str]:
        return [f"{self.c_type} {self.array}[{self.banks}][{self.size * self._spacing}];", f"size_t {self.array}_at;"]

    def opening(self) -> list[str]:
        at = f"{self.array}_at"
        places = [f"[0] + {at}"] if self.banks == 1 else [f"[{at} % 2] + {at} / 2", f"[1 - {at} % 2] + ({at} + 1) / 2"]
        if self.length == 1:
            places = [f"[{at}]", f"[1 - {at}]"]
        starts = {self._pointer(bank): f"state->{self.array}{place}" for bank, place in enumerate(places)}
        pointers = [f"{self.c_type} *const {pointer} = {start};" for pointer, start in starts.items()]
        return [f"const size_t {at} = state->{at};", *pointers]

    def closing(self) -> list[str]:
        at = f"{self.array}_at"
        return [f"state->{at} = {at} ? {at} - 1 : {self.banks * self.length - 1};"]


def line_with_history(network: Network, name: str, c_type: str, is_looped: bool) -> Line:
    """The cheapest place for a line whose earlier frames are read. `is_looped` if a loop reads or writes it."""
    size, frames = network.sizes[name], network.history[name]
    rows = [(stage.name, place, row) for stage in network.stages for place, row in enumerate(stage.rows)]
    reads = [(reader, place, dot) for reader, place, row in rows for dot in row if dot.source == name]
    past = [(reader, place, index) for reader, place, dot in reads for index in dot.indices if index < 0]
    if frames == 1 and all(reader == name and index + size > place for reader, place, index in past):
        return InPlace(name, c_type, size)
    if frames == 1 and size <= _MOST_KEPT and not is_looped:
        return Line(name, c_type, size, tuple(sorted({index + size for _, _, index in past})))
    steps = {dot.step for _, _, dot in reads if len(dot.coefficients) > 1}
    banks = 2 if frames == 1 or steps == {-2 * size} else 1
    return Ring(name, c_type, size, banks=banks, length=frames // banks + 1)


def _interleaved(dot: Dot, parts: int) -> list[Dot]:
    return [
        dot._replace(first=first, step=dot.step * parts, coefficients=dot.coefficients[n::parts])
        for n, first in enumerate(dot.indices[:parts])
    ]
