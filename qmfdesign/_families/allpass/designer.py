"""The all-pass bank's searches."""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.form import Found
from qmfdesign._core.limits import MAX_ALLPASS_COEFFICIENTS, MAX_ATTENUATION_DB
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.specification import Specification
from qmfdesign._families.allpass import elliptic, response
from qmfdesign._families.allpass.family import Allpass
from qmfdesign._families.shared.structure_search import Stopband, integer_design, rounded_by_search
from qmfdesign._search.designer import Contender, Designed, Designer
from qmfdesign._search.methods import SearchMethod
from qmfdesign._search.stages import Stages

# A closed form leaves the peaks equal to about this, so the least order is chosen with it to spare.
_SPARE_DB = 1e-5


class AllpassDesigner(Designer[Allpass]):
    objectives = ("delta_s",)

    @classmethod
    def contenders(cls, bands: int) -> list[Contender]:
        return [Contender("allpass", "not linear", {"family": "allpass"})] if bands == 2 else []

    def default_edge(self, asked: Mapping[str, float], options: SearchOptions) -> float:
        if options.taps is None or "attenuation" not in asked:
            return super().default_edge(asked, options)
        return elliptic.earliest_edge(options.taps, asked["attenuation"])

    def completed(self, asked: Specification, objective: str, options: SearchOptions) -> Specification:
        if asked.attenuation_db is None and options.taps is None:
            raise InputError(f"give {option('attenuation')} in dB, or the number of coefficients as {option('taps')}")
        if asked.stopband_edge < 0.500001:
            raise InputError("an edge this near to the crossover puts poles on the unit circle; try 0.500001 or more")
        return asked

    def design(self, specification: Specification, objective: str, stages: Stages) -> Designed:
        edge, wanted, asked = specification.stopband_edge * math.pi, specification.attenuation_db, stages.options.taps
        least = elliptic.least_count((wanted or 0) + _SPARE_DB, edge)
        count = asked or least
        if stages.options.budget is None:
            answer = _optimum(count, edge)
            if wanted is not None and count == least > 1:
                fewer = elliptic.attenuation_db(count - 1, edge)
                too_short = f"Proved: order {2 * count - 1} reaches at most {fewer:.3f} dB, and so cannot meet it."
                answer = answer._replace(proof=(*answer.proof, too_short))
        else:
            counts = range(count, (asked or min(2 * count + 2, MAX_ALLPASS_COEFFICIENTS)) + 1)
            stopband_at = partial(_stopband, self.family, stages=stages)
            answer = integer_design(self.family, specification, counts, stopband_at, stages)
        is_met = self.family.measure(answer.found.taps).attenuation_db >= (wanted or 0)
        return answer if is_met else answer._replace(taps_needed=least)

    def improve(self, start: Design, method: SearchMethod, stages: Stages) -> Designed:
        count, edge = len(start.taps), start.metrics.omega_s
        if stages.options.budget is None:
            return _optimum(count, edge)
        stopband = _stopband(start.bank_family, count, stages)
        return Designed(rounded_by_search(stopband, stages.options.restarts, stages))


def _optimum(count: int, edge: float) -> Designed:
    most = elliptic.attenuation_db(count, edge)
    proof = f"Proved: no all-pass bank of order {2 * count + 1} exceeds {most:.3f} dB. This is the optimum."
    if most > MAX_ATTENUATION_DB:
        proof = f"Order {2 * count + 1} allows over {MAX_ATTENUATION_DB:g} dB, where rounding error sets the stopband."
    return Designed(Found(elliptic.coefficients(count, edge)), proof=(proof,), method="elliptic")


def _stopband(family: Family, count: int, stages: Stages) -> Stopband:
    edge, budget = family.stopband_edge, stages.options.budget
    assert edge is not None and budget is not None
    grid = response.stopband_grid(edge, count, 8)
    return Stopband(family, grid, _arranged_amplitude, budget, elliptic.coefficients(count, edge))


def _arranged_amplitude(w: Floats, coefficients: Floats) -> Floats:
    """The amplitude of the coefficients as a design would hold them: in ascending order, and stable."""
    return response.amplitude(w, np.sort(coefficients.clip(0, 1 - 1e-12), axis=-1))
