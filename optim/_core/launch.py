"""What every entry point does: choose a method, check the settings and start the driver."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from typing import Any

import numpy as np

from optim._core.driver import Driver, Settings
from optim._core.method import Method
from optim._core.problem import Problem
from optim._core.result import Result
from optim._core.verdict import DEFAULT_TOLERANCE
from optim._support.checks import option_dict, positive_number, whole_number
from optim._support.workers import executor_for

_TOLERANCE_OPTION = "feasibility_tolerance"


def split_tolerance(options: Mapping[str, Any] | None) -> tuple[dict[str, Any], float]:
    """The method's own options, and the feasibility tolerance."""
    own = option_dict(options)
    return own, positive_number(_TOLERANCE_OPTION, own.pop(_TOLERANCE_OPTION, DEFAULT_TOLERANCE), or_zero=True)


def choose_method(methods: Mapping[str, Any], default: str, requested: str, options: Mapping[str, Any]) -> Any:
    """The requested method, built with its own options. `default` is what "auto" stands for."""
    name = str(requested).lower()
    if name == "auto":
        name = default
    if name not in methods:
        raise ValueError(f"unknown method {requested!r}; choose from {', '.join(dict.fromkeys(['auto', *methods]))}")
    known = [field.name for field in dataclasses.fields(methods[name])]
    for option in options:
        if option not in known:
            choices = ", ".join([*known, _TOLERANCE_OPTION])
            raise ValueError(f"method {name!r} has no option {option!r}; it has {choices}")
    return methods[name](**options)


def checked_settings(
    tolerance: float,
    rng: int | np.random.Generator | None,
    max_evaluations: int | None,
    time_limit: float | None,
    callback: Callable[[Result], object] | None,
) -> Settings:
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of one Result; got {callback!r}")
    return Settings(
        rng=np.random.default_rng(rng),
        max_evaluations=math.inf if max_evaluations is None else whole_number("max_evaluations", max_evaluations, 1),
        time_limit=math.inf if time_limit is None else positive_number("time_limit", time_limit),
        tolerance=tolerance,
        callback=callback,
    )


def drive(problem: Problem, method: Method, settings: Settings, workers: int | Executor) -> Result:
    method.prepare(problem)
    with executor_for(workers, (problem, method)) as executor:
        return Driver(problem, method, settings, executor).solve()
