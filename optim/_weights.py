"""Dynamic adaptation of w, the objective's weight in a Lagrangian, for continuous and discrete searches.

The rules are Figure 6 and Table 3 of Wah, Wang, Shang and Wu (2000).
"""

from dataclasses import dataclass
from statistics import fmean


@dataclass(frozen=True)
class WeightRules:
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
        divergence: A larger violation means that the trajectory has diverged.
    """

    window: int = 100
    alpha0: float = 0.5
    alpha1: float = 0.5
    beta0: float = 1e-2
    beta1: float = 1e-3
    delta: float = 1e-8
    epsilon: int = 5
    lower_when_oscillating: bool = True
    divergence: float = 1e20


class WeightController:
    """Watches a trajectory and keeps its `weight`. With no rules, the weight is static."""

    def __init__(self, weight: float, rules: WeightRules | None) -> None:
        self.weight = weight
        self._rules = rules
        self._objectives: list[float] = []
        self._violations: list[float] = []
        self._previous: tuple[float, float] | None = None

    def observe(self, objective: float, violation: float) -> bool:
        """Record an iteration's objective and largest violation. Returns True if the search must restart."""
        rules = self._rules
        if rules is None:
            return False
        if not violation <= rules.divergence:
            self.weight /= 10
            self._objectives, self._violations, self._previous = [], [], None
            return True
        self._objectives.append(objective)
        self._violations.append(violation)
        if len(self._violations) == rules.window:
            means = fmean(self._objectives), fmean(self._violations)
            factor = 1.0 if self._previous is None else self._factor(rules, self._previous, means)
            self.weight *= factor
            # Windows with different weights cannot be compared, so a change is followed by two fresh ones.
            self._objectives, self._violations, self._previous = [], [], means if factor == 1 else None
        return False

    def _factor(self, rules: WeightRules, before: tuple[float, float], now: tuple[float, float]) -> float:
        (old_objective, old_violation), (objective, violation) = before, now
        if max(old_violation, violation) < rules.delta:  # a1
            size = abs(old_objective)
            slow = rules.beta1 * size < old_objective - objective < rules.beta0 * size  # a2
            return 1 / rules.alpha0 if slow else 1.0
        series = self._violations
        peaks = sum(a < b >= c for a, b, c in zip(series, series[1:], series[2:], strict=False))
        stuck = violation >= rules.delta and old_violation - violation <= rules.beta0 * old_violation  # b1, b2
        return rules.alpha1 if stuck and (peaks >= rules.epsilon) == rules.lower_when_oscillating else 1.0  # b3
