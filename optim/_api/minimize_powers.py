"""`optim.minimize_powers`."""

import time
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optim._core.evaluator import Evaluator
from optim._core.launch import checked_settings, choose_method, drive, split_tolerance
from optim._core.method import Method, Run, SearchState
from optim._core.problem import Problem
from optim._core.result import Result
from optim._methods.powers.dlm_qmf import DlmQmf
from optim._methods.powers.dsa import Dsa
from optim._methods.powers.iterate import Space
from optim._methods.powers.model import CompiledModel, ResponseModel
from optim._support.checks import whole_number
from optim._support.halting import deferred_interrupt
from optim._support.types import Floats, Ints

MAX_BITS = 32
_METHODS = {"dlm": DlmQmf, "dsa": Dsa}
_ROUND = 16


@dataclass(frozen=True, eq=False, kw_only=True)
class PowersResult(Result):
    """What `minimize_powers` returns: a `Result` whose `x` is ``integers / 2**bits / scale``.

    Attributes:
        integers: Each is a sum of at most `terms` signed powers of two.
        scale: The one of `scales` at which they were found.

    Examples:
        >>> def measure(response, data, ceiling, out):
        ...     out[0] = abs(response[0] - 0.75)
        >>> result = minimize_powers(ResponseModel([[1.0]], measure), [0.75], terms=1, bits=4, scales=[2 / 3], rng=0)
        >>> result.integers, round(result.scale, 3), result.x
        (array([8]), 0.667, array([0.75]))
    """

    integers: Ints
    scale: float


def minimize_powers(
    model: ResponseModel,
    x0: ArrayLike,
    terms: int,
    bits: int = 22,
    *,
    method: str = "auto",
    scales: ArrayLike | None = None,
    scale_weights: ArrayLike | None = None,
    rng: int | np.random.Generator | None = None,
    max_evaluations: int | None = None,
    time_limit: float | None = None,
    callback: Callable[[Result], object] | None = None,
    workers: int | Executor = 1,
    options: Mapping[str, Any] | None = None,
) -> PowersResult:
    """Minimise over vectors ``integers / 2**bits / scale`` whose integers are a few signed powers of two each.

    `x0` is scaled and cut to its leading terms, for each of `scales`. The search then runs from the scales at
    which that violates the constraints least (Wu 2000, Figure 5.3).

    Args:
        model: The objective and the constraints.
        x0: A good real point, with every ``abs(x0 * scale)`` below 1.
        terms: The most signed powers of two in each integer.
        bits: Each integer's magnitude is below ``2**bits``. At most 32.
        method: "dlm" (DLM-QMF), "dsa" (discrete simulated annealing), or "auto" for the library's choice.
        scales: The scales to try; by default 0.5 to 1 in steps of 0.0001. Give ``[1]`` for no scaling.
        scale_weights: What each constraint's violation counts for in ranking the scales; 1 by default.
        max_evaluations, time_limit: As for `minimize`. Ranking the scales counts only towards `time_limit`.
        rng, callback, workers: As for `minimize`.
        options: "feasibility_tolerance", and the method's settings (docs/guide/optim/powers.md).

    Returns:
        The best point, with its integers and its scale.

    Examples:
        >>> def measure(response, data, ceiling, out):
        ...     out[0] = abs(response[0] - data[0])
        >>> model = ResponseModel([[1.0]], measure, data=[0.44])
        >>> minimize_powers(model, [0.44], terms=2, bits=6, scales=[1], rng=0, options={"starts": 1}).integers
        array([28])
    """
    own, tolerance = split_tolerance(options)
    chosen = choose_method(_METHODS, "dlm", method, own)
    compiled = CompiledModel(model)
    if whole_number("bits", bits, 1) > MAX_BITS:
        raise ValueError(f"bits must be at most {MAX_BITS}; got {bits}")
    constraints = compiled.width - 1
    weights = np.ones(constraints) if scale_weights is None else scale_weights
    space = Space(
        model=compiled,
        x0=_vector("x0", x0, len(compiled.columns)),
        terms=min(whole_number("terms", terms, 1), int(bits) // 2 + 1),
        bits=int(bits),
        scales=np.linspace(0.5, 1, 5001) if scales is None else _vector("scales", scales, np.size(scales)),
        scale_weights=_vector("scale_weights", weights, constraints),
    )
    if not len(space.scales) or space.scales.min() <= 0:
        raise ValueError("scales must hold at least one number, and only positive ones")
    if np.abs(space.x0).max() * space.scales.min() > 1:
        raise ValueError("x0 does not fit: abs(x0 * scale) must be below 1, so give smaller scales")

    def public(result: Result) -> PowersResult:
        shared: dict[str, Any] = vars(result) | {"x": space.real(result.x)}
        return PowersResult(**shared, integers=result.x[:-1].astype(np.int64), scale=float(result.x[-1]))

    relay = (lambda result: callback(public(result))) if callable(callback) else callback
    settings = checked_settings(tolerance, rng, max_evaluations, time_limit, relay)
    _rehearse(space, chosen)
    with deferred_interrupt() as interrupt:
        # Ranking the scales of a long vector takes many seconds, and so is part of the time limit.
        deadline = time.monotonic() + settings.time_limit
        ranked = space.ranked_scales(lambda: time.monotonic() < deadline and not interrupt.is_set())
        settings = replace(settings, time_limit=deadline - time.monotonic())
        return public(drive(_problem(space, ranked[0]), _FromBestScales(space, ranked, chosen), settings, workers))


def _problem(space: Space, scale: float) -> Problem:
    first = np.append(space.truncated(scale).sum(axis=1), scale)
    return Problem(space.objective, None, {"type": "ineq", "fun": space.slacks}, first, None)


def _rehearse(space: Space, method: DlmQmf | Dsa) -> None:
    """Compile the kernels before the clock starts."""
    scale = space.scales.min()
    method.run_from(space, scale).step(Evaluator(_problem(space, scale), 0.0, 1000), np.random.default_rng(0))


class _FromBestScales(Method):
    """Runs a method from each of the best scales in turn, and goes round them again if there are too few."""

    def __init__(self, space: Space, scales: Floats, method: DlmQmf | Dsa) -> None:
        self.space, self.scales, self.method, self.name = space, scales, method, method.name

    def plan(self, state: SearchState) -> list[Run]:
        numbers = range(state.runs, min(state.runs + _ROUND, int(self.method.starts)))
        return [self.method.run_from(self.space, self.scales[number % len(self.scales)]) for number in numbers]


def _vector(name: str, value: ArrayLike, length: int) -> Floats:
    vector = np.array(value, dtype=np.float64).ravel()
    if len(vector) != length or not np.isfinite(vector).all():
        raise ValueError(f"{name} must hold {length} finite numbers; it holds {len(vector)}, or one is not finite")
    return vector
