"""Room for rounding. A design sits exactly on its specification's limits, so any rounding would take it past them."""

from dataclasses import replace

from qmfdesign._api.improve import improve
from qmfdesign._core.design import Design, designed_end, specification_excesses
from qmfdesign._core.limits import EXACT_SNR_DB
from qmfdesign._core.rounding_loss import REFITTED

_MARGINS_DB = 0.1, 0.01, 0.001  # The first that the design's length allows is taken.
_TIGHT = 1e-3  # A limit that is met by a greater fraction than this has room enough.


def with_margin(design: Design) -> Design:
    """Nearly the same real taps, moved just inside each limit of their specification. Others are left as they are."""
    asked = design.specification
    over = specification_excesses(design).values()
    if asked is None or designed_end(design).fixed is not None or not -_TIGHT < max(over, default=-1) <= 0:
        return design
    objective = design.objective if design.objective in design.metrics.COMPARED else design.metrics.OBJECTIVE
    # A search spends all that its other figures are allowed, so those that had bounds are held close.
    loosened = "+3%" if design.bounds else "+50%"
    bounds = {name: loosened for name in design.metrics.COMPARED if name != objective}
    for margin in _MARGINS_DB:
        start = replace(design, specification=asked.tightened(margin))
        found = improve(start, minimize=objective, bounds=bounds, restarts=1, workers=1)
        if max(specification_excesses(found).values()) <= 0:
            before, after = design.metrics.snr_db, found.metrics.snr_db
            cost = f" That cost {before - after:.2f} dB of SNR." if after < before < EXACT_SNR_DB else ""
            note = f"{REFITTED} by {margin:g} dB.{cost}"
            provenance = replace(design.provenance, notes=(*design.provenance.notes, note))
            return replace(design, taps=found.taps, synthesis=found.synthesis, provenance=provenance)
    return design
