"""`Family`: what a kind of bank is. Plots, streams, reports and files ask it, and never tell families apart.

A family's searches are in its `Designer` (`_search/designer.py`), and its code and hardware in its `Arithmetic`
(`_hardware/arithmetic.py`).
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from optim._support.types import Floats, Ints
from qmfdesign._core.band_alias import band_alias
from qmfdesign._core.bank import FilterBank, Filters
from qmfdesign._core.budget import Budget, round_to
from qmfdesign._core.conventions import CONVENTIONS, PLAIN, Convention, Framing
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.fixed import Fixed, recognise
from qmfdesign._core.limits import MAX_CHANNELS
from qmfdesign._core.metrics import BankMetrics
from qmfdesign._core.records import Provenance
from qmfdesign._core.text import quoted

# How a note of repaired asymmetry ends.
AVERAGED = "each pair was averaged."


class Prototype(NamedTuple):
    """A user's numbers, as a family has read them.

    Attributes:
        taps: All the taps, at unit gain.
        gain: What they were divided by.
        repair: A note of any asymmetry that was averaged out.
        values: All the taps, before the gain was divided out.
        notes: What else was assumed in reading them.
        family: The family with the settings that the taps turned out to have, if those differ.
    """

    taps: Floats
    gain: float
    repair: str | None
    values: Floats
    notes: tuple[str, ...] = ()
    family: "Family | None" = None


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


class Found(NamedTuple):
    """All the taps of a prototype, their integers if it has any, and a synthesis prototype if that is another."""

    taps: Floats
    fixed: Fixed | None = None
    synthesis: "Found | None" = None


class Splitter(Protocol):
    """One level of analysis, as a stream. Arrays have a row for each audio channel, and time along it."""

    def split(self, samples: Floats, zeros: int = 0) -> Sequence[Floats]:
        """The next samples of each band, lowest first, for `samples` followed by some `zeros`."""


class Merger(Protocol):
    """One level of synthesis, as a stream, at unit round-trip gain."""

    def merge(self, bands: Sequence[Floats]) -> Floats:
        """The next output samples, a hop for each frame of the equally long bands. They may be one array."""


class Mode(NamedTuple):
    """A way to take a whole signal through a bank that leaves no tails. Arrays are as a stream's.

    Attributes:
        split: Gives the bands, for a `Design` and the samples.
        merge: Gives the samples, in step with the original, for a `Design` and the bands.
        nests: Whether it can run each level of a tree.
        integers: Whether it takes and gives integers.
    """

    split: Callable[[Any, Floats], Sequence[Floats]]
    merge: Callable[[Any, Any], Floats]
    nests: bool = False
    integers: bool = False


@dataclass(frozen=True)
class Family(ABC):
    """A kind of bank, with its settings. The dataclass's fields are the settings, which a design document saves.

    `taps` are all the taps of the analysis prototype, at unit gain. `synthesis` is None where they serve both ends.

    Attributes:
        name: Its key in the registry, `qmfdesign._families.FAMILIES`.
        metrics_type: The dataclass that `measure` returns.
        designer: Its `Designer`, as "module:class" within the family's folder. With none, it cannot be searched.
        arithmetic: The same for its `Arithmetic`, if it has more than the direct form in floating point.
        modes: The same for each `Mode` that it has, by name and the default first. Every family also has "full".
        most_channels: The limit on `channels`.
        length_step: The step between the lengths that it allows.
        unsupported: The keywords of `improve` and `design` that do not apply, each with the reason.
        coefficient_name: What its coefficients are called, in reports and in the design document.
        sample_type: The widest kind of number that its streams take.
        most_levels: How deep an octave tree of it may be.
        panels: What `plot` draws by default.
        takes_pairs: Whether a user may give its synthesis prototype apart, as `paired` takes it.
        factors_pairs: Whether a user may give its two filters in place of its coefficients, as `from_pair` takes them.
        layouts: The other ways in which a table may hold its prototype, from `qmfdesign._reading.layouts`.
        channels: The number of bands.
        delay: The round trip's delay in samples, where that is less than the length less one.
        stopband_edge: Where delta_s and E_s are measured from, in radians, if not from the filter's own edge.
        convention: Whose signs and framing its bands have: a key of `CONVENTIONS`.
        kept: The end that a search must leave as it is, if any: "analysis" or "synthesis".
    """

    name: ClassVar[str]
    metrics_type: ClassVar[type[BankMetrics]]
    designer: ClassVar[str | None] = None
    arithmetic: ClassVar[str | None] = None
    modes: ClassVar[dict[str, str]] = {}
    most_channels: ClassVar[int] = MAX_CHANNELS
    length_step: ClassVar[int]
    unsupported: ClassVar[dict[str, str]] = {}
    coefficient_name: ClassVar[str] = "taps"
    takes_pairs: ClassVar[bool] = False
    factors_pairs: ClassVar[bool] = False
    layouts: ClassVar[tuple[str, ...]] = ()
    sample_type: ClassVar[type[np.inexact]] = np.floating
    most_levels: ClassVar[int] = 32
    panels: ClassVar[tuple[str, ...]] = "magnitude", "passband", "reconstruction", "taps"

    channels: int = 2
    delay: int | None = None
    stopband_edge: float | None = None
    convention: str = PLAIN
    kept: str | None = None

    # Settings

    @classmethod
    def configured(cls, channels: int | None, delay: int | None) -> "Family":
        """The family with a user's settings, which are whole numbers or None. What it cannot have is refused.

        A family with more settings takes each as a further keyword here, and checks it.
        """
        if channels not in (None, 2):
            raise InputError(
                f"the {cls.name} family has two channels; for {channels}, use {option('family', 'cosine')}"
            )
        cls.refuse_unsupported({"delay": delay})
        return cls(delay=delay)

    @classmethod
    def delay_within(cls, samples: int) -> int:
        """The longest delay that it can have, of at most this many samples."""
        return samples

    @classmethod
    def refuse_unsupported(cls, keywords: Mapping[str, Any]) -> None:
        for keyword, reason in cls.unsupported.items():
            if keywords.get(keyword) is not None and keywords[keyword] is not False:
                raise InputError(f"{option(keyword)} does not apply to the {cls.name} family: {reason}")

    def at_length(self, length: int) -> "Family":
        """These settings for a prototype of `length` taps. A delay of ``length - 1`` is no setting."""
        if self.delay is not None and self.delay >= length:
            raise InputError(f"a bank of {length} taps has a delay of at most {length - 1}; got {self.delay}")
        return replace(self, delay=None) if self.delay == length - 1 else self

    def following(self, convention: str | None) -> "Family":
        """These settings with the convention that a user has named, if any."""
        if convention is None:
            return self
        choices = [name for name, known in CONVENTIONS.items() if known.family in (None, self.name)]
        if (name := str(convention).lower()) not in choices:
            raise InputError(
                f"{quoted(convention)} is no convention of the {self.name} family; choose from {', '.join(choices)}"
            )
        return replace(self, convention=name)

    def keeping(self, end: object) -> "Family":
        """These settings, with the end that a user has named to be kept."""
        if end not in ("analysis", "synthesis"):
            raise InputError(f"{option('keep')} is analysis or synthesis; got {quoted(end)}")
        return replace(self, kept=str(end))

    @property
    def bands(self) -> Convention:
        """What its `convention` stands for."""
        return CONVENTIONS[self.convention]

    def framing(self, taps: Floats) -> Framing:
        """Which outputs of the analysis filters with this prototype become band samples."""
        return self.bands.framing(self.decimation, self.delay_of(taps) or 0)

    @classmethod
    def part(cls, name: str) -> Any:
        """What `designer`, `arithmetic` or one of `modes` names."""
        module, _, attribute = name.partition(":")
        return getattr(import_module(f".{module}", cls.__module__.rpartition(".")[0]), attribute)

    def size_text(self, length: int) -> str:
        """Such as "cosine, 4 channels, 63 taps"."""
        channels = f"{self.channels} channels, " if self.channels > 2 else ""
        return f"{self.name}, {channels}{length} {self.coefficient_name}"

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

    def delay_of(self, taps: Floats) -> int | None:
        """The round trip's delay in samples; None if its phase is not meant to be linear."""
        return len(taps) - 1 if self.delay is None else self.delay

    def end_delay(self, length: int, side: int) -> int:
        """Twice the tap on which a prototype of this length is centred: in analysis if `side` is 1, else synthesis."""
        return length - 1 if self.delay is None else self.delay

    def tail(self, taps: Floats) -> int:
        """How many zeros must follow a signal to bring all of it through the analysis filters, and back out."""
        return max(len(taps) - 1, self.delay_of(taps) or 0)

    def measuring_from(self, edge: float | None) -> "Family":
        """The family that measures its stopband from this edge, in radians."""
        return replace(self, stopband_edge=edge)

    def compared_with(self, baseline: "Family", taps: Floats, synthesis: Floats | None) -> tuple["Family", "Family"]:
        """This family and that of a baseline with these taps, set so that both are measured from its edge."""
        if (self.name, self.channels) != (baseline.name, baseline.channels):
            raise InputError(
                f"a {self.channels}-channel {self.name} bank cannot be set against a {baseline.channels}-channel "
                f"{baseline.name} one; `qmfdesign evaluate A B` shows any two side by side"
            )
        return self.measuring_from(baseline.measure(taps, synthesis).omega_s), baseline

    # Coefficients

    @property
    @abstractmethod
    def copies(self) -> int:
        """How many taps each free coefficient stands for: 2 in a symmetric prototype."""

    @abstractmethod
    def check_length(self, length: int) -> None:
        """Refuse, with the reason, a number of taps that a user has asked for."""

    @abstractmethod
    def check(self, taps: Floats) -> None:
        """Refuse taps that no design of this family can hold."""

    def check_synthesis(self, taps: Floats, synthesis: Floats | None) -> None:
        """Refuse a synthesis prototype that cannot go with these taps."""
        if synthesis is not None:
            raise InputError(f"both ends of this {self.name} bank are made from one prototype")

    @abstractmethod
    def read(self, values: Floats, gain: float | None) -> Prototype:
        """Bring all of a prototype's values to unit gain, however poor it is. They are finite, and not all zero."""

    def judge(self, values: Floats) -> Verdict:
        """Whether such values make a working bank, at any gain. Values that are no prototype at all are refused.

        By default nothing can tell, so a table is read only where it stands alone, or where the user names it.
        """
        self.read(values, None)
        return Verdict(works=False, is_telling=False)

    @classmethod
    def suggested(cls, values: Floats) -> list["Family"]:
        """The settings in which to try a table, in any layout, so as to advise a user who gave another family."""
        return []

    def paired(self, taps: Floats, synthesis: Floats | str | None) -> tuple["Family", Found | None]:
        """The settings and the synthesis prototype of a bank that has been read. `synthesis` may be "dual"."""
        return self, None

    def from_pair(self, analysis: Floats, synthesis: Floats) -> Prototype:
        """The coefficients of the bank that has these low-pass filters, if it `factors_pairs`."""
        raise NotImplementedError

    def from_window(self, name: str) -> Floats | None:
        """The prototype that a window of this name makes, with these settings, if there is one."""
        return None

    @classmethod
    def from_library(cls, name: str) -> tuple[Floats, Provenance, "Family"] | None:
        """The taps that another library or a formula has under this name, if any; their source; and their settings."""
        return None

    def free(self, taps: Floats) -> Floats:
        """The coefficients that a search may change: all of them, or else the largest first."""
        return np.array(taps)

    def expand(self, free: Floats, length: int) -> Floats:
        """All `length` taps, from the free coefficients."""
        return free

    @abstractmethod
    def resized(self, taps: Floats, length: int) -> Floats:
        """Nearly the same filter, cut down or padded to another length."""

    def taps_of(self, fixed: Fixed) -> Floats:
        """The taps that a design with these integers has."""
        return fixed.taps

    def integers_in(self, prototype: Prototype, bits: int | None) -> Fixed | None:
        """The design's integers, if the numbers that a user gave are those."""
        return recognise(prototype.values, prototype.gain, bits)

    def from_integers(self, free: ArrayLike, length: int, bits: int, scale: float) -> Found:
        """The filter whose free coefficients are ``free / 2**bits / scale``."""
        integers = self.expand(np.array(free, dtype=np.float64), length)
        fixed = Fixed(integers=tuple(map(int, integers)), bits=bits, scale=float(scale))
        return Found(fixed.taps, fixed)

    def rounded(self, taps: Floats, budget: Budget) -> Found:
        """Each free coefficient rounded alone to the budget, with no search."""
        return self.from_integers(round_to(self.free(taps), budget, self.copies), len(taps), budget.bits, 1.0)

    # Figures

    @abstractmethod
    def measure(self, taps: Floats, synthesis: Floats | None = None) -> BankMetrics:
        """The figures, exactly: no peak is left to a grid."""

    def all_figures(self, taps: Floats, synthesis: Floats | None = None) -> BankMetrics:
        """What `measure` gives, with `band_alias` if it left that out."""
        metrics = self.measure(taps, synthesis)
        if not math.isnan(metrics.band_alias):
            return metrics
        filters = partial(self.filters, taps, synthesis)
        return replace(metrics, band_alias=band_alias(filters, self.band_count, self.decimation))

    @abstractmethod
    def stopband_peak(self, taps: Floats, edge: float, metrics: BankMetrics) -> float:
        """The prototype's largest magnitude from `edge`, in radians, to pi."""

    # Filters

    @abstractmethod
    def bank(self, taps: Floats, synthesis: Floats | None = None) -> FilterBank:
        """The analysis and synthesis filters, which reconstruct at unit gain, and their delay."""

    def filters(self, taps: Floats, synthesis: Floats | None, bands: Ints) -> tuple[Filters, Filters]:
        """The impulse responses of these bands alone, for analysis and for synthesis. An IIR bank's are cut short.

        A family that may have thousands of bands overrides this, so that plots never build all of them.
        """
        bank = self.bank(taps, synthesis)
        return bank.analysis[bands], bank.synthesis[bands]

    def low_pass(self, taps: Floats, synthesis: Floats | None) -> tuple[Floats, Floats]:
        """The impulse responses of the low-pass filters from which the two ends are made, each at any gain."""
        first, second = self.filters(taps, synthesis, np.array([0]))
        return first[0], second[0]

    def passband_gain(self, taps: Floats) -> float:
        """The gain of the analysis prototype from which its attenuation is counted."""
        return 1.0

    def group_delay(self, taps: Floats, w: Floats) -> Floats:
        """The delay in samples that the round trip is meant to have, at the frequencies `w`."""
        return np.full(len(w), self.delay_of(taps), dtype=np.float64)

    def sections(self, taps: Floats) -> Floats:
        """An IIR bank's low-pass filter, as the rows (b0, b1, b2, 1, a1, a2) of `scipy.signal.sosfilt`."""
        raise InputError(f"second-order sections are for an all-pass bank, and the {self.name} family is FIR")

    def splitter(self, taps: Floats, audio_channels: int) -> Splitter | None:
        """A new analysis stream, if the family has a better one than the direct form of its filters."""
        return None

    def merger(self, taps: Floats, audio_channels: int) -> Merger | None:
        """The same for synthesis, from the taps of the synthesis prototype."""
        return None

    @abstractmethod
    def wavelet_filters(self, taps: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The `filter_bank` that PyWavelets takes."""
