"""`improve` with one end kept: the other end's prototype is designed to suit it."""

import math
from dataclasses import replace

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.bounds import EXACT
from qmfdesign._core.design import Design, designed_end, held_edge, with_designed_end
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family, Found
from qmfdesign._core.metrics import snr_ceiling_db
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.specification import Specification
from qmfdesign._families import family_named
from qmfdesign._families.shared.coefficients import Coefficients
from qmfdesign._families.shared.residuals import Residuals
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
    family = family_named(
        source.family, source.channels, old + late, kept=end, analysis_delay=min(max(centre, 0), 2 * (old + late))
    )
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


def designed_for_kept_end(start: Design, residuals: Residuals, stopband: Floats, stages: Stages) -> Designed:
    """The least E_r within the bounds on delta_s and E_s, with its proof.

    Args:
        residuals: The round trip's errors, for the taps of analysis followed by those of synthesis.
        stopband: B, for which the designed prototype's E_s is the squared length of ``B @ taps``.
    """
    assert start.baseline is not None
    if start.objective != "E_r":
        raise InputError(f"with one end kept, the error is what is lowered; leave out {option('minimize')}")
    split, scale = len(start.taps), math.sqrt(math.pi / residuals.shape[0])
    jacobian = residuals.sparse_jacobian(np.append(start.taps, start.synthesis_taps))
    jacobian = jacobian[:, split:] if start.bank_family.kept == "analysis" else jacobian[:, :split]
    target = (np.zeros(residuals.shape) + np.eye(1, residuals.shape[1], residuals.centre)).ravel()
    rows = np.flatnonzero(np.diff(jacobian.indptr) + target)
    limits = start.metrics.omega_s, start.bounds["E_s"], start.bounds["delta_s"]
    problem = OneEndProblem(scale * jacobian[rows].toarray(), scale * target[rows], stopband, *limits)

    optimum = problem.solve(lambda: stages.going)
    least, budget = problem.least_error(optimum.multipliers), stages.options.budget
    found = (
        Found(optimum.taps) if budget is None else best_integers(problem, budget, start.baseline.metrics.E_r, stages)
    )
    proof = []
    if least > EXACT["E_r"]:
        most, reached = snr_ceiling_db(least), problem.error(found.taps)
        proof = [
            f"The problem is convex. Its dual proves that no prototype of {len(found.taps)} taps within these bounds "
            f"has an SNR above {most:.2f} dB; this one has {-10 * math.log10(reached / math.pi):.2f}."
        ]
    return Designed(with_designed_end(start, found), proof=tuple(proof), method="beam" if budget else "interior point")


class KeepingDesigner(Designer[TwoEnded]):
    def compile(self, method: SearchMethod) -> None:
        if method.integers:
            from qmfdesign._families.shared.structure_search import compile_kernels

            compile_kernels()

    def keeping(self, source: Design, end: str, length: int, delay: int | None) -> tuple[Family, Found]:
        return kept_start(source, end, length, delay)

    def improve(self, start: Design, method: SearchMethod, stages: Stages) -> Designed:
        residuals = self.family.residuals((len(start.taps), len(start.synthesis_taps)))
        stopband = Coefficients(self.family, len(designed_end(start).taps), start.metrics.omega_s).stopband_samples
        return designed_for_kept_end(start, residuals, stopband, stages)

    def completed(self, asked: Specification, objective: str, options: SearchOptions) -> Specification:
        raise InputError("a bank with one end kept is made by `improve`")

    def design(self, specification: Specification, objective: str, stages: Stages) -> Designed:
        raise InputError("a bank with one end kept is made by `improve`")
