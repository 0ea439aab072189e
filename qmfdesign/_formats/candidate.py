"""A list of numbers in a file that may be the filter, and the refusals that every reader shares."""

from collections.abc import Sequence
from dataclasses import dataclass

from qmfdesign._errors import InputError

IIR = "this is an IIR filter, with a denominator. A QMF prototype here is FIR: give a file with its taps alone"
COMPLEX = "the taps are complex; a QMF prototype has real taps"

_DENOMINATORS = ("a", "den", "denom", "denominator")


@dataclass(frozen=True)
class Candidate:
    """`values`, which the file multiplies by `scale`; or, if they could not be read, the `problem`."""

    name: str
    values: Sequence[float] = ()
    notes: tuple[str, ...] = ()
    scale: float = 1.0
    problem: str | None = None


def refuse_iir(candidates: Sequence[Candidate], *, unnamed_pair: bool = False) -> None:
    """A numerator can pass for a prototype, so a denominator beside it must not be overlooked."""
    for candidate in candidates:
        values = list(candidate.values)
        suspect = candidate.name.lower() in _DENOMINATORS or (unnamed_pair and candidate is candidates[-1])
        lopsided = [abs(value) for value in values] != [abs(value) for value in reversed(values)]
        if len(candidates) > 1 and suspect and values[:1] == [1] and any(values[1:]) and lopsided:
            raise InputError(IIR)
        if candidate.name.lower().split("[")[0] == "sos":
            raise InputError(IIR)


def check_declared(name: str, declared: int, found: int) -> None:
    if declared != found:
        raise InputError(f"{name} is declared with {declared} values, but has {found}; check for a lost line or value")


def twos_complement(word: int, width: int) -> int:
    if word >> width:
        raise InputError(f"the word {word:x} (hex) does not fit the stated width of {width} bits; correct one of them")
    return word - (word >> width - 1 << width)
