"""`simulate`: a signal through the bit-true banks and back, in constant memory."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from optim._support.types import Ints
from qmfdesign._api.chain import Setup
from qmfdesign._api.levels import load_each
from qmfdesign._api.load import Source
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError
from qmfdesign._core.text import printable, quoted
from qmfdesign._formats.sound import blocks, read_sound, write_wav
from qmfdesign._hardware.chain import Chain
from qmfdesign._hardware.cmsis import keeps_integers
from qmfdesign._hardware.precision import Precision
from qmfdesign._hardware.simulation import Simulation, Writer, round_trip, saturated
from qmfdesign._hardware.stimuli import SIGNALS, stimulus
from qmfdesign._hardware.words import word_range

_BUILT_IN = (1, 1 << 16), 48_000, 16  # A built-in signal's (audio channels, frames), rate and bits.
_RINGING_FRAMES = 2048  # How much of an IIR filter's impulse response the worst case matches.

_Path = str | os.PathLike[str]


def simulate(
    source: Source | Sequence[Source],
    signal: _Path = "noise",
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
        signal: The path of a WAV or FLAC file, or "noise", "sine", "chirp", "impulse" or "worst-case".
        bits: Round real taps to this word. By default 15 bits, or as many more as keep the design's figures.
        sample_bits: By default the file's own width, 24 for a float file, and 16 for a built-in signal.
        band_bits: The signed width of each band, at every level; by default two more than that level's samples.
        rounding: "round" (halves go up) or "truncate" (downwards).
        gain_terms: How many signed powers of two undo the taps' scale.
        levels: How many times a two-channel bank splits the signal, up to 8.
        tree: "octave" splits only the low band again, and "uniform" splits both.
        codec_bits: Quantise the bands to these bits, with a scale factor for every 16 samples: one number, or one
            for each band, lowest first. 0 drops a band.
        codec_gain: The same for the bands' gains, in dB.
        synthesis: Rebuild with this design, or with one for each level, as the far end of a link would.
        cmsis: Use the arithmetic of the CMSIS-DSP export: "q15", "q31" or "f32".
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


def simulated(setup: Setup, signal: _Path, paths: list[Path | None]) -> tuple[Simulation, Chain]:
    """The result, and the banks as they were run. `paths` are for the output and the lowest and highest bands."""
    is_built_in = isinstance(signal, str) and signal in SIGNALS
    named = [os.path.realpath(path) for path in [*paths, *([] if is_built_in else [signal])] if path is not None]
    if len(set(named)) < len(named):
        raise InputError("the input and each output must be different files; choose other names")
    with ExitStack() as stack:
        shape, rate, width = _BUILT_IN
        try:
            if not is_built_in:
                sound, width = stack.enter_context(read_sound(Path(signal)))
                shape, rate = (sound.channels, sound.frames), sound.samplerate
        except OSError as error:
            remedy = f"give a WAV file, or one of {', '.join(SIGNALS)}"
            raise InputError(f"cannot read {quoted(signal, 200)} ({error.strerror}); {remedy}") from None
        except InputError as error:
            raise InputError(f"{printable(str(signal))}: {error}") from None
        chain = setup.chain(width)
        width = chain.analysis[0].sample_bits or width
        forms = [(rate, width, shape[1]), *(_band_form(chain, band, rate, width, shape[1]) for band in (0, -1))]
        writers = [
            None if path is None else stack.enter_context(_writer(path, shape[0], *form))
            for path, form in zip(paths, forms, strict=True)
        ]
        if is_built_in:
            samples = _built_in(str(signal), chain.analysis[0].design, width, shape[1]) / 2 ** (width - 1)
        return round_trip(chain, [samples[None]] if is_built_in else blocks(sound), shape, width, writers), chain


def _band_form(chain: Chain, band: int, rate: int, sample_bits: int, frames: int) -> tuple[int, int, int]:
    """The rate, the bits and about the length of a band's file. A band of floats gets two bits of headroom."""
    depth = chain.depths[band]
    bank, factor = chain.analysis[depth - 1], chain.decimation(depth)
    return max(rate // factor, 1), bank.band_bits or sample_bits + 2, frames // factor + len(bank.design.taps)


@contextmanager
def _writer(path: Path, audio_channels: int, rate: int, bits: int, frames: int) -> Iterator[Writer]:
    with write_wav(path, audio_channels, rate, bits, frames) as write:
        yield lambda rows: write(saturated(rows, bits)[0])


def _built_in(name: str, design: Design, bits: int, count: int) -> Ints:
    """The worst case has the signs of each band's impulse response in turn, in each polarity."""
    if name != "worst-case" or keeps_integers(design):
        return stimulus(name, np.sign(design.taps).astype(int).tolist(), bits, count)
    size = design.channels
    frames = _RINGING_FRAMES if design.delay is None else len(design.taps) // size + 2
    # Frame m + 1 of an impulse at sample k + 1 is tap Mm + M - 1 - k, so these are the filters, last tap first.
    bands = design.bank_family.splitter(design.taps, size).split(np.eye(size, frames * size + 1, 1))
    signs = np.array([band[:, :0:-1].T.ravel() > 0 for band in bands])
    least, most = word_range(bits)
    return np.roll(np.resize(np.where(np.hstack([signs, ~signs]), most, least), count), 1 + design.framing.phase)
