"""The values of points that were evaluated, so that a function in Python need not be called at one again.

There are two caches, because a seed must give one result wherever its runs execute. A `RunCache` is small, goes with
its run to any worker, and alone decides what is charged to the budget. The search's archive is a large `PointCache`,
which saves further calls for the runs in the search's own process.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field

from optim._support.types import Floats

ARCHIVE_BYTES = 128 * 2**20
# A `RunCache` is sent to a worker every 50 ms, and so has to be small.
RUN_CACHE_BYTES = 2**20
_BYTES_PER_ENTRY = 150  # What Python needs beside the numbers.
# At least one in this many points counts towards the budget, or a run that only revisits old ones would never end.
_ASKS_PER_CHARGE = 10


def key_of(x: Floats) -> bytes:
    return (x + 0.0).tobytes()  # The sum makes -0.0 into 0.0.


class PointCache:
    """The latest points' values, in at most `size` bytes. When it is full, the older half is forgotten."""

    def __init__(self, size: int) -> None:
        self._size, self._used = size, 0
        self._newer: dict[bytes, bytes] = {}
        self._older: dict[bytes, bytes] = {}

    def get(self, key: bytes) -> bytes | None:
        return self._newer.get(key) or self._older.get(key)

    def put(self, key: bytes, values: bytes) -> None:
        if 2 * self._used >= self._size:
            self._older, self._newer, self._used = self._newer, {}, 0
        self._newer[key] = values
        self._used += len(key) + len(values) + _BYTES_PER_ENTRY

    def add(self, others: Iterable["PointCache"]) -> None:
        for other in others:
            for key, values in (other._older | other._newer).items():
                self.put(key, values)


@dataclass
class RunCache:
    """One run's cache: the points of `earlier` rounds, which do not change while it runs, and its `own` points."""

    earlier: PointCache
    own: PointCache = field(default_factory=lambda: PointCache(RUN_CACHE_BYTES))
    credit: int = 0

    def get(self, key: bytes) -> bytes | None:
        return self.own.get(key) or self.earlier.get(key)

    def charge(self, known: bool) -> bool:
        """Whether a point counts towards the budget. Each that does earns `credit` for a few free, `known` ones."""
        due = not (known and self.credit)
        self.credit += _ASKS_PER_CHARGE * due - 1
        return due
