"""A `Circuit` in Verilog-2001. Every operand is written at its target's width, so that no tool has one to guess."""

import itertools
import textwrap
from collections import defaultdict

from qmfdesign._formats.write.notes import indented
from qmfdesign._hardware.rtl import circuit as rtl
from qmfdesign._hardware.rtl.circuit import ALWAYS, Circuit, Signal, Statement, Table

COMMENT, SUFFIX = "//", ".v"
_BIT = Signal("")  # The target of a condition.


def declared(signal: Signal) -> str:
    """The signal's type and name."""
    if signal.kind == "bit":
        return signal.name
    return f"{'signed ' if signal.kind == 'signed' else ''}[{signal.width - 1}:0] {signal.name}"


def _constant(value: int, target: Signal) -> str:
    return f"1'b{value}" if target.kind == "bit" else f"{'-' if value < 0 else ''}{target.width}'d{abs(value)}"


class _Printer:
    """Prints statements, and remembers which bits of each signal they read."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit = circuit
        self._read: dict[Signal, int] = defaultdict(int)

    def _bits(self, signal: Signal, low: int = 0, count: int | None = None) -> str:
        count = signal.width if count is None else count
        self._read[signal] |= (1 << count) - 1 << low
        if count == signal.width:
            return signal.name
        return f"{signal.name}[{low}]" if count == 1 else f"{signal.name}[{low + count - 1}:{low}]"

    def _term(self, term: rtl.Term, width: int) -> str:
        zeros, low, count = term.layout(width)
        parts = [self._bits(term.signal, low, count)] if count else []
        if (extension := width - zeros - count) and term.signal.kind == "unsigned":
            parts.insert(0, f"{extension}'b0")
        elif extension:
            sign = self._bits(term.signal, term.signal.width - 1, 1)
            parts.insert(0, sign if extension == 1 else f"{{{extension}{{{sign}}}}}")
        parts += [f"{zeros}'b0"] if zeros > 0 else []
        return f"{{{', '.join(parts)}}}" if len(parts) > 1 else parts[0]

    def _value(self, value: rtl.Operand, target: Signal) -> str:
        width = target.width
        match value:
            case int():
                return _constant(value, target)
            case Signal():
                return self._term(rtl.Term(value), width)
            case rtl.Not(operand):
                return f"!{self._nested(operand)}"
            case rtl.Equal(signal, number):
                return f"{self._bits(signal)} == {_constant(number, signal)}"
            case rtl.Gate(operator, operands):
                return (" && " if operator == "and" else " || ").join(map(self._nested, operands))
            case rtl.Sum(terms, offset):
                text = "".join(f" {'+' if term.sign > 0 else '-'} {self._term(term, width)}" for term in terms)
                text += f" {'+' if offset > 0 else '-'} {width}'d{abs(offset) % (1 << width)}" if offset else ""
                return text.removeprefix(" + ").strip()
            case rtl.Times(first, second):
                return f"{self._bits(first)} * {self._bits(second)}"
            case rtl.Saturate(signal):
                upper, sign = signal.width - width + 1, self._bits(signal, signal.width - 1, 1)
                fits = f"{self._bits(signal, width - 1, upper)} == {{{upper}{{{sign}}}}}"
                return f"{fits} ? {self._bits(signal, 0, width)} : {{{sign}, {{{width - 1}{{~{sign}}}}}}}"
            case rtl.Joined(fields):
                return f"{{{', '.join(map(self._bits, fields))}}}"
        assert isinstance(value, rtl.Read)
        return f"{value.memory.name}[{self._bits(value.address)}]"

    def _nested(self, condition: rtl.Condition) -> str:
        text = self._value(condition, _BIT)
        return text if isinstance(condition, Signal | rtl.Not) else f"({text})"

    def _assignment(self, item: Statement) -> list[str]:
        target, value = item.target, item.value
        if isinstance(value, Table):  # A case statement needs no initial block, and still maps to a block RAM.
            cases = [
                f"{_constant(address, value.address)}: {target.name} <= {target.width}'h{word:x};"
                for address, word in enumerate(value.values)
            ]
            return [f"case ({self._bits(value.address)})", *indented(cases), "endcase"]
        place = f"{target.name}[{self._bits(item.address)}]" if item.address else target.name
        opening = f"{place} <=" if item.enable else f"assign {place} ="
        chosen = "".join(f"{self._nested(when)} ? {self._value(then, target)} : " for when, then in item.cases[:-1])
        return [f"{opening} {chosen}{self._value(value, target)};"]

    def _branches(self, branches: list[tuple[rtl.Condition, list[Statement]]]) -> list[str]:
        lines: list[str] = []
        for when, statements in branches:
            loads = [line for item in statements for line in self._assignment(item)]
            if when == ALWAYS and not lines:
                return loads
            opening = "begin" if when == ALWAYS else f"if ({self._value(when, _BIT)}) begin"
            lines += [f"end else {opening}" if lines else opening, *indented(loads)]
        return [*lines, "end"]

    def section(self, title: str, statements: list[Statement]) -> list[str]:
        lines = ["", f"// {title}", *(self._assignment(item)[0] for item in statements if not item.enable)]
        if clocked := [line for chain in self._circuit.on_each_clock(statements) for line in self._branches(chain)]:
            lines += [f"always @(posedge {self._bits(self._circuit.clock)}) begin", *indented(clocked), "end"]
        return lines

    def unused(self, signals: list[Signal]) -> list[str]:
        """Linters accept unread bits if they go to a wire of this name."""
        parts = []
        for signal in signals:
            for is_read, run in itertools.groupby(range(signal.width), lambda bit: self._read[signal] >> bit & 1):  # noqa: B023
                if not is_read:
                    bits = list(run)
                    parts.append(self._bits(signal, bits[0], len(bits)))
        text = textwrap.wrap(f"wire unused = &{{1'b0, {', '.join(parts)}}};", 112, subsequent_indent="    ")
        return ["", "// The bits that scaling drops, named so that lint passes over them.", *text] if parts else []


def _declaration(item: Statement) -> str:
    words = f" [0:{2**item.address.width - 1}]" if item.address else ""
    return f"{'reg ' if item.enable else 'wire'} {declared(item.target)}{words};"


def module(name: str, circuit: Circuit) -> str:
    printer, inner = _Printer(circuit), [item for item in circuit.statements if item.target not in circuit.ports]
    body = [_declaration(item) for item in inner]
    body += [line for title, statements in circuit.sections.items() for line in printer.section(title, statements)]
    inputs = [port for port, direction in circuit.ports.items() if direction == "in"]
    body += printer.unused(inputs + [item.target for item in inner if not item.address])
    header = ",\n".join(f"    {direction + 'put':6} wire {declared(port)}" for port, direction in circuit.ports.items())
    return "\n".join([f"module {name} (", header, ");", *indented(body), "endmodule", ""])
