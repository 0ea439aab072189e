"""A bank as Arm's CMSIS-DSP runs it, in Q15, Q31 or f32: its tables, the headroom that they need, and a model.

An FIR bank is a decimator and an interpolator for each band, whose outputs are added lowest first and then shifted up.
In fixed point each filter sums in 64 bits and truncates downwards. A Q15 filter then saturates, and a Q31 filter wraps.
Adding and shifting saturate in both. Built for Helium, a Q31 filter first rounds each product to a multiple of 256
(VRMLALDAVH). An all-pass bank is a cascade of biquads for each branch, and only in f32.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from optim._support.types import Floats
from qmfdesign._core.conventions import PLAIN_FRAMING, Framing
from qmfdesign._core.design import Design, latency
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.quantization import Rounding
from qmfdesign._dsp.framing import Alternation
from qmfdesign._hardware.arithmetic import arithmetic_of
from qmfdesign._hardware.model import BankModel, check_bands, checked_words
from qmfdesign._hardware.scaling import shortest_taps
from qmfdesign._hardware.words import word_range

# Each of the library's types, and its width with the sign.
WORD_BITS = {"q15": 16, "q31": 32, "q31-helium": 32, "f32": None}
_MOST_BANDS = 255  # The library keeps the factor of a decimator in a uint8_t.

Samples = NDArray[Any]


@dataclass(frozen=True, eq=False)
class CmsisTables:
    """The coefficients of a bank, in one of the library's types.

    Attributes:
        word: A key of `WORD_BITS`.
        analysis: Shape (M, N), first tap first, with N a multiple of M. None for an all-pass bank.
        synthesis: The same, with an N of its own.
        branches: For an all-pass bank, the biquads of each branch, as rows (b0, b1, b2, -a1, -a2).
        output_shift: The sum of the bands is shifted up by this, where the synthesis taps had to be halved to fit.
        band_gain: A band sample over an input sample, in the passband.
        gain: The gain that remains from the input to the output.
        delay: For an FIR bank, the samples from the input to the output.
        framing: The design's. The tables know nothing of it, and `delay` is that with a phase of 0.
        latency: The design's, with that framing.
    """

    word: str
    analysis: Samples | None = None
    synthesis: Samples | None = None
    branches: tuple[Samples, ...] = ()
    output_shift: int = 0
    band_gain: float = 1.0
    gain: float = 1.0
    delay: int = 0
    framing: Framing = PLAIN_FRAMING
    latency: int | None = None

    @property
    def bits(self) -> int | None:
        """The signed width of the samples, the bands and the taps; None in floating point."""
        return WORD_BITS[self.word]

    @property
    def channels(self) -> int:
        """The number of bands."""
        return 2 if self.analysis is None else len(self.analysis)

    def filters(self) -> tuple[Floats, Floats]:
        """The values that an FIR bank's two tables stand for."""
        assert self.analysis is not None and self.synthesis is not None
        one = 2.0 ** (self.bits - 1) if self.bits else 1.0
        return self.analysis.astype(np.float64) / one, self.synthesis.astype(np.float64) / one


def cmsis_tables(design: Design, word: str = "q15") -> CmsisTables:
    """The tables at unit gain, each tap rounded alone. Only a QMF in Q15 keeps its integers, and so their gain."""
    return replace(_tables(design, word), framing=design.framing, latency=latency(design))


def _tables(design: Design, word: str) -> CmsisTables:
    if word not in WORD_BITS:
        raise InputError(f"CMSIS-DSP's types are {', '.join(WORD_BITS)}; got {word!r}")
    bits = WORD_BITS[word]
    arithmetic = arithmetic_of(design)
    if branches := arithmetic.biquads():
        if bits:
            raise InputError(
                "CMSIS-DSP's fixed-point biquads have no guard bits for an all-pass bank's rounding errors; "
                f"export it with {option('format', 'c')} for integers, or with {option('format', 'cmsis-f32')}"
            )
        return CmsisTables(word, branches=tuple(rows.astype(np.float32) for rows in branches))
    if design.channels > _MOST_BANDS or design.hop != design.channels or np.iscomplexobj(design.bank().analysis):
        raise InputError(
            f"the CMSIS-DSP tables are for up to {_MOST_BANDS} real bands that are not oversampled; "
            f"export with {option('format', 'c')}"
        )
    if word == "q15" and arithmetic.is_mirrored:
        has_integers = design.fixed is not None and design.synthesis_fixed is not None
        return _integer_tables(design if has_integers else Rounding().with_integers(design, 15))
    bank = design.bank()
    analysis, synthesis = (np.pad(f, ((0, 0), (0, -f.shape[1] % bank.hop))) for f in (bank.analysis, bank.synthesis))
    if bits is None:
        return CmsisTables(word, analysis.astype(np.float32), synthesis.astype(np.float32), delay=design.delay or 0)
    (first, down), (second, more) = _fitted(analysis, bits), _fitted(synthesis, bits)
    return CmsisTables(word, first, second, output_shift=down + more, band_gain=2.0**-down, delay=design.delay or 0)


