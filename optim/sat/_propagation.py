"""Unit propagation, and the probing for failed literals that is built on it."""

from typing import NamedTuple

import numpy as np

from optim._support.jit import ZERO, kernel
from optim._support.types import Ints
from optim.sat._formula import Formula, Indices, Layout, Values
from optim.sat._inner import signed

_CONFLICT = -1


class Prober(NamedTuple):
    """Finds what follows from some literals, in a formula in which no clause repeats a variable.

    Attributes:
        true: Whether each literal is true in the partial assignment, and `probed` whether probing showed that.
        order: The trail, which lists the true literals.
        effort: Its one entry is how many literals have been looked at so far.
    """

    layout: Layout
    true: Values
    probed: Values
    order: Indices
    effort: Ints

    @classmethod
    def of(cls, formula: Formula) -> "Prober":
        true, probed = np.zeros((2, 2 * formula.variables + 2), np.bool_)
        return cls(Layout.of(formula), true, probed, np.empty(formula.variables, np.uint32), np.zeros(1, np.int64))

    def consequences(self, premises: Indices, probing_effort: int) -> tuple[Indices, Values] | None:
        """Literals that are true in every model of the premises, or None if there is no such model.

        They follow by propagation, or by probing: a literal holds if propagating its negation ends in a conflict.
        The second array marks those. Probing stops after about `probing_effort`.
        """
        size = _deduce(self, premises, self.effort[0] + probing_effort)
        literals = self.order[: max(size, 0)].copy()
        probed = self.probed[literals]
        self.true.fill(False)
        self.probed.fill(False)
        return None if size == _CONFLICT else (literals, probed)


@kernel
def _deduce(prober: Prober, premises: Indices, most_effort: int) -> int:
    size = ZERO
    for premise in premises:
        size = _assume(prober, size, signed(premise))
        if size == _CONFLICT:
            return size
    harmless = np.zeros(len(prober.true), np.bool_)
    for code in range(2, len(prober.true)):
        prober.effort[0] += 1
        if size == _CONFLICT or prober.effort[0] > most_effort:
            break
        if harmless[code] or prober.true[code] or prober.true[code ^ 1]:
            continue
        end = _assume(prober, size, code)
        # What a harmless literal implies is harmless too.
        for i in range(size, end):
            harmless[prober.order[i]], prober.true[prober.order[i]] = True, False
        if end == _CONFLICT:
            size = _assume(prober, size, code ^ 1)
            prober.probed[code ^ 1] = True
    return size


@kernel
def _assume(prober: Prober, size: int, code: int) -> int:
    """Add a literal and all that it implies to a trail of `size`, and return the new size. A conflict adds nothing."""
    (codes, starts, holders, offsets), true, _, order, effort = prober
    if true[code] or true[code ^ 1]:
        return size if true[code] else _CONFLICT
    true[code], order[size] = True, code
    head, end = size, size + 1
    while head < end:
        falsified = order[head] ^ 1
        head += 1
        for place in range(offsets[falsified], offsets[falsified + 1]):
            open_literals, last_open = 0, np.uint32(0)
            for i in range(starts[holders[place]], starts[holders[place] + 1]):
                effort[0] += 1
                if not true[codes[i] ^ 1]:
                    open_literals, last_open = open_literals + 1, codes[i]
                    if true[last_open] or open_literals == 2:
                        break
            if open_literals == 0:
                for i in range(size, end):
                    true[order[i]] = False
                return _CONFLICT
            if open_literals == 1 and not true[last_open]:
                true[last_open], order[end] = True, last_open
                end += 1
    return end
