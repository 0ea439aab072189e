"""Loading the filters that a command names, and keeping its outputs away from them."""

import os
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qmfdesign._cli.terminal import notice
from qmfdesign._core.errors import InputError

if TYPE_CHECKING:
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
    from qmfdesign._formats.files import check_suffix, check_writable

    check_writable(path)
    check_suffix(path, suffixes, what)
    refuse_inputs(path, sources)


def refuse_inputs(path: Path, sources: list[str]) -> None:
    from qmfdesign._formats.files import STANDARD_INPUT, locate

    for file, _ in filter(None, map(locate, sources)):
        if file != STANDARD_INPUT and os.path.exists(path) and path.samefile(file):  # noqa: PTH110 - never raises.
            raise InputError(f"{path} is the input file, which is never overwritten; choose another output")
