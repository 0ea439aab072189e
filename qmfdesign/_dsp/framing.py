"""A convention's framing, put round streams that keep samples 0, hop, 2 hop... and change no sign."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np

from qmfdesign._core.bank import Samples
from qmfdesign._core.conventions import Framing
from qmfdesign._core.design import Design
from qmfdesign._dsp.streams import streams_of


class Alternation:
    """Negates the odd bands in frames 0, 2, 4... of one stream, if its framing asks for that.

    Args:
        framing: The stream's.
        bits: The signed width of integer bands, at which negating saturates.
    """

    def __init__(self, framing: Framing, bits: int | None = None) -> None:
        self._is_wanted, self._bits, self._frames = framing.alternates, bits, 0

    def __call__(self, bands: Any) -> Any:
        """The next frames, which have a row for each band and time along their last axis."""
        if not self._is_wanted:
            return bands
        result = np.array(bands)
        negated = result[1::2, ..., self._frames % 2 :: 2]
        negated[...] = -negated if self._bits is None else np.minimum(-negated, 2 ** (self._bits - 1) - 1)
        self._frames += result.shape[-1]
        return result


class FramedSplitter:
    """A design's analysis stream, with its own bands."""

    def __init__(self, design: Design, audio_channels: int) -> None:
        self._splitter = streams_of(design).splitter(audio_channels)
        self._leading_zeros, self._alternated = -design.framing.phase % design.hop, Alternation(design.framing)

    def split(self, samples: Samples, zeros: int = 0) -> Sequence[Samples]:
        if self._leading_zeros:  # They move the frames to the phase. The one frame that they give is silent.
            self._splitter.split(samples[:, :0], self._leading_zeros)
            self._leading_zeros = 0
        return cast(Sequence[Samples], self._alternated(self._splitter.split(samples, zeros)))


class FramedMerger:
    """A design's synthesis stream, for its own bands. The signal is less late in it by the framing's phase."""

    def __init__(self, design: Design, audio_channels: int) -> None:
        self._merger = streams_of(design).merger(audio_channels)
        self._alternated = Alternation(design.framing)

    def merge(self, bands: Sequence[Samples]) -> Samples:
        return self._merger.merge(self._alternated(bands))
