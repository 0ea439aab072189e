"""`qmfdesign plot`."""

from pathlib import Path
from typing import Any

from optim._support.terminal import notice, show
from qmfdesign._cli import flags
from qmfdesign._cli.flags import flag
from qmfdesign._cli.parsing import parse_numbers
from qmfdesign._cli.sources import check_plot, load_source, save_plot
from qmfdesign._core.text import file_stem
from qmfdesign._formats.files import check_writable

_PANELS = ("magnitude", "prototype", "passband", "reconstruction", "aliasing", "group-delay", "taps", "all")
_READING = (*flags.TABLE, *flags.FAMILY, *flags.DFT, flags.SYNTHESIS)


@flags.takes(
    flags.argument(
        "sources", list[str], "SOURCE...", "Catalogue names, saved designs or files of taps.", offers=flags.source_names
    ),
    flags.output_flag(Path, "FILE", "A .png, .svg or .pdf file. By default, a new PNG here."),
    flag("panel", str, "NAME", f"What to draw, with commas between several: {', '.join(_PANELS)}.", offers=_PANELS),
    flag("labels", list[str], "A,B", "The legend's text for each SOURCE. Or repeat it, once for each."),
    flag("gains", str, "DB,DB...", "Draw the response and the aliasing under these band gains."),
    flag("levels", int, "L", "Draw a tree that splits this many times.", default=1),
    flag("tree", str, "KIND", "octave or uniform.", default="octave"),
    *_READING,
    flags.SHOWN_RATE,
)
def command(
    sources: list[str], output: Path | None, labels: list[str] | None, gains: str | None, **keywords: Any
) -> None:
    """Plot the responses and taps of some filters, overlaid.

    A saved design given alone is drawn over its baseline, with its bounds. --gain and --half apply to the
    first SOURCE.

    \b
    Example:
      qmfdesign plot johnston-32d johnston-32e -o compare.pdf
    """
    from qmfdesign._api.plot import plot

    designs = [load_source(sources[0], **flags.taken(keywords, _READING)), *map(load_source, sources[1:])]
    default = Path(f"{file_stem(designs[-1].name)}.png")
    if output is None:
        check_writable(default, new=True)
    check_plot(output, sources)
    if labels and len(labels) != len(designs):
        labels = [label.strip() for text in labels for label in text.split(",")]
    decibels = parse_numbers("gains", gains, float, "0,0,10,20")
    figure = plot(*designs, labels=labels or None, gains=decibels, **keywords)
    saved = save_plot(figure, output or default, new=output is None)
    notice(*dict.fromkeys(f"Note: {line}" for design in designs for line in design.caveats))
    show([f"Saved {saved}"])
