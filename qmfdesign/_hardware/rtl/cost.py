"""What a circuit is made of, counted before any synthesis tool has seen it."""

from typing import NamedTuple

from qmfdesign._core.text import counted
from qmfdesign._hardware.rtl.circuit import Choice, Circuit, Memory, Register, Statement, Sum, Table, Times, Wire


class Cost(NamedTuple):
    """`adders` leaves out counters and rounding. Each of the `multipliers` is the width of its two operands."""

    adders: int
    multipliers: tuple[tuple[int, int], ...]
    register_bits: int
    ram_bits: int
    rom_bits: int

    def __str__(self) -> str:
        parts = [counted(self.adders, "adder"), f"{self.register_bits:,} flip-flops"]
        if self.multipliers:
            first, second = map(max, zip(*self.multipliers, strict=True))
            count = len(self.multipliers)
            parts.insert(0, f"{count} multipliers of up to" if count > 1 else "1 multiplier of")
            parts[0] += f" {first} x {second} bits"
        parts += [f"{bits:,} bits of {kind}" for kind, bits in (("RAM", self.ram_bits), ("ROM", self.rom_bits)) if bits]
        return f"{', '.join(parts[:-1])} and {parts[-1]}"


def _adders(item: Statement) -> int:
    values = (
        [*(then for _, then in item.value.cases), item.value.default]
        if isinstance(item.value, Choice)
        else [item.value]
    )
    return sum(len(value.terms) - 1 for value in values if isinstance(value, Sum))


def cost(circuit: Circuit) -> Cost:
    items = [item for statements in circuit.sections().values() for item in statements]
    values = [(item.target.width, item.value) for item in items if isinstance(item, Wire | Register)]
    return Cost(
        adders=sum(map(_adders, items)),
        multipliers=tuple((value.first.width, value.second.width) for _, value in values if isinstance(value, Times)),
        register_bits=sum(item.target.width for item in items if isinstance(item, Register)),
        ram_bits=sum(item.target.width << item.address.width for item in items if isinstance(item, Memory)),
        rom_bits=sum(width * len(value.values) for width, value in values if isinstance(value, Table)),
    )
