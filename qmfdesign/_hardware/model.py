"""The bit-true model of a `Structure`, which the generated C and HDL match."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from optim._support.jit import kernel
from optim._support.types import Ints
from qmfdesign._core.bank import Samples
from qmfdesign._core.conventions import Framing
from qmfdesign._core.design import Design, latency
from qmfdesign._core.errors import InputError, option
from qmfdesign._dsp.framing import Alternation
from qmfdesign._hardware.arithmetic import arithmetic_of
from qmfdesign._hardware.options import Precision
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
    """One direction of a bank, as a stream, which counts the outputs that its last run `clipped`."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._products = {stage.name: [list(network.products(row)) for row in stage.rows] for stage in network.stages}
        self._past = {name: np.zeros((size, network.history[name]), np.int64) for name, size in network.sizes.items()}
        self.clipped = 0

    def run(self, frames: Ints) -> Ints:
        """The next outputs, for inputs that fit their word. Both have a column for each frame."""
        output, self.clipped = np.empty((self._network.outputs, frames.shape[1]), np.int64), 0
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
        words, clipped = saturated(sums >> stage.shift, stage.limit)
        self.clipped += clipped
        line = np.hstack([self._past[stage.name], words])
        if fed_back := [(p.coefficient, p.delay) for p in self._products[stage.name][0] if p.source == stage.name]:
            coefficients, delays = (np.array(column, np.int64) for column in zip(*fed_back, strict=True))
            _recurse(line[0], sums[0], coefficients, delays, stage.shift)
        return line


class BankModel(ABC):
    """The streaming analysis and synthesis banks of one audio channel, with the attributes of `BitTrueBank`.

    This base checks the words, cuts the signal into frames, and alternates the bands' signs.
    """

    delay: int | None = None
    gain = band_gain = 1.0
    clipped_bands = clipped_outputs = 0

    def __init__(self, size: int, sample_bits: int | None, band_bits: int | None, framing: Framing) -> None:
        """It has `size` bands. Widths of None are single precision."""
        self._size, self.sample_bits, self.band_bits = size, sample_bits, band_bits
        self._waiting = _checked(np.zeros(size - 1 - framing.phase, int), sample_bits)  # An unfinished frame.
        self._leaving, self._entering = Alternation(framing, band_bits), Alternation(framing, band_bits)

    def analyze(self, samples: ArrayLike) -> tuple[Ints, ...]:
        """The next samples of each of the M bands, lowest first, for a flat array of integer `samples`.

        Output m appears with input Mm + phase, for the phase of the design's `framing`.
        """
        given = np.concatenate([self._waiting, _checked(samples, self.sample_bits)])
        whole, self._waiting = np.split(given, [len(given) - len(given) % self._size])
        return tuple(self._leaving(self._split(whole)))

    def synthesize(self, low: ArrayLike, high: ArrayLike, *higher: ArrayLike) -> Ints:
        """The next output samples, M for each sample of the M bands: `low`, `high` and any `higher` ones."""
        bands = [_checked(band, self.band_bits) for band in (low, high, *higher)]
        if len(bands) != self._size:
            raise InputError(f"this bank has {self._size} bands; got {len(bands)}")
        if len({len(band) for band in bands}) > 1:
            raise InputError("the bands must be equally long")
        return self._merge(self._entering(np.array(bands))).T.ravel()

    @abstractmethod
    def _split(self, samples: Samples) -> Samples:
        """The bands (M, frames) of a whole number of frames."""

    @abstractmethod
    def _merge(self, bands: Samples) -> Samples:
        """The samples (M, frames) of the bands."""


class StructureModel(BankModel):
    """The model of a `Structure`. `BitTrueBank` is its public form."""

    def __init__(self, structure: Structure) -> None:
        words = structure.words
        super().__init__(structure.analysis.size, words.sample_bits, words.band_bits, structure.framing)
        self.delay, self.gain, self.band_gain = structure.delay, structure.gain, structure.band_gain
        self._analysis, self._synthesis = NetworkModel(structure.analysis), NetworkModel(structure.synthesis)

    def _split(self, samples: Ints) -> Ints:
        bands = self._analysis.run(samples.reshape(-1, self._size).T)
        self.clipped_bands += self._analysis.clipped
        return bands

    def _merge(self, bands: Ints) -> Ints:
        samples = self._synthesis.run(bands)
        self.clipped_outputs += self._synthesis.clipped
        return samples


def saturated(values: Samples, bits: int | None) -> tuple[Samples, int]:
    """The values within a word's range, and how many were not. Floating point, with no `bits`, has no limit."""
    if bits is None:
        return values, 0
    words = values.clip(*word_range(bits))
    return words, int(np.count_nonzero(words != values))


def _checked(samples: ArrayLike, bits: int | None) -> Samples:
    """A flat array of samples, checked against their word."""
    if bits is None:
        return np.asarray(samples, np.float32)
    array = np.asarray(samples)
    least, most = word_range(bits)
    if array.ndim != 1 or (array.size and (array.dtype.kind not in "iu" or array.min() < least or array.max() > most)):
        raise InputError(f"samples must be a flat array of integers from {least} to {most}")
    return array.astype(np.int64)
