"""A network on time-multiplexed multiply-accumulate units, written so that RAM and DSP blocks are inferred.

The program starts with a frame's first word, and the others must follow on the next clocks. Its steps follow each
other down a pipeline, whose clocks are counted from the one on which `step` holds a step's number.
"""

import math

from qmfdesign._hardware.rtl.circuit import ALWAYS, Circuit, Condition, Core, Read, Signal, Stream, Sum, Term, Times
from qmfdesign._hardware.rtl.microcode import Microcode
from qmfdesign._hardware.rtl.program import Port, Program, Step, memory_of
from qmfdesign._hardware.rtl.sums import needed_rows
from qmfdesign._hardware.structure import INPUT, Line, Network
from qmfdesign._hardware.words import Range

_MOST_UNITS = 16
_SHORT_PROGRAM = 64  # Steps. Below this the waits dominate, so fewer units can be faster.
# The clocks on which the address, and then the operands, are in their registers. A block RAM is slow to deliver,
# so its word gets a second register before the multiplier.
_ADDRESSED, _FETCHED = 2, 4
# Wider operands are cut up, so that each product fits one DSP block of 18 x 25 bits and has its own register.
_DSP_PORTS = 18, 25


def _cuts(bits: int, most: int) -> list[int]:
    """Where each piece of a signed word begins. All but the top one are unsigned, and so spend a bit on a sign."""
    return list(range(0, max(bits - 1, 1), most - 1))


def _sum_bits(steps: dict[int, Step]) -> int:
    """The width of a unit's accumulator. Partial sums may wrap, as long as every finished one fits."""
    return max(step.row.bounds.bits + step.row.shift for step in steps.values())


