"""One direction of a bank as a module: a datapath, with the ports of an interface."""

import math
from typing import NamedTuple

from qmfdesign._hardware.rtl.buffers import InputBuffer, Layout, cursor, output_buffer
from qmfdesign._hardware.rtl.circuit import (
    Circuit,
    Core,
    Equal,
    Not,
    Operand,
    Register,
    Saturate,
    Signal,
    Stream,
    Sum,
    Term,
    Wire,
    all_of,
    any_of,
    either,
)
from qmfdesign._hardware.rtl.mac import MultiplyAccumulate
from qmfdesign._hardware.rtl.shift_add import ShiftAdd
from qmfdesign._hardware.structure import Network, Structure

# Clocks that a block spends in the buffers' registers, on top of those for its words.
_BUFFER_CLOCKS = 4


class Build(NamedTuple):
    """What to build: an architecture and an interface from `qmfdesign._hardware.target`, and their settings.

    Attributes:
        clocks: How many there are for each sample of each audio channel, which sets the number of units in "mac".
    """

    architecture: str
    interface: str = "valid"
    audio_channels: int = 1
    max_depth: int | None = None
    clocks: float = math.inf


class Side(NamedTuple):
    """The ports on one side of a module. Without `ready`, that side never waits."""

    valid: Signal
    words: tuple[Signal, ...]
    ready: Signal | None = None
    last: Signal | None = None
    channel: Signal | None = None
    band: Signal | None = None


class Module(NamedTuple):
    """One direction of a bank of `size` bands.

    Attributes:
        zeros: How many words at the start of the first frame are not given, but taken as zero.
        latency: The clocks from the last input of a frame of every audio channel to the last output, if nothing waits.
    """

    size: int
    circuit: Circuit
    core: Core
    inputs: Side
    outputs: Side
    zeros: int
    latency: int


class _Direction(NamedTuple):
    """The analysis or the synthesis side of a structure. Its first frame begins with `zeros` that are not given."""

    network: Network
    analyses: bool
    zeros: int
    alternates: bool


def module(structure: Structure, analyses: bool, build: Build) -> Module:
    network = structure.analysis if analyses else structure.synthesis
    zeros = network.size - 1 - structure.framing.phase if analyses else 0
    direction = _Direction(network, analyses, zeros, structure.framing.alternates)
    if build.interface == "axis":
        return _axis(direction, build)
    if build.architecture != "mac":
        direct = _unbuffered(direction, build)
        if direct.core.interval == network.size:
            return direct
    return _buffered(direction, build)


def _core(circuit: Circuit, direction: _Direction, build: Build, given: Stream, is_buffered: bool) -> Core:
    """The datapath. Behind a buffer it takes and gives a word at a time, and otherwise the bands are side by side."""
    network, analyses, zeros, alternates = direction
    layout = Layout(network.size, build.audio_channels, 2)
    if alternates and not analyses:
        given = _alternated(circuit, layout, given)
    if build.architecture == "mac":
        core = MultiplyAccumulate(network, build.audio_channels, build.clocks).build(circuit, given)
    else:
        datapath = ShiftAdd(circuit, network, build.audio_channels, build.architecture == "pipelined", build.max_depth)
        core = datapath.build(given, 0 if is_buffered else zeros, serial_output=is_buffered or not analyses)
    if alternates and analyses:
        core = core._replace(output=_alternated(circuit, layout, core.output))
    return core._replace(latency=core.latency + alternates)


def _alternated(circuit: Circuit, layout: Layout, bands: Stream) -> Stream:
    """The bands one clock later, with the odd ones negated in every even frame."""
    circuit.section("The odd bands change sign in every other frame, and saturate.")
    if len(bands.words) == 1:
        place = cursor(circuit, "sign", layout, bands.valid, interleaved=False)
        is_odd, ends, chosen = Equal(circuit.add(Wire(circuit.number("odd_band", 1), place.phase)), 1), place.done, [0]
    else:
        is_odd, ends, chosen = None, bands.valid, list(range(1, layout.size, 2))
    negates, words = all_of(Equal(circuit.counter("odd_frame", 2, ends), 0), is_odd), []
    for band, word in enumerate(bands.words):
        signed: Operand = word
        if band in chosen:
            flipped = either(negates, Sum((Term(word, sign=-1),)), word)
            signed = Saturate(circuit.add(Wire(circuit.word(f"flipped{band}", word.width + 1), flipped)))
        words.append(circuit.add(Register(circuit.word(f"alternated{band}", word.width), signed)))
    return Stream(circuit.delayed(bands.valid, 1), tuple(words))


