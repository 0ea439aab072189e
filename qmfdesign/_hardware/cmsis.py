"""A bank as Arm's CMSIS-DSP runs it, in Q15, Q31 or f32: its tables, the headroom that they need, and a model.

An FIR bank is a decimator and an interpolator for each band, whose outputs are added lowest first and then shifted up.
In fixed point each filter sums in 64 bits and truncates downwards. A Q15 filter then saturates, and a Q31 filter wraps.
Adding and shifting saturate in both. Built for Helium, a Q31 filter first rounds each product to a multiple of 256
(VRMLALDAVH). An all-pass bank is a cascade of biquads for each branch, and only in f32.
"""

import math
from typing import NamedTuple

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.bank import Samples
from qmfdesign._core.design import Design, latency
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.quantization import Rounding
from qmfdesign._hardware.arithmetic import arithmetic_of
from qmfdesign._hardware.model import BankModel, saturated
from qmfdesign._hardware.scaling import ceiling_log2, shortest_taps
from qmfdesign._hardware.words import word_range

# Each of the library's types, and its width with the sign.
WORD_BITS = {"q15": 16, "q31": 32, "q31-helium": 32, "f32": None}
_MOST_BANDS = 255  # The library keeps the factor of a decimator in a uint8_t.


class CmsisTables(NamedTuple):
    """The coefficients of a design, in one of the library's types. They know nothing of its framing.

    Attributes:
        word: A key of `WORD_BITS`.
        analysis: Shape (M, N), first tap first, with N a multiple of M. An all-pass bank has none.
        synthesis: The same, with an N of its own.
        branches: For an all-pass bank, the biquads of each branch, as rows (b0, b1, b2, -a1, -a2).
        output_shift: The sum of the bands is shifted up by this, where the synthesis taps had to be halved to fit.
        band_gain: A band sample over an input sample, in the passband.
        gain: The gain that remains from the input to the output.
    """

    design: Design
    word: str
    analysis: Samples = np.empty(0)
    synthesis: Samples = np.empty(0)
    branches: tuple[Samples, ...] = ()
    output_shift: int = 0
    band_gain: float = 1.0
    gain: float = 1.0

    @property
    def bits(self) -> int | None:
        """The signed width of the samples, the bands and the taps; None in floating point."""
        return WORD_BITS[self.word]


def cmsis_tables(design: Design, word: str = "q15") -> CmsisTables:
    """The tables at unit gain, each tap rounded alone. Only a QMF in Q15 keeps its integers, and so their gain."""
    bits, arithmetic = WORD_BITS[word], arithmetic_of(design)
    if branches := arithmetic.biquads():
        if bits:
            raise InputError(
                "CMSIS-DSP's fixed-point biquads have no guard bits for an all-pass bank's rounding errors; "
                f"export it with {option('format', 'c')} for integers, or with {option('format', 'cmsis-f32')}"
            )
        return CmsisTables(design, word, branches=tuple(rows.astype(np.float32) for rows in branches))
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
        return CmsisTables(design, word, analysis.astype(np.float32), synthesis.astype(np.float32))
    (first, down), (second, more) = _fitted(analysis, bits), _fitted(synthesis, bits)
    return CmsisTables(design, word, first, second, output_shift=down + more, band_gain=2.0**-down)


def _fitted(filters: Floats, bits: int) -> tuple[Samples, int]:
    """The filters as words, and how many times they had to be halved."""
    shift = 0
    while np.abs(words := np.rint(filters * 2.0 ** (bits - 1 - shift))).max() > word_range(bits).most:
        shift += 1
    return words.astype(np.int64), shift


