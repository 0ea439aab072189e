"""`qmfdesign simulate`."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from qmfdesign._cli import completion
from qmfdesign._cli.app import (
    BandBits,
    Bits,
    Channels,
    ConventionName,
    FamilyName,
    Gain,
    GainTerms,
    Half,
    Rounding,
    SampleBits,
    Source,
)
from qmfdesign._cli.options import parse_numbers
from qmfdesign._cli.sources import load_source, refuse_inputs
from qmfdesign._cli.terminal import notice, show
from qmfdesign._hardware.precision import Precision


def command(
    source: Source,
    signal: Annotated[
        str, typer.Argument(metavar="WAV", help="A WAV or FLAC file, or noise, sine, chirp, impulse or worst-case.")
    ] = "noise",
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="WAV", help="Save the rebuilt signal.")
    ] = None,
    low: Annotated[Path | None, typer.Option(metavar="WAV", help="Save the lowest band.")] = None,
    high: Annotated[Path | None, typer.Option(metavar="WAV", help="Save the highest band.")] = None,
    bits: Bits = None,
    sample_bits: SampleBits = None,
    band_bits: BandBits = None,
    rounding: Rounding = None,
    gain_terms: GainTerms = None,
    levels: Annotated[int, typer.Option(metavar="L", help="Split this many times, with a two-channel bank.")] = 1,
    tree: Annotated[
        str,
        typer.Option(
            metavar="KIND",
            help="octave splits only the low band again; uniform splits both.",
            autocompletion=completion.one_of(["octave", "uniform"]),
        ),
    ] = "octave",
    then: Annotated[
        list[str] | None,
        typer.Option(metavar="SOURCE", help="The next level's design; repeat it.", autocompletion=completion.sources),
    ] = None,
    codec_bits: Annotated[
        str | None,
        typer.Option(metavar="B,B...", help="Quantise each band, lowest first, as a codec does. 0 drops it."),
    ] = None,
    codec_gain: Annotated[
        str | None, typer.Option(metavar="DB,DB...", help="Each band's gain between the banks, lowest first.")
    ] = None,
    synthesis: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SOURCE",
            help="Rebuild with another design. Repeat it to give each level its own.",
            autocompletion=completion.sources,
        ),
    ] = None,
    cmsis: Annotated[
        str | None,
        typer.Option(
            metavar="TYPE",
            help="Use CMSIS-DSP's arithmetic: q15, q31, q31-helium or f32.",
            autocompletion=completion.one_of(["q15", "q31", "f32"]),
        ),
    ] = None,
    gain: Gain = None,
    half: Half = None,
    family: FamilyName = None,
    channels: Channels = None,
    convention: ConventionName = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
) -> None:
    """Split and rebuild a signal with the integer arithmetic of the exported C and HDL.

    \b
    Examples:
      qmfdesign simulate g722 chirp -o rebuilt.wav
      qmfdesign simulate g722 speech.wav --band-bits 16 --rounding truncate
      qmfdesign simulate g722 --levels 3 --tree uniform
      qmfdesign simulate mine.json speech.wav --codec-bits 6,2 --synthesis g722
    """
    from qmfdesign._api.chain import Setup
    from qmfdesign._api.simulate import simulated
    from qmfdesign._report.rounding import rounding_cost
    from qmfdesign._report.simulation import simulation_report

    written = [path for path in (output, low, high) if path is not None]
    for path in written:
        refuse_inputs(path, [source, *(then or []), *(synthesis or [])])
    settings = {"family": family, "channels": channels, "convention": convention}
    near = [load_source(source, gain=gain, half=half, **settings), *map(load_source, then or [])]
    far = [load_source(name, **settings) for name in synthesis or []]
    notice(*dict.fromkeys(f"Note: {line}" for design in [*near, *far] for line in design.caveats))
    setup = Setup(
        designs=near,
        synthesis=far,
        levels=levels,
        tree=tree,
        bits=bits,
        precision=Precision(sample_bits, band_bits, rounding, gain_terms),
        cmsis=cmsis,
        codec_bits=parse_numbers("codec_bits", codec_bits, int, "6,2"),
        codec_gain=parse_numbers("codec_gain", codec_gain, float, "0,-12"),
    )
    result, chain = simulated(setup, signal, [output, low, high])
    banks = {(bank.original, bank.design.taps.tobytes()): bank for bank in (*chain.analysis, *chain.synthesis)}
    for bank in banks.values():
        if lines := rounding_cost(bank.original, bank.design, bits, bank.rounding):
            named = f"Note: {bank.original.name}:" if len(banks) > 1 else "Note:"
            notice(lines[0].replace("Note:", named, 1), *lines[1:])
    saved = [f"Saved {path}" for path in written]
    if as_json:
        print(json.dumps({name: _in_json(value) for name, value in asdict(result).items()}, indent=1))
        notice(*saved)
    else:
        show([*simulation_report(result, chain, signal, cmsis), *saved])


def _in_json(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value
