"""Moving a point inside the ``keep_feasible`` constraints, since the objective must not be called outside them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optim._core.differences import RELATIVE_STEP
from optim._core.scipy_forms import Constraint
from optim._support.halting import checkpoint
from optim._support.types import Bools, Floats

# Newton's method takes a few steps from nearby, and halves its distance in each from far outside a ball.
_MOST_STEPS = 40
# How far inside to aim, as a share of each variable's size: just past rounding error.
_JUST_INSIDE = 1e-13


@dataclass(frozen=True)
class KeptRegion:
    """The points within the box and the `limits` (2, values) of the `constraints`' values, end to end.

    A value that need not be kept has infinite limits. Only `movable` variables are changed to get inside.
    """

    constraints: Sequence[Constraint]
    limits: Floats
    lower: Floats
    upper: Floats
    movable: Bools

    def contains(self, x: Floats) -> bool:
        return bool((self._excess(x) <= 0).all())

    def inside(self, x: Floats, depth: float = 0.0) -> Floats:
        """A point near `x` that is inside, with room to move each variable by `depth` times its size; or else `x`."""
        y, excess = x, self._excess(x)
        if (not depth and (excess <= 0).all()) or not self.movable.any():
            return x
        scales = np.maximum(np.abs(x), np.minimum(1.0, self.upper - self.lower))
        with np.errstate(all="ignore"):
            for _ in range(_MOST_STEPS):
                slopes = self._slopes(y, scales) * scales
                margins = np.linalg.norm(slopes, axis=1)
                if (excess + depth * margins <= 0).all():
                    return y
                move = self._least_move(y, scales, slopes, excess + (1.5 * depth + _JUST_INSIDE) * margins)
                if move is None:
                    break
                y = np.clip(y + move, self.lower, self.upper)
                excess = self._excess(y)
                if not depth and (excess <= 0).all():
                    return y
        return x

    def _excess(self, x: Floats) -> Floats:
        """By how much each finite limit is passed: first the lower ones, then the upper."""
        values = np.concatenate([constraint.values(x) for constraint in self.constraints])
        with np.errstate(invalid="ignore"):
            return np.array([self.limits[0] - values, values - self.limits[1]])[np.isfinite(self.limits)]

    def _slopes(self, x: Floats, scales: Floats) -> Floats:
        """The Jacobian of `_excess`, with zeros for variables that may not move."""
        blocks = []
        for constraint in self.constraints:
            if constraint.scheme in (None, "linear"):
                blocks.append(constraint.jacobian(x))
                continue
            values = constraint.values(x)
            blocks.append(np.zeros((len(values), len(x))))
            for i in np.flatnonzero(self.movable):
                checkpoint()
                y = x.copy()
                y[i] += RELATIVE_STEP * scales[i] * (1 if self.upper[i] - x[i] >= x[i] - self.lower[i] else -1)
                y[i] = min(max(y[i], self.lower[i]), self.upper[i])
                blocks[-1][:, i] = (constraint.values(y) - values) / (y[i] - x[i])
        jacobian = np.vstack(blocks) * self.movable
        return np.array([-jacobian, jacobian])[np.isfinite(self.limits)]

    def _least_move(self, x: Floats, scales: Floats, slopes: Floats, excess: Floats) -> Floats | None:
        """The shortest move within the box that removes the linearised `excess`, or None.

        This is Lawson and Hanson's reduction of a least-distance problem to non-negative least squares.
        """
        from scipy.optimize import nnls

        free = np.flatnonzero(self.movable)
        unit = np.eye(len(free))
        normals = np.vstack([slopes[:, free], unit, -unit])
        offsets = np.concatenate([excess, ((x - self.upper) / scales)[free], ((self.lower - x) / scales)[free]])
        lengths = np.linalg.norm(normals, axis=1)
        used = (offsets != -np.inf) & (lengths != 0)
        distances = offsets[used] / lengths[used]
        farthest = distances.max(initial=0.0)
        system = np.vstack([-normals[used].T / lengths[used], distances / farthest])
        if not (farthest > 0 and np.isfinite(system).all()):
            return None
        system = system[:, system[-1] > -1e6]  # Such distant limits cannot matter, and would spoil the rounding.
        target = np.append(np.zeros(len(free)), 1.0)
        residual = system @ nnls(system, target, maxiter=30 * system.shape[1])[0] - target
        if residual[-1] > -1e-12:
            return None
        move = np.zeros(len(x))
        move[free] = -residual[:-1] / residual[-1] * farthest * scales[free]
        return move
