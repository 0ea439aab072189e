"""A bank in floating point, as the same networks that a `Structure` has.

Every double is an integer over a power of two, so a `Stage` holds real coefficients exactly: each is
``coefficient / 2**shift``. Nothing in such a network is rounded to an integer or saturated, and it has no word widths.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from qmfdesign._core.bank import FilterBank
from qmfdesign._hardware.structure import INPUT, Dot, Network, Stage

# The fields of a `Dot`, with real coefficients.
RealDot = tuple[str, int, int, Iterable[float]]


class FloatingBank(NamedTuple):
    """Both directions of a bank, at unit gain, and any sentences for the comments of its code."""

    analysis: Network
    synthesis: Network
    notes: tuple[str, ...] = ()


def real_stage(name: str, remark: str, rows: Iterable[Iterable[RealDot]], block: int = 1) -> Stage:
    exact = [[(dot[:3], [float(value).as_integer_ratio() for value in dot[3]]) for dot in row] for row in rows]
    scale = max(below for row in exact for _, ratios in row for _, below in ratios)
    scaled = tuple(
        tuple(Dot(*where, tuple(above * (scale // below) for above, below in ratios)) for where, ratios in row)
        for row in exact
    )
    return Stage(name, remark, scaled, shift=scale.bit_length() - 1, block=block)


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
