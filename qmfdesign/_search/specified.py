"""The search for a specification: settle the length, meet it with real taps, then search as `improve` does."""

import math
from dataclasses import replace

from optim._support.types import Floats
from qmfdesign._core.budget import Budget
from qmfdesign._core.form import Found
from qmfdesign._core.metrics import RIPPLE
from qmfdesign._core.options import SearchOptions
from qmfdesign._hardware.sharing import bank_graph
from qmfdesign._search import real
from qmfdesign._search.designer import Designed, designer_of
from qmfdesign._search.length import shortest_integer
from qmfdesign._search.mask import DB_PER_NEPER, Mask
from qmfdesign._search.methods import method_for
from qmfdesign._search.problem import LONG
from qmfdesign._search.stages import Stages

# Restarts for a trial of one length with integer taps: two rounds of beams.
_TRIAL_RESTARTS = 31
# Past this length, the taps needed come from the rule of thumb and not from a search.
QUICK_LENGTH = 192
# With less ripple than this a filter has taps to spare, and restarts would only crawl on towards rounding error.
_AMPLY_FLAT_DB = 1e-6
# A descent that ends within this factor of the ripple limit may have a better basin nearby.
_NEAR_MISS = 1.5
# A rough design with this much ripple has reached its attenuation by passing next to nothing.
_HOPELESS_DB = 20.0
# Meeting the attenuation exactly multiplies a rough design's ripple by up to about this.
_ROOM = 10.0


def spends_error(objective: str, options: SearchOptions) -> bool:
    """Whether a search will use all the error that it is allowed: for the least cost, or for a better stopband."""
    is_cheapest = options.taps is None or (options.budget is not None and options.budget.fewest)
    return is_cheapest or objective not in ("E_r", RIPPLE)


