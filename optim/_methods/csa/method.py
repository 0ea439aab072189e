"""Constrained simulated annealing (section 3.5 of Wu, 2000): its options, temperatures and restarts."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from optim._core.evaluator import Evaluator
from optim._core.method import Method, Run, SearchState
from optim._core.oracle import compile_evaluate_all, consulting, evaluate_all, halted_oracle
from optim._core.problem import Point, Problem
from optim._methods.csa import annealing
from optim._methods.csa.ascent import new_ascent
from optim._methods.csa.retreat import Footholds
from optim._methods.shared import walk
from optim._methods.shared.deepening import LEAST_GAIN, growth, next_restarts, starting_point
from optim._methods.shared.options import CheckedOptions, Count, CountOrZero, Fraction, Positive
from optim._methods.shared.repair.model import new_repair, repair_work
from optim._methods.shared.units import spreads, units
from optim._methods.shared.walk import Neighbourhood, is_defined, step_length, worst_violation
from optim._support.types import Floats

_SAMPLES = 100  # Random points from which the first temperature and the scales are estimated.
_LARGEST_OBJECTIVE = 1e100  # A sample beyond this does not count towards the first temperature.
# The first anytime schedule's trials at each temperature, in sweeps of 20 n + m.
_FIRST_SWEEPS = 2
# Restarts without a gain: two doublings.
_PATIENCE = 6
# Temperatures, as shares of the objective. Below the first the basin is chosen, and the multipliers only climb,
# to force feasibility. Below the second a feasible walk has frozen.
_COOL, _COLD = 1e-4, 1e-7
# A walk that is cool takes this many steps of cooling at once. One that is as it was so many times has frozen.
_QUENCH, _UNCHANGED = 3, 4
# An infeasible walk goes on until the temperature is this share of the least that an objective counts as.
_COLDEST = 1e-11
# A walk whose objective fell by this share at one temperature has not frozen, however cold it is.
_STILL_FALLING = 1e-3
# At a temperature of zero, the walk goes on while each set of trials gains this share.
_LAST_GAIN = 1e-6
# A typical ratio of the first temperature to the cool one, by which a run is fitted to a budget.
_USUAL_FALL = 1e5
# The largest share of the trials that are repaired, and their most sweeps at one temperature: the algebra costs
# far more than a compiled function, and a long schedule needs no more of them than a short one.
_REPAIRED, _REPAIRED_SWEEPS = 0.5, 2
_REVISITED_RANGE = 1e-3  # A walk that returns to its best point has ranges of this share of the widths.
# An equality is relaxed by this multiple of the temperature, and at most by the second figure.
_RELAXATION, _MOST_RELAXATION = 7.0, 2.0


@dataclass(frozen=True)
class Csa(CheckedOptions, Method):
    """The options of constrained simulated annealing.

    The thesis leaves several details to other papers. The constants in this folder give our choices, with the reasons.

    Attributes:
        neighbourhood: "cauchy", "gaussian" or "uniform".
        temperature: The first. By default it comes from a sample of points.
        cooling: The alpha of Figure 3.5.
        anytime: Whether to begin with a quick schedule, and double it after every third run. Without that there
            is one run or, with a budget, as many as it allows.
        trials: N_T, the trials at each temperature of the first run. By default it is 2 (20 n + m) or, without
            `anytime`, the thesis's 10 (n + m) (20 n + m).
        relax: Whether an equality is a band that narrows with the temperature.
        restarts: How many runs follow the first. By default, until the budget ends or, with none, until two
            doublings have gained nothing or the thesis's N_T has been used.
        scale: Whether two runs in three put each row in the objective's units, by their spreads over random points.
        repair: Whether some rejected trials are offered again, with other variables moved to restore the constraints.
        quench: Whether cooling is faster once the temperature is too low to change the basin, and ends at zero.
        retreat: Whether a walk that falls far into the infeasible region is put back, with higher multipliers.
        revisit: Whether a walk that freezes above a feasible point that it passed is cooled again from there.
    """

    name = "csa"
    uses_derivatives = False
    least_gain = LEAST_GAIN

    neighbourhood: Neighbourhood = "cauchy"
    temperature: Positive | None = None
    cooling: Fraction = 0.8
    anytime: bool = True
    trials: Count | None = None
    relax: bool = False
    restarts: CountOrZero | None = None
    scale: bool = True
    repair: bool = True
    quench: bool = True
    retreat: bool = True
    revisit: bool = True

    def prepare(self, problem: Problem) -> None:
        walker, rng = walk.idle_walker(problem), np.random.default_rng(0)
        ascent = new_ascent(problem, walker.scales, 1.0)
        oracle, repair = halted_oracle(problem), new_repair(problem, False)
        annealing.sample(oracle, walker, repair, ascent, 1.0, 0.0, rng, 0)
        worst_violation(walker, 0.0)
        is_defined(walker)
        compile_evaluate_all(problem)

    def plan(self, state: SearchState) -> list[Run]:
        problem, runs = state.problem, state.runs
        thesis_trials = 10 * (problem.size + len(problem.first.rows)) * _sweep(problem)
        if self.anytime:
            first = self.trials or _FIRST_SWEEPS * _sweep(problem)
            trials = first * growth(runs)
            settled = runs > 0 and (state.runs_since_gain >= _PATIENCE or first * growth(runs - 1) >= thesis_trials)
        else:
            trials, settled = self.trials or thesis_trials, False
        restarts = 0 if self.restarts is None and not (self.anytime or state.budgeted) else self.restarts
        cost = trials * self.temperatures(_USUAL_FALL) + 2 * _SAMPLES
        return next_restarts(state, restarts, settled, cost, partial(_Anneal, self, trials))

    def temperatures(self, fall: float) -> float:
        """About how many temperatures a run has left, if it is this many times as hot as the cool temperature."""
        cool = math.log(_COOL / _COLD) / (_QUENCH if self.quench else 1)
        return (math.log(max(fall, 1)) + cool) / -math.log(self.cooling)


def _sweep(problem: Problem) -> int:
    return annealing.TRIALS_PER_VARIABLE * problem.size + len(problem.first.rows)


class _Anneal(Run):
    """One annealing run: Figure 3.5."""

    _best: Point
    _left: int

    def __init__(self, options: Csa, trials: int, number: int, share: float) -> None:
        self._options = options
        self._number = number
        self._trials = max(int(trials * share), 1)
        self._done = 0

    def step(self, evaluator: Evaluator, rng: np.random.Generator) -> bool:
        if not self._done:
            self._begin(evaluator, rng)
        problem, options = evaluator.problem, self._options
        repaired = min(_REPAIRED, _REPAIRED_SWEEPS * _sweep(problem) / self._trials) * options.repair
        count = min(step_length(problem, self._done, repaired * repair_work(problem, options.repair)), self._left)
        ascent = self._ascent._replace(lean=0.0) if self._is_cool else self._ascent
        with consulting(evaluator) as oracle:
            made = annealing.sample(oracle, self._walker, self._repair, ascent, self._temperature, repaired, rng, count)
        self._done += made
        self._left -= made
        self._best = min(self._best, evaluator.best or self._best, key=lambda point: point.rank(evaluator.tolerance))
        return self._left > 0 or self._cool(problem, evaluator.remaining) or self._revisit(evaluator.tolerance)

    def _begin(self, evaluator: Evaluator, rng: np.random.Generator) -> None:
        problem, options = evaluator.problem, self._options
        start = starting_point(self._number, evaluator, rng)
        points = problem.sample(rng, _SAMPLES)
        values = evaluate_all(evaluator, points)
        # A sample can mislead, and the problem's own units may be the better ones, so one run in three keeps them.
        self._scaled = options.scale and self._number % 3 != 1
        sizes = units(problem, values) if self._scaled else spreads(values)
        scales = np.ones(len(sizes))
        if self._scaled:  # A typical violation then costs about as much as a typical change in the objective.
            scales[1:] = math.sqrt(sizes[0]) / sizes[1:]
        self._ascent = new_ascent(problem, sizes * scales, self._trials / _sweep(problem))
        self._walker = walk.new_walker(problem, start, options.neighbourhood, 0.1, scales, evaluator.tolerance)
        self._repair = new_repair(problem, options.repair)
        self._walker.relaxation[0] = _MOST_RELAXATION if options.relax and problem.equality_like.any() else 0.0
        self._spread = float(sizes[0])
        self._temperature = options.temperature or max(self._spread, self._large_change(evaluator, points, values, rng))
        self._least_objective = 1e-3 * min(self._spread, 1.0)
        self._last_objective, self._is_cool, self._unchanged = math.inf, False, 0
        self._best = start
        self._may_revisit = options.revisit
        self._left, self._footholds = self._trials, Footholds(problem, self._walker, points, values)

    def _large_change(self, evaluator: Evaluator, points: Floats, values: Floats, rng: np.random.Generator) -> float:
        """A rise that the first temperature must allow. The spread is typical, and a narrow basin can be far deeper."""
        if not self._scaled:
            return _roughness(evaluator, points, values, rng)
        objectives = values[np.abs(values[:, 0]) < _LARGEST_OBJECTIVE, 0]
        return float(np.ptp(objectives)) if len(objectives) else 0.0

    def _cool(self, problem: Problem, remaining: float) -> bool:
        """Lower the temperature, and return whether the walk has still to freeze."""
        walker, options = self._walker, self._options
        annealing.adapt_ranges(problem, walker)
        if options.retreat and self._temperature > 0:
            self._footholds.catch(problem, walker, max(self._spread, self._temperature))
        self._temperature *= options.cooling ** (_QUENCH if self._is_cool and options.quench else 1)
        walker.relaxation[0] = min(walker.relaxation[0], _RELAXATION * self._temperature)
        defined = is_defined(walker)
        objective = float(walker.values[0]) if defined else 0.0
        size, gain = max(abs(objective), self._least_objective), self._last_objective - objective
        feasible = defined and worst_violation(walker, 0.0) <= walker.slack * walker.scales[1:].min(initial=1)
        self._unchanged = self._unchanged + 1 if feasible and gain == 0 != objective else 0
        fall = self._temperature / (_COOL * min(size, self._spread))
        self._last_objective, self._is_cool = objective, fall < 1
        # What is left of the budget is shared among the temperatures to come, so that the run reaches its end.
        self._left = int(max(min(self._trials, remaining / options.temperatures(fall)), problem.size))
        if problem.has_run_away(walker.x) or (options.quench and self._unchanged >= _UNCHANGED):
            return False
        if self._temperature == 0:
            # A negative objective that is leaving zero is gaining, however small it still is.
            return gain > _LAST_GAIN * (-objective if objective < 0 else size)
        if self._temperature >= (_COLD * size if feasible else _COLDEST * self._least_objective):
            return True
        if options.quench and feasible:
            self._temperature = 0.0
        return feasible and (options.quench or gain > _STILL_FALLING * size)

    def _revisit(self, tolerance: float) -> bool:
        """If the walk has frozen above a feasible point that it passed, cool it again from there, once."""
        walker, best = self._walker, self._best
        size = max(abs(best.fun), self._least_objective)
        is_feasible = best.rank(tolerance)[0] == 0
        if not (self._may_revisit and is_feasible and walker.values[0] - best.fun > _COOL * size):
            return False
        walker.x[:], walker.values[:] = best.x, best.values
        walker.ranges[:] = walker.reaches[:] = _REVISITED_RANGE * walker.widths
        self._temperature, self._is_cool = _COOL * min(size, self._spread), True
        self._may_revisit, self._last_objective, self._unchanged = False, math.inf, 0
        return True


def _roughness(evaluator: Evaluator, points: Floats, values: Floats, rng: np.random.Generator) -> float:
    """The largest violation at a random point, or change in the Lagrangian on a short move from one."""
    problem = evaluator.problem

    def terms(sample: Floats) -> Floats:
        """The objective and the violations."""
        return np.column_stack([sample[:, 0], problem.excess(sample[:, 1:])])

    reach = np.maximum(1e-3 * (problem.window[1] - problem.window[0]), problem.spacing)
    nearby = evaluate_all(evaluator, points + reach * rng.uniform(-1, 1, points.shape))
    with np.errstate(all="ignore"):
        sizes = np.concatenate([np.abs((terms(nearby) - terms(values)).sum(axis=1)), terms(values)[:, 1:].ravel()])
    return float(sizes[sizes < math.inf].max(initial=0.0)) or 1.0
