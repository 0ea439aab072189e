"""What the Verilog and the VHDL test bench share: where each word is in the vectors, and when it is due.

Each bank is run twice. The first run is at full speed, against the stated latency and rate, and is cut short by a
reset. The second goes through all the vectors with random stalls.
"""

from typing import NamedTuple

from qmfdesign._hardware.rtl.module import Module

INTRODUCTION = [
    "A row of the vectors holds a frame of samples and its bands, then a frame of bands and its samples. Each bank",
    "first runs at full speed, where it must keep its stated latency and rate, until a reset in mid-stream. Then it",
    "runs through all the vectors, in spells of no stalls, a slow source, a slow sink, and short random stalls.",
]
# In a slow spell a word moves this many times less often than it could.
_SLOWER = 2


class Lane(NamedTuple):
    """One bank under test. Its formulas are valid in both languages once "%" is the language's own remainder.

    Attributes:
        name: "analysis" or "synthesis".
        rows: Of the vectors.
    """

    name: str
    module: Module
    audio_channels: int
    rows: int

    @property
    def words(self) -> int:
        return self.rows * self.module.size

    @property
    def block(self) -> int:
        """The words in a frame of every audio channel."""
        return self.module.size * self.audio_channels

    @property
    def early_words(self) -> int:
        """The outputs after which the first run is cut short."""
        return min(self.words // 2, 24 * self.block + 1)

    @property
    def period(self) -> int:
        """The clocks for a block."""
        return self.module.core.interval * self.audio_channels

    @property
    def due(self) -> int:
        """The clock on which the first block must be out, at full speed."""
        words = self.block - self.module.zeros * self.audio_channels
        return words // len(self.module.inputs.words) - 1 + self.module.core.startup + self.module.latency

    @property
    def spell(self) -> int:
        """Clocks enough for a slow sink to fill every buffer."""
        return 16 * self.period + 4 * self.module.latency

    @property
    def slow(self) -> int:
        """In a slow spell, a word moves on one clock in this many."""
        return _SLOWER * self.module.core.interval

    def place(self, count: str, is_output: bool, more: int = 0) -> str:
        """Where in the vectors the word is that follows `count` others, and then `more` of the same frame."""
        size, channels = self.module.size, self.audio_channels
        column = size * (2 * (self.name == "synthesis") + is_output) + more
        if channels > 1 and self._has_samples(is_output):
            row, word = (
                f"({count} / {self.block} * {channels} + {count} % {channels})",
                f"{count} / {channels} % {size}",
            )
        else:
            row, word = f"({count} / {size})", f"{count} % {size}"
        return f"{4 * size} * {row} + {word} + {column}"

    def _has_samples(self, is_output: bool) -> bool:
        return is_output == (self.name == "synthesis")

    def phase(self, count: str) -> str:
        """The place in its own frame of the output that follows `count` others."""
        stride = self.audio_channels if self._has_samples(True) else 1
        return f"{count} / {stride} % {self.module.size}"

    def labels(self, count: str) -> dict[str, str]:
        """What each numbered output port must hold, by its name."""
        outputs, size, channels = self.module.outputs, self.module.size, self.audio_channels
        channel = f"{count} % {channels}" if self._has_samples(True) else f"{count} / {size} % {channels}"
        pairs = (outputs.channel, channel), (outputs.band, self.phase(count))
        return {port.name: formula for port, formula in pairs if port is not None}


def verdict(lane: Lane) -> str:
    frames = "band pairs" if lane.module.size == 2 else "frames of bands"
    return f"PASS: {lane.rows} {frames} and {lane.words} samples match the model"
