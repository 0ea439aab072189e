"""`Mask`: the limits of a specification, and the `BankProblem` that finds a filter within them.

`improve` scales its problem by the baseline's metrics. `design` has no baseline, so it uses a quick, rough design's.
"""

import math
from abc import ABC, abstractmethod
from copy import copy
from dataclasses import replace
from typing import Any, ClassVar

from optim._support.types import Floats
from qmfdesign._core.bounds import EXACT
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.metrics import RIPPLE, BankMetrics, decibels
from qmfdesign._core.specification import Specification, excesses
from qmfdesign._search import real
from qmfdesign._search.problem import BankProblem
from qmfdesign._search.stages import Stages

DB_PER_NEPER = 20 / math.log(10)


def sinusoid_ripple_db(error: float) -> float:
    """The ripple of a round trip whose E_r is all in one sinusoid."""
    return DB_PER_NEPER * math.sqrt(2 * error / math.pi)


class Mask(ABC):
    """The limits of a specification, in the search's units. Every method takes or gives all the taps.

    Attributes:
        crossover, edge: Where the prototype is 3 dB down, and where its stopband begins, in radians.
        peak: The largest amplitude from there on; 1 if no attenuation was asked for.
        shortest, longest: The fewest and the most taps that are allowed.
        alias_power: The most aliasing that a stopband can leave, over the power of its peak.
        can_be_exact: Whether the family's error can fall to zero.
    """

    alias_power = 0.0
    can_be_exact: ClassVar[bool] = False

    def __init__(self, family: Family, specification: Specification, shortest: int = 2) -> None:
        assert specification.ripple_db is not None
        self.family, self.specification = family, specification
        self.shortest, self.longest = shortest, family.longest
        self.crossover, self.edge = math.pi * family.crossover, math.pi * specification.stopband_edge
        self.peak = 10 ** (-(specification.attenuation_db or 0) / 20)
        self.ripple_db = specification.ripple_db
        self._measured: dict[bytes, BankMetrics] = {}

    def asking(self, **changes: Any) -> "Mask":
        """A copy whose specification has another `snr_db` or `perfect`."""
        other = copy(self)
        other.specification = replace(self.specification, **changes)
        return other

    @property
    def error(self) -> float | None:
        """The most E_r, if an SNR was asked for."""
        snr = self.specification.least_snr_db
        return None if snr is None else math.pi * 10 ** (-snr / 10)

    @property
    def tightest_ripple_db(self) -> float:
        """The limit on the ripple or, if it is less, the ripple of a sinusoid that has all the `error`."""
        return min(self.ripple_db, sinusoid_ripple_db(self.error or math.inf))

    @property
    def db_per_tap(self) -> float:
        """About how much attenuation one more tap buys. A transition wider than the passband buys little more."""
        return 2 * min(self.edge - self.crossover, 1.5 * self.crossover) / 0.42

    def estimated_length(self, ripple_db: float | None = None) -> float:
        """About how many taps meet the mask, or would with another ripple. The rule was fitted to our designs."""
        attenuation, flatness = -decibels(self.peak), -decibels((ripple_db or self.tightest_ripple_db) / DB_PER_NEPER)
        if self.can_be_exact:  # Past some flatness, more comes free.
            flatness = min(flatness, 2 * attenuation)
        return max((attenuation + 0.29 * flatness - 9.5) / self.db_per_tap, self.shortest)

    @abstractmethod
    def rough_design(self, length: int, keep: str, stages: Stages) -> Floats:
        """A quick design that is near the limit on "delta_s" or on "ripple_db", whichever `keep` names."""

    @abstractmethod
    def problem(self, objective: str, rough: Floats, scale: float | None = None) -> BankProblem:
        """Minimise one metric within the other limits, near the design `rough`.

        Ratios are to `scale`, which by default is the objective at `rough`.
        """

    def descended(self, objective: str, taps: Floats, stages: Stages) -> Floats:
        """The taps that one descent reaches from these, if there is time for it."""
        return real.descend(self.problem(objective, taps), taps, 0, stages) if stages.going else taps

    def ceiling(self, objective: str) -> float:
        """The most that a filter within the mask can have of a metric."""
        error = math.pi * (math.expm1(self.ripple_db / DB_PER_NEPER) ** 2 + self.alias_power * self.peak**2)
        ceilings = {"E_r": min(error, self.error or math.inf), RIPPLE: self.ripple_db, "delta_s": self.peak}
        return ceilings.get(objective, 2 * self.stopband_energy(self.peak))

    def stopband_energy(self, peak: float) -> float:
        """The energy of a stopband whose every ripple is `peak` high."""
        return peak**2 * (math.pi - self.edge) / 2

    def bounds(self, objective: str) -> dict[str, float]:
        """The limits on every metric but the objective."""
        peak = self.specification.attenuation_db and self.peak
        limits = {"delta_s": peak, RIPPLE: self.ripple_db, "E_r": self.error}
        return {name: limit for name, limit in limits.items() if name != objective and limit is not None}

    def measure(self, taps: Floats) -> BankMetrics:
        """The metrics, cached: a search asks about each filter many times, and a long one is slow to measure."""
        if (key := taps.tobytes()) not in self._measured:
            self._measured[key] = self.family.at_length(len(taps)).measure(taps)
        return self._measured[key]

    def excesses(self, taps: Floats) -> dict[str, float]:
        """The fraction by which the taps miss each limit. Zero or less meets it."""
        return excesses(self.specification, self.family, taps, self.measure(taps))

    def worst_excess(self, taps: Floats) -> float:
        return max(self.excesses(taps).values())

    def holds(self, taps: Floats) -> bool:
        return self.worst_excess(taps) <= 0

    def is_usable(self, taps: Floats, stages: Stages) -> bool:
        """Whether the taps meet the mask or, with no time left to start again, at least reconstruct well enough."""
        return self.holds(taps) or (not stages.going and self.value(RIPPLE, taps) <= self.ripple_db)

    def value(self, objective: str, taps: Floats) -> float:
        """A metric of the taps, where delta_s is taken from the mask's edge."""
        metrics = self.measure(taps)
        if objective == "delta_s":
            return self.family.stopband_peak(taps, self.edge, metrics)
        return float(getattr(metrics, objective))

    def is_exact(self, taps: Floats) -> bool:
        return self.can_be_exact and self.measure(taps).E_r <= EXACT["E_r"]

    @property
    def is_out_of_reach(self) -> bool:
        """Whether it needs more taps than the family allows, by more than the estimate's own error."""
        return self.estimated_length() > 1.25 * self.longest

    def refuse_out_of_reach(self) -> None:
        if self.is_out_of_reach:
            raise InputError(
                f"this would take about {2 * math.ceil(self.estimated_length() / 2)} taps, past the limit of "
                f"{self.longest}. Try a later edge or fewer dB, or {option('family', 'allpass')}"
            )
