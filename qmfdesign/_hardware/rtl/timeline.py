"""The timing of a shift-and-add datapath: on which clocks of a frame each value can be used.

Clock 0 is the one on which a frame's last input arrives. A tick is a bit that is high on one clock of each frame.
Frames are at least M clocks apart, so a register that loads on a tick keeps its value for M clocks.
"""

from collections.abc import Sequence
from typing import NamedTuple

from qmfdesign._hardware.rtl.circuit import ALWAYS, Circuit, Condition, Signal, Sum, Term, either
from qmfdesign._hardware.words import Range, sum_range


class Value(NamedTuple):
    """``sign * (signal << shift)``, from clock `ready` to clock `until`.

    Attributes:
        bounds: The range of `signal` itself.
        serial: Whether the signal carries M words in turn. The clocks are then the first word's.
    """

    signal: Signal
    bounds: Range
    ready: int
    until: int
    serial: bool = False
    shift: int = 0
    sign: int = 1

    def times(self, sign: int, shift: int = 0) -> "Value":
        return self._replace(sign=self.sign * sign, shift=self.shift + shift)


def total(operands: Sequence[Value], offset: int = 0, *, positive: bool = False) -> tuple[Sum, Range, int, int]:
    """A sum as ``sign * (expression << shift)``: the expression, its range, the shift and the sign.

    Low zeros are left out of the adder. Unless it must be `positive`, so is a minus that every operand has.
    """
    shift = min([operand.shift for operand in operands] + ([(offset & -offset).bit_length() - 1] if offset else []))
    sign = 1 if positive or any(operand.sign > 0 for operand in operands) else -1
    moved = sorted((operand.times(sign, -shift) for operand in operands), key=lambda operand: -operand.sign)
    offset = sign * offset >> shift
    bounds = sum_range([(operand.sign << operand.shift, operand.bounds) for operand in moved], offset)
    terms = tuple(Term(operand.signal, operand.shift, operand.sign) for operand in moved)
    return Sum(terms, offset), bounds, shift, sign


class Timeline:
    """Makes the registers that bring values together. `start` is the tick of clock 0."""

    def __init__(self, circuit: Circuit, size: int, start: Signal) -> None:
        self._circuit, self._size, self._start = circuit, size, start

    def tick(self, clock: int) -> Signal:
        return self._circuit.delayed(self._start, clock)

    def _enable(self, value: Value, clock: int) -> Condition:
        return ALWAYS if value.serial else self.tick(clock)

    def _loaded(self, value: Value, signal: Signal, clock: int) -> Value:
        """`value`, now in a register that loads on this clock."""
        return value._replace(signal=signal, ready=clock + 1, until=clock + (1 if value.serial else self._size))

    def at(self, value: Value, clock: int) -> Value:
        """`value`, kept until this clock."""
        while value.until < clock:
            signal, last = value.signal, value.until
            name = f"{signal.name.partition('_at')[0]}_at{last + self._size * value.serial}"
            value = self._loaded(value, self._circuit.copy(name, signal, self._enable(value, last)), last)
        return value

    def together(self, values: Sequence[Value]) -> tuple[list[Value], int]:
        """The values on the first clock that they are all ready, and that clock."""
        clock = max(value.ready for value in values)
        return [self.at(value, clock) for value in values], clock

    def earlier(self, value: Value, frames: int) -> Value:
        """What `value` was some frames ago."""
        signal = value.signal
        for frame in range(1, frames + 1):
            signal = self._circuit.copy(f"{value.signal.name}_z{frame}", signal, self.tick(value.until), 0)
        return value._replace(signal=signal)

    def add(
        self, name: str, operands: Sequence[Value], registered: bool, offset: int = 0, bounds: Range | None = None
    ) -> Value:
        """The sum of the operands, on a wire or in a register. If its `bounds` are given, its sign is positive."""
        operands, clock = self.together(operands)
        expression, loose, shift, sign = total(operands, offset, positive=bounds is not None)
        bounds = loose if bounds is None else Range(bounds.least >> shift, bounds.most >> shift)
        signal, serial = self._circuit.word(name, bounds.bits), operands[0].serial
        value = Value(signal, bounds, clock, min(operand.until for operand in operands), serial, shift, sign)
        if not registered:
            self._circuit.wire(signal, expression)
            return value
        self._circuit.register(signal, expression, self._enable(value, clock))
        return self._loaded(value, signal, clock)

    def in_turn(self, name: str, words: Sequence[Value], registered: bool) -> Value:
        """A frame's words on one signal, one after another. More than two always go through a shift register."""
        bounds = Range(min(word.bounds.least for word in words), max(word.bounds.most for word in words))
        signal = self._circuit.word(name, bounds.bits)
        if len(words) == 2:
            clock = max(words[0].ready, words[1].ready - 1)
            choice = either(self.tick(clock), self.at(words[0], clock).signal, self.at(words[1], clock + 1).signal)
            (self._circuit.register if registered else self._circuit.wire)(signal, choice)
            return Value(signal, bounds, clock + registered, clock + registered, serial=True)
        words, clock = self.together(words)
        queue = [signal, *(self._circuit.word(f"{name}_next{row}", bounds.bits) for row in range(1, len(words)))]
        for place, word, behind in zip(queue, words, queue[1:], strict=False):
            self._circuit.register(place, either(self.tick(clock), word.signal, behind))
        self._circuit.register(queue[-1], words[-1].signal)
        return Value(signal, bounds, clock + 1, clock + 1, serial=True)
