"""The figures of a cosine bank: those of any FIR bank, and those that follow from its bands' own filters."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from optim._support.types import Floats
from qmfdesign._core.metrics import CODING_NOISE, DC_LEAK, OVERSHOOT, ROUGHNESS, decibels
from qmfdesign._dsp.spectrum import Spectrum
from qmfdesign._families.cosine.coding import coding_noise
from qmfdesign._families.cosine.modulation import Cosines
from qmfdesign._families.shared.metrics import DC_LEAK_FIGURE, OVERSHOOT_FIGURE, FirMetrics, leak_db


@dataclass(frozen=True)
class CosineMetrics(FirMetrics):
    """`FirMetrics`, and the figures that a codec cares for.

    Attributes:
        coding_gain_db: The coding gain on a first-order Markov source with a correlation of 0.95.
        coding_noise: Its inverse as a ratio of powers, which a search can lower.
        roughness: The energy of the steps between taps, the ends included. Jumps in a window leak far away.
        far_attenuation_db: The prototype's, from eight bands away or 0.75 of Nyquist, whichever is nearer.
        overshoot_db: The peak gain of any band, in analysis or in synthesis.
        dc_leak_db: The power that a constant input puts into the other bands, over that in the lowest.
    """

    coding_gain_db: float
    coding_noise: float
    roughness: float
    far_attenuation_db: float
    overshoot_db: float
    dc_leak_db: float

    COMPARED: ClassVar = FirMetrics.COMPARED | {CODING_NOISE: "quantisation noise", ROUGHNESS: "step energy"}
    UNBOUNDED: ClassVar = (CODING_NOISE, ROUGHNESS)
    FIGURES: ClassVar = FirMetrics.FIGURES | {
        "far_attenuation_db": ("attenuation far off (dB)", ".1f"),
        "coding_gain_db": ("coding gain (dB)", ".4f"),
        OVERSHOOT: OVERSHOOT_FIGURE,
        DC_LEAK: DC_LEAK_FIGURE,
    }
    SPENT: ClassVar = {
        "far_attenuation_db": (1, "{:.2f} dB of attenuation far from the band"),
        "coding_gain_db": (1, "{:.2f} dB of coding gain"),
        OVERSHOOT: (-1, "{:.2f} dB more overshoot"),
    }


def with_band_figures(common: FirMetrics, taps: Floats, channels: int, delay: int, side: int) -> CosineMetrics:
    """The figures of a bank whose convention has this `side`, given those of its prototype and round trip."""
    noise = coding_noise(taps, channels, delay, side).value
    phases = np.array([side, -side]) * channels - delay
    # The prototype's response, on a grid that holds the centre of every band.
    steps = 2 * math.ceil(8 * len(taps) / channels)
    response = np.fft.fft(taps, 4 * channels * steps)
    odd = 2 * np.arange(channels) + 1
    turns = np.exp(-0.25j * np.pi / channels * np.outer(phases, odd))

    # Around its centre, a band is the prototype's passband plus the skirt of its mirror image. The grid picks the
    # highest band, whose peak is then found exactly.
    offsets = np.arange(-2 * steps, 2 * steps + 1)
    images = response.take(2 * steps * odd[:, None] + offsets, mode="wrap")
    heights = np.abs(response[offsets] + turns[:, :, None] ** 2 * images).max(axis=2)
    end, band = np.unravel_index(np.argmax(heights), heights.shape)
    carrier = Cosines(int(phases[end]), (1,) * channels).values(len(taps), np.array([band]))[0]
    highest = Spectrum(2 * taps * carrier).greatest()

    far = np.abs(response[min(16 * steps, 3 * len(response) // 8) : len(response) // 2 + 1])
    at_dc = 2 * (turns[0] * response[steps * odd]).real
    return CosineMetrics(
        **vars(common),
        coding_gain_db=-decibels(noise) / 2,
        coding_noise=noise,
        roughness=float(np.square(np.diff(taps, prepend=0, append=0)).sum()),
        far_attenuation_db=-decibels(far.max()),
        overshoot_db=decibels(highest) / 2,
        dc_leak_db=leak_db(float(at_dc[0]), float(np.linalg.norm(at_dc[1:]))),
    )
