"""A bank in floating point, as the same networks that a `Structure` has.

Every double is an integer over a power of two, so a `Stage` holds real coefficients exactly: each is
``coefficient / 2**shift``. Nothing in such a network is rounded to an integer or saturated, and it has no word widths.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from qmfdesign._core.bank import FilterBank
from qmfdesign._hardware.structure import INPUT, Dot, Network, Stage

# The fields of a `Dot`, with real coefficients.
RealDot = tuple[str, int, int, Iterable[float]]


class FloatingBank(NamedTuple):
    """Both directions of a bank, at unit gain."""

    analysis: Network
    synthesis: Network


def real_stage(name: str, remark: str, rows: Iterable[Iterable[RealDot]]) -> Stage:
    exact = [[(*dot[:3], [Fraction(float(value)) for value in dot[3]]) for dot in row] for row in rows]
    scale = max(value.denominator for row in exact for dot in row for value in dot[3])
    scaled = tuple(tuple(Dot(*dot[:3], tuple(int(value * scale) for value in dot[3])) for dot in row) for row in exact)
    return Stage(name, remark, scaled, shift=scale.bit_length() - 1)


def floating_bank(analysis: Sequence[Stage], synthesis: Sequence[Stage]) -> FloatingBank:
    """Each direction takes as many words a frame as the other gives."""
    hop, bands = len(synthesis[-1].rows), len(analysis[-1].rows)
    return FloatingBank(Network(hop, 0, tuple(analysis)), Network(bands, 0, tuple(synthesis)))


def direct_form(bank: FilterBank) -> FloatingBank:
    """Any FIR bank, filter by filter, with no product that decimation would throw away."""
    size = len(bank.analysis)
    bands = [[(INPUT, size - 1, -1, taps)] for taps in bank.analysis]
    samples = [[(INPUT, k, -size, taps[n::size]) for k, taps in enumerate(bank.synthesis)] for n in range(size)]
    return floating_bank(
        [real_stage("band", "The analysis filters", bands)], [real_stage("output", "The synthesis filters", samples)]
    )
