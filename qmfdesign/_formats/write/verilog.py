"""A `Circuit` in Verilog-2001. Every operand is written at its target's width, so that no tool has one to guess."""

import itertools
import textwrap
from collections import defaultdict

from qmfdesign._hardware.rtl import circuit as rtl
from qmfdesign._hardware.rtl.circuit import Circuit, Memory, Register, Signal, Table, Wire

COMMENT, SUFFIX = "//", ".v"


def declared(signal: Signal) -> str:
    """The signal's type and name."""
    if signal.kind == "bit":
        return signal.name
    return f"{'signed ' if signal.kind == 'signed' else ''}[{signal.width - 1}:0] {signal.name}"


def indented(lines: list[str]) -> list[str]:
    return [line and f"    {line}" for line in lines]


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

    def _condition(self, condition: rtl.Condition, nested: bool = False) -> str:
        match condition:
            case Signal():
                return self._bits(condition)
            case rtl.Not(rtl.Not(operand)):
                return self._condition(operand, nested)
            case rtl.Not(operand):
                return f"!{self._condition(operand, nested=True)}"
            case rtl.Equal(signal, value):
                text = f"{self._bits(signal)} == {_constant(value, signal)}"
            case rtl.Gate(operator, operands):
                text = (" && " if operator == "and" else " || ").join(self._condition(item, True) for item in operands)
        return f"({text})" if nested else text

    def _value(self, value: rtl.Operand | rtl.Choice, target: Signal) -> str:
        width = target.width
        match value:
            case int():
                return _constant(value, target)
            case Signal() if target.kind != "bit":
                return self._term(rtl.Term(value), width)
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
            case rtl.Read(memory, address):
                return f"{memory}[{self._bits(address)}]"
            case rtl.Choice(cases, default):
                chosen = (f"{self._condition(when, True)} ? {self._value(then, target)} : " for when, then in cases)
                return "".join(chosen) + self._value(default, target)
        return self._condition(value)

    def _assignment(self, item: Wire | Register | Memory) -> list[str]:
        target, value = item.target, item.value
        if isinstance(value, Table):  # A case statement needs no initial block, and still maps to a block RAM.
            cases = [
                f"{_constant(address, value.address)}: {target.name} <= {target.width}'h{word:x};"
                for address, word in enumerate(value.values)
            ]
            return [f"case ({self._bits(value.address)})", *indented(cases), "endcase"]
        if isinstance(item, Memory):
            return [f"{target.name}[{self._bits(item.address)}] <= {self._value(value, target)};"]
        opening = f"assign {target.name} =" if isinstance(item, Wire) else f"{target.name} <="
        return [f"{opening} {self._value(value, target)};"]

    def _group(self, group: rtl.Group) -> list[str]:
        loads = [line for item in group.statements for line in self._assignment(item)]
        if group.enable is None and not group.resets:
            return loads
        opening = "begin" if group.enable is None else f"if ({self._condition(group.enable)}) begin"
        if not group.resets:
            return [opening, *indented(loads), "end"]
        resets = [f"{target.name} <= {_constant(value, target)};" for target, value in group.resets]
        reset = f"if ({self._condition(self._circuit.reset)}) begin"
        return [reset, *indented(resets), f"end else {opening}", *indented(loads), "end"]

    def section(self, title: str, statements: list[rtl.Statement]) -> list[str]:
        lines = ["", f"// {title}", *(self._assignment(item)[0] for item in statements if isinstance(item, Wire))]
        if clocked := [line for group in rtl.clocked_groups(statements) for line in self._group(group)]:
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


def _declaration(item: rtl.Statement) -> str:
    if isinstance(item, Memory):
        return f"reg  {declared(item.target)} [0:{2**item.address.width - 1}];"
    return f"{'wire' if isinstance(item, Wire) else 'reg '} {declared(item.target)};"


def module(name: str, circuit: Circuit) -> str:
    printer, sections, ports = _Printer(circuit), circuit.sections(), {port for _, port in circuit.ports}
    inner = [item for statements in sections.values() for item in statements if item.target not in ports]
    body = [_declaration(item) for item in inner]
    body += [line for title, statements in sections.items() for line in printer.section(title, statements)]
    inputs = [port for direction, port in circuit.ports if direction == "in"]
    body += printer.unused(inputs + [item.target for item in inner if not isinstance(item, Memory)])
    header = ",\n".join(f"    {direction + 'put':6} wire {declared(port)}" for direction, port in circuit.ports)
    return "\n".join([f"module {name} (", header, ");", *indented(body), "endmodule", ""])
