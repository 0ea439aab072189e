"""Sequential quadratic programming on both prototypes at once.

The objective is a metric's logarithm. A bound is linearised in the metric's square root, which is exact along its own
residual. Good banks lie in a narrow, curved valley, so each step is corrected until the round trip's errors and the
bounds are as its linear model foresaw.
"""

import math
from collections.abc import Callable, Mapping
from functools import cached_property

import numpy as np
from scipy import linalg
from scipy.optimize import lsq_linear, nnls

from optim._support.types import Floats
from qmfdesign._dsp.spectrum import Spectrum
from qmfdesign._families.dft.figures import Figures, Spectra
from qmfdesign._families.dft.freedom import Freedom
from qmfdesign._families.dft.newton import Factor
from qmfdesign._families.dft.shape import Shape

# The name of the peak of h's power past the stopband edge, over its power at DC.
PEAK = "peak"
# A bound is worked to with this fraction to spare.
_MARGIN = 8e-6
# The most decibels of the objective that a decibel of a bound may cost. A dearer bound is missed instead.
_DEAREST = 1e4
_RISE = 4.0
# The longest step, as a fraction of the pair's own length.
_REACH = 0.2
# A shift this large has all but stopped the descent.
_STUCK = 1e8
_MOST_PEAKS = 120
_CORRECTIONS = 5


class Point(Figures):
    """A pair's figures and, if h is bounded from `edge` on, the `peaks` there that come near that `level`."""

    def __init__(self, shape: Shape, taps: Floats, edge: float, level: float | None) -> None:
        super().__init__(shape, taps)
        self.multipliers: dict[str, float] = {}  # Those of the descent that ended here, if one did.
        self.frequencies = self.peaks = np.zeros(0)
        if level is not None:
            spectrum = Spectrum(self.ends[0])
            places = np.append(spectrum.maxima[spectrum.maxima > edge], [edge, math.pi])
            powers = spectrum.power(places) / self.ends[0].sum() ** 2
            highest = np.argsort(-powers)[: np.clip(np.count_nonzero(powers > level / 10), 1, _MOST_PEAKS)]
            self.frequencies, self.peaks = places[highest], powers[highest]
            self.values[PEAK] = self.peaks[0]

    @cached_property
    def phasors(self) -> Spectra:
        """For each peak, the gradient of the logarithm of h's complex response there, over that at DC."""
        h, g = self.ends
        rows = np.exp(-1j * np.outer(self.frequencies, np.arange(len(h))))
        return np.pad(rows / (rows @ h)[:, None] - 1 / h.sum(), ((0, 0), (0, len(g))))

    @property
    def per_error(self) -> float:
        """The gradient of the logarithm of E_r is this times the errors times their Jacobian."""
        return 2 * math.pi / self.shape.hop / self.values["E_r"]

    def rows(self, name: str) -> tuple[Floats, Floats]:
        """A metric's value and the gradient of its logarithm, as arrays that have an entry for each of its peaks."""
        if name == PEAK:
            return self.peaks, 2 * self.phasors.real
        slope = self.per_error * self.through_errors(self.errors) if name == "E_r" else self.slopes[name]
        return np.array([self.values[name]]), slope[None]

    def miss(self, bounds: Mapping[str, float]) -> float:
        """The logarithm of the factor by which the worst bound is missed, or 0 if all are met past rounding error."""
        return max(0.0, *(math.log(self.values[name] / bound) + _MARGIN / 10 for name, bound in bounds.items()))


# Whether a descent should take another step, from this point and within these bounds.
Going = Callable[[Point, Mapping[str, float]], bool]
# A quadratic program's step, and for each bound its multipliers and the excess that the step should leave.
_Solution = tuple[Floats, dict[str, Floats], dict[str, float]]


