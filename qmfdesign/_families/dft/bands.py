"""The energy of a filter past a frequency, and what folds onto each frequency when a band is decimated."""

import math
from functools import cached_property

import numpy as np
from scipy import fft

from optim._support.types import Floats

# Below this share of the whole, an energy that is found by subtraction has too few digits left.
_FAINT = 1e-9
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


class Stopband:
    """The matrix Q for which x'Qx is the energy of a filter x of `length` taps, from pi / `divisor` to pi."""

    def __init__(self, length: int, divisor: float) -> None:
        self._length, self._divisor = length, divisor
        self._size = fft.next_fast_len(2 * length, real=True)

    @cached_property
    def _passed(self) -> Floats:
        lags = np.minimum(np.arange(self._size), self._size - np.arange(self._size))
        return fft.rfft(np.sinc(lags / self._divisor) / self._divisor).real

    def times(self, rows: Floats) -> Floats:
        return rows - fft.irfft(fft.rfft(rows, self._size) * self._passed, self._size)[..., : self._length]

    def energy(self, taps: Floats) -> float:
        rough = float(taps @ self.times(taps))
        if rough > _FAINT * (taps @ taps):
            return rough
        # Gauss's rule, on panels that begin at the edge. One FFT gives the same node of every panel.
        turn = round(2 * self._divisor)
        size = turn * math.ceil(self._length / turn)
        shifts = np.outer(np.pi * (_NODES + 1) / size, np.arange(self._length))
        inside = fft.fft(taps * np.exp(-1j * shifts), size)[:, size // turn : size - size // turn]
        return float(_WEIGHTS @ np.square(np.abs(inside)).sum(axis=1)) / (2 * size)


def folded(power: Floats, hop: int) -> Floats:
    """At each frequency w, the sum of an even function over w + 2 pi l / `hop`, for l from 1 to `hop` - 1.

    The function is given along the last axis, as `rfft` gives it, for a size that is a multiple of 2 `hop`.
    """
    circle = np.concatenate([power, power[..., -2:0:-1]], axis=-1).reshape(*power.shape[:-1], hop, -1)
    others = circle.sum(axis=-2, keepdims=True) - circle
    # The first row holds the passband, beside which the rest would be lost in rounding.
    others[..., 0, :] = circle[..., 1:, :].sum(axis=-2)
    return others.reshape(*power.shape[:-1], -1)[..., : power.shape[-1]]
