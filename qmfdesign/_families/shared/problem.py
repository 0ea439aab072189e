"""`FirProblem`: bounds on the `FirMetrics` of any bank whose errors are `Residuals`."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import solve_triangular

from optim._support.types import Floats
from qmfdesign._core import bounds as core_bounds
from qmfdesign._core.metrics import CODING_NOISE, OVERSHOOT, RIPPLE, ROUGHNESS, BankMetrics
from qmfdesign._families.shared.coefficients import Coefficients
from qmfdesign._families.shared.family import FirFamily
from qmfdesign._families.shared.gauss_newton import GaussNewton
from qmfdesign._families.shared.metrics import NOISE, FirMetrics
from qmfdesign._families.shared.peaks import Cells, Peaks, even_cells, stopband_cells
from qmfdesign._families.shared.projection import Projection
from qmfdesign._families.shared.screening import best_integer_filter
from qmfdesign._search.interior import upper_factor
from qmfdesign._search.mask import DB_PER_NEPER
from qmfdesign._search.problem import BankProblem, Values

NAMES = (*FirMetrics.COMPARED, OVERSHOOT, CODING_NOISE, ROUGHNESS)
_ENERGIES = ("E_r", "E_s", ROUGHNESS)
# These are each one smooth function. The others are the highest of many peaks.
_SMOOTH = (*_ENERGIES, CODING_NOISE)
_ROUND_TRIP = ("E_r", RIPPLE, "alias")
# Bounds are tightened by this much, so that the solver's tolerance never shows in the verdict.
_MARGIN = 2e-7
# An E_r this small is exact reconstruction. A bound on it is then a set of equations, and not a ball.
EXACT = core_bounds.EXACT["E_r"]
# Stands in for the size of a metric that is exactly zero.
_SMALL = {"E_r": 1e-30, RIPPLE: 1e-14, "alias": 1e-15, "delta_s": 1e-15, "E_s": 1e-30}
# How far a step may stray from exact reconstruction, beside the stopband's height, before it is projected back.
_STRAY = 1e-4
# With errors below the first, exact reconstruction is tried, if it moves the stopband by less than the second's share.
_NEARLY_EXACT, _SMALL_MOVE = 1e-7, 0.02
# A descent ends on a step that gains less than this share or, once E_r is 150 dB down, less than 3%.
_LEAST_GAIN, _AMPLE = 1e-5, 3e-15
# The weights on a step's length and on E_r in the damping, beside that on E_s. They were tuned on a dozen designs.
_LENGTH_WEIGHT, _ERROR_WEIGHT = 0.2, 0.03


class FirProblem(BankProblem):
    """Minimise one metric of a prototype of `length` taps, with the others within `bounds`.

    The stopband begins at ``reference.omega_s``, and `reference` gives the metrics their scale. `bounds` may also
    hold "overshoot_db", "coding_noise" and "roughness". When the objective is a peak, one more variable caps it and is
    minimised in its place.

    Attributes:
        is_bound: For each slack, whether it is a bound, and not one of the objective's peaks under its cap.
        negligible: An objective this small cannot be told from zero.
    """

    metric_names = NAMES
    family: FirFamily

    def __init__(
        self, family: FirFamily, reference: BankMetrics, objective: str, bounds: Mapping[str, float], length: int
    ) -> None:
        super().__init__(family, objective, bounds, length)
        self.reference = reference
        self.coefficients = Coefficients(family, length, reference.omega_s)
        self.residuals = self.coefficients.residuals
        self.is_exact = objective not in _ROUND_TRIP and bounds.get("E_r", math.inf) <= EXACT
        self.is_capped = objective not in _SMOOTH and objective not in bounds
        self.size = self.free_count + self.is_capped
        self.scales = {name: bounds.get(name, getattr(reference, name)) or _SMALL[name] for name in _SMALL}
        self.scales |= {name: getattr(reference, name, 1.0) for name in (CODING_NOISE, ROUGHNESS)}
        self.scales[OVERSHOOT] = DB_PER_NEPER
        self.objective_weight = 1 / self.scales[objective]
        least = EXACT / 100 if objective == "E_r" else 100 * _SMALL.get(objective, NOISE)
        self.negligible = least / self.scales[objective]

        held = [name for name in NAMES if name in bounds or (name == objective and self.is_capped)]
        self.held = [name for name in held if not (self.is_exact and name in _ROUND_TRIP)]
        finest = min((self._amplitude(name) for name in self.held), default=1.0)
        margin = max(_MARGIN, 2 * NOISE / finest)
        if self.coefficients.is_large and "E_s" in bounds:
            margin = max(margin, NOISE / family.channels / self.scales["E_s"])
        margin = min(margin, 0.01)
        self.tolerance = margin / 2
        # The coding noise moves by about 1/M as much as the other metrics do, so its slack counts for more.
        self._units = self.scales | {CODING_NOISE: self.scales[CODING_NOISE] / family.channels}
        self.limits = {name: bounds[name] - margin * self._units[name] for name in self.held if name in bounds}

        self._smooth = [name for name in _SMOOTH if name in (objective, *self.held)]
        self._cells = {name: self._cells_of(name) for name in self.held if name not in _SMOOTH}
        self._rows, kinds = {}, list[bool]()
        for name in self.held:
            count = 1 if name in _SMOOTH else len(self._cells[name].signs)
            self._rows[name] = slice(len(kinds), len(kinds) + count)
            kinds += [name in bounds] * count
        self.is_bound = np.array(kinds + ([True] if self.is_exact else []), dtype=np.float64)

    def _cells_of(self, name: str) -> Cells:
        length, lags = self.length, self.residuals.shape[1]
        if name == "delta_s":
            samples = stopband_cells(length, self.coefficients.edge, self.coefficients.reach)
            return Cells((samples, np.ones(length), 1.0))
        if name == OVERSHOOT:
            passbands = self.family.passbands(length)
            return Cells(*((even_cells(length, high, low), carrier, 1.0) for carrier, low, high in passbands))
        signs = (1.0, -1.0) if name == RIPPLE else (1.0,)
        return Cells(*((even_cells(2 * lags), np.ones(lags), sign) for sign in signs))

    def _amplitude(self, name: str) -> float:
        """A metric's scale, as the size of an error in the response."""
        scale = self.scales[name]
        return (scale / math.pi) ** 0.5 if name in _ENERGIES else scale / DB_PER_NEPER if name.endswith("db") else scale

    def capped(self, ceiling: float) -> "FirProblem":
        bounds = {**self.bounds, self.objective_name: ceiling}
        return FirProblem(self.family, self.reference, "E_r", bounds, self.length)

    @property
    def default_restarts(self) -> int:
        """A descent's cost grows with the cube of the length."""
        return 16 if self.free_count <= 80 else 8 if self.free_count <= 160 else 0 if self.coefficients.is_large else 4

    def local_method(self, start: Floats, restarts: int) -> GaussNewton:
        return GaussNewton(self, restarts)

    # Values

    def _response(self, name: str, free: Floats) -> Floats:
        """The rows of coefficients whose response has the peaks of this metric."""
        if name in _ROUND_TRIP:
            return _distortion_or_aliasing(name, self.residuals.outputs(free))
        return free[self.coefficients.owners][None]

    def peaks(self, free: Floats) -> dict[str, Peaks]:
        return self._remembered(self._find_peaks, free)

    def _find_peaks(self, free: Floats) -> dict[str, Peaks]:
        return {name: cells.peaks(self._response(name, free)) for name, cells in self._cells.items()}

    def _heights(self, name: str, peaks: Peaks) -> tuple[Floats, Floats]:
        """The metric at each peak, and its derivative in the peak's magnitude."""
        if not name.endswith("db"):
            return peaks.magnitude, np.ones(len(peaks.w))
        factors = DB_PER_NEPER * self._cells[name].signs
        return factors * np.log(peaks.magnitude), factors / peaks.magnitude

    def _jacobian(self, free: Floats) -> Any:
        return self.residuals.sparse_jacobian(free) if self.coefficients.is_large else self.residuals.jacobian(free)

    def _peak_slopes(self, name: str, peaks: Peaks, jacobian: Any) -> Floats:
        """The derivatives of the magnitudes, in the free coefficients."""
        cells, size, phases = self._cells[name], peaks.rows.size, self.residuals.shape[0]
        if name not in _ROUND_TRIP:
            return cells.gradients(peaks, self.coefficients.owners[None], self.free_count)
        slopes = cells.gradients(peaks, np.arange(size).reshape(peaks.rows.shape), size)
        # The aliasing's rows have a mean of zero, and so have these slopes: taking it out again changes nothing.
        return np.asarray((np.tile(slopes, phases) / phases if name == RIPPLE else slopes / phases**0.5) @ jacobian)

    def slack_of(self, name: str, values: Floats) -> Floats:
        if name in _ENERGIES:  # A norm is nearer to linear than its square, and twice the norm moves as that does.
            return 2 * (1 - np.sqrt(values / self.limits[name]))
        return (self.limits[name] - values) / self._units[name]

    def _evaluate(self, x: Floats) -> Values:
        free, count = x[: self.free_count], self.free_count
        errors, jacobian = self.residuals.errors(free).ravel(), self._jacobian(free)
        weight = math.pi / self.residuals.shape[0]
        energies = {"E_r": (weight * float(errors @ errors), 2 * weight * (errors @ jacobian))}
        taps = free[self.coefficients.owners]
        if "E_s" in self._smooth:
            energies["E_s"] = self.coefficients.stopband_energy(free)
        if ROUGHNESS in self._smooth:
            steps = np.diff(taps, prepend=0, append=0)
            energies[ROUGHNESS] = float(steps @ steps), self.coefficients.folded(-2 * np.diff(steps))
        if CODING_NOISE in self._smooth:
            noise = self._remembered(self.family.coding_noise, taps)
            energies[CODING_NOISE] = noise.value, self.coefficients.folded(noise.gradient)
        metrics = {name: value for name, (value, _) in energies.items()}
        slacks, slopes = np.zeros(len(self.is_bound)), np.zeros((len(self.is_bound), self.size))

        for name in energies.keys() & self.limits.keys():
            unit = math.sqrt(metrics[name] * self.limits[name]) + 1e-150 if name in _ENERGIES else self._units[name]
            slacks[self._rows[name]] = self.slack_of(name, np.array(metrics[name]))
            slopes[self._rows[name], :count] = energies[name][1] / -unit
        for name, peaks in self.peaks(free).items():
            values, rate = self._heights(name, peaks)
            rows, scale, metrics[name] = self._rows[name], self.scales[name], float(values.max())
            np.multiply(self._peak_slopes(name, peaks, jacobian), -rate[:, None] / scale, out=slopes[rows, :count])
            slacks[rows] = self.slack_of(name, values) if name in self.limits else x[-1] - values / scale
            slopes[rows, count:] = name not in self.limits
        if self.is_exact:
            allowed = max(math.sqrt(self.bounds["E_r"] / math.pi / self.residuals.shape[1]), 0.9 * NOISE)
            slacks[-1] = 1.0 if np.abs(errors).max() < allowed else -1e9

        if self.is_capped:
            objective, gradient = x[-1], np.eye(1, self.size, count)[0]
        else:
            objective, gradient = (part * self.objective_weight for part in energies[self.objective_name])
        return Values(objective, np.array([metrics.get(name, math.nan) for name in NAMES]), gradient, slacks, slopes)

    def variables(self, free: Floats) -> Floats:
        if not self.is_capped:
            return free
        values = self._heights(self.objective_name, self.peaks(free)[self.objective_name])[0]
        return np.append(free, values.max() * self.objective_weight)

    def settled(self, x: Floats) -> Floats:
        """With the cap on the highest peak and, where that is asked for, with exact reconstruction."""
        free = x[: self.free_count]
        if self.is_exact:
            free = self._projection.exact(free)
        elif self.objective_name in _ROUND_TRIP and np.abs(self.residuals.errors(free)).max() < _NEARLY_EXACT:
            free = self._projection.exact(free, _SMALL_MOVE * self.scales["delta_s"])
        return self.variables(free)

    def least_gain(self, x: Floats) -> float:
        """A descent ends when its steps gain less than this share of the objective."""
        if self.objective_name == CODING_NOISE:
            return _LEAST_GAIN / 100  # Good windows differ by thousandths of a dB.
        is_ample = self.objective_name in _ROUND_TRIP and self.metric("E_r", x) < _AMPLE
        return 0.03 if is_ample else _LEAST_GAIN

    @cached_property
    def _projection(self) -> Projection:
        return Projection(self.residuals, self.free_count)

    # Curvature

    def directions(self, x: Floats) -> Floats:
        """A step from `x` is ``directions @ d``. The `curvature` and the `damping` are in terms of d."""
        return self._with_cap(self._basis(x).directions, 1.0)

    def _basis(self, x: Floats) -> Coefficients:
        """No smooth direction keeps a bank exact, so where only those are searched, each is bent to one that does."""
        is_bent = self.is_exact and self.coefficients.directions.shape[1] < self.free_count
        return self._remembered(self._bent, x[: self.free_count]) if is_bent else self.coefficients

    def _bent(self, free: Floats) -> Coefficients:
        return self.coefficients.moving_in(self._projection.tangent(free, self.coefficients.directions))

    def _with_cap(self, matrix: Floats, corner: float) -> Floats:
        if not self.is_capped:
            return matrix
        padded = np.pad(matrix, (0, 1))
        padded[-1, -1] = corner
        return padded

    def _error_hessian(self, jacobian: Floats) -> Floats:
        return 2 * math.pi / self.residuals.shape[0] * (jacobian.T @ jacobian)

    def curvature(self, x: Floats, level: float, multipliers: Floats) -> tuple[Floats, dict[int, Floats]]:
        """A positive semidefinite model of the Hessian of ``objective / level - multipliers @ slacks``.

        A slack of the form ``2 (1 - sqrt(q))``, for a convex quadratic q, is left out of it. The Hessian of each such
        q comes second, by the slack's index, and the step then keeps within that ball exactly.
        """
        free, coefficients = x[: self.free_count], self._basis(x)
        jacobian = coefficients.along(self._jacobian(free))
        energies = {"E_r": self._error_hessian(jacobian), "E_s": 2 * coefficients.stopband_gram}
        if ROUGHNESS in self._smooth:
            steps = np.diff(coefficients.tap_directions, axis=0, prepend=0, append=0)
            energies[ROUGHNESS] = 2 * steps.T @ steps
        balls = {
            self._rows[name].start: self._with_cap(energy / self.limits[name], 0.0)
            for name, energy in energies.items()
            if name in self.limits
        }
        hessian = np.zeros_like(energies["E_r"])
        if CODING_NOISE in self._smooth:
            noise = self._remembered(self.family.coding_noise, free[coefficients.owners])
            energies[CODING_NOISE] = 2 * coefficients.gram(noise.kernel)
        if CODING_NOISE in self.held:
            hessian += energies[CODING_NOISE] * (multipliers[self._rows[CODING_NOISE]] / self._units[CODING_NOISE])
        if not self.is_capped:
            hessian += energies[self.objective_name] * (self.objective_weight / level)
        if self.is_exact:
            hessian += energies["E_r"] / (_STRAY * self._stopband_height(x)) ** 2
        for name, peaks in self.peaks(free).items():
            slopes = coefficients.tap_directions[None]
            if name in _ROUND_TRIP:
                slopes = _distortion_or_aliasing(name, jacobian.reshape(*self.residuals.shape, -1))
            rows = self._peak_curvature(name, peaks, multipliers[self._rows[name]])
            moved = (rows @ slopes).reshape(-1, len(hessian))
            hessian += moved.T @ moved
        return self._with_cap(hessian, 0.01 / level**2), balls

    def _peak_curvature(self, name: str, peaks: Peaks, multipliers: Floats) -> Floats:
        values, rate = self._heights(name, peaks)
        prices = np.where(multipliers > 1e-5 * multipliers.max(), multipliers, 0) * np.abs(rate) / self.scales[name]
        height = self._amplitude(name) if name in self.limits else np.abs(values / rate).max()
        return self._cells[name].curvature(peaks, prices, height + 1e-150, self.coefficients.is_symmetric)

    def _stopband_height(self, x: Floats) -> float:
        return float(self.metric("delta_s", x)) if "delta_s" in self.held else self.scales["delta_s"]

    def _metric(self, x: Floats, jacobian: Floats, stopband_gram: Floats, lengths: Floats) -> Floats:
        """The Hessian of each energy over its size, and a term in the step's own length, whose square feeds E_r."""
        free, height = x[: self.free_count], self._stopband_height(x)
        error = max(self.metric("E_r", x), _SMALL["E_r"])
        error = error if self.objective_name == "E_r" else max(error, self.bounds.get("E_r", 0))
        energy = self.scales["E_s"] if "E_s" in self.bounds else height**2 * (math.pi - self.reference.omega_s) / 2
        reach = max(math.sqrt(error / math.pi), height) if self.objective_name != "E_r" else math.sqrt(error / math.pi)
        metric = 2 * stopband_gram / energy + _LENGTH_WEIGHT * lengths / (reach * float(free @ free))
        return metric if self.is_exact else metric + _ERROR_WEIGHT * self._error_hessian(jacobian) / error

    def damping(self, x: Floats) -> Floats:
        """A positive definite D, such that the model is still fair where ``d @ D @ d`` is about 1."""
        coefficients = self._basis(x)
        jacobian = coefficients.along(self._jacobian(x[: self.free_count]))
        metric = self._metric(x, jacobian, coefficients.stopband_gram, np.eye(jacobian.shape[1]))
        return self._with_cap(metric, 1 / max(x[-1], self.negligible) ** 2)

    def whitening(self, x: Floats) -> Floats:
        jacobian = self.residuals.jacobian(x[: self.free_count])
        metric = self._metric(x, jacobian, self.coefficients.full_stopband_gram, 0.01 * np.eye(self.free_count))
        return self._with_cap(solve_triangular(upper_factor(metric), np.eye(self.free_count)), 1.0)

    @cached_property
    def band_factor(self) -> Floats:  # type: ignore[override]
        return upper_factor(self.coefficients.full_stopband_gram / self.scales["E_s"] + np.eye(self.free_count))

    # Restarts and integers

    def draw_start(self, baseline: Floats, rng: np.random.Generator, best: Floats) -> Floats:
        """A jump from the best point or, two times in three, a fit to a random ideal response."""
        if rng.random() < 2 / 3 or self.coefficients.is_large:
            crossover = math.pi * self.family.crossover
            edge = crossover + (self.coefficients.edge - crossover) * rng.uniform(0.25, 1.05)
            smoothness, height = rng.uniform(-0.3, 1.2), self._stopband_height(best) * 10 ** rng.uniform(-1.3, 1.3)
            return self.variables(self.coefficients.fitted(edge, height, smoothness))
        direction = rng.standard_normal(self.size)
        jump = self.whitening(best) @ direction * (10 ** rng.uniform(0, 1) / np.linalg.norm(direction))
        return self.variables((best + jump)[: self.free_count])

    screen = best_integer_filter


def _distortion_or_aliasing(name: str, outputs: Floats) -> Floats:
    """For the ripple, the mean over the first axis, which is the decimator's phase. For the aliasing, the spread."""
    mean = outputs.mean(axis=0, keepdims=True)
    return mean if name == RIPPLE else (outputs - mean) / len(outputs) ** 0.5
