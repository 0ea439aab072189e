"""The search for a specification: settle the length, meet it with real taps, then search as `improve` does."""

import math
from dataclasses import replace

from optim._support.types import Floats
from qmfdesign._core.bounds import EXACT
from qmfdesign._core.budget import Budget
from qmfdesign._core.form import Found
from qmfdesign._core.metrics import RIPPLE
from qmfdesign._core.options import SearchOptions
from qmfdesign._hardware.sharing import bank_graph
from qmfdesign._search.deepest import ERRORS, Deepest
from qmfdesign._search.designer import Designed, designer_of
from qmfdesign._search.flattest import Flattest
from qmfdesign._search.length import shortest_integer
from qmfdesign._search.mask import Mask
from qmfdesign._search.methods import method_for
from qmfdesign._search.stages import Stages

# Restarts for a trial of one length with integer taps: two rounds of beams.
_TRIAL_RESTARTS = 31
# With less ripple than this a filter has taps to spare, and restarts would only crawl on towards rounding error.
_AMPLY_FLAT_DB = 1e-6


def spends_error(objective: str, options: SearchOptions) -> bool:
    """Whether a search will use all the error that it is allowed: for the least cost, or for a better stopband."""
    is_cheapest = options.taps is None or (options.budget is not None and options.budget.fewest)
    return is_cheapest or objective not in ERRORS


class SpecifiedSearch:
    """Finds the filter with the least `objective` within the mask, at the given length or else the shortest."""

    def __init__(self, mask: Mask, objective: str, stages: Stages) -> None:
        is_exact = mask.can_be_exact and (mask.error or math.inf) <= EXACT["E_r"]
        self.mask, self.objective = mask, "E_s" if is_exact and objective in ERRORS else objective
        self.family, self.stages, self.options = mask.family, stages, stages.options
        self.method = method_for(designer_of(mask.family), stages.options)
        self._real = Deepest(mask, stages) if mask.can_be_exact else Flattest(mask, stages)

    def run(self) -> Designed:
        """The best filter or, if none meets the mask, the closest and about how many real taps would."""
        mask, length = self.mask, self.options.taps
        if length is None and mask.specification.attenuation_db is not None:
            taps = self._real.shortest()
        else:
            taps = self._real.good_filter(length or mask.shortest, self.objective)
        if not mask.holds(taps):
            found = self._closest(taps)
        elif length is None and self.options.budget is not None:
            found = self._shortest_integer(taps)
        else:
            found = self._best_from(taps, self.options.restarts)
        if mask.holds(found.taps):
            return Designed(found)
        return Designed(found, self._real.taps_needed(len(found.taps), is_real=found.fixed is None))

    def _shortest_integer(self, shortest: Floats) -> Found:
        """The shortest integer filter, which is at least as long as the `shortest` real one."""

        def search(length: int, restarts: int | None) -> Found:
            taps = shortest if length == len(shortest) else self._real.good_filter(length, self.objective)
            return self._best_from(taps if self.mask.holds(taps) else self.family.resized(shortest, length), restarts)

        lengths = range(len(shortest), min(2 * len(shortest) + 8, self.mask.longest) + 1, self.family.length_step)
        return shortest_integer(lengths, search, self._rank, _TRIAL_RESTARTS, self.stages)

    def _best_from(self, taps: Floats, restarts: int | None) -> Found:
        """The best filter that the chosen method finds, starting from real `taps` that meet the mask."""
        mask, objective, stages = self.mask, self.objective, self.stages
        stages.taps = len(taps)
        taps = self._real.start_for(objective, taps)
        start = mask.descended(objective, taps, stages)
        start = start if mask.holds(start) else taps
        if (budget := self.options.budget) is None:
            return self._best_real(start, restarts)
        found = self._integers(objective, start, budget, restarts)
        # Where rounding makes most of the ripple, it is noise, and the least E_r is the better guide to its peak.
        is_noise = objective == RIPPLE and mask.value(RIPPLE, found.taps) > 2 * mask.value(RIPPLE, start)
        if is_noise and not budget.fewest and stages.going:
            smooth = self._integers("E_r", mask.descended("E_r", start, stages), budget, restarts)
            return min(smooth, found, key=self._rank)
        return found

    def _best_real(self, start: Floats, asked: int | None) -> Found:
        """Once the error is zero, what is left goes to the stopband's energy."""
        mask, found, restarts = self.mask, Found(start), asked
        if asked is None and self.method.name == "sqp":
            amply_flat = self.objective in ERRORS and mask.value(RIPPLE, start) < _AMPLY_FLAT_DB
            restarts = 0 if amply_flat else mask.problem(self.objective, start).default_restarts // 2
        if self.stages.going:
            found = min(self._search(self.objective, start, None, restarts), found, key=self._rank)
        if self.objective in ERRORS and mask.is_exact(found.taps):
            return SpecifiedSearch(mask.asking(perfect=True), "E_s", self.stages)._best_from(found.taps, asked)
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

    def _closest(self, start: Floats) -> Found:
        """For a mask that cannot be met: the real filter `start`, or the integers near it with the most attenuation."""
        self.stages.taps = len(start)
        if self.options.budget is None:
            return Found(start)
        scale = 2 * self.mask.value("delta_s", start)
        return self._search("delta_s", start, replace(self.options.budget, fewest=False), _TRIAL_RESTARTS, scale)

    def _search(
        self, objective: str, start: Floats, budget: Budget | None, restarts: int | None, scale: float | None = None
    ) -> Found:
        options = replace(self.options, budget=budget, restarts=restarts)
        return self.method.search(self.mask.problem(objective, start, scale), start, options, self.stages)

    def _rank(self, found: Found) -> tuple[float, int, float]:
        """Lower is better: by how much a filter misses the mask; then its cost, if that counts; then its objective."""
        budget, cost = self.options.budget, 0
        if budget is not None and budget.fewest and (fixed := found.fixed) is not None:
            cost = bank_graph(fixed.integers, quick=True).total_adders if budget.counts_adders else fixed.total_terms
        return max(self.mask.worst_excess(found.taps), 0), cost, self.mask.value(self.objective, found.taps)
