"""`design` and `improve` for a channelizer: the symmetric low-pass filter with the lowest stopband for its ripple.

That is a linear program. A long prototype is sought among the filters that hold little far above the stopband's edge,
which keeps the program small at any number of channels, and makes the far sidelobes fall.
"""

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy import linalg
from scipy.optimize import linprog
from scipy.special import diric

from optim._support.types import Floats
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.form import Found
from qmfdesign._core.metrics import RIPPLE, BankMetrics, decibels
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.specification import Specification
from qmfdesign._dsp.spectrum import Spectrum
from qmfdesign._families.dft.designer import DftDesigner
from qmfdesign._families.dft.integers import MOST_SHAPED, roundings
from qmfdesign._families.dft.metrics import passband_edge
from qmfdesign._search.designer import Designed
from qmfdesign._search.length import least_length
from qmfdesign._search.methods import SearchMethod
from qmfdesign._search.stages import Stages

_DEFAULT_RIPPLE_DB = 0.1
# The most periods that a prototype may span, and the sidelobes past the edge that it can shape.
_MOST_PERIODS, _SIDELOBES = 128, 40
# The most rounds of adding the peaks that lie between the program's frequencies.
_ROUNDS = 5
# The program cannot resolve a stopband below this.
_DEEPEST = 1e-9


