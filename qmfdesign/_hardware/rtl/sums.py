"""A network as the sums that multiply-accumulate units compute: the same bits, from fewer steps."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from qmfdesign._hardware.ranges import reach
from qmfdesign._hardware.structure import INPUT, Line, Network, Product
from qmfdesign._hardware.words import Range, sum_range

_SHORTEST_PART = 4  # Products. Adding up shorter parts of a sum would cost more steps than they save.


class Row(NamedTuple):
    """``(offset + the products) >> shift``, which lies within `bounds` before any saturation."""

    line: Line
    products: tuple[Product, ...]
    bounds: Range
    shift: int = 0
    offset: int = 0

    @property
    def is_recursive(self) -> bool:
        return any(product.line == self.line for product in self.products)

    @property
    def only_adds(self) -> bool:
        return all(abs(product.coefficient) <= 1 for product in self.products)


def _is_stored(row: Row, uses: list[Product], widest: int) -> bool:
    """If not, its products are summed where it is used, which an exact row allows."""
    if row.shift or row.offset or row.is_recursive:
        return True
    if row.only_adds and len(row.products) <= 1:
        return False
    if any(abs(use.coefficient) > 1 for use in uses):  # An unrounded product would widen the multiplier.
        return row.only_adds or row.bounds.bits <= widest
    return len(uses) > 1 or any(use.delay for use in uses)


def needed_rows(network: Network, audio_channels: int) -> list[Row]:
    """Each row follows those that it reads, and the outputs are last. They take a frame of each channel in turn."""
    worst, last = reach(network), network.stages[-1]
    network = network.interleaved(audio_channels)
    rows = [
        Row((stage.name, place), tuple(network.products(dots)), row.unlimited, stage.shift, stage.offset)
        for stage in network.stages
        for place, (dots, row) in enumerate(zip(stage.rows, worst[stage.name], strict=True))
    ]
    uses = defaultdict(list)
    for product in (product for row in rows for product in row.products):
        uses[product.line].append(product)
    widest = max([network.input_bits + 1, *(row.bounds.bits for row in rows[: -network.outputs] if row.shift)])
    kept: list[Row] = []
    unstored: dict[Line, tuple[Product, ...]] = {}
    for row in rows:
        products = tuple(
            inner._replace(coefficient=inner.coefficient * coefficient, delay=inner.delay + delay)
            for coefficient, source, place, delay in row.products
            for inner in unstored.get((source, place), [Product(1, source, place, 0)])
        )
        merged = row._replace(products=products)
        if row.line[0] == last.name or _is_stored(merged, uses[row.line], widest):
            kept.append(merged._replace(products=products or (Product(0, INPUT, 0, 0),)))
        else:
            unstored[row.line] = products
    return kept


def split_rows(rows: list[Row], units: int, bounds: dict[Line, Range]) -> Iterator[Row]:
    """A row that is longer than one unit's share of the work is summed in parts, so that several units can help."""
    share = sum(len(row.products) for row in rows) / units
    for row in rows:
        count = min(math.ceil(len(row.products) / share), len(row.products) // _SHORTEST_PART)
        if count > 1 and not row.is_recursive:
            lines = [(f"{row.line[0]} part {part}", row.line[1]) for part in range(count)]
            for part, line in enumerate(lines):
                products = row.products[part::count]
                yield Row(line, products, sum_range((p.coefficient, bounds[p.line]) for p in products))
            yield row._replace(products=tuple(Product(1, *line, 0) for line in lines))
        else:
            yield row
