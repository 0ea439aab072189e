"""The bit-true model of a `Structure`, which the generated C and HDL match."""

from collections.abc import Sequence, Sized
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from optim._support.jit import kernel
from optim._support.types import Ints
from qmfdesign._core.design import Design, latency
from qmfdesign._core.errors import InputError, option
from qmfdesign._dsp.framing import Alternation
from qmfdesign._hardware.arithmetic import arithmetic_of
from qmfdesign._hardware.precision import Precision
from qmfdesign._hardware.ranges import WIDEST_SUM, widest_sum
from qmfdesign._hardware.structure import INPUT, Network, Stage, Structure
from qmfdesign._hardware.words import Words, word_range

_PIECE = 8192  # Frames at a time, to stay within the caches.


def structure_of(design: Design, precision: Precision) -> Structure:
    """The arithmetic of a design that has integer coefficients."""
    structure = arithmetic_of(design).structure(Words.of(precision))
    if widest_sum(structure) > WIDEST_SUM:
        widths = f"{option('sample_bits')}, {option('band_bits')} or {option('bits')}"
        raise InputError(f"these words need sums of over {WIDEST_SUM} bits; lower {widths}")
    return replace(structure, framing=design.framing, delay=latency(design))


@kernel
def _recurse(line: Ints, sums: Ints, coefficients: Ints, delays: Ints, shift: int) -> None:
    """Fills the end of `line` (history + n,), given the rest of each sum (n,) and the products fed back (k,)."""
    start = len(line) - len(sums)
    for n in range(len(sums)):
        total = sums[n]
        for k in range(len(delays)):
            total += coefficients[k] * line[start + n - delays[k]]
        line[start + n] = total >> shift


class NetworkModel:
    """One direction of a bank, as a stream.

    Attributes:
        clipped: How many outputs have saturated so far.
    """

    def __init__(self, network: Network) -> None:
        self._network = network
        self._products = {stage.name: [list(network.products(row)) for row in stage.rows] for stage in network.stages}
        self._past = {name: np.zeros((size, network.history[name]), np.int64) for name, size in network.sizes.items()}
        self.clipped = 0

    def run(self, frames: Ints) -> Ints:
        """The next outputs, for inputs that fit their word. Both have a column for each frame."""
        output = np.empty((self._network.outputs, frames.shape[1]), np.int64)
        for start in range(0, frames.shape[1], _PIECE):
            piece = frames[:, start : start + _PIECE]
            lines = {INPUT: np.hstack([self._past[INPUT], piece])}
            for stage in self._network.stages:
                lines[stage.name] = self._stage(stage, lines, piece.shape[1])
            self._past = {name: line[:, piece.shape[1] :] for name, line in lines.items()}
            output[:, start : start + _PIECE] = lines[stage.name][:, -piece.shape[1] :]
        return output

    def _stage(self, stage: Stage, lines: dict[str, Ints], count: int) -> Ints:
        """The stage's delay line, with `count` more frames."""
        sums = np.full((len(stage.rows), count), stage.offset, np.int64)
        for products, total in zip(self._products[stage.name], sums, strict=True):
            for coefficient, source, row, delay in products:
                if source != stage.name:
                    end = lines[source].shape[1] - delay
                    total += coefficient * lines[source][row, end - count : end]
        words = sums >> stage.shift
        if stage.limit is not None:
            unlimited, words = words, words.clip(*word_range(stage.limit))
            self.clipped += int(np.count_nonzero(words != unlimited))
        line = np.hstack([self._past[stage.name], words])
        if fed_back := [(p.coefficient, p.delay) for p in self._products[stage.name][0] if p.source == stage.name]:
            coefficients, delays = (np.array(column, np.int64) for column in zip(*fed_back, strict=True))
            _recurse(line[0], sums[0], coefficients, delays, stage.shift)
        return line


class BankModel:
    """What the models of a bank's streams share, for one audio channel.

    Attributes:
        delay: Samples from the input to the output; None for an all-pass bank, whose phase is not linear.
        gain: The gain that remains from the input to the output.
        band_gain: A band sample over an input sample, in the passband.
        clipped_bands: How many band samples have overflowed so far.
        clipped_outputs: How many words of synthesis have.
    """

    delay: int | None = None
    gain = band_gain = 1.0
    clipped_bands = clipped_outputs = 0


class StructureModel(BankModel):
    """The streaming analysis and synthesis banks of a `Structure`. `BitTrueBank` is its public form."""

    def __init__(self, structure: Structure) -> None:
        self.delay, self.gain, self.band_gain = structure.delay, structure.gain, structure.band_gain
        self._structure = structure
        self._analysis, self._synthesis = NetworkModel(structure.analysis), NetworkModel(structure.synthesis)
        self._waiting = np.zeros(structure.hop - 1 - structure.framing.phase, np.int64)  # An unfinished frame.
        self._leaving, self._entering = (Alternation(structure.framing, structure.words.band_bits) for _ in range(2))

    def analyze(self, samples: ArrayLike) -> tuple[Ints, ...]:
        """The next samples of each of the M bands, lowest first, for a flat array of integer `samples`.

        Output m appears with input Mm + phase, for the phase of the design's `framing`.
        """
        size, before = self._structure.hop, self._analysis.clipped
        given = np.concatenate([self._waiting, checked_words(samples, self._structure.words.sample_bits)])
        whole, self._waiting = np.split(given, [len(given) - len(given) % size])
        bands = self._analysis.run(whole.reshape(-1, size).T)
        self.clipped_bands += self._analysis.clipped - before
        return tuple(self._leaving(bands))

    def synthesize(self, low: ArrayLike, high: ArrayLike, *higher: ArrayLike) -> Ints:
        """The next output samples, M for each sample of the M bands: `low`, `high` and any `higher` ones."""
        bands = [checked_words(band, self._structure.words.band_bits) for band in (low, high, *higher)]
        check_bands(bands, self._structure.channels)
        before = self._synthesis.clipped
        output = self._synthesis.run(self._entering(np.array(bands)))
        self.clipped_outputs += self._synthesis.clipped - before
        return output.T.ravel()


def check_bands(bands: Sequence[Sized], count: int) -> None:
    if len(bands) != count:
        raise InputError(f"this bank has {count} bands; got {len(bands)}")
    if len({len(band) for band in bands}) > 1:
        raise InputError("the bands must be equally long")


def checked_words(samples: ArrayLike, bits: int) -> Ints:
    """A flat array of samples, checked against their word."""
    array = np.asarray(samples)
    least, most = word_range(bits)
    if array.ndim != 1 or (array.size and (array.dtype.kind not in "iu" or array.min() < least or array.max() > most)):
        raise InputError(f"samples must be a flat array of integers from {least} to {most}")
    return array.astype(np.int64)
