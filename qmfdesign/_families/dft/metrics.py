"""The figures that are reported for a DFT bank, and for a channelizer, which has no synthesis."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.metrics import ATTENUATION, RIPPLE, SNR, BankMetrics, decibels
from qmfdesign._dsp.spectrum import Spectrum
from qmfdesign._families.dft.bands import Stopband
from qmfdesign._families.dft.figures import TINY, Figures
from qmfdesign._families.dft.shape import Shape
from qmfdesign._families.shared.metrics import NOISE


@dataclass(frozen=True)
class DftMetrics(BankMetrics):
    """The figures of a DFT bank of K channels and hop R, with the prototypes h and g, and p = h * g.

    Attributes:
        E_r: pi times the mean squared error of the round trip, on white noise of unit power.
        leakage: The share of h's energy past pi / R, which limits a sub-band echo canceller.
        imaging: The same for g, which spreads any noise that is added in a band.
        crosstalk: The share of h's energy past the next band's centre, 2 pi / K.
        spill: The same for p, which is how far a band's gain reaches.
        smear: The root mean square distance of p's energy from the delay, in samples.
        delta_s: The peak magnitude of h from `omega_s` to pi, over that at DC.
        omega_s: The stopband edge in radians: the baseline's or the specification's, or else h's own.
        attenuation_db: -20 log10(delta_s).
    """

    E_r: float
    leakage: float
    imaging: float
    crosstalk: float
    spill: float
    smear: float
    delta_s: float
    omega_s: float
    attenuation_db: float

    COMPARED: ClassVar = {
        "E_r": "reconstruction error",
        "band_alias": "aliasing under band gains",
        "leakage": "analysis energy that aliases",
        "imaging": "synthesis energy in images",
        "crosstalk": "analysis energy past the next band",
        "spill": "reach of a gain past the next band",
        "smear": "spread in time",
    }
    POWERS: ClassVar = ("band_alias", "leakage", "imaging", "crosstalk", "spill")
    TRADED: ClassVar = ("smear", "crosstalk")
    FIGURES: ClassVar = {name: BankMetrics.FIGURES[name] for name in (ATTENUATION, SNR)}
    SPENT: ClassVar = {ATTENUATION: (1, "{:.2f} dB of attenuation from the baseline's stopband edge")}


@dataclass(frozen=True)
class ChannelizerMetrics(BankMetrics):
    """The figures of a channelizer. Its `band_alias` is what an ideal synthesis would leave.

    Attributes:
        ripple_db: Half the range of the gain in dB, from DC to `omega_p`.
        omega_p: The passband edge in radians: pi / K, or less where the transition band would alias into that.
        leakage, crosstalk, delta_s, omega_s, attenuation_db: As in `DftMetrics`.
        E_r: NaN, since there is no round trip.
    """

    delta_s: float
    ripple_db: float
    leakage: float
    crosstalk: float
    omega_p: float
    omega_s: float
    attenuation_db: float
    E_r: float = math.nan

    COMPARED: ClassVar = {"delta_s": "stopband ripple", RIPPLE: "passband ripple"}
    OBJECTIVE: ClassVar = "delta_s"
    EDGES: ClassVar = {"omega_p": "passband", "omega_s": "stopband"}
    TRADED: ClassVar = (RIPPLE,)
    FIGURES: ClassVar = {ATTENUATION: BankMetrics.FIGURES[ATTENUATION]}


def _stopband(spectrum: Spectrum, taps: Floats, channels: int, edge: float | None) -> dict[str, float]:
    if edge is None:  # The passband may be wider than a channel, and has ripples of its own.
        w = np.linspace(math.pi / channels, math.pi, len(taps))
        edge = spectrum.stopband_edge(float(w[np.argmax(spectrum.power(w) < taps.sum() ** 2 / 2)]))
    peak = math.sqrt(spectrum.greatest(edge)) / abs(float(taps.sum()))
    return {"delta_s": peak, "omega_s": edge, ATTENUATION: -decibels(peak)}


def measure_bank(shape: Shape, h: Floats, g: Floats, edge: float | None) -> DftMetrics:
    figures = Figures(shape, np.append(h, g))
    values = {name: value if value > TINY**0.5 else 0.0 for name, value in figures.values.items()}
    values["smear"] **= 0.5
    if np.abs(figures.errors).max() < NOISE:
        values["E_r"] = 0.0
    return DftMetrics(**values, **_stopband(Spectrum(h), h, shape.channels, edge))


def passband_edge(channels: int, hop: int, edge: float) -> float:
    """A channel's half width, less any part into which the transition band aliases; but at least half of it."""
    return min(max(2 * math.pi / hop - edge, math.pi / channels / 2), math.pi / channels)


def measure_channelizer(channels: int, hop: int, h: Floats, edge: float | None) -> ChannelizerMetrics:
    spectrum = Spectrum(h)
    stopband = _stopband(spectrum, h, channels, edge)
    passband = passband_edge(channels, hop, stopband["omega_s"])
    least = spectrum.power(np.append(spectrum.minima[spectrum.minima < passband], [0, passband])).min()
    leakage, crosstalk = (Stopband(len(h), divisor).energy(h) / float(h @ h) for divisor in (hop, channels / 2))
    return ChannelizerMetrics(
        ripple_db=(decibels(spectrum.greatest(0, passband)) - decibels(float(least))) / 4,
        leakage=leakage,
        crosstalk=crosstalk,
        omega_p=passband,
        band_alias=leakage / (1 - leakage),
        **stopband,
    )
