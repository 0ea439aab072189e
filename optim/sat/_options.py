"""From a caller's settings to checked ones."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from optim._support.checks import flag, one_of, option_dict, positive_number, whole_number
from optim._support.workers import worker_count
from optim.sat._presets import PRESET_EXCEPTIONS, PRESETS
from optim.sat._program import require_peers
from optim.sat._rules import Rules
from optim.sat._state import MAX_SAVED_POINTS, MAX_TABU

_TRAP_OPTIONS = ("special_increase", "imbalance", "among_unsatisfied", "special_at_every_update")
_DISTANCE_OPTIONS = ("saved_points", "save_period", "distance_cap")
_SHARED_OPTIONS = tuple(name for name in Rules._fields if name not in _TRAP_OPTIONS + _DISTANCE_OPTIONS)

# Each method's options, and the setting that turns its technique on.
METHODS: dict[str, tuple[tuple[str, ...], dict[str, int]]] = {
    "basic": (_SHARED_OPTIONS, {}),
    "trap": (_SHARED_OPTIONS + _TRAP_OPTIONS, {"special_increase": 1}),
    "distance": (_SHARED_OPTIONS + _DISTANCE_OPTIONS, {"saved_points": 10}),
}

_LARGEST_SETTING = 1_000_000
_LEAST = {"increase": 1, "decay_period": 1, "save_period": 1, "distance_cap": 1}
_MOST = {"tabu": MAX_TABU, "saved_points": MAX_SAVED_POINTS}
_MAX_THREADS = 256


class Plan(NamedTuple):
    """Checked settings. `rules` is None for the portfolio."""

    method: str
    rules: Rules | None
    seed: int
    max_flips: float
    time_limit: float
    threads: int
    complete: bool


def checked_plan(
    method: str,
    options: Mapping[str, Any] | None,
    rng: int | np.random.Generator | None,
    max_flips: int | None,
    time_limit: float | None,
    workers: int,
    complete: bool = False,
) -> Plan:
    name = one_of("method", method.lower() if isinstance(method, str) else method, ["auto", *METHODS])
    own = option_dict(options)
    if name == "auto" and own:
        raise ValueError(f"method 'auto' has no options or presets; they are for {', '.join(METHODS)}")
    if complete := flag("complete", complete):
        require_peers("a complete search, which runs CaDiCaL,")
    # CaDiCaL takes one of the workers, unless there is no other.
    threads = max(1, worker_count(workers) - complete)
    return Plan(
        method=name,
        rules=None if name == "auto" else rules_for(name, own),
        seed=int(np.random.default_rng(rng).integers(1 << 63)),
        max_flips=math.inf if max_flips is None else whole_number("max_flips", max_flips, 1),
        time_limit=math.inf if time_limit is None else positive_number("time_limit", time_limit),
        threads=min(threads, _MAX_THREADS if name == "auto" else 1),
        complete=complete,
    )


def rules_for(method: str, options: Mapping[str, Any]) -> Rules:
    """The method's rules: its defaults, overridden by the option "preset", and then by the other options."""
    names, settings = METHODS[method]
    own = dict(options)
    if "preset" in own:
        family = one_of("preset", own.pop("preset"), PRESETS)
        preset = PRESETS[family] | PRESET_EXCEPTIONS.get((family, method), {})
        settings = settings | {name: preset[name] for name in names if name in preset}
    for name in own:
        if name not in names:
            raise ValueError(f"method {method!r} has no option {name!r}; it has preset, {', '.join(names)}")
    rules = Rules(**{name: _checked(name, value) for name, value in (settings | own).items()})
    if rules.divide and rules.decrease < 2:
        raise ValueError(f"with divide, decrease is the divisor, and must be at least 2; got {rules.decrease}")
    return rules


def _checked(name: str, value: Any) -> Any:
    """The value, in its field's own type, so that one compiled search serves all rules."""
    kind = type(Rules._field_defaults[name])
    if kind is bool:
        return flag(name, value)
    if kind is float:
        return positive_number(name, value, or_zero=True)
    number, most = whole_number(name, value, _LEAST.get(name, 0)), _MOST.get(name, _LARGEST_SETTING)
    if number > most:
        raise ValueError(f"{name} must be at most {most}; got {value!r}")
    return number