@dataclass(frozen=True)
class ChannelizerDesigner(DftDesigner):
    objectives: ClassVar = ("delta_s",)
    limits: ClassVar = ()
    can_tie: ClassVar = False

    def default_objective(self, baseline: BankMetrics, options: SearchOptions) -> str:
        return baseline.OBJECTIVE

    def default_edge(self, asked: object, options: SearchOptions) -> float:
        return min(super().default_edge(asked, options), 2 * self.family.crossover)

    def improving(self, source: Design, length: int, delay: int | None) -> tuple[Family, Found]:
        return self.family, Found(self.family.resized(source.taps, length))

    def improve(self, start: Design, method: SearchMethod, stages: Stages) -> Designed:
        if start.objective != "delta_s":
            raise InputError(f"a channelizer's stopband is what is lowered; leave out {option('minimize')}")
        found = self._best(len(start.taps), start.metrics.omega_s, start.bounds[RIPPLE], stages)
        return Designed(found, method="linear program")

    def completed(self, asked: Specification, objective: str, options: SearchOptions) -> Specification:
        if asked.attenuation_db is None and options.taps is None:
            raise InputError(f"give {option('attenuation')}, for the shortest channelizer, or {option('taps')}")
        asked = replace(asked, ripple_db=asked.ripple_db or _DEFAULT_RIPPLE_DB)
        if (length := options.taps or self._estimate(asked)) > self._longest:
            raise InputError(
                f"{length} taps are past the limit of {self._longest} for {self.family.channels} channels; try a later "
                f"{option('stopband_edge')} or fewer dB"
            )
        return asked

    @property
    def _longest(self) -> int:
        return min(self.family.longest, _MOST_PERIODS * self.family.channels)

    def _estimate(self, asked: Specification) -> int:
        """Kaiser's rule for the length of an equiripple filter."""
        edge, passband_db = asked.stopband_edge * math.pi, -decibels((asked.ripple_db or 1) * math.log(10) / 20)
        width = (edge - passband_edge(self.family.channels, self.family.hop, edge)) / (2 * math.pi)
        return math.ceil((((asked.attenuation_db or 0) + passband_db) / 2 - 13) / (14.6 * width))

    def design(self, specification: Specification, objective: str, stages: Stages) -> Designed:
        edge, ripple_db, found = specification.stopband_edge * math.pi, specification.ripple_db or 1, {}

        def shortfall(length: int) -> float:
            found[length] = self._best(length, edge, ripple_db, stages)
            metrics = self.family.measuring_from(edge).measure(found[length].taps)
            short_db = (specification.attenuation_db or 0) - metrics.attenuation_db
            return max(short_db, 1.0) if metrics.ripple_db > ripple_db else short_db

        guess = self._estimate(specification)
        if (length := stages.options.taps) is None:
            lengths = range(max(self.family.hop, 3), min(max(2 * guess, self.family.channels), self._longest) + 1)
            length = least_length(shortfall, lengths, guess, guess // 16 + 1, guess // 1000 + 1, stages) or max(found)
        is_short = length not in found and shortfall(length) > 0
        return Designed(found[length], max(guess, length + 1) if is_short else None, method="linear program")

    def _best(self, length: int, edge: float, ripple_db: float, stages: Stages) -> Found:
        family, budget = self.family.measuring_from(edge), stages.options.budget
        passband = passband_edge(family.channels, self.family.hop, edge)
        swing = math.tanh(ripple_db * math.log(10) / 20)
        if budget is None:
            return Found(_equiripple(length, passband, edge, swing, stages))
        taps, half = _equiripple(length, passband, edge, 0.9 * swing, stages), (length + 1) // 2
        spread = None
        if half <= MOST_SHAPED // 2:  # Rounding errors are steered into the transition band.
            w = np.linspace(0, np.pi, 2 * length)
            scales = np.where(w <= passband, 10 / swing, np.where(w < edge, 1.0, 10 / family.measure(taps).delta_s))
            rows = scales[:, None] * np.cos(np.outer(w, np.arange(half) - (length - 1) / 2))
            rows[:, : length // 2] *= 2
            spread = linalg.inv(linalg.qr(rows, mode="r")[0][:half])
        each_half = replace(budget, total_terms=budget.free_terms(2))
        halves = roundings(taps[:half], spread, each_half, stages)
        wholes = [replace(one, integers=one.integers + one.integers[: length // 2][::-1]) for one in halves]
        figures = [family.measure(fixed.taps) for fixed in wholes]
        best = wholes[np.lexsort(np.transpose([(m.delta_s, max(m.ripple_db, ripple_db)) for m in figures]))[0]]
        return Found(best.taps, best)


def _equiripple(length: int, passband: float, edge: float, swing: float, stages: Stages) -> Floats:
    """The least peak past the `edge`, with the gain within 1 +- `swing` up to the `passband`."""
    times, lobe = np.arange(length) - (length - 1) / 2, 2 * math.pi / length
    # The unknowns are samples of the response, a sidelobe apart. Past the last of them, such samples are zero.
    samples = lobe * np.arange(min(math.ceil(edge / lobe) + _SIDELOBES, (length + 1) // 2))
    basis = np.cos(np.outer(samples, times)) / length

    def responses(w: Floats) -> Floats:
        return (diric(w[:, None] - samples, length) + diric(w[:, None] + samples, length)) / 2

    stop = np.arange(edge, min(samples[-1] + 8 * lobe, math.pi), lobe / 3)
    passed, level = np.linspace(0, passband, math.ceil(6 * passband / lobe) + 2), 1e-3
    for _ in range(_ROUNDS):
        flat, deep = responses(passed) / swing, responses(stop) / level
        counts = [len(flat), len(flat), len(deep), len(deep)]
        rows = np.column_stack([np.vstack([flat, -flat, deep, -deep]), np.repeat([0, 0, -1, -1], counts)])
        limits = np.repeat([0.998 + 1 / swing, 0.998 - 1 / swing, 0, 0], counts)
        ranges = [(None, None)] * len(samples) + [(_DEEPEST / level, None)]
        result = linprog(np.eye(1, len(ranges), len(samples))[0], rows, limits, bounds=ranges)
        stages.evaluations += 1
        taps, level = result.x[:-1] @ basis, result.x[-1] * level
        spectrum = Spectrum(taps)
        turns = np.append(spectrum.maxima, spectrum.minima)
        turns, peaks = turns[turns < passband], spectrum.maxima[spectrum.maxima > edge]
        strays = turns[np.abs(np.sqrt(spectrum.power(turns)) - 1) > swing]
        higher = peaks[np.sqrt(spectrum.power(peaks)) > 1.002 * level][: 4 * len(samples)]
        if not len(strays) and (not len(higher) or not stages.going):
            break
        passed, stop = np.append(passed, strays), np.append(stop, higher)
    return (taps + taps[::-1]) / 2 / taps.sum()
