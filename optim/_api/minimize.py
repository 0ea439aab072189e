"""`optim.minimize`: check the arguments, choose the method and hand over to the driver."""

import functools
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from numbers import Real
from typing import Any, ParamSpec

import numpy as np
from numpy.typing import ArrayLike

from optim._core.launch import checked_settings, choose_method, drive, split_tolerance
from optim._core.method import Method
from optim._core.oracle import entry_points
from optim._core.problem import Problem
from optim._core.result import Result
from optim._core.scipy_forms import with_arguments
from optim._methods.registry import METHODS
from optim._support.checks import flag, positive_number

_Arguments = ParamSpec("_Arguments")


def _refusing_x0_in_second_place(function: Callable[_Arguments, Result]) -> Callable[_Arguments, Result]:
    """Outside the function, since with ``bounds=`` as well Python would refuse the call with a riddle of its own."""

    @functools.wraps(function)
    def checked(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> Result:
        if len(arguments) > 1 and _is_point(arguments[1]):
            raise (TypeError if "bounds" in keywords else ValueError)(
                "the second argument is bounds, a (lower, upper) pair for each variable, but this looks like a "
                "starting point. Write optim.minimize(fun, x0=...), or keep SciPy's order with "
                "scipy.optimize.minimize(fun, x0, method=optim.scipy_method)"
            )
        return function(*arguments, **keywords)

    return checked


def _is_point(value: Any) -> bool:
    value = value.tolist() if hasattr(value, "tolist") else value
    entries = value if isinstance(value, list | tuple | range) else [value]
    return len(entries) > 0 and all(isinstance(entry, Real) for entry in entries)


@_refusing_x0_in_second_place
def minimize(
    fun: Callable[..., Any],
    bounds: Any = None,
    constraints: Any = (),
    x0: ArrayLike | None = None,
    jac: Callable[..., Any] | bool | str | None = None,
    integrality: ArrayLike | None = None,
    method: str | Method = "auto",
    rng: int | np.random.Generator | None = None,
    max_evaluations: int | None = None,
    time_limit: float | None = None,
    callback: Callable[[Result], object] | None = None,
    workers: int | Executor = 1,
    options: Mapping[str, Any] | None = None,
    *,
    args: Any = (),
) -> Result:
    """Search for the global minimum of `fun` within `bounds`, subject to `constraints`.

    Args:
        fun: The objective, ``fun(x, *args) -> float``. It is never called outside the bounds, nor between a discrete
            variable's values. It may return NaN where it is undefined; an exception in it reaches the caller,
            with the `Result` so far as its attribute ``optim_result``.
        bounds: One ``(lower, upper)`` pair for each variable, or a SciPy ``Bounds``. A side may be None
            or infinite when there is an `x0`. A `Grid` or a `OneOf` in place of a pair makes its variable discrete.
            A `Permutation` stands for several variables.
        constraints: SciPy's ``LinearConstraint``, ``NonlinearConstraint`` or constraint dict (where
            "ineq" means ``fun(x) >= 0``), or a list of them. `fun` is never called outside an inequality that has
            ``keep_feasible=True``.
        x0: Where to start, moved to the nearest allowed point. The default is the centre of the box.
        jac: The gradient of `fun`, or True if `fun` returns ``(value, gradient)``. Otherwise "2-point" (the
            default) for one-sided differences, "3-point" for central ones, or "cs" for complex steps.
        integrality: Which variables are whole numbers.
        method: "auto" combines several, for any kind of problem, and `Result.method` names the one that found the
            point. "dlm", "csa" and "de" also take discrete variables, and use no derivatives; "exchange" is for
            combinatorial problems, and only it and "de" take a `Permutation`. "sqp", "ipopt" (large and sparse),
            "lagrangian" (a local search), "novel" and "em" (no derivatives) are for continuous variables. An
            instance of `optim.extension.Method` runs a method of your own.
        rng: A seed or a Generator. A seed gives the same point for any `workers`, unless a time limit,
            a callback or Ctrl-C cuts the search short.
        max_evaluations: The most points to evaluate, finite differences and the final check included. A
            point that was evaluated before is taken from memory, and is seldom counted.
        time_limit: The most seconds to search. With neither limit, the search stops by itself.
        callback: Called with the `Result` so far, whose point is not yet checked: after each step, or with
            several workers about every 50 ms. Return True from it, or raise StopIteration, to end the search.
        workers: A number of processes, -1 for one on each core, or any `concurrent.futures.Executor`.
        options: The method's settings (docs/guide/optim/), and "feasibility_tolerance": the largest violation
            that counts as feasible, 1e-8 by default. With "cache" False, the functions are called even at a point
            that they have seen. With "multipliers" False, nothing is spent on those or on checking a `jac`.
            A relative improvement below "least_gain" does not prolong the search.
            "auto" has no others, and with those of "sqp" it is that method.
        args: Further arguments of `fun` and `jac`. As in SciPy, the constraints do not get them.

    Returns:
        The best point found. Ctrl-C ends the search and returns it too, with `Status.INTERRUPTED`.

    Raises:
        ValueError: For a malformed problem or setting, before the search starts.
        TypeError: Likewise, for an argument of the wrong type.

    Examples:
        >>> result = minimize(
        ...     lambda x: x[0] + x[1],
        ...     bounds=[(-2, 2), (-2, 2)],
        ...     constraints={"type": "ineq", "fun": lambda x: 2 - x @ x},
        ...     rng=0,
        ... )
        >>> result.success, round(result.fun, 6)
        (True, -2.0)
    """
    own, tolerance = split_tolerance(options)
    cache, assess = (flag(name, own.pop(name, True)) for name in ("cache", "multipliers"))
    least_gain = positive_number("least_gain", own.pop("least_gain")) if "least_gain" in own else None
    solver = build_method(method, own)
    settings = checked_settings(tolerance, rng, max_evaluations, time_limit, callback)
    extra = args if isinstance(args, tuple) else (args,)
    fun, jac = with_arguments(fun, extra), with_arguments(jac, extra)
    problem = Problem(fun, bounds, constraints, x0, jac, integrality, keep_feasible=solver.can_keep_feasible)
    if objection := _objection(problem, solver):
        others = ", ".join(name for name, other in METHODS.items() if not _objection(problem, other))
        remedy = (
            "leave out the options, which are its own" if str(method).lower() == "auto" else f"choose from {others}"
        )
        raise ValueError(f"method {solver.name!r} {objection}; {remedy}")
    _warn_of_unused(problem, solver)
    # A compiled function never leaves machine code, and is quicker to call than to look up.
    settings = replace(settings, cache=cache and entry_points(problem) is None, assess=assess, least_gain=least_gain)
    return drive(problem, solver, settings, workers)


def _objection(problem: Problem, method: Method | type[Method]) -> str | None:
    """Why the method cannot take the problem's variables, if it cannot."""
    if problem.permutations and not method.takes_permutations:
        return "cannot take a Permutation"
    if problem.is_discrete and method.continuous_only:
        return "is for continuous variables, and cannot take integrality, a Grid or a OneOf"
    return None


def _warn_of_unused(problem: Problem, solver: Method) -> None:
    if problem.asks_to_keep_feasible and not solver.can_keep_feasible:
        text = f"method {solver.name!r} must step outside the constraints, and so ignores keep_feasible; use 'auto'"
        warnings.warn(text, RuntimeWarning, stacklevel=4)
    for scheme in ("3-point", "cs"):
        if scheme in problem.schemes and not solver.uses_derivatives:
            text = f"method {solver.name!r} uses no derivatives, and so its search ignores jac={scheme!r}"
            warnings.warn(text, RuntimeWarning, stacklevel=4)


def build_method(requested: str | Method, own: Mapping[str, Any]) -> Method:
    """The method with its `own` options. "auto" has none, and with those of "sqp" it is that method."""
    if isinstance(requested, Method):
        if own:
            raise ValueError(f"a Method holds its own settings, so give only feasibility_tolerance; got {own}")
        return requested
    try:
        return choose_method(METHODS, "sqp" if own else "auto", requested, own)
    except ValueError as error:
        if str(requested).lower() != "auto":
            raise
        raise ValueError(f"'auto' has no options, and any that are given choose 'sqp': {error}") from None