def _drive(circuit: Circuit, outputs: Side, stream: Stream) -> None:
    circuit.section("The output.")
    for port, signal in zip((outputs.valid, *outputs.words), (stream.valid, *stream.words), strict=True):
        circuit.add(Wire(port, signal))


# The "valid" interface


def _valid_ports(network: Network, analyses: bool, has_ready: bool) -> tuple[Circuit, Side, Side]:
    circuit = Circuit(Signal("clk"), Signal("rst"))
    for name in ("clk", "rst"):
        circuit.port("in", Signal(name))
    bands = ["low", "high"] if network.size == 2 else [f"band{band}" for band in range(network.size)]
    given, made = (["sample"], bands) if analyses else (bands, ["sample"])
    valid = circuit.port("in", Signal("in_valid"))
    ready = circuit.port("out", Signal("in_ready")) if has_ready else None
    words = tuple(circuit.port("in", Signal(f"in_{name}", network.input_bits, "signed")) for name in given)
    out_valid = circuit.port("out", Signal("out_valid"))
    results = tuple(circuit.port("out", Signal(f"out_{name}", network.output_bits, "signed")) for name in made)
    return circuit, Side(valid, words, ready), Side(out_valid, results)


def _unbuffered(direction: _Direction, build: Build) -> Module:
    network, analyses, zeros, _ = direction
    circuit, inputs, outputs = _valid_ports(network, analyses, has_ready=not analyses)
    valid = inputs.valid
    if inputs.ready is not None:
        circuit.section("The bands are taken once in every frame of output samples.")
        ready = circuit.bit("ready")
        valid = circuit.flag("frame", all_of(valid, ready))
        circuit.add(Wire(ready, Not(any_of(*(circuit.delayed(valid, clock) for clock in range(1, network.size))))))
        circuit.add(Wire(inputs.ready, ready))
    core = _core(circuit, direction, build, Stream(valid, inputs.words), is_buffered=False)
    _drive(circuit, outputs, core.output)
    return Module(network.size, circuit, core, inputs, outputs, zeros, core.latency)


def _buffered(direction: _Direction, build: Build) -> Module:
    network, analyses, zeros, _ = direction
    circuit, inputs, outputs = _valid_ports(network, analyses, has_ready=True)
    assert inputs.ready is not None
    title = "The input buffer, which lets a frame arrive while the last is being worked on."
    circuit.section(title)
    accepts, takes = circuit.bit("accepts"), circuit.bit("takes")
    if analyses:
        offered, ready = Stream(inputs.valid, inputs.words), accepts
    else:
        offered, ready = _unpacked(circuit, inputs, takes, accepts)
    circuit.add(Wire(takes, all_of(offered.valid, accepts)))
    circuit.add(Wire(inputs.ready, ready))
    buffer = InputBuffer(circuit, Layout(network.size, 1, 2), takes, offered.words[0], analyses, zeros)
    core = _core(circuit, direction, build, buffer.frames, is_buffered=True)
    circuit.section(title)
    buffer.start(core, None)
    circuit.add(Wire(accepts, buffer.has_room))
    _drive(circuit, outputs, _gathered(circuit, core.output, network.size) if analyses else core.output)
    latency = core.latency + network.size + (2 if analyses else network.size + 1)
    return Module(network.size, circuit, core, inputs, outputs, zeros, latency)


def _unpacked(circuit: Circuit, inputs: Side, takes: Signal, accepts: Signal) -> tuple[Stream, Signal]:
    """A frame of bands a word at a time, and whether another can be taken."""
    size, busy = len(inputs.words), circuit.bit("unpacking")
    ready = circuit.flag("ready", all_of(Not(busy), accepts))
    band = circuit.counter("unpacked", size, takes)
    goes_on = all_of(busy, Not(all_of(takes, Equal(band, size - 1))))
    circuit.add(Register(busy, any_of(all_of(inputs.valid, ready), goes_on), reset=0))
    queue = [circuit.word(f"queued{band}", port.width) for band, port in enumerate(inputs.words)]
    for place, port, behind in zip(queue, inputs.words, [*queue[1:], inputs.words[-1]], strict=True):
        circuit.add(Register(place, either(busy, behind, port) if behind != port else port, any_of(Not(busy), takes)))
    return Stream(busy, (queue[0],)), ready


