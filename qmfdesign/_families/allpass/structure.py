"""The all-pass bank's integer arithmetic: the polyphase form of `streams.py`, on words with guard bits. A section is

    y[n] = x[n - 1] + floor(a (x[n] - y[n - 1]))

It truncates because that leaves no limit cycle. While x is constant, e = y - x follows e[n] = floor(-a e[n - 1]), with
0 <= a < 1. A positive e turns negative and grows no larger, and a negative one turns into a smaller magnitude, so e
reaches zero. Rounding would leave e alternating in sign, at up to 0.5 / (1 - a).
"""

import math

from qmfdesign._core.fixed import Fixed
from qmfdesign._hardware.ranges import WIDEST_SUM, rounding_error
from qmfdesign._hardware.scaling import binary_fractions, headroom_note, with_bands
from qmfdesign._hardware.structure import INPUT, Dot, Network, Stage, Structure, scaled_stage
from qmfdesign._hardware.words import Words

# The guard bits keep the worst error of all the sections within this much of a result's last bit.
_TOLERANCE = 0.25
# A section's sum is this much wider than its coefficient and its nominal word: three products, and overshoot.
_GROWTH_BITS = 5

_Coefficients = list[tuple[int, int]]  # Each is (A, 2^p), for a = A / 2^p.


def build(fixed: Fixed, words: Words) -> Structure:
    coefficients = binary_fractions(fixed)
    # The sections' error, in their own last bits, does not depend on how many guard bits they have.
    stages, ends = _branches(coefficients, _widened(0))
    probe = Network(2, words.sample_bits, (*stages, Stage("sum", "", (ends,))))
    needed = math.ceil(math.log2(max(rounding_error(probe) / _TOLERANCE, 1)))
    room = WIDEST_SUM - _GROWTH_BITS - max(one for _, one in coefficients).bit_length()

    guard = max(min(needed + words.band_fraction, room - words.sample_bits), 0)
    stages, (even, odd) = _branches(coefficients, _widened(guard))
    butterfly = [(even, odd), (even, odd._replace(coefficients=(-1,)))]
    analysis, band_gain = with_bands(stages, "The butterfly", butterfly, 2.0 ** (guard + 1), words)

    fraction = round(math.log2(band_gain))
    guard = max(min(needed - fraction, room - words.band_bits - 1), 0)
    rows = tuple((Dot(INPUT, 0, 1, (1 << guard, sign << guard)),) for sign in (-1, 1))
    stages, ends = _branches(coefficients, Stage("mixed", "The butterfly, with guard bits", rows))
    remark = "The samples, scaled to their word"
    output = scaled_stage("output", remark, [[end] for end in ends], guard + fraction, words.rounds, words.sample_bits)
    synthesis = Network(2, words.band_bits, (*stages, output))

    errors = [rounding_error(network) + words.last_error for network in (analysis, synthesis)]
    notes: tuple[str, ...] = (
        "Each all-pass section truncates downwards, which leaves no limit cycle: when the input falls silent or stays "
        "constant, every word settles at its exact value.",
        "On any input, a band is within {:.2f} LSB of exact arithmetic, and synthesis within {:.2f} LSB, unless they "
        "saturate.".format(*errors),
        headroom_note(analysis),
    )
    if [a / one for a, one in coefficients] != fixed.taps.tolist():
        notes += ("The design's scale is no power of two, so each coefficient is the nearest binary fraction.",)
    return Structure(words, analysis, synthesis, band_gain, gain=1.0, delay=None, notes=notes)


def _widened(guard: int) -> Stage:
    rows = tuple((Dot(INPUT, place, 1, (1 << guard,)),) for place in (1, 0))
    return Stage("widened", "The even and the odd sample, with guard bits", rows)


def _branches(coefficients: _Coefficients, first: Stage) -> tuple[list[Stage], tuple[Dot, ...]]:
    """The stages that pass the two rows of `first` through A0 and A1, and where each branch's result is."""
    stages, ends = [first], []
    for branch in (0, 1):
        source, place, step = first.name, branch, -2
        for k in range(branch, len(coefficients), 2):
            name, (a, one) = f"section{k}", coefficients[k]
            row = (Dot(source, place, step, (a, one)), *([Dot(name, -1, -1, (-a,))] if a > 0 else []))
            stages.append(Stage(name, f"All-pass section {k}, in branch {branch}", (row,), one.bit_length() - 1))
            source, place, step = name, 0, -1
        ends.append(Dot(source, place, 1, (1,)))
    return stages, tuple(ends)