def _fitted(filters: Floats, bits: int) -> tuple[Samples, int]:
    """The filters as words, and how many times they had to be halved."""
    shift = max(round(np.abs(filters).max() * 2.0 ** (bits - 1)).bit_length() - (bits - 1), 0)
    while np.abs(words := np.rint(filters * 2.0 ** (bits - 1 - shift)).astype(np.int64)).max() >> bits - 1:
        shift += 1
    return words, shift


def _integer_tables(design: Design) -> CmsisTables:
    """The library always shifts by 15, so the gain is set by moving the taps up within their word."""

    def moved(taps: tuple[int, ...], gain: float) -> tuple[Samples, float]:
        """H(z) and H(-z), moved up to at most unit gain as far as there is room; and the gain that they then have."""
        room = 15 - max(map(abs, taps)).bit_length()
        if room < 0:
            raise InputError(
                f"{design.name} does not fit Q15; get one that does from improve, with {option('q15', True)}"
            )
        shift = min(max(15 - math.ceil(math.log2(gain) - 1e-9), 0), room)
        filters = np.array([taps, [(-1) ** n * tap for n, tap in enumerate(taps)]], np.int64)
        return filters << shift, gain * 2.0 ** (shift - 15)

    (h, h_gain), (g, g_gain) = map(shortest_taps, arithmetic_of(design).integers())
    analysis, band_gain = moved(h, h_gain)
    synthesis, gain = moved(g, band_gain * g_gain / 2)
    synthesis[1] *= -1
    return CmsisTables("q15", analysis, synthesis, band_gain=band_gain, gain=gain, delay=design.delay or 0)


class Limits(NamedTuple):
    """What a fixed-point FIR bank's tables allow.

    Attributes:
        input: The largest magnitude of input at which no band, interpolator or sum can overflow, whatever the signal.
        analysis_input: The same, for the bands alone.
        band: The largest magnitude at which synthesis cannot overflow, for bands that are unrelated to each other.
        snr_db: The round trip's on white noise, with these taps but exact arithmetic.
    """

    input: int
    analysis_input: int
    band: int
    snr_db: float


def limits(tables: CmsisTables) -> Limits:
    """Each word is at most the magnitudes of its impulse response times the input's, plus what truncation adds."""
    assert tables.bits is not None
    (analysis, synthesis), size, most = tables.filters(), tables.channels, word_range(tables.bits).most
    frames, up = synthesis.shape[1] // size, 2**tables.output_shift
    # The most that a filter's result can be off, in steps: its truncation, and Helium's rounding of each Q31 product.
    step = 1 + max(analysis.shape[1], frames) / 2**24

    def allowed(gains: Floats, slack: Floats | float) -> int:
        return math.floor(np.clip(np.min((most - step * slack) / np.maximum(gains, 1e-300)), 0, most))

    for_bands = largest = allowed(np.abs(analysis).sum(axis=1), 1)
    # A row for each phase of the output. Column n is for the input n samples before the frame's last.
    total, spread = np.zeros((size, analysis.shape[1] + frames * size)), np.zeros(size)
    for band, (h, f) in enumerate(zip(analysis, synthesis, strict=True), start=1):
        phases = f.reshape(frames, size).T
        response = phases @ np.array([np.pad(h, (j * size, (frames - j) * size)) for j in range(frames)])
        total += response
        spread += np.abs(phases).sum(axis=1)
        largest = min(largest, *(allowed(np.abs(part).sum(axis=1), spread + band) for part in (response, total)))
    largest = min(largest, allowed(up * np.abs(total).sum(axis=1), up * (spread + size)))

    error = total * (up / tables.gain)
    due = np.arange(min(size, tables.delay + 1))
    error[due, tables.delay - due] -= 1
    snr_db = -10 * math.log10(max(float(np.square(error).sum()) / size, 1e-30))
    return Limits(largest, for_bands, allowed(up * spread, up * size), snr_db)


