"""A network as the steps of a few units that work in lockstep, and the memories that hold its delay lines.

A unit adds one product in each step, and sums one row at a time. It writes to a memory of its own, and reads from
any. The inputs, which arrive one in each of the first steps, are dealt out to further memories.

Addresses count from a base that falls by one with each frame. So a word that is stored at address a is found at
a + d after d frames, and nothing is ever moved.
"""

import itertools
import math
from collections import Counter, defaultdict
from typing import NamedTuple

from qmfdesign._hardware.rtl.sums import Row, split_rows
from qmfdesign._hardware.structure import INPUT, Line, Network, Product
from qmfdesign._hardware.words import word_range

_LOOKAHEAD = 48  # How many of the waiting rows a free unit chooses from.

# A memory and a number: one that is read at several addresses in one step is built that many times.
Port = tuple[str, int]


class Step(NamedTuple):
    """One unit adds one of a row's products, whose word it takes from `port`."""

    row: Row
    product: Product
    port: Port
    starts: bool
    ends: bool


def memory_of(unit: int) -> str:
    return f"lines{unit}"


class Program:
    """A list schedule, in which a word is read no sooner than `wait` steps after the step that ends its row.

    Attributes:
        bounds: Of the words of every line.
        multipliers: How many of the units multiply. The others come after them, and only add.
        steps: For each unit, the steps in which it works, by their number.
        length: The number of steps.
        outputs: The lines that are not stored, but delivered in this order.
        memories: The memory that holds each of the other lines.
        addresses: Where in that its newest word is.
        sizes: The words in each memory.
    """

    def __init__(self, network: Network, rows: list[Row], units: int, wait: int) -> None:
        inputs = [(INPUT, place) for place in range(network.size)]
        self.bounds = dict.fromkeys(inputs, word_range(network.input_bits)) | {row.line: row.bounds for row in rows}
        self.outputs = [row.line for row in rows[-network.outputs :]]
        rows = list(split_rows(rows, units, self.bounds))
        self.bounds |= {row.line: row.bounds for row in rows}
        self._oldest: Counter[Line] = Counter()
        for product in (product for row in rows for product in row.products):
            self._oldest[product.line] = max(self._oldest[product.line], product.delay)
        additions = sum(len(row.products) for row in rows if self._suits_adder(row))
        self.multipliers = max(units - units * additions // sum(len(row.products) for row in rows), 1)
        self._copies = math.ceil(self.multipliers / network.size)

        self.memories = {line: f"inputs{line[1] % self.multipliers}" for line in inputs}
        self.steps: list[dict[int, Step]] = [{} for _ in range(units)]
        self._readable = {line: line[1] + 1 for line in inputs}
        self._previous = dict(zip(self.outputs[1:], self.outputs, strict=False))
        self._wait = wait
        self.length = self._schedule(rows)

        self.addresses: dict[Line, int] = {}
        self.sizes: Counter[str] = Counter()
        for line in self.outputs:
            del self.memories[line]
        for line, memory in self.memories.items():
            self.addresses[line] = self.sizes[memory]
            self.sizes[memory] += self._oldest[line] + 1

    def _suits_adder(self, row: Row) -> bool:
        """Delay lines are read by every multiplier at once, so they are spread over the multipliers' memories."""
        return row.only_adds and not self._oldest[row.line]

    def _schedule(self, waiting: list[Row]) -> int:
        """Returns the number of steps. Units in mid-row have first choice of the ports, and then the adders."""
        unfinished: dict[int, tuple[Row, list[Product]]] = {}
        for now in itertools.count():
            if not waiting and not unfinished:
                break
            reads: dict[str, list[tuple[Line, int]]] = defaultdict(list)
            for unit in [*unfinished, *(unit for unit in reversed(range(len(self.steps))) if unit not in unfinished)]:
                if unit in unfinished:
                    if self._advance(unit, now, *unfinished[unit], reads) and not unfinished[unit][1]:
                        del unfinished[unit]
                    continue
                for index, row in enumerate(waiting[:_LOOKAHEAD]):
                    left = list(row.products)
                    if self._may_start(unit, now, row) and self._advance(unit, now, row, left, reads):
                        del waiting[index]
                        if left:
                            unfinished[unit] = row, left
                        break
        return now

    def _may_start(self, unit: int, now: int, row: Row) -> bool:
        """A row starts only if its words will be ready before it ends. Outputs start in order, lest they deadlock."""
        if unit >= self.multipliers and not self._suits_adder(row):
            return False
        if row.line in self._previous and self._previous[row.line] not in self.memories:
            return False
        others = (product for product in row.products if product.line != row.line)
        return all(self._ready(product) < now + len(row.products) for product in others)

    def _ready(self, product: Product) -> float:
        """The first step that can read this product's word. An older word only needs its memory to be known."""
        if product.delay and product.line in self.memories:
            return 0
        return self._readable.get(product.line, math.inf)

    def _advance(
        self, unit: int, now: int, row: Row, left: list[Product], reads: dict[str, list[tuple[Line, int]]]
    ) -> bool:
        """Takes one of the products that are `left`, if its word is ready and a port is free or reads it already."""
        starts, ends = len(left) == len(row.products), len(left) == 1
        previous = self._previous.get(row.line)
        if ends and previous and self._readable.get(previous, math.inf) >= now + self._wait:
            return False  # Outputs end in order, and one at a time.
        for product in left:
            word = product.line, product.delay
            if word[0] != row.line and self._ready(product) > now:
                continue
            memory = self.memories.get(word[0], memory_of(unit))
            if word not in reads[memory] and len(reads[memory]) < self._copies:
                reads[memory].append(word)
            if word in reads[memory]:
                left.remove(product)
                self.steps[unit][now] = Step(row, product, (memory, reads[memory].index(word)), starts, ends)
                self.memories[row.line] = memory_of(unit)
                if ends:
                    self._readable[row.line] = now + self._wait
                return True
        return False
