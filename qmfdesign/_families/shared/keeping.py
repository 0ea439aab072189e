"""`improve` with one end kept: the other end's prototype is designed to suit it."""

import math
from dataclasses import replace

import numpy as np

from qmfdesign._core.bounds import EXACT
from qmfdesign._core.design import Design, designed_end, held_edge, with_designed_end
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.form import Found
from qmfdesign._core.metrics import snr_ceiling_db
from qmfdesign._core.specification import Specification
from qmfdesign._families import family_named
from qmfdesign._families.shared.coefficients import Coefficients
from qmfdesign._families.shared.two_ended import TwoEnded
from qmfdesign._search.designer import Designed, Designer
from qmfdesign._search.methods import SearchMethod
from qmfdesign._search.one_end import OneEndProblem
from qmfdesign._search.one_end_integers import best_integers
from qmfdesign._search.stages import Stages


def kept_start(source: Design, end: str, length: int, delay: int | None) -> tuple[Family, Found]:
    """`Designer.keeping`, for a family that has a `TwoEnded` form. The other end starts as it was, moved in time."""
    own, old = source.bank_family, source.delay or 0
    late, centre = (delay or old) - old, own.analysis_delay if isinstance(own, TwoEnded) else old
    middle = (2 * old - centre if end == "analysis" else centre) / 2 + late
    centre = centre if end == "analysis" else centre + 2 * late
    centre = min(max(centre, 0), 2 * (old + late))
    family = family_named(source.family, source.channels, old + late, kept=end, analysis_delay=centre)
    family.check_length(length)
    if not 0 <= middle <= length - 1:
        advice = f"{option('taps', 2 * math.ceil(middle + 0.5))}" if middle > 0 else "a longer delay"
        raise InputError(
            f"with a delay of {old + late}, the new prototype is centred on tap {middle:g}, which {length} taps do "
            f"not hold; try {advice}"
        )
    both = replace(source, bank_family=own.keeping(end))
    moved = np.pad(designed_end(both).taps, (max(late, 0), length))[max(-late, 0) :][:length]
    return family.measuring_from(held_edge(replace(source, baseline=None))), with_designed_end(both, Found(moved))


class KeepingDesigner(Designer[TwoEnded]):
    def keeping(self, source: Design, end: str, length: int, delay: int | None) -> tuple[Family, Found]:
        return kept_start(source, end, length, delay)

    def improve(self, start: Design, method: SearchMethod, stages: Stages) -> Designed:
        """The least E_r within the bounds on delta_s and E_s, with its proof."""
        assert start.baseline is not None
        if start.objective != "E_r":
            raise InputError(f"with one end kept, the error is what is lowered; leave out {option('minimize')}")
        problem, budget = self._problem(start), stages.options.budget
        taps, multipliers = problem.solve(lambda: stages.going)
        least, found, proof = problem.least_error(multipliers), Found(taps), []
        if budget is not None:
            found = best_integers(problem, budget, start.baseline.metrics.E_r, stages)
        if least > EXACT["E_r"]:
            most, reached = snr_ceiling_db(least), -10 * math.log10(problem.error(found.taps) / math.pi)
            proof.append(
                f"The problem is convex. Its dual proves that no prototype of {len(found.taps)} taps within these "
                f"bounds has an SNR above {most:.2f} dB; this one has {reached:.2f}."
            )
        return Designed(with_designed_end(start, found), None, tuple(proof), "beam" if budget else "interior point")

    def _problem(self, start: Design) -> OneEndProblem:
        split, edge = len(start.taps), start.metrics.omega_s
        residuals = self.family.residuals((split, len(start.synthesis_taps)))
        jacobian = residuals.sparse_jacobian(np.append(start.taps, start.synthesis_taps))
        jacobian = jacobian[:, split:] if self.family.kept == "analysis" else jacobian[:, :split]
        target = (np.zeros(residuals.shape) + np.eye(1, residuals.shape[1], residuals.centre)).ravel()
        rows, scale = np.flatnonzero(np.diff(jacobian.indptr) + target), math.sqrt(math.pi / residuals.shape[0])
        stopband = Coefficients(self.family, jacobian.shape[1], edge).stopband_samples
        limits = start.bounds["E_s"], start.bounds["delta_s"]
        return OneEndProblem(scale * jacobian[rows].toarray(), scale * target[rows], stopband, edge, *limits)

    def design(self, specification: Specification, objective: str, stages: Stages) -> Designed:
        raise InputError("a bank with one end kept is made by `improve`")
