"""The orthogonal bank's searches."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.bounds import EXACT
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.form import Found
from qmfdesign._core.limits import LEAST_ATTENUATION_DB, MAX_ORTHOGONAL_DB, MAX_ORTHOGONAL_TAPS
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.specification import Specification
from qmfdesign._core.text import listed
from qmfdesign._dsp.spectrum import Spectra
from qmfdesign._families.orthogonal import energy, lattice, specified
from qmfdesign._families.orthogonal.factor import spectral_factor
from qmfdesign._families.orthogonal.family import Orthogonal
from qmfdesign._families.shared.structure_search import Stopband, integer_design, rounded_by_search
from qmfdesign._search.designer import Contender, Designed, Designer
from qmfdesign._search.methods import SearchMethod
from qmfdesign._search.stages import Stages

# As many as PyWavelets' longest Daubechies wavelet has, and a few more.
_MOST_MOMENTS = 40


class OrthogonalDesigner(Designer[Orthogonal]):
    objectives = ("delta_s", "E_s")

    @classmethod
    def contenders(cls, bands: int) -> list[Contender]:
        return [Contender("orthogonal", "linear overall", {"family": "orthogonal"})] if bands == 2 else []

    def default_edge(self, asked: Mapping[str, float], options: SearchOptions) -> float:
        moments = int(asked.get("vanishing_moments", 0))
        length = options.taps or (0 if "attenuation" in asked else 2 * moments)
        if not length or ("attenuation" not in asked and length > 2 * moments + 2):
            raise _too_few()
        _check_demands(length, asked.get("attenuation"), moments)
        return specified.earliest_edge(length, asked.get("attenuation", 40.0), moments)

    def completed(self, asked: Specification, objective: str, options: SearchOptions) -> Specification:
        if options.taps is None and asked.attenuation_db is None and not asked.vanishing_moments:
            raise _too_few()
        _check_demands(options.taps or MAX_ORTHOGONAL_TAPS, asked.attenuation_db, asked.vanishing_moments or 0)
        if asked.vanishing_moments and options.budget is not None:
            raise InputError(
                f"a lattice of integers cannot keep moments exactly; leave out {option('vanishing_moments')}"
            )
        if options.taps is None and (length := specified.least_length(asked)) > MAX_ORTHOGONAL_TAPS:
            raise InputError(
                f"this would take about {length} taps, past the orthogonal family's limit of {MAX_ORTHOGONAL_TAPS}. "
                "Try a later edge or fewer dB"
            )
        return replace(asked, perfect=True)

    def design(self, specification: Specification, objective: str, stages: Stages) -> Designed:
        family, length = self.family, stages.options.taps
        peak = 10 ** (-(specification.attenuation_db or LEAST_ATTENUATION_DB) / 20)

        def spent(taps: Floats) -> Floats:
            """The filter with the least peak, after what it has to spare has gone to the objective."""
            before = family.measure(taps)
            if objective == "delta_s" or before.delta_s >= peak or 2 * before.vanishing_moments == len(taps):
                return taps
            bounds = {"delta_s": peak, "vanishing_moments": specification.vanishing_moments or 0}
            after = family.measure(lower := energy.descend(taps, before.omega_s, objective, bounds, stages))
            return lower if after.delta_s <= peak and after.E_s < before.E_s and after.E_r < EXACT["E_r"] else taps

        if stages.options.budget is None:
            proved = specified.real_design(specification, length)
            taps = spent(proved.found.taps)
            return proved if taps is proved.found.taps else Designed(Found(taps))

        def stopband_at(length: int) -> Stopband:
            return _stopband(family, spent(specified.best_taps(length, specification)), objective, peak, stages)

        least = length or specified.least_length(specification)
        lengths = range(least, (length or min(3 * least // 2 + 4, MAX_ORTHOGONAL_TAPS)) + 1, 2)
        answer = integer_design(family, specification, lengths, stopband_at, stages)
        is_met = family.measure(answer.found.taps).attenuation_db >= (specification.attenuation_db or 0)
        return answer if is_met else answer._replace(taps_needed=specified.least_length(specification))

    def improve(self, start: Design, method: SearchMethod, stages: Stages) -> Designed:
        family, taps, edge = start.bank_family, start.taps, start.metrics.omega_s
        assert start.baseline is not None
        moments = min(int(start.bounds.get("vanishing_moments", 0)), len(taps) // 2)
        starts = [taps] if len(taps) == len(start.baseline.taps) else []
        # The filter with the least peak meets the bounds if any does, and has its zeros where the optimum needs them.
        starts.append(spectral_factor(specified.optimum(len(taps), edge, moments)))
        bounds = {**start.bounds, "vanishing_moments": moments}
        if 2 * moments < len(taps):
            with stages.preliminary():
                starts += [energy.descend(first, edge, start.objective, bounds, stages) for first in starts]

        def rank(taps: Floats) -> tuple[bool, float, float]:
            design = replace(start, taps=taps)
            worst = max(design.missed.values(), default=0.0)
            # The baseline's own phase is kept, unless another gains more than the solver's tolerance.
            level = round(math.log(getattr(design.metrics, start.objective)), 3)
            return design.metrics.E_r > EXACT["E_r"], worst, level

        starts.sort(key=rank)
        if stages.options.budget is None:
            return Designed(Found(starts[0]))
        # Filters of one magnitude but different phases have different lattices, and one may round far better.
        phases, peak = (starts[0], taps, taps[::-1])[: 3 if taps[-1] else 1], start.bounds.get("delta_s", math.inf)
        stopbands = [_stopband(family, first, start.objective, peak, stages) for first in phases]
        found = [rounded_by_search(stopband, stages.options.restarts, stages) for stopband in stopbands]
        return Designed(min(found, key=lambda item: rank(item.taps)[1:]))


def _too_few() -> InputError:
    given = listed([option("taps"), option("stopband_edge"), option("attenuation")])
    return InputError(f"an orthogonal bank is designed from any two of {given}; give another")


def _check_demands(length: int, attenuation_db: float | None, moments: int) -> None:
    if not 10 <= (attenuation_db or 10) <= MAX_ORTHOGONAL_DB:
        raise InputError(
            f"{option('attenuation')} is from 10 to {MAX_ORTHOGONAL_DB:g} dB for an orthogonal bank, whose design "
            f"works with the square of its response; got {attenuation_db:g}"
        )
    if 2 * moments > length or moments > _MOST_MOMENTS:
        raise InputError(
            f"{option('vanishing_moments')} is at most half of the taps, and at most {_MOST_MOMENTS}; got {moments}"
        )


def _stopband(family: Family, taps: Floats, objective: str, peak: float, stages: Stages) -> Stopband:
    assert family.stopband_edge is not None and stages.options.budget is not None
    real = lattice.coefficients_of(taps)
    # Lobes are narrowest at the edge, so the samples crowd there as Chebyshev's points do.
    angles = np.linspace(0, math.pi / 2, 5 * len(real) + 8)
    w = math.pi - np.arcsin(math.sin(family.stopband_edge) * np.cos(angles))
    return Stopband(family, w, _response, stages.options.budget, real, objective, peak)


def _response(w: Floats, coefficients: Floats) -> Spectra:
    taps = lattice.taps_of(coefficients)
    return np.dot(taps, np.exp(-1j * np.outer(np.arange(taps.shape[1]), w)))
