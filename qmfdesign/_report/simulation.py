"""The report of `simulate`."""

import math
import textwrap
from collections.abc import Iterable

from optim._support.terminal import table
from qmfdesign._dsp.codec import BLOCK
from qmfdesign._hardware.chain import Chain, Codec
from qmfdesign._hardware.simulation import Simulation

_SILENT = "none: the input is silent"
_WIDTH = 100


def simulation_report(result: Simulation, chain: Chain, signal: str, cmsis: str | None) -> list[str]:
    counts = result.clipped_inputs, result.clipped_bands, result.clipped_outputs
    clipped = "{} at the input, {} in the bands, {} at the output".format(*counts) if any(counts) else "none"
    levels, shape = len(chain.analysis), "uniform" if chain.uniform else "octave"
    far_end = chain.synthesis if chain.synthesis != chain.analysis else []
    rows = [
        ["filter", _listed(bank.design.name for bank in chain.analysis)],
        ["synthesis", _listed(bank.design.name for bank in far_end)],
        ["tree", f"{shape}, {levels} levels, {result.bands} bands" if levels > 1 else ""],
        ["signal", f"{signal}: {result.channels} x {result.frames} samples"],
        ["words", _words(result, chain, cmsis)],
        ["codec", "" if chain.codec is None else _codec(chain.codec)],
        _snr(result),
        ["peak error", f"{result.peak_error:.4g} LSB"],
        ["remaining gain", f"{result.gain:.7g}, divided out of the two figures above"],
        ["alias level", _alias(result.alias_db, "on this signal")],
        ["worst alias", _alias(result.worst_alias_db, "for a tone outside the transition band")],
        ["delay", _delay(result, chain)],
        ["clipped samples", clipped],
    ]
    notes = [line for note in result.notes for line in textwrap.wrap(note, _WIDTH, subsequent_indent="  ")]
    return [*table([row for row in rows if row[1]], "<<"), *([""] if notes else []), *notes]


def _listed(items: Iterable[str]) -> str:
    """The items, or one if they are all the same."""
    listed = list(items)
    return ", ".join(listed if len(set(listed)) > 1 else listed[:1])


def _words(result: Simulation, chain: Chain, cmsis: str | None) -> str:
    library = "" if cmsis is None else f"CMSIS-DSP's {cmsis}: "
    if result.band_bits is None:
        return f"{library}{result.sample_bits}-bit samples, and bands in single precision"
    widths = _listed(f"{bank.band_bits}-" for bank in chain.analysis)
    lowest = " in the lowest" if len(chain.analysis) > 1 else ""
    return f"{library}{result.sample_bits}-bit samples, {widths}bit bands with a gain of {result.band_gain:.4g}{lowest}"


def _codec(codec: Codec) -> str:
    parts = []
    if codec.bits[0] is not None:
        parts.append(f"{_listed(map(str, codec.bits))} bits, scaled in blocks of {BLOCK}")
    if set(codec.gains) != {1}:
        parts.append(f"gains of {_listed(f'{20 * math.log10(g):.4g}' if g else '-inf' for g in codec.gains)} dB")
    return "; ".join(parts)


def _snr(result: Simulation) -> list[str]:
    figure = f"{result.snr_db:.1f} dB"
    if not math.isfinite(result.snr_db):
        figure = _SILENT if math.isnan(result.snr_db) else "exact: no error at all"
    elif result.delay is None:
        figure += ", against the input with the all-pass bank's own phase"
    return ["round-trip SNR" if result.delay is not None else "SNR, phase aside", figure]


def _alias(level: float | None, where: str) -> str:
    if level is None:
        return ""
    return _SILENT if math.isnan(level) else f"{level:.1f} dB, {where}" if math.isfinite(level) else f"none {where}"


def _delay(result: Simulation, chain: Chain) -> str:
    if result.group_delay is not None:
        return "{:.1f} to {:.1f} samples, depending on frequency".format(*result.group_delay)
    terms = [f"{1 << depth} x {delay}".removeprefix("1 x ") for depth, delay in enumerate(chain.delays)]
    return f"{result.delay} samples" + (f": {' + '.join(terms)}" if len(terms) > 1 else "")
