"""Checks on a user's numbers that hold in every family."""

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.errors import InputError, option


def flaw_in(values: Floats) -> str | None:
    """Why no family can read these numbers, if none can."""
    if len(values) == 0:
        return "there are no taps; give the filter's coefficients, in one row or one column"
    if not np.isfinite(values).all():
        index = np.flatnonzero(~np.isfinite(values))[0]
        return f"tap {index + 1} is {values[index]}; every tap must be a finite number, not NaN or inf"
    peak = np.abs(values).max()
    if peak == 0:
        return "all the taps are zero; check that they were saved with enough digits"
    if not 1e-300 < peak < 1e300:
        return f"the largest tap is {peak:g}, at the edge of floating point; scale the taps nearer to 1"
    return None


def check_gain(gain: float, natural: float) -> None:
    """Refuse a `gain` that is far from the taps' own."""
    if not (isinstance(gain, int | float | np.number) and gain != 0 and 0.1 <= natural / gain <= 10):
        raise InputError(
            f"a gain of {gain!r} leaves the passband far from 1: the taps' own gain is about {natural:.6g}. "
            f"Give a value near that, or leave out {option('gain')}"
        )
