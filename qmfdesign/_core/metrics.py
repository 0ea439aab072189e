"""What the figures of every family have in common, and the names of metrics."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

from qmfdesign._core.errors import InputError, option

RIPPLE, ATTENUATION, SNR = "ripple_db", "attenuation_db", "snr_db"
OVERSHOOT, DC_LEAK, CODING_NOISE, ROUGHNESS = "overshoot_db", "dc_leak_db", "coding_noise", "roughness"


@dataclass(frozen=True)
class BankMetrics:
    """The base of each family's frozen dataclass of figures.

    Attributes:
        band_alias: The aliasing that is left when the bands get unrelated gains, as a ratio of powers. A search's
            quick measurements leave it as NaN.
        COMPARED: The metrics on which designs are compared, each with its meaning. Lower is better.
        EDGES: The band edges, in radians, each with the name of its band.
        UNBOUNDED: The compared metrics that have no bound by default.
        HELD: Other figures that an improvement must keep, as bounds.
        ADJUSTABLE: Other figures on which a user may set a bound.
        SPENT: Other figures whose loss a report mentions: 1 if higher is better or else -1, and the wording.
        OWN_EDGES: Whether each filter is measured from its own band edges, even beside a baseline.
        POWERS: The compared metrics that are ratios of powers, which are shown, and may be bounded, in dB.
        WIDTHS: The compared metrics that are frequencies, in radians.
        TRADED: The metrics whose bounds are most worth loosening, best first.
        OBJECTIVE: What `improve` lowers by default.
        FIGURES: The other figures that a report shows, each with its label and its format.
    """

    band_alias: float = field(default=math.nan, kw_only=True, compare=False)

    COMPARED: ClassVar[dict[str, str]]
    EDGES: ClassVar[dict[str, str]] = {"omega_s": "stopband"}
    TRADED: ClassVar[tuple[str, ...]] = ("delta_s", "E_s")
    UNBOUNDED: ClassVar[tuple[str, ...]] = ()
    HELD: ClassVar[tuple[str, ...]] = ()
    ADJUSTABLE: ClassVar[tuple[str, ...]] = ()
    SPENT: ClassVar[dict[str, tuple[int, str]]] = {}
    OWN_EDGES: ClassVar[bool] = False
    POWERS: ClassVar[tuple[str, ...]] = ()
    WIDTHS: ClassVar[tuple[str, ...]] = ()
    OBJECTIVE: ClassVar[str] = "E_r"
    FIGURES: ClassVar[dict[str, tuple[str, str]]] = {
        ATTENUATION: ("stopband attenuation (dB)", ".2f"),
        RIPPLE: ("ripple (dB, 20 log10 T)", "#.4g"),
        SNR: ("round-trip SNR (dB)", ".1f"),
    }

    @property
    def snr_db(self) -> float:
        """The round trip's signal-to-noise ratio on white noise: -10 log10(E_r / pi)."""
        return -10 * math.log10(self.E_r / math.pi) if self.E_r else math.inf

    @property
    def band_alias_db(self) -> float:
        """`band_alias` in dB."""
        return decibels(self.band_alias) / 2

    @classmethod
    def bound_name(cls, text: str) -> str:
        """The metric that a user means to set a bound on."""
        return metric_name(text, (*cls.COMPARED, *cls.ADJUSTABLE))

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> float: ...


def plain_spelling(name: object) -> str:
    return str(name).strip().lower().replace("_", "").replace("-", "")


def metric_name(text: str, names: Iterable[str]) -> str:
    """The one of `names` that `text` means, in any letter case and with or without its underscore."""
    spellings = {plain_spelling(name): name for name in names}
    spellings |= {"ripple": RIPPLE} if RIPPLE in spellings.values() else {}
    if plain_spelling(text) not in spellings:
        raise InputError(f"unknown metric {text!r}; choose from {', '.join(dict.fromkeys(spellings.values()))}")
    return spellings[plain_spelling(text)]


def objective_name(minimize: str | None, maximize: str | None, names: Iterable[str], default: str) -> str:
    """The one of `names` that a search is to lower. To raise the coding gain is to lower the coding noise."""
    if maximize is None:
        return default if minimize is None else metric_name(minimize, names)
    if minimize is not None:
        raise InputError(f"a search has one objective; leave out {option('minimize')} or {option('maximize')}")
    if plain_spelling(maximize).removesuffix("db") != "codinggain" or CODING_NOISE not in names:
        raise InputError(
            f"{option('maximize')} takes only coding_gain, and for a cosine or lifting bank; got {maximize!r}"
        )
    return CODING_NOISE


def snr_ceiling_db(least_error: float) -> float:
    """The most SNR that this lower bound on E_r allows, rounded up to 0.01 dB so that a proof of it stays true."""
    return math.ceil(-1000 * math.log10(least_error / math.pi)) / 100


def decibels(amplitude: float) -> float:
    return 20 * math.log10(amplitude) if amplitude > 0 else -math.inf
