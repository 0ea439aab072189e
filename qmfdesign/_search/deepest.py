"""The real filters with the most attenuation within a mask's limits on error, and the shortest that meets the mask.

Lengths are compared by the attenuation that they reach. That grows about linearly with the length, where the least
error at one attenuation can fall off a cliff, to zero.
"""

import math

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.metrics import ATTENUATION, RIPPLE
from qmfdesign._search import real
from qmfdesign._search.mask import Mask
from qmfdesign._search.stages import Stages

ERRORS = ("E_r", RIPPLE)
# A high SNR is reached through these lower ones, since a narrow valley is slow to follow.
_LADDER_DB = (95, 125)
# Up to this length, the taps needed come from a search, and not from the rule of thumb.
QUICK_LENGTH = 192
# With a short delay, taps past this many times the rule of thumb add next to nothing.
_LONGEST_USEFUL = 3
# A length that misses by less than this may do better from another start.
_NEAR_MISS_DB = 6.0
# With a low delay, each third more of taps gains less than the last. All together gain under this many times the last.
_MOST_LENGTHENINGS = 4


def _climbed(mask: Mask, length: int, objective: str, stages: Stages, restarts: int = 0) -> Floats:
    """Descents under ever tighter limits on E_r, from a rough design. Any restarts are under the first limit."""
    stages.taps = length
    taps, wanted_db = mask.rough_design(length, RIPPLE, stages), mask.specification.least_snr_db or 0
    rungs = [] if mask.is_exact(taps) else [snr for snr in _LADDER_DB if snr + 15 < wanted_db]
    for limits in [*(mask.asking(snr_db=snr, perfect=False) for snr in rungs), mask]:
        taps, restarts = real.descend(limits.problem(objective, taps), taps, restarts, stages), 0
    return taps


def _shorter(length: int) -> int:
    return 2 * round(3 * length / 8)


