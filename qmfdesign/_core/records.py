"""Small records of where a design came from."""

from dataclasses import dataclass, field
from typing import Any

from qmfdesign._core.frozen import FrozenDict


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """Where a design's taps came from.

    Attributes:
        kind: "transcribed", "recomputed", "recalled" or "reconstructed" for a catalogue filter
            (docs/reference/catalogue.md); otherwise "file", "array" or "designed".
        source: The statement of its source.
        gain: What the taps were divided by, to bring them to unit gain.
        notes: What was assumed or repaired in reading them.
    """

    kind: str
    source: str
    gain: float = 1.0
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", tuple(self.notes))


@dataclass(frozen=True, kw_only=True)
class Search:
    """How a design was found.

    Attributes:
        command: The command that finds it again; None if the baseline was an array.
        options: The same, as keywords of `improve` or `design`.
        method: The method that found it.
        evaluations: How many filters were evaluated.
        ending: "finished", "time limit", "interrupted" or "callback".
        version: The release of qmfdesign that ran the search.
        taps_needed: If a specification was not met, about how many real taps would meet it.
        proof: What has been proved of the result, in sentences. It is empty for a heuristic search.
    """

    command: str | None = None
    options: dict[str, Any] = field(default_factory=dict, hash=False)
    method: str = ""
    evaluations: int = 0
    ending: str = "finished"
    version: str = ""
    taps_needed: int | None = None
    proof: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "options", FrozenDict(self.options))
        object.__setattr__(self, "proof", tuple(self.proof))


@dataclass(frozen=True, kw_only=True)
class Progress:
    """What `improve` and `design` tell their callback.

    Attributes:
        fraction: About how much of the search is done, from 0 to 1.
        ratio: The best objective so far, relative to the baseline's; None until a design meets the bounds.
            `design` has no baseline, and measures against a rough design of its own.
        taps: The length that `design` is trying.
    """

    fraction: float
    ratio: float | None
    taps: int | None = None
