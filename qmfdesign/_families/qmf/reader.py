"""A user's numbers as a QMF prototype, symmetric or low-delay: their gain, and whether they make a working bank."""

import math
from functools import lru_cache

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.limits import MAX_TAPS
from qmfdesign._core.reader import Prototype, Reader, Verdict
from qmfdesign._families import family_named
from qmfdesign._families.shared import prototype as shared
from qmfdesign._families.shared.residuals import Residuals

# How far A(w)^2 + A(pi - w)^2 may stray from its value at w = 0, and how high the stopband may rise. These
# are wide on purpose: a plain half-band low-pass, which dips to 0.5, is a fair thing to improve.
_POWER_RANGE = (0.2, 1.7)
_HIGHEST_STOPBAND = 0.5
_TOLERANCE = 2e-7


@lru_cache(maxsize=8)
def round_trip(delay: int, length: int) -> Residuals:
    """T's coefficient at an odd lag is four times the sum of the products of an even tap and an odd one."""
    even, odd = (index.ravel() for index in np.mgrid[0:length:2, 1:length:2])
    return Residuals((1, length - 1), delay // 2, (even + odd) // 2, even, odd, np.full(len(even), 4.0))


class QmfReader(Reader[Family]):
    layouts = "padding", "polyphase", "inner-first", "outer-first", "even-taps", "odd-taps", "low-band"

    def read(self, values: Floats, gain: float | None) -> Prototype:
        fit = _fitted(values.tobytes(), self.family.delay)
        # The gain rule of docs/reference/metrics.md.
        size = math.sqrt(2) * abs(fit.gain) * float(np.linalg.norm(fit.values / fit.gain))
        power = 2.0 ** (round(2 * math.log2(size)) / 2) if fit.is_symmetric else math.inf
        natural = math.copysign(power, fit.gain) if abs(size / power - 1) <= 0.005 else fit.gain
        own = family_named("qmf", None, None if fit.is_symmetric else fit.delay, convention=self.family.convention)
        return fit.prototype(gain, natural, own)

    def judge(self, values: Floats) -> Verdict:
        _check_length(len(values))
        power = np.abs(np.fft.rfft(values / np.abs(values).max(), 8 * len(values))) ** 2
        stopband, total = power[len(power) // 2 :], power + power[::-1]
        if stopband.sum() > 0.8 * power.sum():
            raise InputError("this is a high-pass filter. The bank's prototype is this with every second tap negated")
        is_flat = _POWER_RANGE[0] * power[0] < total.min() and total.max() < _POWER_RANGE[1] * power[0]
        is_half_band = is_flat and stopband[1:][np.diff(stopband) > 0].max(initial=0) < _HIGHEST_STOPBAND**2 * power[0]
        has_stopband = shared.leak(values, 0.5) < shared.MOST_LEAK
        is_near = is_half_band or (has_stopband and 0.3 < shared.bandwidth(values) < 1)
        fit = _fitted(values.tobytes(), self.family.delay) if is_near else None
        if fit is None or (fit.is_symmetric and not is_half_band):
            edge = np.argmax(power < power.max() / 2) / (len(power) - 1)
            found = f"is 3 dB down at {edge:.2f}" if edge > 0 and abs(edge - 0.5) > 0.01 else "is not"
            raise InputError(
                "this is not a QMF prototype, which is a flat low-pass filter, about 3 dB down at 0.5 of Nyquist; "
                f"this one {found}. A prototype for more than two bands needs {option('channels')}"
            )
        if not fit.is_symmetric and fit.snr_db < shared.LEAST_LOW_DELAY_DB:
            raise shared.asymmetry(values, _TOLERANCE)
        return Verdict(fit.snr_db >= shared.WORKING_DB and has_stopband, fit.snr_db)

    def suggested(self, values: Floats) -> list[Family]:
        return [self.family]


@lru_cache(maxsize=1)  # A table is judged, and then read.
def _fitted(table: bytes, delay: int | None) -> shared.Fit:
    values = np.frombuffer(table)
    _check_length(len(values))
    return shared.fitted(values, round_trip, range(1, len(values) - 1, 2), 2, _TOLERANCE, delay)


def _check_length(length: int) -> None:
    if length > MAX_TAPS:
        raise InputError(f"{length} taps is past the limit of {MAX_TAPS}; for more bands, give {option('channels')}")
    if length % 2:
        raise InputError(
            f"the filter has an odd length ({length}), as a biorthogonal wavelet's or a half-band filter has. "
            "A QMF bank needs an even number of taps; check for a missing or an extra value. For a wavelet, give "
            f"{option('family', 'lifting')} and {option('synthesis')}"
        )
