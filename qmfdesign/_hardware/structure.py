"""`Structure`: a bank's integer arithmetic, from which come the bit-true model, the generated code and the cost.

A bank with a hop of M works in frames. Analysis turns M samples into one word of each band, lowest first, and synthesis
turns those into M samples. There may be more bands than M, and a complex band is two real ones: its real part and then
its imaginary part. Analysis frame m holds the M samples up to Mm + phase, where the phase is that of the structure's
`Framing`. So the first frame is M - 1 - phase zeros and then phase + 1 samples.

Each direction is a `Network`: a list of stages, each of which makes a few words a frame, one for each of its rows:

    word = limit((offset + the row's sums of products) >> shift)

A stage's words, frame after frame, form a delay line. All delay lines start at zero.

A bank in floating point has the same stages. Every double is an integer over a power of two, so a `Stage` holds real
coefficients exactly, as ``coefficient / 2**shift``. Nothing is then rounded to an integer or saturated.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from qmfdesign._core.conventions import PLAIN_FRAMING, Framing
from qmfdesign._hardware.words import Words

INPUT = "input"
Line = tuple[str, int]  # A stage's name and one of its rows: the words that it makes, frame after frame.


class Dot(NamedTuple):
    """A sum of products along a delay line: ``coefficients[i] * line[first + i * step]``.

    Index 0 is the first word of the current frame, so negative indices reach earlier frames.

    Attributes:
        source: `INPUT`, or an earlier stage. A stage of one row may also read its own past words, and so may any
            stage in floating point.
    """

    source: str
    first: int
    step: int
    coefficients: tuple[int, ...]

    @property
    def indices(self) -> list[int]:
        """Those of the words that it reads."""
        return [self.first + i * self.step for i in range(len(self.coefficients))]


class Product(NamedTuple):
    """`coefficient` times the word that row `row` of `source` made `delay` frames ago."""

    coefficient: int
    source: str
    row: int
    delay: int

    @property
    def line(self) -> Line:
        return self.source, self.row


@dataclass(frozen=True)
class Stage:
    """Rows that share their scaling.

    Attributes:
        name: An identifier in any language, of lower-case letters and digits.
        remark: What it does, for a comment.
        rows: The sums of products that each row adds up.
        shift: Each sum is divided by ``2**shift``, downwards.
        offset: What is added first: half of that, to round.
        limit: The signed width at which the words saturate. Only a network's last stage has one.
        shared: A hint that the next stage multiplies each of these M words by much the same constants, so that
            hardware should pass them in turn through one multiplier block.
        block: A hint that each run of this many rows does alike, as a butterfly does, so that code should loop on them.
    """

    name: str
    remark: str
    rows: tuple[tuple[Dot, ...], ...]
    shift: int = 0
    offset: int = 0
    limit: int | None = None
    shared: bool = False
    block: int = 1

    @cached_property
    def sources(self) -> set[str]:
        """The delay lines that it reads."""
        return {dot.source for row in self.rows for dot in row}

    @property
    def product_count(self) -> int:
        """Those with a coefficient of zero count too."""
        return sum(len(dot.coefficients) for row in self.rows for dot in row)

    @property
    def is_recursive(self) -> bool:
        return self.name in self.sources

    def coefficients(self) -> Iterator[int]:
        return (value for row in self.rows for dot in row for value in dot.coefficients)

    def with_coefficients(self, change: Callable[[int], int]) -> "Stage":
        def changed(dot: Dot) -> Dot:
            return dot._replace(coefficients=tuple(map(change, dot.coefficients)))

        return replace(self, rows=tuple(tuple(map(changed, row)) for row in self.rows))

    def scaled(self, shift: int, rounds: bool = True, limit: int | None = None) -> "Stage":
        """The same sums, divided by ``2**shift`` instead. A negative shift goes into the coefficients."""
        moved = self.with_coefficients(lambda value: value << max(-shift, 0))
        return replace(moved, shift=max(shift, 0), offset=1 << shift - 1 if rounds and shift > 0 else 0, limit=limit)


# The fields of a `Dot`, with real coefficients.
RealDot = tuple[str, int, int, Iterable[float]]


def exact_stage(name: str, remark: str, rows: Iterable[Iterable[RealDot]], block: int = 1) -> Stage:
    """The stage with these coefficients, at the least shift that makes them integers."""
    exact = [[(dot[:3], [float(value).as_integer_ratio() for value in dot[3]]) for dot in row] for row in rows]
    scale = max(below for row in exact for _, ratios in row for _, below in ratios)
    scaled = tuple(
        tuple(Dot(*where, tuple(above * (scale // below) for above, below in ratios)) for where, ratios in row)
        for row in exact
    )
    return Stage(name, remark, scaled, shift=scale.bit_length() - 1, block=block)


@dataclass(frozen=True)
class Network:
    """One direction of a bank. `qmfdesign._hardware.ranges.reach` gives the worst case of every sum and word.

    Attributes:
        size: The words in each frame of the input.
        input_bits: The signed width of the input; 0 in floating point.
    """

    size: int
    input_bits: int
    stages: tuple[Stage, ...]

    @property
    def outputs(self) -> int:
        """The words in each frame of the last stage, which is the output."""
        return len(self.stages[-1].rows)

    @property
    def output_bits(self) -> int:
        assert self.stages[-1].limit is not None
        return self.stages[-1].limit

    @cached_property
    def sizes(self) -> dict[str, int]:
        """The words that each delay line gains in a frame."""
        return {INPUT: self.size} | {stage.name: len(stage.rows) for stage in self.stages}

    @cached_property
    def readers(self) -> dict[str, list[str]]:
        """The stages that read each delay line, in order."""
        return {name: [stage.name for stage in self.stages if name in stage.sources] for name in self.sizes}

    @cached_property
    def history(self) -> dict[str, int]:
        """How many earlier frames of each delay line are read, even if only to be multiplied by zero."""
        frames = dict.fromkeys(self.sizes, 0)
        for dot in (dot for stage in self.stages for row in stage.rows for dot in row):
            oldest = min(dot.first, dot.first + dot.step * (len(dot.coefficients) - 1))
            frames[dot.source] = max(frames[dot.source], -(oldest // self.sizes[dot.source]))
        return frames

    def products(self, row: Iterable[Dot]) -> Iterator[Product]:
        """A row's products one by one, without those whose coefficient is zero."""
        for dot in row:
            for i, coefficient in enumerate(dot.coefficients):
                frame, place = divmod(dot.first + i * dot.step, self.sizes[dot.source])
                if coefficient:
                    yield Product(coefficient, dot.source, place, -frame)

    def interleaved(self, audio_channels: int) -> "Network":
        """The network that takes a frame of each audio channel in turn: every delay is that many times longer."""

        def stretched(row: tuple[Dot, ...]) -> tuple[Dot, ...]:
            return tuple(
                Dot(source, place - delay * audio_channels * self.sizes[source], 1, (coefficient,))
                for coefficient, source, place, delay in self.products(row)
            )

        return replace(self, stages=tuple(replace(s, rows=tuple(map(stretched, s.rows))) for s in self.stages))


