"""`Chain`: all that a simulated signal passes through: the analysis banks, a codec, and the synthesis banks."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from optim._support.types import Floats
from qmfdesign._dsp.aliasing import impulse_responses
from qmfdesign._dsp.codec import BandCoder
from qmfdesign._dsp.streams import streams_of
from qmfdesign._dsp.tree import Level, RoundTrip, level_of, tree_delay
from qmfdesign._hardware.datapath import Datapath

_NOTABLE_GAIN_ERROR = 0.01


@dataclass(frozen=True)
class Codec:
    """For each band, lowest first: its bits, or None if it is not quantised; and its gain, as a factor."""

    bits: tuple[int | None, ...]
    gains: tuple[float, ...]


@dataclass(frozen=True)
class Chain:
    """A lone bank is a tree of one level.

    Attributes:
        analysis: Each level's bank, from the signal's own rate down.
        synthesis: The same, for the way back.
        codec: None if the bands go straight back into the banks that made them.
        headroom: A further factor on all the codec's bands, so that their gains do not make the signal clip.
    """

    analysis: tuple[Datapath, ...]
    synthesis: tuple[Datapath, ...]
    uniform: bool
    codec: Codec | None
    headroom: float = 1.0

    @property
    def delays(self) -> list[int | None]:
        """Each level's, in its own samples. Each end gives half of the delay that it has with its own partner."""
        pairs = [(near.design.delay, far.design.delay) for near, far in zip(self.analysis, self.synthesis, strict=True)]
        return [None if near is None or far is None else (near + far) // 2 for near, far in pairs]

    @property
    def delay(self) -> int | None:
        return tree_delay(self.delays)

    @property
    def gain(self) -> float:
        """The gain that is common to every band, from the input to the output."""
        return self.headroom * math.prod(level.gain for level in self.synthesis[: None if self.uniform else 1])

    def with_headroom(self, signal: Callable[[], Iterable[Floats]]) -> "Chain":
        """If the codec raises a band, with all its gains lowered by a power of two, so that this signal cannot clip."""
        if self.codec is None or max(self.codec.gains) <= 1:
            return self
        peak = min(max(float(np.abs(block).max()) for block in signal()), 1)
        responses = np.abs(self.impulse_responses(self.codec.gains))
        # Row p is for an impulse at phase p, so its sample n reaches the output's phase p + n.
        phases = np.add.outer(*map(np.arange, responses.shape)) % len(responses)
        growth = max(np.bincount(phases.ravel(), responses.ravel()).max(), *self.codec.gains)
        return replace(self, headroom=2.0 ** -math.ceil(math.log2(max(peak * growth, 1))))

    @property
    def depths(self) -> list[int]:
        """For each band, lowest first, how many levels it has passed."""
        levels = len(self.analysis)
        if self.uniform or levels == 1:
            return [levels] * self.decimation(levels)
        return [levels, *range(levels, 0, -1)]

    def decimation(self, depth: int) -> int:
        return math.prod(level.design.channels for level in self.analysis[:depth])

    def band_gain(self, depth: int) -> float:
        return math.prod(level.band_gain for level in self.analysis[:depth])

    def far_level(self, depth: int) -> float:
        """The factor that brings a band to the scale that the synthesis banks expect."""
        return math.prod(level.band_gain for level in self.synthesis[:depth]) / self.band_gain(depth)

    def coders(self) -> list[BandCoder]:
        if self.codec is None:
            return []
        bands = zip(self.codec.bits, self.codec.gains, self.depths, strict=True)
        return [BandCoder(bits, gain, self.far_level(depth) * self.headroom) for bits, gain, depth in bands]

    def levels(self, banks: Sequence[Datapath], audio_channels: int) -> list[Level]:
        """One end's levels, with its banks' coefficients but in floating point."""
        levels = []
        for bank, near, delay in zip(banks, self.analysis, self.delays, strict=True):
            design, phase = bank.design, near.design.framing.phase
            tail = max(streams_of(design).tail, len(design.synthesis_taps) - 1, delay or 0) + phase
            levels.append(level_of(design, audio_channels)._replace(delay=delay, tail=tail, phase=phase))
        return levels

    def phase_filters(self, audio_channels: int) -> list[RoundTrip]:
        """What the all-pass levels are meant to do to the signal."""
        levels = enumerate(self.levels(self.analysis, audio_channels))
        return [trip for depth, level in levels for trip in level.phase_filters(1 << depth)]

    def impulse_responses(self, gains: Sequence[float]) -> Floats:
        """Those of the filters alone, with these gains on the bands."""
        period = self.decimation(len(self.analysis))
        near, far = (self.levels(banks, period) for banks in (self.analysis, self.synthesis))
        return impulse_responses(near, far, self.uniform, gains, period)

    def group_delay(self) -> tuple[float, float]:
        """The least and the greatest, in samples of the signal. The grid holds every level's crossovers."""
        w = np.linspace(0, math.pi, (64 << len(self.analysis)) + 1)
        total = np.zeros_like(w)
        for depth, (bank, delay) in enumerate(zip(self.analysis, self.delays, strict=True)):
            own = bank.design.bank_family.group_delay(bank.design.taps, w * 2**depth % math.pi)
            total += 2**depth * (own if delay is None else delay)
        return float(total.min()), float(total.max())

    def notes(self) -> tuple[str, ...]:
        """Each sentence on the arithmetic once, with its levels if it does not hold for them all.

        What is proved of a bank's own round trip is left out when there is a codec in it.
        """
        found: dict[str, list[str]] = {}
        for depth, (near, far) in enumerate(zip(self.analysis, self.synthesis, strict=True), start=1):
            notes = list(near.notes if self.codec is None else ())
            if not math.isclose(level := self.far_level(depth), 1):
                notes.append(f"The bands were scaled by {level:.6g}, to the level that the synthesis bank expects.")
            if depth > 1 and not self.uniform and abs(far.gain - 1) > _NOTABLE_GAIN_ERROR:
                notes.append(f"A gain of {far.gain:.4g} remains, which the higher bands lack. That counts as error.")
            if self.headroom < 1:
                lowered = f"{-20 * math.log10(self.headroom):.1f} dB"
                notes.append(f"All the gains were lowered by {lowered}, so that they cannot make this signal clip.")
            for note in notes:
                found.setdefault(note, []).append(str(depth))
        return tuple(
            note if len(depths) == len(self.analysis) else f"Level {', '.join(depths)}: {note}"
            for note, depths in found.items()
        )
