"""The arithmetic of a cosine-modulated bank: a polyphase window, and a fast cosine transform.

Every band's cosine changes sign when its argument moves by 2M taps, and when that is mirrored about M. So the taps
fall into M classes, each of which has one column of a DCT, up to sign.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from optim._support.types import Floats
from qmfdesign._families.cosine.family import Cosine
from qmfdesign._families.cosine.modulation import Cosines
from qmfdesign._hardware.arithmetic import Arithmetic
from qmfdesign._hardware.fourier import Transform, cosine_transform
from qmfdesign._hardware.pytorch import pqmf_source
from qmfdesign._hardware.scaling import ceiling_log2, shortest_taps, with_wide_bands
from qmfdesign._hardware.structure import INPUT, FloatingBank, Network, RealDot, Stage, Structure, exact_stage
from qmfdesign._hardware.words import Words

# The cosines are a bit finer than the taps, and never coarser than this, so their error is well below the taps' own.
_LEAST_COSINE_BITS = 16
_GUARD_BITS = 2
# The bands' rounding errors add up, so past this many the bands get a bit more for each factor of 4.
_FEW_BANDS = 32
_TORCH_COSINES = """

def _modulated(prototype, phase):
    band, tap = torch.arange(SUBBANDS)[:, None], torch.arange(len(prototype))
    steps = (2 * band + 1) * (2 * tap + phase) % (8 * SUBBANDS)
    cosines = torch.tensor(SIGNS)[:, None] * torch.cos(steps.double() * (torch.pi / (4 * SUBBANDS)))
    return 2 * torch.tensor(prototype, dtype=torch.float64) * cosines
"""


class CosineArithmetic(Arithmetic):
    contents = "taps of the prototype, before its cosines"

    def torch_source(self) -> str:
        """It holds the prototypes, and computes the filters."""
        design, near, far = self.design, self._cosines(1), self._cosines(-1)
        second = "PROTOTYPE" if design.synthesis is None else design.synthesis_taps.tolist()
        tables = {"SIGNS": list(near.signs), "PROTOTYPE": design.taps.tolist(), "SYNTHESIS_PROTOTYPE": second}
        filters = f"_modulated(PROTOTYPE, {near.phase}), SUBBANDS * _modulated(SYNTHESIS_PROTOTYPE, {far.phase})"
        return pqmf_source(design, tables, filters, _TORCH_COSINES)

    def floating_point(self) -> FloatingBank:
        h, g = 2 * self.design.taps, 2 * self.design.channels * self.design.synthesis_taps
        return FloatingBank(self._analysis(h, 1), self._synthesis(g, 1))

    def structure(self, words: Words) -> Structure:
        """The cosines also undo the taps' scale, so that the bands' gain is a power of two and the bank's is 1."""
        size, ends = self.design.channels, self.integers()
        (h, h_gain), (g, g_gain) = map(shortest_taps, ends)
        bits = max(_LEAST_COSINE_BITS, *(fixed.bits + 1 for fixed in ends))
        if not words.band_bits_given:
            words = replace(words, band_bits=words.band_bits + max(math.ceil(math.log(size / _FEW_BANDS, 4) - 1e-9), 0))

        factor, point = _split(2 / h_gain)
        stages, point = _in_integers(self._analysis(np.array(h, float), factor), point - words.band_fraction, bits)
        analysis, band_gain, words = with_wide_bands(stages, 2.0 ** (point + words.band_fraction), words)

        factor, point = _split(2 * size / (band_gain * g_gain))
        (*stages, last), point = _in_integers(self._synthesis(np.array(g, float), factor), point, bits)
        synthesis = Network(size, words.band_bits, (*stages, last.scaled(point, words.rounds, words.sample_bits)))
        note = f"Each constant of the cosine transform is rounded to the nearest multiple of 2^-{bits}."
        return Structure(words, analysis, synthesis, band_gain, notes=(note,))

    def _cosines(self, side: int) -> Cosines:
        family = self.design.bank_family
        assert isinstance(family, Cosine)
        return family.cosines(len(self.design.taps), side)

    def _analysis(self, taps: Floats, gain: float) -> list[Stage]:
        """The taps times their cosines, and times `gain`."""
        size, cosines = self.design.channels, self._cosines(1)
        folds: list[list[RealDot]] = [[] for _ in range(size)]
        for n, column, window in _windows(taps, cosines):
            folds[column].append((INPUT, size - 1 - n, -2 * size, window))
        fold = exact_stage("fold", "The prototype's window, folded", folds)
        return [fold, *_transform(cosines, gain).transposed().stages("fold")]

    def _synthesis(self, taps: Floats, gain: float) -> list[Stage]:
        size, cosines = self.design.channels, self._cosines(-1)
        stages = _transform(cosines, gain).stages(INPUT)
        samples: list[list[RealDot]] = [[] for _ in range(size)]
        for n, column, window in _windows(taps, cosines):
            samples[n % size].append((stages[-1].name, column - n // size * size, -2 * size, window))
        return [*stages, exact_stage("output", "The prototype's window", samples)]


def _transform(cosines: Cosines, gain: float) -> Transform:
    return cosine_transform(cosines.signs, cosines.phase % 2 == 1, gain)


def _windows(taps: Floats, cosines: Cosines) -> Iterator[tuple[int, int, Floats]]:
    """For each n below 2M whose cosines are not all zero: n, its column, and taps n, n + 2M... with their signs."""
    period = 2 * len(cosines.signs)
    for n in range(min(period, len(taps))):
        turns, halves = divmod(2 * n + cosines.phase, 2 * period)
        if halves > period:
            turns, halves = turns + 1, 2 * period - halves
        if halves != period:
            window = taps[n::period]
            yield n, halves // 2, window * (-1.0) ** (turns + np.arange(len(window)))


def _split(gain: float) -> tuple[float, int]:
    """A gain as factor / 2^point, with a factor above 1/2 and at most 1."""
    point = -ceiling_log2(gain)
    return gain * 2.0**point, point


def _noise_gain(stage: Stage) -> float:
    return max(math.hypot(*(c / 2**stage.shift for dot in row for c in dot.coefficients)) for row in stage.rows)


def _shortened(stage: Stage, bits: int) -> Stage:
    return stage.with_coefficients(lambda value: round(value / 2**bits))


def _in_integers(real: list[Stage], point: int, bits: int) -> tuple[list[Stage], int]:
    """A chain of stages with their coefficients rounded to `bits` fraction bits, and the binary point of its last sums.

    `point` counts the bits that the chain's exact result has below the last bit of the result that is wanted. Each
    stage that multiplies keeps just enough bits that the noise of all their roundings is lost beside the last one's.
    """
    gains = [_noise_gain(stage) for stage in real]
    multiplies = [max(map(abs, stage.coefficients())) > 1 for stage in real]
    guard = _GUARD_BITS + math.ceil(math.log2(max(sum(multiplies[:-1]), 1)) / 2)
    stages = []
    for number, stage in enumerate(real):
        extra = max(stage.shift - bits, 0)
        point += stage.shift - extra
        shift = 0
        if multiplies[number] and stage is not real[-1]:
            shift = max(point - guard - math.ceil(math.log2(math.prod(gains[number + 1 :]))), 0)
        stages.append(_shortened(stage, extra).scaled(shift))
        point -= shift
    return stages, point
