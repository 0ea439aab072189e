"""A specification for a `FirProblem`, as a `Mask`."""

import math
from dataclasses import replace
from typing import cast

from optim._support.types import Floats
from qmfdesign._core.limits import DEFAULT_OVERSHOOT_DB
from qmfdesign._core.metrics import OVERSHOOT
from qmfdesign._core.specification import Specification
from qmfdesign._families.shared.coefficients import Coefficients
from qmfdesign._families.shared.family import FirFamily
from qmfdesign._families.shared.problem import FirProblem
from qmfdesign._search.mask import DB_PER_NEPER, Mask
from qmfdesign._search.stages import Stages

# The ideal response ends at this share of the transition band. Cutting it to length spreads it over the rest.
_ROLL_OFF = 0.55


class FirMask(Mask):
    """The limits on a bank whose `family` measures from the specification's edge."""

    family: FirFamily
    can_be_exact = True
    alias_power = 4.0

    def problem(self, objective: str, rough: Floats, scale: float | None = None) -> FirProblem:
        metrics, family, bounds = self.measure(rough), self._family_at(len(rough)), self.bounds(objective)
        peak = bounds.get("delta_s", metrics.delta_s)
        sizes = {"delta_s": peak, "E_s": metrics.E_s if objective == "E_s" else self.stopband_energy(peak)}
        if scale is not None:
            sizes[objective] = scale
        if family.delay is not None and self.specification.overshoot_db is not None:
            bounds[OVERSHOOT] = self.specification.overshoot_db
        return FirProblem(family, replace(metrics, **sizes), objective, bounds, len(rough))

    def rough_design(self, length: int, keep: str, stages: Stages) -> Floats:
        """A least-squares fit to an ideal response, with no deeper a stopband than this length can have."""
        edge = self.crossover + _ROLL_OFF * (self.edge - self.crossover)
        height = max(self.peak if keep == "delta_s" else 0, 10 ** (-min(0.8 * length * self.db_per_tap, 200) / 20))
        coefficients = Coefficients(self._family_at(length), length, self.edge)
        return coefficients.fitted(edge, height)[coefficients.owners]

    def _family_at(self, length: int) -> FirFamily:
        return cast(FirFamily, self.family.at_length(length))


def with_low_delay_limits(specification: Specification) -> Specification:
    """With the limits that a low delay needs: on the overshoot, and on the SNR, since the ripple says nothing of phase.

    That SNR is the one of a symmetric bank with the same ripple.
    """
    specification = replace(specification, overshoot_db=specification.overshoot_db or DEFAULT_OVERSHOOT_DB)
    if specification.least_snr_db is not None:
        return specification
    error = math.expm1((specification.ripple_db or 0) / DB_PER_NEPER)
    return replace(specification, snr_db=max(math.floor(-10 * math.log10(error**2 / 2)), 10))
