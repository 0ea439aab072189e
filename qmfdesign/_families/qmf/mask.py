"""A specification for a symmetric QMF, as a `Mask`."""

import math
from dataclasses import replace

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.metrics import RIPPLE
from qmfdesign._families.qmf.problem import QmfProblem
from qmfdesign._families.qmf.response import band_matrix, measure, mirrored
from qmfdesign._families.qmf.starts import johnston_minimum, root_raised_cosine
from qmfdesign._search.mask import Mask
from qmfdesign._search.stages import Stages

# Stands in for an E_r of zero, which only the Haar filter has.
_LEAST_ERROR = 1e-26


class QmfMask(Mask):
    def problem(self, objective: str, rough: Floats, scale: float | None = None) -> QmfProblem:
        metrics = measure(rough)
        peak = self.value(objective, rough) if objective == "delta_s" else self.peak
        error = max(metrics.E_r, _LEAST_ERROR)
        reference = replace(
            metrics, E_r=error, E_p=error, E_s=self.stopband_energy(peak), delta_s=peak, omega_s=self.edge,
            T_t=2 * self.edge - math.pi,
        )  # fmt: skip
        if scale is not None:
            reference = replace(reference, **{objective: scale})
        bounds = self.bounds(objective)
        if objective == "E_s":  # It is measured from the filter's own edge, which the search would move later.
            bounds["omega_s"] = self.edge
        return QmfProblem(self.family, reference, objective, bounds, len(rough), self.edge)

    def rough_design(self, length: int, keep: str, stages: Stages) -> Floats:
        """Johnston's design, with its weight tuned."""
        half, alpha = root_raised_cosine(length // 2, self.edge), 1.0
        stopband = band_matrix(self.edge, math.pi, length // 2)
        for _ in range(12):
            with stages.unless_stopped():
                half = johnston_minimum(half, alpha, self.edge)
            if keep == RIPPLE:
                change = self.tightest_ripple_db / max(measure(mirrored(half)).ripple_db, 1e-15)
            else:
                change = 2 * float(np.sum((stopband @ half) ** 2)) / self.stopband_energy(self.peak)
            if 0.7 < change < 1.4 or not stages.going:
                break
            alpha *= min(max(change, 0.03), 30)
        return mirrored(half)