@dataclass(frozen=True)
class Structure:
    """Both directions of a bank.

    Attributes:
        words: The widths of the samples and the bands, and how results are rounded to them.
        band_gain: A band sample over an input sample, in the passband.
        gain: The gain that remains from the input to the output.
        notes: Sentences on this family's arithmetic, for the comments of generated code.
        delay: Samples from the input to the output; None if the phase is not linear. `structure_of` sets the last two.
        framing: Where the frames fall, and which bands are negated on their way out of analysis and into synthesis.
            The networks know nothing of it. Negating saturates, so the least word becomes the greatest.
    """

    words: Words
    analysis: Network
    synthesis: Network
    band_gain: float
    gain: float = 1.0
    notes: tuple[str, ...] = ()
    delay: int | None = None
    framing: Framing = PLAIN_FRAMING


class FloatingBank(NamedTuple):
    """The stages of both directions of a bank, at unit gain, and any sentences for the comments of its code."""

    analysis: Sequence[Stage]
    synthesis: Sequence[Stage]
    notes: tuple[str, ...] = ()

    def networks(self) -> tuple[Network, Network]:
        """Each direction takes as many words a frame as the other gives."""
        hop, bands = len(self.synthesis[-1].rows), len(self.analysis[-1].rows)
        return Network(hop, 0, tuple(self.analysis)), Network(bands, 0, tuple(self.synthesis))
