"""What the families' structures share: taps at their shortest, the bands' scale, and the gain correction."""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from qmfdesign._core import csd
from qmfdesign._core.fixed import Fixed, shared_zeros
from qmfdesign._hardware.graph import odd_part
from qmfdesign._hardware.ranges import can_saturate, reach
from qmfdesign._hardware.structure import Network, Stage, exact_stage
from qmfdesign._hardware.words import WIDEST_BAND, Words

_GUARD_BITS = 6  # Kept below the output's last bit, on the way into the gain correction.
_CORRECTION_BITS = 20  # Resolves the gain to a part in a million.


def ceiling_log2(gain: float) -> int:
    """A gain that is a power of two but for floating-point error counts as that power."""
    return math.ceil(math.log2(gain) - 1e-9)


def shortest_taps(fixed: Fixed) -> tuple[tuple[int, ...], float]:
    """The integers without any power of two that they share, and their passband gain, which is made positive."""
    divisor = (1 if fixed.scale > 0 else -1) << shared_zeros(fixed)
    return tuple(value // divisor for value in fixed.integers), fixed.scale * 2**fixed.bits / divisor


def binary_fractions(fixed: Fixed) -> list[tuple[int, int]]:
    """Each coefficient as (numerator, power of two), in lowest terms. That is exact if the scale is a power of two.

    With any other scale, the coefficients are rounded 16 times as finely as they were given.
    """
    mantissa, exponent = math.frexp(abs(fixed.scale))
    grid = Fraction(2) ** (fixed.bits + exponent + 4 * (mantissa != 0.5))
    return [(round(Fraction(value) * grid) / grid).as_integer_ratio() for value in fixed.coefficients.tolist()]


def with_bands(stages: Sequence[Stage], gain: float, words: Words) -> tuple[Network, float]:
    """The analysis network of these stages, whose last sums have this passband gain; and the gain of its bands.

    Bands that are wider than the samples get all the headroom that the worst input needs. Others keep about the
    samples' level, and saturate.
    """

    def network(shift: int) -> Network:
        bands = replace(stages[-1], name="band", block=1).scaled(shift, words.rounds, words.band_bits)
        return Network(len(bands.rows), words.sample_bits, (*stages[:-1], bands))

    shift = ceiling_log2(gain) - words.band_fraction
    while words.band_bits > words.sample_bits and can_saturate(trial := network(shift)):
        shift += max(row.unlimited.bits for row in reach(trial)["band"]) - words.band_bits
    return network(shift), gain / 2.0**shift


def with_wide_bands(stages: Sequence[Stage], gain: float, words: Words) -> tuple[Network, float, Words]:
    """As `with_bands`, and the words. If the user gave no width for the bands, more headroom makes them wider."""
    analysis, band_gain = with_bands(stages, gain, words)
    if (lost := words.band_fraction - ceiling_log2(band_gain)) and not words.band_bits_given:
        words = replace(words, band_bits=min(words.band_bits + lost, WIDEST_BAND))
        analysis, band_gain = with_bands(stages, gain, words)
    return analysis, band_gain, words


def headroom_note(analysis: Network) -> str:
    """A sentence on whether the bands can saturate."""
    if not can_saturate(analysis):
        return "No input can overflow a sum or saturate a band."
    peak = max(row.unlimited.most for row in reach(analysis)[analysis.stages[-1].name])
    safe = math.floor(100 * 2 ** (analysis.output_bits - 1) / (peak + 1))
    return f"No input can overflow a sum. A band can saturate if the input passes {safe}% of full scale."


def corrected(
    sums: Stage, wanted: float, words: Words, negligible: float, resolution: int = _CORRECTION_BITS
) -> tuple[tuple[Stage, Stage], float]:
    """The last two stages of a synthesis network, which multiply these sums by a gain; and that gain over `wanted`.

    The gain is a constant of `resolution` bits. By default it has the fewest terms whose error is `negligible`.
    """
    exponent = resolution - math.ceil(math.log2(wanted))
    target = Fraction(wanted) * Fraction(2) ** exponent
    for terms in range(1, resolution // 2 + 2) if words.gain_terms is None else [words.gain_terms]:
        constant = int(csd.nearest(target, terms, bits=0))
        if abs(constant / target - 1) < negligible:
            break
    odd, zeros = odd_part(constant)
    guard_shift = max(0, -math.ceil(math.log2(wanted)) - _GUARD_BITS) if odd > 1 else 0
    remark = "The gain correction" if odd > 1 else "The samples, scaled to their word"
    products = exact_stage("output", remark, [[(sums.name, row, 1, [odd])] for row in range(len(sums.rows))])
    output = products.scaled(exponent - zeros - guard_shift, words.rounds, words.sample_bits)
    return (sums.scaled(guard_shift, rounds=False), output), constant / 2.0**exponent / wanted
