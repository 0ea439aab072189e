"""`optim.scipy_method`: this package as a `method` of `scipy.optimize.minimize`."""

import inspect
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult, OptimizeWarning

from optim._api.minimize import minimize
from optim._core.driver import asks_to_stop
from optim._core.result import Result, Status
from optim._core.verdict import DEFAULT_TOLERANCE
from optim._support.checks import option_dict, positive_number, whole_number

_ALIASES = {"maxfev": "max_evaluations", "maxfun": "max_evaluations", "seed": "rng", "ftol": "tol"}
_PASSED_ON = ("method", "rng", "max_evaluations", "time_limit", "workers", "integrality")
# A fine `tol` tightens the feasibility tolerance too, as far as this. Rounding would fail many a constraint past it.
_FINEST_TOLERANCE = 1e-10


def scipy_method(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., object] | None = None,
    **options: Any,
) -> OptimizeResult:
    """Run `minimize` for ``scipy.optimize.minimize(..., method=optim.scipy_method)``, which supplies the arguments.

    Args:
        fun: The objective, ``fun(x, *args)``.
        x0: Where to start.
        args: Further arguments of `fun` and `jac`.
        jac: The gradient, as in SciPy.
        hess, hessp: Not used, and a warning says so.
        bounds, constraints: As in SciPy.
        callback: Called after each step with the best point so far, as ``callback(xk)``, ``callback(xk, state)`` or
            ``callback(intermediate_result)``. To end the search, it returns True or raises StopIteration.
        **options: "maxiter" limits the steps of all runs together, and "maxfev" the evaluations. "tol" is the relative
            change in the objective below which the search has converged; it never loosens the constraints.
            "disp" prints the outcome. "method", "rng"
            (0 by default), "time_limit", "workers", "integrality" and "options" are those of `minimize`.

    Returns:
        SciPy's result, with the fields of `Result`, and with `v`: the multipliers as "trust-constr" lists them. As in
        SciPy, `success` is false if the callback ended the search, or if a limit did so before it had converged. `jac`
        is NaN if the gradient was not measured at `x`.

    Examples:
        >>> import optim, scipy.optimize
        >>> found = scipy.optimize.minimize(
        ...     lambda x, a: (x[0] - a) ** 2, [0.0], args=(3,), method=optim.scipy_method, bounds=[(0, 2)]
        ... )
        >>> found.x, found.success, found.v[-1].round(3)
        (array([2.]), True, array([2.]))
    """
    given = {_ALIASES.get(name, name): value for name, value in options.items() if value is not None}
    settings: dict[str, Any] = {"rng": 0} | {name: given.pop(name) for name in _PASSED_ON if name in given}
    own = option_dict(given.pop("options", None))
    if "tol" in given:
        tolerance = max(positive_number("tol", given.pop("tol"), or_zero=True), _FINEST_TOLERANCE)
        own = {"least_gain": tolerance, "feasibility_tolerance": min(tolerance, DEFAULT_TOLERANCE)} | own
    most_steps = whole_number("maxiter", given.pop("maxiter"), 0) if "maxiter" in given else math.inf
    shows = given.pop("disp", False)
    if given:
        warnings.warn(f"Unknown solver options: {', '.join(given)}", OptimizeWarning, stacklevel=3)
    if hess is not None or hessp is not None:
        warnings.warn("optim does not use Hessian information (hess, hessp).", RuntimeWarning, stacklevel=3)
    if type(fun).__name__ == "MemoizeJac":  # SciPy's form of jac=True, which remembers only one point.
        fun, jac = vars(fun)["fun"], True
    users_callback, out_of_steps = callback and _adapted(callback), False

    def watch(result: Result) -> bool:
        nonlocal out_of_steps
        if users_callback and asks_to_stop(users_callback, result):
            return True
        out_of_steps = result.nit >= most_steps
        return out_of_steps

    result = minimize(fun, bounds, constraints, x0, jac, callback=watch, options=own, args=args, **settings)
    outcome = _judged(result, out_of_steps, has_bounds=bounds is not None)
    if shows:
        print(f"{outcome.message}\nObjective {outcome.fun:.10g}, after {outcome.nit} steps, {outcome.nfev} evaluations")
    return outcome


def _as_scipy(result: Result) -> OptimizeResult:
    fields = {name: value for name, value in dict(result).items() if name not in ("history", "trajectory")}
    jac = np.full(len(result.x), np.nan) if result.jac is None else result.jac
    return OptimizeResult(fields, status=int(result.status), jac=jac)


def _adapted(callback: Callable[..., object]) -> Callable[[Result], object]:
    """A callback in any of SciPy's three forms, as one of ours."""
    try:
        parameters = inspect.signature(callback).parameters
    except ValueError:  # Some built-in functions have no signature.
        return lambda result: callback(result.x)
    if set(parameters) == {"intermediate_result"}:
        return lambda result: callback(intermediate_result=_as_scipy(result))
    needed = [one for one in parameters.values() if one.default is one.empty and one.kind < one.VAR_POSITIONAL]
    if len(needed) == 2:
        return lambda result: callback(result.x, _as_scipy(result))
    return lambda result: callback(result.x)


def _judged(result: Result, out_of_steps: bool, has_bounds: bool) -> OptimizeResult:
    """The final result, with success in SciPy's sense."""
    outcome = _as_scipy(result)
    if out_of_steps:
        outcome.status = int(Status.MAX_EVALUATIONS)
        outcome.message = result.message.replace("The callback stopped the search", "The search reached maxiter")
    if outcome.status in (Status.MAX_EVALUATIONS, Status.TIME_LIMIT) and result.success:
        if result.converged:
            outcome.status = int(Status.FINISHED)
        else:
            outcome.message += " It had not converged, so raise that limit."
    outcome.success = result.success and outcome.status == Status.FINISHED
    by_bound = [result.bound_multipliers] if has_bounds else []
    outcome.v = None if result.multipliers is None else [*result.multipliers, *by_bound]
    return outcome
