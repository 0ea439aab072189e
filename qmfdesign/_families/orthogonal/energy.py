"""`improve` for an orthogonal bank with real taps: the least stopband energy, or peak, with the other held."""

import math
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import NonlinearConstraint

import optim
from optim._support.types import Floats
from qmfdesign._dsp.spectrum import Spectrum
from qmfdesign._families.orthogonal import conditions
from qmfdesign._search.stages import Stages

# Bounds are tightened by this much, so that the solver's tolerance never shows in the verdict.
_MARGIN = 2e-6
# A descent takes a few evaluations for each tap.
_EVALUATIONS = 1500


def _stopband_rows(length: int, edge: float) -> Floats:
    """The B for which E_s is the squared length of ``B @ taps``."""
    nodes, weights = np.polynomial.legendre.leggauss(length + 16)
    half_width = (math.pi - edge) / 2
    rows = np.exp(-1j * np.outer(edge + half_width * (nodes + 1), np.arange(length)))
    rows *= np.sqrt(half_width * weights)[:, None]
    return np.vstack([rows.real, rows.imag])


def descend(start: Floats, edge: float, objective: str, bounds: Mapping[str, float], stages: Stages) -> Floats:
    """A local minimum of "E_s" or "delta_s" from `edge` on, within the bounds, and orthogonal to rounding error.

    The variables are z, with ``taps = origin + directions @ z``, and then a ceiling on the objective. The directions
    keep the vanishing moments, and a step of 1 along any changes the stopband by about its own size.
    """
    length, band = len(start), _stopband_rows(len(start), edge)
    band /= math.sqrt(bounds.get("E_s", np.sum((band @ start) ** 2)))
    peak = bounds.get("delta_s", math.sqrt(Spectrum(start).greatest(edge)))
    basis = conditions.moment_basis(length)[:, int(bounds.get("vanishing_moments", 0)) :]
    factor = np.linalg.qr(np.vstack([band, 5 * np.eye(length)]) @ basis, mode="r")
    origin, directions = basis @ (start @ basis), solve_triangular(factor, basis.T, trans="T").T / math.sqrt(2)
    # The rows are the conditions of orthogonality, the energy, and the power at the edge, at pi and at each peak.
    equations, points = length // 2, length // 2 + 2
    metrics = np.repeat(["", "E_s", "delta_s"], [equations, 1, points])
    is_objective, is_bounded = metrics == objective, (metrics != objective) & (metrics != "")

    @lru_cache(maxsize=1)
    def rows(key: bytes) -> tuple[Floats, Floats]:
        """The rows less their limits, and their Jacobian. A peak that the filter does not have counts as zero."""
        x = np.frombuffer(key)
        taps = origin + directions @ x[:-1]
        maxima = Spectrum(taps).maxima
        w = np.concatenate([[edge, math.pi], maxima[maxima > edge]])[:points]
        waves = np.pad(np.exp(-1j * np.outer(w, np.arange(length))) / peak, ((0, points - len(w)), (0, 0)))
        stopband, response = band @ taps, waves @ taps
        values = np.hstack([conditions.residuals(taps), stopband @ stopband, np.abs(response) ** 2])
        slopes = np.vstack([conditions.jacobian(taps), 2 * stopband @ band, 2 * (response.conj() * waves.T).real.T])
        limits = x[-1] * is_objective + (1 - _MARGIN) * is_bounded
        return values - limits, np.column_stack([slopes @ directions, -1.0 * is_objective])

    first, ceiling = np.zeros(basis.shape[1] + 1), np.eye(basis.shape[1] + 1)[-1]
    lower = np.where(metrics == "", 0, -np.inf)
    result = stages.run(
        optim.minimize,
        lambda result: (result.nfev / _EVALUATIONS, None),
        parallel=False,
        fun=lambda x: (x[-1], ceiling),
        jac=True,
        constraints=NonlinearConstraint(lambda x: rows(x.tobytes())[0], lower, 0, jac=lambda x: rows(x.tobytes())[1]),
        x0=ceiling * rows(first.tobytes())[0][is_objective].max(),
        method="sqp",
        max_evaluations=_EVALUATIONS,
        options={
            "restarts": 0,
            "tolerance": 1e-9,
            "max_iterations": _EVALUATIONS,
            "feasibility_tolerance": _MARGIN / 4,
        },
    )
    return conditions.made_orthogonal(origin + directions @ result.x[:-1], directions)
