"""What IPOPT must be told before any solve: the derivatives' patterns, and how to scale."""

from typing import NamedTuple

import numpy as np

from optim._core.evaluator import Evaluator
from optim._core.method import Run
from optim._core.verdict import DEFAULT_TOLERANCE
from optim._methods.ipopt.program import Curvature, SparseProgram
from optim._support.types import Floats, Ints

# Patterns are read this far from the start, as a share of the variables' sizes: at a start of zeros, many entries are.
# Where the functions are undefined, it tries nearer, and then farther.
_NEARBY = (0.1, 1e-3, 1e-5, *[1.0] * 20)
# A row whose slope is below the first number is scaled up to a slope of 1, by at most the second.
_FLAT, _MOST_SCALING = 0.1, 1e3


class SparseStructure(NamedTuple):
    """The patterns of the Jacobian and the Hessian, as in `SparseProgram`, and a factor for the objective."""

    places: Ints
    curvature: Curvature | None
    weight: float


class DetectStructure(Run):
    """Reads the patterns from the derivatives at the first point, and at a random one near it.

    Attributes:
        structure: None if the functions are undefined at all the points that it tried.
    """

    name = "sampling"
    structure: SparseStructure | None = None

    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        problem, x = evaluator.problem, evaluator.problem.first.x
        # A Jacobian with no entry would never be asked for, and so never be seen to gain one.
        program = SparseProgram(evaluator, np.arange(min(len(problem.first.rows), 1)), None)
        with np.errstate(all="ignore"):
            if problem.first.finite:
                program.include(x)
                if evaluator.tolerance <= DEFAULT_TOLERANCE:  # A wider one was chosen to suit the units.
                    self.row_factors = _row_factors(abs(program.slopes(x)[1]) @ problem.sizes(x))
            for share in _NEARBY:
                reach = share * problem.sizes(x)
                nearby = rng.uniform(np.maximum(x - reach, problem.lower), np.minimum(x + reach, problem.upper))
                if program.at(nearby).finite:
                    program.include(nearby)
                    program.find_hessian(nearby, rng)
                    # IPOPT scales a steep objective down, but would take a flat one to have converged.
                    steepest = float(np.abs(program.gradient(nearby)).max())
                    weight = 1 / steepest if 0 < steepest < 1 else 1
                    self.structure = SparseStructure(program.places, program.curvature, weight)
                    break
        return False


def _row_factors(slopes: Floats) -> Floats:
    """Factors that steepen flat rows. Unscaled, the tolerance would let a chain of short links stretch by 0.1%."""
    return np.where((slopes > 0) & (slopes < _FLAT), np.minimum(1 / slopes, _MOST_SCALING), 1.0)
