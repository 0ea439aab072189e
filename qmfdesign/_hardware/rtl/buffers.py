"""The buffers around a datapath that never stalls, which give it back-pressure and interleaved audio channels.

A block is a frame of each audio channel. The datapath takes and gives a block one channel after another, and so do
the bands. Samples come with the channels in turn instead, so their buffer is filled and emptied in different orders.
"""

from typing import NamedTuple

from qmfdesign._hardware.rtl.circuit import Circuit, Condition, Core, Joined, Read, Signal, Stream, any_of, either


class Layout(NamedTuple):
    """A buffer holds `blocks` blocks, a power of two, each of `size` words for every audio channel."""

    size: int
    audio_channels: int
    blocks: int = 2


class Cursor:
    """A place in a buffer, which moves on `step`: through the channels first if they are `interleaved`.

    Attributes:
        counters: The "phase" in a frame and, if there are several, the audio "channel".
        done: High as it leaves a block.
    """

    def __init__(
        self, circuit: Circuit, name: str, layout: Layout, step: Condition, interleaved: bool = False, phase: int = 0
    ) -> None:
        counts = {"phase": layout.size} | ({"channel": layout.audio_channels} if layout.audio_channels > 1 else {})
        self.counters: dict[str, Signal] = {}
        for field in reversed(counts) if interleaved else counts:
            counter = circuit.counter(f"{name}_{field}", counts[field], step, phase if field == "phase" else 0)
            self.counters[field] = counter
            step &= counter.equals(counts[field] - 1)
        self.phase, self.done = self.counters["phase"], circuit.flag(f"{name}_done", step)
        parts = circuit.counter(f"{name}_block", layout.blocks, self.done), *(self.counters[field] for field in counts)
        address = circuit.number(f"{name}_address", 2 ** sum(part.width for part in parts) - 1)
        self.address = circuit.wire(address, Joined(parts))


def _tally(circuit: Circuit, name: str, layout: Layout, up: Signal, down: Signal) -> Signal:
    count = circuit.number(name, layout.blocks)
    return circuit.register(count, either(up, count.plus(1), count.plus(-1)), (up & ~down) | (down & ~up), 0)


class InputBuffer:
    """Collects blocks of the `offered` words, and hands them to the datapath as `frames`. Call `start` after that.

    Each audio channel's first frame begins with `zeros` that are not given. No word is taken unless it is `awake`.
    """

    TITLE = "The input buffer, which lets a frame of each audio channel arrive while the last is being worked on."

    def __init__(
        self, circuit: Circuit, layout: Layout, offered: Stream, holds_samples: bool, zeros: int, awake: Condition
    ) -> None:
        circuit.section(self.TITLE)
        self._circuit, self._size, (word,) = circuit, layout.size, offered.words
        self._reads, accepts = circuit.bit("feed"), circuit.bit("accepts")
        takes = circuit.flag("takes", offered.valid & accepts)
        writer = Cursor(circuit, "fill", layout, takes, holds_samples, zeros)
        self.reader = reader = Cursor(circuit, "feed", layout, self._reads)
        self._filled = _tally(circuit, "blocks_waiting", layout, writer.done, reader.done)
        assert offered.ready is not None
        circuit.wire(offered.ready, circuit.wire(accepts, ~self._filled.equals(layout.blocks) & awake))
        memory = circuit.ram(circuit.word("input_buffer", word.width), word, takes, writer.address)
        fed = circuit.register(circuit.word("buffered", word.width), Read(memory, reader.address))
        if zeros:
            fresh = circuit.bit("first_block")
            circuit.register(fresh, fresh & ~reader.done, reset=1)
            is_given = any_of(map(reader.phase.equals, range(zeros, layout.size)))
            blank = circuit.register(circuit.bit("blank"), fresh & ~is_given)
            fed = circuit.wire(circuit.word("fed", word.width), either(blank, 0, fed))
        self.frames = Stream(circuit.delayed(self._reads, 1), (fed,))

    def start(self, core: Core, allowed: Condition) -> None:
        """Frames begin no more often than the `core` can take them, and are read only while that is `allowed`."""
        circuit = self._circuit
        circuit.section(self.TITLE)
        if core.interval > self._size:
            rest, begins = circuit.number("rest", core.interval - 1), self.reader.phase.equals(0)
            counted = either(rest.equals(0), core.interval - 1, rest.plus(-1))
            circuit.register(rest, counted, ~rest.equals(0) | (self._reads & begins), 0)
            allowed &= ~begins | rest.equals(0)
        circuit.wire(self._reads, ~self._filled.equals(0) & allowed & core.started)


class OutputBuffer:
    """Keeps the `results` until the sink is `ready`. Room is booked for each block that the datapath has `started`.

    Attributes:
        offered: The registers that keep each word until it is taken.
        counters: That word's, as in a `Cursor`.
        is_last: Whether it ends a channel's frame.
        has_room: Whether another block may be started.
    """

    def __init__(
        self, circuit: Circuit, layout: Layout, results: Stream, started: Signal, ready: Signal, holds_samples: bool
    ) -> None:
        circuit.section("The output buffer, in which room is booked before a block is started.")
        valid, fetch, (word,) = circuit.bit("offered"), circuit.bit("fetch"), results.words
        writer = Cursor(circuit, "keep", layout, results.valid)
        reader = Cursor(circuit, "fetch", layout, fetch, holds_samples)
        filled = _tally(circuit, "blocks_finished", layout, writer.done, reader.done)
        self.has_room = ~_tally(circuit, "blocks_booked", layout, started, reader.done).equals(layout.blocks)
        memory = circuit.ram(circuit.word("output_buffer", word.width), word, results.valid, writer.address)
        circuit.wire(fetch, ~filled.equals(0) & (~valid | ready))
        circuit.register(valid, fetch | (valid & ~ready), reset=0)
        data = circuit.register(circuit.word("offered_word", word.width), Read(memory, reader.address), fetch)
        self.offered = Stream(valid, (data,))
        self.is_last = circuit.register(circuit.bit("offered_last"), reader.phase.equals(layout.size - 1), fetch)
        self.counters = {name: circuit.copy(f"offered_{name}", count, fetch) for name, count in reader.counters.items()}
