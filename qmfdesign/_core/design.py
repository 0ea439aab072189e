"""`Design`: a bank's prototypes, with what they are compared against and where they came from."""

import math
import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.band_alias import band_alias
from qmfdesign._core.bank import FilterBank
from qmfdesign._core.bounds import excess, is_zero, resolve_bounds
from qmfdesign._core.checks import checked_positive
from qmfdesign._core.conventions import Framing
from qmfdesign._core.errors import InputError
from qmfdesign._core.family import Family
from qmfdesign._core.fixed import Fixed
from qmfdesign._core.form import Found
from qmfdesign._core.frozen import FrozenDict, frozen_array
from qmfdesign._core.metrics import ATTENUATION, BankMetrics
from qmfdesign._core.records import Provenance, Search
from qmfdesign._core.specification import Specification, excesses

if TYPE_CHECKING:
    import pywt

# A bound is active when it is met with less than this fraction to spare.
_ACTIVE = 1e-5
# A smaller gain than this is the noise of the solver's own tolerance.
_LEAST_GAIN = 1e-6

# A wavelet whose round trip has an error below 1e-10 is marked as orthogonal.
_ORTHOGONAL_DB = 200.0

_CAVEATS = {
    "recalled": "its taps were recalled by a language model and checked numerically, not against a printed copy",
    "reconstructed": "it was designed again by Johnston's method, and these are not his published taps",
}


