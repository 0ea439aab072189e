"""One direction of a bank as a module: a datapath, with the ports of an interface."""

import math
from typing import NamedTuple

from qmfdesign._hardware.rtl.buffers import Cursor, InputBuffer, Layout, OutputBuffer
from qmfdesign._hardware.rtl.circuit import ALWAYS, Circuit, Direction, Stream, Sum, Term, any_of, either
from qmfdesign._hardware.rtl.mac import MultiplyAccumulate
from qmfdesign._hardware.rtl.shift_add import ShiftAdd
from qmfdesign._hardware.structure import Structure

# Clocks that a block spends in the buffers' registers, on top of those for its words.
_BUFFER_CLOCKS = 4


class Build(NamedTuple):
    """What to build: an architecture and an interface from `qmfdesign._hardware.options`, and their settings.

    Attributes:
        clocks: How many there are for each sample of each audio channel, which sets the number of units in "mac".
    """

    architecture: str
    interface: str = "valid"
    audio_channels: int = 1
    max_depth: int | None = None
    clocks: float = math.inf


class Module:
    """The "analysis" or the "synthesis" direction, as its `name` says, of a bank of `size` bands.

    Attributes:
        inputs: The ports on one side of its `circuit`.
        outputs: Those on the other.
        zeros: How many words at the start of the first frame are not given, but taken as zero.
        latency: The clocks from the last input of a frame of every audio channel to the last output, if nothing waits.
    """

    def __init__(self, structure: Structure, name: str, build: Build) -> None:
        self.name, self.build, self.analyses = name, build, name == "analysis"
        self._network = structure.analysis if self.analyses else structure.synthesis
        self._alternates, self.size = structure.framing.alternates, self._network.size
        self._layout = Layout(self.size, build.audio_channels)
        self.zeros = self.size - 1 - structure.framing.phase if self.analyses else 0
        if build.interface == "axis":
            self.latency = self._axis()
        elif build.architecture == "mac":
            self.latency = self._buffered()
        else:
            self.latency = self._unbuffered()
            if self.core.interval > self.size:  # A recursion is too slow for a word on every clock, so start again.
                self.latency = self._buffered()

    def _datapath(self, given: Stream, is_buffered: bool) -> Stream:
        """Sets `core`. Behind a buffer it takes and gives a word at a time, and otherwise bands are side by side."""
        circuit, network, build = self.circuit, self._network, self.build
        if self._alternates and not self.analyses:
            given = self._alternated(given)
        if build.architecture == "mac":
            core = MultiplyAccumulate(network, build.audio_channels, build.clocks).build(circuit, given)
        else:
            is_pipelined = build.architecture == "pipelined"
            adders = ShiftAdd(circuit, network, build.audio_channels, is_pipelined, build.max_depth)
            core = adders.build(given, 0 if is_buffered else self.zeros, serial_output=is_buffered or not self.analyses)
        self.core = core._replace(latency=core.latency + self._alternates)
        return self._alternated(core.output) if self._alternates and self.analyses else core.output

    def _alternated(self, bands: Stream) -> Stream:
        """The bands one clock later, with the odd ones negated in every even frame."""
        circuit, is_serial = self.circuit, len(bands.words) == 1
        circuit.section("The odd bands change sign in every other frame, and saturate.")
        is_odd, ends = ALWAYS, bands.valid
        if is_serial:
            place = Cursor(circuit, "sign", self._layout, bands.valid)
            is_odd, ends = circuit.wire(circuit.number("odd_band", 1), place.phase).equals(1), place.done
        negates, words = circuit.counter("odd_frame", 2, ends).equals(0) & is_odd, []
        for band, word in enumerate(bands.words):
            signed = word
            if is_serial or band % 2:
                flipped = either(negates, Sum((Term(word, sign=-1),)), word)
                signed = circuit.wire(circuit.word(f"flipped{band}", word.width + 1), flipped)
            words.append(circuit.saturated(f"alternated{band}", signed, word.width))
        return Stream(circuit.delayed(bands.valid, 1), tuple(words))

    # The "valid" interface. Each builder returns the latency.

    def _valid_inputs(self, has_ready: bool) -> None:
        self.circuit = circuit = Circuit("clk", "rst", is_active_high=True)
        valid, ready = circuit.port("in", "in_valid"), circuit.port("out", "in_ready") if has_ready else None
        names, bits = self._port_names(self.analyses), self._network.input_bits
        self.inputs = Stream(valid, tuple(circuit.port("in", f"in_{name}", bits, "signed") for name in names), ready)

    def _valid_outputs(self, results: Stream) -> None:
        circuit, bits = self.circuit, self._network.output_bits
        circuit.section("The output.")
        valid = circuit.wire(circuit.port("out", "out_valid"), results.valid)
        ports = (circuit.port("out", f"out_{name}", bits, "signed") for name in self._port_names(not self.analyses))
        self.outputs = Stream(valid, tuple(map(circuit.wire, ports, results.words)))

    def _port_names(self, holds_samples: bool) -> list[str]:
        if holds_samples:
            return ["sample"]
        return ["low", "high"] if self.size == 2 else [f"band{band}" for band in range(self.size)]

    def _unbuffered(self) -> int:
        self._valid_inputs(has_ready=not self.analyses)
        circuit, (valid, words, port) = self.circuit, self.inputs
        if port is not None:
            circuit.section("The bands are taken once in every frame of output samples.")
            ready = circuit.bit("ready")
            valid = circuit.flag("frame", valid & ready)
            circuit.wire(ready, ~any_of(circuit.delayed(valid, clock) for clock in range(1, self.size)))
            circuit.wire(port, ready)
        self._valid_outputs(self._datapath(Stream(valid, words), is_buffered=False))
        return self.core.latency

    def _buffered(self) -> int:
        self._valid_inputs(has_ready=True)
        offered = self.inputs if self.analyses else _unpacked(self.circuit, self.inputs)
        buffer = InputBuffer(self.circuit, self._layout, offered, self.analyses, self.zeros, ALWAYS)
        results = self._datapath(buffer.frames, is_buffered=True)
        buffer.start(self.core, ALWAYS)
        self._valid_outputs(_gathered(self.circuit, results, self.size) if self.analyses else results)
        return self.core.latency + self.size + (2 if self.analyses else self.size + 1)

    # AXI4-Stream

    def _axis(self) -> int:
        self.circuit = circuit = Circuit("aclk", "aresetn", is_active_high=False)
        self.inputs = _axis_ports(circuit, "s_axis", "in", "out", self._network.input_bits)
        self.outputs = _axis_ports(circuit, "m_axis", "out", "in", self._network.output_bits)
        awake = ~circuit.resetting  # No word moves during a reset, even before its first clock edge.
        circuit.section(InputBuffer.TITLE)
        word = circuit.wire(circuit.word("in_word", self._network.input_bits), self.inputs.words[0])
        offered = self.inputs._replace(words=(word,))
        buffer = InputBuffer(circuit, self._layout, offered, self.analyses, self.zeros, awake)
        results = self._datapath(buffer.frames, is_buffered=True)

        # Enough blocks for full speed, even if the sink spreads each over a whole period.
        core, channels, (valid, (data,), ready) = self.core, self.build.audio_channels, self.outputs
        blocks = 1 + math.ceil((core.latency + _BUFFER_CLOCKS) / (channels * core.interval)) + 1
        layout = self._layout._replace(blocks=1 << (blocks - 1).bit_length())
        assert ready is not None
        kept = OutputBuffer(circuit, layout, results, buffer.reader.done, ready, not self.analyses)
        buffer.start(core, kept.has_room)

        circuit.section("The output.")
        circuit.wire(valid, kept.offered.valid & awake)
        circuit.wire(data, kept.offered.words[0])
        circuit.wire(circuit.port("out", "m_axis_tlast"), kept.is_last)
        for name, field, is_wanted in ("m_axis_tid", "channel", channels > 1), ("m_axis_tuser", "phase", self.analyses):
            if is_wanted:
                circuit.wire(circuit.port("out", name, kept.counters[field].width, "bus"), kept.counters[field])
        return core.latency + (channels - 1) * core.interval + self.size + self.size * channels + 2


