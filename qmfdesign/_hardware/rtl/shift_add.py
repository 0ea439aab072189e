"""A network as shifts and adders, with no multiplier, which takes a word on every clock.

Each word feeds a multiplier block, which makes all its products with shared adders. Products along a delay line are
summed in transposed form, by a chain of registers. Words that pass in turn along one signal share one block.
Pipelined, every adder has a register behind it; otherwise only each stage has.
"""

from collections import defaultdict
from collections.abc import Iterable

from qmfdesign._hardware.graph import fundamentals, least_depth, odd_part
from qmfdesign._hardware.ranges import reach
from qmfdesign._hardware.rtl.circuit import Circuit, Core, Signal, Stream, any_of
from qmfdesign._hardware.rtl.timeline import Timeline, Value, total
from qmfdesign._hardware.sharing import bank_graph
from qmfdesign._hardware.structure import INPUT, Network, Product, Stage
from qmfdesign._hardware.words import Range, sum_range, word_range


def _gain(network: Network) -> Product | None:
    """The first row's product, if the last stage does no more than multiply each word of another by one constant."""
    rows = [list(network.products(row)) for row in network.stages[-1].rows]
    if rows[0] and all(row == [rows[0][0]._replace(row=place, delay=0)] for place, row in enumerate(rows)):
        return rows[0][0]
    return None


def _least_depth(constants: Iterable[int]) -> int:
    return max(map(least_depth, fundamentals(constants)), default=0)


def least_block_depth(network: Network) -> int:
    """The lowest `max_depth` that can be met. A gain correction is as shallow as it can be, whatever that limit."""
    stages = network.stages[:-1] if _gain(network) else network.stages
    return _least_depth(value for stage in stages for value in stage.coefficients())


