"""`design` for a `FirMask`.

Lengths are compared by the attenuation that they reach within the limits on error. That grows about linearly with
the length, where the least error at one attenuation falls off a cliff, to zero.
"""

import math
from copy import copy
from dataclasses import replace

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.form import Found
from qmfdesign._core.metrics import ATTENUATION, RIPPLE
from qmfdesign._core.specification import excesses
from qmfdesign._families.shared.mask import FirMask
from qmfdesign._families.shared.problem import EXACT
from qmfdesign._search import real
from qmfdesign._search.specified import QUICK_LENGTH, SpecifiedSearch
from qmfdesign._search.stages import Stages

# A tight limit on E_r is reached through these looser ones, since a narrow valley is slow to follow.
_LADDER = (1e-9, 1e-12)
# With a short delay, taps past this many times the rule of thumb add next to nothing.
_LONGEST_USEFUL = 3
# A length that misses by less than this may do better from another start.
_NEAR_MISS_DB = 6.0
# With a low delay, each third more of taps gains less than the last. All together gain under this many times the last.
_MOST_LENGTHENINGS = 4
_ERRORS = ("E_r", RIPPLE)


def _shorter(length: int) -> int:
    return 2 * round(3 * length / 8)


class FirSearch(SpecifiedSearch):
    mask: FirMask

    def __init__(self, mask: FirMask, objective: str, stages: Stages) -> None:
        self._is_exact = mask.error is not None and mask.error <= EXACT
        super().__init__(mask, "E_s" if self._is_exact and objective in _ERRORS else objective, stages)
        self._deepest_at: dict[int, Floats] = {}
        self._retried: set[int] = set()

    def _deepest(self, length: int) -> Floats:
        """Only a near miss gets restarts, and only once."""
        taps, asked = self._first_try(length), self.options.restarts
        is_settled = self.mask.holds(taps) or length in self._retried
        if is_settled or self._shortfall(taps) >= _NEAR_MISS_DB or self._is_spent(length):
            return taps
        self._retried.add(length)
        restarts = self.mask.problem("delta_s", taps).default_restarts // 2 if asked is None else asked
        if restarts:
            self._deepest_at[length] = min(taps, self._climb(length, "delta_s", restarts), key=self._depth_rank)
        return self._deepest_at[length]

    def _first_try(self, length: int) -> Floats:
        """With a low delay, a shorter filter with zeros after it is as good, and is often the better start."""
        known, shorter = self._deepest_at, _shorter(length)
        if length not in known:
            taps = known[length] = self._climb(length, "delta_s")
            has_room = self.family.delay is not None and shorter >= 1.5 * self.mask.shortest
            if has_room and self.stages.going and not self.mask.holds(taps):
                start = np.pad(self._first_try(shorter), (0, length - shorter))
                known[length] = min(taps, start, self._descend("delta_s", start), key=self._depth_rank)
        return known[length]

    def _is_spent(self, length: int) -> bool:
        """Whether a low delay leaves so little to gain from more taps that no length will meet the attenuation."""
        if self.family.delay is None or (shorter := self._deepest_at.get(_shorter(length))) is None:
            return False
        shortfall = self._shortfall(self._deepest_at[length])
        return shortfall > 0.3 + _MOST_LENGTHENINGS * max(self._shortfall(shorter) - shortfall, 0)

    def _climb(self, length: int, objective: str, restarts: int = 0) -> Floats:
        """Descents under ever tighter limits on E_r, from a rough design. Any restarts are under the first limit."""
        mask, self.stages.taps = self.mask, length
        taps = mask.rough_design(length, "E_r", self.stages)
        ladder = _LADDER if mask.value("E_r", taps) > EXACT else ()
        for error in [*(rung for rung in ladder if rung > 30 * (mask.error or math.inf)), None]:
            problem = mask.problem(objective, taps)
            if error is not None:
                problem = problem.with_bounds(objective, {**problem.bounds, "E_r": error})
            taps, restarts = real.descend(problem, taps, restarts, self.stages), 0
        return taps

    def _depth_rank(self, taps: Floats) -> tuple[float, float]:
        """A bank that reconstructs as it was asked to comes first, and then the deeper stopband."""
        over = excesses(self.mask.specification, self.family, taps, self.mask.measure(taps))
        over.pop(ATTENUATION, None)
        return max(*over.values(), 0.0), self._shortfall(taps)

    def _flattest(self, length: int) -> Floats:
        if length in self._deepest_at:
            return self._deepest(length)
        self.stages.taps = length
        if self.objective in _ERRORS:
            taps = self._descend(self.objective, self.mask.rough_design(length, "delta_s", self.stages))
        else:
            taps = self._climb(length, self.objective)
        return taps if self.mask.holds(taps) else self._deepest(length)

    def _best_from(self, taps: Floats, restarts: int | None) -> Found:
        """Once the error is zero, what is left goes to the stopband's energy."""
        if self.objective not in _ERRORS and len(taps) in self._deepest_at:
            # The filter with the lowest peak can be jagged, and a descent from it may stay so.
            taps = min(Found(taps), Found(self._climb(len(taps), self.objective)), key=self._rank).taps
        found = super()._best_from(taps, restarts)
        if self.objective not in _ERRORS or found.fixed is not None or self.mask.value("E_r", found.taps) > EXACT:
            return found
        exact = copy(self.mask)
        exact.specification, exact.error = replace(exact.specification, perfect=True), EXACT
        return FirSearch(exact, "E_s", self.stages)._best_from(found.taps, restarts)

    def _closest(self, length: int) -> Found:
        tried = self._deepest_at.values() if self.options.taps is None else ()
        return super()._closest(len(min(tried, key=self.mask.worst_excess)) if tried else length)

    def _shortfall(self, taps: Floats) -> float:
        """How many dB of attenuation are lacking."""
        return 20 * math.log10(max(self.mask.value("delta_s", taps), 1e-16) / self.mask.peak)

    def _shortest_real(self, too_short: int = 0) -> Floats | None:
        """The secant method, on even lengths, which suit an even number of channels best. Then one tap fewer."""
        mask, best = self.mask, None
        if mask.specification.attenuation_db is None:
            return self._flattest(mask.shortest)
        guess, slope, last = mask.estimated_length(), mask.db_per_tap, None
        longest = min(mask.longest, math.ceil(_LONGEST_USEFUL * guess / 2) * 2)
        guess = guess if self.family.delay is None else max(guess, 4 * too_short / 3)
        low = max(too_short, mask.shortest - 1) // 2 * 2
        while (self.stages.going or last is None) and low < (high := longest if best is None else len(best) - 2):
            length = min(max(2 * math.ceil(guess / 2), low + 2), high)
            taps = self._deepest(length)
            shortfall = self._shortfall(taps)
            if mask.holds(taps):
                best = taps
            elif best is None and self._is_spent(length):
                break
            else:
                low, shortfall = length, max(shortfall, 0.0)
            if last is not None:
                slope = min(max((last[1] - shortfall) / (length - last[0]), slope / 3), 1.5 * mask.db_per_tap)
            guess, last = length + shortfall / slope, (length, shortfall)
            if best is None and self.family.delay is not None:  # Each tap gains less than the last, so take long steps.
                guess = max(guess, 4 * length / 3)
        if best is None or self.family.length_step > 1 or len(best) - 1 <= max(too_short, mask.shortest - 1):
            return best
        odd = self._deepest(len(best) - 1) if self.stages.going else best
        return odd if mask.holds(odd) else best

    def _taps_needed(self, missed: Found) -> int | None:
        length, real_taps = len(missed.taps), self._deepest_at.get(len(missed.taps))
        if self.mask.specification.attenuation_db is None or not self.stages.going:
            return None
        if real_taps is None or self.mask.holds(real_taps):  # The word is too short, and not the filter.
            return super()._taps_needed(missed)
        estimate = length + max(math.ceil(self._shortfall(real_taps) / self.mask.db_per_tap), 1)
        if estimate <= QUICK_LENGTH and not self._is_spent(length):
            found = self._shortest_real(length)
            return None if found is None else len(found)
        return None if self.family.delay else max(estimate, round(self.mask.estimated_length()))
