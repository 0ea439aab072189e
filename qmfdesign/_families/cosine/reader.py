"""A user's numbers as a cosine bank's prototype: their gain, and whether they make a working bank."""

from dataclasses import replace
from functools import partial

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.errors import InputError
from qmfdesign._core.family import Family
from qmfdesign._core.reader import Prototype, Reader, Verdict
from qmfdesign._core.records import Provenance
from qmfdesign._families.cosine.family import Cosine
from qmfdesign._families.cosine.modulation import round_trip
from qmfdesign._families.cosine.windows import named_window
from qmfdesign._families.shared import prototype as shared

_TOLERANCE = 1e-4
# The share of the energy that may lie far into the stopband, for a long prototype and for an MDCT's window.
_MOST_LONG_LEAK, _MOST_WINDOW_LEAK = 2e-4, 0.1
# Any smooth bump is roughly a window, so a window works only if it is exact to about 14 bits, and with
# enough different values that this is no accident: these many, or all that a shorter one can have.
_WINDOW_DB, _FEWEST_VALUES = 75.0, 8
# A searched design sits just off the gain with the least error. Its own gain is kept, if that costs under this share.
_NEGLIGIBLE = 1e-3


class CosineReader(Reader[Cosine]):
    layouts = "padding", "polyphase", "signs", "inner-first", "outer-first"

    def read(self, values: Floats, gain: float | None) -> Prototype:
        family, fit = self.family, self._fitted(values)
        trip, natural = round_trip(family.channels, fit.delay, len(values)), fit.gain
        if abs(natural - 1) <= 0.1:
            as_given, least = (np.square(trip.errors(fit.values / divisor)).sum() for divisor in (1, natural))
            natural = 1.0 if as_given < (1 + _NEGLIGIBLE) * least + 1e-26 else natural
        return fit.prototype(gain, natural, replace(family, delay=fit.delay).at_length(len(values)))

    def judge(self, values: Floats) -> Verdict:
        family, width = self.family, shared.bandwidth(values)
        facts = f"its bandwidth is {width:.3g} of Nyquist, where {family.channels} channels need {family.crossover:.3g}"
        if width > 1:
            raise InputError("this is not a low-pass filter. Give the prototype, and not one band's filter")
        unsuited = InputError(f"this prototype does not suit {family.channels} channels: {facts}")
        if not 0.6 < width / family.crossover < 2.1:
            raise unsuited
        # A window that overlaps little is nearly a box, and is told from one by its tapered ends.
        leak, ends = shared.leak(values, family.crossover), np.abs(values[np.flatnonzero(values)[[0, -1]]])
        if leak > (_MOST_WINDOW_LEAK if ends.min() < np.abs(values).max() / 2 else shared.MOST_LEAK):
            raise InputError("this is no prototype: it has no real stopband")
        fit = self._fitted(values)
        if fit.snr_db < shared.LEAST_LOW_DELAY_DB and (width > 1.5 * family.crossover or leak > shared.MOST_LEAK):
            raise unsuited
        if not fit.is_symmetric and fit.snr_db < shared.LEAST_LOW_DELAY_DB:
            raise shared.asymmetry(values, _TOLERANCE)
        is_long = len(values) >= max(4 * family.channels, 16)
        least_db = shared.WORKING_DB if is_long and leak < _MOST_LONG_LEAK else _WINDOW_DB
        fewest = min(_FEWEST_VALUES, family.channels) if len(values) == 2 * family.channels else _FEWEST_VALUES
        if fit.snr_db < least_db or len(np.unique(values)) < fewest:
            facts = f"its round trip has {fit.snr_db:.0f} dB, and {facts}"
            remark = f"It suits {family.channels} channels poorly: {facts}."
            has_sidelobes = is_long and values.min() < 0 < values.max()
            return Verdict(False, fit.snr_db, has_sidelobes, remark if fit.snr_db < shared.LEAST_LOW_DELAY_DB else "")
        # A table of cosines or of square roots is half of a window by chance. Neither rises as late as a codec's.
        is_tapered = abs(values[len(values) // 8]) < np.abs(values).max() / 3
        is_window = family.channels >= _FEWEST_VALUES and (is_tapered or not fit.is_symmetric)
        return Verdict(True, fit.snr_db, is_telling=is_long or is_window)

    def suggested(self, values: Floats) -> list[Family]:
        """The counts of channels that a table may suit, whole or as a half, and whatever its order and its signs."""
        estimates = [half * 0.5 / shared.bandwidth(values) for half in (1, 2)]
        # A window is one, two or four frames long, and codecs that change signs have a power of two.
        counts = [len(values) // frames for frames in (1, 2, 4)]
        counts = [count for count in counts if any(0.45 * count < estimate < 1.1 * count for estimate in estimates)]
        # At half its height, a long prototype's main lobe is 2 to 2.6 M taps wide.
        width = np.count_nonzero(np.abs(values) > np.abs(values).max() / 2)
        counts += [2**power for power in range(1, 12) if width / 3.2 <= 2**power <= width / 0.85]
        counts += map(round, estimates)
        return [Cosine(channels=count) for count in sorted(set(counts)) if 2 <= count <= Cosine.most_channels]

    def from_library(self, name: str) -> tuple[Floats, Provenance, Family] | None:
        if (window := named_window(name)) is None:
            return None
        taps, source = window
        return taps, Provenance(kind="recomputed", source=source), Cosine(channels=len(taps) // 2, convention="mdct")

    def _fitted(self, values: Floats) -> shared.Fit:
        family = self.family
        family.check_length(len(values))
        delays, trip = range(family.channels - 1, len(values) - 1), partial(round_trip, family.channels)
        return shared.fitted(values, trip, delays, 2 * family.channels, _TOLERANCE, family.delay)
