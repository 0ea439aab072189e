"""Where the default's local searches start, and with what step sizes."""

import numpy as np

from optim._core.problem import Point, Problem
from optim._methods.local.descent import StepSizes
from optim._support.types import Floats


def usual_step_sizes(problem: Problem, x: Floats, first_step: float = 1.0) -> StepSizes:
    """Step sizes in units of the variables' ranges, with narrow differences."""
    return StepSizes(_scales(problem, x, relative=False), first_step, 0.0)


def random_step_sizes(problem: Problem, x: Floats, rng: np.random.Generator, *, smoothing: bool) -> StepSizes:
    """Random step sizes, since no one choice suits every problem. With `smoothing`, the differences are wide."""
    scales = _scales(problem, x, relative=rng.random() < 0.25)
    return StepSizes(scales, 10 ** rng.uniform(-1.5, 1), 10 ** rng.uniform(-3, -0.7) if smoothing else 0.0)


def _scales(problem: Problem, x: Floats, *, relative: bool) -> Floats:
    """Each variable's unit of length: its range or, if that is not finite or if `relative`, about its value."""
    widths = problem.window[1] - problem.window[0]
    own_size = np.maximum(np.maximum(np.abs(x), problem.spacing), np.minimum(widths / 10, 1))
    unboxed = (problem.window != [problem.lower, problem.upper]).any(axis=0)
    return np.where(unboxed, own_size, np.minimum(own_size, widths) if relative else widths)


def fresh_start(problem: Problem, rng: np.random.Generator) -> Floats:
    """A random point. A quarter are shrunk towards zero by random powers of ten, which suits vast ranges."""
    x = problem.sample(rng, 1)[0]
    if rng.random() < 0.25:
        origin, decades = problem.nearest(np.zeros(problem.size)), np.log10(1 + problem.window[1] - problem.window[0])
        x = origin + (x - origin) * 10 ** (-decades * rng.random(problem.size))
    return x


def hop(problem: Problem, centre: Point, other: Point, rng: np.random.Generator) -> Floats:
    """A start near `centre`: Gaussian noise, a crossover with `other`, or a few variables redrawn or put on a bound."""
    size, kind = problem.size, rng.integers(4)
    if kind == 0:
        scales = _scales(problem, centre.x, relative=rng.random() < 0.5)
        return centre.x + scales * 10 ** rng.uniform(-1.5, 0) * rng.standard_normal(size)
    if kind == 1 and other is not centre:
        return np.where(rng.random(size) < 0.5, centre.x, other.x)
    source = problem.window[rng.integers(2, size=size), np.arange(size)] if kind == 2 else fresh_start(problem, rng)
    x, changed = centre.x.copy(), rng.permutation(size)[: rng.geometric(min(0.5, 4 / size))]
    x[changed] = source[changed]
    return x


def discrete_hop(problem: Problem, centre: Point, rng: np.random.Generator) -> Floats:
    """`centre` with a few coarse variables each moved to a neighbouring value."""
    up, down = problem.nearest(centre.x, 1), problem.nearest(centre.x, -1)
    upward = (down == centre.x) | ((up != centre.x) & (rng.random(problem.size) < 0.5))
    x, changed = centre.x.copy(), rng.permutation(np.flatnonzero(problem.coarse))[: rng.geometric(0.5)]
    x[changed] = np.where(upward, up, down)[changed]
    return x
