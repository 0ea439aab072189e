import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from optim._methods.powers import digits
from qmfdesign import InputError, csd

POWERS = [0] + [sign * 2**exponent for exponent in range(11) for sign in (1, -1)]
# Every sum of at most K signed powers of two, by brute force.
SUMS = {terms: sorted({sum(pick) for pick in itertools.product(POWERS, repeat=terms)}) for terms in range(5)}


def test_the_count_is_the_least_possible():
    for value in range(-600, 601):
        least = next((terms for terms, sums in SUMS.items() if value in sums), None)
        assert csd.count_terms(value) == digits.term_count(value)
        assert csd.count_terms(value) == least or (least is None and csd.count_terms(value) > 4)


@pytest.mark.parametrize("terms", [1, 2, 3])
def test_nearest_and_floor_agree_with_brute_force(terms):
    sums = np.array(SUMS[terms])
    targets = np.append(np.arange(-280, 281), np.arange(-1200, 1201, 7)) / 4
    compiled = digits.nearest_with_terms(targets, terms, 2**20)
    for target, fast in zip(targets, compiled, strict=True):
        distances = np.abs(sums - target)
        best = min(sums[distances == distances.min()], key=abs)
        assert csd.nearest(target, terms, bits=0) == fast == best
        assert digits.floor_with_terms(int(target), terms) == sums[sums <= int(target)].max()


@given(st.integers(-(2**90), 2**90) | st.floats(-1e6, 1e6))
def test_round_trips_are_exact_and_canonical(value):
    terms, text = csd.to_terms(value), csd.to_string(value)
    assert csd.from_terms(terms) == csd.from_string(text) == value
    assert all(high - low >= 2 for (_, high), (_, low) in itertools.pairwise(terms))


@given(st.integers(-(2**30), 2**30), st.integers(1, 8))
def test_the_compiled_truncation_is_the_public_one(value, terms):
    assert digits.leading_terms(np.array([value]), terms, 2**40).sum() == csd.truncate(value, terms)


@pytest.mark.parametrize("terms", [1, 2, 3])
def test_truncation_stays_within_the_word(terms):
    rows = digits.leading_terms(np.arange(-255, 256), terms, 255)
    assert np.abs(rows.sum(axis=1)).max() <= 255


def test_published_examples():
    assert csd.to_string(0b10011101100 / 2**11) == "0.+0+000-0-"  # Wu 2000, section 5.3.1.
    assert [csd.to_string(value) for value in (0, 67, -3, -3 / 32)] == ["0", "+000+0-", "-0+", "0.00-0+"]
    assert csd.from_string("+0-00+") == 25
    assert csd.nearest(Fraction(1, 3), 2) == Fraction(5, 16)


@pytest.mark.parametrize(
    "call",
    [
        lambda: csd.from_string("1001"),
        lambda: csd.from_string("."),
        lambda: csd.to_terms(Fraction(1, 3)),
        lambda: csd.to_terms(float("nan")),
        lambda: csd.nearest(0.3, -1),
        lambda: csd.from_terms([(2, 0)]),
    ],
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(InputError):
        call()
