"""The compiled search, step by step, against the thesis's definitions worked out afresh."""

from functools import cache

import numpy as np
import pytest
from sat_formulas import random_ksat

from optim.sat._formula import Layout, from_clauses
from optim.sat._race import advance, random_start, trace_of
from optim.sat._rules import Rules
from optim.sat._walk import Walk

VARIABLES = 14
# Unsatisfiable, so that the search goes on, yet with few enough false clauses for no list to be sampled.
CLAUSES = [clause for k in (2, 3, 4) for clause in random_ksat(VARIABLES, 36, k, np.random.default_rng(k))]
SIGNS = np.array([[(v in clause) - (-v in clause) for v in range(VARIABLES + 1)] for clause in CLAUSES])
RULES = [
    Rules(tabu=3, flat_limit=4, decay_period=5),
    Rules(tabu=2, uphill=True, flat_limit=3, decay_period=4, increase=3, decrease=2),
    Rules(tabu=0, decay_period=3, divide=True, decrease=2, mean_limit=0.2),
    Rules(tabu=3, decay_period=5, special_increase=2),
    Rules(tabu=3, uphill=True, flat_limit=2, special_increase=1, among_unsatisfied=True, special_at_every_update=True),
    Rules(tabu=3, flat_limit=4, decay_period=5, saved_points=4, save_period=3),
    Rules(tabu=1, uphill=True, flat_limit=4, decay_period=5, saved_points=32, save_period=2, distance_cap=3),
]


@cache
def layout():
    return Layout.of(from_clauses(CLAUSES))


def start(seed=0):
    return random_start(layout(), np.random.default_rng(seed))


def false_at(point):
    """Which clauses are false, at a point or at each of several."""
    return ~(SIGNS * np.where(point, 1, -1)[..., None, :] > 0).any(axis=-1)


def gains_at(point, weights, saved, cap):
    """How much each flip of a variable in a false clause would lower the Lagrangian of eq 6.10."""

    neighbours = np.flatnonzero(SIGNS[false_at(point)].any(axis=0))
    points = np.vstack([point, point ^ np.eye(len(point), dtype=bool)[neighbours]])
    distances = (points[:, None] != np.reshape(saved, (-1, len(point)))).sum(axis=2)
    lagrangian = false_at(points) @ weights - np.minimum(distances, cap).sum(axis=1)
    return dict(zip(neighbours, lagrangian[0] - lagrangian[1:], strict=True))


def updated(weights, false, traps, updates, rules):
    """The multipliers after lines 11 to 14, as one array for each way of breaking a tie in line 19."""
    multipliers, decay = weights - 1 + rules.increase * false, updates % rules.decay_period == 0
    if decay and not rules.divide:
        multipliers = np.maximum(multipliers - rules.decrease, 0)
    elif decay and multipliers.mean() > rules.mean_limit:
        multipliers //= rules.decrease
    counts = traps * false if rules.among_unsatisfied else traps
    if (decay or rules.special_at_every_update) and counts.any() and counts.max() >= rules.imbalance * counts.mean():
        return [multipliers + rules.special_increase * row for row in np.eye(len(traps))[counts == counts.max()]]
    return [multipliers]


@pytest.mark.parametrize("rules", RULES)
def test_every_step_follows_the_thesis(rules):
    state = start()
    history, saved, traps, flat_moves, updates, fewest = [], [], np.zeros(len(CLAUSES), int), 0, 0, len(CLAUSES)
    for _ in range(300):
        point, weights = state.variables["value"].copy(), state.clauses["weight"].copy()
        tabu = history[len(history) - rules.tabu :] if len(history) > rules.tabu else history
        allowed = {
            v: gain
            for v, gain in gains_at(point, weights, saved, rules.distance_cap).items()
            if (v not in tabu if rules.uphill else gain > 0 or (gain == 0 and v not in tabu))
        }
        traps += false_at(point) * (max(allowed.values(), default=-1) < 0)
        fewest = min(fewest, false_at(point).sum())
        assert false_at(state.best).sum() == state.tally["fewest"][0] == fewest

        advance(state, rules, 1)
        now = state.variables["value"].copy()
        flipped = np.flatnonzero(now != point).tolist()
        assert [allowed[v] for v in flipped] == sorted(allowed.values())[-1:]
        history += flipped
        flat_moves += sum(allowed[v] <= 0 for v in flipped)
        if flipped and len(history) % rules.save_period == 0:
            saved = [now, *saved][: rules.saved_points]
        expected = [weights - 1]
        if not flipped or flat_moves > rules.flat_limit:
            flat_moves, updates = 0, updates + 1
            expected = updated(weights, false_at(now), traps, updates, rules)
        assert any((state.clauses["weight"] - 1 == multipliers).all() for multipliers in expected)
    assert updates > 2 * rules.decay_period


@pytest.mark.parametrize("rules", [*RULES, Walk.for_clauses_of(3)])
def test_pauses_change_nothing(rules):
    whole, sliced = start(), start()
    advance(whole, rules, 1000)
    for steps in (1, 9, 490, 500):
        advance(sliced, rules, steps)
    assert (whole.variables == sliced.variables).all() and (whole.clauses == sliced.clauses).all()


def test_the_walk_keeps_its_counts_and_its_trace():
    state, counts = start(), []
    for _ in range(256):
        point = state.variables["value"]
        false = false_at(point)
        breaks = [(false_at(point ^ flip) & ~false).sum() for flip in np.eye(VARIABLES + 1, dtype=bool)]
        assert (state.variables["makes"] - state.variables["gain"])[1:].tolist() == breaks[1:]
        assert sorted(state.unsatisfied[: state.tally["unsatisfied"][0]]) == np.flatnonzero(false).tolist()
        counts.append(false.sum())
        advance(state, Walk.for_clauses_of(3), 1)
    assert trace_of(state) == [min(counts[: 2**k]) for k in range(9)]


def test_the_walk_flips_with_the_stated_probabilities():
    point = start().variables["value"]
    false = false_at(point)
    breaks = np.array([(false_at(point ^ flip) & ~false).sum() for flip in np.eye(VARIABLES + 1, dtype=bool)])
    odds = np.abs(SIGNS[false][0]) * (0.9 + breaks) ** -2.06
    expected = odds / odds.sum()
    flipped = []
    for seed in np.random.default_rng(0).integers(1 << 63, size=1500):
        state = start()
        state.tally["random"] = seed
        advance(state, Walk.for_clauses_of(3), 1)
        flipped.append(state.variables["value"] != point)
    assert np.mean(flipped, axis=0) == pytest.approx(expected, abs=0.03)