class ShiftAdd:
    """Builds one network's datapath in `circuit`. `max_depth` limits the adders in series in a multiplier block."""

    def __init__(
        self, circuit: Circuit, network: Network, audio_channels: int, pipelined: bool, max_depth: int | None
    ) -> None:
        self._circuit, self._pipelined, self._max_depth = circuit, pipelined, max_depth
        self._reach = reach(network)
        self._network = network if audio_channels == 1 else network.interleaved(audio_channels)
        self._size = self._interval = network.size
        # Each stage's words are in one of these: side by side, or in turn on one signal.
        self._words: dict[str, list[Value]] = {}
        self._serial: dict[str, Value] = {}
        self._phases: dict[int, Signal] = {}

    def build(self, given: Stream, first_phase: int, serial_output: bool) -> Core:
        """After a reset, the first of a serial input's words has place `first_phase` in its frame."""
        circuit, (*stages, last) = self._circuit, self._network.stages
        self._given, self._first_phase = given, first_phase
        circuit.section("The input.")
        self._receive()
        for stage in stages:
            circuit.section(f"{stage.remark}.")
            words = self._stage(stage, registered=not stage.shared)
            if stage.shared:
                self._serial[stage.name] = self._time.in_turn(f"{stage.name}_turn", words, registered=True)
            else:
                self._words[stage.name] = words
        circuit.section(f"{last.remark}, and saturation.")
        output, latency = self._serial_output(last) if serial_output else self._frame_output(last)
        return Core(output, self._interval, latency)

    # The input

    def _receive(self) -> None:
        circuit, (valid, ports, _), bounds = self._circuit, self._given, word_range(self._network.input_bits)
        if len(ports) > 1:
            self._time = Timeline(circuit, self._size, valid)
            self._words[INPUT] = [self._time.at(Value(port, bounds, 0, 0), self._pipelined) for port in ports]
            return
        start = circuit.flag("frame", valid & self._phase(0).equals(self._size - 1))
        self._time = Timeline(circuit, self._size, start)
        self._serial[INPUT] = Value(circuit.copy("x", ports[0]), bounds, 2 - self._size, 2 - self._size, serial=True)
        if not self._network.history[INPUT]:  # There is no chain to collect the words, so this is done first.
            self._side_by_side(INPUT)
            del self._serial[INPUT]

    def _side_by_side(self, source: str) -> list[Value]:
        if source not in self._words:
            taken = {0: self._serial[source]}
            self._words[source] = [self._chain(f"{source}_{row}", source, row, taken) for row in range(self._size)]
        return self._words[source]

    def _phase(self, clocks: int) -> Signal:
        """The place in its frame of the input that arrived some clocks ago."""
        if clocks not in self._phases:
            valid = self._circuit.delayed(self._given.valid, clocks)
            self._phases[clocks] = self._circuit.counter(f"phase{clocks}", self._size, valid, self._first_phase)
        return self._phases[clocks]

    def _input_tick(self, row: int, clock: int) -> Signal:
        """Inputs may come with gaps, so all but the last of a frame have ticks of their own."""
        clocks = clock + self._size - 1 - row
        if row == self._size - 1:
            return self._time.tick(clocks)
        arrived = self._circuit.delayed(self._given.valid, clocks - 1) & self._phase(clocks - 1).equals(row)
        return self._circuit.register(self._circuit.bit(f"run{row}"), arrived, reset=0)

    # Products

    def _block(self, value: Value, constants: Iterable[int], shallowest: bool = False) -> dict[int, Value]:
        """`value` times each constant."""
        constants, depth = sorted(set(constants)), self._max_depth
        if shallowest:
            depth = _least_depth(constants)
        elif depth is None and self._pipelined:  # Depth costs registers here; one level to spare saves most adders.
            depth = _least_depth(constants) + 1
        made, name = {1: value._replace(shift=0, sign=1)}, f"{value.signal.name}_by"
        for odd, first, first_shift, sign, second, second_shift, drop in bank_graph(constants, depth).nodes:
            operands = made[first].times(1, first_shift), made[second].times(sign, second_shift)
            bounds = sum_range([(odd << drop, value.bounds)])
            product = self._time.add(f"{name}{odd << drop}", operands, self._pipelined, bounds=bounds)
            made[odd] = self._word(f"{name}{odd}", product, drop, sum_range([(odd, value.bounds)]))
        parts = {constant: odd_part(constant) for constant in constants}
        return {
            constant: made[odd].times(value.sign * (1 if constant > 0 else -1), value.shift + shift)
            for constant, (odd, shift) in parts.items()
        }

    def _chain(self, name: str, source: str, row: int, products: dict[int, Value]) -> Value:
        """The sum of one word's products, each after its delay in frames, as a transposed filter."""
        values, clock = self._time.together(list(products.values()))
        aligned, serial = dict(zip(products, values, strict=True)), values[0].serial
        clock += row * serial
        tick = self._input_tick(row, clock) if serial and source == INPUT else self._time.tick(clock)
        held: list[Value] = []
        for delay in reversed(range(max(aligned) + 1)):
            operands = [*held, aligned[delay]] if delay in aligned else held
            expression, bounds, shift, sign = total(operands, positive=not delay)
            signal = self._circuit.register(self._circuit.word(f"{name}_z{delay}", bounds.bits), expression, tick, 0)
            held = [Value(signal, bounds, max(clock + 1, 0), clock + self._size, False, shift, sign)]
        return held[0]

    def _parts(self, stage: Stage) -> list[list[Value]]:
        """For each row, the chains and the lone products that it adds up."""
        # What each row takes from each word: a coefficient for each delay. A lone product delays the word instead.
        uses: dict[tuple[int, str, int], dict[int, int]] = defaultdict(dict)
        for index, row in enumerate(stage.rows):
            for coefficient, source, place, delay in self._network.products(row):
                uses[index, source, place][delay] = coefficient
        operands = {}
        constants: dict[Value, list[int]] = defaultdict(list)
        for (index, source, place), taps in uses.items():
            if source in self._serial:
                operand = self._serial[source]
            else:
                operand = self._time.earlier(self._words[source][place], min(taps) if len(taps) == 1 else 0)
            operands[index, source, place] = operand
            constants[operand] += taps.values()
        blocks = {operand: self._block(operand, wanted) for operand, wanted in constants.items()}
        parts: list[list[Value]] = [[] for _ in stage.rows]
        for (index, source, place), taps in uses.items():
            operand = operands[index, source, place]
            products = {delay: blocks[operand][tap] for delay, tap in taps.items()}
            if operand.serial or len(taps) > 1:
                parts[index].append(self._chain(f"{stage.name}{index}_of{place}", source, place, products))
            else:
                parts[index] += products.values()
        return parts

    # Sums

    def _word(self, name: str, value: Value, shift: int, bounds: Range) -> Value:
        """A positive `value` over ``2**shift``, as a signal of its own."""
        if shift == value.shift and bounds.bits == value.signal.width:
            return value._replace(bounds=bounds, shift=0)
        signal = self._circuit.wire(self._circuit.word(name, bounds.bits), value.signal.shifted(value.shift - shift))
        return value._replace(signal=signal, bounds=bounds, shift=0)

    def _sum(self, name: str, stage: Stage, parts: list[Value], bounds: Range, registered: bool) -> Value:
        """A row's word, before any saturation."""
        if not parts:
            return Value(self._circuit.wire(self._circuit.word(name, 1), 0), Range(0, 0), 0, self._size)
        while self._pipelined and len(parts) > 2:
            first, second, *parts = sorted(parts, key=lambda part: part.ready)
            parts.append(self._time.add(f"{name}_part{len(parts)}", [first, second], registered=True))
        value = parts[0]
        if len(parts) > 1 or stage.offset or value.sign < 0:
            unscaled = Range(bounds.least << stage.shift, (bounds.most + 1 << stage.shift) - 1)
            value = self._time.add(f"{name}_sum", parts, registered or self._pipelined, stage.offset, unscaled)
        return self._word(name, value, stage.shift, bounds)

    def _stage(self, stage: Stage, registered: bool) -> list[Value]:
        bounds = [row.unlimited for row in self._reach[stage.name]]
        if stage.is_recursive:
            return [self._recursion(stage, bounds[0])]
        rows = enumerate(self._parts(stage))
        return [self._sum(f"{stage.name}_{row}", stage, parts, bounds[row], registered) for row, parts in rows]

    def _recursion(self, stage: Stage, bounds: Range) -> Value:
        """Words with equal coefficients are added first, to share a block. The loop sets the frames' interval."""
        products = list(self._network.products(stage.rows[0]))
        clock = max(self._side_by_side(p.source)[p.row].ready for p in products if p.source != stage.name)
        frames = max((p.delay for p in products if p.source == stage.name), default=0)
        line = [self._circuit.word(f"{stage.name}_past{frame + 1}", bounds.bits) for frame in range(frames)]

        def operand(product: Product) -> Value:
            if product.source == stage.name:
                return Value(line[product.delay - 1], bounds, clock, clock)
            return self._time.earlier(self._words[product.source][product.row], product.delay)

        groups = defaultdict(list)
        for product in products:
            groups[abs(product.coefficient)].append(operand(product).times(1 if product.coefficient > 0 else -1))
        parts = []
        for size, group in groups.items():
            common = group[0] if len(group) == 1 else self._time.add(f"{stage.name}_common", group, self._pipelined)
            parts.append(self._block(common, [size], shallowest=True)[size])
        word = self._sum(f"{stage.name}_0", stage, parts, bounds, registered=True)
        for past, newer in zip(line, [word.signal, *line], strict=False):
            self._circuit.register(past, newer, self._time.tick(word.ready), 0)
        self._interval = max(self._interval, word.ready + 1 - clock)
        return word

    # The output

    def _frame_output(self, stage: Stage) -> tuple[Stream, int]:
        words, clock = self._time.together(self._stage(stage, registered=False))
        bits = self._network.output_bits
        results = [self._circuit.saturated(f"result{row}", word.signal, bits) for row, word in enumerate(words)]
        return Stream(self._time.tick(clock + 1), tuple(results)), clock + 1

    def _serial_output(self, stage: Stage) -> tuple[Stream, int]:
        """The words share their saturation and, if the stage is only a gain, its multiplier block too."""
        if gain := _gain(self._network):
            word = self._time.in_turn(f"{gain.source}_turn", self._side_by_side(gain.source), self._pipelined)
            ranges = [row.unlimited for row in self._reach[stage.name]]
            bounds = Range(min(least for least, _ in ranges), max(most for _, most in ranges))
            product = self._block(word, [gain.coefficient], shallowest=True)[gain.coefficient]
            word = self._sum("scaled", stage, [product], bounds, registered=False)
        else:
            word = self._time.in_turn("scaled", self._stage(stage, registered=False), registered=True)
        result = self._circuit.saturated("result", word.signal, self._network.output_bits)
        ticks = any_of(self._time.tick(word.ready + row) for row in range(self._size))
        valid = self._circuit.register(self._circuit.bit("result_valid"), ticks, reset=0)
        return Stream(valid, (result,)), word.ready + self._size
