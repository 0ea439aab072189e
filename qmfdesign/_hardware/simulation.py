"""A signal through the bit-true banks and back, a block at a time."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from optim._support.types import Floats, Ints
from qmfdesign._core.bank import Samples
from qmfdesign._dsp.aliasing import AliasMeter, worst_tone_db
from qmfdesign._dsp.tree import Level, TreeMerger, TreeSplitter
from qmfdesign._hardware.chain import Chain
from qmfdesign._hardware.datapath import BitTrueStreams, Datapath
from qmfdesign._hardware.model import BankModel, saturated

Writer = Callable[[Samples], None]


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """What a round trip did. Errors are against the rounded but unclipped input, after `delay` and `gain`.

    An all-pass bank is meant to change the phase, so its errors are against the input with that change.

    Attributes:
        snr_db: The signal's energy over the error's; infinite if there is no error, and NaN for silence.
        peak_error: The largest error, in units of the last bit.
        delay: Samples from the input to the output, through every level; None with an all-pass bank.
        gain: The gain that remains from the input to the output.
        band_gain: A sample of the lowest band over an input sample, in the passband.
        frames: The samples in each audio channel.
        channels: The audio channels.
        sample_bits: The signed width of the input and the output.
        band_bits: That of the lowest band; None in floating point.
        clipped_inputs: How many input samples saturated.
        clipped_bands: How many band samples did.
        clipped_outputs: How many output samples did, at any level.
        bands: The number of bands.
        group_delay: With an all-pass bank, the least and the greatest delay of any frequency, in samples.
        alias_db: With a codec or another synthesis bank, the aliases' energy over this signal's.
        worst_alias_db: The same for the worst tone outside the transition band, for one two-channel bank.
        notes: Sentences on the arithmetic: its overflow, its rounding errors and its limit cycles.

    Examples:
        >>> import qmfdesign
        >>> qmfdesign.simulate("g722", "impulse").delay
        23
    """

    snr_db: float
    peak_error: float
    delay: int | None
    gain: float
    band_gain: float
    frames: int
    channels: int
    sample_bits: int
    band_bits: int | None
    clipped_inputs: int
    clipped_bands: int
    clipped_outputs: int
    bands: int = 2
    group_delay: tuple[float, float] | None = None
    alias_db: float | None = None
    worst_alias_db: float | None = None
    notes: tuple[str, ...] = ()


class _ErrorMeter:
    """Compares the output, which comes late, with what was expected."""

    def __init__(self, audio_channels: int, gain: float) -> None:
        self._waiting, self._gain = np.zeros((audio_channels, 0)), gain
        self._energy = self._error_energy = self._peak = 0.0
        self._is_exact = True

    def compare(self, expected: Floats, output: Ints) -> Ints:
        """The part of the output that belongs to the signal, and not to the filters' tails."""
        due, self._waiting = np.split(np.hstack([self._waiting, expected]), [output.shape[1]], axis=1)
        output = output[:, : due.shape[1]]
        error = output / self._gain - due
        self._energy += float(np.square(due).sum())
        self._error_energy += float(np.square(error).sum())
        self._peak = max(self._peak, float(np.abs(error).max(initial=0)))
        self._is_exact &= np.array_equal(output, due)
        return output

    def figures(self) -> tuple[float, float, float]:
        """The SNR, the peak error and the gain. If every sample came back, then rounding took the gain away."""
        if not self._energy:
            return math.nan, self._peak, self._gain
        if self._is_exact or not self._error_energy:
            return math.inf, 0.0, 1.0 if self._is_exact else self._gain
        return 10 * math.log10(self._energy / self._error_energy), self._peak, self._gain


def nearest_words(values: Samples, bits: int) -> tuple[Ints, int]:
    """The values as integers of this width, and how many of them saturated."""
    words, clipped = saturated(values if values.dtype.kind == "i" else np.rint(values.astype(np.float64)), bits)
    return words.astype(np.int64), clipped


