"""What a sweep's points cost, and which of them are on the Pareto front."""

from collections.abc import Mapping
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


def chosen_cost(cost: str | None, job: Job) -> str:
    """The user's cost, checked; or else the one that suits the options swept."""
    if cost is None:
        budgets = [name for name in job.settings if name in BUDGETS]
        if budgets == ["bits"]:
            return "bits"
        if job.budget is not None and (budgets or job.budget.fewest):
            return "adders"
        chooses_length = job.baseline is None and "taps" not in job.options
        return "taps" if budgets or chooses_length else next(iter(job.settings))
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


def cost_of(name: str, job: Job, design: Design) -> float:
    fixed = design.fixed
    if name not in HARDWARE_COSTS:
        return setting_value(job.source, name, job.settings[name])
    if name == "taps" or fixed is None:
        return len(design.taps)
    if name == "adders":
        return bank_graph(fixed.integers, quick=not is_quick_to_share(fixed.integers)).total_adders
    return fixed.bits if name == "bits" else fixed.total_terms


def front_of(points: Mapping[Job, "SweepPoint"], cost: str) -> set[Job]:
    """The jobs whose points meet their bounds, and are beaten by no other that does."""
    met = {job: point for job, point in points.items() if point.status == "met"}
    costs = np.array([[*_prices(job), point.cost if cost in HARDWARE_COSTS else 0] for job, point in met.items()])
    qualities = np.array([point.quality for point in met.values()])
    front = set()
    for job, own_costs, quality in zip(met, costs, qualities, strict=True):
        no_worse = (costs <= own_costs).all(axis=1) & (qualities <= quality * (1 + _TIE))
        better = (costs < own_costs).any(axis=1) | (qualities < quality * (1 - _TIE))
        if not (no_worse & better).any():
            front.add(job)
    return front


def _prices(job: Job) -> list[float]:
    """Each swept bound or demand counts as a cost too, since a looser one is a price."""
    names = [name for name in job.settings if name not in BUDGETS]
    return [_DEMAND_SIGNS.get(name, 1) * setting_value(job.source, name, job.settings[name]) for name in names]
