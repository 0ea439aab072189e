"""Analysis and synthesis with M real FIR filters, as polyphase streams. Arrays have a row for each audio channel.

Every output adds its products in one fixed order, so cutting a signal into blocks changes no bit. A stream computes in
the floating-point type of its first block.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from optim._support.jit import ZERO, lean_kernel
from optim._support.types import Floats
from qmfdesign._core.bank import Samples

Indices = NDArray[np.int64]

# A signal is copied this many samples at a time, and a kernel works on a stretch of about this many, to stay within
# the caches. A stretch has at least enough frames to fill the vector registers several times over.
_PIECE, _STRETCH, _LEAST_FRAMES = 1 << 16, 1 << 12, 128


class Factored(NamedTuple):
    """M filters of N taps that share their products: tap n of filter k is ``mixing[k, columns[n]] * window[n]``.

    `mixing` has at most M + 1 columns, so a sample costs about N / M + M multiplications, and not N.
    """

    window: Floats
    columns: Indices
    mixing: Floats


def direct(filters: Floats) -> Factored:
    """Filters (M, N) that share nothing: each is its own window, and there is no mixing."""
    return Factored(filters, np.arange(len(filters))[:, None], np.empty((len(filters), 0)))


class _Sums(NamedTuple):
    """R weighted sums of J shifted pieces of one flat array. Both fields are (R, J), and J is a multiple of 4."""

    offsets: Indices
    weights: Samples


def _sums(rows: Indices, offsets: Indices, weights: Floats, count: int) -> _Sums:
    """The `count` sums in which each term, of the given offset and weight, belongs to its row."""
    rows, offsets, weights = (part.ravel() for part in np.broadcast_arrays(rows, offsets, weights))
    order = np.argsort(rows, kind="stable")
    rows, offsets, sizes = rows[order], offsets[order], np.bincount(rows, minlength=count)
    firsts = np.cumsum(sizes) - sizes
    places, shape = np.arange(len(rows)) - firsts[rows], (count, sizes.max() + -sizes.max() % 4)
    # A spare place repeats the row's first offset with no weight, so that a NaN spreads no further than it must.
    spare = offsets[firsts.clip(max=len(rows) - 1), None]
    table = _Sums(np.broadcast_to(spare, shape).copy(), np.zeros(shape))
    table.offsets[rows, places], table.weights[rows, places] = offsets, weights[order]
    return table


def _product(matrix: Floats, width: int) -> _Sums:
    """The product of `matrix` and a flat array whose rows are `width` apart."""
    if not matrix.size:
        return _Sums(np.empty((0, 0), dtype=np.int64), np.empty((0, 0)))
    rows, columns = np.arange(len(matrix))[:, None], np.arange(matrix.shape[1])
    return _sums(rows, columns * width, matrix, len(matrix))


@lean_kernel
def _add_up(source: Samples, offsets: Indices, weights: Samples, out: Samples, first: int, count: int) -> None:
    """Write `count` values of each of the R sums into `out` (R, any), from column `first`. `source` is flat."""
    for r in range(len(offsets)):
        row = out[r, first : first + count]
        for m in range(len(row)):
            row[m] = 0
        for j in range(0, offsets.shape[1], 4):
            a, b = source[offsets[r, j] :], source[offsets[r, j + 1] :]
            c, d = source[offsets[r, j + 2] :], source[offsets[r, j + 3] :]
            wa, wb, wc, wd = weights[r, j], weights[r, j + 1], weights[r, j + 2], weights[r, j + 3]
            for m in range(len(row)):
                row[m] += (wa * a[m] + wb * b[m]) + (wc * c[m] + wd * d[m])


class _Plan(NamedTuple):
    """What a kernel needs besides the signal.

    Attributes:
        filtering: The sums over time.
        mixing: The sums across bands; empty if the filters are not factored.
        depth: The frames of M samples that a filter spans.
        stretch: The frames that are computed at once.
        work: (3, M + 1, width), where a row holds `stretch` frames and the `depth` - 1 before them.
        flat: The same memory, as (3, (M + 1) * width).
    """

    filtering: _Sums
    mixing: _Sums
    depth: int
    stretch: int
    work: Samples
    flat: Samples


@lean_kernel
def _analyze(signal: Samples, plan: _Plan, out: Samples, first: int, frames: int) -> None:
    """Fill `frames` of `out` (rows, M, any), from `first`. Frame i reads ``signal[:, i * M : (i + depth) * M]``."""
    bands, filtering, mixing = out.shape[1], plan.filtering, plan.mixing
    for row in range(len(signal)):
        for start in range(0, frames, plan.stretch):
            count = min(plan.stretch, frames - start)
            for p in range(bands):
                source, phase = signal[row, start * bands + p :], plan.work[0, p]
                for i in range(count + plan.depth - 1):
                    phase[i] = source[np.uint64(i * bands)]  # Unsigned, to save the test for a negative index.
            if len(mixing.offsets):
                _add_up(plan.flat[0], filtering.offsets, filtering.weights, plan.work[1], ZERO, count)
                _add_up(plan.flat[1], mixing.offsets, mixing.weights, out[row], first + start, count)
            else:
                _add_up(plan.flat[0], filtering.offsets, filtering.weights, out[row], first + start, count)


@lean_kernel
def _synthesize(frames: Samples, plan: _Plan, out: Samples, first: int) -> None:
    """Write M samples into `out` (rows, any), from `first`, for all but depth - 1 of `frames` (M, rows, any)."""
    bands, total, filtering, mixing = len(frames), frames.shape[2] - plan.depth + 1, plan.filtering, plan.mixing
    for row in range(len(out)):
        for start in range(0, total, plan.stretch):
            count = min(plan.stretch, total - start)
            for k in range(bands):
                source, band = frames[k, row, start:], plan.work[0, k]
                for i in range(count + plan.depth - 1):
                    band[i] = source[i]
            _add_up(plan.flat[0], mixing.offsets, mixing.weights, plan.work[1], ZERO, count + plan.depth - 1)
            mixed = plan.flat[1 if len(mixing.offsets) else 0]
            _add_up(mixed, filtering.offsets, filtering.weights, plan.work[2], ZERO, count)
            for p in range(bands):
                phase, target = plan.work[2, p], out[row, first + start * bands + p :]
                for i in range(count):
                    target[np.uint64(i * bands)] = phase[i]


class _Stream:
    _filtering: _Sums
    _mixing: _Sums

    def __init__(self, filters: Factored) -> None:
        bands, length = len(filters.mixing), filters.window.shape[-1]
        self._bands, self._lags, self._depth = bands, np.arange(length), -(-length // bands)
        self._stretch = max(_STRETCH // bands // 64 * 64, _LEAST_FRAMES)
        # An odd multiple of 16: rows that lie a power of two apart would compete for the same cache lines.
        self._width = ((self._stretch + self._depth) // 16 + 1 | 1) * 16
        self._plan: _Plan | None = None

    def _planned(self, dtype: np.dtype[Any]) -> _Plan:
        if self._plan is None:
            tables = (_Sums(sums.offsets, sums.weights.astype(dtype)) for sums in (self._filtering, self._mixing))
            work = np.zeros((3, self._bands + 1, self._width), dtype)
            self._plan = _Plan(next(tables), next(tables), self._depth, self._stretch, work, work)
        # In a copy of a stream, `flat` would no longer be a view of `work`.
        return self._plan._replace(flat=self._plan.work.reshape(3, -1))


class FirSplitter(_Stream):
    """Convolves with each of M filters, and keeps samples 0, M, 2M... Frame m appears with input m * M."""

    def __init__(self, filters: Factored, audio_channels: int) -> None:
        super().__init__(filters)
        frame, phase = np.divmod(self._depth * self._bands - 1 - self._lags, self._bands)
        sums = filters.mixing.shape[1] or self._bands
        self._filtering = _sums(filters.columns, phase * self._width + frame, filters.window, sums)
        self._mixing = _product(filters.mixing, self._width)
        self._pending = np.zeros((audio_channels, self._depth * self._bands - 1))

    def split(self, samples: Samples, zeros: int = 0) -> Sequence[Samples]:
        """The frames that `samples` and then some `zeros` complete, as an array (M, rows, frames)."""
        plan, bands, rows = self._planned(samples.dtype), self._bands, len(samples)
        dtype, done = plan.work.dtype, 0
        frames = (self._pending.shape[1] + samples.shape[1] + zeros) // bands - plan.depth + 1
        out = np.empty((rows, bands, frames), dtype)
        pieces = [samples[:, start : start + _PIECE] for start in range(0, samples.shape[1], _PIECE)]
        for piece in [*pieces, *([np.zeros((rows, zeros))] if zeros else [])]:
            signal = np.ascontiguousarray(np.concatenate([self._pending, piece], axis=1, dtype=dtype))
            count = signal.shape[1] // bands - plan.depth + 1
            _analyze(signal, plan, out, done, count)
            self._pending, done = signal[:, count * bands :].copy(), done + count
        return cast(Sequence[Samples], out.swapaxes(0, 1))


class FirMerger(_Stream):
    """Puts M - 1 zeros after each band sample, convolves with that band's filter, and adds the bands."""

    def __init__(self, filters: Factored, audio_channels: int) -> None:
        super().__init__(filters)
        frame, phase = np.divmod(self._lags, self._bands)
        offsets = filters.columns * self._width + self._depth - 1 - frame
        self._filtering = _sums(phase, offsets, filters.window, self._bands)
        self._mixing = _product(filters.mixing.T, self._width)
        self._history = np.zeros((self._bands, audio_channels, self._depth - 1))

    def merge(self, bands: Sequence[Samples]) -> Samples:
        """M samples for each frame of the bands, which are each (rows, frames)."""
        plan, (rows, count), kept = self._planned(bands[0].dtype), bands[0].shape, self._depth - 1
        out, step = np.empty((rows, count * self._bands), plan.work.dtype), max(_PIECE // self._bands, 8 * plan.stretch)
        for start in range(0, count, step):
            frames = np.empty((self._bands, rows, kept + min(step, count - start)), out.dtype)
            frames[:, :, :kept] = self._history
            for target, band in zip(frames[:, :, kept:], bands, strict=True):
                target[:] = band[:, start : start + step]
            _synthesize(frames, plan, out, start * self._bands)
            self._history = frames[:, :, frames.shape[2] - kept :].copy()
        return out
