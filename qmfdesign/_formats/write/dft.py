"""A DFT bank's prototypes, padded and scaled as other libraries take them."""

import io
from typing import Any

import numpy as np

from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._formats.registry import ExportOptions
from qmfdesign._formats.write.c_text import header, table
from qmfdesign._formats.write.notes import identifier, title
from qmfdesign._hardware.arithmetic import arithmetic_of


def stft(design: Design, options: ExportOptions) -> bytes:
    """The windows of SciPy's `ShortTimeFFT`, `torch.stft` and their like. Both are laid over the same frame."""
    h, g = arithmetic_of(design).dft_prototypes("an STFT")
    delay, size = design.delay or 0, design.channels
    before, after = max(len(h) - 1, delay), max(len(design.synthesis_taps) - 1 - delay, 0)
    if before + 1 + after > size:
        raise InputError(
            f"an STFT's windows share one frame of {size} samples, and these span {before + 1 + after}; design with "
            f"{option('taps', size)} and no {option('delay')}, or use {option('format', 'torch')} or "
            f"{option('format', 'c')}"
        )
    contents: dict[str, Any] = {
        "window": np.pad(h[::-1], (before + 1 - len(h), after)),
        "n_fft": size,
        "hop": design.hop,
    }
    if g is not None:  # The libraries' inverse FFT divides by its size.
        contents["dual_window"] = np.pad(size * g, (before - delay, after + delay + 1 - len(g)))
    buffer = io.BytesIO()
    np.savez(buffer, note=" ".join(title(design)), **contents)
    return buffer.getvalue()


def liquid(design: Design, options: ExportOptions) -> str:
    """Tables for liquid-dsp's `firpfbch2_crcf`, whose delay is whole periods; or for its `firpfbchr_crcf`."""
    h, g = arithmetic_of(design).dft_prototypes("liquid-dsp")
    size, delay, name = design.channels, design.delay or 0, identifier(design.name)
    if size != 2 * design.hop and g is not None:
        raise InputError(
            f"liquid-dsp rebuilds a signal only at a hop of half the channels; design with {option('hop', size // 2)}, "
            f"or with {option('analysis_only')}"
        )
    late = -delay % size if g is not None else 0
    ends = {"analysis": np.pad(size * h, (late, 0))}
    if g is not None:
        ends["synthesis"] = 2 * g
    semi_length = -(-max(map(len, ends.values())) // (2 * size))
    counts = {"CHANNELS": size, "HOP": design.hop, "M": semi_length}
    if size == 2 * design.hop:
        kinds = {"analysis": "LIQUID_ANALYZER", "synthesis": "LIQUID_SYNTHESIZER"}
        calls = [f"firpfbch2_crcf_create({kinds[end]}, {size}, {semi_length}, (float *){name}_{end})" for end in ends]
    else:
        calls = [f"firpfbchr_crcf_create({size}, {design.hop}, {semi_length}, (float *){name}_analysis)"]
    if g is not None:
        counts["DELAY"] = delay + late - (design.hop - 1)
    body = "".join(f"#define {name.upper()}_{key} {value}\n" for key, value in counts.items())
    for end, taps in ends.items():
        body += "\n" + table("float", f"{name}_{end}", np.pad(taps, (0, 2 * size * semi_length - len(taps))))
    return header(name, [*title(design), "For liquid-dsp:", *calls], body)
