"""`Goal`: what a search for lifting steps lowers, and the limits that it keeps, for many banks at once."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.metrics import CODING_NOISE, OVERSHOOT
from qmfdesign._families.lifting import metrics, steps

# Grid points across a lobe, and a margin that covers a peak between two of them.
_DENSITY, _BETWEEN_POINTS = 16, 0.01
_MARGIN = 1e-7


class Bank(NamedTuple):
    """One bank's steps."""

    shape: steps.Shape
    coefficients: Floats

    @property
    def pair(self) -> Floats:
        return steps.low_passes(steps.filters_of(self.shape, self.coefficients))


@dataclass(frozen=True)
class Goal:
    """Its methods take pairs from `steps.low_passes`. An excess is a fraction of its limit, and is met at 0 or less.

    Attributes:
        objective: "coding_noise", "delta_s" or "leak".
        edge: The stopband's, in radians.
        bounds: Upper limits, by the names of the metrics.
        zeros: The least vanishing moments of the low band and of the high.
        low_gains: The range of the steps' own gain at DC. Lossless bands are not scaled, so a lower one would lose
            the deeper levels in rounding, and a higher one would lengthen their words.
    """

    objective: str
    edge: float
    bounds: Mapping[str, float]
    zeros: tuple[int, int]
    low_gains: tuple[float, float] = (0.999, 1.6)

    def equations(self, pair: Floats) -> Floats:
        """The moments that must vanish."""
        counts = [max(-(-zeros // 2), self.bounds.get("leak") == 0) for zeros in self.zeros]
        found = metrics.moments(steps.at_unit_gain(pair), max(counts))
        return np.concatenate([found[..., band, :count] for band, count in enumerate(counts)], axis=-1)

    def quick_excesses(self, pair: Floats) -> Floats:
        """Those that need no response."""
        gain = pair[..., steps.LOW, :].sum(axis=-1, keepdims=True)
        rows = [1 - gain / self.low_gains[0], gain / self.low_gains[1] - 1]
        if "growth_bits" in self.bounds:
            rows.append(np.abs(pair).sum(axis=-1) / 2 ** self.bounds["growth_bits"] - 1)
        if self.bounds.get("leak"):
            rows.append(self.peaks(pair, "leak") / self.bounds["leak"] - 1 + _MARGIN)
        return np.concatenate(rows, axis=-1)

    def slow_excesses(self, pair: Floats) -> Floats:
        rows = [np.zeros((*pair.shape[:-2], 0))]
        if CODING_NOISE in self.bounds:
            rows.append(self.peaks(pair, CODING_NOISE) / self.bounds[CODING_NOISE] - 1 + _MARGIN)
        if "delta_s" in self.bounds:
            rows.append(self.peaks(pair, "delta_s") / self.bounds["delta_s"] - 1 + _MARGIN)
        if OVERSHOOT in self.bounds:
            gains = steps.amplitudes(steps.at_unit_gain(pair), _grid(0, self.edge, pair)[1:])
            rise = (gains.reshape(*pair.shape[:-2], -1) - 1) / (10 ** (self.bounds[OVERSHOOT] / 20) - 1)
            rows.append(rise - 1 + 2 * _BETWEEN_POINTS)
        return np.concatenate(rows, axis=-1)

    def peaks(self, pair: Floats, name: str) -> Floats:
        """Smooth functions, along the last axis, whose greatest is this metric."""
        if name == CODING_NOISE:
            return metrics.coding_noise(pair)[..., None]
        w = np.array([math.pi]) if name == "leak" else _grid(self.edge, math.pi, pair)
        gains = steps.amplitudes(steps.at_unit_gain(pair), w)
        gains[..., 1:] *= 1 + _BETWEEN_POINTS
        return np.concatenate([gains, -gains], axis=-1).reshape(*pair.shape[:-2], -1)

    def quick_violation(self, pair: Floats) -> Floats:
        errors = np.abs(self.equations(pair))
        return 100 * np.sum(errors * (errors > 1e-13), axis=-1) + self.quick_excesses(pair).max(axis=-1, initial=0)

    def standing(self, pair: Floats) -> Floats:
        """The violation of the limits and then the objective, along the last axis. Lower is better."""
        violation = self.quick_violation(pair) + self.slow_excesses(pair).max(axis=-1, initial=0)
        both = np.stack([violation, self.peaks(pair, self.objective).max(axis=-1)], axis=-1)
        return np.nan_to_num(both, nan=math.inf)


def _grid(low: float, high: float, pair: Floats) -> Floats:
    """Closer towards the stopband's edge, where the lobes are narrower."""
    even = np.linspace(0, 1, math.ceil(_DENSITY * (pair.shape[-1] / 2 + 2) * (high - low) / math.pi) + 2)
    return low + (high - low) * (even**1.5 if low else even)
