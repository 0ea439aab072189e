"""The arithmetic of an orthogonal bank: its filters in floating point, and in integers the lattice of `lattice.py`.

With a = A / 2^p, a stage makes 2^p u + A v and 2^p v - A u. That is a rotation with a gain of hypot(2^p, A). A shift
takes most of it out again, so all the stages have words of about the same width. Synthesis takes them backwards,
and ends by undoing the rest.
"""

import math
from dataclasses import replace
from typing import NoReturn

import numpy as np

from qmfdesign._core.design import integer_form
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.fixed import Fixed
from qmfdesign._families.orthogonal import lattice
from qmfdesign._hardware.arithmetic import Arithmetic
from qmfdesign._hardware.ranges import WIDEST_SUM, rounding_error, widest_sum
from qmfdesign._hardware.scaling import binary_fractions, corrected, headroom_note, with_bands
from qmfdesign._hardware.structure import INPUT, Network, RealDot, Stage, Structure, exact_stage
from qmfdesign._hardware.words import WIDEST_BAND, Words

# An exact round trip takes about five more bits in a band than in a sample. Filters of 256 taps need no more than this.
_MOST_EXTRA_BITS = 8
# Beside the sample, the gain correction's product holds its guard bits and the growth from arbitrary bands.
_CORRECTION_OVERHEAD = 12

_Rotation = tuple[int, int]  # (A, 2^p)


class OrthogonalArithmetic(Arithmetic):
    fills_word = False
    integers_name = "stage"

    def check_integer_taps(self) -> NoReturn:
        raise InputError(
            f"this format holds integer taps, and the {self.design.family} family's integers are those of a structure "
            f"that reconstructs exactly, as rounded taps would not; use {option('format', 'txt')} for its real taps"
        )

    def structure(self, words: Words) -> Structure:
        """By default the bands are as wide as an exact round trip needs, where one can be had."""
        fixed = integer_form(self.design)
        if not words.band_bits_given and words.rounds:
            for band_bits in range(words.band_bits, min(words.sample_bits + _MOST_EXTRA_BITS, WIDEST_BAND) + 1):
                structure, is_exact = _at_width(fixed, replace(words, band_bits=band_bits))
                if is_exact and widest_sum(structure) <= WIDEST_SUM:
                    return structure
        return _at_width(fixed, words)[0]

    def describe_integers(self) -> list[str]:
        fixed = integer_form(self.design)
        point = fixed.bits + round(math.log2(fixed.scale))
        return [
            f"The integers over 2^{point} are the coefficients of a lattice, which reconstructs exactly.",
            f"Its bands have a gain of {lattice.gain(fixed.coefficients):.10g}.",
        ]


def _at_width(fixed: Fixed, words: Words) -> tuple[Structure, bool]:
    """The structure, and whether it is proven to return every input exactly."""
    rotations = binary_fractions(fixed)
    # Every stage adds an error, so more stages need more bits below a band's last. The sums must still fit.
    room = WIDEST_SUM - 3 - words.band_bits - max(math.ceil(math.log2(math.hypot(*pair))) for pair in rotations)
    guard = min(math.ceil(math.log2(len(rotations))) + 3, max(room, 0))
    sign = 1 if lattice.gain(fixed.coefficients) > 0 else -1
    analysis, band_gain = _analysis(rotations, sign, guard, words)
    synthesis, gain = _synthesis(rotations, sign, guard, band_gain, words)

    # An output gathers half of the taps of each synthesis filter, and those are twice the analysis filters.
    spread = 2 * float(np.abs(lattice.taps_of(fixed.coefficients)).sum()) * gain / band_gain
    error = spread * (rounding_error(analysis) + words.last_error) + rounding_error(synthesis)
    is_exact = words.rounds and error + abs(gain - 1) * 2 ** (words.sample_bits - 1) < 0.5
    back = f"within {error + words.last_error:.3g} LSB, after its gain"
    notes = (
        f"A lattice of {len(rotations)} stages, each of which is truncated. It has no feedback, and so no limit cycle.",
        headroom_note(analysis),
        f"Unless a band or an output saturates, every sample comes back {'exactly' if is_exact else back}.",
    )
    return Structure(words, analysis, synthesis, band_gain, gain, notes), is_exact


def _rotated(source: str, u: int, v: int, a: int, one: int) -> list[list[RealDot]]:
    """The rows ``one * u + a * v`` and ``one * v - a * u``, for the words at these places of a delay line."""
    return [[(source, u, v - u, pair)] for pair in ((one, a), (-a, one))]


def _excess_bits(gain: float, kept: int) -> int:
    """The shift that leaves a gain of at least ``2**kept``, and under twice that. A smaller gain is left alone."""
    return max(math.floor(math.log2(gain)) - kept, 0)


def _analysis(rotations: list[_Rotation], sign: int, guard: int, words: Words) -> tuple[Network, float]:
    """The network, and its bands' gain."""
    stages: list[Stage] = []
    gain = math.sqrt(2)  # The squares of a unit-gain filter's taps sum to 1/2.
    source, u, v = INPUT, 1, 0
    for k, (a, one) in enumerate(rotations[:-1]):
        gain *= math.hypot(a, one)
        shift = _excess_bits(gain, words.band_fraction + guard)
        stage = exact_stage(f"lattice{k}", f"Stage {k} of the lattice", _rotated(source, u, v, a, one))
        stages.append(stage.scaled(shift, rounds=False))
        source, u, v, gain = stages[-1].name, 0, -1, gain / 2**shift
    a, one = rotations[-1]
    last = exact_stage("band", "The lattice's last stage", _rotated(source, u, v, sign * a, sign * one))
    return with_bands([*stages, last], gain * math.hypot(a, one), words)


def _synthesis(
    rotations: list[_Rotation], sign: int, guard: int, band_gain: float, words: Words
) -> tuple[Network, float]:
    """The network, and the round trip's gain. Here u is delayed, where analysis delayed v."""
    stages: list[Stage] = []
    gain = 1.0
    source, u, v = INPUT, 0, 1
    for k, (a, one) in reversed(list(enumerate(rotations))[1:]):
        gain *= math.hypot(a, one)
        shift = _excess_bits(gain, guard - min(words.band_fraction, 0))
        stage = exact_stage(f"lattice{k}", f"Undoes stage {k} of the lattice", _rotated(source, u, v, -a, one))
        stages.append(stage.scaled(shift, rounds=False))
        source, u, v, gain = stages[-1].name, -2, 1, gain / 2**shift
    a, one = rotations[0]
    wanted = math.sqrt(2) / (band_gain * gain * math.hypot(a, one))
    resolution = min(words.sample_bits + 4, WIDEST_SUM - _CORRECTION_OVERHEAD - words.sample_bits)
    rows = _rotated(source, u, v, -sign * a, sign * one)[::-1]  # v is the earlier sample.
    sums = exact_stage("lattice0", "Undoes stage 0 of the lattice", rows)
    last, gain = corrected(sums, wanted, words, 2.0 ** -(words.sample_bits + 3), resolution)
    return Network(2, words.band_bits, (*stages, *last)), gain
