"""The parameters of the three DLM procedures, and how a caller's options set them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from optim._support.checks import flag, one_of, positive_number, whole_number
from optim.sat._presets import PRESET_EXCEPTIONS, PRESETS
from optim.sat._state import MAX_SAVED_POINTS, MAX_TABU


class Rules(NamedTuple):
    """Every parameter, with the thesis's symbol where it has one. The defaults are those of DLM-BASIC-SAT.

    Attributes:
        tabu: For how many flips a flipped variable is tabu.
        uphill: How to read line 5. If True, the best variable that is not tabu is flipped even if that leads uphill.
            If False, the tabu does not stop an improving flip, and the multipliers rise at once in a trap.
        flat_limit: theta_1. The multipliers rise after more flat or uphill moves than this.
        increase: delta_o, by which the false clauses' multipliers rise.
        decay_period: theta_2. All multipliers fall after this many rises.
        decrease: delta_d, which is then subtracted from them.
        divide: Divide by `decrease` instead, and only while the mean multiplier is above `mean_limit`, theta_4.
        special_increase: delta_s, by which the most trapped clause's multiplier rises. 0 turns trap avoidance off.
        imbalance: theta_3, the least ratio of its trap count to the mean for that to happen.
        among_unsatisfied: Whether the set S of line 17 holds only the false clauses, or all.
        special_at_every_update: Whether it happens at every rise, or only when the multipliers fall.
        saved_points: q_s, the length of the queue of points. 0 turns the distance penalty off.
        save_period: w_s, the flips from one saved point to the next.
        distance_cap: theta_t, beyond which distance earns nothing more.
    """

    tabu: int = 100
    uphill: bool = False
    flat_limit: int = 50
    increase: int = 1
    decay_period: int = 12
    decrease: int = 1
    divide: bool = False
    mean_limit: float = 4.0
    special_increase: int = 0
    imbalance: float = 3.0
    among_unsatisfied: bool = False
    special_at_every_update: bool = False
    saved_points: int = 0
    save_period: int = 10
    distance_cap: int = 2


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