def _integer_tables(design: Design) -> CmsisTables:
    """The library always shifts by 15, so the gain is set by moving the taps up within their word."""

    def moved(taps: tuple[int, ...], gain: float) -> tuple[Samples, float]:
        """H(z) and H(-z), moved up to at most unit gain as far as there is room; and the gain that they then have."""
        room = 15 - max(map(abs, taps)).bit_length()
        if room < 0:
            raise InputError(
                f"{design.name} does not fit Q15; get one that does from improve, with {option('q15', True)}"
            )
        shift = min(max(15 - ceiling_log2(gain), 0), room)
        filters = np.array([taps, [(-1) ** n * tap for n, tap in enumerate(taps)]], np.int64)
        return filters << shift, gain * 2.0 ** (shift - 15)

    (h, h_gain), (g, g_gain) = map(shortest_taps, arithmetic_of(design).integers())
    analysis, band_gain = moved(h, h_gain)
    synthesis, gain = moved(g, band_gain * g_gain / 2)
    synthesis[1] *= -1
    return CmsisTables(design, "q15", analysis, synthesis, band_gain=band_gain, gain=gain)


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
    size, delay, most = tables.design.channels, tables.design.delay or 0, word_range(tables.bits).most
    analysis, synthesis = tables.analysis / (most + 1), tables.synthesis / (most + 1)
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
    due = np.arange(min(size, delay + 1))
    error[due, delay - due] -= 1
    snr_db = -10 * math.log10(max(float(np.square(error).sum()) / size, 1e-30))
    return Limits(largest, for_bands, allowed(up * spread, up * size), snr_db)


class _Filters:
    """FIR filters (rows, taps), last tap first, on one stream, of whose results they keep one in every `stride`."""

    def __init__(self, word: str, taps: Samples, stride: int) -> None:
        self._word, self._taps, self._stride = word, taps, stride
        self._past = np.zeros(taps.shape[1] - stride, taps.dtype)

    def run(self, samples: Samples) -> tuple[Samples, int]:
        """A row of results for each filter, and how many of them overflowed."""
        line, count = np.concatenate([self._past, samples]), len(samples) // self._stride
        self._past, sums = line[len(samples) :], np.zeros((len(self._taps), count), line.dtype)
        for age, taps in enumerate(self._taps.T):  # Oldest first, as the library adds them.
            products = taps[:, None] * line[age :: self._stride][:count]
            sums += (products + 128) >> 8 << 8 if self._word == "q31-helium" else products
        bits = WORD_BITS[self._word]
        wide = sums >> bits - 1 if bits else sums
        words, overflows = saturated(wide, bits)
        return wide.astype(np.int32).astype(np.int64) if bits == 32 else words, overflows


class CmsisModel(BankModel):
    """The library's streams. A Q31 word that wraps counts as clipped.

    It is exact in fixed point. In f32 it takes and gives float32, and the library's last bits depend on its build.
    """

    def __init__(self, tables: CmsisTables) -> None:
        size = tables.design.channels
        BankModel.__init__(self, size, tables.bits, tables.bits, tables.design.framing)
        self.delay, self.gain, self.band_gain = latency(tables.design), tables.gain, tables.band_gain
        self._tables = tables
        self._states = [[np.zeros((len(rows), 2), np.float32) for rows in tables.branches] for _ in range(2)]
        if not tables.branches:
            self._decimators = _Filters(tables.word, tables.analysis[:, ::-1], size)
            self._interpolators = [_Filters(tables.word, f.reshape(-1, size)[::-1].T, 1) for f in tables.synthesis]

    def _split(self, samples: Samples) -> Samples:
        if self._tables.branches:
            even, odd = self._branches(self._states[0], samples[1::2], samples[::2])
            return np.array([even + odd, even - odd]) / 2
        bands, overflows = self._decimators.run(samples)
        self.clipped_bands += overflows
        return bands

    def _merge(self, bands: Samples) -> Samples:
        if self._tables.branches:
            return np.array(self._branches(self._states[1], bands[0] - bands[1], bands[0] + bands[1]))
        total = np.zeros_like(bands)
        for band, interpolator in zip(bands, self._interpolators, strict=True):
            part, overflows = interpolator.run(band)
            total, more = saturated(total + part, self._tables.bits)
            self.clipped_outputs += overflows + more
        total, overflows = saturated(total * 2**self._tables.output_shift, self._tables.bits)
        self.clipped_outputs += overflows
        return total

    def _branches(self, states: list[Samples], *inputs: Samples) -> list[Samples]:
        from scipy.signal import sosfilt

        outputs = list(inputs)
        for k, rows in enumerate(self._tables.branches if len(inputs[0]) else ()):
            sections = np.column_stack([rows[:, :3], np.ones_like(rows[:, 0]), -rows[:, 3:]])
            outputs[k], states[k] = sosfilt(sections, inputs[k], zi=states[k])
        return outputs
