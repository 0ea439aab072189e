"""The buffers around a datapath that never stalls, which give it back-pressure and interleaved audio channels.

A block is a frame of each audio channel. The datapath takes and gives a block one channel after another, and so do
the bands. Samples come with the channels in turn instead, so their buffer is filled and emptied in different orders.
"""

from typing import NamedTuple

from qmfdesign._hardware.rtl.circuit import (
    Circuit,
    Condition,
    Core,
    Equal,
    Joined,
    Memory,
    Not,
    Read,
    Register,
    Signal,
    Stream,
    Wire,
    all_of,
    any_of,
    either,
    plus,
)


class Layout(NamedTuple):
    """A buffer holds `blocks` blocks, a power of two, each of `size` words for every audio channel."""

    size: int
    audio_channels: int
    blocks: int


class Cursor(NamedTuple):
    """A place in a buffer. `channel` is None if there is only one, and `done` is high as it leaves a block."""

    address: Signal
    phase: Signal
    channel: Signal | None
    done: Signal


def cursor(
    circuit: Circuit, name: str, layout: Layout, step: Signal, interleaved: bool, first_phase: int = 0
) -> Cursor:
    """It moves on `step`: through the channels first if they are `interleaved`, and otherwise through each frame."""
    counts = [
        ("phase", layout.size, first_phase),
        *([("channel", layout.audio_channels, 0)] if layout.audio_channels > 1 else []),
    ]
    fields: dict[str, Signal] = {}
    ends: list[Condition] = []
    for field, count, start in reversed(counts) if interleaved else counts:
        fields[field] = circuit.counter(f"{name}_{field}", count, all_of(step, *ends), start)
        ends.append(Equal(fields[field], count - 1))
    done = circuit.flag(f"{name}_done", all_of(step, *ends))
    parts = (circuit.counter(f"{name}_block", layout.blocks, done), *(fields[field] for field, _, _ in counts))
    address = circuit.number(f"{name}_address", 2 ** sum(part.width for part in parts) - 1)
    circuit.add(Wire(address, Joined(parts)))
    return Cursor(address, fields["phase"], fields.get("channel"), done)


def tally(circuit: Circuit, count: Signal, up: Signal, down: Signal) -> None:
    changes = any_of(all_of(up, Not(down)), all_of(down, Not(up)))
    circuit.add(Register(count, either(up, plus(count, 1), plus(count, -1)), changes, 0))


class InputBuffer:
    """Collects blocks, and hands them to the datapath as `frames`. Call `start` once the datapath is built.

    Attributes:
        has_room: Whether it can take a word. It depends on registers alone.
        reader: The place that is being read.
    """

    def __init__(
        self, circuit: Circuit, layout: Layout, takes: Signal, word: Signal, holds_samples: bool, zeros: int
    ) -> None:
        """Each audio channel's first frame begins with `zeros` that are not given."""
        self._circuit = circuit
        self._reads, self._filled = circuit.bit("feed"), circuit.number("blocks_waiting", layout.blocks)
        writer = cursor(circuit, "fill", layout, takes, holds_samples, zeros)
        self.reader = cursor(circuit, "feed", layout, self._reads, interleaved=False)
        tally(circuit, self._filled, writer.done, self.reader.done)
        self.has_room = Not(Equal(self._filled, layout.blocks))
        memory = circuit.add(Memory(circuit.word("input_buffer", word.width), takes, writer.address, word))
        fed = circuit.add(Register(circuit.word("buffered", word.width), Read(memory.name, self.reader.address)))
        if zeros:
            fresh = circuit.bit("first_block")
            circuit.add(Register(fresh, all_of(fresh, Not(self.reader.done)), reset=1))
            is_given = any_of(*(Equal(self.reader.phase, place) for place in range(zeros, layout.size)))
            blank = circuit.add(Register(circuit.bit("blank"), all_of(fresh, Not(is_given))))
            fed = circuit.add(Wire(circuit.word("fed", word.width), either(blank, 0, fed)))
        self.frames = Stream(circuit.delayed(self._reads, 1), (fed,))
        self._size = layout.size

    def start(self, core: Core, allowed: Condition | None) -> None:
        """Frames begin no more often than the `core` can take them, and are read only while that is `allowed`."""
        circuit, interval, rested = self._circuit, core.interval, None
        if interval > self._size:
            rest, begins = circuit.number("rest", interval - 1), Equal(self.reader.phase, 0)
            counted = either(Equal(rest, 0), interval - 1, plus(rest, -1))
            circuit.add(Register(rest, counted, any_of(Not(Equal(rest, 0)), all_of(self._reads, begins)), 0))
            rested = any_of(Not(begins), Equal(rest, 0))
        circuit.add(
            Wire(
                self._reads, all_of(Not(Equal(self._filled, 0)), allowed, rested, core.starting and Not(core.starting))
            )
        )


class Delivery(NamedTuple):
    """An output buffer's registers, which keep each word until it is taken. `is_last` ends a channel's frame."""

    stream: Stream
    is_last: Signal
    phase: Signal
    channel: Signal | None
    has_room: Condition


def output_buffer(
    circuit: Circuit, layout: Layout, results: Stream, started: Signal, ready: Signal, holds_samples: bool
) -> Delivery:
    """Room is booked for each block that the datapath has `started`, so the datapath need never wait."""
    valid, fetch, (word,) = circuit.bit("offered"), circuit.bit("fetch"), results.words
    writer = cursor(circuit, "keep", layout, results.valid, interleaved=False)
    reader = cursor(circuit, "fetch", layout, fetch, holds_samples)
    filled, booked = circuit.number("blocks_finished", layout.blocks), circuit.number("blocks_booked", layout.blocks)
    tally(circuit, filled, writer.done, reader.done)
    tally(circuit, booked, started, reader.done)
    memory = circuit.add(Memory(circuit.word("output_buffer", word.width), results.valid, writer.address, word))
    circuit.add(Wire(fetch, all_of(Not(Equal(filled, 0)), any_of(Not(valid), ready))))
    circuit.add(Register(valid, any_of(fetch, all_of(valid, Not(ready))), reset=0))

    def offered(name: str, count: int, field: Signal) -> Signal:
        return circuit.add(Register(circuit.number(name, count - 1), field, fetch))

    data = circuit.add(Register(circuit.word("offered_word", word.width), Read(memory.name, reader.address), fetch))
    return Delivery(
        Stream(valid, (data,)),
        circuit.add(Register(circuit.bit("offered_last"), Equal(reader.phase, layout.size - 1), fetch)),
        offered("offered_phase", layout.size, reader.phase),
        reader.channel and offered("offered_channel", layout.audio_channels, reader.channel),
        Not(Equal(booked, layout.blocks)),
    )
