"""A command's files: loading the filters that it names, keeping its outputs away from them, and saving a plot."""

import os
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from optim._support.terminal import notice
from qmfdesign._core.errors import InputError
from qmfdesign._formats.files import STANDARD_INPUT, check_suffix, check_writable, locate, write_atomically, write_new

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from qmfdesign._api.load import Baseline
    from qmfdesign._core.design import Design


@cache
def watch_compiler() -> None:
    from optim._support.jit import announce_compilation

    announce_compilation(notice)


def load_source(source: str, **reading: Any) -> "Design":
    return load_baseline(source, **reading).design


def load_baseline(source: str, **reading: Any) -> "Baseline":
    """Load a filter, and say what was assumed in reading it."""
    from qmfdesign._api.load import Baseline

    watch_compiler()
    baseline = Baseline.of(source, **reading)
    design, gain = baseline.design, reading.get("gain")
    notice(*(f"Note: {design.name}: {note}" for note in design.provenance.notes))
    if gain is not None and abs(design.taps.sum() / design.bank_family.passband_gain(design.taps) - 1) > 0.1:
        notice(f"Warning: with --gain {gain:g} the passband is at {design.taps.sum():.3g}; every figure assumes 1.")
    return baseline


def check_output(path: Path, suffixes: tuple[str, ...], what: str, sources: list[str]) -> None:
    """Refuse, before any work is done, a path that could not be written or that is one of the inputs."""
    check_writable(path)
    check_suffix(path, suffixes, what)
    refuse_inputs(path, sources)


def check_plot(path: Path | None, sources: list[str]) -> None:
    if path is not None:
        check_output(path, (".png", ".svg", ".pdf"), "a plot", sources)


def save_plot(figure: "Figure", path: Path, *, new: bool = False, dpi: int = 200) -> Path:
    """Write the figure to `path` or, if the file must be `new`, to an unused name like it."""
    from optim._support.figures import render

    image = render(figure, path.suffix.lower(), dpi)
    if new:
        return write_new(path, image)
    write_atomically(path, image)
    return path


def refuse_inputs(path: Path, sources: list[str]) -> None:
    for file, _ in filter(None, map(locate, sources)):
        if file != STANDARD_INPUT and os.path.exists(path) and path.samefile(file):  # noqa: PTH110 - never raises.
            raise InputError(f"{path} is the input file, which is never overwritten; choose another output")
