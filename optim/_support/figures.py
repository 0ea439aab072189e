"""The look of every figure in this distribution. They are drawn without pyplot, so that no display is needed."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#000000")
_STYLE: Any = {
    "font.size": 8.5,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True,
    "axes.formatter.limits": (-3, 6),
}


class _NotebookFigure(Figure):
    """A Figure that a notebook shows even if pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        return render(self, ".png", dpi=110)


@contextmanager
def styled_figure(width: float, height: float) -> Iterator[Figure]:
    """A new figure of this size in inches. What is drawn within the block gets the common style."""
    with mpl.rc_context(_STYLE):
        yield _NotebookFigure(figsize=(width, height), layout="constrained")


def render(figure: Figure, suffix: str, dpi: int = 200) -> bytes:
    """The figure as the bytes of a file. PDF text stays text, in the font type that publishers ask for."""
    buffer = io.BytesIO()
    with mpl.rc_context({"pdf.fonttype": 42}):
        figure.savefig(buffer, format=suffix.lstrip("."), dpi=dpi)
    return buffer.getvalue()
