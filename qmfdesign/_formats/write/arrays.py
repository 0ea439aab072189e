"""A prototype, or a whole bank, as arrays for NumPy and MATLAB."""

import io
from dataclasses import asdict
from typing import Any

import numpy as np

from qmfdesign._core.design import Design
from qmfdesign._formats.registry import ExportOptions
from qmfdesign._formats.write.coefficients import gain_statement, integer_taps, stated_gain, written_taps
from qmfdesign._formats.write.notes import title
from qmfdesign._hardware.arithmetic import arithmetic_of


def npy(design: Design, options: ExportOptions) -> bytes:
    """The taps, and after them a second array that says what they are. `np.load` reads only the first."""
    buffer = io.BytesIO()
    np.save(buffer, np.array(written_taps(design, options, real=True)))
    np.save(buffer, np.bytes_(gain_statement(design, options, real=True)))
    return buffer.getvalue()


def npz(design: Design, options: ExportOptions) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, **_filters(design) | _description(design, np.int64))
    return buffer.getvalue()


def mat(design: Design, options: ExportOptions) -> bytes:
    from scipy.io import savemat

    if design.delay is None:
        contents: dict[str, Any] = {design.bank_family.coefficient_name: design.taps}
    else:
        contents = _filters(design)
        if design.channels == 2:  # MATLAB's two-channel blocks take the filters one by one.
            bank = design.bank()
            contents |= {"h0": bank.h0, "h1": bank.h1, "f0": bank.f0, "f1": bank.f1}
    buffer = io.BytesIO()
    savemat(buffer, contents | _description(design, np.float64))  # MATLAB's integers would round what they touch.
    return buffer.getvalue()


def _filters(design: Design) -> dict[str, Any]:
    contents = {"prototype": design.taps}
    if arithmetic_of(design).lists_filters:
        bank = design.bank()
        contents |= {"analysis": bank.analysis, "synthesis": bank.synthesis}
    if design.synthesis is not None:
        contents["synthesis_prototype"] = design.synthesis_taps
    return contents


def _description(design: Design, whole: type) -> dict[str, Any]:
    """All but the real taps, with whole numbers in the given type, and any fields of the family's own."""
    settings, framing = asdict(design.bank_family) | {"stopband_edge": None}, design.framing
    counts: dict[str, Any] = {name: value for name, value in settings.items() if isinstance(value, int)}
    counts |= {"hop": design.hop, "delay": design.delay, "phase": framing.phase, "alternates": framing.alternates}
    contents = {"note": " ".join(title(design)), "family": design.family, "qmfdesign_gain": stated_gain(design)}
    contents |= {name: value for name, value in settings.items() if isinstance(value, str | float)}
    if (fixed := integer_taps(design)) is not None:
        counts["integers"], contents["qmfdesign_bits"] = fixed.integers, float(fixed.bits)
        if design.synthesis is not None and design.synthesis.fixed is not None:
            counts["synthesis_integers"] = design.synthesis.fixed.integers
    contents |= {name: np.array(value, dtype=whole) for name, value in counts.items() if value is not None}
    return contents | arithmetic_of(design).arrays()