def _gathered(circuit: Circuit, results: Stream, size: int) -> Stream:
    circuit.section("The bands, side by side.")
    band = circuit.counter("gathered", size, results.valid)
    words = [circuit.word(f"gathered{band}", results.words[0].width) for band in range(size)]
    for place, behind in zip(words, [*words[1:], *results.words], strict=True):
        circuit.add(Register(place, behind, results.valid))
    valid = Register(circuit.bit("gathered_valid"), all_of(results.valid, Equal(band, size - 1)), reset=0)
    return Stream(circuit.add(valid), tuple(words))


# AXI4-Stream


def _axis_ports(network: Network, analyses: bool, audio_channels: int) -> tuple[Circuit, Side, Side]:
    circuit = Circuit(Signal("aclk"), Not(Signal("aresetn")))
    for name in ("aclk", "aresetn"):
        circuit.port("in", Signal(name))

    def data(name: str, bits: int) -> Signal:
        return Signal(name, 8 * math.ceil(bits / 8), "bus")

    def index(name: str, count: int) -> Signal:
        return circuit.port("out", Signal(name, (count - 1).bit_length(), "bus"))

    inputs = Side(
        circuit.port("in", Signal("s_axis_tvalid")),
        (circuit.port("in", data("s_axis_tdata", network.input_bits)),),
        circuit.port("out", Signal("s_axis_tready")),
    )
    outputs = Side(
        circuit.port("out", Signal("m_axis_tvalid")),
        (circuit.port("out", data("m_axis_tdata", network.output_bits)),),
        circuit.port("in", Signal("m_axis_tready")),
        circuit.port("out", Signal("m_axis_tlast")),
        index("m_axis_tid", audio_channels) if audio_channels > 1 else None,
        index("m_axis_tuser", network.size) if analyses else None,
    )
    return circuit, inputs, outputs


def _axis(direction: _Direction, build: Build) -> Module:
    network, analyses, zeros, _ = direction
    size, channels = network.size, build.audio_channels
    circuit, inputs, outputs = _axis_ports(network, analyses, channels)
    assert inputs.ready is not None and outputs.ready is not None
    title = "The input buffer, which hands the datapath a frame of each audio channel in turn."
    circuit.section(title)
    accepts = circuit.bit("accepts")
    takes = circuit.flag("takes", all_of(inputs.valid, accepts))
    word = circuit.add(Wire(circuit.word("in_word", network.input_bits), inputs.words[0]))
    buffer = InputBuffer(circuit, Layout(size, channels, 2), takes, word, analyses, zeros)
    core = _core(circuit, direction, build, buffer.frames, is_buffered=True)

    circuit.section("The output buffer, in which room is booked before a block is started.")
    # Enough blocks for full speed, even if the sink spreads each over a whole period.
    blocks = 1 + math.ceil((core.latency + _BUFFER_CLOCKS) / (channels * core.interval)) + 1
    layout = Layout(size, channels, 1 << (blocks - 1).bit_length())
    delivery = output_buffer(circuit, layout, core.output, buffer.reader.done, outputs.ready, not analyses)
    circuit.section(title)
    buffer.start(core, delivery.has_room)
    awake = Not(circuit.reset)  # No word moves during a reset, even before its first clock edge.
    circuit.add(Wire(accepts, all_of(buffer.has_room, awake)))
    circuit.add(Wire(inputs.ready, accepts))
    offers = circuit.flag("offers", all_of(delivery.stream.valid, awake))
    _drive(circuit, outputs, delivery.stream._replace(valid=offers))
    for port, signal in (
        (outputs.last, delivery.is_last),
        (outputs.channel, delivery.channel),
        (outputs.band, delivery.phase),
    ):
        if port is not None and signal is not None:
            circuit.add(Wire(port, signal))
    latency = core.latency + (channels - 1) * core.interval + size + size * channels + 2
    return Module(network.size, circuit, core, inputs, outputs, zeros, latency)
