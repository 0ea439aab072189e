"""`qmfdesign evaluate`."""

from dataclasses import replace
from typing import Any

from optim._support.terminal import show
from qmfdesign._cli import flags
from qmfdesign._cli.flags import flag, switch
from qmfdesign._cli.sources import load_source
from qmfdesign._core.errors import InputError

_KIND = (*flags.FAMILY, *flags.DFT, flags.ANALYSIS_ONLY)


@flags.takes(
    flags.argument(
        "sources",
        list[str],
        "SOURCE...",
        "Catalogue names, saved designs, files of taps (FILE:NAME for one of several), or - for stdin.",
        offers=flags.source_names,
    ),
    flag("against", str, "SOURCE", "Compare with this filter.", offers=flags.source_names),
    *flags.TABLE,
    *_KIND,
    flags.SYNTHESIS,
    flag("delay", int, "D", "A DFT bank's delay. By default it is found."),
    flags.SHOWN_RATE,
    flags.MAX_DEPTH,
    switch("csd", "Show integer taps as signed digits, and their adders."),
    flags.json_flag("Print the design document instead."),
)
def command(
    sources: list[str],
    against: str | None,
    fs: float | None,
    max_depth: int | None,
    csd: bool,
    as_json: bool,
    **reading: Any,
) -> None:
    """Measure a filter, alone or against another, or several side by side.

    A saved design is shown against its own baseline or specification, unless --against names a filter.

    \b
    Examples:
      qmfdesign evaluate g722
      qmfdesign evaluate johnston-32c johnston-32d g722
      qmfdesign evaluate jain-crochiere-32 --against johnston-32d
    """
    from qmfdesign._cli.outcome import print_document
    from qmfdesign._report import design as report

    if len(sources) > 1 and (against is not None or as_json or csd or max_depth is not None):
        raise InputError("--against, --json, --csd and --max-depth take one SOURCE; several are shown in one table")
    designs = [load_source(source, **reading) for source in sources]
    if against is not None:
        designs = [designs[0].against(load_source(against, **flags.taken(reading, _KIND)))]
    shown = designs if fs is None else [replace(design, fs=fs) for design in designs]
    if as_json:
        print_document(designs[0])
    else:
        show(report.describe(shown[0], max_depth, csd) if len(shown) == 1 else report.side_by_side(shown))
