"""What a circuit is made of, counted before any synthesis tool has seen it."""

from qmfdesign._core.text import counted, listed
from qmfdesign._hardware.rtl.circuit import Circuit, Sum, Table, Times


def flip_flops(circuit: Circuit) -> int:
    return sum(item.target.width for item in circuit.statements if item.enable and not item.address)


def cost(circuit: Circuit) -> str:
    """Its multipliers, adders, flip-flops and memories, in words. The adders leave out counters and rounding."""
    items, parts = circuit.statements, []
    if products := [item.value for item in items if isinstance(item.value, Times)]:
        first, second = (max(factor.width for factor in factors) for factors in zip(*products, strict=True))
        multipliers = f"{len(products)} multipliers of up to" if len(products) > 1 else "1 multiplier of"
        parts.append(f"{multipliers} {first} x {second} bits")
    adders = sum(len(value.terms) - 1 for item in items for _, value in item.cases if isinstance(value, Sum))
    parts += [counted(adders, "adder"), f"{flip_flops(circuit):,} flip-flops"]
    ram = sum(item.target.width << item.address.width for item in items if item.address)
    rom = sum(item.target.width * len(item.value.values) for item in items if isinstance(item.value, Table))
    return listed(parts + [f"{bits:,} bits of {kind}" for kind, bits in (("RAM", ram), ("ROM", rom)) if bits])
