"""What a sweep's points cost, and which of them are on the Pareto front."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from qmfdesign._core.bounds import changed_bound, stated_limit
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._hardware.sharing import bank_graph, is_quick_to_share
from qmfdesign._studies.sweep.grid import BUDGETS, Job, is_bound

if TYPE_CHECKING:
    from qmfdesign._studies.sweep.result import SweepPoint

HARDWARE_COSTS = ("taps", "terms", "bits", "adders")
# For each demand of a specification, the sign with which it counts as a cost: asking less is a price paid.
_DEMAND_SIGNS = {"stopband_edge": 1, "attenuation": -1, "ripple": 1, "alpha": -1, "snr": -1, "delay": 1}
# Values that differ by less than this are the same, to the searches' own tolerance.
_TIE = 1e-5


def default_cost(job: Job) -> str:
    budgets = [name for name in job.settings if name in BUDGETS]
    budget = job.budget
    if budgets == ["bits"]:
        return "bits"
    if budget is not None and (budgets or budget.fewest):
        return "adders"
    chooses_length = job.baseline is None and "taps" not in job.options
    return "taps" if budgets or chooses_length else next(iter(job.settings))


def checked_cost(cost: str, job: Job) -> str:
    if cost not in HARDWARE_COSTS:
        raise InputError(f"unknown cost {cost!r}; choose from {', '.join(HARDWARE_COSTS)}")
    if cost != "taps" and job.budget is None:
        raise InputError(f"{option('cost', cost)} is for integer taps; add {option('terms')} or {option('bits')}")
    return cost


def setting_value(baseline: Design | None, name: str, value: Any) -> float:
    """A swept value as a number; a bound becomes a multiple of the baseline's metric."""
    if not is_bound(name):
        return value
    if baseline is None:
        return stated_limit(name, value, [name] if str(value).lower().endswith("db") else [])
    own = getattr(baseline.metrics, name) or 1.0
    return float(f"{changed_bound(name, own, value, baseline.metrics.POWERS) / own:.12g}")


def cost_of(name: str, point: "SweepPoint", baseline: Design | None) -> float:
    assert point.design is not None
    fixed = point.design.fixed
    if name not in HARDWARE_COSTS:
        return setting_value(baseline, name, point.settings[name])
    if name == "taps" or fixed is None:
        return len(point.design.taps)
    if name == "adders":
        return bank_graph(fixed.integers, quick=not is_quick_to_share(fixed.integers)).total_adders
    return fixed.bits if name == "bits" else fixed.total_terms


def front_flags(points: Sequence["SweepPoint"], cost: str, baseline: Design | None) -> list[bool]:
    """Which points no other beats. Each swept bound or demand counts as a cost too, since a looser one is a price."""
    met = [index for index, point in enumerate(points) if point.status == "met"]
    prices = [name for name in points[0].settings if is_bound(name) or name in _DEMAND_SIGNS]
    costs = np.array(
        [
            [_DEMAND_SIGNS.get(name, 1) * setting_value(baseline, name, points[i].settings[name]) for name in prices]
            + ([points[i].cost or 0] if cost in HARDWARE_COSTS else [])
            for i in met
        ]
    )
    qualities = np.array([points[index].quality for index in met])
    flags = [False] * len(points)
    for index, own_costs, quality in zip(met, costs, qualities, strict=True):
        no_worse = (costs <= own_costs).all(axis=1) & (qualities <= quality * (1 + _TIE))
        better = (costs < own_costs).any(axis=1) | (qualities < quality * (1 - _TIE))
        flags[index] = not (no_worse & better).any()
    return flags
