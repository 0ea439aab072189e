"""`FilterBank`: the filters that a design's prototypes define."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

# Arrays of any type of number: filters may be complex, and samples may be integers too.
Filters = NDArray[Any]
Samples = NDArray[Any]


@dataclass(frozen=True, eq=False)
class FilterBank:
    """The FIR filters of a bank of any family.

    Convolve the input with each row of `analysis`, keep samples 0, `hop`, 2 `hop`..., put zeros back between them,
    convolve with that row of `synthesis` and add the bands: the input returns with unit gain, `delay` samples late.

    The design's own bands keep samples `phase`, `phase` + `hop`... instead, and then return `phase` samples sooner.

    It unpacks into its analysis filters and then its synthesis filters, so two channels give ``h0, h1, f0, f1``.

    Attributes:
        analysis: A row for each band, lowest first.
        synthesis: The same. Its rows may have another length.
        delay: That of the whole bank, in samples.
        hop: The input samples for each sample of a band. By default it is the number of bands.
        phase: The first sample that is kept of each filter's output.
        alternates: Whether the odd bands are negated in frames 0, 2, 4..., and negated again before synthesis.
    """

    analysis: Filters
    synthesis: Filters
    delay: int
    hop: int = 0
    phase: int = 0
    alternates: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "hop", self.hop or len(self.analysis))

    def __len__(self) -> int:
        return 2 * len(self.analysis)

    def __getitem__(self, index: Any) -> Any:
        return (*self.analysis, *self.synthesis)[index]

    @property
    def h0(self) -> Filters:
        """The lowest band's analysis filter."""
        return self.analysis[0]

    @property
    def h1(self) -> Filters:
        """The second band's analysis filter."""
        return self.analysis[1]

    @property
    def f0(self) -> Filters:
        """The lowest band's synthesis filter."""
        return self.synthesis[0]

    @property
    def f1(self) -> Filters:
        """The second band's synthesis filter."""
        return self.synthesis[1]