def _axis_ports(circuit: Circuit, prefix: str, forwards: Direction, backwards: Direction, bits: int) -> Stream:
    valid = circuit.port(forwards, f"{prefix}_tvalid")
    data = circuit.port(forwards, f"{prefix}_tdata", 8 * math.ceil(bits / 8), "bus")
    return Stream(valid, (data,), circuit.port(backwards, f"{prefix}_tready"))


def _unpacked(circuit: Circuit, frames: Stream) -> Stream:
    """A frame of bands, a word at a time."""
    circuit.section("The bands, one after another.")
    size, busy, is_taken = len(frames.words), circuit.bit("unpacking"), circuit.bit("unpacked_ready")
    assert frames.ready is not None
    ready, moves = circuit.flag("ready", ~busy & is_taken), circuit.flag("unpacks", busy & is_taken)
    circuit.wire(frames.ready, ready)
    ends = moves & circuit.counter("unpacked", size, moves).equals(size - 1)
    circuit.register(busy, (frames.valid & ready) | (busy & ~ends), reset=0)
    queue = [circuit.word(f"queued{band}", port.width) for band, port in enumerate(frames.words)]
    for place, port, behind in zip(queue, frames.words, [*queue[1:], None], strict=True):
        circuit.register(place, either(busy, behind, port) if behind else port, ~busy | moves)
    return Stream(busy, (queue[0],), is_taken)


def _gathered(circuit: Circuit, results: Stream, size: int) -> Stream:
    circuit.section("The bands, side by side.")
    ends = results.valid & circuit.counter("gathered", size, results.valid).equals(size - 1)
    words = [circuit.word(f"gathered{band}", results.words[0].width) for band in range(size)]
    for place, behind in zip(words, [*words[1:], *results.words], strict=True):
        circuit.register(place, behind, results.valid)
    return Stream(circuit.register(circuit.bit("gathered_valid"), ends, reset=0), tuple(words))
