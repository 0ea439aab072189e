"""`Designer`: what a family supplies to `improve` and `design`."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, TypeVar

from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.family import Family
from qmfdesign._core.form import Found
from qmfdesign._core.metrics import RIPPLE, BankMetrics
from qmfdesign._core.options import SearchOptions
from qmfdesign._core.specification import Specification

if TYPE_CHECKING:
    from qmfdesign._search.methods import SearchMethod
    from qmfdesign._search.stages import Stages

FamilyType = TypeVar("FamilyType", bound=Family)


class Designed(NamedTuple):
    """A search's answer and, if a specification is missed, about how many real taps would meet it.

    Attributes:
        proof: Sentences on what has been proved of the answer, for the report.
        method: How it was found, if not by the method that the options chose.
        specification: The one that was given, with any default limits that only the search could settle.
        family: The settings of the answer, if the search chose them.
        remarks: What else the user should know of the answer.
    """

    found: Found
    taps_needed: int | None = None
    proof: tuple[str, ...] = ()
    method: str | None = None
    specification: Specification | None = None
    remarks: tuple[str, ...] = ()
    family: Family | None = None


class Contender(NamedTuple):
    """A row of `compare`: one kind of bank that a family offers for a specification.

    Attributes:
        phase: How linear its filters' phase is.
        keywords: What `design` needs for it, besides the specification.
        is_inexact: Whether the user's `snr` and `ripple` apply to it.
        has_low_delay: Whether it is given a delay: the user's, or else a share of the first row's.
        crossover: Its prototype's own, if its edge is to lie as far past that as the specification's does.
    """

    label: str
    phase: str
    keywords: Mapping[str, Any]
    is_inexact: bool = False
    has_low_delay: bool = False
    crossover: float | None = None


@dataclass(frozen=True)
class Designer(ABC, Generic[FamilyType]):
    """The searches of one family, with its settings.

    Attributes:
        methods: The searches that suit it, from `qmfdesign._search.methods.METHODS`.
        objectives: What `design` can minimise, the default first.
        limits: The metrics on which `design` takes `bounds`.
        can_tie: Whether it takes the option `tie`.
    """

    methods: ClassVar[tuple[str, ...]] = ("sqp", "beam")
    objectives: ClassVar[tuple[str, ...]] = ("E_r", RIPPLE, "E_s", "delta_s")
    limits: ClassVar[tuple[str, ...]] = ()
    can_tie: ClassVar[bool] = False

    family: FamilyType

    @classmethod
    def contenders(cls, bands: int) -> list[Contender]:
        """The family's rows in `compare`, for this many bands from 0 to Nyquist."""
        return []

    def compile(self, method: "SearchMethod") -> None:
        """Compile what the method needs, before the clock starts."""
        if method.integers:
            from qmfdesign._search.rounding import compile_kernels

            compile_kernels()

    @abstractmethod
    def improve(self, start: Design, method: "SearchMethod", stages: "Stages") -> Designed:
        """The best filter found from `start`, for its objective and bounds or, if none meets them, the closest."""

    def improving(self, source: Design, length: int, delay: int | None) -> tuple[Family, Found]:
        """The family of an improvement on `source` that has this length and any given delay; and where it starts."""
        return self.family, Found(self.family.resized(source.taps, length))

    def keeping(self, source: Design, end: str, length: int, delay: int | None) -> tuple[Family, Found]:
        """As `improving`, when this `end` of the source is to be kept. `length` is that of the other end."""
        raise InputError(
            f"{option('keep')} does not apply to the {self.family.name} family: one of its ends fixes the other"
        )

    def default_objective(self, baseline: BankMetrics, options: SearchOptions) -> str:
        """What `improve` lowers, unless it is told."""
        return baseline.OBJECTIVE

    def guards(self, start: Design, options: SearchOptions, paper_bounds: bool) -> dict[str, float]:
        """Bounds on what an improvement from `start` would otherwise spend, besides the compared metrics."""
        return {}

    def next_searches(self, design: Design, asked: Mapping[str, Any]) -> dict[str, str]:
        """What is worth trying after the search that was `asked` for: each purpose, and the flags to add for it."""
        return {}

    def default_aim(self, asked: Mapping[str, float]) -> str:
        """What `design` lowers when it is given these numbers, unless it is told."""
        return self.objectives[0]

    def default_edge(self, asked: Mapping[str, float], options: SearchOptions) -> float:
        """The stopband edge, as a fraction of Nyquist, for a `design` that was given these numbers and no edge."""
        raise InputError(f"give {option('stopband_edge')}: where the stopband begins, between 0.5 and 1 of Nyquist")

    def completed(self, asked: Specification, objective: str, options: SearchOptions) -> Specification:
        """What `design` was asked for, with the family's defaults. What does not apply is refused."""
        return asked

    @abstractmethod
    def design(self, specification: Specification, objective: str, stages: "Stages") -> Designed:
        """The best filter that meets the specification or, if none does, the closest."""


def designer_of(family: Family) -> Designer[Any]:
    if family.designer is None:
        raise InputError(f"the {family.name} family has no search; its banks can be measured and exported")
    return family.part(family.designer)(family)
