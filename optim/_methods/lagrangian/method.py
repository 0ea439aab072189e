"""The first-order search for a saddle point: Figure 5 of Wah and Wang (1999), with the weight of Wah et al. (2000)."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from optim._core.differences import RELATIVE_STEP
from optim._core.evaluator import Evaluator
from optim._core.method import Method, Run, SearchState
from optim._core.oracle import consulting, entry_points, halted_oracle
from optim._core.problem import Point, Problem, check_dense
from optim._core.result import Trajectory
from optim._methods.lagrangian import flow as flows
from optim._methods.lagrangian.balance import SHORTEST_WINDOW, WINDOW, Balance
from optim._methods.lagrangian.flow import Controls, Flow
from optim._methods.lagrangian.integrator import advance
from optim._methods.lagrangian.terms import CONVERTED, EQUALITY, MAXQ, SLACK, term
from optim._methods.shared.options import CheckedOptions, Count, Positive
from optim._methods.shared.weights import DIVERGENCE, WeightRules, new_monitor, weight_factor
from optim._support.types import Floats

# The constants of Table 3 in Wah et al. (2000), from its sections 5.1 and 5.2.
_PUBLISHED = {
    "published": WeightRules(),
    "published-qmf": WeightRules(window=10, alpha0=0.9, alpha1=0.9, delta=1e-5, lower_when_oscillating=False),
}
# Section 3.1: MaxQ does not oscillate, so w halves whenever the violation falls by under a tenth. It never rises.
_PUBLISHED_MAXQ = WeightRules(window=10, beta0=0.1, beta1=math.inf, epsilon=0)
# Section 2.4: a row within _NEAR of its boundary is converted when half of _WATCHED iterations moved less than _SLOW.
_WATCHED, _SLOW, _NEAR = 20, 1e-4, 1e-4
_SCALED_NEAR = 3e-3
# The papers wait for a violation of 1e20, but finite differences turn to noise long before that.
_DIVERGENCE = 1e6
# A scaled row changes by this much across the box. With less, weakly coupled multipliers ring for a long time.
_ROW_SLOPE = 5.0
_STILL = 1e-8  # Smaller moves are the noise of finite differences.
_CRAWL = 5.0  # A restart whose recent iterations cover less time than this is dropped.
_FIRST_STEP = 1e-2  # Short, since the integrator can lengthen a step fivefold each time.
_DRAWS = 200  # Random points to try for a start where the functions are finite.


@dataclass(frozen=True)
class Lagrangian(CheckedOptions, Method):
    """One descent in x and ascent in the multipliers, from the first point: a local search.

    docs/guide/optim/lagrangian.md describes the options. Departures from the papers:

    - The trajectory is projected on the box, where the papers make each bound a constraint, because the user's
      functions may be undefined outside. Bounds that are passed as constraints behave as in the papers.
    - By default variables are scaled by their ranges and rows by their slopes, and an iteration may be a step
      much longer than a unit of time, so that one set of defaults suits problems in any units.
      ``scale=False, interval=1`` gives the papers' equations and their iterations.
    - The initial weight is the first step of the rule in section 5.2 of the later paper. Its second step makes
      the objective fall at a unit rate, which suits only an objective near 1, so it runs only with a `trial_time`.
    - Convergence is relative to the objective's slope. Finite differences cannot reach the papers' 1e-25.
    - Divergence is a violation a million times the problem's scale, since finite differences are noise long
      before the papers' 1e20.
    - By default the weight follows our own rule (see balance.py). ``rules="published"`` gives the papers'.
    - The integrator is ROS2 (see integrator.py), and MaxQ can undo a conversion (see `SaddleSearch._convert`).
    """

    name = "lagrangian"
    continuous_only = True
    can_keep_feasible = False  # Its multipliers grow only outside the constraints.

    inequalities: Literal["slack", "maxq"] = "slack"
    weight: Positive | None = None
    adaptive: bool = True
    rules: Literal["balanced", "published", "published-qmf"] = "balanced"
    window: Count | None = None
    scale: bool = True
    interval: Positive | None = None
    accuracy: Positive = 1e-2
    tolerance: Positive = 1e-7
    max_iterations: Count | None = None
    trajectory: bool = False
    trial_time: Positive | None = None

    def prepare(self, problem: Problem) -> None:
        check_dense(problem.size, f"method {self.name!r}")
        slopes = np.ones((1 + len(problem.first.rows), problem.size))
        flow = new_flow(problem, problem.first, slopes, np.ones(problem.size), self)
        advance(halted_oracle(problem), flow, Controls(0.0, 1.0), np.empty((0, 0)), np.empty((0, 0)), 0.0)

    def plan(self, state: SearchState) -> list[Run]:
        return [] if state.runs else [SaddleSearch(self, default_reach(state.problem))]

    def published_rules(self) -> WeightRules | None:
        """The constants of the papers' rule for w, or None if w is static or follows our rule."""
        if not self.adaptive or self.rules == "balanced":
            return None
        rules = _PUBLISHED_MAXQ if self.inequalities == "maxq" else _PUBLISHED[self.rules]
        return rules._replace(window=self.window or rules.window)