class CmsisModel(BankModel):
    """The library's streams, with the interface of `StructureModel`. A Q31 word that wraps counts as clipped.

    It is exact in fixed point. In f32 it takes and gives float32, and the library's last bits depend on its build.
    """

    def __init__(self, tables: CmsisTables) -> None:
        self.delay = tables.latency
        self.gain, self.band_gain = tables.gain, tables.band_gain
        self._tables = tables
        self._type = np.int64 if tables.bits else np.float32
        size = tables.channels
        length = size if tables.analysis is None else tables.analysis.shape[1]
        self._input = np.zeros(length - 1 - tables.framing.phase, self._type)
        self._leaving, self._entering = (Alternation(tables.framing, tables.bits) for _ in range(2))
        frames = 1 if tables.synthesis is None else tables.synthesis.shape[1] // size
        self._bands = np.zeros((size, frames - 1), self._type)
        self._states = [[np.zeros((len(rows), 2), np.float32) for rows in tables.branches] for _ in range(2)]

    def analyze(self, samples: ArrayLike) -> tuple[Samples, ...]:
        """The next samples of each of the M bands, lowest first. Output m appears with input Mm + phase."""
        filters, size = self._tables.analysis, self._tables.channels
        length = size if filters is None else filters.shape[1]
        line = np.concatenate([self._input, self._checked(samples)])
        count = (len(line) - length) // size + 1
        self._input = line[count * size :]
        if filters is None:
            even, odd = self._branches(self._states[0], line[1 : 2 * count : 2], line[: 2 * count : 2])
            return (even + odd) / 2, (even - odd) / 2
        sums = np.zeros((size, count), self._type)
        for age, taps in enumerate(filters.T[::-1]):  # Oldest first, as the library adds them.
            sums += self._products(taps[:, None], line[age::size][:count])
        bands, overflows = self._filtered(sums)
        self.clipped_bands += overflows
        return tuple(self._leaving(bands))

    def synthesize(self, low: ArrayLike, high: ArrayLike, *higher: ArrayLike) -> Samples:
        """The next output samples, M for each sample of the M bands: `low`, `high` and any `higher` ones."""
        bands, size = [self._checked(band) for band in (low, high, *higher)], self._tables.channels
        check_bands(bands, size)
        if self._tables.synthesis is None:
            return np.column_stack(self._branches(self._states[1], bands[0] - bands[1], bands[0] + bands[1])).ravel()
        lines, count = np.hstack([self._bands, self._entering(np.array(bands))]), len(bands[0])
        self._bands = lines[:, count:]
        total = np.zeros((count, size), self._type)
        for line, taps in zip(lines, self._tables.synthesis, strict=True):
            sums = np.zeros_like(total)
            for age, phases in enumerate(taps.reshape(-1, size)[::-1]):
                sums += self._products(line[age : age + count, None], phases)
            part, overflows = self._filtered(sums)
            self.clipped_outputs += overflows
            total = self._saturated(total + part)
        return self._saturated(total * 2**self._tables.output_shift).ravel()

    def _checked(self, samples: ArrayLike) -> Samples:
        bits = self._tables.bits
        return checked_words(samples, bits) if bits else np.asarray(samples, np.float32)

    def _products(self, first: Samples, second: Samples) -> Samples:
        products: Samples = first * second
        return (products + 128) >> 8 << 8 if self._tables.word == "q31-helium" else products

    def _filtered(self, sums: Samples) -> tuple[Samples, int]:
        """A filter's outputs, and how many of them overflowed."""
        if (bits := self._tables.bits) is None:
            return sums, 0
        wide = sums >> bits - 1
        words = wide.clip(*word_range(bits)) if bits == 16 else wide.astype(np.int32).astype(np.int64)
        return words, int(np.count_nonzero(words != wide))

    def _saturated(self, wide: Samples) -> Samples:
        if self._tables.bits is None:
            return wide
        words = wide.clip(*word_range(self._tables.bits))
        self.clipped_outputs += int(np.count_nonzero(words != wide))
        return words

    def _branches(self, states: list[Samples], *inputs: Samples) -> list[Samples]:
        from scipy.signal import sosfilt

        outputs = list(inputs)
        for k, rows in enumerate(self._tables.branches if len(inputs[0]) else ()):
            sections = np.column_stack([rows[:, :3], np.ones_like(rows[:, 0]), -rows[:, 3:]])
            outputs[k], states[k] = sosfilt(sections, inputs[k], zi=states[k])
        return outputs
