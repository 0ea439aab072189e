"""The options that `improve`, `design` and `sweep` share: checked once, and recorded with the result."""

import inspect
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field, fields
from typing import Any

from qmfdesign._core.budget import Budget, checked_budget
from qmfdesign._core.checks import checked_count, checked_number, checked_positive, checked_workers
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.fixed import Fixed, shared_zeros, shortened
from qmfdesign._core.records import Progress


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """What a filter may cost, and how to search for it. The fields mean what `improve`'s keywords do.

    Attributes:
        budget: What integer taps may cost; None for real taps.
        budget_keywords: The keywords that set it.
    """

    budget: Budget | None = None
    budget_keywords: dict[str, Any] = field(default_factory=dict)
    taps: int | None = None
    tie: str | None = None
    leak: float | None = None
    method: str = "auto"
    weights: str = "adaptive"
    restarts: int | None = None
    seed: int = 0
    time_limit: float | None = None
    workers: int | Executor = -1
    callback: Callable[[Progress], object] | None = None

    def __post_init__(self) -> None:
        if self.weights not in ("adaptive", "static"):
            raise InputError(f"{option('weights')} is adaptive or static; got {self.weights!r}")
        if self.tie not in (None, "same", "reversed"):
            raise InputError(f"{option('tie')} is same or reversed; got {self.tie!r}")
        if self.leak is not None and not 0 <= checked_number("leak", self.leak) < 1:
            raise InputError(f"{option('leak')} is a fraction of the passband's gain, such as 0.005; got {self.leak:g}")
        vars(self).update(
            leak=None if self.leak is None else float(self.leak),
            taps=None if self.taps is None else checked_count("taps", self.taps, 1, 10**9),
            method=str(self.method).lower(),
            restarts=None if self.restarts is None else checked_count("restarts", self.restarts, 0, 10**6),
            seed=checked_count("seed", self.seed, 0, 2**63 - 1),
            time_limit=None if self.time_limit is None else checked_positive("time_limit", self.time_limit),
            workers=checked_workers(self.workers),
        )

    @classmethod
    def among(cls, keywords: Mapping[str, Any]) -> "SearchOptions":
        """The search options among a call's keywords. The others are left for the caller."""
        costs = {name: keywords[name] for name in _BUDGET_DEFAULTS if name in keywords}
        budget = checked_budget(**costs)
        given = {name: True if _BUDGET_DEFAULTS[name] is False else int(v) for name, v in costs.items() if v}
        return cls(budget=budget, budget_keywords=given, **{name: keywords[name] for name in _OWN if name in keywords})

    def trimmed(self, fixed: Fixed | None) -> Fixed | None:
        """Cheap taps rarely fill the word, so unless it was given, it is cut down to the bits that they use."""
        is_word_given = bool({"bits", "q15"} & {*self.budget_keywords})
        if fixed is None or is_word_given or not (self.budget and self.budget.is_pooled):
            return fixed
        return shortened(fixed, max(fixed.bits - shared_zeros(fixed), 2))

    def recorded(self, aims: Mapping[str, Any]) -> dict[str, Any]:
        """The keywords that repeat the search, with the caller's own `aims`, and with no default but the seed."""
        keywords = {
            **self.budget_keywords,
            "taps": self.taps,
            "tie": self.tie,
            "leak": self.leak,
            **aims,
            "method": None if self.method == "auto" else self.method,
            "weights": None if self.weights == "adaptive" else self.weights,
            "restarts": self.restarts,
            "seed": self.seed,
            "time_limit": self.time_limit,
        }
        return {name: value for name, value in keywords.items() if value is not None}


_BUDGET_DEFAULTS = {name: item.default for name, item in inspect.signature(checked_budget).parameters.items()}
_OWN = [item.name for item in fields(SearchOptions) if not item.name.startswith("budget")]
