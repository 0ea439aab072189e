"""The default search for integer taps: find the real optima, then round the regions around them."""

import math
from functools import partial

import numpy as np

import optim
from optim._support.types import Floats
from qmfdesign._core.budget import Budget, round_to
from qmfdesign._core.form import Found
from qmfdesign._core.options import SearchOptions
from qmfdesign._search import real
from qmfdesign._search.beam import ROUND, BeamRun, IntegerProblem, Rounds
from qmfdesign._search.problem import BankProblem
from qmfdesign._search.region import Basin, basin_at
from qmfdesign._search.stages import Stages

# Just under 1, since a design that only equals its baseline is no improvement.
_DOMINATING = 1 - 1e-5
# A score within this factor of the real optimum leaves nothing to search for.
_AS_REAL = 1 + 1e-5
# Runs are shared among the basins, so more would leave too few for the best.
_MOST_BASINS = 6
# The default search, in beam width times free taps times runs. It takes about this long on two cores.
_DEFAULT_WORK = 4e7
_DEFAULT_SECONDS = 10.0
# Keeps a beam within about 100 MB.
_MOST_ENTRIES = 2_000_000


def rehearse(name: str, problem: BankProblem, start: Floats) -> None:
    """Compile the search's kernels, by running them on a small problem."""
    options = SearchOptions(budget=Budget(3, 8, 18), restarts=0, workers=1)
    stages = Stages(options)
    with stages.running():
        search(problem, start, options, stages)


def search(problem: BankProblem, start: Floats, options: SearchOptions, stages: Stages) -> Found:
    """The best integer filter found or, if none dominates, the closest."""
    family, budget, restarts = problem.family, options.budget, options.restarts
    assert budget is not None
    optima = _real_optima(problem, start, stages)
    basins: list[Basin] = []
    with stages.unless_stopped():
        basins.extend(basin_at(problem, x) for x in optima)
    name, best = problem.objective_name, problem.ratio(problem.objective(optima[0]))
    # Where even real taps cannot dominate, still look for a filter that meets the bounds.
    ceiling = problem.scales[name] * (_DOMINATING if best < 1 - 2 * (1 - _DOMINATING) else 1.5 * best)
    capped = problem.capped(ceiling)
    runs, width = _effort(problem.free_count, budget, stages.time_limit)
    runs = runs if restarts is None else restarts + 1
    integer = IntegerProblem(problem, capped, budget, basins, width)
    first = np.append(round_to(optima[0][: problem.free_count], budget, family.form.copies), 1.0)

    def describe(result: optim.Result) -> tuple[float, float | None]:
        return result.nruns / runs, integer.ratio(result.x) if result.maxcv <= capped.tolerance else None

    point = stages.run(
        optim.minimize,
        describe,
        fun=integer.score,
        constraints={"type": "ineq", "fun": integer.slacks},
        x0=first,
        method=Rounds(partial(BeamRun, integer), runs if basins else 0, best * _AS_REAL),
        options={"feasibility_tolerance": capped.tolerance},
    ).x
    integers, scale = point[:-1], point[-1]
    while scale > 1 and not (integers % 2).any():
        integers, scale = integers / 2, scale / 2
    return family.form.from_integers(integers, problem.length, budget.bits, scale)


def _effort(free_count: int, budget: Budget, time_limit: float) -> tuple[int, int]:
    """The number of beams and their width. They follow from the options alone, so that a run can be repeated."""
    work = _DEFAULT_WORK * (1 if time_limit == math.inf else time_limit / _DEFAULT_SECONDS)
    if budget.is_pooled:
        work /= 2.5  # Such beams have more children, and pilots that set their price.
    area = work / (free_count + 6 + free_count**2 / 64)
    width = int(np.clip(10 * area**0.5, 256, _MOST_ENTRIES // (free_count + 24)))
    if budget.counts_adders:  # The luck of sharing favours many narrow beams.
        width = max(width // 3, 256)
    return ROUND * max(2, round(area / width / ROUND)), width


def _real_optima(problem: BankProblem, start: Floats, stages: Stages) -> list[Floats]:
    """The best distinct real optima, best first. A poorer one may be wider, and so easier to round in."""
    restarts = problem.default_restarts // 2
    with stages.preliminary():
        best = problem.variables(real.best_free(problem, start, restarts, stages))
        optima = {problem.objective(best): best}
        for number in range(restarts // 2):
            if stages.going:
                origin = problem.draw_start(start, stages.rng, best)[: problem.free_count] if number else start
                result = real.solve(problem, origin, 0, stages)
                is_new = all(abs(result.fun - known) > 1e-4 * known for known in optima)
                if result.success and is_new:
                    optima[result.fun] = result.x
                if result.nit > 200:  # A crawl towards zero error, not a basin.
                    break
    return [optima[value] for value in sorted(optima)[:_MOST_BASINS]]
