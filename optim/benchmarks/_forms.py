"""Harder forms of a continuous benchmark. Each is scored against the original's optimum."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numba
import numpy as np
from numba.extending import is_jitted

from optim._core.variables import Grid
from optim._support.jit import shared
from optim._support.types import Floats
from optim.benchmarks._benchmark import Benchmark
from optim.benchmarks._thesis import EQUALITY_TOLERANCE

# The s of eq 4.8 in Wu (2000).
_LEVELS = 1e7
# Relative to max(1, |optimum|). The noise is as large as it can be without hiding the optimum from the score.
_RIPPLE, _NOISE = 1e-2, 1e-4
_RIPPLES_IN_RANGE = 4


def _on_grids(problem: Benchmark, every: int) -> Benchmark:
    """Eq 4.8, for each `every`-th variable. An equality gets the thesis's tolerance, as a grid cannot meet it."""
    from scipy.optimize import NonlinearConstraint

    bounds = [
        Grid(low, high, min(high - low, 1) / _LEVELS) if number % every == 0 else (low, high)
        for number, (low, high) in enumerate(problem.bounds, start=1)
    ]
    constraints = [
        NonlinearConstraint(given.fun, -EQUALITY_TOLERANCE, EQUALITY_TOLERANCE) if given.lb == given.ub else given
        for given in problem.constraints
    ]
    return replace(problem, bounds=tuple(bounds), constraints=tuple(constraints), x=None)


def _nonsmooth(problem: Benchmark) -> Benchmark:
    """The objective gains ripples with a kink at the optimum, and the inequalities become one, their largest."""
    from scipy.optimize import NonlinearConstraint

    constraints = [
        NonlinearConstraint(_composed(_largest, given.fun), -np.inf, 0.0) if given.lb == -np.inf else given
        for given in problem.constraints
    ]
    return replace(_disturbed(problem, _ripple, _RIPPLE), constraints=tuple(constraints))


def _disturbed(problem: Benchmark, disturbance: Callable[..., float], size: float) -> Benchmark:
    lower, upper = np.array(problem.bounds).T
    centre = lower if problem.x is None else np.array(problem.x)
    height = size * max(1, abs(problem.optimum or 0))
    return replace(problem, fun=_composed(disturbance, problem.fun, centre.copy(), upper - lower, height))


def _composed(outer: Callable[..., Any], inner: Callable[[Floats], Any], *constants: Any) -> Callable[[Floats], Any]:
    """``outer(inner(x), x, *constants)``, which is compiled if `inner` is."""
    if is_jitted(inner):
        return numba.njit(nogil=True)(lambda x: outer(inner(x), x, *constants))
    return partial(_call, outer, inner, constants)


def _call(outer: Callable[..., Any], inner: Callable[[Floats], Any], constants: tuple[Any, ...], x: Floats) -> Any:
    return outer(inner(x), x, *constants)


@shared
def _largest(rows: Any, _x: Floats) -> float:
    return max(rows)


@shared
def _ripple(value: float, x: Floats, centre: Floats, widths: Floats, height: float) -> float:
    for i in range(len(x)):
        value += height / len(x) * abs(np.sin(_RIPPLES_IN_RANGE * np.pi * (x[i] - centre[i]) / widths[i]))
    return value


@shared
def _noise(value: float, x: Floats, centre: Floats, widths: Floats, height: float) -> float:
    """Adds from 0 to `height`, uniformly. It is fixed by digits of x far below any that a search can steer."""
    phase = 1.0
    for i in range(len(x)):
        phase += np.sqrt(i + 2.0) * (x[i] - centre[i]) / widths[i]
    return value + height * (1e6 * np.sin(1e13 * phase) % 1)


FORMS: dict[str, Callable[[Benchmark], Benchmark]] = {
    "discrete": partial(_on_grids, every=1),
    "mixed": partial(_on_grids, every=2),
    "nonsmooth": _nonsmooth,
    "noisy": partial(_disturbed, disturbance=_noise, size=_NOISE),
}
