"""A sequencer, and the one ROM from which it reads what a pipeline does on each clock of a frame."""

from collections.abc import Mapping

from qmfdesign._hardware.rtl.circuit import ALWAYS, Choice, Circuit, Condition, Operand, Signal, Table


class Microcode:
    """Collects the fields of the control word. Call `finish` after the last.

    A field holds a value for some of the steps, and zero otherwise. Its `clock` says when: step s begins on clock s
    of its frame, and has its value `clock` later. The ROM holds each field that much further on, so none is delayed.
    Between frames the sequencer rests on the first word, which has only the fields of clock 1.
    """

    def __init__(self, circuit: Circuit, length: int) -> None:
        self._circuit, self._words = circuit, [0] * length
        self._fields: list[tuple[Signal, int]] = []
        self._width = 0

    def field(self, target: Signal, values: Mapping[int, int], clock: int) -> Signal:
        """Straight from the ROM, and so late in its clock."""
        for step, value in values.items():
            self._words[step + clock - 1] |= value % (1 << target.width) << self._width
        self._fields.append((target, self._width))
        self._width += target.width
        return target

    def flag(self, name: str, steps: list[int], clock: int) -> Condition:
        return self.field(self._circuit.number(name, 1), dict.fromkeys(steps, 1), clock).equals(1)

    def choice(self, name: str, values: Mapping[int, Operand], clock: int, idle: Operand | None = None) -> Choice:
        """The operand that each step names. The other steps get `idle`, or any of them."""
        first, *others = options = list(dict.fromkeys([*([] if idle is None else [idle]), *values.values()]))
        if not others:
            return [(ALWAYS, first)]
        numbers = {step: options.index(value) for step, value in values.items()}
        number = self._circuit.delayed(self.field(self._circuit.number(name, len(others)), numbers, clock - 1), 1)
        return [*((number.equals(index), option) for index, option in enumerate(others, 1)), (ALWAYS, first)]

    def finish(self, starts: Signal) -> Condition:
        """The sequencer runs from the first clock on which `starts` is high. Returns what holds on its last."""
        circuit, running = self._circuit, self._circuit.bit("running")
        step = circuit.counter("step", len(self._words), running)
        circuit.wire(running, starts | ~step.equals(0))
        control = circuit.number("control", 2**self._width - 1)
        spare = [0] * (2**step.width - len(self._words))
        circuit.register(control, Table(step, (*self._words, *spare)), reset=0)
        for target, low in self._fields:
            circuit.wire(target, control.shifted(-low))
        return step.equals(len(self._words) - 1)
