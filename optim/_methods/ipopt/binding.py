"""IPOPT (Wächter and Biegler, 2006) on functions in Python. CasADi serves only as its wheel and its binding."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import casadi
import numpy as np

from optim._methods.ipopt.program import SparseProgram
from optim._support.types import Floats, Ints

_QUIET = {"print_time": False, "show_eval_warnings": False, "inputs_check": False, "ipopt.print_level": 0}
_FIXED = {
    "no_nlp_grad": True,
    "calc_lam_p": False,
    "ipopt.sb": "yes",  # No banner.
    "ipopt.option_file_name": "",  # Or it would obey an ipopt.opt in the working folder.
    # A singular matrix delays MUMPS's pivots, on a chain until it is dense. Nested dissection and a fresh scaling at
    # each iteration keep that short.
    "ipopt.mumps_pivot_order": 5,
    "ipopt.mumps_permuting_scaling": 0,
    "ipopt.mumps_scaling": 8,
    "ipopt.bound_relax_factor": 0.0,  # Or it would step outside the bounds.
}


class Solution(NamedTuple):
    """Where IPOPT ended. `duals` are the multipliers of the rows and of the bounds, positive at an upper limit."""

    x: Floats
    duals: tuple[Floats, Floats]
    converged: bool
    iterations: int


class _Function(casadi.Callback):  # type: ignore[misc]
    """A function of arrays as one of CasADi's. An exception cannot pass through IPOPT, so it goes into `errors`.

    From then on every value is NaN, at which IPOPT soon gives up.
    """

    def __init__(self, call: Callable[..., Any], sizes: Sequence[int], shape: Any, errors: list[BaseException]) -> None:
        super().__init__()
        self._call, self._sizes, self._shape, self._errors = call, sizes, shape, errors
        self.construct("callback", {})

    def get_n_in(self) -> int:
        return len(self._sizes)

    def get_sparsity_in(self, i: int) -> Any:
        return casadi.Sparsity.dense(self._sizes[i])

    def get_sparsity_out(self, i: int) -> Any:
        return self._shape

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Sequence[memoryview], results: Sequence[memoryview]) -> int:
        values = np.nan
        try:
            if not self._errors and self._shape.nnz():
                values = self._call(*(np.frombuffer(argument).copy() for argument in arguments))
        except BaseException as error:
            self._errors.append(error)
        if self._shape.nnz():
            np.frombuffer(results[0])[:] = values
        return 0


def solve(program: SparseProgram, start: Floats, options: dict[str, Any]) -> Solution:
    """One local solve, with these of IPOPT's `options`. An exception in the program's functions is raised again."""
    n, m = len(start), program.limits.shape[1]
    errors: list[BaseException] = []
    alive: list[_Function] = []  # CasADi keeps no reference to a callback.

    def call(function: Callable[..., Any], shape: Any, *arguments: Any) -> Any:
        alive.append(_Function(function, [argument.numel() for argument in arguments], shape, errors))
        return alive[-1](*arguments)

    def sparsity(height: int, entries: tuple[Ints, Ints]) -> Any:
        return casadi.Sparsity.triplet(height, n, entries[0].tolist(), entries[1].tolist())

    x, p, weight, multipliers = (casadi.MX.sym(*one) for one in [("x", n), ("p", 0), ("w", 1), ("v", m)])
    column = casadi.Sparsity.dense
    objective = call(lambda x: program.at(x).fun, column(1), x)
    rows = call(lambda x: program.at(x).rows, column(m), x)
    gradient = call(program.gradient, column(n), x)
    jacobian = call(program.jacobian, sparsity(m, (program.places % m, program.places // m)), x)
    settings = _QUIET | _FIXED | {f"ipopt.{name}": value for name, value in options.items()}
    settings["grad_f"] = casadi.Function("grad_f", [x, p], [objective, gradient])
    settings["jac_g"] = casadi.Function("jac_g", [x, p], [rows, jacobian])
    if (entries := program.hessian_entries) is None:
        settings["ipopt.hessian_approximation"] = "limited-memory"
    else:
        hessian = call(program.hessian, sparsity(n, entries), x, weight, multipliers)
        settings["hess_lag"] = casadi.Function("hess_lag", [x, p, weight, multipliers], [hessian])
    solver = casadi.nlpsol("solver", "ipopt", {"x": x, "f": objective, "g": rows}, settings)
    found = solver(x0=start, lbx=program.box[0], ubx=program.box[1], lbg=program.limits[0], ubg=program.limits[1])
    if errors:
        raise errors[0]
    end, by_row, by_bound = (found[name].full().ravel() for name in ("x", "lam_g", "lam_x"))
    outcome = solver.stats()
    # On a fine mesh, rounding error can stop the steps just short of the accuracy that was asked for.
    converged = outcome["success"] or outcome["return_status"] == "Search_Direction_Becomes_Too_Small"
    return Solution(end, (by_row, by_bound), converged, outcome["iter_count"])
