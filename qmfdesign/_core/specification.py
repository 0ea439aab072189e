"""A specification: what users may ask for, and a filter's standing against it."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING

from qmfdesign._core.checks import checked_positive
from qmfdesign._core.errors import InputError, option
from qmfdesign._core.frozen import FrozenDict
from qmfdesign._core.limits import (
    EXACT_SNR_DB,
    LEAST_ATTENUATION_DB,
    LEAST_RIPPLE_DB,
    MAX_ATTENUATION_DB,
    MOST_RIPPLE_DB,
)
from qmfdesign._core.metrics import ATTENUATION, OVERSHOOT, RIPPLE, SNR, BankMetrics

if TYPE_CHECKING:
    from optim._support.types import Floats
    from qmfdesign._core.family import Family


@dataclass(frozen=True, kw_only=True)
class Specification:
    """What `design` was asked for.

    Attributes:
        stopband_edge: Where the stopband begins, as a fraction of Nyquist.
        attenuation_db: The least attenuation, at that edge and at every stopband peak.
        ripple_db: The most reconstruction ripple, as the peak of abs(20 log10 T).
        alpha: For Johnston's weighted design, which has neither of those limits: the weight on stopband energy.
        fs: The sample rate, if the edge was given in Hz.
        snr_db: The least round-trip SNR, on white noise.
        perfect: Whether reconstruction must be exact, which is to say within 1e-12.
        vanishing_moments: The least number of zeros at Nyquist, for an orthogonal bank.
        overshoot_db: The most gain that a band of a low-delay bank may have.
        limits: Upper limits on metrics of the family's own, by name.
        crossover: Where the prototype is 3 dB down, as a fraction of Nyquist. The edge lies above it.
    """

    stopband_edge: float
    attenuation_db: float | None = None
    ripple_db: float | None = None
    alpha: float | None = None
    fs: float | None = None
    snr_db: float | None = None
    perfect: bool = False
    vanishing_moments: int | None = None
    overshoot_db: float | None = None
    limits: dict[str, float] = field(default_factory=dict, hash=False)
    crossover: float = 0.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "limits", FrozenDict(self.limits))
        if self.fs is not None:
            checked_positive("fs", self.fs)
        _check_edge(self.stopband_edge, self.fs, self.crossover)
        if self.snr_db is not None and not 10 <= self.snr_db <= EXACT_SNR_DB:
            raise InputError(
                f"{option('snr')} is the round trip's SNR in dB, from 10 to {EXACT_SNR_DB:g}; got {self.snr_db:g}"
            )
        if self.attenuation_db is not None:
            _check_attenuation(self.attenuation_db)
        if self.ripple_db is not None and not LEAST_RIPPLE_DB <= self.ripple_db <= MOST_RIPPLE_DB:
            raise InputError(
                f"{option('ripple')} is the peak error in dB, from {LEAST_RIPPLE_DB:g} to {MOST_RIPPLE_DB:g}, since "
                f"these banks reconstruct nearly but never perfectly; got {self.ripple_db:g}. Try 0.05"
            )
        if self.overshoot_db is not None:
            check_overshoot(self.overshoot_db)
        if self.alpha is not None and not 1e-9 <= self.alpha <= 1e9:
            raise InputError(f"{option('alpha')} is a weight from 1e-9 to 1e9, and usually near 1; got {self.alpha:g}")

    def restricted_to(self, metrics_type: type[BankMetrics]) -> "Specification":
        """This specification without its limits on figures that such a bank does not have."""
        lacking = {RIPPLE, OVERSHOOT, "vanishing_moments"} - {item.name for item in fields(metrics_type)}
        return replace(self, **dict.fromkeys(lacking))  # type: ignore[arg-type]

    def tightened(self, decibels: float) -> "Specification":
        """This specification with each limit stricter by this much, and the overshoot by a tenth of it."""
        return replace(
            self,
            attenuation_db=self.attenuation_db and min(self.attenuation_db + decibels, MAX_ATTENUATION_DB),
            ripple_db=self.ripple_db and max(self.ripple_db * 10 ** (-decibels / 20), LEAST_RIPPLE_DB),
            limits={name: limit * 10 ** (-decibels / 20) for name, limit in self.limits.items()},
            snr_db=self.snr_db and min(self.snr_db + decibels, EXACT_SNR_DB),
            overshoot_db=self.overshoot_db and max(self.overshoot_db - decibels / 10, 0.01),
        )

    @property
    def least_snr_db(self) -> float | None:
        """The SNR that `snr_db` or `perfect` asks for."""
        return EXACT_SNR_DB if self.perfect else self.snr_db


def _check_edge(edge: float, fs: float | None, crossover: float) -> None:
    if crossover < edge < 1:
        return
    nyquist = 1.0 if fs is None else fs / 2
    unit = ", as a fraction of Nyquist" if fs is None else " Hz"
    rule = f"{nyquist * crossover:g} and {nyquist:g}{unit}"
    opening = f"{option('stopband_edge')} must lie between {rule}; got {edge * nyquist:g}"
    if edge >= 1:
        hint = f". For an edge in Hz, give the sample rate with {option('fs')}" if fs is None else ""
        raise InputError(opening + hint)
    place = "The two bands cross at half" if crossover == 0.5 else f"The prototype is 3 dB down at {crossover:g}"
    opening += f". {place} of Nyquist, so the stopband begins above that"
    if fs is not None and crossover < edge * nyquist < 1:
        raise InputError(f"{opening}. With {option('fs')}, the edge is in Hz: try {edge * nyquist * nyquist:g}")
    if 0 < edge < crossover:
        raise InputError(f"{opening}. If this is the passband's edge, try {(2 * crossover - edge) * nyquist:g}")
    raise InputError(opening)


def check_has_overshoot(family: "Family") -> None:
    if not family.can_overshoot or OVERSHOOT not in family.metrics_type.FIGURES:
        raise InputError(
            f"{option('overshoot')} is for a lifting bank, or a QMF or cosine bank with a low {option('delay')}"
        )


def check_overshoot(decibels: float) -> None:
    if not 0.01 <= decibels <= 40:
        raise InputError(f"{option('overshoot')} is a band's peak gain in dB, from 0.01 to 40; got {decibels:g}")


def _check_attenuation(decibels: float) -> None:
    if not LEAST_ATTENUATION_DB <= decibels <= MAX_ATTENUATION_DB:
        hint = f". Try {-decibels:g}" if LEAST_ATTENUATION_DB <= -decibels <= MAX_ATTENUATION_DB else ""
        raise InputError(
            f"{option('attenuation')} is how far the stopband lies below the passband, as a positive number of dB "
            f"from {LEAST_ATTENUATION_DB:g} to {MAX_ATTENUATION_DB:g}; got {decibels:g}{hint}"
        )


def fraction_over(over: float, limit: float) -> float:
    """An amount by which a limit is passed, as a fraction of that limit, which may be zero."""
    if limit > 0:
        return over / limit
    return math.inf if over > 0 else 0.0


def excesses(specification: Specification, family: "Family", taps: "Floats", metrics: BankMetrics) -> dict[str, float]:
    """By what fraction each limit is missed; the attenuation's is that of the amplitude. Zero or less is met."""
    over = {name: fraction_over(getattr(metrics, name) - limit, limit) for name, limit in specification.limits.items()}
    if specification.attenuation_db is not None:
        peak = family.stopband_peak(taps, specification.stopband_edge * math.pi, metrics)
        over[ATTENUATION] = peak * 10 ** (specification.attenuation_db / 20) - 1
    if specification.ripple_db is not None:
        over[RIPPLE] = metrics.ripple_db / specification.ripple_db - 1
    if (least := specification.least_snr_db) is not None:
        over[SNR] = 10 ** (min(least - metrics.snr_db, 600) / 20) - 1
    if specification.overshoot_db is not None:
        over[OVERSHOOT] = metrics.overshoot_db / specification.overshoot_db - 1
    if specification.vanishing_moments:
        over["vanishing_moments"] = 1 - (metrics.vanishing_moments + 0.5) / specification.vanishing_moments
    return over
