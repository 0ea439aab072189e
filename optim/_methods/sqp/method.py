"""SQP with restarts: its options, and where each descent starts."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from optim._core.method import Method, Run, SearchState
from optim._core.problem import Problem, check_dense
from optim._methods.shared.options import CheckedOptions, Count, CountOrZero, Positive
from optim._methods.sqp.descent import Descent, compile_kernels
from optim._support.types import Floats

_ROUND = 16  # Descents in a round: enough to keep several workers busy.


@dataclass(frozen=True)
class Sqp(CheckedOptions, Method):
    """One descent from the first point, then rounds of descents from new ones.

    Attributes:
        restarts: How many descents follow the first. By default they go on until the budget is spent or,
            with no budget, until many in a row have gained nothing.
        sampler: ``sampler(rng, best_x)`` gives a restart's starting point. By default it is uniform in the
            box, and Gaussian around the best point along variables with an infinite bound.
        whitener: ``whitener(x)`` gives a square W for which ``W @ W.T`` approximates the inverse Hessian of
            the Lagrangian near x. It starts the quasi-Newton model, and renews it when a descent stalls.
        tolerance: A descent has converged when it expects to gain less than this, relative to the objective.
        max_iterations: The most steps in one descent.
        trial_restarts: If so many restarts do not improve on a feasible first descent, the rest are not made.
    """

    name = "sqp"
    continuous_only = True

    restarts: CountOrZero | None = None
    sampler: Callable[[np.random.Generator, Floats], Floats] | None = None
    whitener: Callable[[Floats], Floats] | None = None
    tolerance: Positive = 1e-10
    max_iterations: Count = 500
    trial_restarts: Count | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("sampler", "whitener"):
            if not (getattr(self, name) is None or callable(getattr(self, name))):
                raise TypeError(f"option {name} must be a function; got {getattr(self, name)!r}")

    def prepare(self, problem: Problem) -> None:
        check_dense(problem.size, "method 'sqp'")
        compile_kernels()

    def plan(self, state: SearchState) -> list[Run]:
        problem = state.problem
        descent = partial(Descent, whitener=self.whitener, tolerance=self.tolerance, limit=self.max_iterations)
        if not state.runs:
            return [descent(problem.first)]
        if self.trial_restarts and state.feasible and state.runs_since_gain >= max(self.trial_restarts, state.runs - 1):
            return []
        patience = min(32 + 8 * problem.size, 160)
        count = state.round_size(_ROUND, self.restarts, settled=state.runs_since_gain >= patience)
        sampler = self.sampler or partial(_sample_box, problem.lower, problem.upper)
        return [descent(partial(_start, sampler, state.best.x)) for _ in range(count)]


def _start(sampler: Callable[[np.random.Generator, Floats], Floats], best: Floats, rng: np.random.Generator) -> Floats:
    x = np.asarray(sampler(rng, best.copy()), dtype=np.float64)
    if x.shape != best.shape:
        raise ValueError(f"sampler must return shape {best.shape}; it returned {x.shape}")
    return x


def _sample_box(lower: Floats, upper: Floats, rng: np.random.Generator, best: Floats) -> Floats:
    x = best + rng.standard_normal(len(best)) * np.maximum(np.abs(best), 1) * 10 ** rng.uniform(-1, 1)
    boxed = np.isfinite(lower) & np.isfinite(upper)
    share = rng.random(np.count_nonzero(boxed))
    x[boxed] = (1 - share) * lower[boxed] + share * upper[boxed]
    return x
