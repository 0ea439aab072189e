"""Our rule for the objective's weight w: it balances the descent in x against the ascent in the multipliers.

The papers' rule (shared/weights.py) changes w alone, and w cannot mend every slow flow. Across a row of slope s, the
flow obeys ``h'' + 2 s^2 h' + s^2 h = 0``, which has no w in it, and rings for a time of 1 / s^2 if s is small. So
this rule also sets the *pace* of x: a factor on dx/dt, and so on s^2.

After each window it finds which of the two motions is the larger, and how fast the flow is slowing down.

- If x is creeping and the multipliers are nearly still, w rises.
- If the multipliers are moving, w falls. They fall with it, since at a saddle point they are proportional to w. The
  pace rises by the same factor, so the objective pulls on x as before, and the constraints pull harder.
- If a heavy weight has left the run trapped outside the constraints, it starts again with a light one.
"""

import math

import numpy as np

from optim._methods.lagrangian.flow import DIVERGED, DURATION, ENDING, MAXCV, POSITION, STEP, Flow
from optim._support.types import Floats

WINDOW, SHORTEST_WINDOW = 10, 4
_FACTOR = 4.0
# The descent leads when x drifts this many times as fast as the multipliers move, and at this share of its own speed.
_DOMINANT, _STEADY = 3.0, 0.7
# Rates at which the speed decays. Whatever w is, the multipliers settle at no more than 2, so x should beat that.
_BRISK, _STAGNANT = 3.0, 0.25
_FASTEST_PACE = 1e6
# The integrator's step, as a share of an iteration. Below the first, a faster flow would save no evaluations. Below
# the second, the pace is more than the integrator can afford.
_CHEAP_STEP, _COSTLY_STEP = 0.1, 0.01
# Shares of a variable's reach that it crosses in a window. Past the first, a heavier weight might overshoot.
_STRIDE, _STILL = 0.1, 1e-3
_FAR_ABOVE = 10.0  # A first weight that is this many times the estimate is suspect.
_RANGE = 1e9  # The rule takes w no further from the estimate than this factor.


class Balance:
    """The rule's state for one descent.

    Args:
        weight: The first w.
        estimate: The first w that section 5.2 of Wah et al. (2000) would choose.
        interval: The time of an iteration.
        tolerance: A smaller violation is feasible.

    Attributes:
        suspect: Whether the run began far above the estimate, and so deserves a restart if it is held outside.
    """

    def __init__(self, weight: float, estimate: float, interval: float, tolerance: float) -> None:
        self._estimate, self._interval, self._tolerance = estimate, interval, tolerance
        self.suspect = weight > _FAR_ABOVE * estimate
        self._ceiling = _RANGE * estimate
        self._pace, self._heaviest = 1.0, weight

    def restart(self, flow: Flow) -> float:
        """The w to start again with, after the flow went astray. It errs low, since the rule soon raises it."""
        if flow.clock[ENDING] == DIVERGED:
            self._ceiling = float(flow.scales[0]) / 10
        elif not self.suspect:
            self._ceiling = self._estimate / _FAR_ABOVE
        self._pace, self._heaviest, self.suspect = 1.0, min(self._ceiling, self._estimate), False
        return self._heaviest

    def adapt(self, flow: Flow, window: Floats) -> bool:
        """Change the flow's weight and pace after a window of samples. Returns True if it must restart instead."""
        descending, ascent, decay = _motion(flow, window)
        unmet = max(window[-1, MAXCV], ascent) > self._tolerance
        weight, step = float(flow.scales[0]), flow.clock[STEP] / self._interval
        stride = np.max(np.abs(window[-1] - window[0])[POSITION : POSITION + len(flow.reach)] / flow.reach)
        self._heaviest = max(self._heaviest, weight)
        # The bounds, or a hollow of the violation, can hold a run that a heavy weight has driven outside.
        if unmet and not descending and decay < _STAGNANT:
            trapped = stride < _STILL and self._pace * _FACTOR > _FASTEST_PACE
            if self.suspect or (trapped and self._heaviest > self._estimate / _FAR_ABOVE):
                return True
        if step < _COSTLY_STEP and self._pace > 1:
            self._quicken(flow, 1 / _FACTOR)
        elif descending and step > _CHEAP_STEP and stride < _STRIDE and -_STAGNANT < decay < _BRISK:
            if weight * _FACTOR <= self._ceiling:
                flow.scales[0] *= _FACTOR
            else:
                self._quicken(flow, _FACTOR)
        elif not descending and unmet and decay < _BRISK:
            self._quicken(flow, _FACTOR)
            if weight * _RANGE > self._estimate:
                for proportional in (flow.scales[:1], flow.y[len(flow.reach) :], flow.unconverted, flow.hessian):
                    proportional /= _FACTOR
        elif not descending and decay < _STAGNANT and weight * _FACTOR <= min(self._estimate, self._ceiling):
            # Only rounding errors still move, and under so light a weight they hide the end of the descent.
            flow.scales[0] *= _FACTOR
            self._quicken(flow, 1 / _FACTOR)
        return False

    def _quicken(self, flow: Flow, factor: float) -> None:
        if 1 <= self._pace * factor <= _FASTEST_PACE:
            self._pace *= factor
            flow.metric[:] *= factor


def _motion(flow: Flow, window: Floats) -> tuple[bool, float, float]:
    """Whether a steady descent leads in the window's second half, the multipliers' speed there, and the decay.

    The decay is the rate at which the whole flow slows down: in a unit of time, or in an iteration if that is longer.
    """
    n, durations = len(flow.reach), window[1:, DURATION]
    velocities = np.diff(window[:, POSITION:], axis=0) / durations[:, None]
    velocities[:, :n] /= np.sqrt(flow.metric)
    half = len(durations) // 2
    early, late = velocities[:half], velocities[-half:]
    descent, ascent = _speed(late[:, :n]), _speed(late[:, n:])
    drift = _speed(late[:, :n].mean(axis=0, keepdims=True))
    decay = math.log(_speed(early) / _speed(late)) / (min(durations.sum(), len(durations)) / 2)
    return drift > max(_DOMINANT * ascent, _STEADY * descent), ascent, decay


def _speed(velocities: Floats) -> float:
    """The root mean square over the rows, which is never quite zero."""
    return float(np.linalg.norm(velocities)) / math.sqrt(len(velocities)) + 1e-150
