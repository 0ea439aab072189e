"""`qmfdesign improve`."""

from functools import partial
from typing import Any

from qmfdesign._cli import flags
from qmfdesign._cli.flags import flag
from qmfdesign._cli.sources import load_baseline

_READING = (*flags.TABLE, *flags.FAMILY, *flags.DFT, flags.ANALYSIS_ONLY, flags.SYNTHESIS, flags.CONVENTION)


@flags.takes(
    flags.SOURCE,
    flag("taps", int, "N", "The new filter's length. By default, SOURCE's."),
    flags.DELAY,
    flag(
        "keep",
        str,
        "END",
        "Leave analysis, or synthesis, as it is, and design the other end to suit it.",
        offers=["analysis", "synthesis"],
    ),
    flag(
        "bounds",
        list[str],
        "METRIC=LIMIT",
        "Loosen or tighten a bound, relative to SOURCE: T_t=1.013, E_s=-10% or delta_s=40dB. Repeatable.",
    ),
    *flags.AIMS,
    flags.LEAK,
    *flags.EDGES,
    *flags.SEARCH,
    *flags.THREADS,
    *_READING,
    flags.SHOWN_RATE,
    *flags.DESTINATION,
)
def command(source: str, **keywords: Any) -> None:
    """Find a filter with less reconstruction error that is no worse on five other metrics.

    A QMF also keeps its peak ripple, and all but 1 dB of its attenuation from its stopband edge on.

    Ctrl-C stops the search and keeps the best design so far. The exit status is 1 if nothing better was found.

    \b
    Examples:
      qmfdesign improve johnston-32e
      qmfdesign improve johnston-32e --terms 3
      qmfdesign improve johnston-32e --bound T_t=+1.3% --plot wider.png
      qmfdesign improve g722 --keep analysis --taps 56 --delay 39
      qmfdesign improve g722 --taps 32 --minimize delta_s -o taps.txt
    """
    from qmfdesign._api.improve import improve
    from qmfdesign._cli.outcome import run_search

    baseline = load_baseline(source, **flags.taken(keywords, _READING))
    run_search(partial(improve, baseline), [source], f"{baseline.design.name}-improved", **keywords)
