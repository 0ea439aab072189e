"""`design` for an orthogonal bank: the proven optimum, from any two of length, edge and attenuation."""

import math
from functools import lru_cache

from scipy.optimize import brentq

from optim._support.types import Floats
from qmfdesign._core.form import Found
from qmfdesign._core.limits import MAX_ORTHOGONAL_DB, MAX_ORTHOGONAL_TAPS
from qmfdesign._core.specification import Specification
from qmfdesign._dsp.spectrum import Spectrum
from qmfdesign._families.orthogonal.factor import spectral_factor
from qmfdesign._families.orthogonal.product import ProductFilter
from qmfdesign._search.designer import Designed

# The deepest stopband that is designed. A little past the most that may be asked for, P is rounding error.
_DEEPEST_POWER = 10 ** (-(MAX_ORTHOGONAL_DB + 3) / 10)
# The attenuation is about 4 dB and this, times the taps, times the edge's distance from the crossover.
_DB_PER_TAP_RADIAN = 4.6


def _edge_for(length: int, power: float, moments: int, latest: float) -> float:
    """The earliest edge, in radians, from which P can stay below `power`."""

    def excess(edge: float) -> float:
        return math.log(max(ProductFilter(length, edge, moments).bound, power / 100) / power)

    low = math.pi / 2 + 1e-6
    high = min(math.pi / 2 - 10 * math.log10(power) / (_DB_PER_TAP_RADIAN * length), latest)
    while excess(high) > 0:
        if high == latest:
            return latest
        low, high = high, min(math.pi / 2 + 1.2 * (high - math.pi / 2), latest)
    return float(brentq(excess, low, high, xtol=1e-6)) + 1e-6


def earliest_edge(length: int, attenuation_db: float, moments: int) -> float:
    """The earliest edge that allows the attenuation, as a fraction of Nyquist, rounded up to five places."""
    power = 10 ** (-attenuation_db / 10)
    edge = math.ceil(_edge_for(length, power, moments, 0.9999 * math.pi) / math.pi * 1e5) / 1e5
    # Deep in the stopband, the factorisation loses some thousandths of a dB.
    for _ in range(20):
        if _reached_db(spectral_factor(optimum(length, edge * math.pi, moments)), edge) >= attenuation_db:
            break
        edge = min(round(edge + 1e-5, 5), 0.99999)
    return edge


def _reached_db(taps: Floats, edge: float) -> float:
    return -10 * math.log10(Spectrum(taps).greatest(edge * math.pi))


@lru_cache(maxsize=32)
def optimum(length: int, edge: float, moments: int) -> ProductFilter:
    """Where the optimum is too deep to compute, that for the earlier edge at which it is just deep enough."""
    product = ProductFilter(length, edge, moments)
    if product.bound > _DEEPEST_POWER or not len(product.zeros):
        return product
    return ProductFilter(length, _edge_for(length, _DEEPEST_POWER, moments, edge), moments)


def best_taps(length: int, specification: Specification) -> Floats:
    edge = specification.stopband_edge * math.pi
    return spectral_factor(optimum(length, edge, specification.vanishing_moments or 0))


def _most_db(length: int, specification: Specification) -> float:
    """The proven limit on the attenuation; infinite if it is too deep to compute."""
    edge = specification.stopband_edge * math.pi
    product = optimum(length, edge, specification.vanishing_moments or 0)
    return -10 * math.log10(product.bound) if product.edge == edge and product.bound > 0 else math.inf


def least_length(specification: Specification) -> int:
    """The fewest taps whose bound allows the attenuation. Past the limit on taps, it is an estimate."""
    wanted = specification.attenuation_db or 0
    shortest = max(2 * (specification.vanishing_moments or 0), 2)
    per_db = 1 / (_DB_PER_TAP_RADIAN * (specification.stopband_edge - 0.5) * math.pi)
    length = max(2 * round((wanted - 5) * per_db / 2), shortest)
    while length <= MAX_ORTHOGONAL_TAPS and (short := wanted - _most_db(length, specification)) > 0:
        length += 2 * max(1, int(short * per_db / 2.5))
    while shortest < length <= MAX_ORTHOGONAL_TAPS + 2 and _most_db(length - 2, specification) >= wanted:
        length -= 2
    return length


def real_design(specification: Specification, asked_length: int | None) -> Designed:
    wanted = specification.attenuation_db
    length = asked_length or least_length(specification)
    taps, most = best_taps(length, specification), _most_db(length, specification)
    reached = _reached_db(taps, specification.stopband_edge)
    if asked_length is None and reached < (wanted or 0) and length < MAX_ORTHOGONAL_TAPS:
        return real_design(specification, length + 2)  # The bound allowed it by less than the factorisation loses.
    subject = "no orthogonal bank" + (" with these moments" if specification.vanishing_moments else "")
    if most == math.inf:
        proof = [f"These taps allow more than {MAX_ORTHOGONAL_DB:g} dB, the most that is designed; this is no optimum."]
    else:
        gap = max(most - reached, 0)
        standing = "This is the optimum, to 0.001 dB." if gap < 1e-3 else f"This is within {gap:.2g} dB of that."
        proof = [f"Proved: {subject} of {length} taps exceeds {math.ceil(most * 1e3) / 1e3:.3f} dB. {standing}"]
    can_shorten = wanted is not None and length - 2 >= max(2 * (specification.vanishing_moments or 0), 2)
    if can_shorten and (fewer := _most_db(length - 2, specification)) < (wanted or 0) <= reached:
        proof.append(f"Proved: {length - 2} taps reach at most {fewer:.3f} dB, and so cannot meet the specification.")
    needed = None if reached >= (wanted or 0) else max(least_length(specification), length + 2)
    return Designed(Found(taps), needed, tuple(proof), "exchange")
