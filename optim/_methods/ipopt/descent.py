"""One local solve by IPOPT, as a run."""

from typing import Any

import numpy as np

from optim._core.evaluator import Evaluator
from optim._core.method import Run
from optim._core.point import Point, Slopes
from optim._methods.ipopt import binding
from optim._methods.ipopt.program import PatternGrew, SparseProgram
from optim._methods.ipopt.structure import SparseStructure
from optim._support.types import Floats

_ATTEMPTS = 20  # At a solve, while the Jacobian goes on gaining entries.
_FINEST_TOLERANCE = 1e-12
_GAP = 1e-8  # What each inequality may cost the objective by being kept strictly.
# IPOPT's usual accuracy, and the iterations that it may spend near it. Differences cannot reach that.
_EXACT, _WITH_DIFFERENCES = (1e-8, 15), (1e-7, 3)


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

    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        with np.errstate(all="ignore"):
            return self._solve(evaluator)

    def _solve(self, evaluator: Evaluator) -> bool:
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
            self.end, duals = program.at(solution.x), (solution.multipliers, solution.bound_multipliers)
            self.minimum = self.end.fun
            gradient, jacobian = program.slopes(solution.x)
            evaluator.measured = (Slopes(self.end, gradient, jacobian, problem.row_factors, duals),)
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