def round_trip(
    chain: Chain, blocks: Iterable[Floats], shape: tuple[int, int], sample_bits: int, writers: list[Writer | None]
) -> Simulation:
    """`blocks` make up a signal of `shape` (audio channels, frames).

    `writers` get the output, and the lowest and the highest band as they were before any codec.
    """
    audio_channels, frames = shape
    models: list[BankModel] = []

    def new_bank(datapath: Datapath) -> BitTrueStreams:
        models.extend(datapath.model() for _ in range(audio_channels))
        return BitTrueStreams(models[-audio_channels:])

    def bit_true(banks: Sequence[Datapath]) -> list[Level]:
        levels = zip(chain.levels(banks, 1), (partial(new_bank, bank) for bank in banks), strict=True)
        return [level._replace(splitter=streams, merger=streams) for level, streams in levels]

    splitter = TreeSplitter(bit_true(chain.analysis), chain.uniform)
    merger = TreeMerger(bit_true(chain.synthesis), chain.uniform)
    coders, phase_filters = chain.coders(), chain.phase_filters(audio_channels)
    errors, aliases = _ErrorMeter(audio_channels, chain.gain), None
    if chain.codec is not None:  # Unequal gains, so that nothing cancels and the responses are at their longest.
        aliases = AliasMeter(audio_channels, chain.impulse_responses(np.linspace(1, 2, len(coders)).tolist()).shape[1])

    clipped_inputs = clipped_outputs = 0
    highest = 0.0
    end = np.zeros((audio_channels, 0))
    for block in itertools.chain(blocks, [end]):
        expected = np.rint(block.clip(-1e30, 1e30) * 2 ** (sample_bits - 1))
        samples, clipped = nearest_words(expected, sample_bits)
        clipped_inputs += clipped
        bands = splitter.split(samples, block is end)
        decoded = [coder.code(band, block is end) for coder, band in zip(coders, bands, strict=False)] or bands
        output, clipped = nearest_words(merger.merge(decoded), sample_bits)
        clipped_outputs += clipped

        if aliases is not None:
            aliases.add(samples.astype(np.float64))
        for phase in phase_filters:
            expected = phase.filter(expected)
        highest = max(highest, float(np.abs(expected).max(initial=0)) / 2 ** (sample_bits - 1))
        for writer, rows in zip(writers, (errors.compare(expected, output), bands[0], bands[-1]), strict=True):
            if writer is not None:
                writer(rows)

    notes = chain.notes()
    clipped_outputs += sum(model.clipped_outputs for model in models)
    if phase_filters and highest > 1 and clipped_outputs and not clipped_inputs:
        notes += (
            f"The change of phase raises this signal's peak to {highest:.3g} times full scale, so the output "
            f"saturates, and that counts as error. Lower the input by {math.ceil(200 * math.log10(highest)) / 10} dB.",
        )
    snr_db, peak_error, gain = errors.figures()
    alias_db, worst_alias_db = _alias_levels(chain, aliases, [coder.linear_gain for coder in coders])
    return Simulation(
        snr_db=snr_db,
        peak_error=peak_error,
        delay=chain.delay,
        gain=gain,
        band_gain=chain.band_gain(len(chain.analysis)),
        frames=frames,
        channels=audio_channels,
        sample_bits=sample_bits,
        band_bits=chain.analysis[-1].band_bits,
        clipped_inputs=clipped_inputs,
        clipped_bands=sum(model.clipped_bands for model in models),
        clipped_outputs=clipped_outputs,
        bands=len(chain.depths),
        group_delay=chain.group_delay() if chain.delay is None else None,
        alias_db=alias_db,
        worst_alias_db=worst_alias_db,
        notes=notes,
    )


def _alias_levels(chain: Chain, meter: AliasMeter | None, gains: list[float]) -> tuple[float | None, float | None]:
    """On the signal and, where there is one transition band, on the worst tone outside it."""
    if meter is None:
        return None, None
    responses = chain.impulse_responses(gains)
    # A prototype's stopband edge is the low band's only if they have the same width.
    if len(gains) > 2 or chain.analysis[0].design.bank_family.crossover != 1 / len(gains):
        return meter.level_db(responses), None
    edge = max(banks[0].design.metrics.omega_s for banks in (chain.analysis, chain.synthesis))
    return meter.level_db(responses), worst_tone_db(responses, edge)
