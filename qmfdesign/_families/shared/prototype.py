"""Fitting a user's numbers to an FIR bank whose prototype is symmetric or low-delay, and judging the result."""

import math
from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.errors import InputError
from qmfdesign._core.family import Family
from qmfdesign._core.reader import AVERAGED, Prototype, check_gain
from qmfdesign._families.shared.residuals import Residuals

# The poorest published banks reconstruct to 45 dB. A window that is made for 32 bands reaches 32 dB with 30.
WORKING_DB = 40.0
# Asymmetric taps that reconstruct worse than this are no low-delay prototype.
LEAST_LOW_DELAY_DB = 30.0
# The share of its energy that a working prototype has far into its stopband. A box has 5%, and Haar's filter 2.5%.
MOST_LEAK = 0.02

RoundTrip = Callable[[int, int], Residuals]  # A bank's errors, for a delay and a length.


class Fit(NamedTuple):
    """All the taps at the user's gain, with their bank's delay, and its SNR at the gain that gives the least error."""

    values: Floats
    delay: int
    snr_db: float
    gain: float
    repair: str

    @property
    def is_symmetric(self) -> bool:
        return self.delay == len(self.values) - 1

    def prototype(self, gain: float | None, natural: float, family: Family) -> Prototype:
        check_gain(natural if gain is None else gain, natural)
        note = f"The taps are not symmetric, and were read as a low-delay prototype with a delay of {self.delay}."
        notes = (self.repair,) if self.is_symmetric else (note,)
        return Prototype(self.values, natural if gain is None else float(gain), notes, family)


def fitted(
    values: Floats, round_trip: RoundTrip, delays: range, period: int, tolerance: float, stated: int | None
) -> Fit:
    """`values` as a symmetric prototype, or else as one with one of these low `delays`.

    Args:
        period: The step between the lags at which the prototype convolved with itself should vanish.
        tolerance: The share of the largest tap by which a mirrored pair may differ, beyond its last printed digit.
        stated: The delay, if a file states it.
    """
    peak = float(np.abs(values).max())
    unit, gaps = values / peak, np.abs(values / peak - values[::-1] / peak)

    def fit(taps: Floats, delay: int, repair: str = "") -> Fit:
        trip = round_trip(delay, len(taps))
        gain = trip.best_gain(taps / peak) or math.inf
        error = np.square(trip.errors(taps / peak / gain)).sum() / trip.shape[0]
        return Fit(taps, delay, -10 * math.log10(error + 1e-25), math.copysign(peak * gain, unit.sum()), repair)

    if all(gaps[n] <= _printing_error(values[n], values[-1 - n], peak) for n in np.flatnonzero(gaps > tolerance)):
        # A difference in a float's last bit, as in a window that was computed and not mirrored, is not worth a word.
        repair = f"The taps were asymmetric in their last digit, by up to {gaps.max() * peak:.2g}; {AVERAGED}"
        return fit(values / 2 + values[::-1] / 2, len(values) - 1, repair if gaps.max() > 2**-23 else "")
    if stated is not None and stated in delays:
        return fit(values, stated)
    twice = np.convolve(unit, unit)[:-1]
    phases = np.arange(len(twice)) % period
    shares = twice * np.abs(twice) / (np.bincount(phases, twice**2)[phases] + 1e-300)
    # A short window leaves many lags with a whole share. It ends with a frame, which fixes the phase of its delay.
    framed = np.argmax(twice * (phases == (2 * len(values) - 1) % period))
    best = max((fit(values, int(delay)) for delay in [*np.argsort(-shares)[:3], framed]), key=lambda one: one.snr_db)
    # Where most values occur twice, the filter is a symmetric one that has lost, gained or mistyped some.
    twins = np.count_nonzero(np.unique(unit[unit != 0].round(9), return_counts=True)[1] == 2)
    if best.delay in delays and 4 * twins <= np.count_nonzero(values):
        return best
    raise asymmetry(values, tolerance)


def asymmetry(values: Floats, tolerance: float) -> InputError:
    wrong = np.flatnonzero(np.abs(values / 2 - values[::-1] / 2) > tolerance / 2 * np.abs(values).max())
    first, last = wrong[0], wrong[-1]
    return InputError(
        f"the taps are not symmetric: tap {first + 1} is {values[first]:.12g} but tap {last + 1} is "
        f"{values[last]:.12g} ({len(wrong) // 2} of {len(values) // 2} pairs differ), and they make no low-delay bank. "
        "Check for a mistyped, a missing or an extra value"
    )


def _printing_error(first: float, second: float, peak: float) -> float:
    """The most by which two printings of one number can differ, as a share of `peak`."""
    if first.is_integer() and second.is_integer():
        return min(1.001 / peak, 1e-2)
    exponent = min(int(Decimal(repr(float(value))).as_tuple().exponent) for value in (first, second))
    return min(9.5 * 10.0**exponent / peak, 2.5e-3)


def bandwidth(values: Floats) -> float:
    """The equivalent noise bandwidth, as a fraction of Nyquist. A working prototype's is near its crossover."""
    unit = values / np.abs(values).max()
    return float(unit @ unit / (unit.sum() ** 2 + 1e-30))


def leak(values: Floats, crossover: float) -> float:
    """The share of the energy that lies past four times the crossover, or past 0.75 of Nyquist if that is less."""
    power = np.abs(np.fft.rfft(values / np.abs(values).max(), max(256, 4 * len(values)))) ** 2
    return float(power[int(min(4 * crossover, 0.75) * len(power)) :].sum() / power.sum())
