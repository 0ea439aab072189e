"""`qmfdesign simulate`."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any

from optim._support.terminal import notice, show
from qmfdesign._cli import flags
from qmfdesign._cli.flags import flag
from qmfdesign._cli.parsing import parse_numbers
from qmfdesign._cli.sources import load_source, refuse_inputs
from qmfdesign._hardware.options import Precision

_OUTPUTS = (
    flags.output_flag(Path, "WAV", "Save the rebuilt signal."),
    flag("low", Path, "WAV", "Save the lowest band."),
    flag("high", Path, "WAV", "Save the highest band."),
)


@flags.takes(
    flags.SOURCE,
    flags.argument("signal", str, "WAV", "A WAV or FLAC file, or noise, sine, chirp, impulse or worst-case.", "noise"),
    *_OUTPUTS,
    flags.BITS,
    *flags.PRECISION,
    flag("levels", int, "L", "Split this many times, with a two-channel bank.", default=1),
    flag(
        "tree",
        str,
        "KIND",
        "octave splits only the low band again; uniform splits both.",
        default="octave",
        offers=["octave", "uniform"],
    ),
    flag("then", list[str], "SOURCE", "The next level's design; repeat it.", offers=flags.source_names),
    flag("codec_bits", str, "B,B...", "Quantise each band, lowest first, as a codec does. 0 drops it."),
    flag("codec_gain", str, "DB,DB...", "Each band's gain between the banks, lowest first."),
    flag(
        "synthesis",
        list[str],
        "SOURCE",
        "Rebuild with another design. Repeat it to give each level its own.",
        offers=flags.source_names,
    ),
    flag(
        "cmsis",
        str,
        "TYPE",
        "Use CMSIS-DSP's arithmetic: q15, q31, q31-helium or f32.",
        offers=["q15", "q31", "q31-helium", "f32"],
    ),
    *flags.TABLE,
    *flags.FAMILY,
    flags.CONVENTION,
    flags.json_flag("Print the figures as JSON."),
)
def command(
    source: str, signal: str, then: list[str] | None, synthesis: list[str] | None, as_json: bool, **keywords: Any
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

    outputs = list(flags.taken(keywords, _OUTPUTS).values())
    for path in filter(None, outputs):
        refuse_inputs(path, [source, *(then or []), *(synthesis or [])])
    kind = flags.taken(keywords, (*flags.FAMILY, flags.CONVENTION))
    near = [load_source(source, **flags.taken(keywords, flags.TABLE), **kind), *map(load_source, then or [])]
    far = [load_source(name, **kind) for name in synthesis or []]
    notice(*dict.fromkeys(f"Note: {line}" for design in [*near, *far] for line in design.caveats))
    precision = Precision(**flags.taken(keywords, flags.PRECISION))
    keywords["codec_bits"] = parse_numbers("codec_bits", keywords["codec_bits"], int, "6,2")
    keywords["codec_gain"] = parse_numbers("codec_gain", keywords["codec_gain"], float, "0,-12")
    setup = Setup(designs=near, synthesis=far, precision=precision, **keywords)
    result, chain = simulated(setup, signal, outputs)
    banks = {(bank.original, bank.design.taps.tobytes()): bank for bank in (*chain.analysis, *chain.synthesis)}
    for bank in banks.values():
        if lines := rounding_cost(bank.original, bank.design, setup.bits, bank.rounding):
            named = f"Note: {bank.original.name}:" if len(banks) > 1 else "Note:"
            notice(lines[0].replace("Note:", named, 1), *lines[1:])
    saved = [f"Saved {path}" for path in outputs if path]
    if as_json:
        print(json.dumps({name: _in_json(value) for name, value in asdict(result).items()}, indent=1))
        notice(*saved)
    else:
        show([*simulation_report(result, chain, signal, setup.cmsis), *saved])


def _in_json(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value
