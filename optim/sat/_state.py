"""The state of one search, laid out for speed.

All that a flip needs of a clause, or of a variable, lies in one small record, and so in one cache line.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optim._support.types import Ints
from optim.sat._formula import Indices, Layout, Values

Records = NDArray[Any]

# No formula has a variable 0. It means "none", and soaks up updates that would otherwise need a branch.
NOBODY = 0
MAX_TABU, MAX_SAVED_POINTS = 1023, 32

_CLAUSE = np.dtype(
    [
        ("true_literals", np.uint32),
        ("true_xor", np.uint32),  # Of the true literals' variables: while there is only one, it is that one.
        ("weight", np.int32),  # 1 + lambda.
        ("place", np.uint32),  # In State.unsatisfied, while it is there.
    ],
    align=True,
)
_VARIABLE = np.dtype(
    [
        ("gain", np.int64),  # How much flipping it would lower the weight of the unsatisfied clauses.
        ("flipped_at", np.int64),  # Which flip last changed it.
        ("makes", np.uint32),  # How many unsatisfied clauses hold it.
        ("value", np.bool_),
        ("in_improving", np.bool_),
        ("in_flat", np.bool_),
        ("differs", np.uint32),  # This and the next belong to _distance.py.
        ("saves_seen", np.uint32),
    ],
    align=True,
)
_TALLY = np.dtype(
    [
        *((name, np.uint32) for name in ("unsatisfied", "improving", "flat", "weighted", "changed")),  # List lengths.
        ("fewest", np.uint32),  # Unsatisfied clauses at the best point.
        ("best_at", np.int64),
        ("flips", np.int64),
        ("flat_moves", np.int64),  # Since the multipliers were last raised.
        ("updates", np.int64),  # Of the multipliers: the thesis's #Adjust.
        ("idle_updates", np.int64),  # Since the last flip.
        ("multiplier_sum", np.int64),
        ("trap_sum", np.int64),
        ("most_trapped", np.uint32),
        ("saves", np.uint32),  # Of points, for the distance penalty.
        ("near", np.uint32),  # A bit for each saved point that is within theta_t.
        ("random", np.uint64),
    ],
    align=True,
)


class State(NamedTuple):
    """What one search changes. The lists have room for every entry, and `tally[0]` holds their lengths.

    Attributes:
        unsatisfied: The false clauses.
        improving: Every variable with a positive gain, among stale entries, which go when they are next looked at.
        flat: Likewise, those with no gain that are in a false clause, and not tabu.
        weighted: The clauses with a positive multiplier.
        recent: A ring of the last variables flipped, which is the tabu list.
        best: The point with the fewest false clauses so far.
        fewest_by: Entry k is the fewest false clauses at a new best point, among those whose flip's number has k bits.
        changed: The variables flipped since the best point, which are all that need copying at a better one.
        traps: For each clause, the thesis's t.
        distances: The Hamming distance to each saved point, newest first.
    """

    layout: Layout
    clauses: Records
    variables: Records
    tally: Records
    unsatisfied: Indices
    improving: Indices
    flat: Indices
    weighted: Indices
    recent: Indices
    best: Values
    fewest_by: Indices
    changed: Indices
    traps: Ints
    distances: Ints


def blank_state(layout: Layout, rng: np.random.Generator) -> State:
    """Random values and zero multipliers. `_moves.score_start` fills in the rest."""
    clauses, slots = len(layout.starts) - 1, len(layout.offsets) // 2
    state = State(
        layout=layout,
        clauses=np.zeros(clauses, _CLAUSE),
        variables=np.zeros(slots, _VARIABLE),
        tally=np.zeros(1, _TALLY),
        unsatisfied=np.zeros(clauses, np.uint32),
        improving=np.zeros(slots, np.uint32),
        flat=np.zeros(slots, np.uint32),
        weighted=np.zeros(clauses + 1, np.uint32),
        recent=np.zeros(MAX_TABU + 1, np.uint32),
        best=rng.integers(2, size=slots, dtype=np.bool_),
        fewest_by=np.full(64, clauses, np.uint32),
        changed=np.zeros(slots, np.uint32),
        traps=np.zeros(clauses, np.int64),
        distances=np.full(MAX_SAVED_POINTS, 1 << 60),
    )
    state.clauses["weight"] = 1
    state.variables["value"] = state.best
    state.variables["flipped_at"] = -MAX_TABU - 1
    state.tally["random"] = rng.integers(1 << 63)
    return state
