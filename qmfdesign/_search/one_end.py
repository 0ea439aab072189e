"""The best prototype for one end of a bank whose other end is fixed.

The round trip's error is then linear in the taps g, so the problem is convex:

    minimise |J g - d|^2,    with the stopband's energy and its magnitude at every frequency within their limits.

An interior-point method solves it for a finite set of frequencies, which grows by the peaks that break the limit. Its
multipliers give a lower bound on the error of every prototype that keeps the limits, which proves the optimum.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import linalg

from optim._support.types import Floats
from qmfdesign._dsp.spectrum import Spectrum
from qmfdesign._search.interior import mehrotra_step

# The share by which the solver's limits are tighter than the true ones, in power.
MARGIN = 4e-6
_MOST_ROUNDS, _MOST_STEPS = 30, 80
# The duality gap at which to stop, as a share of the error; and an error that is the rounding of the sums.
_GAP, _NOISE = 1e-6, 1e-29
# A peak with this share of the limit's power may break it in the next round.
_NEAR = 0.8


class OneEndProblem:
    """It works in coordinates x in which the error and the energy are both sums of scaled squares.

    Args:
        jacobian, target: J and d.
        stopband: B, for which the stopband's energy is |B g|^2.
        edge: Where the stopband begins, in radians.
        energy, peak: The limits.

    Attributes:
        frequencies: Those at which the limit on the peak is held so far. Multipliers are for the energy, and then for
            these.
    """

    def __init__(self, jacobian: Floats, target: Floats, stopband: Floats, edge: float, energy: float, peak: float):
        self.jacobian, self.target, self.edge, self.peak = jacobian, target, edge, max(peak, 1e-15)
        self.stopband = linalg.qr(stopband, mode="r")[0][: jacobian.shape[1]] / math.sqrt(max(energy, 1e-30))
        # The error is weighted to about 1 where it is 80 dB down, so that neither part swamps the other.
        count, weight = jacobian.shape[1], 1e4
        ridge = 1e-6 * np.eye(count)
        q, r = linalg.qr(np.vstack([weight * jacobian, self.stopband, ridge]), mode="economic")
        rotation = linalg.svd(q[: len(jacobian)], full_matrices=len(jacobian) < count)[2]
        self._basis = linalg.solve_triangular(r, rotation.T)
        self._errors, self._energies = jacobian @ self._basis, self.stopband @ self._basis
        self._error_gram, self._energy_gram = self._errors.T @ self._errors, self._energies.T @ self._energies
        self.frequencies, self._samples = np.empty(0), np.empty((2, 0, count))

    def error(self, taps: Floats) -> float:
        return float(np.square(self.jacobian @ taps - self.target).sum())

    def excess_gain(self, taps: Floats, spectrum: Spectrum) -> float:
        """The factor by which the taps are too large to be safely within the limits."""
        peak, norm = math.sqrt(spectrum.greatest(self.edge)), float(np.linalg.norm(self.stopband @ taps))
        return max(peak / self.peak, norm) * (1 + MARGIN / 16)

    def solve(self, going: Callable[[], bool], margin: float = MARGIN) -> tuple[Floats, Floats]:
        """The best taps for limits that are tighter by the share `margin`, in power; and their multipliers."""
        for _ in range(_MOST_ROUNDS):
            x, multipliers = self._descend(1 - margin)
            taps = self._basis @ x
            spectrum = Spectrum(taps)
            peaks = np.append(spectrum.maxima[spectrum.maxima > self.edge], [self.edge, math.pi])
            powers = spectrum.power(peaks) / self.peak**2
            if powers.max() <= 1 - margin / 4 or not going():
                break
            self._hold(peaks[powers > (_NEAR * (1 - margin) if len(self.frequencies) < len(peaks) else 1 - margin)])
        return taps / max(self.excess_gain(taps, spectrum), 1), multipliers

    def least_error(self, multipliers: Floats) -> float:
        """A lower bound on the error within the true limits: the least value of the Lagrangian, by least squares."""
        roots = np.sqrt(np.pad(multipliers, (0, 1 + len(self.frequencies) - len(multipliers))))
        rows = np.vstack([self._errors, roots[0] * self._energies, *(roots[1:, None] * self._samples)])
        factor = linalg.qr(np.column_stack([rows, np.pad(self.target, (0, len(rows) - len(self.target)))]), mode="r")[0]
        return float(np.square(factor[rows.shape[1] :, -1]).sum() - multipliers.sum())

    def spread(self, taps: Floats, multipliers: Floats, margin: float, caution: float) -> Floats:
        """S for which ``S @ S.T`` is the covariance of the taps that lose about as much as the `margin` does.

        `caution` is how much more weight the whole stopband gets.
        """
        x = linalg.solve(self._basis, taps)
        multipliers = np.pad(multipliers, (0, 1 + len(self.frequencies) - len(multipliers)))
        loss = margin * multipliers.sum() + 1e-3 * margin * self.error(taps) + _NOISE
        multipliers[0] += caution * loss
        factor = self._factor(multipliers, self._slopes(x)[1], multipliers / margin)
        return self._basis @ linalg.solve_triangular(factor, np.eye(len(x))) * math.sqrt(loss / len(x))

    def _hold(self, frequencies: Floats) -> None:
        phases = np.outer(frequencies, np.arange(len(self._basis)))
        samples = np.array([np.cos(phases), np.sin(phases)]) @ self._basis / self.peak
        self.frequencies, self._samples = np.append(self.frequencies, frequencies), np.hstack([self._samples, samples])

    def _slopes(self, x: Floats) -> tuple[Floats, Floats]:
        """The energy and each frequency's power, over their limits; and their gradients, as rows."""
        parts, pull = self._samples @ x, self._energy_gram @ x
        gradients = np.vstack([pull, np.einsum("pk,pkn->kn", parts, self._samples)])
        return np.append(x @ pull, np.square(parts).sum(axis=0)), 2 * gradients

    def _factor(self, multipliers: Floats, gradients: Floats, stiffness: Floats) -> Floats:
        """The Cholesky factor of the Lagrangian's Hessian, with each constraint's gradient at its `stiffness`."""
        bends = np.sqrt(2 * multipliers[1:, None]) * self._samples
        rows = np.vstack([*bends, np.sqrt(stiffness[:, None]) * gradients])
        hessian = 2 * (self._error_gram + multipliers[0] * self._energy_gram) + rows.T @ rows
        hessian.flat[:: len(hessian) + 1] *= 1 + 1e-13
        return linalg.cholesky(hessian, check_finite=False)

    def _within_energy(self, limit: float) -> tuple[Floats, float]:
        """The optimum with no limit on the peak, and the energy's multiplier. Both Gram matrices are diagonal."""
        curvature, energies = self._error_gram.diagonal(), self._energy_gram.diagonal()
        pull = self.target @ self._errors
        low, high = -27.0, 4.0  # A smaller multiplier would spend the stopband on rounding error.
        for _ in range(50):
            middle = (low + high) / 2
            is_over = energies @ np.square(pull / (curvature + 10**middle * energies)) > limit
            low, high = (middle, high) if is_over else (low, middle)
        return pull / (curvature + 10**high * energies), 10**high

    def _descend(self, limit: float) -> tuple[Floats, Floats]:
        """The interior-point method, for the frequencies held so far: x and the multipliers."""
        x, first = self._within_energy(limit / 2 if len(self.frequencies) else limit)
        if not len(self.frequencies):
            return x, np.array([first])
        count = 1 + len(self.frequencies)
        error = float(np.square(self._errors @ x - self.target).sum())
        room, multipliers = np.full(count, limit), np.full(count, max(error, first, _NOISE) / math.sqrt(count))
        for _ in range(_MOST_STEPS):
            residuals, (values, gradients) = self._errors @ x - self.target, self._slopes(x)
            if room @ multipliers < _GAP * (residuals @ residuals) + _NOISE and values.max() < limit + MARGIN / 4:
                break
            try:
                factor = self._factor(multipliers, gradients, multipliers / room)
            except linalg.LinAlgError:  # The point is as close as rounding allows.
                break
            length, move, room_move, dual_move = mehrotra_step(
                factor, 2 * residuals @ self._errors, -gradients, limit - values, room, multipliers, least_centring=0.01
            )
            x, room, multipliers = x + length * move, room + length * room_move, multipliers + length * dual_move
        return x, multipliers
