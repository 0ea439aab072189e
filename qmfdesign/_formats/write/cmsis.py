"""Tables for Arm's CMSIS-DSP, with the calls that run them and the headroom that they need."""

import math
from functools import partial

from qmfdesign._core.design import Design
from qmfdesign._core.errors import option
from qmfdesign._formats.registry import ExportOptions
from qmfdesign._formats.statement import GAIN_LABEL, bank_statement
from qmfdesign._formats.write import c_text
from qmfdesign._formats.write.c_code import synthesis_table
from qmfdesign._formats.write.notes import identifier, title, wrapped
from qmfdesign._hardware.arithmetic import arithmetic_of
from qmfdesign._hardware.cmsis import CmsisTables, Limits, cmsis_tables, limits

_TYPES = {"q15": "int16_t", "q31": "int32_t", "f32": "float"}
_TITLES = {"q15": "Q15", "q31": "Q31", "f32": "f32"}
# A round trip that rounding has made this much worse is worth a warning.
_NOTABLE_LOSS_DB = 1.0
_VECTOR_BITS = 128  # Helium loads a whole vector, even for the last tap.
_HELIUM = " Helium code rounds each product first, which on rare samples moves a result by one step."

_Macros = dict[str, int | str]


def _header(word: str, design: Design, options: ExportOptions) -> str:
    tables, name = cmsis_tables(design, word), identifier(design.name)
    # The Q15 tables have no type in their names, since programs already use those names.
    prefix, macro = name if word == "q15" else f"{name}_{word}", f"{name}_{word}".upper()
    lines, macros, arrays = (_biquads if tables.branches else _fir)(design, tables, prefix, macro)
    if design.framing.phase:
        macros[f"{macro}_LEADING_ZEROS"] = design.hop - design.framing.phase
    gain = tables.band_gain * 2.0 ** ((tables.bits or 1) - 1)
    if design.synthesis is not None or not arithmetic_of(design).is_mirrored:  # No table yet is all of the design.
        arrays += [c_text.table("double", f"{prefix}_taps", design.taps), *synthesis_table(design, prefix)]
        gain = 1.0
    defined = "".join(f"#define {key} {value}\n" for key, value in macros.items())
    body = f"#include <stdint.h>\n\n#define {name.upper()}_TAPS {len(design.taps)}\n{defined}\n" + "\n".join(arrays)
    comment = [*title(design), *wrapped(lines), f"{GAIN_LABEL}{gain!r}{bank_statement(design)}"]
    return c_text.header(f"{prefix}_cmsis", comment, body)


def _fir(design: Design, tables: CmsisTables, prefix: str, macro: str) -> tuple[list[str], _Macros, list[str]]:
    """The comment's lines, the macros and the arrays."""
    (size, length), word, c_type = tables.analysis.shape, tables.word, _TYPES[tables.word]
    far, padding = tables.synthesis.shape[1], _VECTOR_BITS // (tables.bits or 32) - 1
    macros: _Macros = {
        f"{macro}_BANDS": size,
        f"{macro}_NUM_TAPS": length,
        f"{macro}_SYNTHESIS_TAPS": far,
        f"{macro}_PADDING": padding,
        f"{macro}_ANALYSIS_STATE(blockSize)": f"((blockSize) + {length - 1 + padding})",
        f"{macro}_SYNTHESIS_STATE(blockSize)": f"((blockSize) + {far // size - 1 + padding})",
    }
    shift = f", and then arm_shift_{word} by {tables.output_shift}" if tables.output_shift else ""
    fast = " The fast variant loses bits or wraps, so do not use it." if tables.bits else ""
    lines = [
        f"{_TITLES[word]} tables for CMSIS-DSP, each stored last tap first, as it expects.",
        "",
        f"Analysis: arm_fir_decimate_{word} for each band, with numTaps = {length} and M = {size}. blockSize must be a "
        f"multiple of {size}, and each state holds blockSize + {length - 1 + padding} words.{fast}",
        f"Synthesis: arm_fir_interpolate_{word} for each band, with L = {size} and numTaps = {far}. Each state holds "
        f"blockSize + {far // size - 1 + padding} words. Then arm_add_{word} on the bands, lowest first{shift}.",
        f"Those sizes include {padding} words of padding, which the library's Helium code reads. Clear them, as init "
        "does not. Leave as many readable words after each block of samples.",
        "",
    ]
    if tables.bits is None:
        lines.append("Floating point needs no headroom.")
    else:
        found = limits(tables)
        macros |= {f"{macro}_OUTPUT_SHIFT": tables.output_shift, f"{macro}_MAX_INPUT": found.input}
        lines += [
            _headroom(tables, found),
            f"For analysis alone the limit is {found.analysis_input}. If the bands are processed, synthesis is safe "
            f"while each is within {found.band}.",
            f"Samples and bands have {tables.bits} bits. Each filter's result is truncated downwards."
            + (_HELIUM if word == "q31" else ""),
        ]
        if word != "q15" or not arithmetic_of(design).is_mirrored:
            rounded = f"Each filter's taps were rounded to {_TITLES[word]}"
            lines.append(f"{rounded}, which alone gives a round-trip SNR of {found.snr_db:.1f} dB.")
    lines += [
        f"A band's passband gain is {tables.band_gain:.9g}.",
        f"The gain of analysis and synthesis together is {tables.gain:.9g}.",
        f"The signal returns {design.delay} samples late.",
        *_framing(design),
    ]
    sides = {"analysis": tables.analysis[:, ::-1], "synthesis": tables.synthesis[:, ::-1]}
    if size > 2:
        lines.append(
            f"Each table has a row for each band. They take {length} multiplications for each sample in each "
            "direction; the c format's polyphase form takes far fewer."
        )
        arrays = {f"{prefix}_{side}": rows for side, rows in sides.items()}
    else:
        arrays = {f"{prefix}_{side}_{band}": sides[side][k] for side in sides for k, band in enumerate(("low", "high"))}
    return lines, macros, [c_text.table(c_type, name, values) for name, values in arrays.items()]


