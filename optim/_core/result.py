"""What every method returns."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple

from optim._support.display import html_card, html_table
from optim._support.types import Floats

_SHOWN_ENTRIES = 12


class Status(IntEnum):
    """Why a search ended. Whether its point can be used is `Result.success`.

    Examples:
        >>> import optim
        >>> optim.minimize(sum, [(0, 1)], max_evaluations=3).status.name
        'MAX_EVALUATIONS'
    """

    RUNNING = -1
    FINISHED = 0
    MAX_EVALUATIONS = 1
    TIME_LIMIT = 2
    CALLBACK = 3
    INTERRUPTED = 4
    INFEASIBLE = 5
    NOT_FINITE = 6
    UNBOUNDED = 7
    ERROR = 8


class Improvement(NamedTuple):
    """A moment at which the best point changed: an entry of `Result.history`.

    Attributes:
        nfev: Points evaluated by then.
        seconds: Time since the search began.
        fun: The new best point's objective.
        maxcv: Its largest constraint violation.

    Examples:
        >>> import optim
        >>> optim.minimize(sum, [(0, 1)], x0=[0.75], max_evaluations=9).history[0]
        Improvement(nfev=1, seconds=0.0, fun=0.75, maxcv=0.0)
    """

    nfev: int
    seconds: float
    fun: float
    maxcv: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Trajectory:
    """One Lagrangian descent, with an entry in each array for each iteration.

    Attributes:
        fun: The objective.
        maxcv: The largest constraint violation.
        weight: The objective's weight in the Lagrangian.
        ending: "converged", "diverged", "stalled" (it can move no further), "max_iterations" or "cut short".
        violations: From DLM-QMF only, whose iteration is a round robin: a column for each constraint.
        multipliers: Likewise.

    Examples:
        >>> import optim
        >>> optim.minimize(sum, [(0, 1)], method="lagrangian", options={"trajectory": True}).trajectory.ending
        'converged'
    """

    fun: Floats
    maxcv: Floats
    weight: Floats
    ending: str
    violations: Floats | None = None
    multipliers: Floats | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """The best point of a search: the lowest feasible one or, failing that, the least infeasible.

    As in SciPy, ``result["x"]`` is ``result.x``.

    Attributes:
        x: The point.
        fun: The objective at `x`.
        success: Whether `x`, evaluated once more after the search, has a finite objective and meets
            every constraint. It is no proof of a global optimum.
        status: Why the search ended.
        message: The outcome in words, with what to try next after a failure.
        maxcv: The largest constraint violation at `x`.
        nfev: Points at which the functions were called, finite differences and the final check included.
        njev: Points at which the objective's gradient was found, by `jac` or by differences. A compiled problem's
            Lagrangian descents leave theirs out.
        nit: Steps that the method took, over all its runs.
        nruns: Runs that have ended; for SQP, descents. Novel counts each stretch of its trace too.
        method: The method that found `x`. For "auto" that is "sqp", "de", "de+sqp" (SQP from a point that
            evolution found), "exchange", "exchange+sqp", "ipopt", "enumeration" or "sampling".
        seconds: Wall-clock time of the search.
        history: How the best point improved, oldest first.
        converged: Whether `x` is feasible, and a local search, a population or an annealing ended by its own test at
            about as low a value. Only "auto", "sqp", "ipopt", "de" and "exchange" tell.
        trajectory: With the option "trajectory" of "lagrangian" or "novel", the descent that found `x`.
        jac: The objective's gradient at `x`, or None if it was not measured there.
        multipliers: The Lagrange multipliers v: an array for each constraint c, with an entry for each of its values.
            At a minimum, ``grad(fun) + sum(v @ jacobian(c)) + bound_multipliers`` is zero. So, as in SciPy's
            "trust-constr", v is positive at an upper limit, and negative at a lower one such as an "ineq" has.
        bound_multipliers: The same for each variable's bounds.
        optimality: The largest magnitude in that sum. It is near zero at a local minimum of a smooth problem.
            These three are None without success, with a discrete variable, or if the search has no derivatives at `x`
            and its limits leave no room to measure them.

    Examples:
        >>> import optim
        >>> result = optim.minimize(lambda x: (x[0] - 2.2) ** 2, [(0, 9)], integrality=1)
        >>> result.x, result.success, result.method
        (array([2.]), True, 'enumeration')
    """

    x: Floats
    fun: float
    success: bool
    status: Status
    message: str
    maxcv: float
    nfev: int
    nit: int
    nruns: int
    method: str
    seconds: float
    history: tuple[Improvement, ...] = field(repr=False)
    trajectory: Trajectory | None = field(default=None, repr=False)
    multipliers: tuple[Floats, ...] | None = field(default=None, repr=False)
    bound_multipliers: Floats | None = field(default=None, repr=False)
    optimality: float | None = None
    jac: Floats | None = field(default=None, repr=False)
    njev: int = 0
    converged: bool = False

    def keys(self) -> list[str]:
        """The fields' names."""
        return list(vars(self))

    def get(self, name: str, default: Any = None) -> Any:
        """The field of this name, or else `default`."""
        return vars(self).get(name, default)

    def __iter__(self) -> Iterator[str]:
        return iter(vars(self))

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def _repr_html_(self) -> str:
        entries = [f"{value:.8g}" for value in self.x[:_SHOWN_ENTRIES].tolist()]
        if len(self.x) > _SHOWN_ENTRIES:
            entries.append(f"... ({len(self.x)} in all)")
        rows = [
            ["fun", f"{self.fun:.10g}"],
            ["x", ", ".join(entries)],
            ["maxcv", f"{self.maxcv:.3g}"],
            *([] if self.optimality is None else [["optimality", f"{self.optimality:.3g}"]]),
            ["status", self.status.name],
            ["effort", f"{self.nfev:,} evaluations, {self.nruns:,} runs, {self.seconds:.3g} s"],
        ]
        verdict = "success" if self.success else "no success"
        return html_card(f"{self.method}: {verdict}", html_table(rows, "<<", header=False), [self.message])
