"""A user's numbers as an orthogonal filter: their gain, and whether they make a working bank."""

import math

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.limits import MAX_ORTHOGONAL_TAPS
from qmfdesign._core.reader import Prototype, Reader, Verdict, check_gain
from qmfdesign._core.records import Provenance
from qmfdesign._families.orthogonal.conditions import residuals
from qmfdesign._families.shared.prototype import MOST_LEAK, leak
from qmfdesign._families.shared.wavelets import wavelet_named

# Taps printed to three places are orthogonal to about this. A wrong digit is further off.
_ORTHOGONAL = 3e-3


class OrthogonalReader(Reader[Family]):
    layouts = "padding", "polyphase", "low-band"

    def read(self, values: Floats, gain: float | None) -> Prototype:
        """The natural gain is a power of the root of two where that is right to rounding error, so no bit is lost."""
        if len(values) > MAX_ORTHOGONAL_TAPS or len(values) % 2:
            raise InputError(
                f"an orthogonal filter has an even number of taps, at most {MAX_ORTHOGONAL_TAPS}; "
                f"this has {len(values)}"
            )
        peak = float(np.abs(values).max())
        size = peak * math.sqrt(2 * np.sum((values / peak) ** 2))
        power = 2.0 ** (round(2 * math.log2(size)) / 2)
        natural = math.copysign(power if abs(size / power - 1) < 1e-14 else size, values.sum())
        check_gain(natural if gain is None else gain, natural)
        return Prototype(values, float(gain or natural))

    def judge(self, values: Floats) -> Verdict:
        taps = self.read(values, None).taps
        if (error := np.abs(residuals(taps)).max()) > _ORTHOGONAL:
            raise InputError(
                f"this filter is not orthogonal to its own even shifts, but off by {error:.2g}; check for a wrong or a "
                f"missing tap. For a symmetric QMF, leave out {option('family')}"
            )
        if taps.sum() < 0.7:
            raise InputError(
                "this is a high-pass filter. The low-pass one is this in reverse, with its odd taps negated"
            )
        return Verdict(leak(taps, 0.5) < MOST_LEAK, -20 * math.log10(error + 1e-15))

    def suggested(self, values: Floats) -> list[Family]:
        # A symmetric QMF with a slip in it is nearly orthogonal too, but most of its values occur twice.
        return [self.family] if 4 * len(np.unique(values)) > 3 * np.count_nonzero(values) else []

    def from_library(self, name: str) -> tuple[Floats, Provenance, Family] | None:
        if (wavelet := wavelet_named(name, r"haar|dmey|(db|sym|coif)\d+")) is None:
            return None
        origin = Provenance(kind="transcribed", source=f"PyWavelets' {wavelet.name}")
        return np.array(wavelet.rec_lo), origin, self.family
