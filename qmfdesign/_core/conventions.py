"""Conventions: the signs, the phase and the framing that a standard or a library gives its bands.

One prototype can be modulated and decimated in many ways that all reconstruct, but only with their own far end.
"""

from dataclasses import dataclass
from typing import NamedTuple


class Framing(NamedTuple):
    """Which of the analysis filters' outputs become band samples.

    Attributes:
        phase: Frame m of a stream is the filters' output at sample ``m * hop + phase``. Synthesis gives `hop` samples
            for each frame, so in its output the signal is `phase` samples less late than the bank's delay.
        early: How many frames a stream gives before the one that is centred on sample 0, if the convention begins a
            whole signal's bands with that one; and otherwise 0.
        alternates: Whether the odd bands are negated in frames 0, 2, 4..., of a stream and of a whole signal alike.
    """

    phase: int = 0
    early: int = 0
    alternates: bool = False

    def start(self, hop: int) -> int:
        """The sample at which the filters' output is frame 0 of a whole signal."""
        return self.early * hop + self.phase


PLAIN_FRAMING = Framing()


@dataclass(frozen=True)
class Convention:
    """How one standard's bands differ from those of docs/reference/metrics.md.

    Attributes:
        owner: Whose bands they are, for a sentence.
        family: The kind of bank that it applies to; None for any.
        side: In a cosine bank, analysis adds ``side * (-1)^k pi/4`` to band k's phase, and synthesis subtracts it.
        signs: In a cosine bank, both filters of band k are multiplied by ``signs[k % len(signs)]``.
        phase: The framing's phase, if it does not depend on the filters' length. -1 is the last of the hop.
        centre: Otherwise, the middle of the analysis filters lies this many samples after a multiple of the hop.
        is_centred: Whether frame 0 of a whole signal is centred on its start, so that it looks ahead.
        alternates: As in `Framing`.
    """

    owner: str
    family: str | None = None
    side: int = 1
    signs: tuple[int, ...] = (1,)
    phase: int | None = None
    centre: int = 0
    is_centred: bool = False
    alternates: bool = False

    def band_signs(self, channels: int) -> list[int]:
        """The sign of each band's filters, lowest first."""
        return [self.signs[band % len(self.signs)] for band in range(channels)]

    def has_signs_of(self, other: "Convention") -> bool:
        """Whether either's synthesis rebuilds the other's bands. Another phase only moves the signal."""
        return (self.side, self.signs, self.alternates) == (other.side, other.signs, other.alternates)

    def framing(self, hop: int, delay: int) -> Framing:
        """The framing of analysis filters whose middle is at tap `delay` / 2."""
        if self.phase is not None:
            return Framing(self.phase % hop)
        frames, phase = divmod(delay // 2 + self.centre, hop)
        return Framing(phase, max(frames, 0) if self.is_centred else 0, self.alternates)


PLAIN = "plain"

# SBC and MPEG both analyse with cos((k + 1/2)(n - M/2) pi/M). Their tables' middles are at 5M and 8M, hence the signs.
CONVENTIONS = {
    PLAIN: Convention("qmfdesign", phase=0),
    "sbc": Convention("Bluetooth SBC", "cosine", signs=(1, -1, -1, 1), centre=-1),
    "mpeg": Convention("MPEG audio", "cosine", side=-1, signs=(1, -1, -1, 1), centre=-1),
    "dts": Convention("DTS", "cosine", side=-1),
    "melgan": Convention("ParallelWaveGAN", "cosine", side=-1, is_centred=True),
    "rave": Convention("RAVE", "cosine", side=-1, centre=-1, is_centred=True, alternates=True),
    "mdct": Convention("the MDCT", "cosine", signs=(-1, 1, 1, -1), phase=-1),
    "aac-eld": Convention("AAC-ELD", "cosine", side=-1, signs=(-1, 1, 1, -1), phase=-1),
    "g722": Convention("G.722", "qmf", phase=1),
    "webrtc": Convention("WebRTC", "allpass", phase=1),
}
