"""The shapes in which users give and get signals and their bands."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from optim._support.types import Floats
from qmfdesign._core.bank import Samples
from qmfdesign._core.errors import InputError, option

# A last axis this short, beside one that is this many times longer, holds audio channels and not time.
_MOST_AUDIO_CHANNELS, _PLAINLY_LONGER = 16, 16


class Bands(list[Floats]):
    """The bands of a signal, lowest first: ``[low, high]``, or for more levels ``[low_n, high_n, ..., high_1]``.

    A uniform tree has ``2**levels`` bands of equal width.

    Attributes:
        length: The length of the signal that `analyze` split, which `synthesize` restores.
        tree: "octave" or "uniform".
        mode: That of `analyze`.
    """

    length: int | None = None
    tree: str = "octave"
    mode: str = "full"


class Origin(NamedTuple):
    """How `analyze` made an array of bands."""

    frames: int
    length: int
    mode: str


class BandArray(np.ndarray[Any, Any]):
    """An array of bands that, like `Bands`, remembers the length of its signal."""

    origin: Origin | None

    def __array_finalize__(self, source: Any) -> None:
        self.origin = getattr(source, "origin", None)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """A sum or a maximum is a plain number or array."""
        if array.shape == self.shape:
            return super().__array_wrap__(array, context, return_scalar)
        return np.asarray(array)[()]

    def __reduce__(self) -> Any:
        """The origin goes too, as to another process."""
        return with_origin, (np.asarray(self), self.origin)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def with_origin(bands: Samples, origin: Origin | None) -> BandArray:
    array = bands.view(BandArray)
    array.origin = origin
    return array


class TimeAxis:
    """Turns arrays with time along `axis` into rows of audio channels, and back. The first array fixes the channels.

    The work is in single precision if the first array is, and otherwise in double. An array of all M bands has the
    axes (M, frames) where its signal has the one of time.

    Args:
        axis: The axis of time in a signal, or in one band. None is the last, unless that plainly holds audio channels.
        kinds: The kinds of NumPy type that the arrays may have.
    """

    def __init__(self, axis: int | None, kinds: str) -> None:
        self._axis, self._is_assumed, self._kinds = -1 if axis is None else axis, axis is None, kinds
        self._shape: tuple[int, ...] | None = None
        self._dtype: np.dtype[Any] = np.dtype(np.float64)

    def rows(self, signal: ArrayLike) -> Samples:
        """A signal or a band, in the shape (audio channels, samples)."""
        return self._flattened(signal, 1)

    def band_rows(self, bands: Any, counts: tuple[int, ...]) -> Samples:
        """An array or a list of M bands, in the shape (M, audio channels, frames). M is one of `counts`."""
        if isinstance(bands, list | tuple) and bands and all(isinstance(band, np.ndarray) for band in bands):
            rows = [self.rows(band) for band in bands]
            if len({band.shape for band in rows}) > 1:
                raise InputError(f"the bands must be equally long; got lengths {[band.shape[1] for band in rows]}")
            array = np.stack(rows)
        else:
            array = self._flattened(bands, 2).swapaxes(0, 1)
        if len(array) not in counts:
            raise InputError(f"this bank has {counts[0]} bands, on the axis before that of time; got {len(array)}")
        return array

    def empty(self) -> Samples:
        return np.empty((math.prod(self._shape or ()), 0), self._dtype)

    def restore(self, rows: Samples) -> Samples:
        """The user's shape, from (audio channels, samples) or (audio channels, M, frames)."""
        shape, count = self._shape or (), rows.ndim - 1
        first = self._axis % (len(shape) + 1)
        if rows.dtype.kind != "i":
            rows = rows.astype(_like(np.finfo(self._dtype).dtype, rows), copy=False)
        return np.moveaxis(rows.reshape(*shape, *rows.shape[1:]), range(-count, 0), range(first, first + count))

    def _flattened(self, values: Any, count: int) -> Samples:
        """The `count` axes that stand for time go last, and all the others become one."""
        try:
            array = np.asarray(values)
        except ValueError:  # Its rows differ in length.
            array = np.array(None)
        rank = array.ndim - count + 1
        if array.dtype.kind not in self._kinds or not -rank <= self._axis < rank:
            what = "a signal must be an array" if count == 1 else "the bands must be an array (..., M, frames)"
            kind = "numbers" if "c" in self._kinds else "real numbers"
            raise InputError(f"{what} of {kind}, with time along axis {self._axis}")
        first = self._axis % rank
        array = np.moveaxis(array, range(first, first + count), range(-count, 0))
        shape = array.shape[:-count]
        if self._shape is None:
            if self._is_assumed:
                _refuse_wrong_axis(array.shape)
            precision = np.float32 if array.dtype.type in (np.float32, np.complex64) else np.float64
            self._shape = shape
            self._dtype = _like(np.dtype(precision), array)
        if array.dtype.kind == "c" and self._dtype.kind != "c":
            raise InputError("the first block was real, and this one is complex; give all of them as complex")
        if shape != self._shape:
            raise InputError(f"every block and band must have the same channels: {self._shape}, not {shape}")
        return array.astype(self._dtype, copy=False).reshape(math.prod(shape), *array.shape[-count:])


def _like(precision: np.dtype[Any], array: Samples) -> np.dtype[Any]:
    """The type of this precision that is complex if the array is."""
    return np.result_type(precision, np.complex64) if array.dtype.kind == "c" else precision


def _refuse_wrong_axis(shape: tuple[int, ...]) -> None:
    """Sound libraries give (samples, channels), which would pass for thousands of very short signals."""
    if 0 < shape[-1] <= _MOST_AUDIO_CHANNELS and max(shape) >= _PLAINLY_LONGER * shape[-1]:
        raise InputError(
            f"time is taken to run along the last axis, but this array has the shape {shape}; give "
            f"{option('axis', shape.index(max(shape)))}, or {option('axis', -1)} if its signals are really that short"
        )
