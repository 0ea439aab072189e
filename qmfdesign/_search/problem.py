"""`BankProblem`: bounds on a family's metrics, as the well-scaled problem that every search method works on."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

import optim
from optim._support.types import Floats
from optim.extension import Method
from qmfdesign._core.family import Family
from qmfdesign._core.form import Found

if TYPE_CHECKING:
    from qmfdesign._search.region import Basin

# The entries of an incumbent, which is the best integer filter so far: by how much it misses the bounds, its score,
# and what its integers are divided by.
VIOLATION, SCORE, UNIT = range(3)
# Past this many free coefficients a descent takes seconds, and its cost grows with their cube.
LONG = 256
_Result = TypeVar("_Result")


class Values(NamedTuple):
    """All that one evaluation gives. A slack is positive where its bound is met, and is a fraction of that bound."""

    objective: float
    metrics: Floats  # In the order of `BankProblem.metric_names`.
    gradient: Floats
    slacks: Floats
    jacobian: Floats


class Candidates(NamedTuple):
    """The filters ``integers[i] / units[i]``, each with the score ``worth * objective + handicaps[i]``.

    With `free_gain`, a filter's unit may be adjusted.
    """

    integers: Floats
    units: Floats
    handicaps: Floats
    free_gain: bool
    objective: str
    worth: float


class BankProblem(ABC):
    """Minimise one metric of a prototype of `length` taps, with the others within `bounds`.

    A point is the free coefficients, followed by any variables of the family's own, such as a cap on a ripple.

    Attributes:
        free_count, size: The number of free coefficients, and of all variables.
        scales: The size of each metric: its bound, or else its reference value.
        objective_weight: What turns the objective's metric into `objective`.
        tolerance: The violation that still leaves a filter inside the true bounds.
        trial_restarts: By default, the search ends after so many restarts if none has improved on the first descent.
        band_factor: R such that R'R is half the Hessian of the band energies, each over its scale.
    """

    metric_names: tuple[str, ...]
    size: int
    scales: dict[str, float]
    objective_weight: float
    tolerance: float
    band_factor: Floats
    trial_restarts: int | None = None

    def __init__(self, family: Family, objective: str, bounds: Mapping[str, float], length: int) -> None:
        self.family, self.objective_name, self.bounds, self.length = family, objective, bounds, length
        self.free_count = len(family.form.free(np.zeros(length)))
        self._latest = threading.local()

    @abstractmethod
    def _evaluate(self, x: Floats) -> Values:
        """The objective, the metrics, the slacks and their derivatives at a point."""

    @abstractmethod
    def variables(self, free: Floats) -> Floats:
        """The point for these free coefficients, with any variables of the family's own appended."""

    @abstractmethod
    def whitening(self, x: Floats) -> Floats:
        """W such that the problem is about equally curved in every direction of z, where a step is ``W @ z``."""

    @abstractmethod
    def capped(self, ceiling: float) -> "BankProblem":
        """A copy in which the objective must also be at most `ceiling`. Its variables are the free coefficients."""

    @abstractmethod
    def draw_start(self, baseline: Floats, rng: np.random.Generator, best: Floats) -> Floats:
        """A point to restart from, given the baseline's free coefficients and the best point so far."""

    @abstractmethod
    def screen(self, candidates: Candidates, most: int, incumbent: Floats) -> tuple[int, int]:
        """Look for a candidate that beats the `incumbent`, and update that. Less violation beats any score.

        This problem must be `capped`.

        Returns:
            The winner's row, or -1, and how many measurements were made: about `most` at most.
        """

    @property
    def default_restarts(self) -> int:
        """The number of restarts: 160 up to 128 taps, 32 at 512 and 4 at 1024, since a long descent costs far more."""
        if self.free_count > LONG:
            return max(4, 32 * LONG**3 // self.free_count**3)
        return 16 * int(np.clip(640 // self.free_count, 1, 10))

    def local_method(self, start: Floats, restarts: int) -> Method | None:
        """The problem's own way to descend from the free coefficients `start`; None for `optim`'s "sqp"."""
        return None

    def roomy_region(self, basin: "Basin", loss: float, rng: np.random.Generator) -> tuple[Floats, Floats] | None:
        """The centre and spread of the filters to round, when the allowed `loss` far exceeds the optimum's objective.

        None leaves the choice to `region.py`, whose model holds only near the optimum.
        """
        return None

    def response_model(self, start: Floats, stiffness: float) -> "tuple[optim.ResponseModel, Floats]":
        """For a family that offers "dlm" and "dsa": their model near `start`, and its `scale_weights`."""
        raise NotImplementedError

    def objective(self, x: Floats) -> float:
        return self._values(x).objective

    def gradient(self, x: Floats) -> Floats:
        return self._values(x).gradient

    def slacks(self, x: Floats) -> Floats:
        return self._values(x).slacks

    def slack_jacobian(self, x: Floats) -> Floats:
        return self._values(x).jacobian

    def metric(self, name: str, x: Floats) -> float:
        return self._values(x).metrics[self.metric_names.index(name)]

    def ratio(self, objective_value: float) -> float:
        """A value of `objective`, as a ratio to the reference's."""
        return float(objective_value / self.objective_weight / self.scales[self.objective_name])

    def feasible_ratio(self, result: optim.Result) -> float | None:
        """The ratio of a search's best point, or None while that misses the bounds."""
        return self.ratio(result.fun) if result.maxcv <= self.tolerance else None

    def found(self, x: Floats) -> Found:
        """The filter that a point stands for."""
        return Found(self.family.form.expand(x[: self.free_count], self.length))

    def _values(self, x: Floats) -> Values:
        return self._remembered(self._evaluate, x)

    def _remembered(self, method: Callable[[Floats], _Result], x: Floats) -> _Result:
        """``method(x)``, cached for each thread's latest point, since a solver asks about one point many times."""
        key = x.tobytes()
        latest: tuple[bytes, _Result] | None = getattr(self._latest, method.__name__, None)
        if latest is None or latest[0] != key:
            latest = key, method(x)
            setattr(self._latest, method.__name__, latest)
        return latest[1]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_latest"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _latest=threading.local())
