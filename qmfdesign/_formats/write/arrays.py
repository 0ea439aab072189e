"""A prototype, or a whole bank, as arrays for NumPy and MATLAB."""

import io
from dataclasses import asdict
from typing import Any

import numpy as np

from qmfdesign._core.design import Design, integer_taps
from qmfdesign._formats.registry import ExportOptions
from qmfdesign._formats.write.coefficients import OneFilter, stated_gain
from qmfdesign._formats.write.notes import title
from qmfdesign._hardware.arithmetic import arithmetic_of


def npy(design: Design, options: ExportOptions) -> bytes:
    """The taps, and after them a second array that says what they are. `np.load` reads only the first."""
    buffer, chosen = io.BytesIO(), OneFilter(design, options, real=True)
    np.save(buffer, np.array(chosen.taps))
    np.save(buffer, np.bytes_(chosen.statement))
    return buffer.getvalue()


def npz(design: Design, options: ExportOptions) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, **arithmetic_of(design).arrays() | _description(design, np.int64))
    return buffer.getvalue()


def mat(design: Design, options: ExportOptions) -> bytes:
    from scipy.io import savemat

    buffer = io.BytesIO()
    # MATLAB's integers would round what they touch.
    savemat(buffer, arithmetic_of(design).matlab_arrays() | _description(design, np.float64))
    return buffer.getvalue()


def _description(design: Design, whole: type) -> dict[str, Any]:
    """All but the real taps, with whole numbers in the given type."""
    settings = asdict(design.bank_family) | {"stopband_edge": None}
    framing, fixed = design.framing, integer_taps(design)
    counts: dict[str, Any] = {name: value for name, value in settings.items() if isinstance(value, int)}
    counts |= {"hop": design.hop, "delay": design.delay, "phase": framing.phase, "alternates": framing.alternates}
    contents = {"note": " ".join(title(design)), "family": design.family, "qmfdesign_gain": stated_gain(fixed)}
    contents |= {name: value for name, value in settings.items() if isinstance(value, str | float)}
    if fixed is not None:
        counts["integers"], contents["qmfdesign_bits"] = fixed.integers, float(fixed.bits)
        if design.synthesis is not None and design.synthesis.fixed is not None:
            counts["synthesis_integers"] = design.synthesis.fixed.integers
    return contents | {name: np.array(value, dtype=whole) for name, value in counts.items() if value is not None}
