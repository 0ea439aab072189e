"""The shortest filter that meets a specification."""

from collections.abc import Callable

from optim._support.types import Floats
from qmfdesign._core.metrics import RIPPLE
from qmfdesign._search import real
from qmfdesign._search.mask import DB_PER_NEPER, Mask
from qmfdesign._search.stages import Stages

# A descent that ends within this factor of the ripple limit may have a better basin nearby.
_NEAR_MISS = 1.5
# A rough design with this much ripple has reached its attenuation by passing next to nothing.
_HOPELESS_DB = 20.0
# Meeting the attenuation exactly multiplies a rough design's ripple by up to about this.
_ROOM = 10.0


def flattest(mask: Mask, length: int, stages: Stages, *, any_will_do: bool = False) -> Floats:
    """The real filter of this length with the least ripple or error, among those that have the attenuation.

    If it misses the mask, the length is taken to be too short. With `any_will_do`, the search may stop at the first
    filter that meets the mask.
    """
    stages.taps = length
    taps = mask.rough_design(length, "delta_s", stages)
    if mask.holds(taps) or mask.value(RIPPLE, taps) > _HOPELESS_DB or not stages.going:
        return taps
    if any_will_do and _ROOM * mask.value(RIPPLE, taps) < mask.tightest_ripple_db:
        # E_r is smooth, and takes a tenth of the steps that a long filter's hundreds of ripple peaks do.
        smooth = real.descend(mask.problem("E_r", taps), taps, 0, stages)
        if mask.holds(smooth) or not stages.going:
            return smooth
    for is_retry in (False, True):
        problem = mask.problem(mask.flatness, taps)
        taps = real.descend(problem, taps, is_retry * problem.default_restarts // 4, stages)
        hopeless = mask.as_ripple(mask.value(mask.flatness, taps)) > _NEAR_MISS * mask.tightest_ripple_db
        if mask.holds(taps) or hopeless or not stages.going:
            break
    return taps


def shortest_real(mask: Mask, stages: Stages, too_short: int = 0) -> Floats | None:
    """The shortest real filter that meets the mask, or None if none within the limit was found in time."""
    best, guess, step = None, mask.estimated_length(), mask.family.length_step
    if mask.is_out_of_reach:
        return None
    while stages.going and too_short < (longest := mask.longest if best is None else len(best) - step):
        length = min(max(mask.allowed_length(guess), too_short + step), longest)
        taps = flattest(mask, length, stages)
        if mask.holds(taps):
            best = taps
        else:
            too_short = length
        # Correct this length by the rule of thumb, whose slope is more accurate than its value.
        reached = min(max(mask.as_ripple(mask.value(mask.flatness, taps)), 1e-12), DB_PER_NEPER)
        guess = length + mask.estimated_length() - mask.estimated_length(reached)
    return best


def first_success(lengths: range, succeeds: Callable[[int], bool], going: Callable[[], bool]) -> int | None:
    """The least of `lengths` for which `succeeds`, or None. Doubling steps and then bisection keep the trials few."""
    failed, passed, step, last = -1, None, 1, len(lengths) - 1
    while going() and failed < (last if passed is None else passed - 1):
        index = min(failed + step, last) if passed is None else (failed + passed) // 2
        if succeeds(lengths[index]):
            passed = index
        else:
            failed, step = index, 2 * step if index else step
    return None if passed is None else lengths[passed]
