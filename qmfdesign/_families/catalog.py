"""Published prototypes. Each family's `filters.toml` holds them, and listing them needs neither NumPy nor numba."""

import difflib
import re
import tomllib
from dataclasses import dataclass, field
from functools import cache
from importlib import resources

from qmfdesign._core.conventions import PLAIN
from qmfdesign._families import FAMILIES


@dataclass(frozen=True)
class Entry:
    """One filter. `figures` repeats a few of its metrics for `qmfdesign list`; a test keeps them true.

    A symmetric filter of even length is stored as its `inner_half`, from the centre outwards, and any other `whole`.
    `settings` are those that only its family has, and `synthesis` is a second prototype, at any gain.
    """

    name: str
    family: str
    provenance: str
    source: str
    figures: dict[str, float]
    inner_half: list[float] = field(default_factory=list)
    whole: list[float] = field(default_factory=list)
    channels: int = 2
    delay: int | None = None
    convention: str = PLAIN
    settings: dict[str, int] = field(default_factory=dict)
    synthesis: list[float] = field(default_factory=list)
    note: str = ""

    @property
    def taps(self) -> list[float]:
        return self.whole or self.inner_half[::-1] + self.inner_half


@cache
def _entries_of(family: str) -> list[Entry]:
    text = (resources.files(__package__) / family / "filters.toml").read_text(encoding="utf-8")
    return [Entry(name, family, **fields) for name, fields in tomllib.loads(text).items()]


def entries() -> dict[str, Entry]:
    return {entry.name: entry for family in FAMILIES for entry in _entries_of(family)}


def catalog() -> tuple[str, ...]:
    """The published filters that `load` knows.

    Returns:
        Their names.

    Examples:
        >>> "g722" in catalog()
        True
    """
    return tuple(entries())


def _spelling(name: str) -> str:
    return re.sub(r"[\s._-]", "", name.lower()).removeprefix("johnston")


def find_entry(name: str) -> Entry | None:
    """The entry that `name` means, in any letter case, and with or without "johnston-"."""
    if name.startswith("."):
        return None
    # Some families' files take 50 ms to parse, so none is read once the name has been found.
    known = (entry for family in FAMILIES for entry in _entries_of(family))
    return next((entry for entry in known if _spelling(entry.name) == _spelling(name)), None)


def nearest_names(name: str) -> list[str]:
    """The catalogue names that are equally the closest to a mistyped one."""
    wanted = _spelling(name)[:40]
    scores = {
        known: max(
            difflib.SequenceMatcher(None, wanted, form).ratio() for form in (_spelling(known), known.replace("-", ""))
        )
        for known in entries()
    }
    best = max(scores.values())
    return [known for known, score in scores.items() if score == best >= 0.5][:3]
