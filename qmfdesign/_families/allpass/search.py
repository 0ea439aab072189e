"""`design` and `improve` for an all-pass bank."""

import math
from functools import partial

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.design import Design
from qmfdesign._core.family import Family, Found
from qmfdesign._core.limits import MAX_ALLPASS_COEFFICIENTS, MAX_ATTENUATION_DB
from qmfdesign._core.specification import Specification
from qmfdesign._families.allpass import elliptic, response
from qmfdesign._families.shared.structure_search import Stopband, integer_design, rounded_by_search
from qmfdesign._search.designer import Designed
from qmfdesign._search.stages import Stages

# A closed form leaves the peaks equal to about this, so the least order is chosen with it to spare.
_SPARE_DB = 1e-5


def design(family: Family, specification: Specification, stages: Stages) -> Designed:
    edge, wanted, asked = specification.stopband_edge * math.pi, specification.attenuation_db, stages.options.taps
    least = elliptic.least_count((wanted or 0) + _SPARE_DB, edge)
    count = asked or least
    if stages.options.budget is None:
        proof = [_optimality(count, edge)]
        if wanted is not None and count == least > 1:
            fewer = elliptic.attenuation_db(count - 1, edge)
            proof.append(f"Proved: order {2 * count - 1} reaches at most {fewer:.3f} dB, and so cannot meet it.")
        answer = Designed(Found(elliptic.coefficients(count, edge)), None, tuple(proof), "elliptic")
    else:
        counts = range(count, (asked or min(2 * count + 2, MAX_ALLPASS_COEFFICIENTS)) + 1)
        answer = integer_design(family, specification, counts, partial(_stopband, family, stages=stages), stages)
    is_met = family.measure(answer.found.taps).attenuation_db >= (wanted or 0)
    return answer if is_met else answer._replace(taps_needed=least)


def improve(start: Design, stages: Stages) -> Designed:
    count, edge = len(start.taps), start.metrics.omega_s
    if stages.options.budget is None:
        return Designed(Found(elliptic.coefficients(count, edge)), None, (_optimality(count, edge),), "elliptic")
    return Designed(rounded_by_search(_stopband(start.bank_family, count, stages), stages.options.restarts, stages))


def _optimality(count: int, edge: float) -> str:
    most = elliptic.attenuation_db(count, edge)
    if most > MAX_ATTENUATION_DB:
        return f"Order {2 * count + 1} allows over {MAX_ATTENUATION_DB:g} dB, where rounding error sets the stopband."
    return f"Proved: no all-pass bank of order {2 * count + 1} exceeds {most:.3f} dB. This is the optimum."


def _stopband(family: Family, count: int, stages: Stages) -> Stopband:
    edge, budget = family.stopband_edge, stages.options.budget
    assert edge is not None and budget is not None
    grid = response.stopband_grid(edge, count, 8)
    return Stopband(family, grid, _arranged_amplitude, budget, elliptic.coefficients(count, edge))


def _arranged_amplitude(w: Floats, coefficients: Floats) -> Floats:
    """That of the coefficients as a design would hold them: in ascending order, and stable."""
    return response.amplitude(w, np.sort(coefficients.clip(0, 1 - 1e-12), axis=-1))
