"""`BitTrueBank` and `adder_graph`: what a design does, and costs, in hardware."""

import operator
from collections.abc import Iterable
from dataclasses import replace

from qmfdesign._api.load import Source, load
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError
from qmfdesign._hardware.arithmetic import arithmetic_of
from qmfdesign._hardware.cmsis import CmsisModel, cmsis_tables
from qmfdesign._hardware.graph import AdderGraph
from qmfdesign._hardware.model import StructureModel, structure_of
from qmfdesign._hardware.options import Precision
from qmfdesign._hardware.sharing import bank_graph


class BitTrueBank(StructureModel):
    """A streaming integer model of the analysis and synthesis banks, for one audio channel.

    Sums are as wide as the worst input needs, so nothing wraps. Only the bands and the output are shortened,
    and they saturate. `analyze` and `synthesize` keep their state, so a signal may come in blocks of any size.

    Args:
        design: A bank of any family, with integer coefficients, as for `load`.
        sample_bits: The signed width of the input and the output.
        band_bits: That of each band. By default two more, or as many as the worst input needs, so that none can
            clip. An orthogonal bank gets as many as an exact round trip needs.
        rounding: "round" (halves go up) or "truncate" (downwards).
        gain_terms: The signed powers of two that undo the taps' scale. 1 is a bare shift; see `gain`.

    Attributes:
        delay: Samples from the input to the output; None for an all-pass bank, whose phase is not linear.
        gain: The gain that remains from the input to the output.
        band_gain: A band sample over an input sample, in the passband.
        clipped_bands: How many band samples have saturated so far.
        clipped_outputs: How many output samples have.

    Examples:
        >>> bank = BitTrueBank("g722")
        >>> y = bank.synthesize(*bank.analyze([1000] + [0] * 29))
        >>> bank.delay, int(y[bank.delay])
        (22, 1000)
    """

    def __init__(
        self,
        design: Source,
        *,
        sample_bits: int = 16,
        band_bits: int | None = None,
        rounding: str = "round",
        gain_terms: int | None = None,
    ) -> None:
        super().__init__(structure_of(load(design), Precision(sample_bits, band_bits, rounding, gain_terms)))

    @staticmethod
    def cmsis(design: Source) -> "BitTrueBank":
        """The model of the `cmsis` export of `design`: CMSIS-DSP's Q15 decimators and interpolators."""
        return _CmsisBank(cmsis_tables(load(design)))


class _CmsisBank(CmsisModel, BitTrueBank):
    """The CMSIS model, as an instance of the public class."""


def adder_graph(source: Design | Iterable[int], *, max_depth: int | None = None) -> AdderGraph:
    """Share adders between the integer taps of a QMF, or between any constants.

    Args:
        source: A `Design` of the "qmf" family with integer taps, or the constants.
        max_depth: The most adders in series. A lower limit makes a faster circuit, and usually a larger one.

    Returns:
        The smallest multiplier block found. Its `lower_bound` says how far from optimal it can be.

    Examples:
        >>> adder_graph([7, 23]).block_adders, adder_graph([43, 59]).block_adders
        (2, 3)
    """
    if isinstance(source, Design):
        return arithmetic_of(source).adder_graph(max_depth)
    try:
        constants = tuple(map(operator.index, source))
    except TypeError:
        raise InputError("adder_graph takes a Design with integer taps, or a list of integers") from None
    return replace(bank_graph(constants, max_depth), structural_adders=0)
