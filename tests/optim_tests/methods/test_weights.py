import math

import pytest

from optim._methods.shared.weights import WeightRules, new_monitor, weight_factor

SAWTOOTH = [1.0, 2.0] * 10


def weight_after(objectives, violations, **rules):
    rules, monitor = WeightRules(window=10, epsilon=3, **rules), new_monitor()
    return math.prod(weight_factor(rules, monitor, *pair) for pair in zip(objectives, violations, strict=True))


@pytest.mark.parametrize(("second_window", "weight"), [(0.5, 1), (0.995, 2), (0.99999, 1)])
def test_rises_only_for_slow_progress_inside_the_feasible_region(second_window, weight):
    assert weight_after([1] * 10 + [second_window] * 10, [0] * 20) == weight


def test_falls_for_an_oscillation_that_does_not_subside():
    assert weight_after([1] * 20, SAWTOOTH) == 0.5
    assert weight_after([1] * 20, SAWTOOTH[:10] + [v / 2 for v in SAWTOOTH[:10]]) == 1
    assert weight_after([1] * 20, [1] * 20) == 1
    assert weight_after([1] * 20, [1] * 20, lower_when_oscillating=False) == 0.5


def test_waits_two_windows_after_a_change():
    assert weight_after([1] * 30, (SAWTOOTH * 2)[:30]) == 0.5
    assert weight_after([1] * 40, SAWTOOTH * 2) == 0.25


@pytest.mark.parametrize("violation", [math.nan, 1e30])
def test_divergence_cuts_the_weight_to_a_tenth(violation):
    assert weight_after([0], [violation]) == 0.1
