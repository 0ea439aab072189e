"""A user's numbers as lifting steps, or a pair of filters factored into them."""

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.checks import checked_count, checked_positive
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.reader import Prototype, Reader
from qmfdesign._core.records import Provenance
from qmfdesign._families.lifting.family import MOST_COEFFICIENTS, Lifting
from qmfdesign._families.lifting.steps import factored
from qmfdesign._families.shared.wavelets import wavelet_named


class LiftingReader(Reader[Lifting]):
    def read(self, values: Floats, gain: float | None) -> Prototype:
        """Integers are taken over the power of two that leaves the least leak."""
        if gain is None and np.array_equal(values, np.rint(values)):
            gain = min((2.0**bits for bits in range(34)), key=lambda trial: self.family.leak(values / trial))
        used = 1.0 if gain is None else checked_positive("gain", gain)
        if self.family.leak(values / used) > 0.5 and np.allclose(values, values[::-1]):
            raise InputError(f"this is a filter, and not steps; give its partner too, with {option('synthesis')}")
        return super().read(values, used)

    def from_pair(self, analysis: Floats, synthesis: Floats) -> Prototype:
        checked_count("taps", max(len(analysis), len(synthesis)), 1, 4 * MOST_COEFFICIENTS)
        scheme = factored(analysis, synthesis)
        fractions = np.rint(scheme.coefficients * 2**20) / 2**20
        found = fractions if np.abs(scheme.coefficients - fractions).max() < 1e-9 else scheme.coefficients
        return Prototype(found, family=self.family.shaped(scheme))

    def from_library(self, name: str) -> tuple[Floats, Provenance, Family] | None:
        if (wavelet := wavelet_named(name, r"(bior|rbio)\d\.\d")) is None:
            return None
        found = self.from_pair(np.array(wavelet.dec_lo), np.array(wavelet.rec_lo))
        origin = Provenance(kind="transcribed", source=f"PyWavelets' {wavelet.name}")
        return found.taps, origin, found.family or self.family