class Deepest:
    """The search for those filters.

    Attributes:
        known: The deepest filter so far, at each length that has been tried.
    """

    def __init__(self, mask: Mask, stages: Stages) -> None:
        self._mask, self._stages, self._has_low_delay = mask, stages, mask.family.delay is not None
        self.known: dict[int, Floats] = {}
        self._retried: set[int] = set()

    def good_filter(self, length: int, objective: str) -> Floats:
        """A filter within the mask or else, for a length that is too short, the deepest within the limits on error.

        Keeping the attenuation instead could give a filter that passes nothing.
        """
        mask, stages = self._mask, self._stages
        stages.taps = length
        if length in self.known:
            return self.at(length)
        if objective in ERRORS:
            taps = mask.descended(objective, mask.rough_design(length, "delta_s", stages), stages)
        else:
            taps = _climbed(mask, length, objective, stages)
        return taps if mask.is_usable(taps, stages) else self.at(length)

    def start_for(self, objective: str, taps: Floats) -> Floats:
        """Where to lower the `objective` from. The deepest filter can be jagged, and a descent from it may stay so."""
        if objective in ERRORS or len(taps) not in self.known:
            return taps
        mask, other = self._mask, _climbed(self._mask, len(taps), objective, self._stages)
        return other if mask.holds(other) and mask.value(objective, other) < mask.value(objective, taps) else taps

    def at(self, length: int) -> Floats:
        """The deepest filter of this length. Only a near miss gets restarts, and only once."""
        mask, taps, asked = self._mask, self._first_try(length), self._stages.options.restarts
        is_settled = mask.holds(taps) or length in self._retried
        if is_settled or self._shortfall(taps) >= _NEAR_MISS_DB or self._is_spent(length):
            return taps
        self._retried.add(length)
        restarts = mask.problem("delta_s", taps).default_restarts // 2 if asked is None else asked
        if restarts:
            self.known[length] = min(taps, _climbed(mask, length, "delta_s", self._stages, restarts), key=self._rank)
        return self.known[length]

    def _first_try(self, length: int) -> Floats:
        """With a low delay, a shorter filter with zeros after it is as good, and is often the better start."""
        mask, stages, shorter = self._mask, self._stages, _shorter(length)
        if length not in self.known:
            taps = self.known[length] = _climbed(mask, length, "delta_s", stages)
            if self._has_low_delay and shorter >= 1.5 * mask.shortest and stages.going and not mask.holds(taps):
                start = np.pad(self._first_try(shorter), (0, length - shorter))
                self.known[length] = min(taps, start, mask.descended("delta_s", start, stages), key=self._rank)
        return self.known[length]

    def _is_spent(self, length: int) -> bool:
        """Whether a low delay leaves so little to gain from more taps that no length will meet the attenuation."""
        if not self._has_low_delay or (shorter := self.known.get(_shorter(length))) is None:
            return False
        shortfall = self._shortfall(self.known[length])
        return shortfall > 0.3 + _MOST_LENGTHENINGS * max(self._shortfall(shorter) - shortfall, 0)

    def _shortfall(self, taps: Floats) -> float:
        """How many dB of attenuation are lacking."""
        return 20 * math.log10(max(self._mask.value("delta_s", taps), 1e-16) / self._mask.peak)

    def _rank(self, taps: Floats) -> tuple[float, float]:
        """A bank that reconstructs as it was asked to comes first, and then the deeper stopband."""
        over = [excess for name, excess in self._mask.excesses(taps).items() if name != ATTENUATION]
        return max(*over, 0.0), self._shortfall(taps)

    def shortest(self, too_short: int = 0) -> Floats:
        """The shortest filter that meets the mask or, if none was found, the closest.

        This is the secant method on even lengths, which suit an even number of channels best. Then one tap fewer.
        """
        mask, stages, best, last = self._mask, self._stages, None, None
        guess, slope, too_short = mask.estimated_length(), mask.db_per_tap, max(too_short, mask.shortest - 1)
        low, high = too_short // 2 * 2, min(mask.longest, math.ceil(_LONGEST_USEFUL * guess / 2) * 2)
        while last is None or (stages.going and low < high):
            if best is None and self._has_low_delay and low in self.known:  # Each tap gains less than the last.
                guess = max(guess, 4 * low / 3)
            length = min(max(2 * math.ceil(guess / 2), low + 2), high)
            taps = self.at(length)
            shortfall = self._shortfall(taps)
            if mask.holds(taps):
                best, high = taps, length - 2
            elif best is None and self._is_spent(length):
                break
            else:
                low, shortfall = length, max(shortfall, 0.0)
            if last is not None:
                slope = min(max((last[1] - shortfall) / (length - last[0]), slope / 3), 1.5 * mask.db_per_tap)
            guess, last = length + shortfall / slope, (length, shortfall)
        if best is None:
            return min(self.known.values(), key=mask.worst_excess)
        can_be_odd = mask.family.length_step == 1 and len(best) - 1 > too_short and stages.going
        return odd if can_be_odd and mask.holds(odd := self.at(len(best) - 1)) else best

    def taps_needed(self, length: int, *, is_real: bool) -> int | None:
        """About how many real taps would meet the mask, now that a design of this length has missed it."""
        mask, estimate, too_short = self._mask, self._mask.estimated_length(), 0
        if mask.specification.attenuation_db is None:
            return None
        # A search that was cut short, or whose word is too short, does not show the length to be too short.
        if self._stages.going and length in self.known and not mask.holds(taps := self.known[length]):
            if self._is_spent(length):
                return None
            too_short, estimate = length, max(estimate, length + max(self._shortfall(taps) / mask.db_per_tap, 1))
        if self._stages.going and estimate <= QUICK_LENGTH:
            return len(taps) if mask.holds(taps := self.shortest(too_short)) else None
        step = mask.family.length_step
        return step * math.ceil(estimate / step) if estimate > length and not self._has_low_delay else None
