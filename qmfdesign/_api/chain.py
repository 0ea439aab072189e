"""What the options of `simulate` mean: the banks at each end, their words, and the codec between them."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from qmfdesign._api.levels import Tree
from qmfdesign._api.margin import with_margin
from qmfdesign._core.checks import checked_count, checked_number
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.text import printable, quoted
from qmfdesign._hardware.chain import Chain, Codec
from qmfdesign._hardware.cmsis import WORD_BITS
from qmfdesign._hardware.datapath import Datapath
from qmfdesign._hardware.options import Precision
from qmfdesign._hardware.words import WIDEST_SAMPLE

_MOST_LEVELS = 8
_MOST_CODEC_BITS = 32
_MOST_GAIN_DB = 60


@dataclass(frozen=True)
class Setup:
    """`simulate`'s options, with its designs loaded."""

    designs: Sequence[Design]
    synthesis: Sequence[Design]
    levels: int
    tree: str
    bits: int | None
    precision: Precision
    cmsis: str | None
    codec_bits: int | Sequence[int] | None
    codec_gain: float | Sequence[float] | None

    def chain(self, signal_bits: int) -> Chain:
        """For a signal of this width, which is the samples' unless another was asked for."""
        checked_count("levels", self.levels, 1, _MOST_LEVELS)
        checked_count("levels", len(self.designs), 1, _MOST_LEVELS)
        near = Tree.of(self._ready(self.designs), self.levels, self.tree)
        far = self._far_end(near)
        codec = self._codec(near.band_count)
        if self.cmsis is None:
            analysis = self._exported(near.designs, signal_bits)
            widths = [replace(self.precision, sample_bits=a.sample_bits, band_bits=a.band_bits) for a in analysis]
            synthesis = [Datapath(design, self.bits, own) for design, own in zip(far, widths, strict=False)]
        else:
            word = self._cmsis_word()
            analysis, synthesis = ([Datapath(d, self.bits, word) for d in end] for end in (near.designs, far))
        return Chain(tuple(analysis), tuple(synthesis or analysis), near.uniform, codec)

    def _ready(self, designs: Sequence[Design]) -> list[Design]:
        """The designs with the room for rounding that an export gives them."""
        has_own_word = self.cmsis == "q15" or (self.cmsis is not None and self.bits is None)
        return [design if has_own_word else with_margin(design) for design in designs]

    def _exported(self, designs: Sequence[Design], signal_bits: int) -> list[Datapath]:
        """Each level's samples are as wide as the bands of the level above."""
        banks: list[Datapath] = []
        width: int | None = signal_bits if self.precision.sample_bits is None else self.precision.sample_bits
        for design in designs:
            if banks and (width := banks[-1].band_bits or 0) > WIDEST_SAMPLE:
                raise InputError(
                    f"level {len(banks) + 1} would take samples of {width} bits, and the limit is {WIDEST_SAMPLE}; "
                    f"hold every level's bands to one width, such as {option('band_bits', WIDEST_SAMPLE)}"
                )
            banks.append(Datapath(design, self.bits, replace(self.precision, sample_bits=width)))
        return banks

    def _cmsis_word(self) -> str:
        if not isinstance(self.cmsis, str) or self.cmsis not in WORD_BITS:
            raise InputError(f"{option('cmsis')} is one of {', '.join(WORD_BITS)}; got {quoted(self.cmsis)}")
        if given := [option(name) for name, value in asdict(self.precision).items() if value is not None]:
            raise InputError(f"CMSIS-DSP has its own words and rounding; leave out {' and '.join(given)}")
        return self.cmsis

    def _far_end(self, near: Tree) -> Sequence[Design]:
        """The synthesis design of each level, if any was given."""
        levels = len(near.designs)
        if len(self.synthesis) not in (0, 1, levels):
            raise InputError(
                f"{option('synthesis')} takes one design, or one for each level; got {len(self.synthesis)} for {levels}"
            )
        far = self._ready(self.synthesis) * (levels if len(self.synthesis) == 1 else 1)
        for first, second in zip(near.designs, far, strict=False):
            cannot = f"{printable(second.name)} cannot rebuild the bands of {printable(first.name)}"
            if (first.family, first.channels) != (second.family, second.channels):
                raise InputError(
                    f"{cannot}: it is a {second.channels}-channel {second.family} bank, and not a "
                    f"{first.channels}-channel {first.family} one"
                )
            if not first.bank_family.bands.has_signs_of(second.bank_family.bands):
                raise InputError(
                    f"{cannot}: its bands follow the {second.convention} convention, and not the {first.convention} "
                    f"one. Give both one, as with {option('convention', first.convention)}"
                )
            if ((first.delay or 0) + (second.delay or 0)) % 2:
                raise InputError(
                    f"{cannot}: with delays of {second.delay} and {first.delay}, the signal would come back between "
                    "two samples. Both must be even, or both odd"
                )
        return far

    def _codec(self, bands: int) -> Codec | None:
        if self.codec_bits is None and self.codec_gain is None and not self.synthesis:
            return None
        bits = [
            None if self.codec_bits is None else checked_count("codec_bits", value, 0, _MOST_CODEC_BITS)
            for value in _for_each_band("codec_bits", self.codec_bits, bands)
        ]
        gains = _for_each_band("codec_gain", 0 if self.codec_gain is None else self.codec_gain, bands)
        return Codec(tuple(bits), tuple(map(_factor, gains)))


def _for_each_band(keyword: str, given: Any, bands: int) -> list[Any]:
    values = list(given) if isinstance(given, list | tuple | range) or np.ndim(given) else [given]
    if len(values) not in (1, bands):
        raise InputError(
            f"{option(keyword)} takes one number, or one for each of the {bands} bands, lowest first; got {len(values)}"
        )
    return values * (bands // len(values))


def _factor(decibels: Any) -> float:
    if isinstance(decibels, float) and decibels == -math.inf:
        return 0.0
    if (gain := checked_number("codec_gain", decibels)) > _MOST_GAIN_DB:
        raise InputError(f"{option('codec_gain')} is in dB, and at most {_MOST_GAIN_DB}; got {gain:g}")
    return float(10 ** (gain / 20))
