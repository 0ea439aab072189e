"""`Mask`: the limits of a specification, and the `BankProblem` that finds a filter within them.

`improve` scales its problem by the baseline's metrics. `design` has no baseline, so it uses a quick, rough design's.
"""

import math
from abc import ABC, abstractmethod

from optim._support.types import Floats
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.metrics import RIPPLE, BankMetrics
from qmfdesign._core.specification import Specification, excesses
from qmfdesign._search.problem import BankProblem
from qmfdesign._search.stages import Stages

DB_PER_NEPER = 20 / math.log(10)


class Mask(ABC):
    """The limits of a specification, in the search's units. Every method takes or gives all the taps.

    Attributes:
        edge: The stopband edge, in radians.
        peak: The largest amplitude from there on; 1 if no attenuation was asked for.
        error: The most E_r, if an SNR was asked for.
        flatness, flatness_limit: The metric of reconstruction that decides the length, and its limit.
        longest: The most taps that the family allows.
        alias_power: The most aliasing that such a stopband can leave.
    """

    longest: int
    alias_power = 0.0

    def __init__(self, family: Family, specification: Specification) -> None:
        assert specification.ripple_db is not None
        self.family, self.specification = family, specification
        self.edge = specification.stopband_edge * math.pi
        self.peak = 10 ** (-(specification.attenuation_db or 0) / 20)
        self.ripple_db = specification.ripple_db
        snr = specification.least_snr_db
        self.error = None if snr is None else math.pi * 10 ** (-snr / 10)
        self.flatness, self.flatness_limit = (RIPPLE, self.ripple_db) if self.error is None else ("E_r", self.error)
        self._measured: dict[bytes, BankMetrics] = {}

    @abstractmethod
    def estimated_length(self, ripple_db: float | None = None) -> float:
        """About how many taps meet the mask, or would with another limit on the ripple."""

    @abstractmethod
    def rough_design(self, length: int, keep: str, stages: Stages) -> Floats:
        """A quick design that is near the limit on "delta_s" or on "ripple_db", whichever `keep` names."""

    @abstractmethod
    def problem(self, objective: str, rough: Floats, scale: float | None = None) -> BankProblem:
        """Minimise one metric within the other limits, near the design `rough`.

        Ratios are to `scale`, which by default is the objective at `rough`.
        """

    def ceiling(self, objective: str) -> float:
        """The most that a filter within the mask can have of a metric."""
        error = math.pi * (math.expm1(self.ripple_db / DB_PER_NEPER) ** 2 + self.alias_power)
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

    def worst_excess(self, taps: Floats) -> float:
        """The largest fraction by which the taps miss a limit. Zero or less meets them all."""
        return max(excesses(self.specification, self.family, taps, self.measure(taps)).values())

    def holds(self, taps: Floats) -> bool:
        return self.worst_excess(taps) <= 0

    def value(self, objective: str, taps: Floats) -> float:
        """A metric of the taps, where delta_s is taken from the mask's edge."""
        metrics = self.measure(taps)
        if objective == "delta_s":
            return self.family.stopband_peak(taps, self.edge, metrics)
        return float(getattr(metrics, objective))

    def as_ripple(self, flatness: float) -> float:
        """A value of the `flatness` metric as dB of ripple. An E_r is converted as if the ripple were a sinusoid."""
        return flatness if self.error is None else DB_PER_NEPER * math.sqrt(2 * flatness / math.pi)

    @property
    def tightest_ripple_db(self) -> float:
        return min(self.ripple_db, self.as_ripple(self.flatness_limit))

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

    def allowed_length(self, estimate: float) -> int:
        """The nearest length that the family allows."""
        step = self.family.length_step
        return min(step * round(estimate / step), self.longest)
