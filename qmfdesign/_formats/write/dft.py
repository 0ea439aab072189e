"""A DFT bank's prototypes, padded and scaled as other libraries take them."""

import io

import numpy as np

from qmfdesign._core.design import Design
from qmfdesign._core.errors import InputError, option
from qmfdesign._families.dft.family import Dft
from qmfdesign._formats.registry import ExportOptions
from qmfdesign._formats.write.c_text import header, table
from qmfdesign._formats.write.notes import identifier, title


def _family(design: Design, library: str) -> Dft:
    family = design.bank_family
    if not isinstance(family, Dft) or family.odd:
        raise InputError(f"{library} takes a DFT bank with even stacking; design with {option('hop')}, and not odd")
    return family


def stft(design: Design, options: ExportOptions) -> bytes:
    """The windows of SciPy's `ShortTimeFFT`, `torch.stft` and their like. Both are laid over the same frame."""
    family, h, g = _family(design, "an STFT"), design.taps, design.synthesis_taps
    delay, size = family.delay_at(len(h)), family.channels
    before, after = max(len(h) - 1, delay), max(len(g) - 1 - delay, 0)
    if before + 1 + after > size:
        raise InputError(
            f"an STFT's windows share one frame of {size} samples, and these span {before + 1 + after}; design with "
            f"{option('taps', size)} and no {option('delay')}, or use {option('format', 'torch')} or "
            f"{option('format', 'c')}"
        )
    contents = {"window": np.pad(h[::-1], (before + 1 - len(h), after)), "n_fft": size, "hop": family.hop}
    if not family.analysis_only:  # The libraries' inverse FFT divides by its size.
        contents["dual_window"] = np.pad(size * g, (before - delay, after + delay + 1 - len(g)))
    buffer = io.BytesIO()
    np.savez(buffer, note=" ".join(title(design)), **contents)
    return buffer.getvalue()


def liquid(design: Design, options: ExportOptions) -> str:
    """Tables for liquid-dsp's `firpfbch2_crcf`, whose delay is whole periods; or for its `firpfbchr_crcf`."""
    family, name = _family(design, "liquid-dsp"), identifier(design.name)
    size, prefix = family.channels, name.upper()
    if size != 2 * family.hop and not family.analysis_only:
        raise InputError(
            f"liquid-dsp rebuilds a signal only at a hop of half the channels; design with {option('hop', size // 2)}, "
            f"or with {option('analysis_only')}"
        )
    late = 0 if family.analysis_only else -family.delay_at(len(design.taps)) % size
    ends = {"analysis": np.pad(size * design.taps, (late, 0))}
    if not family.analysis_only:
        ends["synthesis"] = 2 * design.synthesis_taps
    semi_length = -(-max(map(len, ends.values())) // (2 * size))
    counts = {"CHANNELS": size, "HOP": family.hop, "M": semi_length}
    if size == 2 * family.hop:
        kinds = {"analysis": "LIQUID_ANALYZER", "synthesis": "LIQUID_SYNTHESIZER"}
        calls = [f"firpfbch2_crcf_create({kinds[end]}, {size}, {semi_length}, (float *){name}_{end})" for end in ends]
    else:
        calls = [f"firpfbchr_crcf_create({size}, {family.hop}, {semi_length}, (float *){name}_analysis)"]
    if not family.analysis_only:
        counts["DELAY"] = family.delay_at(len(design.taps)) + late - (family.hop - 1)
    body = "".join(f"#define {prefix}_{key} {value}\n" for key, value in counts.items())
    for end, taps in ends.items():
        body += "\n" + table("float", f"{name}_{end}", np.pad(taps, (0, 2 * size * semi_length - len(taps))))
    return header(name, [*title(design), "For liquid-dsp:", *calls], body)
