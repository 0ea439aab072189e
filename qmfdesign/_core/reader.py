"""`Reader`: what a family makes of a user's numbers, and of a name that is neither a file nor in the catalogue."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.form import Found
from qmfdesign._core.records import Provenance

FamilyType = TypeVar("FamilyType", bound=Family)

# How a note of repaired asymmetry ends.
AVERAGED = "each pair was averaged."


class Prototype(NamedTuple):
    """A user's numbers, as a family has read them.

    Attributes:
        values: All the taps, at the user's gain.
        gain: What brings them to unit gain.
        notes: What was assumed or repaired in reading them.
        family: The family with the settings that the taps turned out to have, if those differ.
    """

    values: Floats
    gain: float = 1.0
    notes: tuple[str, ...] = ()
    family: Family | None = None

    @property
    def taps(self) -> Floats:
        """All the taps, at unit gain."""
        return self.values / self.gain


class Verdict(NamedTuple):
    """What a family makes of a prototype.

    Attributes:
        works: Whether its bank has a real stopband and a good round trip.
        merit_db: A figure by which the layouts of one table are ranked.
        is_telling: Whether to work sets it apart from a program's other tables, which might do so by chance.
        remark: A note for the user, if it is taken.
    """

    works: bool
    merit_db: float = 0.0
    is_telling: bool = True
    remark: str = ""


@dataclass(frozen=True)
class Reader(Generic[FamilyType]):
    """This base takes the numbers as they are.

    Attributes:
        layouts: The other ways in which a table may hold the prototype, from `qmfdesign._reading.layouts`.
        from_pair: Gives the coefficients of the bank that has two given low-pass filters, if the family can do that.
    """

    layouts: ClassVar[tuple[str, ...]] = ()
    from_pair: ClassVar[Callable[[Any, Floats, Floats], Prototype] | None] = None

    family: FamilyType

    def read(self, values: Floats, gain: float | None) -> Prototype:
        """Find the gain of all of a prototype's values, however poor it is. They are finite, and not all zero."""
        prototype = Prototype(values, gain or 1.0)
        self.family.check(prototype.taps)
        return prototype

    def judge(self, values: Floats) -> Verdict:
        """Whether such values make a working bank, at any gain. Values that are no prototype at all are refused.

        By default nothing can tell, so a table is read only where it stands alone, or where the user names it.
        """
        self.read(values, None)
        return Verdict(works=False, is_telling=False)

    def suggested(self, values: Floats) -> list[Family]:
        """The settings in which to try a table, in any layout, so as to advise a user who gave another family."""
        return []

    def for_pair(self, delay: int | None) -> "Reader[FamilyType]":
        """The reader for a synthesis prototype, or a delay, that a user has given apart from the taps."""
        raise InputError(
            f"{option('synthesis')} and {option('delay')} are for reading a DFT bank; give {option('hop')}. For a "
            f"biorthogonal pair, give {option('family', 'lifting')} and no delay"
        )

    def paired(self, taps: Floats, synthesis: Floats | str | None) -> tuple[Family, Found | None]:
        """The settings and the synthesis prototype of a bank that has been read. `synthesis` may be "dual"."""
        return self.family, None

    def from_window(self, name: str) -> Floats | None:
        """The prototype that a window of this name makes, with these settings, if there is one."""
        return None

    def from_library(self, name: str) -> tuple[Floats, Provenance, Family] | None:
        """The taps that another library or a formula has under this name, if any; their source; and their settings."""
        return None


def reader_of(family: Family) -> Reader[Any]:
    return (Reader if family.reader is None else family.part(family.reader))(family)


def flaw_in(values: Floats) -> str | None:
    """Why no family can read these numbers, if none can."""
    if len(values) == 0:
        return "there are no taps; give the filter's coefficients, in one row or one column"
    if not np.isfinite(values).all():
        index = np.flatnonzero(~np.isfinite(values))[0]
        return f"tap {index + 1} is {values[index]}; every tap must be a finite number, not NaN or inf"
    peak = np.abs(values).max()
    if peak == 0:
        return "all the taps are zero; check that they were saved with enough digits"
    if not 1e-300 < peak < 1e300:
        return f"the largest tap is {peak:g}, at the edge of floating point; scale the taps nearer to 1"
    return None


def check_gain(gain: float, natural: float) -> None:
    """Refuse a `gain` that is far from the taps' own."""
    if not (isinstance(gain, int | float | np.number) and gain != 0 and 0.1 <= natural / gain <= 10):
        raise InputError(
            f"a gain of {gain!r} leaves the passband far from 1: the taps' own gain is about {natural:.6g}. "
            f"Give a value near that, or leave out {option('gain')}"
        )
