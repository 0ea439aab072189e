"""`simulate`: a signal through the bit-true banks and back, in constant memory."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from optim._support.types import Floats
from qmfdesign._api.chain import Setup
from qmfdesign._api.levels import load_each
from qmfdesign._api.load import Source
from qmfdesign._core.checks import checked_count
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError
from qmfdesign._core.text import printable, quoted
from qmfdesign._formats.sound import blocks, read_sound, write_wav
from qmfdesign._hardware.chain import Chain
from qmfdesign._hardware.options import Precision
from qmfdesign._hardware.simulation import Simulation, Writer, nearest_words, round_trip
from qmfdesign._hardware.stimuli import SIGNALS, stimulus
from qmfdesign._hardware.words import WIDEST_SAMPLE, Range

_BUILT_IN_FRAMES = 1 << 16
_FLOAT_BITS = 24
_MOST_AUDIO_CHANNELS = 1024

_Path = str | os.PathLike[str]


def simulate(
    source: Source | Sequence[Source],
    signal: _Path | ArrayLike = "noise",
    *,
    bits: int | None = None,
    sample_bits: int | None = None,
    band_bits: int | None = None,
    rounding: str = "round",
    gain_terms: int | None = None,
    levels: int = 1,
    tree: str = "octave",
    codec_bits: int | Sequence[int] | None = None,
    codec_gain: float | Sequence[float] | None = None,
    synthesis: Source | Sequence[Source] | None = None,
    cmsis: str | None = None,
    output: _Path | None = None,
    low: _Path | None = None,
    high: _Path | None = None,
) -> Simulation:
    """Split and rebuild a signal with a `BitTrueBank`, or a tree of them, and measure what comes back.

    Args:
        source: A bank of any family, as for `load`. For a tree it may be a list with one for each level, starting
            with the one that runs at the signal's rate.
        signal: The path of a WAV or FLAC file, or "noise", "sine", "chirp", "impulse" or "worst-case". Or an array,
            whose longer axis is time: floats with full scale at 1, or integers that are the samples' words.
        bits: Round real taps to this word. By default 15 bits, or as many more as keep the design's figures.
        sample_bits: By default the file's own width, 24 for floats, 16 for a built-in signal, and the least of 16, 24
            and 32 that holds an array of integers.
        band_bits: The signed width of each band, at every level. By default it is two more than that level's
            samples, or as many as cannot clip.
        rounding: "round" (halves go up) or "truncate" (downwards).
        gain_terms: How many signed powers of two undo the taps' scale.
        levels: How many times a two-channel bank splits the signal, up to 8.
        tree: "octave" splits only the low band again, and "uniform" splits both.
        codec_bits: Quantise the bands to these bits, with a scale factor for every 16 samples: one number, or one
            for each band, lowest first. 0 drops a band.
        codec_gain: The same for the bands' gains, in dB. If they could make this signal clip, all are lowered by a
            power of two, which shows in the result's `gain`.
        synthesis: Rebuild with this design, or with one for each level, as the far end of a link would.
        cmsis: Use the arithmetic of the CMSIS-DSP export: "q15", "q31", "q31-helium" or "f32".
        output: A WAV file for the rebuilt signal, with the delay removed.
        low: A WAV file for the lowest band, at its own rate and before any codec.
        high: The same, for the highest band.

    Returns:
        The round trip's SNR, peak error, delay, gain and clipping and, with a codec, its aliasing.

    Examples:
        >>> round(simulate("g722").snr_db)
        64
        >>> simulate("g722", levels=3).delay
        161
    """
    setup = Setup(
        designs=load_each(source),
        synthesis=[] if synthesis is None else load_each(synthesis),
        levels=levels,
        tree=tree,
        bits=bits,
        precision=Precision(sample_bits, band_bits, None if rounding == "round" else rounding, gain_terms),
        cmsis=cmsis,
        codec_bits=codec_bits,
        codec_gain=codec_gain,
    )
    return simulated(setup, signal, [None if path is None else Path(path) for path in (output, low, high)])[0]


class _Signal(NamedTuple):
    """What is simulated.

    Attributes:
        blocks: For the bank and the width of its samples, the blocks (audio channels, frames), with full scale at 1.
        shape: The audio channels and the frames.
    """

    blocks: Callable[[Design, int], Iterable[Floats]]
    shape: tuple[int, int] = (1, _BUILT_IN_FRAMES)
    bits: int = 16
    rate: int = 48_000


def simulated(setup: Setup, signal: _Path | ArrayLike, paths: list[Path | None]) -> tuple[Simulation, Chain]:
    """The result, and the banks as they were run. `paths` are for the output and the lowest and highest bands."""
    with ExitStack() as stack:
        given = _opened(signal, setup.precision.sample_bits, paths, stack)
        chain, (audio_channels, frames) = setup.chain(given.bits), given.shape
        width = chain.analysis[0].sample_bits or given.bits
        read = partial(given.blocks, chain.analysis[0].design, width)
        chain = chain.with_headroom(read)
        forms = [(given.rate, width, frames), *(_band_form(chain, band, given.rate, width, frames) for band in (0, -1))]
        writers = [
            None if path is None else stack.enter_context(_writer(path, audio_channels, *form))
            for path, form in zip(paths, forms, strict=True)
        ]
        return round_trip(chain, read(), given.shape, width, writers), chain


def _opened(
    signal: _Path | ArrayLike, sample_bits: int | None, outputs: list[Path | None], stack: ExitStack
) -> _Signal:
    file = signal if isinstance(signal, str | os.PathLike) and signal not in SIGNALS else None
    named = [os.path.realpath(path) for path in [*outputs, file] if path is not None]
    if len(set(named)) < len(named):
        raise InputError("the input and each output must be different files; choose other names")
    if file is None and isinstance(signal, str):
        return _Signal(lambda design, bits: [stimulus(signal, design, bits, _BUILT_IN_FRAMES)[None] / 2 ** (bits - 1)])
    if file is None:
        rows, bits = _from_array(signal, sample_bits)
        return _Signal(lambda design, bits: [rows], (len(rows), rows.shape[1]), bits)
    try:
        sound, bits = stack.enter_context(read_sound(Path(file)))
    except OSError as error:
        remedy = f"give a WAV file, or one of {', '.join(SIGNALS)}"
        raise InputError(f"cannot read {quoted(file, 200)} ({error.strerror}); {remedy}") from None
    except InputError as error:
        raise InputError(f"{printable(str(file))}: {error}") from None

    def from_the_start(design: Design, bits: int) -> Iterator[Floats]:
        if sound.tell():
            sound.seek(0)
        return blocks(sound)

    return _Signal(from_the_start, (sound.channels, sound.frames), bits, sound.samplerate)


def _band_form(chain: Chain, band: int, rate: int, sample_bits: int, frames: int) -> tuple[int, int, int]:
    """The rate, the bits and about the length of a band's file. A band of floats gets two bits of headroom."""
    depth = chain.depths[band]
    bank, factor = chain.analysis[depth - 1], chain.decimation(depth)
    return max(rate // factor, 1), bank.band_bits or sample_bits + 2, frames // factor + len(bank.design.taps)


@contextmanager
def _writer(path: Path, audio_channels: int, rate: int, bits: int, frames: int) -> Iterator[Writer]:
    with write_wav(path, audio_channels, rate, bits, frames) as write:
        yield lambda rows: write(nearest_words(rows, bits)[0])


def _from_array(signal: object, sample_bits: int | None) -> tuple[Floats, int]:
    """The samples with full scale at 1, as (audio channels, frames), and their width. The longer axis is time."""
    try:
        array = np.asarray(signal)
    except ValueError:
        array = np.empty(0)
    if array.ndim not in (1, 2) or array.dtype.kind not in "iuf" or not (array.size and np.isfinite(array).all()):
        raise InputError(
            "the signal is the path of a WAV file, an array of finite real samples with one or two axes, "
            f"or one of {', '.join(SIGNALS)}"
        )
    rows = np.atleast_2d(array).astype(np.float64)
    rows = rows.T if len(rows) > rows.shape[1] else rows
    checked_count("audio_channels", len(rows), 1, _MOST_AUDIO_CHANNELS)
    if array.dtype.kind == "f":
        return rows, _FLOAT_BITS
    needed = Range(int(array.min()), int(array.max())).bits
    bits = next((bits for bits in (16, 24) if needed <= bits), WIDEST_SAMPLE) if sample_bits is None else sample_bits
    return rows / 2.0 ** (checked_count("sample_bits", bits, 2, WIDEST_SAMPLE) - 1), bits
