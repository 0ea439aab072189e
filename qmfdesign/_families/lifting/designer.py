"""The lifting bank's searches."""

import math
from collections.abc import Mapping
from dataclasses import replace

from qmfdesign._core.budget import Budget, checked_budget
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Found
from qmfdesign._core.fixed import recognise
from qmfdesign._core.limits import DEFAULT_OVERSHOOT_DB
from qmfdesign._core.metrics import CODING_NOISE, OVERSHOOT, BankMetrics
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.specification import Specification
from qmfdesign._families.lifting import search
from qmfdesign._families.lifting.family import MOST_COEFFICIENTS, Lifting
from qmfdesign._families.lifting.goal import Bank, Goal
from qmfdesign._families.lifting.metrics import USUAL_EDGE
from qmfdesign._families.lifting.transform import band_gains, shape_of
from qmfdesign._search.designer import Contender, Designed, Designer
from qmfdesign._search.methods import SearchMethod
from qmfdesign._search.real import compile_sqp
from qmfdesign._search.stages import Stages

_GROWTH_BITS, _MOST_MOMENTS, _FEWEST_ADDERS, _DEEPEST_DB = 2, 12, 4, 140


class LiftingDesigner(Designer[Lifting]):
    objectives = (CODING_NOISE, "delta_s")
    limits = ("leak",)

    @classmethod
    def contenders(cls, bands: int) -> list[Contender]:
        return [Contender("lifting", "linear", {"family": "lifting"})] if bands == 2 else []

    def compile(self, method: SearchMethod) -> None:
        compile_sqp()

    def default_aim(self, asked: Mapping[str, float]) -> str:
        return "delta_s" if {"attenuation", "stopband_edge"} & {*asked} else CODING_NOISE

    def default_edge(self, asked: Mapping[str, float], options: SearchOptions) -> float:
        return super().default_edge(asked, options) if "attenuation" in asked else USUAL_EDGE

    def completed(self, asked: Specification, objective: str, options: SearchOptions) -> Specification:
        _check_adders(options)
        if (asked.vanishing_moments or 0) > _MOST_MOMENTS:
            raise InputError(f"{option('vanishing_moments')} is at most {_MOST_MOMENTS} for a lifting bank")
        if (decibels := asked.attenuation_db) is not None and options.taps is None:
            needed = search.estimate(asked.stopband_edge * math.pi, decibels)
            if needed > MOST_COEFFICIENTS or decibels > _DEEPEST_DB:
                raise InputError(
                    f"a lifting bank has at most {MOST_COEFFICIENTS} coefficients and {_DEEPEST_DB} dB, and this would "
                    f"take about {needed}. Try a later edge or fewer dB"
                )
        is_filter = objective == "delta_s" or decibels is not None
        limits = {**({} if is_filter else {"leak": 0.0}), **asked.limits}
        limits |= {} if options.leak is None else {"leak": options.leak}
        overshoot = asked.overshoot_db or (DEFAULT_OVERSHOOT_DB if is_filter else None)
        return replace(asked, perfect=True, limits=limits, overshoot_db=overshoot)

    def design(self, specification: Specification, objective: str, stages: Stages) -> Designed:
        decibels, overshoot = specification.attenuation_db, specification.overshoot_db
        bounds = dict(specification.limits)
        bounds |= {} if decibels is None else {"delta_s": 10 ** (-decibels / 20)}
        bounds |= {"growth_bits": _GROWTH_BITS} if overshoot is None else {OVERSHOOT: overshoot}
        goal = Goal(objective, specification.stopband_edge * math.pi, bounds, (0, specification.vanishing_moments or 0))
        bank, needed = search.design(goal, stages)
        return self._answer(bank, stages.options.budget)._replace(taps_needed=needed)

    def default_objective(self, baseline: BankMetrics, options: SearchOptions) -> str:
        if options.budget is not None and options.budget.fewest and not baseline.multipliers:
            return "adders"
        return CODING_NOISE

    def guards(self, start: Design, options: SearchOptions, paper_bounds: bool) -> dict[str, float]:
        """A bank with no multiplier keeps its cost, unless the options set another. A leak ends the moments."""
        assert start.baseline is not None
        _check_adders(options)
        old, budget = start.baseline.metrics, options.budget
        guards: dict[str, float] = {}
        if budget is None and options.taps is None and not old.multipliers:
            guards |= {"adders": old.adders, "multipliers": 0}
        elif options.taps is not None or (budget is not None and not budget.fewest):
            guards["growth_bits"] = max(old.growth_bits, _GROWTH_BITS)
        if budget is not None and budget.adders is not None:
            guards["adders"] = budget.adders
        if options.leak is not None:
            if start.specification is not None and options.leak > start.specification.limits.get("leak", 1):
                raise InputError(f"{start.name} keeps the leak that it was designed to; design anew for a larger one")
            guards |= {"leak": options.leak, "vanishing_moments": 0} if options.leak else {"leak": 0.0}
        return guards

    def improve(self, start: Design, method: SearchMethod, stages: Stages) -> Designed:
        assert start.baseline is not None
        old, bounds, budget = start.baseline.metrics, dict(start.bounds), stages.options.budget
        if start.objective == "adders" and old.multipliers:
            raise InputError(f"{start.name} has multipliers; give {option('fewest_adders')} to replace them")
        if start.objective == "adders":
            budget = replace(budget or Budget(terms=12, bits=22), fewest=True, counts_adders=True)
            budget = replace(budget, adders=budget.adders or int(old.adders))
            bounds[CODING_NOISE] *= 1 + 1e-6  # Equal will do.
        elif "multipliers" in bounds:
            budget = checked_budget(adders=max(int(bounds["adders"]), _FEWEST_ADDERS))
        wanted = int(bounds.get("vanishing_moments", 0))
        dual = int(old.dual_moments if wanted >= old.vanishing_moments and bounds.get("leak", 0) <= old.leak else 0)
        objective = CODING_NOISE if start.objective == "adders" else start.objective
        goal = Goal(objective, start.metrics.omega_s, bounds, (max(dual, min(wanted, int(old.dual_moments))), wanted))
        gain = band_gains(start.baseline)[0]
        goal = replace(goal, low_gains=(min(goal.low_gains[0], gain - 1e-3), max(goal.low_gains[1], gain + 1e-3)))
        answer = self._answer(search.improve(goal, Bank(shape_of(start), start.taps), budget, stages), budget)
        if budget is not None and stages.options.budget is None:
            return answer._replace(found=answer.found._replace(fixed=recognise(answer.found.taps, 1.0)))
        return answer

    def _answer(self, bank: Bank, budget: Budget | None) -> Designed:
        family = self.family.shaped(bank.shape)
        if budget is None:
            return Designed(Found(bank.coefficients), family=family)
        return Designed(
            family.rounded(bank.coefficients, replace(budget, adders=None)), method="evolution", family=family
        )


def _check_adders(options: SearchOptions) -> None:
    least = max(_FEWEST_ADDERS, 2 * (options.taps or 0))
    if options.budget is not None and (options.budget.adders or least) < least:
        raise InputError(f"each coefficient takes two adders or more; give {option('adders', least)} at least")
