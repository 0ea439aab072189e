"""Sound files, a block at a time."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from soundfile import LibsndfileError, SoundFile

from optim._support.types import Floats, Ints
from qmfdesign._core.errors import InputError
from qmfdesign._formats.files import atomic_file, check_suffix

# A float's significand has 24 bits.
_BITS = {"PCM_U8": 8, "PCM_S8": 8, "PCM_16": 16, "PCM_24": 24, "PCM_32": 32, "FLOAT": 24, "DOUBLE": 24}
_SAMPLES_PER_BLOCK = 1 << 17  # A megabyte of doubles.
_LARGEST_WAV = 2**32 - 40  # Bytes of samples. Past it, the output is RF64.
_TRUNCATED = "the file is truncated: it holds fewer samples than its header promises. Copy or record it again"


@contextmanager
def read_sound(path: Path) -> Iterator[tuple[SoundFile, int]]:
    """The open file, once its header is checked, and the bits in each of its samples."""
    with path.open("rb") as file:
        file.seek(0)  # A pipe, whose length cannot be known, is refused here.
        try:
            sound = SoundFile(os.dup(file.fileno()))
        except LibsndfileError as error:
            raise InputError(f"this is not a WAV or FLAC file, or it is truncated ({error.error_string})") from None
        with sound:
            if sound.subtype not in _BITS:
                raise InputError("the file is compressed, or of an unusual kind; save it as PCM or float WAV, or FLAC")
            if not 0 < sound.frames < np.iinfo(np.int64).max:
                raise InputError("the file states no samples; save it again, and not through a pipe")
            yield sound, _BITS[sound.subtype]


def blocks(sound: SoundFile) -> Iterator[Floats]:
    """The samples, with full scale at 1, in blocks of shape (audio channels, frames)."""
    step = _SAMPLES_PER_BLOCK // sound.channels
    for start in range(0, sound.frames, step):
        try:
            block = sound.read(step, always_2d=True)
        except LibsndfileError:
            raise InputError(_TRUNCATED) from None
        if len(block) < min(step, sound.frames - start):
            raise InputError(_TRUNCATED)
        if not np.isfinite(block).all():
            raise InputError("the WAV file holds samples that are NaN or infinite; remove them")
        yield block.T


@contextmanager
def write_wav(path: Path, audio_channels: int, rate: int, bits: int, frames: int) -> Iterator[Callable[[Ints], None]]:
    """A function that writes blocks (audio channels, frames) of `bits`-bit words, in the next whole number of bytes."""
    check_suffix(path, [".wav"], "sound")
    width = min((bits + 7) // 8, 4)
    subtype = ("PCM_U8", "PCM_16", "PCM_24", "PCM_32")[width - 1]
    kind = "WAV" if frames * audio_channels * width <= _LARGEST_WAV else "RF64"
    with atomic_file(path) as file:
        try:
            with SoundFile(os.dup(file.fileno()), "w", rate, audio_channels, subtype, format=kind) as sound:
                yield lambda rows: sound.write((rows << max(32 - bits, 0) >> max(bits - 32, 0)).T.astype(np.int32))
        except LibsndfileError as error:
            raise OSError(0, f"the disk may be full: {error.error_string}") from None
