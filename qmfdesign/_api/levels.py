"""What a user's `design`, `levels` and `tree` mean: one bank, or a tree of two-channel ones."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from qmfdesign._api.load import Source, load
from qmfdesign._core.checks import checked_count
from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Mode
from qmfdesign._core.text import printable, quoted
from qmfdesign._dsp.tree import Level, level_of, tree_delay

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
        most = _MOST_UNIFORM_LEVELS if uniform else min(design.bank_family.most_levels for design in designs)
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

    @property
    def is_stacked(self) -> bool:
        """Whether it is a lone bank whose bands are one array, as its periodic mode gives them."""
        return len(self.designs) == 1 and "periodic" in self.designs[0].bank_family.modes

    @property
    def band_count(self) -> int:
        """Of a real signal."""
        levels = len(self.designs)
        return self.designs[0].bank_family.band_count ** levels if self.uniform or levels == 1 else levels + 1

    def mode(self, asked: str | None) -> tuple[str, list[tuple[Design, Mode]]]:
        """The mode that a user has named, or the default; and each level in it, unless it is "full"."""
        families, is_lone = [design.bank_family for design in self.designs], len(self.designs) == 1
        shared = [name for name in families[0].modes if all(name in family.modes for family in families)]
        modes = {name: [family.part(family.modes[name]) for family in families] for name in shared}
        choices = [*(name for name in shared if is_lone or modes[name][0].nests), FULL]
        if (name := choices[0] if asked is None else asked) not in choices:
            what = f"a {families[0].name} bank" if is_lone else "this tree"
            raise InputError(f"for {what}, {option('mode')} is {' or '.join(choices)}; got {quoted(asked)}")
        return name, list(zip(self.designs, modes.get(name, []), strict=False))

    def streams(self, audio_channels: int) -> list[Level]:
        """Each level's floating-point streams."""
        return [level_of(design, audio_channels) for design in self.designs]

    def band_lengths(self, length: int) -> list[int]:
        """The lengths of the bands of a signal, lowest first, from two-channel banks."""
        lengths = []
        for design in self.designs:
            lengths.append(length := (length + design.bank_family.tail(design.taps) + 1) // 2)
        return [length] * self.band_count if self.uniform else [length, *reversed(lengths)]

    def longest_signal(self, highest_band: int) -> int:
        """The most samples that give a highest band of this length, from two-channel banks."""
        length = highest_band
        for design in reversed(self.designs if self.uniform else self.designs[:1]):
            length = 2 * length - design.bank_family.tail(design.taps)
        return length
