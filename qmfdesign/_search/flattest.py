"""The real filters with the least ripple or error at a mask's attenuation, and the shortest that meets the mask.

A symmetric QMF's lengths are compared in this way. Its descents keep the scale of their start, so they stall where a
deep stopband has to be lowered by tens of dB, as in `deepest.py`.
"""

import math

from optim._support.types import Floats
from qmfdesign._core.metrics import RIPPLE
from qmfdesign._search import real
from qmfdesign._search.deepest import QUICK_LENGTH
from qmfdesign._search.mask import DB_PER_NEPER, Mask, sinusoid_ripple_db
from qmfdesign._search.problem import LONG
from qmfdesign._search.stages import Stages

# A descent that ends within this factor of the ripple limit may have a better basin nearby.
_NEAR_MISS = 1.5
# A rough design with this much ripple has reached its attenuation by passing next to nothing.
_HOPELESS_DB = 20.0
# Meeting the attenuation exactly multiplies a rough design's ripple by up to about this.
_ROOM = 10.0


class Flattest:
    """The search for those filters. Its methods answer as those of `Deepest` do."""

    def __init__(self, mask: Mask, stages: Stages) -> None:
        self._mask, self._stages = mask, stages
        self._flatness = RIPPLE if mask.error is None else "E_r"

    def _ripple_db(self, taps: Floats) -> float:
        """The ripple or, under a limit on E_r, that of a sinusoid with the same error."""
        value = self._mask.value(self._flatness, taps)
        return value if self._flatness == RIPPLE else sinusoid_ripple_db(value)

    def _flattest(self, length: int, *, any_will_do: bool = False) -> Floats:
        """If it misses the mask, the length is too short. With `any_will_do`, it may be any that meets the mask."""
        mask, stages = self._mask, self._stages
        stages.taps = length
        taps = mask.rough_design(length, "delta_s", stages)
        if mask.holds(taps) or mask.value(RIPPLE, taps) > _HOPELESS_DB:
            return taps
        # E_r is smooth, and takes a tenth of the steps that a long filter's hundreds of ripple peaks do.
        has_room = any_will_do and _ROOM * mask.value(RIPPLE, taps) < mask.tightest_ripple_db
        if has_room and mask.holds(smooth := mask.descended("E_r", taps, stages)):
            return smooth
        taps = mask.descended(self._flatness, taps, stages)
        if mask.holds(taps) or self._ripple_db(taps) > _NEAR_MISS * mask.tightest_ripple_db or not stages.going:
            return taps
        problem = mask.problem(self._flatness, taps)
        return real.descend(problem, taps, problem.default_restarts // 4, stages)

    def _closest(self, length: int) -> Floats:
        return self._mask.descended("delta_s", self._mask.rough_design(length, RIPPLE, self._stages), self._stages)

    def good_filter(self, length: int, objective: str) -> Floats:
        taps = self._flattest(length, any_will_do=length > 2 * LONG)
        return taps if self._mask.is_usable(taps, self._stages) else self._closest(length)

    def start_for(self, objective: str, taps: Floats) -> Floats:
        return taps

    def _shortest(self, too_short: int) -> Floats | None:
        mask, best, guess = self._mask, None, self._mask.estimated_length()
        while self._stages.going and too_short < (longest := mask.longest if best is None else len(best) - 2):
            length = min(max(2 * round(guess / 2), too_short + 2), longest)
            taps = self._flattest(length)
            if mask.holds(taps):
                best = taps
            else:
                too_short = length
            # Correct this length by the rule of thumb, whose slope is more accurate than its value.
            reached = min(max(self._ripple_db(taps), 1e-12), DB_PER_NEPER)
            guess = length + mask.estimated_length() - mask.estimated_length(reached)
        return best

    def shortest(self) -> Floats:
        taps, likely = self._shortest(0), min(2 * round(self._mask.estimated_length() / 2), self._mask.longest)
        return self._closest(likely) if taps is None else taps

    def taps_needed(self, length: int, *, is_real: bool) -> int | None:
        estimate, too_short = self._mask.estimated_length(), length if is_real else 0
        if estimate <= QUICK_LENGTH and (taps := self._shortest(too_short)) is not None:
            return len(taps)
        guess = 2 * math.ceil(estimate / 2)
        if self._stages.going:
            return max(guess, too_short + 2)
        # A search that was cut short does not show a length to be too short.
        return guess if guess > too_short else None
