"""What a method supplies to the driver.

A search is a series of rounds, and a round is a list of independent runs. A round is planned from
finished rounds alone, so the outcome does not depend on how many workers share its runs.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from optim._core.evaluator import Evaluator
from optim._core.problem import Point, Problem
from optim._core.result import Trajectory
from optim._support.types import Floats


@dataclass(frozen=True)
class SearchState:
    """The search so far, which the driver passes to `Method.plan`.

    Attributes:
        problem: What is being solved.
        best: The best point.
        runs: How many runs have ended.
        runs_since_gain: How many have ended since the last round that clearly improved on `best`.
        budgeted: Whether a limit on time or evaluations will end the search if the method does not.
        feasible: Whether `best` is feasible.
        evaluations: How many points the runs have asked for, counting repeats.
        spendable: How many more new ones may be evaluated; infinite if there is no limit.
        rng: For the plan's own random choices.
        last_round: The runs of the latest round as they ended, in the order in which they were planned.

    Examples:
        >>> import optim
        >>> class Look(Method):
        ...     def plan(self, state):
        ...         print(state.runs, state.best.x, state.feasible, state.round_size(8, restarts=2, settled=False))
        ...         return []
        >>> result = optim.minimize(sum, [(0, 4)], method=Look())
        0 [2.] True 3
    """

    problem: Problem
    best: Point
    runs: int
    runs_since_gain: int
    budgeted: bool
    feasible: bool
    evaluations: int
    spendable: float
    rng: np.random.Generator
    last_round: tuple["Run", ...] = ()

    def round_size(self, most: int, restarts: int | None, *, settled: bool) -> int:
        """How many runs to plan next.

        Args:
            most: The size of a full round.
            restarts: How many runs follow the first. With None, they go on until the budget ends.
            settled: Whether to stop, if there is neither a number of restarts nor a budget.

        Returns:
            A number up to `most`, or zero to finish.
        """
        if restarts is not None:
            return min(most, int(restarts) + 1 - self.runs)
        return most if self.budgeted or not settled else 0


class Run(ABC):
    """One independent part of a search, such as a descent from one start. It may be pickled between steps.

    Attributes:
        name: `Result.method`, if this run finds the best point. With None, that is the method's name.
        exhaustive: Whether it tries every allowed point, so that a failure does not advise a larger budget.
        minimum: The objective at which it has converged to a feasible point, for `Result.converged`.
        row_factors: If it is set when the run ends, a factor for each of `Point.rows`. Later rounds see the rows
            multiplied by it, and so hold them to another tolerance. The final check is in the caller's units.

    Examples:
        >>> from optim.extension import Evaluator, Problem
        >>> class Guess(Run):
        ...     def step(self, evaluator, rng):
        ...         evaluator.evaluate(evaluator.problem.sample(rng, 1)[0])
        ...         return False
        >>> evaluator = Evaluator(Problem(sum, [(0, 1)]))
        >>> Guess().step(evaluator, np.random.default_rng(0)), evaluator.count
        (False, 1)
    """

    name: str | None = None
    exhaustive: bool = False
    minimum: float = math.inf
    row_factors: Floats | None = None

    @abstractmethod
    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        """Advance for about 50 ms at most, so that the driver can answer Ctrl-C and call the callback.

        Args:
            evaluator: The way to the problem's functions. Do not keep it: the next step may get another.
            rng: This run's own generator, seeded by the search's seed and the run's number.

        Returns:
            Whether there is more to do.
        """

    def trajectory(self) -> Trajectory | None:
        """`Result.trajectory`, if this run finds the best point."""
        return None


class Method(ABC):
    """A search method: it plans rounds of runs, and the driver does the rest. An instance serves one search.

    Attributes:
        name: `Result.method`, unless the run that found the best point has a name of its own.
        least_gain: A smaller relative improvement does not reset `SearchState.runs_since_gain`.
        continuous_only: Whether `minimize` should refuse discrete variables.
        takes_permutations: If not, `minimize` refuses a `Permutation`. `Evaluator.evaluate` turns any values into
            one, by their ranks.
        uses_derivatives: If not, `minimize` warns that a choice of ``jac="3-point"`` or ``"cs"`` is of no use.
        can_keep_feasible: Whether it still works if the objective is NaN outside the constraints. If not, `minimize`
            drops ``keep_feasible`` with a warning.

    Examples:
        >>> import optim
        >>> class Guess(Run):
        ...     def step(self, evaluator, rng):
        ...         evaluator.evaluate(evaluator.problem.sample(rng, 1)[0])
        ...         return False
        >>> class RandomSearch(Method):
        ...     name = "random"
        ...     def plan(self, state):
        ...         return [Guess() for _ in range(state.round_size(16, restarts=99, settled=False))]
        >>> result = optim.minimize(lambda x: abs(x[0] - 7), [(0, 9)], integrality=1, method=RandomSearch(), rng=0)
        >>> result.x, result.method, result.nruns
        (array([7.]), 'random', 100)
    """

    name: str = "custom"
    least_gain: float = 1e-6
    continuous_only: bool = False
    takes_permutations: bool = False
    uses_derivatives: bool = True
    can_keep_feasible: bool = True

    def prepare(self, problem: Problem) -> None:  # noqa: B027  Most methods need no preparation.
        """Compile kernels before the clock starts, or raise ValueError for a problem that the method cannot solve.

        Args:
            problem: What is about to be solved.
        """

    @abstractmethod
    def plan(self, state: SearchState) -> list[Run]:
        """Choose the next round.

        Args:
            state: The search so far.

        Returns:
            Independent runs, or none to finish. Under a tight budget only the first few are started.
        """
