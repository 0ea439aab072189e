"""`qmfdesign design`."""

from typing import Any

from qmfdesign._cli import flags
from qmfdesign._cli.flags import flag, switch


@flags.takes(
    *flags.SPECIFICATION,
    flag("taps", int, "N", "The length. By default, the shortest."),
    flag(
        "ripple", float, "DB", "The most reconstruction ripple, peak of 20 log10 T. By default 0.05, or 1 with --taps."
    ),
    *flags.AIMS,
    flags.LEAK,
    flag("alpha", float, "A", "Make Johnston's design instead, with this weight on the stopband."),
    flags.EDGE_RATE,
    *flags.FAMILY,
    *flags.DFT,
    flags.ANALYSIS_ONLY,
    flags.CONVENTION,
    flags.DELAY,
    flags.SNR,
    switch("perfect", "Reconstruct exactly."),
    flag("alias", float, "DB", "How far down a DFT bank's aliasing under band gains must be."),
    flag("bounds", list[str], "METRIC=LIMIT", "A limit for a DFT bank: leakage=50dB or smear=40. Repeatable."),
    flag("vanishing_moments", int, "K", "Zeros at Nyquist, for the orthogonal family."),
    *flags.SEARCH,
    *flags.THREADS,
    *flags.DESTINATION,
)
def command(**keywords: Any) -> None:
    """Design a bank from a stopband edge and an attenuation.

    If the specification cannot be met, the closest design is shown with the taps that it would take, and the exit
    status is 1.

    \b
    Examples:
      qmfdesign design --stopband-edge 0.6 --attenuation 40 --taps 32
      qmfdesign design --stopband-edge 14000 --fs 48000 --attenuation 60 --ripple 0.01
      qmfdesign design --stopband-edge 0.586 --alpha 2 --taps 32
      qmfdesign design --channels 4 --taps 63 --attenuation 90
      qmfdesign design --channels 960 --taps 1920 --perfect
      qmfdesign design --stopband-edge 0.704 --attenuation 64 --taps 32 --delay 15
      qmfdesign design --channels 512 --hop 128 --fs 16000 --delay 32ms --alias 60
      qmfdesign design --family orthogonal --stopband-edge 0.6 --attenuation 60
    """
    from qmfdesign._api.design import design
    from qmfdesign._cli.outcome import run_search

    run_search(design, [], "qmf", **keywords)