class Descent:
    """A local search from `taps`. It keeps what it has learnt between calls of `run`, whose bounds may differ.

    Attributes:
        multipliers: For each bound, the decibels of the objective that a decibel of it costs.
    """

    def __init__(self, freedom: Freedom, taps: Floats, objective: str, edge: float = math.pi) -> None:
        self.freedom, self.taps, self.objective, self.edge = freedom, taps, objective, edge
        self.multipliers: dict[str, float] = {}
        self._pulls = np.zeros(freedom.shape.residuals.size)
        self._peaks = np.zeros((2, 0))
        self._stiffness = 0.0
        self._damping, self._shift = 0.1, 1.0

    def _measured(self, taps: Floats) -> Point:
        return Point(self.freedom.shape, taps, self.edge, self._bounds.get(PEAK))

    def run(self, bounds: Mapping[str, float], steps: int, tolerance: float, going: Going) -> Point:
        """The best point found within the bounds, or else the closest. It ends when steps gain under `tolerance`."""
        self._bounds = {name: bound * (1 - _MARGIN) for name, bound in bounds.items()}
        self._prices: dict[str, float] = {}
        point = best = self._measured(self.taps)
        factor, slow = None, 0

        def rank(candidate: Point) -> tuple[float, float]:
            return candidate.miss(bounds), candidate.values[self.objective]

        while steps and slow < 3 and going(point, bounds):
            factor = self._factor(point)
            point, gain, is_whole = self._step(point, factor)
            best, steps = min(best, point, key=rank), steps - 1
            slow = 0 if gain > tolerance else 3 if is_whole and not point.miss(bounds) else slow + 1
        for _ in range(_CORRECTIONS):
            if factor is not None and point.miss(bounds):
                point = self._corrected(point, point, point.errors, dict.fromkeys(bounds, 0.0), factor)
                best = min(best, point, key=rank)
        self.taps, best.multipliers = best.taps, self.multipliers
        return best

    def _factor(self, point: Point) -> Factor:
        """The damped Hessian of the Lagrangian. Each bounded metric's own Hessian damps the steps that spoil it."""
        weights = {
            name: self.multipliers.get(name, 0.0) + self._damping * min(point.values[name] / bound, 1)
            for name, bound in self._bounds.items()
        }
        if self.objective == "E_r":
            self._stiffness = point.per_error
        else:
            least = self._stiffness / 3 or 0.1 * point.per_error
            self._stiffness = max(point.per_error * self.multipliers.get("E_r", 0.0), least)
        # A bound that holds fixes its metric, so curvature across it changes no step, and offsets negative curvature.
        rows = [math.sqrt(3 * self.multipliers.get(name, 0.0)) * slope for name, slope in point.slopes.items()]
        if len(point.peaks):
            nearest = np.abs(point.frequencies - self._peaks[0][:, None]).argmin(axis=1)
            shares = np.bincount(nearest, self._peaks[1], len(point.peaks))
            phasors = np.sqrt(2 * (shares + self._damping * point.peaks / point.peaks.sum()))[:, None] * point.phasors
            rows += [*phasors.real, *phasors.imag]
            # The whole stopband is damped too, or new peaks would rise between the known ones.
            h, guard = point.ends[0], min(("leakage", "crosstalk"), key=point.tops.__getitem__)
            energy = point.tops[guard] * len(h) / (self._bounds[PEAK] * h.sum() ** 2)
            weights[guard] = weights.get(guard, 0.0) + self._damping * min(energy, 100)
        shift = 2 * self._shift / float(point.taps @ point.taps)
        weights[self.objective] = weights.get(self.objective, 0.0) + 1
        return self.freedom.factor(point, weights, np.array(rows), self._stiffness, self._pulls, shift)

    def _solve(self, point: Point, slope: Floats, allowed: Mapping[str, float], factor: Factor) -> _Solution:
        """The step that lowers the quadratic model with this `slope` most, leaving each bound its `allowed` excess."""
        rows = {name: point.rows(name) for name in self._bounds}
        ratios = {name: np.sqrt(values / self._bounds[name]) for name, (values, _) in rows.items()}
        room = np.concatenate([(2 + allowed[name]) / ratio - 2 for name, ratio in ratios.items()])
        normals = np.vstack([normal for _, normal in rows.values()])
        whitened = factor.whitened(self.freedom.gathered(np.vstack([slope, normals])).T)
        sizes = np.linalg.norm(whitened[:, 1:], axis=0) + 1e-100
        directions = whitened[:, 1:] / sizes
        # The dual is a least-squares problem in the multipliers. The ridge allows for bounds that coincide.
        root = linalg.cholesky(directions.T @ directions + 1e-12 * np.eye(len(sizes)))
        target = -linalg.solve_triangular(root, whitened[:, 0] @ directions + np.minimum(room / sizes, 1e6), "T")
        scaled = nnls(root, target, maxiter=30 * len(sizes))[0]
        # A bound that is far from met would take a wild step, so its multiplier may only grow by steps.
        caps = [np.clip(_RISE * self.multipliers.get(name, 0.0), _RISE, _DEAREST) for name in rows]
        most = np.repeat(caps, [len(ratio) for ratio in ratios.values()]) * sizes
        if (scaled > most).any():
            scaled = lsq_linear(root, target, (0, most), "bvls").x.clip(0)
        step = -self.freedom.scattered(factor.step((whitened[:, 0] + directions @ scaled)[:, None])[:, 0])
        cuts = np.cumsum([len(ratio) for ratio in ratios.values()])[:-1]
        changes = dict(zip(rows, np.split(normals @ step, cuts), strict=True))
        excesses = {name: max((ratio * (2 + changes[name])).max() - 2, 0.0) for name, ratio in ratios.items()}
        return step, dict(zip(rows, np.split(scaled / sizes, cuts), strict=True)), excesses

    def _excesses(self, point: Point) -> dict[str, float]:
        return {name: 2 * max(math.sqrt(point.values[name] / bound) - 1, 0) for name, bound in self._bounds.items()}

    def _penalty(self, excesses: Mapping[str, float]) -> float:
        return sum(self._prices[name] * excess for name, excess in excesses.items())

    def _merit(self, point: Point) -> float:
        return math.log(point.values[self.objective]) + self._penalty(self._excesses(point))

    def _corrected(
        self, origin: Point, trial: Point, errors: Floats, allowed: Mapping[str, float], factor: Factor
    ) -> Point:
        """The trial, moved the least way towards these `errors` and to within its `allowed` excesses."""
        slope = self._stiffness * origin.through_errors(trial.errors - errors)
        return self._measured(trial.taps + self._solve(trial, slope, allowed, factor)[0])

    def _step(self, point: Point, factor: Factor) -> tuple[Point, float, bool]:
        """The next point, by how much it lowers the merit function, and whether that was a whole Newton step."""
        slope = point.rows(self.objective)[1][0]
        step, multipliers, left = self._solve(point, slope, dict.fromkeys(self._bounds, 0.0), factor)
        totals = {name: float(values.sum()) for name, values in multipliers.items()}
        for name, total in totals.items():
            least = self._stiffness / point.per_error if name == "E_r" else self._damping
            # A multiplier prices the logarithm at this point, and the merit function the square root at the bound.
            wanted = 2 * max(total * math.sqrt(self._bounds[name] / point.values[name]), least)
            self._prices[name] = max(wanted, (wanted + self._prices.get(name, 0.0)) / 2)
        excesses, merit, change = self._excesses(point), self._merit(point), point.jacobian @ step
        foreseen = max(self._penalty(excesses) - self._penalty(left) - slope @ step, 0.0)
        longest = _REACH / max(float(np.linalg.norm(step) / np.linalg.norm(point.taps)), _REACH)
        for length in longest * 0.3 ** np.arange(6):
            allowed = {name: excess + length * (left[name] - excess) for name, excess in excesses.items()}
            trial = self._measured(point.taps + length * step)
            for _ in range(_CORRECTIONS):
                if merit - self._merit(trial) > 0.4 * length * foreseen:
                    break
                corrected = self._corrected(point, trial, point.errors + length * change, allowed, factor)
                if not self._merit(corrected) < self._merit(trial) or corrected.values["E_r"] > 1:
                    break
                trial = corrected
            if (gain := merit - self._merit(trial)) > 0.02 * length * foreseen:
                break
        else:
            trial, gain = point, 0.0
        is_whole = length == 1 and self._shift < 0.1
        if length < 1:
            self._damping, self._shift = min(self._damping * 3, 10.0), min(self._shift * 4 / length**0.5, 1e12)
        elif gain > 0.25 * foreseen:
            self._damping, self._shift = max(self._damping / 3, 1e-4), max(self._shift / 4, 1e-6)
        if gain:
            pull = 1.0 if self.objective == "E_r" else totals.get("E_r", 0.0)
            self._pulls = point.per_error * pull * point.errors + self._stiffness * change
            if self.objective == "E_r":
                self._pulls *= point.values["E_r"] / trial.values["E_r"]
            self.multipliers, self._peaks = totals, np.array([point.frequencies, multipliers.get(PEAK, [])])
        if self._shift > _STUCK and self.objective != "E_r":
            # Short steps inflate the multipliers, which shorten the steps further, so start both afresh.
            self.multipliers, self._prices, self._shift, self._peaks = {}, {}, 100.0, np.zeros((2, 0))
        return trial, gain, is_whole
