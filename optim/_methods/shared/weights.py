"""Dynamic adaptation of w, the objective's weight in a Lagrangian, for continuous and discrete searches.

The rules are Figure 6 and Table 3 of Wah, Wang, Shang and Wu (2000).
"""

from typing import Any, NamedTuple

from optim._support.jit import shared

DIVERGENCE = 1e20  # A larger violation means that the trajectory has diverged.
# A monitor's entries: this window's length, sums and peaks; the two latest violations; and the means of the window
# before, if it had the same weight.
_COUNT, _OBJECTIVES, _VIOLATIONS, _PEAKS, _LATEST, _EARLIER, _COMPARABLE, _OLD_OBJECTIVE, _OLD_VIOLATION = range(9)


class WeightRules(NamedTuple):
    """The constants of Table 3. The defaults are the paper's, for its continuous benchmarks.

    Attributes:
        window: N_u, the iterations in a window.
        alpha0: w rises to w / alpha0.
        alpha1: w falls to w * alpha1.
        beta0: Progress below this fraction in a window is too slow.
        beta1: Progress below this fraction means that the objective has settled.
        delta: A smaller violation counts as feasible.
        epsilon: This many peaks of the violation in a window are an oscillation.
        lower_when_oscillating: Condition b3. False for continuous filter design, where w must fall when the
            trajectory is creeping towards the feasible region instead.
    """

    window: int = 100
    alpha0: float = 0.5
    alpha1: float = 0.5
    beta0: float = 1e-2
    beta1: float = 1e-3
    delta: float = 1e-8
    epsilon: int = 5
    lower_when_oscillating: bool = True


def new_monitor() -> list[float]:
    """The state that `weight_factor` keeps. A kernel needs it as an array."""
    return [0.0] * (_OLD_VIOLATION + 1)


@shared
def weight_factor(rules: WeightRules, monitor: Any, objective: float, violation: float) -> float:
    """Record an iteration's objective and largest violation, and return what w is to be multiplied by."""
    factor = 0.1
    if violation <= DIVERGENCE:
        if monitor[_COUNT] >= 2 and monitor[_EARLIER] < monitor[_LATEST] >= violation:
            monitor[_PEAKS] += 1
        monitor[_EARLIER], monitor[_LATEST] = monitor[_LATEST], violation
        monitor[_COUNT] += 1
        monitor[_OBJECTIVES] += objective / rules.window
        monitor[_VIOLATIONS] += violation / rules.window
        if monitor[_COUNT] < rules.window:
            return 1.0
        factor = _compare_windows(rules, monitor) if monitor[_COMPARABLE] else 1.0
    # Windows with different weights cannot be compared, so a change is followed by two fresh ones.
    monitor[_COMPARABLE] = factor == 1
    monitor[_OLD_OBJECTIVE], monitor[_OLD_VIOLATION] = monitor[_OBJECTIVES], monitor[_VIOLATIONS]
    monitor[_COUNT] = monitor[_OBJECTIVES] = monitor[_VIOLATIONS] = monitor[_PEAKS] = 0.0
    return factor


@shared
def _compare_windows(rules: WeightRules, monitor: Any) -> float:
    old_objective, old_violation = monitor[_OLD_OBJECTIVE], monitor[_OLD_VIOLATION]
    objective, violation = monitor[_OBJECTIVES], monitor[_VIOLATIONS]
    if max(old_violation, violation) < rules.delta:  # a1
        size = abs(old_objective)
        slow = rules.beta1 * size < old_objective - objective < rules.beta0 * size  # a2
        return 1 / rules.alpha0 if slow else 1.0
    stuck = violation >= rules.delta and old_violation - violation <= rules.beta0 * old_violation  # b1, b2
    oscillating = monitor[_PEAKS] >= rules.epsilon  # b3
    return rules.alpha1 if stuck and oscillating == rules.lower_when_oscillating else 1.0
