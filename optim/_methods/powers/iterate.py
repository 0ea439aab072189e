"""What DLM-QMF and DSA share: a point held as its terms, its neighbours, and the choice of its scale.

A variable is ``sum(terms) / 2^bits / scale``, where each term is zero or a signed power of two. The driver
sees a point as the variables' integers followed by the scale.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from optim._core.evaluator import Evaluator
from optim._methods.powers.digits import leading_terms
from optim._methods.powers.model import CompiledModel, call_with_measure
from optim._methods.shared.arrays import copy_into
from optim._support.jit import inline_kernel, lean_kernel
from optim._support.types import Floats, Ints

# About how many response samples a kernel updates before it returns to the driver.
_WORK_PER_STEP = 2e7
# Scales are measured in passes that each take one in this many.
_STRIDE = 64
# The scales that are ranked for a point in mid-run, which costs about as much as a few round robins.
_SCALES_SAMPLED = 100


class Iterate(NamedTuple):
    """The current point of a run, with n variables, s samples of the response and m constraints.

    Attributes:
        columns, data: The model's; `columns` is (n, s).
        unit: What a term of 1 adds to its variable.
        terms: (n, terms) Kernels change this array, and those below, in place.
        response, values: (s,) and (1 + m,) The response there; and the objective and then the constraints.
        trial_response, trial: The same, at the latest neighbour that was measured.
        best, best_rank: (n,) and (2,) The integers of the best point so far; and its violation and objective.
    """

    columns: Floats
    data: Floats
    bits: int
    scale: float
    unit: float
    terms: Ints
    response: Floats
    values: Floats
    trial_response: Floats
    trial: Floats
    best: Ints
    best_rank: Floats


@dataclass(frozen=True, eq=False)
class Space:
    """The problem, the budget of terms and bits, and the real point and the scales to start from."""

    model: CompiledModel
    x0: Floats
    terms: int
    bits: int
    scales: Floats
    scale_weights: Floats

    def truncated(self, scale: float) -> Ints:
        """The start, scaled and cut to its leading terms: one row for each variable."""
        largest = 2**self.bits - 1
        integers = np.rint(np.clip(self.x0 * scale * 2**self.bits, -largest, largest)).astype(np.int64)
        return leading_terms(integers, self.terms, largest)

    def real(self, point: Floats) -> Floats:
        return point[:-1] / 2**self.bits / point[-1]

    def objective(self, point: Floats) -> float:
        return float(self.model.values(self.real(point))[0])

    def slacks(self, point: Floats) -> Floats:
        return -self.model.values(self.real(point))[1:]

    def ranked_scales(self, going: Callable[[], bool]) -> Floats:
        """The scales, best first, by the weighted violation of the truncated start: Figure 5.3 of Wu (2000).

        The figure does not say how to break ties, which are common at zero; the objective does it here. Once no
        longer `going`, it ranks only those that it has measured, which are spread over the whole range.
        """
        model, measured = self.model, {}
        for i in np.argsort(np.arange(len(self.scales)) % _STRIDE, kind="stable"):
            scale = self.scales[i]
            measured[i] = model.approximate(self.truncated(scale).sum(axis=1) / 2**self.bits / scale @ model.columns)
            if not going():
                break
        places = sorted(measured)
        values = np.array([measured[i] for i in places])
        return self.scales[places][np.lexsort((values[:, 0], values[:, 1:].clip(0) @ self.scale_weights))]

    def start(self, scale: float) -> Iterate:
        model, terms, unit = self.model, self.truncated(scale), 1 / 2**self.bits / scale
        response = terms.sum(axis=1) * unit @ model.columns
        values, best, rank = model.approximate(response), terms.sum(axis=1), np.full(2, math.inf)
        trial = response.copy(), values.copy()
        return Iterate(model.columns, model.data, self.bits, scale, unit, terms, response, values, *trial, best, rank)

    def rescaled(self, point: Iterate, rng: np.random.Generator) -> Iterate:
        """The point as a new start: Figure 5.3 again, over a sample of the scales."""
        scales = rng.choice(self.scales, min(_SCALES_SAMPLED, len(self.scales)), replace=False)
        here = replace(self, x0=point.terms.sum(axis=1) * point.unit, scales=scales)
        return here.start(here.ranked_scales(lambda: True)[0])

    def advance(self, evaluator: Evaluator, loop: Any, point: Iterate, cost: int, most: int, *arguments: Any) -> int:
        """Visit up to `most` variables, each for at most `cost` evaluations, and return how many.

        The kernel ``loop(measure, point, count, *arguments)`` visits them, and returns its evaluations.
        """
        evaluator.check_limits()
        affordable = (evaluator.remaining - 1) / cost
        if affordable < 1:
            evaluator.charge(int(evaluator.remaining))  # Too few to use, so spend them and let the search end.
            return 0
        count = int(max(1, min(most, affordable, _WORK_PER_STEP / cost / len(point.response))))
        rank = point.best_rank.tolist()
        # The response is summed afresh, so that rounding errors cannot build up.
        point.response[:] = point.terms.sum(axis=1) * point.unit @ point.columns
        evaluator.record(call_with_measure(loop, self.model.measure, point, count, *arguments))
        if point.best_rank.tolist() != rank:
            evaluator.evaluate(np.append(point.best, point.scale))
        return count


@inline_kernel
def neighbour(row: Ints, place: int, choice: int, bits: int) -> int:
    """The change to a variable when one of its terms becomes option `choice`, or 0 if that is not allowed.

    The options are zero, then -1, 1, -2, 2 and so on. No two terms of a variable share an exponent.
    """
    size = (1 << ((choice - 1) >> 1)) if choice else 0
    term = -size if choice & 1 else size
    total = term
    for other in range(len(row)):
        if other != place:
            if size and abs(row[other]) == size:
                return 0
            total += row[other]
    return int(term - row[place]) if abs(total) < 1 << bits else 0


def neighbour_count(bits: int) -> int:
    return 2 * bits + 3


@inline_kernel
def try_change(measure: Any, point: Iterate, variable: int, change: int, ceiling: float) -> bool:
    """Measure a neighbour into `point.trial`. False means an objective above `ceiling`, and perhaps no constraints."""
    column, step = point.columns[variable], change * point.unit
    for k in range(len(column)):
        point.trial_response[k] = point.response[k] + step * column[k]
    measure(point.trial_response, point.data, ceiling, point.trial)
    return point.trial[0] <= ceiling


@inline_kernel
def keep_change(point: Iterate, variable: int, place: int, change: int) -> None:
    """Move to the neighbour that was last measured."""
    point.terms[variable, place] += change
    copy_into(point.trial_response, point.response)
    copy_into(point.trial, point.values)
    remember_if_best(point)


@lean_kernel
def largest_violation(values: Floats) -> float:
    worst = 0.0
    for i in range(1, len(values)):
        worst = max(worst, values[i]) if values[i] == values[i] else math.inf
    return worst


@inline_kernel
def remember_if_best(point: Iterate) -> None:
    """Keep the point with the least violation and, among those with none, the least objective."""
    rank = largest_violation(point.values), point.values[0]
    if rank < (point.best_rank[0], point.best_rank[1]):
        point.best_rank[0], point.best_rank[1] = rank
        for i in range(len(point.terms)):
            point.best[i] = point.terms[i].sum()