def default_reach(problem: Problem) -> Floats:
    """Each variable's range or, where that is infinite or says nothing of its size, the size of its start."""
    with np.errstate(over="ignore"):
        width = problem.upper - problem.lower
    size = np.maximum(np.abs(problem.first.x), 1)
    return np.where((width > 0) & (width < 1e8 * size), width, size)


def new_flow(problem: Problem, point: Point, slopes: Floats, reach: Floats, options: Lagrangian) -> Flow:
    """A flow at `point` with zero multipliers, and with its scales taken from the `slopes` there."""
    n, rows, inequality = len(point.x), len(point.rows), MAXQ if options.inequalities == "maxq" else SLACK
    flow = Flow(
        y=np.concatenate([point.x, np.zeros(rows)]),
        kinds=np.where(np.arange(rows) < problem.equalities, EQUALITY, inequality).astype(np.int64),
        unconverted=np.zeros(rows),
        scales=np.ones(1 + rows),
        reach=reach,
        metric=reach**2 if options.scale else np.ones(n),
        hessian=np.zeros((n, n)),
        values=np.append(point.values, point.maxcv),
        slopes=np.nan_to_num(slopes, posinf=0, neginf=0),
        noise=0.0 if problem.has_all_derivatives else 2 * RELATIVE_STEP,
        clock=flows.new_clock(_FIRST_STEP),
    )
    if options.scale:
        sizes = np.maximum(np.hypot.reduce(np.abs(flow.slopes[1:] * reach), axis=1), np.abs(point.rows))
        flow.scales[1:] = _ROW_SLOPE / np.where(sizes > 1e-100, sizes, 1)
    flow.scales[0] = options.weight or _estimated_weight(flow)
    return flow


def _estimated_weight(flow: Flow) -> float:
    """The first step of the rule in section 5.2 of Wah et al. (2000), for a flow at its start."""
    # The floor is for a start at which the objective is level.
    steepest = max(float(np.abs(flow.slopes[0] * np.sqrt(flow.metric)).max()), 1e-4 * abs(float(flow.values[0])))
    return 1 / (len(flow.reach) * (steepest if steepest > 1e-100 else 1))


def quota(problem: Problem) -> float:
    """Evaluations for one step of a run. It is a count and not a time, so that runs can be repeated."""
    return 1e3 if entry_points(problem) is None else 4e6 / (problem.size + len(problem.first.rows) + 10)


def _integrate(evaluator: Evaluator, flow: Flow, controls: Controls, count: int, most: float) -> Floats:
    """The samples of the next `count` iterations, or of those that end within about `most` evaluations."""
    samples = np.empty((count, flows.POSITION + len(flow.y)))
    with consulting(evaluator) as oracle:
        return samples[: advance(oracle, flow, controls, samples[:0], samples, most)]


def finite_start(evaluator: Evaluator, point: Point, reach: Floats, rng: np.random.Generator) -> Point | None:
    """`point` or, if the functions are not finite there, the first of some random points where they are."""
    problem = evaluator.problem
    low, high = np.maximum(problem.lower, point.x - reach), np.minimum(problem.upper, point.x + reach)
    for _ in range(_DRAWS):
        if point.finite:
            return point
        point = evaluator.evaluate(rng.uniform(low, high))
    return None


