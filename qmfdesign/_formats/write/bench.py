"""What the Verilog and the VHDL test bench share: where each word is in the vectors, and when it is due."""

from collections.abc import Iterable

from qmfdesign._formats.write.notes import indented
from qmfdesign._hardware.rtl.circuit import Signal
from qmfdesign._hardware.rtl.module import Module

INTRODUCTION = [
    "A row of the vectors holds a frame of samples and its bands, then a frame of bands and its samples. Each bank",
    "first runs at full speed, where it must keep its stated latency and rate, until a reset in mid-stream. Then it",
    "runs through all the vectors, in spells of no stalls, a slow source, a slow sink, and short random stalls.",
]
# In a slow spell a word moves this many times less often than it could.
_SLOWER = 2


class Lane:
    """One bank under test, on vectors of this many `rows`.

    Its formulas count the words that have been `sent` to it and `seen` from it. They are valid in both languages once
    "%" is the language's own remainder.

    Attributes:
        block: The words in a frame of every audio channel.
        early_words: The outputs after which the first run is cut short.
        period: The clocks for a block.
        due: The clock on which the first block must be out, at full speed.
        spell: Clocks enough for a slow sink to fill every buffer.
        slow: In a slow spell, a word moves on one clock in this many.
        given: For each input port of words, where in the vectors its next word is.
        expected: The same for each output port of words.
        labels: What each of the other output ports must hold.
    """

    def __init__(self, module: Module, rows: int) -> None:
        size, channels, core = module.size, module.build.audio_channels, module.core
        self.module, self.words, self.block = module, rows * size, size * channels
        self.early_words = min(self.words // 2, 24 * self.block + 1)
        self.period = core.interval * channels
        transfers = (self.block - module.zeros * channels) // len(module.inputs.words)
        self.due = transfers - 1 + core.startup + module.latency
        self.spell, self.slow = 16 * self.period + 4 * module.latency, _SLOWER * core.interval

        def order(count: str, holds_samples: bool) -> tuple[str, str]:
            """The audio channel of the word that follows `count` others, and its place in its own frame."""
            if holds_samples:
                return f"{count} % {channels}", f"{count} / {channels} % {size}"
            return f"{count} / {size} % {channels}", f"{count} % {size}"

        def places(ports: tuple[Signal, ...], count: str, holds_samples: bool, column: int) -> dict[Signal, str]:
            channel, phase = order(count, holds_samples)
            first = f"{4 * size} * ({count} / {self.block} * {channels} + {channel}) + {phase}"
            return {port: f"{first} + {place}" for place, port in enumerate(ports, start=column)}

        column = 0 if module.analyses else 2 * size
        self.given = places(module.inputs.words, "sent", module.analyses, column)
        self.expected = places(module.outputs.words, "seen", not module.analyses, column + size)
        channel, phase = order("seen", not module.analyses)
        formulas = {"m_axis_tlast": f"({phase} + 1) / {size}", "m_axis_tid": channel, "m_axis_tuser": phase}
        self.labels = {port: formulas[port.name] for port in module.circuit.ports if port.name in formulas}
        frames = "band pairs" if size == 2 else "frames of bands"
        self.verdict = f"PASS: {rows} {frames} and {self.words} samples match the model"


def at_depth(depth: int, lines: Iterable[str]) -> str:
    """Lines for a place in a template that is indented this many times."""
    return "\n".join(indented(lines, depth)).lstrip()