def _framing(design: Design) -> list[str]:
    """What the library's calls leave to their caller, if the bands are to be the design's own."""
    framing, owner, lines = design.framing, design.bank_family.bands.owner, []
    if framing.phase:
        lines.append(
            f"For the frames of {owner}, put {design.hop - framing.phase} zero(s) before the signal, and drop the "
            f"first frame of the bands. The signal then returns {framing.phase} sample(s) sooner."
        )
    if framing.alternates:
        lines.append(f"{owner} negates the odd bands in frames 0, 2, 4... Do so after analysis and before synthesis.")
    return lines


def _biquads(design: Design, tables: CmsisTables, prefix: str, macro: str) -> tuple[list[str], _Macros, list[str]]:
    lines = [
        "f32 tables for CMSIS-DSP: the two all-pass branches, A0 and A1, which run at half the sampling rate.",
        "",
        f"Each is for arm_biquad_cascade_df2T_f32, with numStages = {len(tables.branches[0])} for A0 and "
        f"{len(tables.branches[1])} for A1, and a state of 2 * numStages words. Analysis and synthesis each need their "
        "own two instances.",
        "Analysis: with even = A0(x[2m]) and odd = A1(x[2m - 1]), low = (even + odd) / 2 and high = (even - odd) / 2.",
        "Synthesis: y[2m] = A0(low - high) and y[2m + 1] = A1(low + high).",
        *_framing(design),
        "",
        "Floating point needs no headroom. The gain is 1, and the phase is not linear.",
    ]
    macros: _Macros = {f"{macro}_A{k}_STAGES": len(rows) for k, rows in enumerate(tables.branches)}
    arrays = [c_text.table("float", f"{prefix}_a{k}", rows.ravel()) for k, rows in enumerate(tables.branches)]
    return lines, macros, arrays


def _headroom(tables: CmsisTables, found: Limits) -> str:
    assert tables.bits is not None
    share = max(found.input, 1) / 2 ** (tables.bits - 1)
    return (
        f"Headroom: keep the input within {found.input} either side of zero, which is {math.floor(100 * share)}% of "
        f"full scale ({20 * math.log10(share):.1f} dBFS). Louder input can "
        + ("clip inside the bank." if tables.word == "q15" else "wrap around: the Q31 filters do not saturate.")
    )


def _notices(word: str, design: Design, options: ExportOptions) -> list[str]:
    tables = cmsis_tables(design, word)
    if tables.bits is None:
        return ["Floating point needs no headroom."]
    found = limits(tables)
    lines = [_headroom(tables, found)]
    if abs(tables.gain - 1) > 1e-3 or tables.band_gain > 1.001:
        lines.append(
            f"Warning: in CMSIS-DSP this bank has a gain of {tables.gain:.4g}, and its bands {tables.band_gain:.4g}. "
            f"For unit gain, make the design with the --q15 option of improve or design, or use "
            f"{option('format', 'cmsis-q31')}."
        )
    if word == "q15" and found.snr_db < design.metrics.snr_db - _NOTABLE_LOSS_DB:
        lines.append(
            f"Warning: in Q15 the taps give a round-trip SNR of {found.snr_db:.1f} dB, where the design has "
            f"{design.metrics.snr_db:.1f} dB. {option('format', 'cmsis-q31')} loses less."
        )
    return lines


q15, q31, f32 = (partial(_header, word) for word in _TYPES)
q15_notices, q31_notices, f32_notices = (partial(_notices, word) for word in _TYPES)
