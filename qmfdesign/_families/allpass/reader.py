"""A user's numbers as an all-pass bank's coefficients."""

import math

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.checks import checked_positive
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.reader import Prototype, Reader, Verdict
from qmfdesign._families.allpass import response

_WORKING_DB = 45.0  # Of attenuation. One path of a good bank has about 20 alone.


class AllpassReader(Reader[Family]):
    layouts = ("paths",)

    def read(self, values: Floats, gain: float | None) -> Prototype:
        notes, largest = [], float(np.abs(values).max(initial=0))
        if gain is None and 1 < largest < 2**53 and np.array_equal(values, np.rint(values)):
            gain = 2.0 ** int(largest).bit_length()
            notes.append(f"The integers were taken to be over {gain:.0f}; give {option('gain')} if they are not.")
        used, ascending = 1.0 if gain is None else checked_positive("gain", gain), np.sort(values)
        self.family.check(ascending / used)
        if not np.array_equal(values, ascending):
            notes.append("The coefficients were sorted. In ascending order, they alternate between the two branches.")
        return Prototype(ascending, used, tuple(notes))

    def judge(self, values: Floats) -> Verdict:
        """Only the stopband can be judged, and it tells little: many short lists of fractions give one."""
        coefficients = self.read(values, None).taps
        if response.stopband_peak(coefficients, 0.9 * math.pi) > 0.3:
            raise InputError("these coefficients give no stopband; check that both branches are here, and their scale")
        attenuation = self.family.measure(coefficients).attenuation_db
        return Verdict(attenuation >= _WORKING_DB, attenuation, is_telling=False)

    def suggested(self, values: Floats) -> list[Family]:
        return [self.family] if np.count_nonzero(np.diff(values) <= 0) < 2 else []  # One ascending list, or two.
