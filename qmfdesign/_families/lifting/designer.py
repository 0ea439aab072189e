"""The lifting bank's searches: their defaults, and which shapes they try from which starts."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from qmfdesign._core.budget import Budget
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.form import Found
from qmfdesign._core.limits import DEFAULT_OVERSHOOT_DB
from qmfdesign._core.metrics import CODING_NOISE, OVERSHOOT, BankMetrics
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.specification import Specification
from qmfdesign._families.lifting.evolution import evolved
from qmfdesign._families.lifting.family import MOST_COEFFICIENTS, Lifting, scheme_of
from qmfdesign._families.lifting.goal import IMBALANCE, LOW_GAIN, Goal, descended, triplet
from qmfdesign._families.lifting.metrics import USUAL_EDGE
from qmfdesign._families.lifting.steps import LOW, Scheme
from qmfdesign._search.designer import Contender, Designed, Designer
from qmfdesign._search.methods import SearchMethod
from qmfdesign._search.real import compile_sqp
from qmfdesign._search.stages import Stages

_GROWTH_BITS, _MOST_MOMENTS = 2, 12
_SHORT = 8  # Up to this many coefficients can be found from random starts.
_SHAPES = [shape for steps in range(2, 7) for shape in product(range(1, 5 if steps == 2 else 3), repeat=steps)]
_AMPLE = Budget(terms=12, bits=22)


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
        if (asked.vanishing_moments or 0) > _MOST_MOMENTS:
            raise InputError(f"{option('vanishing_moments')} is at most {_MOST_MOMENTS} for a lifting bank")
        if options.taps is None and _estimate(asked) > MOST_COEFFICIENTS:
            raise InputError(f"that takes over {MOST_COEFFICIENTS} lifting coefficients; try a later edge or fewer dB")
        limits = {**asked.limits} if options.leak is None else {"leak": options.leak}
        if objective == CODING_NOISE and asked.attenuation_db is None:
            return replace(asked, perfect=True, limits=limits or {"leak": 0.0})
        return replace(asked, perfect=True, limits=limits, overshoot_db=asked.overshoot_db or DEFAULT_OVERSHOOT_DB)

    def design(self, specification: Specification, objective: str, stages: Stages) -> Designed:
        decibels, overshoot, options = specification.attenuation_db, specification.overshoot_db, stages.options
        bounds = {"imbalance": IMBALANCE, "delta_s": 10 ** (-decibels / 20) if decibels else 0, **specification.limits}
        bounds |= {"growth_bits": _GROWTH_BITS} if overshoot is None else {OVERSHOOT: overshoot}
        goal = Goal(objective, specification.stopband_edge * math.pi, bounds, (0, specification.vanishing_moments or 0))
        count, tried = options.taps or _estimate(specification), dict[int, Scheme]()
        while count not in tried and 2 <= count <= MOST_COEFFICIENTS and len(tried) < 8:  # Walk to the fewest.
            tried[count] = _search(goal, count, [], options.budget, stages)
            if decibels and not options.taps and stages.going:
                count += 1 if goal.standing(tried[count])[0] else -1
        best = min(tried.values(), key=lambda scheme: (goal.standing(scheme)[0], len(scheme.coefficients)))
        needed = _estimate(specification) if goal.standing(best)[0] else 0
        return self._answer(best, options.budget)._replace(taps_needed=needed if needed > count else None)

    def default_objective(self, baseline: BankMetrics, options: SearchOptions) -> str:
        return "adders" if options.budget and options.budget.fewest and not baseline.multipliers else CODING_NOISE

    def guards(self, start: Design, options: SearchOptions, paper_bounds: bool) -> dict[str, float]:
        """A bank keeps its cost, unless the options set another. A leak gives up the moments."""
        old, budget = (start.baseline or start).metrics, options.budget
        guards: dict[str, float] = {"adders": budget.adders} if budget and budget.adders else {}
        if options.taps is not None or (budget and not budget.fewest):
            guards["growth_bits"] = max(old.growth_bits, _GROWTH_BITS)
        elif budget is None and not old.multipliers:
            guards |= {"adders": old.adders, "multipliers": 0}
        if options.leak is None:
            return guards
        if start.specification and options.leak > start.specification.limits.get("leak", 1):
            raise InputError(f"{start.name} keeps the leak that it was designed to; design anew for a larger one")
        return guards | {"leak": options.leak} | ({"vanishing_moments": 0} if options.leak else {})

    def improve(self, start: Design, method: SearchMethod, stages: Stages) -> Designed:
        source, budget, objective = start.baseline or start, stages.options.budget, start.objective
        old, gain = source.metrics, scheme_of(source).pair[LOW].sum()
        bounds = {"imbalance": max(IMBALANCE, abs(gain - LOW_GAIN) + 1e-3), **start.bounds}
        if objective == "adders" and old.multipliers:
            raise InputError(f"{start.name} has multipliers; give {option('fewest_adders')} to replace them")
        if objective == "adders" or "multipliers" in bounds:
            most, fewest = int(bounds.get("adders", old.adders)), objective == "adders"
            budget = replace(budget or _AMPLE, adders=most, counts_adders=True, fewest=fewest)
        elif budget and budget.fewest:
            bounds[objective] = getattr(old, objective) * (1 - 1e-5)
        moments = int(bounds.get("vanishing_moments", 0))
        dual = int(old.dual_moments if moments >= old.vanishing_moments else min(moments, old.dual_moments))
        goal = Goal(CODING_NOISE if objective == "adders" else objective, old.omega_s, bounds, (dual, moments))
        return self._answer(_search(goal, len(start.taps), [scheme_of(start)], budget, stages), budget)

    def _answer(self, scheme: Scheme, budget: Budget | None) -> Designed:
        family = self.family.shaped(scheme)
        found = budget and family.form.rounded(scheme.coefficients, replace(budget, adders=None))
        return Designed(found or Found(scheme.coefficients), method="evolution" if found else None, family=family)


def _estimate(asked: Specification) -> int:
    """About how many coefficients a specification takes. For an attenuation, that is Kaiser's formula for two steps."""
    if asked.attenuation_db is None:
        return max((asked.vanishing_moments or 0) // 2 + 2, 4)
    return max(round(max(asked.attenuation_db / 22 - 0.45, 0.3) / (asked.stopband_edge - 0.5)), 2)


@np.errstate(all="ignore")  # A wild trial is simply a poor one.
def _search(goal: Goal, count: int, given: list[Scheme], budget: Budget | None, stages: Stages) -> Scheme:
    """The best bank of `count` coefficients. Unless `taps` is set, adders may be spent on any short shape."""
    taps, runs = stages.options.taps, 1 + (7 if stages.options.restarts is None else stages.options.restarts)
    most = budget.adders // 2 if budget and budget.adders else MOST_COEFFICIENTS
    if most < (least := taps or 2):
        raise InputError(f"each coefficient takes two adders or more; give {option('adders', 2 * least)} at least")
    count, short = min(count, most), min(count, most, _SHORT)
    starts = [*given, triplet(count, goal.edge)] if OVERSHOOT in goal.bounds and count >= 3 else list(given)
    if (count <= _SHORT and goal.objective != "delta_s") or not starts:
        # Steps of one coefficient give the shortest filters, and can make nearly any pair of those lengths.
        blanks = [Scheme((1,) * short, np.zeros(short))] * (1 + runs * short // 5)
        rough = goal._replace(bounds={**goal.bounds, "leak": 0.01}, zeros=(0, 0))
        found = evolved(rough, blanks, _AMPLE, runs * short, stages)[: 1 + len(blanks) // 3]
        starts += [Scheme((1,) * count, np.pad(scheme.coefficients, (0, count - short))) for scheme in found]
    reals = sorted([*(descended(goal, start, stages) for start in starts), *starts], key=goal.standing)
    if budget is None:
        return reals[0]
    starts = [scheme for scheme in (*given, *reals[:2]) if len(scheme.coefficients) <= most]
    if budget.counts_adders and (count <= _SHORT or not starts):
        counts = [taps] if taps else range(min(most + 1, _SHORT))
        starts += [Scheme(shape, np.zeros(sum(shape))) for shape in _SHAPES if sum(shape) in counts]
    return evolved(goal, starts, budget, 25 * runs, stages)[0]