class SaddleSearch(Run):
    """A run from the problem's first point, or from `start`."""

    def __init__(self, options: Lagrangian, reach: Floats, start: Floats | None = None) -> None:
        self._options = options
        self._reach = reach
        self._start = start
        self._limit = options.max_iterations or (100_000 if options.interval else 2000)
        self._rules = options.published_rules()
        self._window = self._rules.window if self._rules else max(options.window or WINDOW, SHORTEST_WINDOW)
        self._flow: Flow | None = None
        self._balance: Balance | None = None
        self._iterations = 0
        self._record: list[Floats] = []
        self._ending = "cut short"

    def trajectory(self) -> Trajectory | None:
        if not self._options.trajectory:
            return None
        fun, maxcv, weight = np.concatenate([np.empty((3, 0)), *self._record], axis=1)
        return Trajectory(fun=fun, maxcv=maxcv, weight=weight, ending=self._ending)

    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        ending = self._begin(evaluator, rng) if self._flow is None else self._iterate(evaluator, self._flow)
        if ending is None and self._iterations >= self._limit:
            ending = "max_iterations"
        self._ending = ending or self._ending
        return ending is None

    def _begin(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        problem, options = evaluator.problem, self._options
        given = problem.first if self._start is None else evaluator.evaluate(self._start)
        origin = finite_start(evaluator, given, self._reach, rng)
        if origin is None:
            return "stalled"
        self._origin = origin
        flow = self._restart(evaluator)
        rises = np.abs(flow.slopes * self._reach)
        self._controls = Controls(
            interval=options.interval or 0.0,
            accuracy=options.accuracy,
            rest=options.tolerance,
            floor=1e-6 * options.tolerance * float(rises[0].max()),
            divergence=_DIVERGENCE * (max(origin.maxcv, float(rises[1:].max(initial=0))) or 1.0),
        )
        if options.trial_time:
            flow = self._restart(evaluator, self._weight_for_unit_rate(evaluator, flow, options.trial_time))
        if options.adaptive and self._rules is None:
            interval = options.interval or 1.0
            self._balance = Balance(float(flow.scales[0]), _estimated_weight(flow), interval, evaluator.tolerance)
        return None

    def _weight_for_unit_rate(self, evaluator: Evaluator, flow: Flow, duration: float) -> float:
        """The second step of the rule in section 5.2 of Wah et al. (2000). If f does not fall, w stays as it is."""
        (sample,) = _integrate(evaluator, flow, self._controls._replace(interval=duration), 1, math.inf)
        elapsed = sample[flows.DURATION]
        rate = (self._origin.fun - sample[flows.FUN]) / elapsed if elapsed > 0 else 0.0
        return float(flow.scales[0] / (rate if 0 < rate < math.inf else 1))

    def _restart(self, evaluator: Evaluator, weight: float | None = None) -> Flow:
        slopes = np.vstack(evaluator.derivatives(self._origin))
        self._flow = new_flow(evaluator.problem, self._origin, slopes, self._reach, self._options)
        if weight is not None:
            self._flow.scales[0] = weight
        self._monitor, self._since_restart = new_monitor(), 0
        self._recent = np.empty((0, flows.POSITION + len(self._flow.y)))
        return self._flow

    def _iterate(self, evaluator: Evaluator, flow: Flow) -> str | None:
        options = self._options
        # Come back at the end of each window, where the weight may change, and in time to convert rows.
        count = min(self._limit - self._iterations, _WATCHED)
        if options.adaptive:
            count = min(count, self._window - self._since_restart % self._window)
        converted = flow.kinds == CONVERTED
        samples = _integrate(evaluator, flow, self._controls, count, quota(evaluator.problem))
        done = len(samples)
        self._iterations += done
        self._since_restart += done
        if options.trajectory:
            self._record.append(np.array([samples[:, flows.FUN], samples[:, flows.MAXCV], [flow.scales[0]] * done]))
        self._recent = np.concatenate([self._recent, samples])[-max(_WATCHED + 1, self._window) :]

        diverged = flow.clock[flows.ENDING] == flows.DIVERGED
        if not options.adaptive:
            return "diverged" if diverged else self._check_progress(evaluator.problem, flow)
        if not (diverged or self._adapt(flow, samples)):
            if (flow.kinds[converted] != CONVERTED).any():
                flow.scales[0] /= 10  # The row would have diverged as an equality.
            ending = self._check_progress(evaluator.problem, flow)
            held_outside = ending == "stalled" and flow.values[-1] > evaluator.tolerance
            if not (held_outside and self._balance and self._balance.suspect):
                return ending
        self._restart(evaluator, self._balance.restart(flow) if self._balance else flow.scales[0] / 10)
        return None

    def _adapt(self, flow: Flow, samples: Floats) -> bool:
        """Show the latest samples to the rule for the weight. Returns True if the search must restart."""
        if self._rules:
            for fun, maxcv in samples[:, [flows.FUN, flows.SCALED_MAXCV]].tolist():
                flow.scales[0] *= weight_factor(self._rules, self._monitor, fun, min(maxcv, DIVERGENCE))
        due = len(samples) and self._since_restart % self._window == 0 and not flow.clock[flows.ENDING]
        window = self._recent[-self._window :]
        return bool(self._balance and due and len(window) == self._window and self._balance.adapt(flow, window))

    def _check_progress(self, problem: Problem, flow: Flow) -> str | None:
        """Convert rows where that is due, and say whether the search has ended."""
        x = flow.y[: len(self._reach)]
        if problem.has_run_away(x):
            return "diverged"
        if self._options.inequalities == "maxq" and self._convert(flow):
            flow.clock[:] = flows.new_clock(min(flow.clock[flows.STEP], 1.0))  # The terrain has changed.
            self._recent = self._recent[-1:]
            return None
        if flow.clock[flows.ENDING]:
            return "converged" if flow.clock[flows.ENDING] == flows.CONVERGED else "stalled"
        if len(self._recent) > _WATCHED and not self._options.interval:
            path, durations = self._watched()
            moves, elapsed = np.abs(path - x) / self._reach, durations.sum()
            if moves.max() < _STILL and not 1e-3 < elapsed < flows.LONGEST_STEP:
                return "stalled"
            # It is sliding along a jump in some function. As one start of many, it is not worth the wait.
            if self._start is not None and elapsed < _CRAWL and moves.max() < self._options.accuracy:
                return "stalled"
        return None

    def _watched(self) -> tuple[Floats, Floats]:
        """x after each of the latest iterations, and their durations."""
        latest = self._recent[-_WATCHED - 1 :]
        return latest[:, flows.POSITION : flows.POSITION + len(self._reach)], latest[:, flows.DURATION]

    def _convert(self, flow: Flow) -> bool:
        """MaxQ's dynamic conversion of inequalities to equalities. Returns whether any row changed.

        The paper's is for good. Here a row that has to pull x towards its boundary turns back into an
        inequality, since the search would otherwise end at a point that is no minimum. So does one that strays
        from its boundary (in integrator.py): an equality's quadratic penalty may be too weak for a concave objective.
        """
        n = len(self._reach)
        rows, multipliers = flow.scales[1:] * flow.values[1:-1], flow.y[n:]
        slow = flow.clock[flows.ENDING] != flows.GOING
        if len(self._recent) > _WATCHED:
            path, durations = self._watched()
            path = path / (self._reach if self._options.scale else 1)
            moves = np.abs(np.diff(path, axis=0)).max(axis=1)
            size = max(float(np.abs(path[-1]).max()), 1.0)
            slow |= np.count_nonzero(moves < _SLOW * size * np.maximum(durations[1:], 1)) >= _WATCHED / 2
        if not slow:
            return False
        pulling = (flow.kinds == CONVERTED) & (multipliers + 2 * rows < -1e-9 * np.abs(multipliers).max(initial=0))
        # The integrator may leave a row on either side of its boundary, by as much as its own accuracy.
        inside, outside = -self._options.accuracy, _SCALED_NEAR if self._options.scale else _NEAR
        near = (flow.kinds == MAXQ) & (multipliers > 0) & (inside < rows) & (rows < outside)
        flow.unconverted[near] = multipliers[near]
        for row in np.flatnonzero(near):
            multipliers[row] = term(MAXQ, rows[row], multipliers[row])[1] - 2 * rows[row]  # Equation 24.
        flow.kinds[near], flow.kinds[pulling], multipliers[pulling] = CONVERTED, MAXQ, 0
        return bool(near.any() or pulling.any())