class SpecifiedSearch:
    """Finds the filter with the least `objective` within the mask, at the given length or else the shortest."""

    def __init__(self, mask: Mask, objective: str, stages: Stages) -> None:
        self.mask, self.objective, self.stages = mask, objective, stages
        self.family, self.options = mask.family, stages.options
        self.method = method_for(designer_of(mask.family), stages.options)

    def run(self) -> Designed:
        """The best filter or, if none meets the mask, the closest and about how many real taps would."""
        found = self._shortest() if self.options.taps is None else self._at_length(self.options.taps)
        return Designed(found, None if self.mask.holds(found.taps) else self._taps_needed(found))

    def _flattest(self, length: int) -> Floats:
        """The real filter with the least ripple or error for the attenuation. If it misses, the length is too short."""
        mask, stages = self.mask, self.stages
        stages.taps = length
        taps = mask.rough_design(length, "delta_s", stages)
        if mask.holds(taps) or mask.value(RIPPLE, taps) > _HOPELESS_DB or not stages.going:
            return taps
        if len(self.family.form.free(taps)) > LONG and _ROOM * mask.value(RIPPLE, taps) < mask.tightest_ripple_db:
            # E_r is smooth, and takes a tenth of the steps that a long filter's hundreds of ripple peaks do.
            smooth = self._descend("E_r", taps)
            if mask.holds(smooth):
                return smooth
        taps = self._descend(mask.flatness, taps)
        is_near = mask.as_ripple(mask.value(mask.flatness, taps)) <= _NEAR_MISS * mask.tightest_ripple_db
        if mask.holds(taps) or not is_near or not stages.going:
            return taps
        problem = mask.problem(mask.flatness, taps)
        return real.descend(problem, taps, problem.default_restarts // 4, stages)

    def _shortest_real(self, too_short: int = 0) -> Floats | None:
        """The shortest real filter that meets the mask, or None if none within the limit was found in time."""
        mask, best, step = self.mask, None, self.family.length_step
        if mask.is_out_of_reach:
            return None
        guess = mask.estimated_length()
        while self.stages.going and too_short < (longest := mask.longest if best is None else len(best) - step):
            length = min(max(mask.allowed_length(guess), too_short + step), longest)
            taps = self._flattest(length)
            if mask.holds(taps):
                best = taps
            else:
                too_short = length
            # Correct this length by the rule of thumb, whose slope is more accurate than its value.
            reached = min(max(mask.as_ripple(mask.value(mask.flatness, taps)), 1e-12), DB_PER_NEPER)
            guess = length + mask.estimated_length() - mask.estimated_length(reached)
        return best

    def _deepest(self, length: int) -> Floats:
        """The real filter with the most attenuation within the limits on error."""
        return self._descend("delta_s", self.mask.rough_design(length, RIPPLE, self.stages))

    def _at_length(self, length: int) -> Found:
        taps = self._flattest(length)
        if self.mask.holds(taps):
            return self._best_from(taps, self.options.restarts)
        # With no time to start again, a bank that reconstructs well enough is the closest that there is.
        is_usable = not self.stages.going and self.mask.value(RIPPLE, taps) <= self.mask.ripple_db
        return Found(taps) if is_usable and self.options.budget is None else self._closest(length)

    def _shortest(self) -> Found:
        taps = self._shortest_real()
        if taps is None:
            return self._closest(self.mask.allowed_length(self.mask.estimated_length()))
        if self.options.budget is None:
            return self._best_from(taps, self.options.restarts)
        return self._shortest_integer(taps)

    def _taps_needed(self, missed: Found) -> int | None:
        estimate, step = self.mask.estimated_length(), self.family.length_step
        too_short = len(missed.taps) if missed.fixed is None else 0
        taps = self._shortest_real(too_short) if estimate <= QUICK_LENGTH else None
        if taps is not None:
            return len(taps)
        guess = step * math.ceil(estimate / step)
        if self.stages.going:
            return max(guess, too_short + step)
        # A search that was cut short does not show a length to be too short.
        return guess if guess > too_short else None

    def _shortest_integer(self, shortest: Floats) -> Found:
        """The shortest integer filter, which is at least as long as the `shortest` real one."""

        def search(length: int, restarts: int | None) -> Found:
            taps = shortest if length == len(shortest) else self._flattest(length)
            return self._best_from(taps if self.mask.holds(taps) else self.family.resized(shortest, length), restarts)

        lengths = range(len(shortest), min(2 * len(shortest) + 8, self.mask.longest) + 1, self.family.length_step)
        return shortest_integer(lengths, search, self._rank, _TRIAL_RESTARTS, self.stages)

    def _best_from(self, taps: Floats, restarts: int | None) -> Found:
        """The best filter that the chosen method finds, starting from real `taps` that meet the mask."""
        self.stages.taps = len(taps)
        start = self._descend(self.objective, taps)
        if not self.mask.holds(start):
            start = taps
        budget = self.options.budget
        if budget is None:
            if restarts is None and self.method.name == "sqp":
                amply_flat = self.objective in ("E_r", RIPPLE) and self.mask.value(RIPPLE, start) < _AMPLY_FLAT_DB
                restarts = 0 if amply_flat else self.mask.problem(self.objective, start).default_restarts // 2
            return min(self._search(self.objective, start, None, restarts), Found(start), key=self._rank)
        found = self._integers(self.objective, start, budget, restarts)
        if self.objective == RIPPLE and not budget.fewest and self.stages.going:
            # Where rounding makes most of the ripple, it is noise, and the least E_r is the better guide to its peak.
            is_noise = self.mask.value(RIPPLE, found.taps) > 2 * self.mask.value(RIPPLE, start)
            if is_noise:
                found = min(self._integers("E_r", self._descend("E_r", start), budget, restarts), found, key=self._rank)
        return found

    def _integers(self, objective: str, start: Floats, budget: Budget, restarts: int | None) -> Found:
        """The best integer filter near the real one, `start`.

        The beam search spreads out in proportion to its ceiling on the objective. So it first gets a low ceiling, a
        few times what plain rounding gives, and the mask's own only if that fails.
        """
        ceiling, rounded = self.mask.ceiling(objective), self.family.form.rounded(start, budget).taps
        likely = 4 * max(self.mask.value(objective, rounded), self.mask.value(objective, start))
        if not budget.fewest and 0 < likely < ceiling / 4:
            found = self._search(objective, start, budget, restarts, likely)
            if self.mask.holds(found.taps) or not self.stages.going:
                return found
        return self._search(objective, start, budget, restarts, ceiling)

    def _closest(self, length: int) -> Found:
        """For a mask that cannot be met: the filter with the most attenuation that keeps the limits on error.

        Keeping the attenuation instead could give a filter that passes nothing.
        """
        self.stages.taps = length
        start = self._deepest(length)
        if self.options.budget is None:
            return Found(start)
        scale = 2 * self.mask.value("delta_s", start)
        return self._search("delta_s", start, replace(self.options.budget, fewest=False), _TRIAL_RESTARTS, scale)

    def _descend(self, objective: str, taps: Floats) -> Floats:
        return real.descend(self.mask.problem(objective, taps), taps, 0, self.stages) if self.stages.going else taps

    def _search(
        self, objective: str, start: Floats, budget: Budget | None, restarts: int | None, scale: float | None = None
    ) -> Found:
        if budget is None and not self.stages.going:
            return Found(start)
        options = replace(self.options, budget=budget, restarts=restarts)
        return self.method.search(self.mask.problem(objective, start, scale), start, options, self.stages)

    def _rank(self, found: Found) -> tuple[float, int, float]:
        """Lower is better: by how much a filter misses the mask; then its cost, if that counts; then its objective."""
        budget, cost = self.options.budget, 0
        if budget is not None and budget.fewest and (fixed := found.fixed) is not None:
            cost = bank_graph(fixed.integers, quick=True).total_adders if budget.counts_adders else fixed.total_terms
        return max(self.mask.worst_excess(found.taps), 0), cost, self.mask.value(self.objective, found.taps)
