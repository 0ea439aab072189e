"""`Settings`: what a user chooses of a bank besides its taps, and what follows from that alone."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from qmfdesign._core.conventions import CONVENTIONS, PLAIN, Convention
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.limits import MAX_CHANNELS
from qmfdesign._core.text import quoted


@dataclass(frozen=True)
class Settings:
    """The base of `Family`. A family may add fields, and the design document saves them all.

    Attributes:
        name: The family's key in the registry, `qmfdesign._families.FAMILIES`.
        most_channels: The limit on `channels`.
        unsupported: The keywords of `improve` and `design` that do not apply, each with the reason.
        channels: The number of bands.
        delay: The round trip's delay in samples, where that is less than the length less one.
        stopband_edge: Where delta_s and E_s are measured from, in radians, if not from the filter's own edge.
        convention: Whose signs and framing its bands have: a key of `CONVENTIONS`.
        kept: The end that a search must leave as it is, if any: "analysis" or "synthesis".
    """

    name: ClassVar[str]
    most_channels: ClassVar[int] = MAX_CHANNELS
    unsupported: ClassVar[dict[str, str]] = {}

    channels: int = 2
    delay: int | None = None
    stopband_edge: float | None = None
    convention: str = PLAIN
    kept: str | None = None

    @classmethod
    def delay_within(cls, samples: int) -> int:
        """The longest delay that it can have, of at most this many samples."""
        return samples

    @classmethod
    def refuse_unsupported(cls, keywords: Mapping[str, Any]) -> None:
        for keyword, reason in cls.unsupported.items():
            if keywords.get(keyword) is not None and keywords[keyword] is not False:
                raise InputError(f"{option(keyword)} does not apply to the {cls.name} family: {reason}")

    def following(self, convention: str | None) -> Self:
        """These settings with the convention that a user has named, if any."""
        if convention is None:
            return self
        choices = [name for name, known in CONVENTIONS.items() if known.family in (None, self.name)]
        if (name := str(convention).lower()) not in choices:
            raise InputError(
                f"{quoted(convention)} is no convention of the {self.name} family; choose from {', '.join(choices)}"
            )
        return replace(self, convention=name)

    def keeping(self, end: object) -> Self:
        """These settings, with the end that a user has named to be kept."""
        if end not in ("analysis", "synthesis"):
            raise InputError(f"{option('keep')} is analysis or synthesis; got {quoted(end)}")
        return replace(self, kept=str(end))

    def measuring_from(self, edge: float | None) -> Self:
        """The family that measures its stopband from this edge, in radians."""
        return replace(self, stopband_edge=edge)

    @property
    def bands(self) -> Convention:
        """What its `convention` stands for."""
        return CONVENTIONS[self.convention]

    @property
    def decimation(self) -> int:
        """The hop: the input samples for each sample of a band."""
        return self.channels

    @property
    def band_count(self) -> int:
        """How many bands a real signal has. Complex bands below zero frequency mirror the others, and are left out."""
        return self.channels

    @property
    def can_overshoot(self) -> bool:
        """Whether a band's gain could bulge, so that a search must bound it."""
        return self.delay is not None

    @property
    def easings(self) -> list[str]:
        """The changes to these settings that would make a specification easier to meet."""
        return [] if self.delay is None else ["a longer delay"]

    @property
    def crossover(self) -> float:
        """Where the prototype is 3 dB down, as a fraction of Nyquist."""
        return 0.5

    def delay_at(self, length: int, side: int = 0) -> int:
        """The round trip's delay with a prototype of `length` taps.

        With a `side`, it is twice the tap on which one end is centred: 1 for the analysis, and -1 for the synthesis.
        """
        return length - 1 if self.delay is None else self.delay
