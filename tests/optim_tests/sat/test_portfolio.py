"""How the default shares its flips among its members."""

from collections import Counter

import numpy as np
import pytest
from sat_formulas import colouring, random_ksat

from optim.sat._formula import from_clauses
from optim.sat._portfolio import earned_shares, portfolio

EVEN = {"one": 1, "other": 1}


def test_members_are_compared_after_equal_flips():
    assert earned_shares(EVEN, {"one": [[90, 40, 9, 1]], "other": [[80, 40]]}) == {"one": 0.5, "other": 0.5}
    shares = earned_shares(EVEN, {"one": [[90, 40, 9, 1]], "other": [[80, 19]]})
    assert shares["other"] > 0.8 and shares["one"] > 0.1 and sum(shares.values()) == pytest.approx(1)


def test_without_evidence_the_prior_shares_stand():
    assert earned_shares({"one": 3, "other": 1}, {"one": [[]], "other": [[5]]}) == {"one": 0.75, "other": 0.25}


@pytest.mark.parametrize("make", [lambda rng: random_ksat(50, 200, 3, rng), lambda rng: colouring(20, 40, 3, rng)])
@pytest.mark.parametrize("leader", ["walk", "dlm-uphill", "dlm-halving", "dlm-long-memory"])
def test_whichever_member_is_ahead_gets_most_of_the_flips(make, leader):
    flips = Counter()
    for run in portfolio(from_clauses(make(np.random.default_rng(0))), range(5)):
        flips[run.name] += run.flips
        run.trace.set_result([2 if run.name == leader else 12] * run.flips.bit_length())
    assert flips[leader] > 0.7 * flips.total() and len(flips) == 5
