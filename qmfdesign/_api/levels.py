"""What a user's `design`, `levels` and `tree` mean: one bank, or a tree of two-channel ones."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qmfdesign._api.load import Source, load
from qmfdesign._core.checks import checked_count
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.text import printable, quoted
from qmfdesign._dsp.streams import streams_of
from qmfdesign._dsp.tree import Level, level_of, tree_delay, whole_level

TREES, FULL = ("octave", "uniform"), "full"
_MOST_UNIFORM_LEVELS = 10  # Its streams double at each level.


def load_each(design: Source | Sequence[Source]) -> list[Design]:
    """The design of one source, or those of a list of sources."""
    if type(design) in (list, tuple) and any(map(_is_a_whole_source, design)):  # type: ignore[arg-type]
        return [load(source) for source in design]  # type: ignore[union-attr]
    return [load(design)]  # type: ignore[arg-type]


def _is_a_whole_source(item: Any) -> bool:
    """Whether an item of a list is a filter. A tap is a number, a number as text, or a row of one number."""
    if isinstance(item, str):
        try:
            float(item)
        except ValueError:
            return True
        return False
    is_row = isinstance(item, list | tuple) or getattr(item, "ndim", 0) > 0
    return isinstance(item, Design | os.PathLike) or (is_row and len(item) > 1)


def is_uniform(tree: str) -> bool:
    if tree not in TREES:
        raise InputError(f"{option('tree')} is {' or '.join(TREES)}; got {quoted(tree)}")
    return tree == "uniform"


@dataclass(frozen=True)
class Tree:
    """The design of each level, from the signal's own rate down. A lone bank is a tree of one level."""

    designs: tuple[Design, ...]
    uniform: bool

    @classmethod
    def of(cls, designs: Sequence[Design], levels: int, tree: str) -> "Tree":
        """One design repeated for `levels`, or else several, for which `levels` is their number or is left at 1."""
        uniform = is_uniform(tree)
        most = _MOST_UNIFORM_LEVELS if uniform else min(streams_of(design).most_levels for design in designs)
        levels = checked_count("levels", levels, 1, most)
        if len(designs) == 1:
            designs = [*designs] * levels
        if levels not in (1, checked_count("levels", len(designs), 1, most)):
            raise InputError(f"{levels} levels take one design or {levels}; got {len(designs)}")
        wide = next((design for design in designs if design.channels > 2), None)
        if len(designs) > 1 and wide:
            raise InputError(
                f"a tree is built of real two-channel banks, and {printable(wide.name)} is a {wide.family} bank of "
                f"{wide.channels} channels; use it alone, with no {option('levels')}"
            )
        return cls(tuple(designs), uniform)

    @property
    def name(self) -> str:
        return TREES[self.uniform]

    @property
    def delay(self) -> int | None:
        """The latency of the round trip, in samples of the signal; None if it depends on frequency."""
        return tree_delay([design.delay for design in self.designs])

    @cached_property
    def is_stacked(self) -> bool:
        """Whether it is a lone bank whose bands are one array, as its periodic mode gives them."""
        return len(self.designs) == 1 and "periodic" in streams_of(self.designs[0]).modes

    @property
    def band_count(self) -> int:
        """How many bands a real signal has."""
        levels = len(self.designs)
        return self.designs[0].bank_family.band_count ** levels if self.uniform or levels == 1 else levels + 1

    def mode(self, asked: str | None) -> str:
        """The mode that a user has named, or the default."""
        first, *deeper = (streams_of(design).modes for design in self.designs)
        choices = [name for name, mode in first.items() if all(mode.nests and name in modes for modes in deeper)]
        choices.append(FULL)
        if asked not in (None, *choices):
            what = "this tree" if deeper else f"a {self.designs[0].family} bank"
            raise InputError(f"for {what}, {option('mode')} is {' or '.join(choices)}; got {quoted(asked)}")
        return asked or choices[0]

    def levels(self, audio_channels: int, mode: str = FULL) -> list[Level]:
        """Each level in floating point. Only in "full" are they streams."""
        if mode == FULL:
            return [level_of(design, audio_channels) for design in self.designs]
        return [whole_level(streams_of(design).modes[mode](design)) for design in self.designs]

    def longest_signal(self, counts: list[int]) -> int:
        """The most samples that give bands of these lengths in "full". Lengths that no signal gives are refused."""
        longest = counts[-1]
        for design in reversed(self.designs if self.uniform else self.designs[:1]):
            longest = design.hop * longest - streams_of(design).tail
        lengths = [longest]
        for design in self.designs:
            lengths.append(math.ceil((lengths[-1] + streams_of(design).tail) / design.hop))
        # An octave tree has one high band from each level but the deepest. All the other bands are from that.
        shallow = [] if self.uniform else lengths[-2:0:-1]
        if counts != [lengths[-1]] * (len(counts) - len(shallow)) + shallow:
            sizes = ", ".join(dict.fromkeys(str(len(design.taps)) for design in self.designs))
            hint = f"; for a uniform tree, give {option('tree', 'uniform')}" if len(set(counts)) == 1 else ""
            raise InputError(f"bands of lengths {counts} did not come from one signal and {sizes} taps{hint}")
        return max(longest, 0)
