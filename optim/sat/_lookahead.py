"""Learning short clauses by probing under each literal in turn.

If b fails once a is assumed, then (not a or not b) holds. Such clauses make propagation stronger, so the next pass
finds more. On planning problems this does the work of Graphplan's mutual exclusions, which local search cannot.
A pass costs about the square of the number of variables, so it is for formulas that a short search has not solved.
"""

from collections.abc import Callable

import numpy as np

from optim.sat._formula import FALSE, Formula, Indices
from optim.sat._propagation import Prober
from optim.sat._simplify import Reduction, simplify

# In literals looked at, of which a second has some 200 million.
_EFFORT, _EFFORT_OF_A_PASS, _EFFORT_OF_A_PREMISE = 2_000_000_000, 500_000_000, 5_000_000
# Below this many new clauses for each old one, another pass is not worth making.
_LEAST_YIELD = 0.005


def strengthen(reduction: Reduction, stopping: Callable[[], bool]) -> Reduction:
    """Learn and simplify by turns, while that pays."""
    effort_left = _EFFORT
    while effort_left > 0 and len(reduction.formula) and not reduction.refuted:
        formula = reduction.formula
        prober = Prober.of(formula)
        pairs = _implied_pairs(prober, formula.variables, stopping)
        if pairs is None or not len(pairs):
            break
        effort_left -= int(prober.effort[0])
        reduction = simplify(reduction._replace(formula=_with_pairs(formula, pairs)), stopping)
        if len(pairs) < _LEAST_YIELD * len(formula):
            break
    return reduction


def _implied_pairs(prober: Prober, variables: int, stopping: Callable[[], bool]) -> Indices | None:
    """New clauses of two literals, one of which may be FALSE. None as soon as the pass looks too long."""
    pairs = []
    premises = np.arange(2, 2 * variables + 2, dtype=np.uint32)
    for done, premise in enumerate(premises):
        if stopping() or prober.effort[0] > _EFFORT_OF_A_PASS * (0.02 + done / len(premises)):
            return None
        found = prober.consequences(premises[done : done + 1], _EFFORT_OF_A_PREMISE)
        implied = [FALSE] if found is None else found[0][found[1]].tolist()
        pairs += [(int(premise) ^ 1, literal) for literal in implied]
    return np.unique(np.sort(np.array(pairs, np.uint32).reshape(-1, 2)), axis=0)


def _with_pairs(formula: Formula, pairs: Indices) -> Formula:
    ends = len(formula._codes) + 2 * np.arange(1, len(pairs) + 1, dtype=np.uint32)
    return Formula(formula.variables, np.append(formula._codes, pairs), np.append(formula._starts, ends))
