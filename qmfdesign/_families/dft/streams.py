"""A DFT bank's streams: a window that folds each frame to K samples, and an FFT.

Arrays have a row for each audio channel. Frames are taken a few at a time, so that every pass stays in the cache.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial
from typing import Any, ClassVar

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy import fft

from optim._support.types import Floats
from qmfdesign._core.errors import InputError, option
from qmfdesign._dsp.periodic import Periodic
from qmfdesign._dsp.streams import Streams
from qmfdesign._families.dft import kernels
from qmfdesign._families.dft.family import NO_SYNTHESIS, Dft
from qmfdesign._families.dft.kernels import Samples
from qmfdesign._families.dft.shape import carriers

# The samples in the frames of one batch.
_BATCH = 2**15


def _signed(taps: Floats, channels: int, odd: bool) -> Floats:
    """With odd stacking, every carrier changes sign after K samples."""
    return taps * (-1.0) ** (np.arange(len(taps)) // channels) if odd else taps


@lru_cache(maxsize=4)
def _analysis_tables(
    taps: bytes, family: Dft
) -> tuple[Floats, Samples, Samples, Callable[[np.dtype[Any]], kernels.Plan | None]]:
    """The window in periods, the turn for odd stacking, each band's phase, and the kernel's plan for any type."""
    h, channels, odd = np.frombuffer(taps), family.channels, family.odd
    window = _signed(np.pad(h[::-1], (-len(h) % channels, 0)), channels, odd).reshape(-1, channels)
    turn = carriers(channels, odd, 0, np.array(0), -np.arange(channels))
    phases = carriers(channels, odd, family.delay_at(len(h)), np.arange(channels), window.size - 1)
    return window, turn, phases, cache(partial(kernels.plan, window, family.hop, phases))


class DftSplitter:
    """The analysis stream. Frame m is complete with input m R."""

    def __init__(self, h: Floats, family: Dft, audio_channels: int) -> None:
        self._channels, self._hop, self._odd = family.channels, family.hop, family.odd
        self._window, self._turn, self._phases, self._plan = _analysis_tables(h.tobytes(), family)
        self._past = np.zeros((audio_channels, self._window.size - 1), np.float32)

    def split(self, samples: Samples, zeros: int = 0) -> Any:
        signal = np.concatenate([self._past, samples, np.zeros((len(samples), zeros), np.float32)], axis=1)
        count = max((signal.shape[1] - self._window.size) // self._hop + 1, 0)
        self._past = signal[:, count * self._hop :].copy()
        if signal.dtype.kind == "c" or self._odd or (plan := self._plan(signal.dtype)) is None:
            return self._by_library(signal, count)
        shape = len(signal), len(plan.rows), 2 * count
        phases = np.zeros(self._hop * kernels.width(self._window.size, self._hop), signal.dtype)
        bands, work = np.empty(shape, signal.dtype), np.empty((2, self._channels * kernels.LANES), signal.dtype)
        for row, out in zip(signal, bands, strict=True):
            kernels.analyze(np.ascontiguousarray(row), self._hop, plan, phases, work, out)
        return bands.view(np.result_type(signal, np.complex64)).swapaxes(0, 1)

    def _by_library(self, signal: Samples, count: int) -> Samples:
        channels, hop = self._channels, self._hop
        kept = channels if signal.dtype.kind == "c" else (channels + 2 - self._odd) // 2
        bands = np.empty((len(signal), count, kept), np.result_type(signal, np.complex64))
        window, phases = self._window.astype(signal.real.dtype), self._phases[:kept].astype(bands.dtype)
        row, step = signal.strides
        frames = as_strided(signal, (len(signal), count, *window.shape), (row, hop * step, channels * step, step))
        batch = max(_BATCH // (channels * len(signal)), 1)
        for first in range(0, count, batch):
            part = frames[:, first : first + batch]
            folded = part[:, :, 0] * window[0] if len(window) == 1 else np.einsum("afpk,pk->afk", part, window)
            if self._odd:
                folded = folded * self._turn.astype(bands.dtype)
            spectra = fft.fft(folded, overwrite_x=True) if folded.dtype.kind == "c" else fft.rfft(folded)
            np.multiply(spectra[..., :kept], phases, out=bands[:, first : first + batch])
        return bands.transpose(2, 0, 1)


class DftMerger:
    """The synthesis stream. All K bands give a complex signal, and those from 0 to pi a real one."""

    def __init__(self, g: Floats, family: Dft, audio_channels: int) -> None:
        channels, hop, odd = family.channels, family.hop, family.odd
        self._channels, self._hop, self._odd = channels, hop, odd
        self._window = _signed(g, channels, odd)
        self._turn = carriers(channels, odd, 0, np.array(0), np.arange(channels))
        self._phases = carriers(channels, odd, family.delay_at(len(g)), np.arange(channels), 0)
        cuts = sorted({*range(0, len(g), hop), *range(0, len(g), channels), len(g)})
        # Pieces within one hop and one period. The oldest frame is added first, whatever the blocks were.
        self._pieces = list(zip(cuts[-2::-1], cuts[:0:-1], strict=True))
        self._ahead = np.zeros((audio_channels, (len(g) - 1) // hop, hop), np.float32)

    def _periods(self, spectra: Samples, is_real: bool) -> Samples:
        """The sum of each frame's carriers, over K samples."""
        if is_real and not self._odd:
            return fft.irfft(spectra, self._channels, norm="forward", overwrite_x=True)
        if is_real:  # Each band below pi stands for its mirror image too.
            spectra[..., : self._channels // 2] *= 2
        periods = fft.ifft(spectra, self._channels, norm="forward", overwrite_x=True)
        if self._odd:
            periods *= self._turn.astype(periods.dtype)
        return periods.real if is_real else periods

    def merge(self, bands: Sequence[Samples]) -> Samples:
        frames, hop = np.asarray(bands).transpose(1, 2, 0), self._hop
        (rows, count, kept), kind = frames.shape, np.result_type(frames, np.complex64)
        is_real, phases = kept < self._channels, self._phases[:kept].astype(kind)
        window = self._window.astype(phases.real.dtype)
        output = np.zeros(
            (rows, count + self._ahead.shape[1], hop), np.result_type(self._ahead, window if is_real else kind)
        )
        output[:, : self._ahead.shape[1]] = self._ahead
        batch = max(_BATCH // (self._channels * rows), 8)
        for first in range(0, count, batch):
            periods = self._periods(np.multiply(frames[:, first : first + batch], phases, order="C"), is_real)
            for start, stop in self._pieces:
                (later, place), column, width = divmod(start, hop), start % self._channels, stop - start
                target = output[:, first + later : first + later + periods.shape[1], place : place + width]
                target += periods[..., column : column + width] * window[start:stop]
        self._ahead = output[:, count:].copy()
        return output[:, :count].reshape(rows, count * hop)


class DftStreams(Streams):
    modes: ClassVar = {"periodic": Periodic}
    sample_kinds = "fiubc"

    def splitter(self, audio_channels: int) -> DftSplitter:
        assert isinstance(self.design.bank_family, Dft)
        return DftSplitter(self.design.taps, self.design.bank_family, audio_channels)

    def merger(self, audio_channels: int) -> DftMerger:
        assert isinstance(self.design.bank_family, Dft)
        if self.design.bank_family.analysis_only:
            raise InputError(f"{NO_SYNTHESIS}; to rebuild a signal, design without {option('analysis_only')}")
        return DftMerger(self.design.synthesis_taps, self.design.bank_family, audio_channels)