def _conveniences() -> ModuleType:
    """The one place from which `_core` calls up into the higher layers, for `Design.save` and its like."""
    from qmfdesign._api import conveniences

    return conveniences


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Design:
    """An immutable filter bank, as its prototype filters. Get one from `load`, `improve` or `design`.

    Every figure is computed from the taps, and never taken on trust from a file.

    Attributes:
        name: A label for tables, plots and file names.
        taps: All N taps of the analysis prototype, at unit gain and read-only.
        provenance: Where the taps came from.
        baseline: The design that this one is compared with, if any.
        objective: The metric that it is meant to lower.
        bounds: The absolute limits on other metrics: lower for "omega_p", "vanishing_moments" and
            "attenuation_db", which is taken from the baseline's edge; and otherwise upper.
        search: How it was found, if by a search.
        fixed: Its integer taps, if it has any; `taps` are then exactly those, at unit gain.
        specification: What it, or the design that it was made from, was designed to meet.
        fs: The sample rate, if one was given. Reports and plots then show Hz.
        synthesis: For the package's own use: a synthesis prototype that is not `taps`. See `synthesis_taps`.
        bank_family: For the package's own use: the kind of bank, with its settings.
    """

    name: str
    taps: Floats
    provenance: Provenance
    baseline: "Design | None" = None
    objective: str = "E_r"
    bounds: dict[str, float] = field(default_factory=dict)
    search: Search | None = None
    fixed: Fixed | None = None
    specification: Specification | None = None
    fs: float | None = None
    synthesis: Found | None = None
    bank_family: Family = field(default_factory=lambda: _conveniences().default_family())

    def __post_init__(self) -> None:
        self._freeze()
        fs = self.specification.fs if self.fs is None and self.specification else self.fs
        vars(self).update(fs=None if fs is None else checked_positive("fs", fs))
        self.bank_family.check(self.taps)
        self.bank_family.check_synthesis(*prototypes(self))
        for taps, fixed, _ in filter(None, [Found(self.taps, self.fixed), self.synthesis]):
            if fixed is not None and not np.array_equal(taps, self.bank_family.form.taps_of(fixed)):
                raise InputError("a design's taps must equal its fixed-point integers / 2^bits / scale")
        if self.fixed is not None and not np.array_equal(self.taps, self.fixed.coefficients):
            vars(self).update(fixed=replace(self.fixed, filter_taps=tuple(self.taps.tolist())))
        if self.baseline is not None and self.objective not in self.bank_family.metrics_type.COMPARED:
            raise InputError("a design with a baseline minimises a metric that both have")

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickling and copying would leave the taps writable."""
        vars(self).update(state)
        self._freeze()

    def _freeze(self) -> None:
        synthesis = self.synthesis and Found(frozen_array(self.synthesis.taps), self.synthesis.fixed)
        vars(self).update(taps=frozen_array(self.taps), synthesis=synthesis, bounds=FrozenDict(self.bounds))

    @property
    def synthesis_taps(self) -> Floats:
        """The synthesis prototype. It is `taps` itself where one prototype makes both ends."""
        return self.taps if self.synthesis is None else self.synthesis.taps

    @property
    def synthesis_fixed(self) -> Fixed | None:
        """The synthesis prototype's integer taps, if it has any."""
        return self.fixed if self.synthesis is None else self.synthesis.fixed

    @property
    def family(self) -> str:
        """The kind of bank, such as "qmf" or "cosine"."""
        return self.bank_family.name

    @property
    def channels(self) -> int:
        """The number of bands."""
        return self.bank_family.channels

    @property
    def hop(self) -> int:
        """The input samples for each sample of a band. It is `channels`, unless the bank is oversampled."""
        return self.bank_family.decimation

    @property
    def delay(self) -> int | None:
        """The round trip's delay in samples; None for an all-pass bank, whose metrics give its group delay."""
        return self.bank_family.delay_of(self.taps)

    @property
    def convention(self) -> str:
        """Whose signs and framing the bands have, such as "sbc"; "plain" if they are no standard's."""
        return self.bank_family.convention

    @property
    def framing(self) -> Framing:
        """Which outputs of the analysis filters become band samples: its `phase`, `early` and `alternates`."""
        return self.bank_family.bands.framing(self.hop, self.bank_family.delay_at(len(self.taps), 1))

    @cached_property
    def metrics(self) -> BankMetrics:
        """The metrics on which designs are compared, the band edges, and the figures in dB."""
        metrics = self.bank_family.measure(*prototypes(self))
        if not math.isnan(metrics.band_alias):
            return metrics
        return replace(metrics, band_alias=band_alias(self.bank_family, *prototypes(self)))

    @property
    def ratios(self) -> dict[str, float | None] | None:
        """Each compared metric over the baseline's; None where that is zero, or with no baseline."""
        if self.baseline is None:
            return None
        own, other = self.metrics, self.baseline.metrics
        return {
            name: None if is_zero(other, name) else getattr(own, name) / getattr(other, name) for name in own.COMPARED
        }

    @property
    def feasible(self) -> bool | None:
        """Whether every bound, or the specification, is met with no tolerance; None if nothing is limited."""
        return not self.missed if self._excesses() else None

    @property
    def improved(self) -> bool:
        """Whether it is feasible, and its objective is below the baseline's by over a part in a million."""
        ratio = (self.ratios or {}).get(self.objective)
        return bool(self.feasible) and ratio is not None and ratio < 1 - _LEAST_GAIN

    @property
    def active(self) -> tuple[str, ...]:
        """The bounds that are met with nothing to spare: loosening one of these should buy more."""
        return tuple(name for name, over in self._excesses().items() if -_ACTIVE <= over <= 0)

    @property
    def missed(self) -> dict[str, float]:
        """The bounds that are not met, each with the fraction by which it is missed."""
        return {name: over for name, over in self._excesses().items() if over > 0}

    @property
    def caveats(self) -> tuple[str, ...]:
        """A line for this filter, and one for its baseline, if it is not a verified copy of a published one."""
        kind = self.provenance.kind
        own = (f"{self.name} is {kind}: {_CAVEATS[kind]}.",) if kind in _CAVEATS else ()
        return tuple(dict.fromkeys(own + (self.baseline.caveats if self.baseline else ())))

    def against(self, baseline: "Design") -> "Design":
        """These taps, compared with `baseline`: its other metrics become the bounds on E_r."""
        own, other = self.bank_family.compared_with(baseline.bank_family, *prototypes(baseline))
        objective = own.metrics_type.OBJECTIVE
        alone = replace(baseline, baseline=None, objective=objective, bounds={}, specification=None, bank_family=other)
        bounds = resolve_bounds(alone.metrics, objective)
        # Any search was against another baseline, so its record does not carry over.
        return replace(
            self, baseline=alone, objective=objective, bounds=bounds, search=None, specification=None, bank_family=own
        )

    def bank(self) -> FilterBank:
        """The analysis and synthesis filters, with the signs and gain that reconstruct."""
        filters = self.bank_family.bank(*prototypes(self))
        return replace(filters, phase=self.framing.phase, alternates=self.framing.alternates)

    def to_pywt(self) -> "pywt.Wavelet":
        """The bank as a PyWavelets wavelet. Needs the PyWavelets package."""
        try:
            import pywt
        except ImportError:
            raise ImportError("to_pywt() needs PyWavelets: run `pip install PyWavelets`") from None
        filters = self.bank_family.wavelet_filters(self.taps)
        wavelet = pywt.Wavelet(self.name, filter_bank=filters)
        wavelet.biorthogonal = self.metrics.snr_db > _ORTHOGONAL_DB
        wavelet.orthogonal = wavelet.biorthogonal and np.allclose(filters[0], filters[2][::-1])
        return wavelet

    def to_dict(self) -> dict[str, Any]:
        """The design document (docs/reference/files.md), ready for `json.dumps`."""
        return _conveniences().to_document(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the design document (.json) or the taps alone (.txt, .csv), replacing `path` atomically."""
        _conveniences().save(self, path)

    def __repr__(self) -> str:
        shown = self.metrics.OBJECTIVE
        text = f"<Design {self.name!r}: {size_text(self)}, {self.provenance.kind}, "
        text += f"{shown} {getattr(self.metrics, shown):.4g}"
        ratio = (self.ratios or {}).get(self.objective)
        if self.baseline is not None and ratio is not None:
            text += f"; {self.objective} is {ratio:.4f} of {self.baseline.name}'s"
        return text + (", bounds missed>" if self.missed else ">")

    def _repr_html_(self) -> str:
        return _conveniences().design_html(self)

    def _excesses(self) -> dict[str, float]:
        over = {name: excess(self.metrics, name, limit) for name, limit in self.bounds.items()}
        if ATTENUATION in over:
            over[ATTENUATION] = 10 ** ((self.bounds[ATTENUATION] - attenuation_db(self, held_edge(self))) / 20) - 1
        asked = excesses(self.specification, self.bank_family, self.taps, self.metrics) if self.specification else {}
        return over | {name: max(value, over.get(name, value)) for name, value in asked.items()}


def made_from(source: Design, design: Design) -> Design:
    """A `design` that was derived from `source`: it is compared with that, and keeps its specification."""
    design, asked = design.against(source), None
    if source.specification and source.specification.alpha is None:  # Johnston's weight sets no limit.
        asked = source.specification.restricted_to(design.bank_family.metrics_type)
    return replace(design, specification=asked, fs=source.fs)


def prototypes(design: Design) -> tuple[Floats, Floats | None]:
    """The `taps` and the `synthesis` that a family's methods take."""
    return design.taps, None if design.synthesis is None else design.synthesis.taps


def specification_excesses(design: Design) -> dict[str, float]:
    """By what fraction a design misses each limit of its specification, but for those that ask for exact zeros."""
    if (asked := design.specification) is None:
        return {}
    limits = {name: limit for name, limit in asked.limits.items() if limit}
    inexact = replace(asked, perfect=False, vanishing_moments=None, limits=limits)
    return excesses(inexact, design.bank_family, design.taps, design.metrics)


def designed_end(design: Design) -> Found:
    """The prototype that a search changes: that of synthesis if the analysis is kept, and otherwise `taps`."""
    if design.bank_family.kept == "analysis":
        return Found(design.synthesis_taps, design.synthesis_fixed)
    return Found(design.taps, design.fixed)


def with_designed_end(design: Design, found: Found) -> Found:
    """Both prototypes of a design that keeps one end, with `found` at the other."""
    if design.bank_family.kept == "analysis":
        return Found(design.taps, design.fixed, Found(found.taps, found.fixed))
    return Found(found.taps, found.fixed, Found(design.synthesis_taps, design.synthesis_fixed))


def same_prototypes(first: Design, second: Design) -> bool:
    return np.array_equal(first.taps, second.taps) and np.array_equal(first.synthesis_taps, second.synthesis_taps)


def held_edge(design: Design) -> float:
    """The stopband edge that a design answers for, in radians: its specification's, its baseline's or its own."""
    if design.specification is not None:
        return design.specification.stopband_edge * math.pi
    return (design.baseline or design).metrics.omega_s


def attenuation_db(design: Design, edge: float | None = None) -> float:
    """The attenuation from `edge` on, in radians: by default from the specification's edge, or else its own."""
    if edge is None and design.specification is None:
        return design.metrics.attenuation_db
    peak = design.bank_family.stopband_peak(design.taps, edge or held_edge(design), design.metrics)
    return -20 * math.log10(max(peak, 1e-300))


def integer_form(design: Design) -> Fixed:
    """The integer taps of a design that must have them."""
    if design.fixed is None:
        raise InputError(f"{design.name} has real taps; get integers from improve(bits=...) or quantize(bits=...)")
    return design.fixed


def integer_taps(design: Design) -> Fixed | None:
    """The design's integers, if they are its taps, and not the coefficients of another structure."""
    return None if design.fixed is None or design.fixed.filter_taps else design.fixed


def latency(design: Design) -> int | None:
    """How many samples late the signal leaves the design's streams, if that is the same at every frequency."""
    return None if design.delay is None else design.delay - design.framing.phase


def delay_text(design: Design, wording: str, otherwise: str = "") -> str:
    """`wording` with the design's {delay} or {latency} filled in; or `otherwise`, if they depend on frequency."""
    return otherwise if design.delay is None else wording.format(delay=design.delay, latency=latency(design))


def size_text(design: Design) -> str:
    """Such as "32 taps" or, for any bank but the symmetric QMF, "cosine, 4 channels, 63 taps"."""
    text = design.bank_family.size_text(len(design.taps))
    return text if design.synthesis is None else f"{text}, and {len(design.synthesis_taps)} for synthesis"
