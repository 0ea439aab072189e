"""Rounding a relaxed point to allowed values, by branch and bound on the local model."""

import math

import numpy as np

from optim._core.evaluator import Evaluator
from optim._core.problem import Point
from optim._methods.local.model import Model
from optim._support.types import Bools, Floats

_NODES, _NODES_PER_VARIABLE = 50, 6
# A node's cost grows as the cube of the variables. This is about a second's worth.
_WORK = 300_000_000


def round_on_model(evaluator: Evaluator, model: Model, point: Point, chosen: Bools, *, first_will_do: bool) -> Floats:
    """A point with allowed values for the `chosen` variables that the model, taken from `point`, rates best.

    It evaluates nothing. If it finds no such point that the model takes to be feasible, it gives its last try.
    """
    problem = evaluator.problem
    free, spacing = model.free, np.where(chosen, problem.spacing, 0.0)[model.free]
    # The variable whose rounding disturbs the rows most goes first, so that the others can make up for it.
    influence = spacing * np.linalg.norm(model.slopes / np.maximum(model.sizes(), 1e-300)[:, None], axis=0) + 1e-300
    best, lowest = point.x, math.inf
    boxes = [np.array([model.lower, model.upper])]
    for _ in range(min(_NODES + _NODES_PER_VARIABLE * len(free), 1 + _WORK // len(free) ** 3)):
        if not boxes:
            break
        evaluator.check_limits()
        box = boxes.pop()
        step = model.solve(point.x, point.rows, box=box)
        if step is None or (cost := model.slopes[0] @ step.move + step.z @ step.z / 2) >= lowest:
            continue
        x = point.x.copy()
        x[free] = np.clip(x[free] + step.move, *box)
        near, best = problem.nearest(x), x if lowest == math.inf else best
        astray = (spacing > 0) & (np.abs(x - near)[free] > 1e-4 * spacing)
        if not astray.any():
            best, lowest = x, cost
            if first_will_do:
                break
            continue
        i = int(np.argmax(astray * influence))
        upward = x[free[i]] > near[free[i]]
        nearer, farther = box.copy(), box.copy()
        nearer[int(upward), i] = near[free[i]]
        farther[int(not upward), i] = problem.nearest(x, 1 if upward else -1)[free[i]]
        boxes += [farther, nearer]
    return best
