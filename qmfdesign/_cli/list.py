"""`qmfdesign list`."""

import json
import math

from optim._support.terminal import show, table
from qmfdesign._cli import flags
from qmfdesign._families.catalog import entries

_KEY = """
The edge is a fraction of Nyquist. The SNR is the round trip's, on white noise; an all-pass bank has none.
MDCT windows of any size load by name too: sine-960, vorbis-128, kbd-1024 (alpha 4) or kbd6-128.
transcribed    read from a public source, which `qmfdesign evaluate NAME` names
recomputed     made here by the recipe that its users follow
recalled       recalled by a language model and checked numerically, not against a printed copy
reconstructed  designed again by Johnston's method; not his published taps"""


@flags.takes(flags.json_flag("Print the list as JSON."))
def command(as_json: bool) -> None:
    """List the published filters that any command takes by name.

    \b
    Example:
      qmfdesign list
    """
    if as_json:
        filters = [
            {
                "name": entry.name,
                "family": entry.family,
                "channels": entry.channels,
                "length": len(entry.taps),
                "provenance": entry.provenance,
                "source": entry.source,
                "metrics": entry.figures,
            }
            for entry in entries().values()
        ]
        print(json.dumps(filters, indent=1))
        return
    rows = [["name", "family", "channels", "taps", "SNR", "attenuation", "stopband edge", "provenance"]]
    for entry in entries().values():
        figures = entry.figures
        snr = "" if "E_r" not in figures else f"{-10 * math.log10(max(figures['E_r'], 1e-32) / math.pi):.1f} dB"
        size = [entry.family, str(entry.channels), str(len(entry.taps))]
        stopband = [f"{figures['attenuation_db']:.1f} dB", f"{figures['omega_s'] / math.pi:.4f}"]
        rows.append([entry.name, *size, snr, *stopband, entry.provenance])
    show(table(rows, "<<>>>>><") + _KEY.split("\n"))
