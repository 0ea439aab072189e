"""A `Circuit` in VHDL-93."""

from collections.abc import Iterable, Iterator

from qmfdesign._formats.write.notes import indented
from qmfdesign._hardware.rtl import circuit as rtl
from qmfdesign._hardware.rtl.circuit import ALWAYS, Circuit, Signal, Statement, Table

COMMENT, SUFFIX = "--", ".vhd"

LIBRARIES = """\
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
"""

_FUNCTIONS = """\
function to_logic(condition : boolean) return std_logic is
begin
    if condition then
        return '1';
    end if;
    return '0';
end function;

-- Clamps a value whose upper bits are not all copies of its sign.
function saturate(value : signed; width : positive) return signed is
    variable clamped : signed(width - 1 downto 0);
begin
    clamped := value(width - 1 downto 0);
    if resize(clamped, value'length) /= value then
        clamped := (others => not value(value'high));
        clamped(width - 1) := value(value'high);
    end if;
    return clamped;
end function;
"""

_TYPES = {"signed": "signed", "unsigned": "unsigned", "bus": "std_logic_vector"}
_INTEGER_BITS = 31  # VHDL's integers need hold no more.


def type_of(signal: Signal) -> str:
    return "std_logic" if signal.kind == "bit" else f"{_TYPES[signal.kind]}({signal.width - 1} downto 0)"


def zero(signal: Signal) -> str:
    return "'0'" if signal.kind == "bit" else "(others => '0')"


def _constant(value: int, target: Signal) -> str:
    if target.kind == "bit":
        return f"'{value}'"
    if abs(value).bit_length() < min(target.width + (target.kind == "unsigned"), _INTEGER_BITS):
        return f"to_{target.kind}({value}, {target.width})"
    return f'{target.kind}\'("{value % (1 << target.width):0{target.width}b}")'


def _term(term: rtl.Term, target: Signal) -> str:
    signal, (zeros, low, count) = term.signal, term.layout(target.width)
    if not count:
        return _constant(0, target)
    text = signal.name if count == signal.width else f"{signal.name}({low + count - 1} downto {low})"
    kind = signal.kind
    if kind == "bus":
        text, kind = f"signed({text})", "signed"
    if count < target.width:
        text = f"resize({text}, {target.width})"
    if zeros:
        text = f"shift_left({text}, {zeros})"
    return text if kind == target.kind else f"{_TYPES[target.kind]}({text})"


def _condition(condition: rtl.Condition, nested: bool = False) -> str:
    """As a boolean."""
    match condition:
        case Signal(name):
            return f"{name} = '1'"
        case rtl.Equal(signal, value):
            return f"{signal.name} = {value}"
        case rtl.Not(Signal(name)):
            return f"{name} = '0'"
        case rtl.Not(rtl.Equal(signal, value)):
            return f"{signal.name} /= {value}"
        case rtl.Not(operand):
            return f"not ({_condition(operand)})"
    assert isinstance(condition, rtl.Gate)
    text = f" {condition.operator} ".join(_condition(item, nested=True) for item in condition.operands)
    return f"({text})" if nested else text


def _value(value: rtl.Operand, target: Signal) -> str:
    match value:
        case int():
            return _constant(value, target) if value else zero(target)
        case Signal():
            return value.name if target.kind == "bit" else _term(rtl.Term(value), target)
        case rtl.Sum(terms, offset):
            text = "".join(f" {'+' if term.sign > 0 else '-'} {_term(term, target)}" for term in terms)
            size = abs(offset) if target.kind == "unsigned" else _constant(abs(offset), target)
            return (text + (f" {'+' if offset > 0 else '-'} {size}" if offset else "")).removeprefix(" + ").strip()
        case rtl.Times(first, second):
            return f"{first.name} * {second.name}"
        case rtl.Saturate(signal):
            return f"saturate({signal.name}, {target.width})"
        case rtl.Joined(fields):
            return " & ".join(field.name for field in fields)
        case rtl.Read(memory, address):
            return f"{memory.name}(to_integer({address.name}))"
        case Table(address, _):
            return f"{target.name}_rom(to_integer({address.name}))"
    return f"to_logic({_condition(value)})"


def _branches(cases: list[tuple[rtl.Condition, list[str]]]) -> list[str]:
    """The lines of the first case whose condition holds."""
    if cases[0][0] == ALWAYS:
        return cases[0][1]
    lines: list[str] = []
    for when, then in cases:
        opening = "else" if when == ALWAYS else f"{'elsif' if lines else 'if'} {_condition(when)} then"
        lines += [opening, *indented(then)]
    return [*lines, "end if;"]


def _assignments(statements: Iterable[Statement]) -> Iterator[str]:
    for target, cases, enable, _, address in statements:
        place = f"{target.name}(to_integer({address.name}))" if address else target.name
        if enable:
            yield from _branches([(when, [f"{place} <= {_value(then, target)};"]) for when, then in cases])
        else:
            chosen = "".join(f"{_value(then, target)} when {_condition(when)} else " for when, then in cases[:-1])
            yield f"{place} <= {chosen}{_value(cases[-1][1], target)};"


def _section(circuit: Circuit, title: str, statements: list[Statement]) -> list[str]:
    lines, clocked = [f"-- {title}", *_assignments(item for item in statements if not item.enable)], []
    for chain in circuit.on_each_clock(statements):
        clocked += _branches([(when, list(_assignments(loads))) for when, loads in chain])
    if clocked:
        edge = [f"if rising_edge({circuit.clock.name}) then", *indented(clocked), "end if;"]
        lines += [f"process ({circuit.clock.name})", "begin", *indented(edge), "end process;"]
    return [*lines, ""]


def _declaration(item: Statement) -> list[str]:
    """Initial values only keep a simulator from warning of unknown bits before the first reset."""
    name, word = item.target.name, type_of(item.target)
    if item.address:
        array = f"type {name}_array is array (0 to {2**item.address.width - 1}) of {word};"
        return [array, f"signal {name} : {name}_array := (others => (others => '0'));"]
    lines = [f"signal {name} : {word} := {zero(item.target)};"]
    if isinstance(item.value, Table):
        words = [_constant(value, item.target) for value in item.value.values]
        array = f"type {name}_array is array (0 to {len(words) - 1}) of {word};"
        lines += [array, f"constant {name}_rom : {name}_array := (", *indented(",\n".join(words).splitlines()), ");"]
    return lines


def module(name: str, circuit: Circuit) -> str:
    ports = circuit.ports
    inner = [item for item in circuit.statements if item.target not in ports]
    declarations = [*_FUNCTIONS.split("\n"), *(line for item in inner for line in _declaration(item))]
    body = [line for title, statements in circuit.sections.items() for line in _section(circuit, title, statements)]
    longest = max(len(port.name) for port in ports)
    header = ";\n".join(f"        {port.name:{longest}} : {way:3} {type_of(port)}" for port, way in ports.items())
    entity = [LIBRARIES, f"entity {name} is", "    port (", header, "    );", "end entity;", ""]
    architecture = [f"architecture rtl of {name} is", *indented(declarations), "begin", *indented(body[:-1])]
    return "\n".join([*entity, *architecture, "end architecture;", ""])
