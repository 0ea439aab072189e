"""The least length that meets a specification, where each trial of a length is a search."""

from collections.abc import Callable

from qmfdesign._core.form import Found
from qmfdesign._search.stages import Stages

# A length that passes with this much to spare may have found a better optimum than the shorter ones that failed.
_SPARE_TO_RETRY = -0.02


def least_length(
    shortfall: Callable[[int], float], lengths: range, guess: int, stride: int, within: int, stages: Stages
) -> int | None:
    """The least length whose `shortfall` is not above zero, to `within` so many taps.

    It strides out from the `guess`, and then closes in by false position.
    """
    failed, passed, known = None, None, dict[int, float]()
    length = min(max(guess, lengths[0]), lengths[-1])
    while length not in known and (stages.going or not known):
        stages.taps = length
        known[length] = shortfall(length)
        failed, passed = (length, passed) if known[length] > 0 else (failed, length)
        if passed is None:
            length, stride = min(length + stride, lengths[-1]), 2 * stride
        elif failed is None:
            length, stride = max(length - stride, lengths[0]), 2 * stride
        elif passed - failed > within:
            share = known[failed] / (known[failed] - known[passed]) if known[passed] else 0.5
            length = failed + round(min(max(share, 0.2), 0.8) * (passed - failed) / within) * within
            length = min(max(length, failed + within), max(passed - within, failed + within))
        elif length == passed and known[passed] < _SPARE_TO_RETRY:
            # The failures came before this better optimum, from which a shorter length may yet pass.
            length, failed, known, stride = failed, None, {passed: known[passed]}, 4 * within
    return passed


def shortest_integer(
    lengths: range,
    search: Callable[[int, int | None], Found],
    rank: Callable[[Found], tuple[float, ...]],
    trial_restarts: int,
    stages: Stages,
) -> Found:
    """The integers of the first of `lengths` that meets a specification, or else the closest.

    Each length that is tried gets a brief search, and the chosen one then gets the full search.

    Args:
        search: Takes a length and a number of restarts.
        rank: Lower is better. Its first entry is positive if the specification is missed.
    """
    asked, trials = stages.options.restarts, dict[int, Found]()
    if len(lengths) == 1:
        return search(lengths[0], asked)
    restarts = trial_restarts if asked is None else min(asked, trial_restarts)

    def misses(length: int) -> bool:
        with stages.preliminary():
            trials[length] = search(length, restarts)
        return rank(trials[length])[0] > 0

    length = least_length(misses, lengths, lengths[0], lengths.step, lengths.step, stages)
    length = length or min(trials, key=lambda length: rank(trials[length]))
    if restarts == asked or not stages.going:
        return trials[length]
    return min(search(length, asked), trials[length], key=rank)