class MultiplyAccumulate:
    """One network's datapath, which takes a frame of each audio channel in turn.

    It has the fewest units that need at most `clocks` clocks for each sample or, failing that, the fastest number.
    """

    def __init__(self, network: Network, audio_channels: int, clocks: float) -> None:
        self._network, rows = network, needed_rows(network, audio_channels)
        bits = {row.line: row.bounds.bits for row in rows}
        multiplied = [product for row in rows for product in row.products if abs(product.coefficient) > 1]
        self._word_bits = max((bits.get(p.line, network.input_bits) for p in multiplied), default=2)
        coefficients = [1, *(product.coefficient for product in multiplied)]
        self._coefficient_bits = Range(min(coefficients), max(coefficients)).bits
        self._ports = min(_DSP_PORTS, _DSP_PORTS[::-1], key=self._multipliers)
        # A tree sums the pieces of a product, and a word that bypasses the multiplier.
        self._levels = self._multipliers(self._ports).bit_length()
        # The clocks on which the product, a row's sum, and then its scaled result are in their registers.
        self._multiplied = _FETCHED + 1 + self._levels
        self._summed, self._finished = self._multiplied + 1, self._multiplied + 2
        programs: list[Program] = []
        least = sum(len(row.products) for row in rows) / max(clocks * network.size, _SHORT_PROGRAM)
        for units in range(min(max(math.ceil(least), 1), _MOST_UNITS), _MOST_UNITS + 1):
            programs.append(Program(network, rows, units, wait=self._finished + 1 - _ADDRESSED))
            if self._interval(programs[-1]) / network.size <= clocks:
                break
        self._program = min(programs, key=self._interval)
        self._rams: dict[Port, Signal] = {}
        self._fetched: dict[Port, Signal] = {}

    def _multipliers(self, ports: tuple[int, int]) -> int:
        """How many a unit needs, if the word and the coefficient go to ports of these widths."""
        return len(_cuts(self._word_bits, ports[0])) * len(_cuts(self._coefficient_bits, ports[1]))

    def _interval(self, program: Program) -> int:
        """The words of microcode, whose last holds the last step's fields for the clock of its sum."""
        return program.length + self._summed - 1

    def build(self, circuit: Circuit, given: Stream) -> Core:
        program, interval = self._program, self._interval(self._program)
        self._circuit, self._code = circuit, Microcode(circuit, interval)
        self._base, self._clearing = circuit.number("base", max(program.sizes.values()) - 1), circuit.bit("clearing")
        circuit.section("The word that each memory delivers.")
        self._fetch()
        circuit.section("The inputs' delay lines.")
        self._store_inputs(given)
        results: dict[int, Signal] = {}
        for unit, steps in enumerate(program.steps):
            if steps:
                circuit.section(f"Unit {unit}: its product, its sum, that sum at its own scale, and its delay lines.")
                result = self._accumulate(f"u{unit}_", steps, self._product(unit, steps))
                ends = {now: step.row.line for now, step in steps.items() if step.ends}
                self._store(memory_of(unit), ends, self._summed, result)
                results |= {now: result for now, line in ends.items() if line in program.outputs}
        circuit.section("Saturation.")
        output = self._output(results)
        circuit.section("The sequencer. The delay lines' base moves with each frame, and after a reset it clears them.")
        ending = circuit.register(circuit.bit("ending"), self._code.finish(given.valid), reset=0)
        circuit.register(self._clearing, self._clearing & ~self._base.equals(1), reset=1)
        circuit.register(self._base, self._base.plus(-1), self._clearing | ending, 0)
        latency = max(results) + self._finished + 2 - self._network.size
        units = sum(map(bool, program.steps[: program.multipliers]))
        return Core(output, interval, latency, ~self._clearing, 1 << self._base.width, units)

    # The memories

    def _address(self, name: str, memory: str, places: dict[int, int], clock: int) -> Signal:
        """Where in the memory each step's place is, in a register on this clock."""
        circuit, most = self._circuit, self._program.sizes[memory] - 1
        place = self._code.field(circuit.number(f"{name}_place", most), places, clock - 1)
        return circuit.register(circuit.number(f"{name}_address", most), Sum((Term(self._base), Term(place))))

    def _fetch(self) -> None:
        circuit, program = self._circuit, self._program
        places: dict[Port, dict[int, int]] = {}
        for now, step in (item for steps in program.steps for item in steps.items()):
            places.setdefault(step.port, {})[now] = program.addresses[step.product.line] + step.product.delay
        for (memory, copy), read in sorted(places.items()):
            name = f"{memory}_copy{copy}" if copy else memory
            bits = max(program.bounds[line].bits for line, home in program.memories.items() if home == memory)
            ram = self._rams[memory, copy] = circuit.word(name, bits)
            address = self._address(f"{name}_read", memory, read, _ADDRESSED)
            self._fetched[memory, copy] = circuit.register(circuit.word(f"{name}_word", bits), Read(ram, address))

    def _store(self, memory: str, lines: dict[int, Line], clock: int, word: Signal, gate: Condition = ALWAYS) -> None:
        """Keeps those of the steps' lines that belong in this memory. `word` has them after this clock."""
        circuit, program = self._circuit, self._program
        places = {now: program.addresses[line] for now, line in lines.items() if program.memories.get(line) == memory}
        if copies := [ram for (home, _), ram in self._rams.items() if home == memory]:
            writes = self._code.flag(f"{memory}_writes", list(places), clock) & gate
            enable = circuit.register(circuit.bit(f"{memory}_enable"), self._clearing | writes)
            address = self._address(f"{memory}_write", memory, places, clock + 1)
            for ram in copies:
                circuit.ram(ram, word, enable, address)

    def _store_inputs(self, given: Stream) -> None:
        circuit, lines = self._circuit, {place: (INPUT, place) for place in range(self._network.size)}
        arrived = circuit.word("arrived", self._network.input_bits)
        word = circuit.register(arrived, [(self._clearing, 0), (ALWAYS, circuit.delayed(given.words[0], 1))])
        for memory in dict.fromkeys(self._program.memories[line] for line in lines.values()):
            self._store(memory, lines, 1, word, circuit.delayed(given.valid, 1))

    # A unit

    def _operand(self, name: str, steps: dict[int, Step], most_bits: int) -> Signal:
        words = {now: self._fetched[step.port] for now, step in steps.items()}
        target = self._circuit.word(name, min(max(word.width for word in words.values()), most_bits))
        return self._circuit.register(target, self._code.choice(f"{name}_port", words, _FETCHED - 1))

    def _pieces(self, signal: Signal, most: int) -> list[Term]:
        circuit, (*lows, top) = self._circuit, _cuts(signal.width, most)
        pieces = []
        for low in lows:
            bits = circuit.wire(circuit.number(f"{signal.name}_bits{low}", 2 ** (most - 1) - 1), signal.shifted(-low))
            pieces.append(Term(circuit.wire(circuit.word(f"{signal.name}_from{low}", most), bits), low))
        if lows:
            signal = circuit.wire(circuit.word(f"{signal.name}_from{top}", signal.width - top), signal.shifted(-top))
        return [*pieces, Term(signal, top)]

    def _multiply(self, prefix: str, steps: dict[int, Step]) -> list[Term]:
        """The pieces of each of these steps' products, and zeros in other steps."""
        circuit, (word_port, coefficient_port) = self._circuit, self._ports
        coefficients = {now: step.product.coefficient for now, step in steps.items()}
        target = circuit.word(f"{prefix}coefficient", self._coefficient_bits)
        factor = circuit.delayed(self._code.field(target, coefficients, _FETCHED - 1), 1)
        factors = self._pieces(factor, coefficient_port)
        parts: list[Term] = []
        for first in self._pieces(self._operand(f"{prefix}operand", steps, self._word_bits), word_port):
            for second in factors:
                part = circuit.word(f"{prefix}part{len(parts)}", first.signal.width + second.signal.width)
                circuit.register(part, Times(first.signal, second.signal))
                parts.append(Term(part, first.shift + second.shift))
        return parts

    def _bypass(self, prefix: str, steps: dict[int, Step], sum_bits: int) -> Term:
        """The word that each of these steps adds or subtracts, and zero in other steps."""
        word, signs = self._operand(f"{prefix}addend", steps, sum_bits), {}
        for now, step in steps.items():
            if step.product.coefficient:
                signs[now] = Sum((Term(word, sign=step.product.coefficient),))
        signed = self._code.choice(f"{prefix}sign", signs, _FETCHED, idle=0)
        return Term(self._circuit.register(self._circuit.word(f"{prefix}signed", word.width + 1), signed))

    def _product(self, unit: int, steps: dict[int, Step]) -> Signal:
        """A word that is only added bypasses the multiplier if it is too wide for it, or if the unit has none."""
        prefix, bounds, sum_bits = f"u{unit}_", self._program.bounds, _sum_bits(steps)
        port_bits = 0 if all(step.row.only_adds for step in steps.values()) else self._word_bits
        added = {now: step for now, step in steps.items() if bounds[step.product.line].bits > port_bits}
        parts = []
        if multiplied := {now: step for now, step in steps.items() if now not in added}:
            parts += self._multiply(prefix, multiplied)
        if added:
            parts.append(self._bypass(prefix, added, sum_bits))
        width = min(max(part.signal.width + part.shift for part in parts), sum_bits)
        for _ in range(self._levels):
            pairs = [Sum(tuple(parts[start : start + 2])) for start in range(0, len(parts), 2)]
            parts = [Term(self._circuit.register(self._circuit.word(f"{prefix}product", width), p)) for p in pairs]
        return parts[0].signal

    def _accumulate(self, prefix: str, steps: dict[int, Step], product: Signal) -> Signal:
        """Returns each finished row's result, which is zero while the memories are being cleared."""
        circuit, total = self._circuit, self._circuit.word(f"{prefix}total", _sum_bits(steps))
        offsets = {now: step.row.offset for now, step in steps.items() if step.starts}
        so_far = self._code.choice(f"{prefix}start", offsets, self._multiplied, idle=total)
        before = circuit.wire(circuit.word(f"{prefix}so_far", total.width), so_far)
        circuit.register(total, Sum((Term(before), Term(product))))
        results = {now: total.shifted(-step.row.shift) for now, step in steps.items() if step.ends}
        cases = self._code.choice(f"{prefix}scale", results, self._summed)
        scaled = circuit.word(f"{prefix}scaled", max(step.row.bounds.bits for step in steps.values()))
        return circuit.register(scaled, [(self._clearing, 0), *cases])

    def _output(self, results: dict[int, Signal]) -> Stream:
        circuit = self._circuit
        chosen = circuit.word("unlimited", max(self._program.bounds[line].bits for line in self._program.outputs))
        circuit.wire(chosen, self._code.choice("emitter", results, self._finished))
        word = circuit.saturated("result", chosen, self._network.output_bits)
        emits = circuit.flag("emitting", self._code.flag("emits", list(results), self._summed))
        return Stream(circuit.delayed(emits, 2), (word,))
