"""`Family`: what a kind of bank is. Plots, streams, reports and files ask it, and never tell families apart."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module
from typing import Any, ClassVar

import numpy as np

from optim._support.types import Floats, Ints
from qmfdesign._core.bank import FilterBank, Filters
from qmfdesign._core.checks import checked_count
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.form import Form
from qmfdesign._core.limits import MAX_TAPS
from qmfdesign._core.metrics import BankMetrics
from qmfdesign._core.settings import Settings


@dataclass(frozen=True)
class Family(Settings, ABC):
    """Which taps make a bank with these settings, and the filters and figures that they give.

    `taps` are all the taps of the analysis prototype, at unit gain. `synthesis` is None where they serve both ends.

    Its other jobs are done by parts, which are imported when they are needed. Each is named as "module:class" within
    the family's folder, or is None for the base class.

    Attributes:
        reader: Its `Reader` (`_core/reader.py`), which takes a user's numbers.
        streams: Its `Streams` (`_dsp/streams.py`), which split and rebuild signals.
        arithmetic: Its `Arithmetic` (`_hardware/arithmetic.py`), for generated code and hardware.
        designer: Its `Designer` (`_search/designer.py`). With none, it cannot be searched.
        metrics_type: The dataclass that `measure` returns.
        coefficient_name: What its coefficients are called, in reports and in the design document.
        length_step: 2 if it has an even number of them, and otherwise 1.
        panels: What `plot` draws by default.
    """

    reader: ClassVar[str | None] = None
    streams: ClassVar[str | None] = None
    arithmetic: ClassVar[str | None] = None
    designer: ClassVar[str | None] = None
    metrics_type: ClassVar[type[BankMetrics]]
    coefficient_name: ClassVar[str] = "taps"
    length_step: ClassVar[int] = 1
    panels: ClassVar[tuple[str, ...]] = "magnitude", "passband", "reconstruction", "taps"

    @classmethod
    @cache
    def part(cls, name: str) -> Any:
        """The class that `reader`, `streams`, `arithmetic` or `designer` names."""
        module, _, attribute = name.partition(":")
        return getattr(import_module(f".{module}", cls.__module__.rpartition(".")[0]), attribute)

    # Choosing the family for a design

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

    def at_length(self, length: int) -> "Family":
        """These settings for a prototype of `length` taps. A delay of ``length - 1`` is no setting."""
        if self.delay is not None and self.delay >= length:
            raise InputError(f"a bank of {length} taps has a delay of at most {length - 1}; got {self.delay}")
        return replace(self, delay=None) if self.delay == length - 1 else self

    def compared_with(self, baseline: "Family", taps: Floats, synthesis: Floats | None) -> tuple["Family", "Family"]:
        """This family and that of a baseline with these taps, set so that both are measured from its edge."""
        if (self.name, self.channels) != (baseline.name, baseline.channels):
            raise InputError(
                f"a {self.channels}-channel {self.name} bank cannot be set against a {baseline.channels}-channel "
                f"{baseline.name} one; `qmfdesign evaluate A B` shows any two side by side"
            )
        metrics = baseline.measure(taps, synthesis)
        if lacking := [name for name in self.metrics_type.COMPARED if not hasattr(metrics, name)]:
            raise InputError(f"the baseline has no {lacking[0]} to compare; set it against the other bank instead")
        return self.measuring_from(metrics.omega_s), baseline

    # Coefficients

    @property
    def form(self) -> Form:
        """How the taps follow from the free coefficients."""
        return Form()

    @property
    def longest(self) -> int:
        """The most taps."""
        return MAX_TAPS

    def size_text(self, length: int) -> str:
        """Such as "cosine, 4 channels, 63 taps"."""
        channels = f"{self.channels} channels, " if self.channels > 2 else ""
        return f"{self.name}, {channels}{length} {self.coefficient_name}"

    def check_length(self, length: int) -> None:
        """Refuse, with the reason, a number of taps that a user has asked for."""
        if checked_count("taps", length, self.channels, self.longest) % self.length_step:
            raise InputError(
                f"{option('taps', length)} is odd, and the {self.name} family needs an even length; "
                f"try {length - 1} or {length + 1}"
            )

    def check(self, taps: Floats) -> None:
        """Refuse taps that no design of this family can hold."""
        lengths = range(self.channels, self.longest + 1, self.length_step)
        if not (taps.ndim == 1 and len(taps) in lengths and 0 < np.abs(taps).max() < 100):
            count = "an even number of taps, from" if self.length_step == 2 else "a row of taps, from"
            raise InputError(f"this {self.name} design has {count} {self.channels} to {self.longest}, at unit gain")
        self.at_length(len(taps))  # It refuses a delay that is too long.
        self.form.check(taps)

    def check_synthesis(self, taps: Floats, synthesis: Floats | None) -> None:
        """Refuse a synthesis prototype that cannot go with these taps."""
        if synthesis is not None:
            raise InputError(f"both ends of this {self.name} bank are made from one prototype")

    def resized(self, taps: Floats, length: int) -> Floats:
        """Nearly the same filter, cut down or padded to another length."""
        return np.pad(taps, (0, length))[:length]

    # Figures

    @abstractmethod
    def measure(self, taps: Floats, synthesis: Floats | None = None) -> BankMetrics:
        """The figures, exactly: no peak is left to a grid. It may leave out `band_alias`."""

    def stopband_peak(self, taps: Floats, edge: float, metrics: BankMetrics) -> float:
        """The prototype's largest magnitude from `edge`, in radians, to pi."""
        return metrics.delta_s if edge == metrics.omega_s else self.measuring_from(edge).measure(taps).delta_s

    def passband_gain(self, taps: Floats) -> float:
        """The gain of the analysis prototype from which its attenuation is counted."""
        return 1.0

    def delay_of(self, taps: Floats) -> int | None:
        """The round trip's delay in samples; None if its phase is not meant to be linear."""
        return self.delay_at(len(taps))

    def group_delay(self, taps: Floats, w: Floats) -> Floats:
        """The delay in samples that the round trip is meant to have, at the frequencies `w`."""
        return np.full(len(w), self.delay_of(taps), dtype=np.float64)

    # Filters

    @abstractmethod
    def filters(self, taps: Floats, synthesis: Floats | None, bands: Ints) -> tuple[Filters, Filters]:
        """The impulse responses of these bands, for analysis and for synthesis. An IIR bank's are cut short."""

    def bank(self, taps: Floats, synthesis: Floats | None = None) -> FilterBank:
        """All the filters, which reconstruct at unit gain, and their delay."""
        filters = self.filters(taps, synthesis, np.arange(self.channels))
        return FilterBank(*filters, self.delay_of(taps) or 0, self.decimation)

    def low_pass(self, taps: Floats, synthesis: Floats | None) -> tuple[Floats, Floats]:
        """The impulse responses of the low-pass filters from which the two ends are made, each at any gain."""
        first, second = self.filters(taps, synthesis, np.array([0]))
        return first[0], second[0]

    def wavelet_filters(self, taps: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The `filter_bank` that PyWavelets takes."""
        raise InputError(f"PyWavelets takes two channels with a delay of N - 1, which this {self.name} bank has not")
