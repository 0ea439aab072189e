"""Bounds on a symmetric QMF's metrics, as a `BankProblem`."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

import optim
from optim._support.linalg import triangular_factor, triangular_inverse
from optim._support.types import Floats
from qmfdesign._core.bounds import LOWER_LIMITS
from qmfdesign._core.family import Family
from qmfdesign._core.metrics import ATTENUATION, RIPPLE
from qmfdesign._families.qmf import kernels
from qmfdesign._families.qmf.kernels import AT_EDGE, DB_PER_NEPER, DELTA_P, DELTA_S, RIPPLE_DB
from qmfdesign._families.qmf.metrics import Metrics
from qmfdesign._families.qmf.response import band_matrix, measure, mirrored, reconstruction_residuals
from qmfdesign._families.qmf.screening import best_integer_filter
from qmfdesign._families.qmf.starts import johnston_minimum, root_raised_cosine
from qmfdesign._search.problem import BankProblem, Candidates, Values
from qmfdesign._search.region import Basin

NAMES = (*Metrics.COMPARED, *Metrics.EDGES, RIPPLE)
RIPPLES = ("delta_p", "delta_s", RIPPLE)

# The band edges barely move, so their constraints count for more.
_EDGE_WEIGHT = 30.0
# Bounds are tightened by this much, so that the solver's tolerance never shows in the verdict.
_MARGIN = 2e-7
# The rounding error of an amplitude, with room to spare. Past 165 dB it sets the margin.
_AMPLITUDE_NOISE = 1e-15
# The slack of a row that nothing bounds: positive, so that it is never active.
_UNUSED = 2.0
# Stands in for the size of a metric that is exactly zero.
_SMALL = {"E_r": 1e-12, "E_p": 1e-12, "E_s": 1e-12, "delta_p": 1e-6, "delta_s": 1e-6, "T_t": 1.0, RIPPLE: 1e-6}


class QmfProblem(BankProblem):
    """Minimise one metric of a prototype of `length` taps, with the others within `bounds`.

    The variables are the inner half of the taps. When the objective is a ripple, which is not smooth, one
    more variable caps its peaks and is minimised in its place. `reference` gives the metrics their scale.
    The amplitude at a `stopband_edge` is held by a bound on "attenuation_db" or, with none, counts as a stopband peak.
    A bound on omega_s would say nearly the same, but omega_s moves with the highest peak, and SQP takes ten times as
    long over the kinks.
    """

    metric_names = NAMES
    # In 65 searches from the catalogue's filters, with various bounds and objectives, none gained after the 46th.
    trial_restarts = 64

    def __init__(
        self,
        family: Family,
        reference: Metrics,
        objective: str,
        bounds: Mapping[str, float],
        length: int,
        stopband_edge: float | None = None,
    ) -> None:
        super().__init__(family, objective, bounds, length)
        self.reference, self.stopband_edge = reference, stopband_edge
        self.is_specified = stopband_edge is not None and ATTENUATION not in bounds
        self.edge_amplitude = 10 ** (-bounds.get(ATTENUATION, -np.inf) / 20)
        self.size = self.free_count + (objective in RIPPLES)
        self.scales = {name: bounds.get(name, getattr(reference, name)) or _SMALL[name] for name in _SMALL}
        held = [name for name in RIPPLES if name in bounds or name == objective]
        finest = min((self.scales[name] / (DB_PER_NEPER if name == RIPPLE else 1) for name in held), default=1.0)
        margin = min(max(_MARGIN, _AMPLITUDE_NOISE / finest), 0.01)
        self.tolerance = margin / 2

        self.weights = np.array([self._weight(name) for name in NAMES])
        # Each limit moves inwards by the same fraction of its scale.
        inwards = margin * np.array([self.scales.get(name, self.scales["T_t"]) for name in NAMES])
        limits = np.array([bounds.get(name, np.inf) for name in NAMES])
        limits = np.where(limits > 0, limits - np.sign(self.weights) * inwards, 0.0)
        self.objective_index = NAMES.index(objective)
        self.objective_weight = self.weights[self.objective_index]
        self.tables = kernels.tables_for(self.free_count)
        self._edge = 0.0 if stopband_edge is None else stopband_edge - margin * (stopband_edge - np.pi / 2)
        self._lay_out_slacks(limits, self.edge_amplitude * (1 - margin), RIPPLE in held)

    def _lay_out_slacks(self, limits: Floats, edge_limit: float, with_ripple: bool) -> None:
        """Give each row of `kernels.measure` the slack ``offset - weight * value``, plus the cap if it is under one."""
        peaks = np.repeat([DELTA_P, DELTA_S, RIPPLE_DB], kernels.peak_counts(self.free_count, with_ripple))
        owners = np.concatenate([np.arange(AT_EDGE), [DELTA_S], peaks])  # The metric whose limit each row has.
        weights, limits = self.weights[owners], limits[owners]
        applies = np.ones(len(owners), bool)
        applies[[DELTA_P, DELTA_S, RIPPLE_DB, AT_EDGE]] = False, False, False, self.is_specified
        is_capped = applies & (owners == self.objective_index) & (self.objective_name in RIPPLES)
        if edge_limit < np.inf:
            weights[AT_EDGE], limits[AT_EDGE], applies[AT_EDGE] = 1 / edge_limit, edge_limit, True
        applies &= is_capped | (limits < np.inf)
        self._row_weights = np.where(applies, weights, 0.0)
        self._offsets = np.where(is_capped, 0.0, np.where(applies, weights * limits, _UNUSED))
        self._cap_slopes = is_capped.astype(float)

    def capped(self, ceiling: float) -> "QmfProblem":
        bounds = {**self.bounds, self.objective_name: ceiling}
        return QmfProblem(self.family, self.reference, "E_r", bounds, self.length, self.stopband_edge)

    def _weight(self, name: str) -> float:
        if name in ("T_t", *Metrics.EDGES):
            return (-_EDGE_WEIGHT if name in LOWER_LIMITS else _EDGE_WEIGHT) / self.scales["T_t"]
        return 1 / self.scales[name]

    def variables(self, free: Floats) -> Floats:
        if self.size == self.free_count:
            return free
        return np.append(free, getattr(measure(mirrored(free)), self.objective_name) * self.objective_weight)

    def _evaluate(self, x: Floats) -> Values:
        half, rows = self.free_count, len(self._offsets)
        values, slopes = np.zeros(rows), np.zeros((rows, half))
        kernels.measure(x[:half], *self.tables, self._edge, values, slopes)
        slacks, jacobian = self._offsets - self._row_weights * values, slopes * -self._row_weights[:, None]
        if self.size > half:
            cap, gradient = x[half], np.append(np.zeros(half), 1.0)
            slacks, jacobian = slacks + cap * self._cap_slopes, np.column_stack([jacobian, self._cap_slopes])
            return Values(cap, values, gradient, slacks, jacobian)
        weight, row = self.objective_weight, self.objective_index
        return Values(weight * values[row], values, weight * slopes[row], slacks, jacobian)

    @cached_property
    def band_factor(self) -> Floats:  # type: ignore[override]
        """R such that R'R is half the Hessian of E_s + 0.01 E_p, each over its scale, plus a small ridge."""
        stopband = band_matrix(self.reference.omega_s, np.pi, self.free_count) / self.scales["E_s"] ** 0.5
        passband = band_matrix(0, self.reference.omega_p, self.free_count) / self.scales["E_p"] ** 0.5
        return triangular_factor(np.vstack([stopband, 0.1 * passband, np.eye(self.free_count)]))

    def whitening(self, x: Floats) -> Floats:
        """W such that W W' inverts the Gauss-Newton Hessian of E_r + E_s + 0.01 E_p, each over its scale.

        The good filters lie along a narrow valley, which these coordinates make round. The Hessian is
        never formed: at 150 dB its condition number is past what doubles hold, and its factor's is not.
        """
        residuals, jacobian = reconstruction_residuals(x[: self.free_count])
        error = self.scales["E_r"]
        if self.objective_name == "E_r":
            error = min(max(float(residuals @ residuals), 1e-28), error)
        factor = triangular_factor(np.vstack([jacobian / error**0.5, self.band_factor]))
        whitening = np.eye(self.size)
        whitening[: self.free_count, : self.free_count] = triangular_inverse(factor)
        return whitening * float(self.scales["E_r"] / error / 2) ** 0.5

    def draw_start(self, baseline: Floats, rng: np.random.Generator, best: Floats) -> Floats:
        """Half the time a jump from the best point; otherwise a Johnston design with a random weight and edge."""
        length = self.free_count
        choice = rng.random()
        if choice < 0.5:
            direction = rng.standard_normal(self.size)
            jump = self.whitening(best) @ direction * (10 ** rng.uniform(-0.5, 0.7) / np.linalg.norm(direction))
            # The whitening grows as the objective falls, which a jump should not.
            shrink = min(1.0, max(self.ratio(self.objective(best)), 1e-20)) ** 0.5
            return self.variables((best + shrink * jump)[:length])
        widening = self.scales["T_t"] / (self.reference.T_t or 1.0)
        offset = (self.reference.omega_s - np.pi / 2) * widening * rng.uniform(0.8, 1.2)
        edge = np.pi / 2 + float(np.clip(offset, 1e-3, 1.5))
        start = baseline if choice < 0.7 else root_raised_cosine(length, edge)
        # Published filters have weights near 1, but a specification may ask for any balance of the two errors.
        balance = self.reference.E_r / self.reference.E_s if self.is_specified else 1.0
        return self.variables(johnston_minimum(start, balance * 10 ** rng.uniform(-1.5, 1.5), edge))

    def roomy_region(self, basin: Basin, loss: float, rng: np.random.Generator) -> tuple[Floats, Floats] | None:
        """For a specification that real taps meet with much to spare.

        Rounding, and not the optimum, then decides the error. So the centre is Johnston's design, which spends the
        spare taps on both energies, and the spread gives each of them an equal share.
        """
        if self.stopband_edge is None or not self.is_specified or self.objective_name in ("delta_s", "E_s"):
            return None
        aim = (max(basin.objective, 0.0) + loss) / self.objective_weight
        error = aim if self.objective_name == "E_r" else (aim / DB_PER_NEPER) ** 2
        half = self.free_count
        energy = self.scales["E_s"] * 10 ** rng.uniform(-0.8, 0.3)
        edge = np.pi / 2 + (self.stopband_edge - np.pi / 2) * rng.uniform(0.93, 1.0)
        centre = johnston_minimum(basin.x[:half], error / energy, edge)
        rows = [
            reconstruction_residuals(centre)[1] / error**0.5,
            band_matrix(edge, np.pi, half) / energy**0.5,
            np.eye(half) * (10 ** rng.uniform(-1.5, 0.5) / error**0.5) ** 0.5,
        ]
        return centre, triangular_inverse(triangular_factor(np.vstack(rows))) / half**0.5

    def screen(self, candidates: Candidates, most: int, incumbent: Floats) -> tuple[int, int]:
        integers, units, handicaps, free_gain, objective, worth = candidates
        return best_integer_filter(
            integers, units, handicaps, free_gain, *self.tables, self._edge, self._offsets, self._row_weights,
            NAMES.index(objective), worth, self.tolerance / 2, most, incumbent,
        )  # fmt: skip

    def response_model(self, start: Floats, stiffness: float) -> "tuple[optim.ResponseModel, Floats]":
        from qmfdesign._families.qmf.sampled import EDGE_STIFFNESS, sampled_model

        model, names = sampled_model(self, start, stiffness)
        # Figure 5.3 of Wu (2000) counts the transition width 100 times.
        return model, np.array([100 / EDGE_STIFFNESS if name == "T_t" else 1.0 for name in names])
