"""The values that each variable may take, in the form that kernels use."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from optim._support.jit import kernel
from optim._support.types import Bools, Floats, Ints


class Domain(NamedTuple):
    """Each variable's values: evenly spaced (integers, or a `Grid`), or listed (a `OneOf`), or else continuous.

    Attributes:
        ladders: Rows of base, stride and denominator: evenly spaced values are ``(base + k * stride) / denominator``
            for whole k. Other variables have a stride of zero.
        table: The sorted lists, end to end.
        starts: Variable i's list is ``table[starts[i] : starts[i + 1]]``.
    """

    ladders: Floats
    table: Floats
    starts: Ints

    @property
    def discrete(self) -> Bools:
        return (self.ladders[1] > 0) | (np.diff(self.starts) > 0)

    @property
    def spacing(self) -> Floats:
        """The distance between neighbouring values: a list's mean, and zero for a continuous variable."""
        spacing = self.ladders[1] / np.maximum(self.ladders[2], 1)
        for i in np.flatnonzero(np.diff(self.starts) > 1):
            spacing[i] = np.diff(self.table[self.starts[i] : self.starts[i + 1]]).mean()
        return spacing

    def values_of(self, i: int, low: float, high: float) -> Floats:
        """Every value of discrete variable i from `low` to `high`, which are among them."""
        base, stride, denominator = self.ladders[:, i]
        if not stride:
            return self.table[self.starts[i] : self.starts[i + 1]]
        return _even_values(base, stride, denominator, low, high)


@lru_cache(maxsize=64)  # Many variables usually share one range, and so one array.
def _even_values(base: float, stride: float, denominator: float, low: float, high: float) -> Floats:
    first, last = np.rint((np.array([low, high]) * denominator - base) / stride)
    return np.clip((base + np.arange(first, last + 1) * stride) / denominator, low, high)


@kernel
def shifted(domain: Domain, i: int, value: float, places: int, low: float, high: float) -> float:
    """Variable i's allowed value that is `places` above the one nearest to `value`, kept from `low` to `high`."""
    value = min(value, high) if value > low else low
    stride, first, last = domain.ladders[1, i], domain.starts[i], domain.starts[i + 1] - 1
    if stride > 0:
        base, denominator = domain.ladders[0, i], domain.ladders[2, i]
        rung = np.rint((value * denominator - base) / stride) + places
        if math.isfinite(rung):
            value = (base + rung * stride) / denominator + 0.0
    elif first <= last:
        below, above = first, last
        while above - below > 1:
            middle = (below + above) // 2
            below, above = (middle, above) if domain.table[middle] <= value else (below, middle)
        nearest = below if value - domain.table[below] <= domain.table[above] - value else above
        value = domain.table[min(max(nearest + places, first), last)]
    return min(max(value, low), high)


@kernel
def snap(domain: Domain, points: Floats, places: int, lower: Floats, upper: Floats) -> None:
    """Apply `shifted` to every entry of a matrix with a point in each row."""
    for point in points:
        for i in range(len(point)):
            point[i] = shifted(domain, i, point[i], places, lower[i], upper[i])
