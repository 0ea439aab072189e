"""`Circuit`: wires, registers and memories on one clock, which the Verilog and the VHDL writer both print.

Every expression is computed at the width of its target, and would wrap there. Whoever builds a circuit sizes each
signal for its worst case.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple


class Signal(NamedTuple):
    """A "bus" is a port of plain bits, which is read as signed."""

    name: str
    width: int = 1
    kind: Literal["bit", "signed", "unsigned", "bus"] = "bit"


class Not(NamedTuple):
    operand: "Condition"


class Gate(NamedTuple):
    operator: Literal["and", "or"]
    operands: tuple["Condition", ...]


class Equal(NamedTuple):
    signal: Signal
    value: int


Condition = Signal | Not | Gate | Equal


def all_of(*operands: Condition | None) -> Condition:
    """None stands for a condition that always holds."""
    given = tuple(operand for operand in operands if operand is not None)
    return given[0] if len(given) == 1 else Gate("and", given)


def any_of(*operands: Condition) -> Condition:
    return operands[0] if len(operands) == 1 else Gate("or", operands)


class Term(NamedTuple):
    """``sign * floor(signal * 2**shift)``: a negative shift drops low bits."""

    signal: Signal
    shift: int = 0
    sign: int = 1

    def layout(self, width: int) -> tuple[int, int, int]:
        """Within `width` bits: the zeros below the signal, its lowest bit that is used, and how many are."""
        zeros, low = min(max(self.shift, 0), width), min(max(-self.shift, 0), self.signal.width - 1)
        return zeros, low, min(self.signal.width - low, width - zeros)


class Sum(NamedTuple):
    terms: tuple[Term, ...]
    offset: int = 0


def plus(signal: Signal, offset: int) -> Sum:
    return Sum((Term(signal),), offset)


def shifted(signal: Signal, shift: int) -> Sum:
    return Sum((Term(signal, shift),))


class Times(NamedTuple):
    """The product of two signed words. Its target is as wide as both together."""

    first: Signal
    second: Signal


class Saturate(NamedTuple):
    signal: Signal


class Joined(NamedTuple):
    """Unsigned fields side by side, the highest first."""

    fields: tuple[Signal, ...]


class Read(NamedTuple):
    memory: str
    address: Signal


Operand = int | Condition | Sum | Times | Saturate | Joined | Read


class Choice(NamedTuple):
    """The value of the first case that holds, or else the default."""

    cases: tuple[tuple[Condition, Operand], ...]
    default: Operand


def either(condition: Condition, then: Operand, otherwise: Operand) -> Choice:
    return Choice(((condition, then),), otherwise)


class Table(NamedTuple):
    """A read-only memory, with a value for every address."""

    address: Signal
    values: tuple[int, ...]


class Wire(NamedTuple):
    target: Signal
    value: Operand | Choice


class Register(NamedTuple):
    """It loads `value` while `enable` holds, or always. If it has a `reset` value, the reset is synchronous."""

    target: Signal
    value: Operand | Choice | Table
    enable: Condition | None = None
    reset: int | None = None


class Memory(NamedTuple):
    """A RAM with a word like `target` for every address, and its one write port."""

    target: Signal
    enable: Condition
    address: Signal
    value: Signal


Statement = Wire | Register | Memory


class Group(NamedTuple):
    """Statements that load on the same condition. Either all of them have `resets`, or none has."""

    enable: Condition | None
    resets: list[tuple[Signal, int]]
    statements: list[Register | Memory]


def clocked_groups(statements: list[Statement]) -> list[Group]:
    groups: dict[tuple[str, bool], Group] = {}
    for item in statements:
        if not isinstance(item, Wire):
            reset = item.reset if isinstance(item, Register) else None
            group = groups.setdefault((repr(item.enable), reset is None), Group(item.enable, [], []))
            group.statements.append(item)
            if reset is not None:
                group.resets.append((item.target, reset))
    return list(groups.values())


def names_in(item: object) -> Iterator[str]:
    """Every signal and memory that an expression or a statement mentions."""
    if isinstance(item, Signal):
        yield item.name
    elif isinstance(item, Read):
        yield from (item.memory, item.address.name)
    elif isinstance(item, tuple):
        for part in item:
            yield from names_in(part)


@dataclass
class Circuit:
    """A module, as it is built. `reset` holds while the registers are being reset."""

    clock: Signal
    reset: Condition
    ports: list[tuple[Literal["in", "out"], Signal]] = field(default_factory=list)
    _sections: dict[str, list[Statement]] = field(default_factory=dict)
    _title: str = ""
    _names: set[str] = field(default_factory=set)
    _delayed: dict[Signal, Signal] = field(default_factory=dict)

    def section(self, title: str) -> None:
        """What follows is printed under this comment."""
        self._title = title

    def port(self, direction: Literal["in", "out"], signal: Signal) -> Signal:
        self.ports.append((direction, signal))
        self._names.add(signal.name)
        return signal

    def _new(self, name: str, width: int, kind: Literal["bit", "signed", "unsigned"]) -> Signal:
        unique, number = name, 1
        while unique in self._names:
            number += 1
            unique = f"{name}_v{number}"
        self._names.add(unique)
        return Signal(unique, width, kind)

    def bit(self, name: str) -> Signal:
        return self._new(name, 1, "bit")

    def word(self, name: str, width: int) -> Signal:
        return self._new(name, width, "signed")

    def number(self, name: str, most: int) -> Signal:
        """An unsigned signal that can hold `most`."""
        return self._new(name, max(most.bit_length(), 1), "unsigned")

    def add(self, statement: Statement, section: str | None = None) -> Signal:
        self._sections.setdefault(section or self._title, []).append(statement)
        return statement.target

    def flag(self, name: str, condition: Condition) -> Signal:
        return self.add(Wire(self.bit(name), condition))

    def counter(self, name: str, count: int, step: Condition, start: int = 0) -> Signal:
        """It counts from 0 to ``count - 1``, and round again."""
        value = self.number(name, count - 1)
        wrapped = either(Equal(value, count - 1), 0, plus(value, 1))
        return self.add(Register(value, plus(value, 1) if count == 1 << value.width else wrapped, step, start))

    def delayed(self, signal: Signal, clocks: int) -> Signal:
        """`signal`, some clocks later. A delayed bit is cleared by the reset."""
        source = signal
        for clock in range(1, clocks + 1):
            if source not in self._delayed:
                later = self._new(
                    f"{signal.name}_d{clock}", signal.width, "signed" if signal.kind == "bus" else signal.kind
                )
                register = Register(later, source, reset=0 if signal.kind == "bit" else None)
                self._delayed[source] = self.add(register, "Delays: x_d2 is x, two clocks later.")
            source = self._delayed[source]
        return source

    def sections(self) -> dict[str, list[Statement]]:
        """The statements on which an output depends, under their titles."""
        made = {statement.target.name: statement for statements in self._sections.values() for statement in statements}
        waiting, needed = [port.name for direction, port in self.ports if direction == "out"], set[str]()
        while waiting:
            if (name := waiting.pop()) not in needed and name in made:
                needed.add(name)
                waiting.extend(names_in(made[name]))
        kept = {
            title: [item for item in items if item.target.name in needed] for title, items in self._sections.items()
        }
        return {title: statements for title, statements in kept.items() if statements}


class Stream(NamedTuple):
    """Words that are there while `valid` is high: a whole frame at once, or one word of it at a time."""

    valid: Signal
    words: tuple[Signal, ...]


class Core(NamedTuple):
    """A network's datapath, which never stalls.

    Attributes:
        interval: The fewest clocks from the start of one frame to that of the next.
        latency: Clocks from a frame's last input to its last output.
        starting: High while it can take no frame, after a reset.
        startup: For how many clocks that is.
        units: Its multiply-accumulate units, if it has any.
    """

    output: Stream
    interval: int
    latency: int
    starting: Signal | None = None
    startup: int = 0
    units: int = 0
