"""`Circuit`: wires, registers and memories on one clock, which the Verilog and the VHDL writer both print.

Every expression is computed at the width of its target, and would wrap there. Whoever builds a circuit sizes each
signal for its worst case.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

Kind = Literal["bit", "signed", "unsigned", "bus"]
Direction = Literal["in", "out"]


class Condition:
    """A bit, or a test that is made of others with ``&``, ``|`` and ``~``."""

    def __and__(self, other: "Condition") -> "Condition":
        return _gate("and", (self, other))

    def __or__(self, other: "Condition") -> "Condition":
        return _gate("or", (self, other))

    def __invert__(self) -> "Condition":
        return self.operand if isinstance(self, Not) else Not(self)


@dataclass(frozen=True)
class Signal(Condition):
    """A "bus" is a port of plain bits, which is read as signed."""

    name: str
    width: int = 1
    kind: Kind = "bit"

    def equals(self, value: int) -> Condition:
        return Equal(self, value)

    def plus(self, offset: int) -> "Sum":
        return Sum((Term(self),), offset)

    def shifted(self, shift: int) -> "Sum":
        return Sum((Term(self, shift),))


@dataclass(frozen=True)
class Not(Condition):
    operand: Condition


@dataclass(frozen=True)
class Equal(Condition):
    signal: Signal
    value: int


@dataclass(frozen=True)
class Gate(Condition):
    operator: str
    operands: tuple[Condition, ...]


ALWAYS: Condition = Gate("and", ())


def _gate(operator: str, conditions: Iterable[Condition]) -> Condition:
    """Gates of the same kind are merged, so an "and" drops `ALWAYS`."""
    operands: list[Condition] = []
    for item in conditions:
        operands += item.operands if isinstance(item, Gate) and item.operator == operator else [item]
    return operands[0] if len(operands) == 1 else Gate(operator, tuple(operands))


def any_of(conditions: Iterable[Condition]) -> Condition:
    return _gate("or", conditions)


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
    memory: Signal
    address: Signal


class Table(NamedTuple):
    """A read-only memory, with a value for every address."""

    address: Signal
    values: tuple[int, ...]


Operand = int | Condition | Sum | Times | Saturate | Joined | Read | Table
Choice = list[tuple[Condition, Operand]]  # The value of the first case that holds. The last holds `ALWAYS`.


def either(condition: Condition, then: Operand, otherwise: Operand) -> Choice:
    return [(condition, then), (ALWAYS, otherwise)]


class Statement(NamedTuple):
    """What drives a signal.

    Attributes:
        enable: For a register or a RAM, when it loads. None for a wire.
        reset: A register's value after a reset, which is synchronous.
        address: Where a RAM is written. It has a word like `target` for every address.
    """

    target: Signal
    cases: Choice
    enable: Condition | None = None
    reset: int | None = None
    address: Signal | None = None

    @property
    def value(self) -> Operand:
        """That of its last case, which is usually its only one."""
        return self.cases[-1][1]


def _signals_in(item: object) -> Iterator[Signal]:
    if isinstance(item, Signal):
        yield item
    elif isinstance(item, tuple | list | Condition):
        for part in vars(item).values() if isinstance(item, Condition) else item:
            yield from _signals_in(part)


class Circuit:
    """A module, as it is built. `resetting` holds while its registers are being reset."""

    def __init__(self, clock: str, reset: str, is_active_high: bool) -> None:
        self.ports: dict[Signal, Direction] = {}
        self._sections: dict[str, list[Statement]] = defaultdict(list)
        self._title, self._names = "", set[str]()
        self._copies: dict[tuple[Signal, Condition, int | None], Signal] = {}
        self.clock, self.reset = self.port("in", clock), self.port("in", reset)
        self.resetting = self.reset if is_active_high else ~self.reset

    # New signals

    def _new(self, name: str, width: int, kind: Kind) -> Signal:
        unique, number = name, 1
        while unique in self._names:
            number += 1
            unique = f"{name}_v{number}"
        self._names.add(unique)
        return Signal(unique, width, kind)

    def port(self, direction: Direction, name: str, width: int = 1, kind: Kind = "bit") -> Signal:
        signal = self._new(name, width, kind)
        self.ports[signal] = direction
        return signal

    def bit(self, name: str) -> Signal:
        return self._new(name, 1, "bit")

    def word(self, name: str, width: int) -> Signal:
        return self._new(name, width, "signed")

    def number(self, name: str, most: int) -> Signal:
        """An unsigned signal that can hold `most`."""
        return self._new(name, max(most.bit_length(), 1), "unsigned")

    # Their drivers, each of which returns its target

    def section(self, title: str) -> None:
        """What follows is printed under this comment."""
        self._title = title

    def _add(self, statement: Statement) -> Signal:
        self._sections[self._title].append(statement)
        return statement.target

    def wire(self, target: Signal, value: Operand | Choice) -> Signal:
        return self._add(Statement(target, _cases(value)))

    def register(
        self, target: Signal, value: Operand | Choice, enable: Condition = ALWAYS, reset: int | None = None
    ) -> Signal:
        return self._add(Statement(target, _cases(value), enable, reset))

    def ram(self, target: Signal, value: Signal, enable: Condition, address: Signal) -> Signal:
        return self._add(Statement(target, _cases(value), enable, address=address))

    def flag(self, name: str, condition: Condition) -> Signal:
        return self.wire(self.bit(name), condition)

    def saturated(self, name: str, signal: Signal, width: int) -> Signal:
        """A register of this width, which loads the nearest value to `signal`'s."""
        return self.register(self.word(name, width), Saturate(signal) if signal.width > width else signal)

    def counter(self, name: str, count: int, step: Condition, start: int = 0) -> Signal:
        """It counts from 0 to ``count - 1``, and round again."""
        value = self.number(name, count - 1)
        wrapped = either(value.equals(count - 1), 0, value.plus(1))
        return self.register(value, value.plus(1) if count == 1 << value.width else wrapped, step, start)

    def copy(self, name: str, signal: Signal, enable: Condition = ALWAYS, reset: int | None = None) -> Signal:
        """A register that loads `signal`. If there is one like it already, that is shared."""
        if (key := (signal, enable, reset)) not in self._copies:
            self._copies[key] = self.register(self._new(name, signal.width, signal.kind), *key)
        return self._copies[key]

    def delayed(self, signal: Signal, clocks: int) -> Signal:
        """`signal`, some clocks later. A delayed bit is cleared by the reset."""
        later, title = signal, self._title
        self.section("Delays: x_d2 is x, two clocks later.")
        for clock in range(1, clocks + 1):
            later = self.copy(f"{signal.name}_d{clock}", later, reset=0 if signal.kind == "bit" else None)
        self.section(title)
        return later

    # The finished circuit

    @cached_property
    def sections(self) -> dict[str, list[Statement]]:
        """The statements on which an output depends, under their titles."""
        made = {item.target: item for items in self._sections.values() for item in items}
        waiting, needed = list(self.ports), set[Signal]()
        while waiting:
            if (signal := waiting.pop()) not in needed and signal in made:
                needed.add(signal)
                waiting.extend(_signals_in(made[signal]))
        kept = {title: [item for item in items if item.target in needed] for title, items in self._sections.items()}
        return {title: items for title, items in kept.items() if items}

    @property
    def statements(self) -> list[Statement]:
        return [item for items in self.sections.values() for item in items]

    def on_each_clock(self, statements: list[Statement]) -> Iterator[list[tuple[Condition, list[Statement]]]]:
        """The registers and RAMs among these, as chains of "if" and "else". Those that load together share a chain."""
        groups: dict[tuple[Condition, bool], list[Statement]] = defaultdict(list)
        for item in statements:
            if item.enable is not None:
                groups[item.enable, item.reset is None].append(item)
        for (enable, _), loads in groups.items():
            resets = [item._replace(cases=_cases(item.reset)) for item in loads if item.reset is not None]
            yield [(self.resetting, resets), (enable, loads)] if resets else [(enable, loads)]


def _cases(value: Operand | Choice) -> Choice:
    return value if isinstance(value, list) else [(ALWAYS, value)]


class Stream(NamedTuple):
    """Words that are there while `valid` is high: a whole frame at once, or one word of it at a time.

    If there is a `ready`, they move only while that is high too.
    """

    valid: Signal
    words: tuple[Signal, ...]
    ready: Signal | None = None


class Core(NamedTuple):
    """A network's datapath, which never stalls.

    Attributes:
        interval: The fewest clocks from the start of one frame to that of the next.
        latency: Clocks from a frame's last input to its last output.
        started: Holds once it can take a frame, after a reset.
        startup: How many clocks that takes.
        units: Its multiply-accumulate units, if it has any.
    """

    output: Stream
    interval: int
    latency: int
    started: Condition = ALWAYS
    startup: int = 0
    units: int = 0
