"""The ways in which programs store a prototype, and how each is undone. A family names its own in `Reader.layouts`."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.family import Family
from qmfdesign._core.reader import Reader

HALVES = ("inner-first", "outer-first", "even-taps", "odd-taps")


class Layout(NamedTuple):
    """All the taps in order, what was done to the table to get them, and whether that was more than to drop zeros."""

    values: Floats
    notes: tuple[str, ...] = ()
    is_rearranged: bool = False

    def then(self, values: Floats, note: str, *, rearranges: bool = True) -> "Layout":
        return Layout(values, (*self.notes, note), self.is_rearranged or rearranges)


def layouts(table: Floats, reader: Reader[Family], half: str | None) -> Iterator[Layout]:
    """What `table` may stand for, beginning with itself; or only what it stands for as this `half`."""
    written = Layout(table.ravel())
    for stored in _orders(written, table.shape, reader):
        if half is None:
            yield stored
            yield from _unpadded(stored) if "padding" in reader.layouts else ()
        for kind in HALVES:
            if kind in reader.layouts and half in (None, kind):
                yield from (whole for whole in _mirrored(stored, kind) if half or _peaks_midway(whole.values))


def _orders(written: Layout, shape: tuple[int, ...], reader: Reader[Family]) -> Iterator[Layout]:
    """The table as it is written and, if that is smoother, in a polyphase order or with a codec's signs undone."""
    yield written
    values, block, others = written.values, 2 * reader.family.channels, [written]
    for rows in {shape[0], reader.family.channels, block} if "polyphase" in reader.layouts else ():
        if 1 < rows < len(values) and len(values) % rows == 0:
            phases, note = values.reshape(rows, -1), f"The table is {rows} polyphase rows, and was read by columns."
            others += [written.then(order.T.ravel(), note) for order in (phases, phases[::-1])]
    for order in others[:] if "signs" in reader.layouts else ():
        for places in (np.arange(len(values)), np.arange(1, len(values) + 1)):  # The leading zero may be gone.
            odd = order.then(order.values * (-1) ** (places // block), f"Every odd block of {block} was negated back.")
            quarters = np.where(places % block < block // 4, -odd.values, odd.values)
            others += [odd, odd.then(quarters, "So was the first quarter of every block.")]
    smoothest = min(others, key=lambda order: np.square(np.diff(order.values / np.abs(values).max(), 2)).sum())
    if smoothest is not written:
        yield smoothest._replace(values=smoothest.values + 0.0)


def _unpadded(stored: Layout) -> Iterator[Layout]:
    """The table with as many zeros at one end as at the other; with none, as a low-delay bank has; and reversed."""
    values, used = stored.values, np.flatnonzero(stored.values)
    leading, trailing = int(used[0]), len(values) - 1 - int(used[-1])
    for front, back in dict.fromkeys([(max(leading - trailing, 0), max(trailing - leading, 0)), (leading, trailing)]):
        if front or back:
            note = f"Padding was dropped: {front} leading zero(s) and {back} trailing zero(s)."
            yield stored.then(values[front : len(values) - back], note, rearranges=False)
    yield stored.then(np.trim_zeros(values)[::-1], "The table is last tap first, and was reversed, without end zeros.")


def _mirrored(stored: Layout, half: str) -> Iterator[Layout]:
    if half.endswith("taps"):  # Each branch is the other in reverse.
        even = stored.values if half == "even-taps" else stored.values[::-1]
        wholes, kind = [np.column_stack([even, even[::-1]]).ravel()], "a polyphase branch"
    else:
        outer = np.trim_zeros(stored.values, "b") if half == "outer-first" else np.trim_zeros(stored.values, "f")[::-1]
        odd = np.concatenate([outer, outer[-2::-1]])
        # A codec's N/2 + 1 values run from its leading zero to the centre tap.
        wholes, kind = [np.concatenate([outer, outer[::-1]]), odd if outer[0] else odd[1:-1]], "half of a prototype"
    for whole in wholes:
        yield stored.then(whole, f"The table is {kind}, {half}, and was mirrored to {len(whole)} taps.")


def _peaks_midway(values: Floats) -> bool:
    return bool(abs(values[len(values) // 2]) > np.abs(values).max() / 2)
