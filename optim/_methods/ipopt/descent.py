"""IPOPT's runs: one that finds the derivatives' patterns and the scales, and one for each local solve."""

from typing import Any, NamedTuple

import numpy as np

from optim._core.evaluator import Evaluator
from optim._core.method import Run
from optim._core.point import Point, Slopes
from optim._core.verdict import DEFAULT_TOLERANCE
from optim._methods.ipopt import binding
from optim._methods.ipopt.program import Curvature, PatternGrew, SparseProgram
from optim._support.types import Floats, Ints

# Patterns are read this far from the start, as a share of the variables' sizes: at a start of zeros, many entries are.
# Where the functions are undefined, it tries nearer, and then farther.
_NEARBY = (0.1, 1e-3, 1e-5, *[1.0] * 20)
# A row whose slope is below the first number is scaled up to a slope of 1, by at most the second.
_FLAT, _MOST_SCALING = 0.1, 1e3
_ATTEMPTS = 20  # At a solve, while the Jacobian goes on gaining entries.
_FINEST_TOLERANCE = 1e-12
_GAP = 1e-8  # What each inequality may cost the objective by being kept strictly.
# IPOPT's usual accuracy, and the iterations that it may spend near it. Differences cannot reach that.
_EXACT, _WITH_DIFFERENCES = (1e-8, 15), (1e-7, 3)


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


class SparseDescent(Run):
    """One local solve by IPOPT. A step is a whole solve, which is repeated if the Jacobian's pattern grows.

    With a `side` of 1 or -1, a first solve lets the nonlinear equalities lie anywhere on that side of zero. A chain of
    rigid links that starts slack is then a convex problem, with the same minimum.

    Attributes:
        x: Where it has got to.
        structure: With any entries that the Jacobian has gained.
        end: Where it converged, or None if it did not.
        iterations: How many IPOPT took.
    """

    name = "ipopt"

    def __init__(self, start: Floats, most_iterations: int, structure: SparseStructure, side: int = 0) -> None:
        self.x, self.structure = start, structure
        self.end: Point | None = None
        self.iterations = 0
        self._most_iterations, self._side = most_iterations, side
        self._attempts = 0

    @np.errstate(all="ignore")
    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        problem = evaluator.problem
        program = SparseProgram(evaluator, self.structure.places, self.structure.curvature)
        if self._side:
            loose = np.flatnonzero(~problem.linear_rows[: problem.equalities])
            program.limits[int(self._side > 0), loose] = self._side * np.inf
        options = self._options(evaluator.tolerance, program.is_exact)
        try:
            solution = binding.solve(program, problem.nearest(self.x), options)
        except PatternGrew:
            self.x, self.structure = program.point.x, self.structure._replace(places=program.places)
            self._attempts += 1
            return self._attempts < _ATTEMPTS
        self.x, self.iterations = solution.x, self.iterations + solution.iterations
        if self._side:
            self._side = 0
            return solution.converged
        if solution.converged:
            self.end = program.at(solution.x)
            self.minimum = self.end.fun
            gradient, jacobian = program.slopes(solution.x)
            evaluator.measured = (Slopes(self.end, gradient, jacobian, problem.row_factors, solution.duals),)
        return False

    def _options(self, tolerance: float, is_exact: bool) -> dict[str, Any]:
        tolerance = max(tolerance, _FINEST_TOLERANCE)
        accuracy, patience = _EXACT if is_exact else _WITH_DIFFERENCES
        # An integral over n variables has slopes of 1/n. Scaled up, it would draw the steps far outside the
        # constraints, so that much flatness is met by a finer accuracy instead.
        finer = min(self.structure.weight, len(self.x))
        return {
            "max_iter": self._most_iterations,
            "obj_scaling_factor": self.structure.weight / finer,
            "tol": accuracy / finer,
            "acceptable_tol": 100 * accuracy / finer,
            "acceptable_iter": patience,
            # In the caller's units. IPOPT's own test is relative to the slope at the start, however steep that is.
            "compl_inf_tol": _GAP / self.structure.weight,
            "constr_viol_tol": tolerance / 10,
            "acceptable_constr_viol_tol": tolerance,
        }
